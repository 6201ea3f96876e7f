"""Rows of named fields. One class gives both the type that mypy checks and the layout in memory."""

import inspect
from functools import cache
from typing import Any, Protocol, TypeAlias, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Bytes: TypeAlias = NDArray[np.uint8]
Integers: TypeAlias = NDArray[np.int64]
WORD = 8
"""Every field takes this many bytes for each number."""
_KINDS = {int: np.int64, bool: np.int64, float: np.float64, Integers: np.int64, Floats: np.float64}


class Row:
    """Subclass this with fields of `int`, `bool`, `float`, or `Annotated[Floats or Integers, length]`.

    A class's fields follow those of its bases, in the order of the bases.
    """


R_co = TypeVar("R_co", bound=Row, covariant=True)


class Rows(Protocol[R_co]):
    """A structured array, as kernel code sees it."""

    @property
    def size(self) -> int: ...

    def __getitem__(self, index: int, /) -> R_co: ...


@cache
def _fields(row: type) -> list[tuple[Any, ...]]:
    fields = [field for base in row.__bases__ for field in _fields(base)]
    for name, kind in inspect.get_annotations(row).items():
        numbers, *length = get_args(kind) or [kind]
        fields.append((name, _KINDS[numbers], *length))
    return fields


def dtype_of(row: type) -> np.dtype[np.void]:
    return np.dtype(_fields(row))


def new_rows(row: type[Row], count: int) -> Any:
    """A structured array of zeros, which Python reads by field name and kernel code as `Rows`."""
    return np.zeros(count, dtype_of(row))


def words_of(group: type[Row], row: type[Row]) -> range:
    """Where the fields of one of a row's bases lie in it, for `primitives.word`."""
    names = dtype_of(group).names
    assert names
    first = dtype_of(row).fields[names[0]][1] // WORD  # type: ignore[index]
    return range(first, first + dtype_of(group).itemsize // WORD)
