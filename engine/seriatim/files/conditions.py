"""Rows of conditions, and the row that each of many cases meets.

A condition is a range of one named number. The ranges' ends cut each name's values into *places*, and a grid has an
entry for every combination of places, so a match costs one step for each name however many rows there are. Where
that grid would be too large, the rows are divided at a place until each part's own grid is small.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.errors import InputError

NO_VALUE = 2**30
"""Among integers, what NaN is among other numbers. Only a row with no condition on it can match."""
NO_ROW = -1
MOST_NAMED = 6
"""The most rows that one overlap lists."""
GRID_ENTRIES = 4_000_000
_SMALLEST_GRID, _MOST_ENTRIES, _MOST_WORK, _MOST_OVERLAPS = 256, 40_000_000, 200_000_000, 200_000
_FEW_ENDS, _WIDEST_TABLE = 24, 1_000_000
_Floats = NDArray[np.float64]
_Places = NDArray[np.int32]


class Ranges(NamedTuple):
    """Each row's condition on one name: from `low`, and before `high`. NaN is no bound.

    `banded` says that the ranges are meant to follow on, so that a hole between two is a gap.
    """

    low: _Floats
    high: _Floats
    banded: bool = False


class Gap(NamedTuple):
    """Values of `name` that no row serves, between two rows which agree in all else."""

    name: str
    before: int
    after: int


class _Axis:
    """Place 0 is no value, 1 is below the first end, and each end starts another."""

    def __init__(self, ranges: Ranges) -> None:
        both = np.concatenate([ranges.low, ranges.high])
        self.ends = np.unique(both[~np.isnan(both)])
        self.count = len(self.ends) + 2
        open_low, open_high = np.isnan(ranges.low), np.isnan(ranges.high)
        self.starts = np.where(open_low, np.where(open_high, 0, 1), self._searched(ranges.low))
        self.stops = np.where(open_high, self.count, self._searched(ranges.high))

    def _searched(self, values: NDArray[Any]) -> _Places:
        return (np.searchsorted(self.ends, values, side="right") + 1).astype(np.int32)

    @cached_property
    def _table(self) -> tuple[int, _Places] | None:
        """The first of a run of integers that spans the ends, and the place of each."""
        if not self.ends.size or np.abs(self.ends).max() > _WIDEST_TABLE / 2:
            return None
        first = math.floor(self.ends[0]) - 1
        return first, self._searched(np.arange(first, math.ceil(self.ends[-1]) + 1))

    def named(self, cuts: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which steps of a grid have a place that some row asks for. If no row asks, all do."""
        asks = self.starts > 0
        changes = np.bincount(self.starts[asks], minlength=self.count + 1)
        changes -= np.bincount(self.stops[asks], minlength=self.count + 1)
        return np.asarray(np.add.reduceat(np.cumsum(changes), cuts) > 0) | (not asks.any())

    def places(self, values: NDArray[Any]) -> _Places:
        whole = values.dtype.kind == "i"
        if self._table and (whole or (len(self.ends) > _FEW_ENDS and not (self.ends % 1).any())):
            first, table = self._table
            steps = values if whole else np.floor(np.fmin(np.fmax(values, first), first + len(table)))
            places = table.take(steps.astype(np.intp) - first, mode="clip")
        elif len(self.ends) <= _FEW_ENDS:
            counts = np.ones(len(values), np.uint8)
            for end in self.ends:
                counts += (values >= end).view(np.uint8)
            places = counts.astype(np.int32)
        else:
            places = self._searched(values)
        places *= values != NO_VALUE if whole else ~np.isnan(values)
        return places


@dataclass(frozen=True)
class _Grid:
    """`cuts` has, for each name, the first place of each step along the grid."""

    cuts: list[NDArray[np.int64]]
    entries: _Places

    def find(self, places: list[_Places], count: int) -> _Places:
        index = np.zeros(count, np.int32)
        for cuts, own in zip(self.cuts, places, strict=True):
            if len(cuts) > 1:
                index *= len(cuts)
                every_place = cuts[-1] == len(cuts) - 1
                index += np.minimum(own, cuts[-1]) if every_place else np.searchsorted(cuts, own, side="right") - 1
        return self.entries.ravel().take(index)

    def grids(self) -> Iterator["_Grid"]:
        yield self


@dataclass(frozen=True)
class _Division:
    axis: int
    place: int
    below: "_Grid | _Division"
    above: "_Grid | _Division"

    def find(self, places: list[_Places], count: int) -> _Places:
        found, low = np.empty(count, np.int32), places[self.axis] < self.place
        for part, chosen in (self.below, np.flatnonzero(low)), (self.above, np.flatnonzero(~low)):
            if chosen.size:
                found[chosen] = part.find([each.take(chosen) for each in places], len(chosen))
        return found

    def grids(self) -> Iterator[_Grid]:
        yield from self.below.grids()
        yield from self.above.grids()


class Conditions:
    """`where` names the table in a message."""

    def __init__(self, ranges: Mapping[str, Ranges], rows: int, where: str) -> None:
        self.ranges, self.rows, self._where = dict(ranges), rows, where
        self._axes = [_Axis(each) for each in ranges.values()]
        self._sets: list[tuple[int, ...]] = []
        self._numbers: dict[tuple[int, ...], int] = {}
        self._entries = self._work = 0
        self._root = self._build(np.arange(rows), [(0, axis.count) for axis in self._axes], 0)

    def match(self, values: Mapping[str, NDArray[Any]], count: int) -> _Places:
        """Each case's row, or NO_ROW. A number past the last row stands for several, which `rows_of` gives."""
        places = [axis.places(values[name]) for name, axis in zip(self.ranges, self._axes, strict=True)]
        return self._root.find(places, count)

    def rows_of(self, match: int) -> tuple[int, ...]:
        return () if match == NO_ROW else (match,) if match < self.rows else self._sets[match - self.rows]

    def overlaps(self) -> list[tuple[int, ...]]:
        """Each set of rows that some case would match."""
        grids = self._root.grids() if self._sets else ()
        found = {match for grid in grids for match in np.unique(grid.entries[grid.entries >= self.rows]).tolist()}
        return sorted(map(self.rows_of, found))

    def gaps(self) -> list[Gap]:
        """Each hole once, by the name along which it is narrowest. One where the rows were divided is not seen.

        A hole counts only at values of the other names that some row asks for, since no case may have any others.
        """
        found: set[Gap] = set()
        banded = [(axis, name) for axis, (name, ranges) in enumerate(self.ranges.items()) if ranges.banded]
        for grid in self._root.grids():
            unclaimed = grid.entries == NO_ROW
            for axis, name in sorted(banded, key=lambda each: grid.entries.shape[each[0]]):
                if unclaimed.any():
                    found.update(Gap(name, *pair) for pair in self._beside_holes(grid, axis, unclaimed))
        return sorted(found, key=lambda gap: (gap.before, gap.after, gap.name))

    def _beside_holes(self, grid: _Grid, axis: int, unclaimed: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
        """The rows on either side of the unclaimed holes along an axis, which it then claims."""
        entries, free = np.moveaxis(grid.entries, axis, -1), np.moveaxis(unclaimed, axis, -1)
        steps = np.arange(entries.shape[-1], dtype=np.int32)
        served = entries != NO_ROW
        before = np.maximum.accumulate(np.where(served, steps, -1), axis=-1)
        after = np.minimum.accumulate(np.where(served, steps, len(steps))[..., ::-1], axis=-1)[..., ::-1]
        holes = np.nonzero(free & (before >= 0) & (after < len(steps)))
        for at, other in enumerate(each for each in range(len(self._axes)) if each != axis):
            asked = self._axes[other].named(grid.cuts[other])[holes[at]]
            holes = tuple(each[asked] for each in holes)
        free[holes] = False
        pairs = np.stack([entries[(*holes[:-1], side[holes])] for side in (before, after)], axis=1)
        for one, other in np.unique(pairs, axis=0).tolist():
            yield self.rows_of(one)[0], self.rows_of(other)[0]

    def _too_intricate(self) -> InputError:
        return InputError(
            f"{self._where} has conditions that cross or overlap in too many ways to be searched. "
            "Check that no column is missing, and that the rows share their bands."
        )

    def _build(self, rows: NDArray[np.int64], box: list[tuple[int, int]], depth: int) -> _Grid | _Division:
        """`box` has the first place, and the one after the last, that can reach this part."""
        spans = [
            (np.maximum(axis.starts[rows], first), np.minimum(axis.stops[rows], stop))
            for axis, (first, stop) in zip(self._axes, box, strict=True)
        ]
        bounds = [np.unique(np.concatenate([*span, ends])) for span, ends in zip(spans, box, strict=True)]
        cuts = [each[:-1] for each in bounds]
        size = math.prod(map(len, cuts))
        divides = size > max(GRID_ENTRIES * len(rows) // self.rows, _SMALLEST_GRID)
        self._entries += 1000 + (len(rows) if divides else size)
        if self._entries > _MOST_ENTRIES or depth > 200:
            raise self._too_intricate()
        if not divides:
            return self._grid(rows, spans, cuts)
        choices = []
        for at, ((starts, stops), own) in enumerate(zip(spans, cuts, strict=True)):
            if len(own) > 1:
                below = np.searchsorted(np.sort(starts), own[1:])
                above = len(rows) - np.searchsorted(np.sort(stops), own[1:], side="right")
                cost = below**2 + above**2
                choices.append((int(cost.min()), at, int(own[1 + cost.argmin()])))
        _, at, place = min(choices)
        (starts, stops), (first, stop) = spans[at], box[at]
        lower = self._build(rows[starts < place], [*box[:at], (first, place), *box[at + 1 :]], depth + 1)
        upper = self._build(rows[stops > place], [*box[:at], (place, stop), *box[at + 1 :]], depth + 1)
        return _Division(at, place, lower, upper)

    def _grid(self, rows: NDArray[np.int64], spans: list[Any], cuts: list[NDArray[np.int64]]) -> _Grid:
        entries = np.full([len(each) for each in cuts], NO_ROW, np.int32)
        slices = [
            map(slice, np.searchsorted(own, starts).tolist(), np.searchsorted(own, stops).tolist())
            for own, (starts, stops) in zip(cuts, spans, strict=True)
        ]
        for row, *region in zip(rows.tolist(), *slices, strict=True):
            own = entries[(*region, ...)]
            self._work += own.size + 200
            if own.max() == NO_ROW:
                own[...] = row
            else:
                earlier, places = np.unique(own, return_inverse=True)
                own[...] = np.array([self._joined(each, row) for each in earlier.tolist()])[places].reshape(own.shape)
                self._work += 10 * own.size + 50 * len(earlier)
            if self._work > _MOST_WORK or len(self._sets) > _MOST_OVERLAPS:
                raise self._too_intricate()
        return _Grid(cuts, entries)

    def _joined(self, match: int, row: int) -> int:
        rows = (*self.rows_of(match), row)[:MOST_NAMED]
        if len(rows) > 1 and rows not in self._numbers:
            self._numbers[rows] = self.rows + len(self._sets)
            self._sets.append(rows)
        return self._numbers.get(rows, row)
