"""What every kind of in-force file offers: its headers, and pieces that can be read in any order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.remarks import Remark

Indexes = NDArray[np.int64]


@dataclass(frozen=True)
class Malformed:
    """Rows that could not be split, or cells of the column at `position` that could not be decoded.

    `indexes` ascend, and `values` says what each held.
    """

    indexes: Indexes
    values: Sequence[str]
    reason: str
    position: int | None = None


@dataclass(frozen=True)
class Raw:
    """A piece's records as the file has them. `lines` is each one's line, or the first's if they follow on."""

    columns: Sequence[pl.Series]
    lines: Indexes | int
    malformed: Sequence[Malformed] = field(default=())
    totals: Mapping[int, str] = field(default_factory=dict)  # a row of totals that followed, by position
    remarks: Sequence[Remark] = ()  # on this piece's rows

    def line(self, index: int) -> int:
        return self.lines + index if isinstance(self.lines, int) else int(self.lines[index])


class Piece(Protocol):
    """A run of records. It can be pickled, and read more than once."""

    @property
    def rows(self) -> int: ...

    @property
    def share(self) -> float:
        """How much of its file it is, for the progress bar."""

    def read(self) -> Raw: ...


def text_size(piece: Piece) -> int:
    """The bytes that a piece of text holds, in unused columns too. Any other piece holds only the columns in use."""
    return getattr(piece, "text_size", 0)


class Source(Protocol):
    """A file that has been opened as far as its headers."""

    @property
    def name(self) -> str: ...

    @property
    def headers(self) -> Sequence[str]: ...

    @property
    def types(self) -> Sequence[pl.DataType]:
        """If the source also has `has_loose_types`, a piece's may differ from these, and from another piece's."""

    @property
    def description(self) -> str:
        """How the file is being read, for people."""

    @property
    def date_system(self) -> int:
        """1900, or 1904 for a workbook that counts its days from then."""

    @property
    def remarks(self) -> Sequence[Remark]:
        """What opening the file passed over, and any warnings about the file as a whole."""

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        """The columns at these positions, in file order, about `rows` records at a time."""


@dataclass(frozen=True)
class Loaded:
    """A piece of a file that can only be read from its start, and so carries its records."""

    raw: Raw
    share: float

    @property
    def rows(self) -> int:
        return len(self.raw.columns[0])

    def read(self) -> Raw:
        return self.raw
