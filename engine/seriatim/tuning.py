"""Settings for a process that is Seriatim's own: a command, or a trial of `bench`. A library must not use them."""

import atexit
import gc
import os
import sys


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
