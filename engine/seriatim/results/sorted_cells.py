"""Totals for any number of cells, in order. Those that don't fit in memory wait in a temporary file, sorted in runs."""

import io
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import IO, NamedTuple

import polars as pl

from seriatim.results.cells import regroup, sums_in

HELD_ROWS = 200_000
BLOCK_ROWS = 6000
MERGED_RUNS = 48
"""Merging holds back up to a block from each run, so more runs than this are merged in stages."""


class _Extent(NamedTuple):
    """A frame's place in the temporary file."""

    start: int
    size: int


class _Run(NamedTuple):
    """Cells in order, in blocks."""

    blocks: list[_Extent]
    first_rows: list[_Extent]  # frames that together have each block's first row


class SortedCells:
    """Add totals in cents, and then read them once. Any file is in `folder`, or the system's temporary one."""

    def __init__(self, keys: Sequence[str], folder: Path | None = None) -> None:
        self._keys, self._folder = list(keys), folder
        self._held: list[pl.DataFrame] = []
        self._room = HELD_ROWS  # for more rows, before those that are held must be merged
        self._runs: list[_Run] = []

    @cached_property
    def _file(self) -> IO[bytes]:
        """The system removes it once it is closed, even if the process is killed."""
        file = tempfile.TemporaryFile(prefix=".seriatim-", dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def _write(self, cells: pl.DataFrame) -> _Extent:
        content = io.BytesIO()
        cells.write_ipc(content, compression="uncompressed")
        return _Extent(self._file.seek(0, io.SEEK_END), self._file.write(content.getbuffer()))

    def _read(self, extent: _Extent) -> pl.DataFrame:
        self._file.seek(extent.start)
        return pl.read_ipc(self._file.read(extent.size))

    def _spill(self, ordered: Iterable[pl.DataFrame]) -> None:
        run = _Run([], [])
        for cells in ordered:
            run.blocks.extend(map(self._write, cells.iter_slices(BLOCK_ROWS)))
            run.first_rows.append(self._write(cells.gather_every(BLOCK_ROWS)))
        self._runs.append(run)

    def _sorted(self, cells: pl.DataFrame) -> pl.DataFrame:
        """With one row for each cell. Many cells seldom repeat, and looking for repeats is quicker than grouping."""
        cells = cells.sort(self._keys, nulls_last=True)
        firsts = pl.any_horizontal(pl.col(self._keys).ne_missing(pl.col(self._keys).shift()))
        if cells.select(firsts.slice(1).all()).item():
            return cells
        return cells.group_by(self._keys, maintain_order=True).agg(pl.col(sums_in(cells)).sum())

    def _taken(self) -> pl.DataFrame:
        """All that is held. Labels sort as text."""
        cells, self._held, self._room = pl.concat(self._held), [], HELD_ROWS
        return cells.with_columns(pl.selectors.categorical().cast(pl.String))

    def add(self, cells: pl.DataFrame) -> None:
        self._held.append(cells)
        self._room -= cells.height
        if self._room >= 0:
            return
        if not self._runs:
            self._held = [regroup(pl.concat(self._held), self._keys)]
            self._room = HELD_ROWS + 3 * self._held[0].height
        if self._runs or self._held[0].height > HELD_ROWS:
            self._spill([self._sorted(self._taken())])

    def _merged(self, runs: Sequence[_Run]) -> Iterator[pl.DataFrame]:
        """Blocks are read in the order of their first rows. A cell is whole once it comes before every unread block."""
        blocks = [block for run in runs for block in run.blocks]
        firsts = pl.concat(self._read(extent) for run in runs for extent in run.first_rows)
        order = firsts.select(pl.arg_sort_by(self._keys, nulls_last=True)).to_series().to_list()
        unfinished = firsts.clear()
        for start in range(0, len(order), MERGED_RUNS):
            end = start + MERGED_RUNS
            read = [self._read(blocks[number]) for number in order[start:end]]
            if end >= len(order):
                yield self._sorted(pl.concat([unfinished, *read]))
                return
            # The next block's first cell is added with nothing in it, to find where it falls.
            bound = firsts[order[end]].with_columns(pl.col(sums_in(firsts)) * 0)
            cells = self._sorted(pl.concat([unfinished, *read, bound]))
            at_bound = pl.all_horizontal(pl.col(key).eq_missing(bound[key]) for key in self._keys)
            whole = cells.select(at_bound.arg_max()).item()
            unfinished = cells.slice(whole)
            if whole:
                yield cells.head(whole)

    def in_order(self) -> Iterator[pl.DataFrame]:
        """Every cell, a frame at a time, with empty labels last. Something must have been added, if only no rows."""
        if not self._runs:
            cells = regroup(self._taken(), self._keys)
            yield cells.sort(self._keys, nulls_last=True) if self._keys else cells
            return
        if any(cells.height for cells in self._held):
            self._spill([self._sorted(self._taken())])
        while len(self._runs) > MERGED_RUNS:
            earliest, self._runs = self._runs[:MERGED_RUNS], self._runs[MERGED_RUNS:]
            self._spill(self._merged(earliest))
        with self._file:
            yield from self._merged(self._runs)
