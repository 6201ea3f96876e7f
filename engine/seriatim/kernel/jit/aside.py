"""Compile an entry in another process, so that a first run can compile two at once. Numba itself uses one core."""

import os
import pickle
import subprocess
import sys
from importlib import import_module
from typing import Any


def start(function: Any, shapes: Any) -> "subprocess.Popen[bytes] | None":
    """None if no process can be started."""
    request = pickle.dumps((function.__module__, function.__name__, shapes))
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        )
        assert process.stdin
        with process.stdin:
            process.stdin.write(request)
    except (OSError, ValueError, TypeError):
        return None
    return process


def finish(process: "subprocess.Popen[bytes]") -> bytes | None:
    """Its machine code, or None if it failed."""
    assert process.stdout
    with process.stdout:
        code = process.stdout.read()
    return None if process.wait() else code


def _serve() -> None:
    import gc

    gc.disable()
    module, name, shapes = pickle.load(sys.stdin.buffer)
    from seriatim.kernel.jit import compiler, machine

    optimised = compiler.optimised(getattr(import_module(module), name).function, shapes)
    sys.stdout.buffer.write(machine.target_machine().emit_object(optimised))
    sys.stdout.flush()
    os._exit(0)  # without waiting for Numba to be taken apart


if __name__ == "__main__":
    _serve()
