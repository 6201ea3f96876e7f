"""The marks that say how a kernel function is compiled. Marking one compiles nothing."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")
Kind = Literal["inline", "routine", "primitive", "in_turn"]


class Marked:
    """A function that compiled code may call, or be passed. Python may call it too."""

    def __init__(self, function: Callable[..., Any], kind: Kind, steps: Sequence["Marked"] = ()) -> None:
        functools.update_wrapper(self, function)
        self.function, self.kind, self.steps = function, kind, steps

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.function(*args, **keywords)

    def __repr__(self) -> str:
        """Part of the name of any machine code that it is passed to."""
        return f"{self.function.__module__}.{self.function.__qualname__}"

    def __reduce__(self) -> str:
        """It is pickled as its name in its module."""
        return self.function.__qualname__

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the function in code that it is compiling."""
        from seriatim.kernel.jit.compiler import type_of

        return type_of(self)


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function into each of its callers."""
    return cast(Callable[P, R], Marked(function, "inline"))


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function once, because it is long or has several callers."""
    return cast(Callable[P, R], Marked(function, "routine"))


def primitive(function: Callable[P, R]) -> Callable[P, R]:
    """Mark the NumPy version of an operation that `memory` or `vectors` writes in LLVM, under the same name."""
    return cast(Callable[P, R], Marked(function, "primitive"))


def in_turn(name: str, functions: Iterable[Callable[P, R]]) -> Callable[P, R]:
    """Call marked functions with the same arguments, until one returns an integer that is not 0, and return that.

    `name` is the result's own, with its module.
    """
    steps = cast(list[Marked], list(functions))

    @functools.wraps(steps[0].function)
    def each(*args: Any) -> int:
        return next(filter(None, (step(*args) for step in steps)), 0)

    each.__module__, _, each.__qualname__ = name.rpartition(".")
    return cast(Callable[P, R], Marked(each, "in_turn", steps))
