"""Totals by cell. They are whole cents, so that no order of adding can change them."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.results.figures import RISEN, units_in_one

SUMS = ("records", "benefit", "reserve")
RATE_LABELS = ("basis", "interest")
_WAITING_ROWS = 500_000
_SAMPLE_ROWS = 20_000


def each_in_cents(amounts: NDArray[np.float64]) -> NDArray[np.int64]:
    """Rounded as the kernel rounds them."""
    return np.floor(amounts * 100 * (1 + 4e-16) + 0.5).astype(np.int64)


def sum_of_cents(cents: NDArray[np.int64]) -> int:
    """They are summed in halves, which can't overflow."""
    return (int((cents >> 32).sum()) << 32) + int((cents & 0xFFFFFFFF).sum())


def total_cents(amounts: NDArray[np.float64]) -> int:
    return sum_of_cents(each_in_cents(amounts))


def in_cents(*columns: str) -> pl.Expr:
    return (pl.col(columns) * 100).round().cast(pl.Int128)


def shown_rate() -> pl.Expr:
    """Totals by rate take it to six decimals, so that there can't be one for each record."""
    return pl.col("interest").round(6)


def sums_in(cells: pl.DataFrame) -> list[str]:
    """Totals have their labels first, then `records`, and then their other figures."""
    return cells.columns[cells.columns.index("records") :]


def in_small_units(frame: pl.DataFrame, figures: Sequence[str] | None = None) -> pl.DataFrame:
    """Published figures as the whole numbers that they were made from: by default, those of some totals."""
    figures = sums_in(frame)[1:] if figures is None else figures
    return frame.with_columns((pl.col(name) * units_in_one(name)).round().cast(pl.Int128) for name in figures)


def tally(valued: pl.DataFrame, keys: Sequence[str], further: Sequence[str] = ()) -> pl.DataFrame:
    """Count and sum valued records by some of their columns. A cell may have several rows, still to be added up."""
    money = pl.col("benefit", "reserve", *further).cast(pl.Int128)
    sums = pl.len().cast(pl.Int64).alias("records"), money.sum()
    if not keys:
        return valued.select(*sums)
    # Where nearly every record is a cell of its own, grouping takes much memory and saves none.
    if valued.select(keys).head(_SAMPLE_ROWS).hash_rows().n_unique() > 0.95 * _SAMPLE_ROWS:
        return valued.select(*keys, pl.lit(1, pl.Int64).alias("records"), money)
    return valued.lazy().group_by(keys).agg(*sums).collect(engine="streaming")


def regroup(cells: pl.DataFrame, keys: Sequence[str], sums: Sequence[str] | None = None) -> pl.DataFrame:
    sums = sums_in(cells) if sums is None else sums
    return cells.group_by(keys).agg(pl.col(sums).sum()) if keys else cells.select(pl.col(sums).sum())


class Totals:
    """Cells that partitions add to. They are merged now and then, so memory follows the cells, not the records."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys = keys
        self._frames: list[pl.DataFrame] = []
        self._waiting = 0

    def add(self, cells: pl.DataFrame) -> None:
        self._frames.append(cells)
        self._waiting += cells.height
        if self._waiting > max(_WAITING_ROWS, 2 * self._frames[0].height):
            self.merged()

    def merged(self) -> pl.DataFrame:
        cells = pl.concat(self._frames)
        self._frames, self._waiting = [regroup(cells, self.keys, [c for c in cells.columns if c not in self.keys])], 0
        return self._frames[0]


def in_units(cells: pl.DataFrame) -> pl.DataFrame:
    # NumPy divides exactly. Polars multiplies by the reciprocal, which leaves 0.07 a hair off.
    figures = cells.select(name for name in sums_in(cells)[1:] if name != RISEN).cast(pl.Float64)
    cells = cells.cast({RISEN: pl.Int64}) if RISEN in sums_in(cells) else cells
    return cells.with_columns(pl.Series(each.name, each.to_numpy() / units_in_one(each.name)) for each in figures)


def in_money(cells: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Cells as they are published: in order, with plain text labels and money in units."""
    cells = in_units(cells.with_columns(pl.selectors.categorical().cast(pl.String)))
    return cells.sort(keys, nulls_last=True) if keys else cells
