"""Entries: the kernel functions that Python calls.

An entry's arguments are integers, floats, flat arrays, marked functions, and named tuples of those. They reach the
machine code as one block of 64-bit words, with an address and a size for each array. It returns an integer or nothing.
"""

import contextlib
import ctypes
import functools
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
_COMPILING = "Compiling the kernel for this machine."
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


@functools.cache
def _say(message: str) -> None:
    """Once."""
    logging.getLogger("seriatim").info(message)


def _keep(name: str, code: bytes) -> None:
    if not cache.write(name, code):
        _say("To compile only once, set NUMBA_CACHE_DIR to a writable folder.")


class Entry(Generic[P, R]):
    def __init__(self, function: Callable[P, R], what: str) -> None:
        self.function: Callable[..., Any] = function
        self._what = what
        self._loaded: dict[tuple[Shape, ...], Any] = {}
        self._aside: dict[tuple[Shape, ...], Any] = {}

    def prepare(self, *args: P.args, **keywords: P.kwargs) -> None:
        """Start compiling on another core, unless the code for such arguments is at hand."""
        shapes = tuple([_packed(value, []) for value in args])
        if UNCOMPILED or shapes in self._loaded or shapes in self._aside:
            return
        with _LOADING:
            if shapes not in self._aside:
                self._aside[shapes] = None
                if cache.read(self._file_name(shapes)) is None:
                    from seriatim.kernel.jit import aside

                    self._aside[shapes] = aside.start(self.function, shapes)

    def __call__(self, *args: P.args, **keywords: P.kwargs) -> R:
        code = self.function.__code__
        values = [*args, *(keywords[name] for name in code.co_varnames[len(args) : code.co_argcount])]
        if UNCOMPILED:
            with np.errstate(all="ignore"):
                return cast(R, self.function(*map(uncompiled.view, values)))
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

    def _file_name(self, shapes: tuple[Shape, ...]) -> str:
        from seriatim.kernel.jit import machine

        settings = self.function.__module__, shapes, CHECK_BOUNDS, machine.processor()
        return cache.file_name(self.function.__name__, settings)

    def _address(self, shapes: tuple[Shape, ...]) -> int:
        """From the cache if it can be, or else newly compiled."""
        from seriatim.kernel.jit import machine

        name, code = self._file_name(shapes), None
        if process := self._aside.get(shapes):
            from seriatim.kernel.jit import aside

            _say(_COMPILING)
            if code := aside.finish(process):
                _keep(name, code)
        if code := code or cache.read(name):
            with contextlib.suppress(RuntimeError):
                return machine.load(code)
        _say(_COMPILING)
        from seriatim.kernel.jit import compiler

        module = compiler.optimised(self.function, shapes)
        code = machine.target_machine().emit_object(module)
        try:
            address = machine.load(code)
        except RuntimeError:
            _say("This system can't load cached machine code, so every run will compile it.")
            return compiler.load_with_numba(module)
        _keep(name, code)
        return address


def entry(what: str) -> Callable[[Callable[P, R]], Entry[P, R]]:
    """Mark an entry. `what` names it in an error."""
    return lambda function: Entry(function, what)
