"""Ages in place of birth dates.

An exact age is a tick of birth, which may be no real day, such as 30 February. The kernel takes days, so each month's
last three ticks also have a *spare day*, numbered on from the end of the calendar. The book's `ticks` lists them so.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seriatim.inforce.columns import Column
from seriatim.kernel.calendar import MONTH, NEVER, OLDEST, YEAR, YEARS
from seriatim.kernel.records import Days

BIRTHS = {"age": "birth_date", "joint_age": "joint_birth_date"}
AGES = {name: Column(name, "number", high=OLDEST, empty=-1) for name in BIRTHS}
_SHORTEST, _SPARES = 28, 3


def _first_days(months: Any) -> NDArray[np.int64]:
    """`months` count from the year 0."""
    return np.asarray(months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


_FIRST_SPARE = int(_first_days(12 * YEARS.stop))


@cache
def _first_of_each_month() -> NDArray[np.int64]:
    return _first_days(np.arange(12 * YEARS.start, 12 * YEARS.stop + 1))


def days_at(ticks: NDArray[np.int64]) -> Days:
    """The day of each tick, real or spare. One before the calendar gives NEVER."""
    months, day = np.divmod(ticks, MONTH)
    firsts, month = _first_of_each_month(), months - 12 * YEARS.start
    real = firsts.take(month, mode="clip") + day
    days = np.where(real < firsts.take(month + 1, mode="clip"), real, _FIRST_SPARE + _SPARES * month + day - _SHORTEST)
    return np.where(month < 0, NEVER, days).astype(np.int32)


def birth_days(ages: NDArray[np.float64], now: int) -> Days:
    """The births of lives at these ages at the tick `now`. An empty age gives NEVER."""
    return np.where(ages < 0, NEVER, days_at(now - np.floor(ages * YEAR + 0.5).astype(np.int64))).astype(np.int32)


def real_days(days: Days) -> Days:
    """With the last day of its month in place of each spare day."""
    spare = np.flatnonzero((days >= _FIRST_SPARE) & (days != NEVER))
    real = days.copy()
    real[spare] = _first_days(12 * YEARS.start + (days[spare] - _FIRST_SPARE) // _SPARES + 1) - 1
    return real
