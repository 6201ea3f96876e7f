"""The days that a study covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from seriatim.errors import InputError
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import FIRST_DAY, YEAR
from seriatim.kernel.operations.expose import Window

METHODS = ("central", "annual")
MOST_YEARS = 100
MOST_OMITTED = 200
SIZES = tuple(times * 10**power for power in range(2, 8) for times in (1, 2, 5))[:-2]
"""The least yearly benefit of each band of size but the first."""
_EPOCH, _DAY = date(1970, 1, 1), timedelta(1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


@dataclass(frozen=True)
class Period:
    """Each span has both its first day and its last."""

    first: date
    last: date
    omitted: tuple[tuple[date, date], ...]
    method: str

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise InputError(f"--from is {self.first}, which is after --to, {self.last}. Check the dates.")
        if self.last.year - self.first.year >= MOST_YEARS:
            raise InputError(f"A study covers up to {MOST_YEARS} calendar years. Check --from and --to.")
        if len(self.omitted) > MOST_OMITTED:
            raise InputError(f"A study can omit up to {MOST_OMITTED} periods. Join some of them.")
        for first, last in self.omitted:
            if first > last or first > self.last or last < self.first:
                raise InputError(
                    f"--omit {first}..{last} has no day of the study, which is from {self.first} to {self.last}. "
                    "Check its dates, and give the earlier first."
                )
        if not self.stretches:
            raise InputError("--omit leaves no day to study. Omit less, or lengthen the study.")

    def _stretches(self) -> Iterator[tuple[int, int]]:
        day = self.first
        for first, last in (*sorted(self.omitted), (self.last + _DAY, self.last)):
            if day < first:
                yield day_number(day), day_number(first)
            day = max(day, last + _DAY)

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        """What is studied: each first day, and the day after each last, as numbers."""
        return list(self._stretches())

    def window(self, book: Book, stages: int) -> Window:
        """It has a year after the last, into which the annual method runs on."""
        opens, closes = np.array(self.stretches, np.int32).T.copy()
        ticks = np.arange(YEAR * (self.first.year - 1), YEAR * (self.last.year + 3) + 1)
        real = book.ticks[: day_number(date(self.last.year + 4, 1, 1)) - FIRST_DAY]
        return Window(
            opens=opens,
            closes=closes,
            annual=int(self.method == "annual"),
            first_year=self.first.year,
            years=self.last.year - self.first.year + 2,
            stages=stages,
            first_tick=int(ticks[0]),
            days=(np.searchsorted(real, ticks) + FIRST_DAY).astype(np.int32),
            sizes=np.array(SIZES, np.float64),
        )

    def described(self) -> dict[str, object]:
        omitted = [[first.isoformat(), last.isoformat()] for first, last in sorted(self.omitted)]
        return {"from": self.first.isoformat(), "to": self.last.isoformat(), "omit": omitted, "method": self.method}
