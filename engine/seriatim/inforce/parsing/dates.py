"""Dates as people write them. The order of day and month is the whole file's, never one cell's."""

import calendar
import contextlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple, Protocol

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.advice import says
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing import instants
from seriatim.inforce.parsing.common import Parsed, as_text, mended, tidy, where
from seriatim.inforce.parsing.day_numbers import EPOCHS, OTHER_SYSTEMS, SERIALS, Reading, as_digits
from seriatim.inforce.parsing.plain_dates import PlainDates
from seriatim.kernel.calendar import YEARS
from seriatim.remarks import RunWarning

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {key: at for at, name in enumerate(_NAMES.split(), 1) for key in (name, name[:3])} | {"sept": 9}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED = re.compile(
    r"(\d{1,4})?(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/. ]*(?:(\d{1,2})(?:st|nd|rd|th)?[-/., ]+)?,? ?(\d{1,4})", re.ASCII
)
_NUMBER = re.compile(r"-?\d{1,5}([.,]\d*)?", re.ASCII)
_LAST_DAY = {str((date.max - epoch).days) for epoch in EPOCHS.values()}  # 9999-12-31, as a count of days
_OLDEST = 115
NOT_A_DATE = "is not a date (if it stands for none, list it in the layout's empty_dates)"
_NOT_A_SERIAL = (
    "is not a date (if it counts days, set the layout's date_system; if it stands for none, list it in empty_dates)"
)


class WholeFile(Protocol):
    """What the whole file shows. Asking may read all of it."""

    def date_order(self, example: str) -> str: ...
    def day_numbers(self, today: date) -> Reading: ...


class Written(NamedTuple):
    """A date's three fields as they stand, and their order if the cell itself shows it."""

    fields: tuple[str, str, str]
    order: str | None

    def read(self, order: str) -> tuple[str, int, int] | None:
        year, month, day = (self.fields[order.index(letter)] for letter in "ymd")
        if len(year) not in (2, 4) or len(day) > 2 or not 1 <= int(month) <= 12:
            return None
        return (year, int(month), int(day)) if 1 <= int(day) <= calendar.monthrange(2000, int(month))[1] else None


@lru_cache(1 << 17)
def _written(text: str, compact: bool) -> Written | None:
    """`compact` allows six and seven digits, which can be read only when the layout gives their order."""
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    if match := _NUMERIC.fullmatch(text):
        return Written((match[1], match[3], match[4]), "ymd" if len(match[1]) == 4 else None)
    if match := re.fullmatch(r"(\d{5,8})(\.0*)?" if compact else r"(\d{8})(\.0*)?", text, re.ASCII):
        digits = match[1].zfill(8 if len(match[1]) > 6 else 6)
        if len(digits) == 8 and digits[4:6] <= "12":  # no century is also a month
            return Written((digits[:4], digits[4:6], digits[6:]), "ymd")
        return Written((digits[:2], digits[2:4], digits[4:]), None)
    if (match := _NAMED.fullmatch(text)) and match[2] in _MONTHS and bool(match[1]) != bool(match[3]):
        first = match[1] or match[3]
        return Written((first, str(_MONTHS[match[2]]), match[4]), "ymd" if len(first) == 4 else "dmy")
    return None


def _without_time(cells: pl.Series) -> pl.Series:
    return tidy(cells).str.replace(instants.TIME, "")


def _telling(cells: pl.Series) -> list[str]:
    """In order, and without their times, enough of the cells to prove all that they do."""
    if cells.dtype == pl.String:
        plain = PlainDates.of(cells)
        if not plain.unread().size:
            return [cells[at] for at in plain.evidence().tolist()]
        cells = cells.gather(plain.evidence())
    return _without_time(cells.unique(maintain_order=True)).drop_nulls().to_list()


def date_orders(cells: pl.Series) -> dict[str, str]:
    """A cell for each order that these cells prove, and under "any" one that needs an order."""
    proofs: dict[str, str] = {}
    for text in _telling(cells):
        if (written := _written(text, False)) and not written.order:
            proofs.setdefault("any", text)
            possible = [order for order in ("mdy", "dmy") if written.read(order)]
            if len(possible) == 1 or (not possible and written.read("ymd")):
                proofs.setdefault(possible[0] if possible else "ymd", text)
    return proofs


_Read = tuple[int | None, int | None, int | None, bool, str | None]
"""Year, month and day, whether the year has two digits, and what is wrong."""


def _unread(reason: str | None) -> _Read:
    return None, None, None, False, reason


@dataclass(frozen=True)
class DateReader:
    """Reads the date columns of one piece, and gathers any `warnings` about them."""

    layout: Layout
    file: WholeFile
    name: str  # the file's
    today: date
    warnings: list[RunWarning] = field(default_factory=list)

    def _is_placeholder(self, text: str) -> bool:
        bare = text.removesuffix(".0")
        if self.layout.date_system in OTHER_SYSTEMS and _NUMBER.fullmatch(bare):  # -1 and 1 are different days
            return any(bare == empty or _zeros(bare, empty) for empty in self.layout.empty_dates)
        return any(
            re.sub(r"\D", "", bare) == re.sub(r"\D", "", empty) != "" or bare == empty or _zeros(bare, empty)
            for empty in self.layout.empty_dates
        )

    def _first_day(self, system: int) -> int:
        if system in OTHER_SYSTEMS:
            return 1 - SERIALS.stop
        # Excel counts a 29 February 1900 that never was, so its days are true from the 61st.
        return 61 if system == 1900 and self.layout.date_system else SERIALS.start

    def _read_number(self, text: str) -> _Read:
        system, warnings = self.file.day_numbers(self.today)
        self.warnings.extend(warning for warning in warnings if warning not in self.warnings)
        exact = float(text.replace(",", "."))
        number = math.floor(exact)
        if system is None:
            day = as_digits(number, self.layout.date_order or "") if number == exact else None
            return (day.year % 100, day.month, day.day, True, None) if day else _unread(NOT_A_DATE)
        if number == (date.max - EPOCHS[system]).days or self._first_day(system) <= number < SERIALS.stop:
            day = EPOCHS[system] + timedelta(number)
            return day.year, day.month, day.day, False, None
        return _unread(NOT_A_DATE if self.layout.date_system else _NOT_A_SERIAL)

    def _read(self, text: str) -> _Read:
        stated = self.layout.date_order
        if self._is_placeholder(text):
            return _unread(None)
        if _NUMBER.fullmatch(text) or text in _LAST_DAY:
            return self._read_number(text)
        if written := _written(text, stated is not None):
            order = written.order or stated
            if order is None and any(written.read(each) for each in ("mdy", "dmy", "ymd")):
                either_way = int(written.fields[0]) == int(written.fields[1]) and len(written.fields[2]) == 4
                order = "mdy" if either_way else self.file.date_order(text)
            if found := order and written.read(order):
                return int(found[0]), found[1], found[2], len(found[0]) == 2, None
        elif re.fullmatch(r"\d{6,7}", text):
            return _unread("is a date only if the layout gives its date_order")
        return _unread(NOT_A_DATE)

    def _years(self, name: str, born: pl.Expr) -> tuple[pl.Expr | int, pl.Expr | int]:
        """The first and last years that make sense for a column. One that only a formula reads has its header."""
        now, earliest = self.today.year, self.layout.earliest_birth_year
        if says(name, r"birth\w*|dob|born"):
            return (earliest, earliest + 99) if earliest else (now - _OLDEST, now)
        if name == "purchase_date" or (name not in COLUMNS and says(name, "death|dod|died|hire|hired|entry")):
            return now - 98, now + 1
        if name not in COLUMNS and says(name, "exit"):
            return now - 69, now + 30
        if name not in COLUMNS:
            return now - _OLDEST, now + 100
        if name == "start_date":
            return born, born + 99
        return born.clip(lower_bound=now - 40), (born + 125).clip(upper_bound=now + 100)

    def _read_again(self, name: str, text: pl.Series, births: pl.Series) -> pl.DataFrame:
        distinct = text.drop_nulls().unique(maintain_order=True)
        schema = {"year": pl.Int32, "month": pl.Int32, "day": pl.Int32, "short": pl.Boolean, "reason": pl.String}
        readings = pl.DataFrame([self._read(cell) for cell in distinct], schema, orient="row")
        cells = pl.DataFrame({"text": text, "born": births.dt.year()})
        cells = cells.join(readings.with_columns(text=distinct), on="text", how="left", maintain_order="left")
        first, last = self._years(name, pl.col("born").fill_null(self.today.year - 70))
        year = pl.when("short").then((pl.col("year") - first) % 100 + first).otherwise("year")
        doubtful = pl.col("short") & ((year > last) | (year + 100 <= last))
        value = pl.format("{}-{}-{}", year, "month", "day").str.to_date("%Y-%m-%d", strict=False)
        cure = " or set earliest_birth_year in the layout" if name.endswith("birth_date") else ""
        no_century = pl.lit(f"has a two-digit year that fits no one century; give four digits{cure}")
        no_day = value.is_null() & pl.col("year").is_not_null()
        reason = pl.when(doubtful).then(no_century).when(no_day).then(pl.lit(NOT_A_DATE)).otherwise("reason")
        return cells.select(value=pl.when(~doubtful).then(value), reason=reason)

    def parse(self, cells: pl.Series, births: pl.Series | None) -> Parsed:
        """`births` are the annuitants' birth dates, which settle the century of their other dates."""
        if cells.dtype == pl.Date:
            return Parsed(self._emptied(cells))
        if cells.dtype == pl.Datetime:
            dated = instants.of_timestamps(cells, self.layout.time_zone)
            return Parsed(self._settled(cells.name, cells.dt.date() if self.layout.empty_dates else dated.days, dated))
        text = as_text(cells)
        plain = PlainDates.of(text)
        if plain.all_iso:
            return Parsed(self._emptied(plain.series()))
        try:
            plain = self._in_order(text, plain)
        except InputError:  # the message is to name the first cell that raises a question, which may be another
            return self._parse_text(cells.name, text, births)
        days, unread = self._emptied(plain.series()), plain.unread()
        if not unread.size:
            return Parsed(days)
        rest = self._parse_text(cells.name, text.gather(unread), None if births is None else births.gather(unread))
        return Parsed(days.scatter(unread, rest.values), [(unread[at], reason) for at, reason in rest.problems])

    def _in_order(self, text: pl.Series, plain: PlainDates) -> PlainDates:
        """The plain dates in the file's order of day and month, without any that may be a placeholder."""
        years = [int(digits[-4:]) for empty in self.layout.empty_dates if (digits := re.sub(r"[^0-9]", "", empty))]
        plain.leave_years(years)
        order = self.layout.date_order
        if order is None and (first := plain.first_in_need_of_order()) is not None:
            order = self.file.date_order(text[first])
        if order == "dmy":
            plain = PlainDates(PlainDates.of(text, day_first=True).days, plain.ways)
        if order:
            plain.leave_other_orders(order)
        return plain

    def _parse_text(self, name: str, text: pl.Series, births: pl.Series | None) -> Parsed:
        """Dates written in any way."""
        days = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
        # Polars takes 01-02-03 for the year 1.
        again = (days < date(1000, 1, 1)).fill_null(text.is_not_null())
        if not again.any():
            return Parsed(self._emptied(days))
        indexes = where(again)
        born = (days.clear(len(text)) if births is None else births).gather(indexes)
        whole = tidy(text.gather(indexes))
        written = whole.str.replace(instants.TIME, "")
        second = self._read_again(name, written, born)
        times = whole.str.strip_prefix(written)
        dated = instants.of_text(second["value"], times, self.layout.time_zone)
        values = self._settled(name, second["value"], dated)
        return mended(self._emptied(days), indexes, values, second["reason"])

    def _emptied(self, days: pl.Series) -> pl.Series:
        if placeholders := _as_dates(self.layout.empty_dates):
            empty = days.is_in(placeholders)
            if date.min in placeholders:  # Hive and Spark 2 write it in the Julian calendar, two days earlier
                empty |= days < date.min
            return days.clone().scatter(where(empty.fill_null(False)), None)
        return days

    def _settled(self, column: str, written: pl.Series, dated: instants.Dated) -> pl.Series:
        """A placeholder is one whether it is so as written, or in the layout's time zone."""
        days = self._emptied(dated.days)
        if self.layout.empty_dates:
            days = days.set(self._emptied(written).is_null(), None)
        if dated.doubtful is not None and (dated.doubtful & days.dt.year().is_between(YEARS[0], YEARS[-1])).any():
            self.warnings.append(instants.warning(self.name, column))
        return days


def _zeros(*texts: str) -> bool:
    return all(re.fullmatch(r"0[-/.0]*", text) for text in texts)


def _as_dates(texts: Iterable[str]) -> list[date]:
    found = []
    for text in texts:
        with contextlib.suppress(ValueError):
            found.append(date.fromisoformat(re.sub(instants.TIME, "", text)))
    return found
