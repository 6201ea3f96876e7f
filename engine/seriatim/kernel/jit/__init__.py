"""How the kernel becomes machine code. Nothing here knows about annuities, and nothing else touches LLVM.

Kernel functions are ordinary Python, marked `inline`, `routine` or `entry`. They run as they are under
`NUMBA_DISABLE_JIT=1`. Otherwise an entry is compiled once, and its machine code is cached.

| module | job |
|---|---|
| `marks`, `rows`, `primitives` | what kernel code is written with |
| `entry` | call an entry from Python |
| `uncompiled` | make arrays behave in Python as they do in machine code |
| `cache`, `machine` | keep machine code on the disk, and load it |
| `aside` | compile in a second process |
| `compiler`, `memory`, `vectors` | make machine code. Only these import Numba |
"""
