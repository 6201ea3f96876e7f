"""Dates as people write them. The order of day and month is the whole file's, never one cell's."""

import calendar
import contextlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple, Protocol

import polars as pl

from seriatim.inforce.layout import Layout
from seriatim.inforce.parse import Parsed, as_text, mended, tidy, where

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {key: at for at, name in enumerate(_NAMES.split(), 1) for key in (name, name[:3])} | {"sept": 9}
_TIME = r"(?i)[T ,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?$"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]+")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED = re.compile(
    r"(\d{1,4})?(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/. ]*(?:(\d{1,2})(?:st|nd|rd|th)?[-/., ]+)?,? ?(\d{1,4})", re.ASCII
)
_EPOCHS = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}
_FIRST_SERIAL = 3000  # a smaller number is more likely an age or a year
_OLDEST = 115
NOT_A_DATE = "is not a date (if it stands for none, list it in the layout's empty_dates)"


class Order(Protocol):
    """What the whole file shows. Asking may read all of it."""

    def date_order(self, example: str) -> str: ...
    def has_six_digits(self) -> bool: ...


class Written(NamedTuple):
    """A date's three parts as they stand, and their order if the cell itself shows it."""

    parts: tuple[str, str, str]
    order: str | None

    def read(self, order: str) -> tuple[str, int, int] | None:
        year, month, day = (self.parts[order.index(letter)] for letter in "ymd")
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
    return tidy(cells).str.replace(_TIME, "")


def date_orders(cells: pl.Series) -> dict[str, str]:
    """A cell for each order that these cells prove, and under "six" one of six digits."""
    proofs: dict[str, str] = {}
    for text in _without_time(cells.unique(maintain_order=True)).drop_nulls():
        if re.fullmatch(r"\d{6}(\.0*)?", text):
            proofs.setdefault("six", text)
        elif (written := _written(text, False)) and not written.order:
            possible = [order for order in ("mdy", "dmy") if written.read(order)]
            if len(possible) == 1 or (not possible and written.read("ymd")):
                proofs.setdefault(possible[0] if possible else "ymd", text)
    return proofs


@dataclass(frozen=True)
class DateReader:
    layout: Layout
    file: Order
    date_system: int
    today: date

    def _is_placeholder(self, text: str) -> bool:
        bare = text.removesuffix(".0")
        return any(
            re.sub(r"\D", "", bare) == re.sub(r"\D", "", empty) != "" or bare == empty or _zeros(bare, empty)
            for empty in self.layout.empty_dates
        )

    def _read(self, text: str) -> tuple[int | None, int | None, int | None, bool, str | None]:
        """Year, month and day, whether the year has two digits, and what is wrong."""
        stated = self.layout.date_order
        if self._is_placeholder(text):
            return None, None, None, False, None
        if re.fullmatch(r"\d{4,5}([.,]\d*)?", text, re.ASCII) and not (stated and self.file.has_six_digits()):
            serial = int(re.split("[.,]", text)[0])
            day = _EPOCHS[self.date_system] + timedelta(serial)
            if _FIRST_SERIAL <= serial < 99_999:
                return day.year, day.month, day.day, False, None
        elif written := _written(text, stated is not None):
            order = written.order or stated
            if order is None and any(written.read(each) for each in ("mdy", "dmy", "ymd")):
                either_way = int(written.parts[0]) == int(written.parts[1]) and len(written.parts[2]) == 4
                order = "mdy" if either_way else self.file.date_order(text)
            if found := order and written.read(order):
                return int(found[0]), found[1], found[2], len(found[0]) == 2, None
        elif re.fullmatch(r"\d{6,7}", text):
            return None, None, None, False, "is a date only if the layout gives its date_order"
        return None, None, None, False, NOT_A_DATE

    def _years(self, name: str, born: pl.Expr) -> tuple[pl.Expr | int, pl.Expr | int]:
        """The first and last years that make sense for a column."""
        now, earliest = self.today.year, self.layout.earliest_birth_year
        if name.endswith("birth_date"):
            return (earliest, earliest + 99) if earliest else (now - _OLDEST, now)
        if name == "purchase_date":
            return now - 98, now + 1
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
        if cells.dtype in (pl.Date, pl.Datetime):
            parsed = Parsed(cells if cells.dtype == pl.Date else cells.dt.date())
        else:
            text = as_text(cells)
            parsed = Parsed(text.str.to_date("%Y-%m-%d", strict=False, cache=False))
            # Polars takes 01-02-03 for the year 1.
            again = (parsed.values < date(1000, 1, 1)).fill_null(text.is_not_null())
            if again.any():
                indexes = where(again)
                born = (parsed.values.clear(len(text)) if births is None else births).gather(indexes)
                second = self._read_again(cells.name, _without_time(text.gather(indexes)), born)
                parsed = mended(parsed.values, indexes, second["value"], second["reason"])
        if placeholders := _as_dates(self.layout.empty_dates):
            empty = parsed.values.is_in(placeholders).fill_null(False)
            return parsed._replace(values=parsed.values.clone().scatter(where(empty), None))
        return parsed


def _zeros(*texts: str) -> bool:
    return all(re.fullmatch(r"0[-/.0]*", text) for text in texts)


def _as_dates(texts: Iterable[str]) -> list[date]:
    found = []
    for text in texts:
        with contextlib.suppress(ValueError):
            found.append(date.fromisoformat(text))
    return found
