"""How the kernel's functions are compiled and cached."""

import contextlib
import hashlib
import logging
import operator
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic

P = ParamSpec("P")
R = TypeVar("R")

# No kernel function allocates, so reference counting is off: threads that share the tables would
# otherwise fight over their counts. No fast-math: a result must not depend on where it was inlined.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_COMPILING = threading.Lock()


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    if isinstance(kind, types.Tuple | types.UniTuple):
        return types.Tuple([_widened(part) for part in kind])
    return types.int64 if isinstance(kind, types.Integer) else kind


def _helper(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    """Numba would compile it again for each constant, and each width of integer, that a caller passes."""
    helper = numba.njit(no_cpython_wrapper=True, **options, **_OPTIONS)(function)
    template = helper.get_call_template
    helper.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return cast(Callable[P, R], helper)


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper into each of its callers. It can't be called from Python."""
    return _helper(function, forceinline=True)


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a helper that is too long or too rare to copy into its callers."""
    return _helper(function)


# These three are written for LLVM directly, since each use of a compiled helper adds to a first run's wait.
def _at(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = context.cast(builder, args[1], index, types.int64)
        getitem = context.get_function(operator.getitem, array.dtype(array, types.uint64))
        return getitem(builder, [args[0], place])

    return array.dtype(array, index), lower


def _quotient(_: Any, number: Any, divisor: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrow = (context.cast(builder, *pair, types.uint32) for pair in zip(args, signature.args, strict=True))
        return builder.zext(builder.udiv(*narrow), ir.IntType(64))

    return types.int64(number, divisor), lower


def _scratch(_: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, *_: Any) -> Any:
        words = cgutils.alloca_once(builder, ir.ArrayType(ir.IntType(64), array.dtype.size // 8), zfill=True)
        return builder.bitcast(words, context.get_value_type(array.dtype))

    return array.dtype(array), lower


at = cast(Callable[[Any, int], Any], intrinsic(_at))
"""`array[index]`, without the test for a negative index."""
quotient = cast(Callable[[int, int], int], intrinsic(_quotient))
"""`number // divisor` where neither is negative and the divisor is not 0: unsigned division is half the work."""
scratch = cast(Callable[[Any], Any], intrinsic(_scratch))
"""A blank element for a structured array, on the stack, where the compiler can keep its fields in registers."""


@cache
def source_digest() -> str:
    """Changes with any edit to the kernel. Numba's cache watches only the entry point's own file."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class _Announce(event.Listener):  # type: ignore[misc]
    """Tells the user why a first run pauses. Numba sends no event for code that it finds in its cache."""

    def __init__(self, message: str) -> None:
        self.message = message

    def on_start(self, _: object) -> None:
        if self.message:
            logging.getLogger("seriatim").info(self.message)
        self.message = ""

    def on_end(self, _: object) -> None:
        pass


class Entry(Generic[P, R]):
    """A function that Python calls: compiled for its first arguments' types, and cached on disk."""

    def __init__(self, function: Callable[P, R], what: str) -> None:
        function.__qualname__ += f"_{source_digest()}"  # names the cache file
        self.dispatcher: Any = numba.njit(**_OPTIONS)(function)
        self._message = f"Compiling {what} for this machine. Later runs reuse it and start at once."
        try:
            self.dispatcher.enable_caching()
        except RuntimeError:
            self._message = f"Compiling {what}. To do this only once, set NUMBA_CACHE_DIR to a writable folder."

    def __call__(self, *args: P.args, **_: P.kwargs) -> R:
        if not self.dispatcher.overloads:
            self._compile(tuple(numba.typeof(argument) for argument in args))
        return cast(R, self.dispatcher(*args))

    def _compile(self, signature: tuple[Any, ...]) -> None:
        with _COMPILING, event.install_listener("numba:compile", _Announce(self._message)):
            with contextlib.suppress(OSError):  # a full or unreadable cache folder only costs time
                self.dispatcher.compile(signature)
            if not self.dispatcher.overloads:
                self.dispatcher = numba.njit(signature, **_OPTIONS)(self.dispatcher.py_func)


def entry(what: str) -> Callable[[Callable[P, R]], Entry[P, R]]:
    """Mark an entry point. `what` names it in the message that a first run prints."""
    return lambda function: Entry(function, what)
