"""Entries: the kernel functions that Python calls.

An entry's arguments are integers, floats, flat arrays, marked functions, and named tuples of those. They reach the
machine code as one block of 64-bit words, with an address and a size for each array. It returns an integer or nothing.
"""

import ctypes
import logging
import os
import struct
import threading
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar, cast

import numpy as np

from seriatim.errors import SeriatimError
from seriatim.kernel.jit import cache, uncompiled
from seriatim.kernel.jit.marks import Marked

P = ParamSpec("P")
R = TypeVar("R", bound=int | None)
UNCOMPILED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
CHECK_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")
_MACHINE_CODE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.POINTER(ctypes.c_int64))  # frees the GIL
_LOADING = threading.Lock()


class Bundle(NamedTuple):
    """The shape of a named tuple: the name and shape of each field."""

    fields: tuple[tuple[str, "Shape"], ...]


Shape = type[int] | type[float] | np.dtype[Any] | Marked | Bundle
"""All that compiling needs to know of an argument. A dtype stands for an array."""


def _packed(value: Any, words: list[int]) -> Shape:
    """Add a value to `words`, and return its shape."""
    if isinstance(value, np.ndarray):
        if value.ndim != 1 or not value.flags.c_contiguous:
            raise TypeError("The kernel takes only flat, contiguous arrays.")
        words += value.ctypes.data, value.size
        return cast(Shape, value.dtype)
    if isinstance(value, tuple):
        return Bundle(tuple([(name, _packed(each, words)) for name, each in cast(Any, value)._asdict().items()]))
    if isinstance(value, Marked):
        return value
    if isinstance(value, float):
        words += struct.unpack("q", struct.pack("d", value))
        return float
    words.append(value.__index__())
    return int


class Entry(Generic[P, R]):
    def __init__(self, function: Callable[P, R], what: str) -> None:
        self._function: Callable[..., Any] = function
        self._what = what
        self._loaded: dict[tuple[Shape, ...], Any] = {}

    def __call__(self, *args: P.args, **keywords: P.kwargs) -> R:
        code = self._function.__code__
        values = [*args, *(keywords[name] for name in code.co_varnames[len(args) : code.co_argcount])]
        if UNCOMPILED:
            with np.errstate(all="ignore"):
                return cast(R, self._function(*map(uncompiled.view, values)))
        words: list[int] = []
        shapes, result = tuple([_packed(value, words) for value in values]), ctypes.c_int64()
        machine_code = self._loaded.get(shapes) or self._load(shapes)
        if machine_code(struct.pack(f"{len(words)}q", *words), result):
            raise SeriatimError(
                f"An index went out of range in {self._what}. This is a fault in Seriatim: please report it, "
                "with the job. NUMBA_DISABLE_JIT=1 shows where."
            )
        return cast(R, result.value)

    def _load(self, shapes: tuple[Shape, ...]) -> Any:
        with _LOADING:
            if shapes not in self._loaded:
                self._loaded[shapes] = _MACHINE_CODE(self._address(shapes))
            return self._loaded[shapes]

    def _address(self, shapes: tuple[Shape, ...]) -> int:
        """From the cache if it can be, or else newly compiled."""
        from seriatim.kernel.jit import machine

        function, log = self._function, logging.getLogger("seriatim")
        name = cache.file_name(function.__name__, (function.__module__, shapes, CHECK_BOUNDS, machine.processor()))
        if (code := cache.read(name)) is not None:
            try:
                return machine.load(code)
            except RuntimeError:
                pass
        log.info(f"Compiling {self._what} for this machine.")
        from seriatim.kernel.jit import compiler

        module = compiler.optimised(function, shapes)
        code = machine.target_machine().emit_object(module)
        try:
            address = machine.load(code)
        except RuntimeError:
            log.info("This system can't load cached machine code, so every run will compile it.")
            return compiler.load_with_numba(module)
        if not cache.write(name, code):
            log.info("To compile only once, set NUMBA_CACHE_DIR to a writable folder.")
        return address


def entry(what: str) -> Callable[[Callable[P, R]], Entry[P, R]]:
    """Mark an entry. `what` names it in the message that a first run prints."""
    return lambda function: Entry(function, what)
