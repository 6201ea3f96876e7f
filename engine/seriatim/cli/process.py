"""Settings for the whole process, which only a command may change: a library must leave them to its host."""

import atexit
import gc
import os
import sys


def arguments() -> list[str]:
    """The command's arguments. Shells on Windows leave `~` and variables to the program.

    Typer would also turn a pattern into many arguments, where `--records` takes one and finds the files itself.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expandvars(os.path.expanduser(argument)) for argument in sys.argv[1:]]  # noqa: PTH111


def tune() -> None:
    # Nothing here multiplies matrices, and starting OpenBLAS's threads is a third of NumPy's import time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing Polars, Arrow and Numba makes a great many objects, and collecting among them is a fifth of a small run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        import ctypes

        # Keep each partition's memory for the next, or the system has to clear it page by page again.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(-1, 1 << 28)  # M_TRIM_THRESHOLD
            mallopt(-3, 1 << 25)  # M_MMAP_THRESHOLD
