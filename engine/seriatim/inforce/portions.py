"""The records that are checked together: a piece of one file, or several small files end to end."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import polars as pl

from seriatim.files.formulas import Operand
from seriatim.inforce.extract import Extract
from seriatim.inforce.source import Indexes, Malformed, Raw


@dataclass(frozen=True)
class Portion:
    """One file's records among them. `file` is its number in the job, and `span` is where its records lie."""

    file: int
    extract: Extract
    raw: Raw
    span: slice

    def of(self, column: pl.Series) -> pl.Series:
        return column.slice(self.span.start, self.span.stop - self.span.start)

    def at(self, position: int) -> pl.Series:
        """The cells at a position among the file's headers."""
        return self.raw.columns[self.extract.used.index(position)]


class Portions:
    """The files must have the same columns, of the same types, though in any order. `raws` are by file."""

    def __init__(self, extracts: Sequence[Extract], raws: Mapping[int, Raw]) -> None:
        self._starts = list(accumulate((len(raw.columns[0]) for raw in raws.values()), initial=0))
        self._each = [
            Portion(file, extracts[file], raw, slice(*bounds))
            for (file, raw), bounds in zip(raws.items(), pairwise(self._starts), strict=True)
        ]
        self.rows, self.first = self._starts[-1], self._each[0].extract
        self.layout = self.first.layout

    def __iter__(self) -> Iterator[Portion]:
        return iter(self._each)

    def __len__(self) -> int:
        return len(self._each)

    def column(self, name: str) -> pl.Series:
        """One column of every file, by our name for it."""
        parts = [portion.raw.columns[portion.extract.places[name]] for portion in self]
        return (parts[0] if len(parts) == 1 else pl.concat(parts, rechunk=True)).alias(name)

    def operand(self, operand: Operand) -> pl.Series:
        """A column that a formula reads, as the files have it."""
        return pl.concat([portion.at(portion.extract.computed.positions[operand]) for portion in self])

    @cached_property
    def cells(self) -> dict[str, pl.Series]:
        """Every column that is used, with the layout's constants."""
        found = {name: self.column(name) for name in self.first.positions}
        constants = self.layout.constants.items()
        return found | {name: pl.repeat(cell, self.rows, eager=True).alias(name) for name, cell in constants}

    def holding(self, index: int) -> Portion:
        return self._each[bisect_right(self._starts, index) - 1]

    def line(self, index: int) -> int:
        """A record's line in its own file."""
        portion = self.holding(index)
        return portion.raw.line(index - portion.span.start)

    def files_and_lines(self, indexes: Indexes) -> tuple[pl.Series, pl.Series]:
        """The name of each record's file, and its line there. `indexes` ascend."""
        cuts, lines = np.searchsorted(indexes, self._starts), np.empty_like(indexes)
        for at in np.flatnonzero(np.diff(cuts)):
            own, raw = slice(cuts[at], cuts[at + 1]), self._each[at].raw
            within = indexes[own] - self._starts[at]
            lines[own] = within + raw.lines if isinstance(raw.lines, int) else raw.lines[within]
        names = pl.Series([portion.extract.source.name for portion in self])
        return names.gather(np.repeat(np.arange(len(self)), np.diff(cuts))), pl.Series(lines)

    def malformed(self) -> Iterator[tuple[str, Malformed]]:
        """The rows that could not be split, and the cells that could not be decoded, each with its column or ""."""
        for portion in self:
            for rows in portion.raw.malformed:
                name = portion.extract.name_at(rows.position) if rows.position is not None else ""
                yield name, replace(rows, indexes=rows.indexes + portion.span.start)
