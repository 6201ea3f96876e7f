"""A column's plainly written dates, which the kernel reads. `dates` has the rules, and reads all the others."""

from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.inforce.parsing.buffers import series_of, views_of
from seriatim.inforce.source import Indexes
from seriatim.kernel import text_dates
from seriatim.kernel.text_dates import DAY_FIRST, EITHER_WAY, EMPTY, ISO, MONTH_FIRST, SAME_EITHER_WAY, UNREAD


class PlainDates(NamedTuple):
    """Days since 1970, and the way that each cell is written."""

    days: NDArray[np.int32]
    ways: NDArray[np.uint8]

    @classmethod
    def of(cls, text: pl.Series, day_first: bool = False) -> "PlainDates":
        return cls(*text_dates.read_dates(views_of(text), len(text), day_first))

    @property
    def all_iso(self) -> bool:
        return bool(self.ways.max(initial=EMPTY) <= ISO)

    def first_in_need_of_order(self) -> int | None:
        needing = (self.ways >= EITHER_WAY) & (self.ways != UNREAD)
        return int(needing.argmax()) if needing.any() else None

    def evidence(self) -> Indexes:
        """The cells that show all that the column can of its order: the first of each way, and the unread."""
        chosen = self.ways == UNREAD
        for way in SAME_EITHER_WAY, EITHER_WAY, MONTH_FIRST, DAY_FIRST:
            if (written_so := self.ways == way).any():
                chosen[written_so.argmax()] = True
        return np.flatnonzero(chosen)

    def leave_years(self, years: list[int]) -> None:
        """Count as unread the dates that end with one of these years."""
        for year in years:
            first, end = (np.datetime64(each - 1970, "Y").astype("M8[D]").astype(int) for each in (year, year + 1))
            self.ways[(self.ways > ISO) & (self.days >= first) & (self.days < end)] = UNREAD

    def leave_other_orders(self, order: str) -> None:
        """Count as unread the dates that can't be in this order."""
        others = {"mdy": self.ways == DAY_FIRST, "dmy": self.ways == MONTH_FIRST}
        self.ways[others.get(order, self.ways > ISO)] = UNREAD

    def unread(self) -> Indexes:
        return np.flatnonzero(self.ways == UNREAD)

    def series(self) -> pl.Series:
        """Null where a cell is empty or unread."""
        return series_of(self.days, (self.ways != EMPTY) & (self.ways != UNREAD), pa.date32())
