"""Arrays as machine code sees them, for a kernel that runs as plain Python.

Integers come out as Python's, so that narrow ones can't overflow, and a negative index is an error.
"""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.rows import Row, Rows

R = TypeVar("R", bound=Row)


def view(value: Any) -> Any:
    """An argument of an entry, or anything read from one."""
    if isinstance(value, np.ndarray):
        return ArrayView(value)
    if isinstance(value, np.void):
        return RowView(value)
    if isinstance(value, tuple):
        return value._make(map(view, value))  # type: ignore[attr-defined]
    return int(value) if isinstance(value, np.integer) else value


def row_at(rows: Rows[R], index: int) -> R:
    """One row of a structured array, for Python to read by attribute."""
    return cast(R, view(rows[index]))


class ArrayView:
    def __init__(self, values: NDArray[Any]) -> None:
        self.values, self.size = values, values.size

    def within(self, index: int, count: int = 1) -> slice:
        if not 0 <= index <= self.size - count:
            raise IndexError(f"index {index} is outside an array of {self.size}")
        return slice(index, index + count)

    def __getitem__(self, index: int) -> Any:
        return view(self.values[self.within(index).start])

    def __setitem__(self, index: int, value: Any) -> None:
        self.values[self.within(index).start] = value.fields if isinstance(value, RowView) else value


class RowView:
    fields: Any

    def __init__(self, fields: np.void) -> None:
        vars(self)["fields"] = fields

    def __getattr__(self, name: str) -> Any:
        return view(self.fields[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self.fields[name] = value

    def __repr__(self) -> str:
        return str(dict(zip(self.fields.dtype.names, self.fields.item(), strict=True)))
