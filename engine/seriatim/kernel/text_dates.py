"""The commonest ways to write a date, read from Arrow's string views: 1950-01-31, 1/31/1950 and 31.01.1950.

Only a day that exists, in a year of four digits, is read.
"""

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import WIDE, lowest_bit, quotient
from seriatim.kernel.jit.rows import Bytes
from seriatim.kernel.text_fields import Views, filled_rows, length_of, text_at

EMPTY, ISO, SAME_EITHER_WAY, EITHER_WAY, MONTH_FIRST, DAY_FIRST, UNREAD = range(7)
"""How a date is written. 03/03/1950 is the same either way, and 03/04/1950 may be read either way."""
_DASH, _POINT, _SLASH, _ZERO = b"-./0"
_NOT_A_DIGIT = -100_000  # so that any number with one in it is negative


@inline
def _digit(views: Bytes, at: int) -> int:
    digit = int(views[at] - _ZERO)
    return digit if (digit >= 0) & (digit <= 9) else _NOT_A_DIGIT


@inline
def _two_digits(views: Bytes, at: int) -> int:
    return 10 * _digit(views, at) + _digit(views, at + 1)


@inline
def _exists(year: int, month: int, day: int) -> bool:
    if (month == 2) & (day > 28):
        return year >= 1000 and day == 29 and year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    last = 30 + ((month + (month > 7)) & 1)
    return (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= last)


@inline
def _days(year: int, month: int, day: int) -> int:
    """Since 1970. Counting years from March puts the leap day last."""
    year, month = year - (month < 3), month - 3 + 12 * (month < 3)
    leap_days = (year >> 2) - quotient(year, 100) + quotient(year, 400)
    return 365 * year + leap_days + quotient(153 * month + 2, 5) + day - 719_469


@inline
def _read_one(cells: Views, row: int, day_first: bool, days: NDArray[np.int32], ways: Bytes) -> None:
    views = cells.views
    ways[row], length, at = UNREAD, length_of(cells, row), text_at(cells, row)
    if not 8 <= length <= 10:
        return
    if length == 10 and views[at + 4] == _DASH and views[at + 7] == _DASH:
        year = 100 * _two_digits(views, at) + _two_digits(views, at + 2)
        month, day, way = _two_digits(views, at + 5), _two_digits(views, at + 8), ISO
    else:
        second_mark = at + length - 5
        mark = views[second_mark]
        first_mark = at + 1 + (views[at + 1] != mark)
        if not (_DASH <= mark <= _SLASH and views[first_mark] == mark and 2 <= second_mark - first_mark <= 3):
            return
        year = 100 * _two_digits(views, second_mark + 1) + _two_digits(views, second_mark + 3)
        month = _two_digits(views, at) if first_mark == at + 2 else _digit(views, at)
        day = _digit(views, second_mark - 1) + 10 * _digit(views, first_mark + 1) * (second_mark - first_mark - 2)
        way = DAY_FIRST if month > 12 else MONTH_FIRST if day > 12 else EITHER_WAY - (day == month)
        if way == DAY_FIRST or (way == EITHER_WAY and day_first):
            month, day = day, month
    if _exists(year, month, day):
        days[row], ways[row] = _days(year, month, day), way


@entry("the date reader")
def _read(cells: Views, day_first: bool, days: NDArray[np.int32], ways: Bytes) -> None:
    for first in range(0, days.size, WIDE):
        rows = filled_rows(cells, first, days.size)
        while rows:
            _read_one(cells, first + lowest_bit(rows), day_first, days, ways)
            rows &= rows - 1


def read_dates(cells: Views, count: int, day_first: bool) -> tuple[NDArray[np.int32], Bytes]:
    """The days since 1970, and the way that each is written. `day_first` settles those that may be read either way."""
    days, ways = np.zeros(count, np.int32), np.zeros(count, np.uint8)
    _read(cells, day_first, days, ways)
    return days, ways
