"""What the bare numbers in a file's date columns are: days from some year, or digits that lost a leading zero.

They are Excel's days unless the layout or the whole file shows otherwise. docs/reference/dates.md has the rules.
"""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.layout import DIGITS, Layout
from seriatim.inforce.parsing.common import tidy
from seriatim.remarks import RunWarning

EPOCHS = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1), 1960: date(1960, 1, 1), 1970: date(1970, 1, 1)}
SERIALS = range(3000, 99_999)  # a smaller number is more likely an age or a year, and the next a placeholder
OTHER_SYSTEMS = {1960: "sas", 1970: "unix"}
_ENDS = ("end_date", "death_benefit_end", "step_date", "lump_sum_date")
_ORDERS = ("mdy", "dmy", "ymd")


class Reading(NamedTuple):
    """`system` is the year from which the numbers count days, or None if they are the digits of a date."""

    system: int | None
    warnings: tuple[RunWarning, ...] = ()


def as_digits(number: int, order: str) -> date | None:
    """Six digits with their leading zeros put back. The century is a stand-in."""
    digits = f"{number:06}"
    if number > 0 and len(digits) == 6:
        year, month, day = (int(digits[2 * order.index(letter) :][:2]) for letter in "ymd")
        with contextlib.suppress(ValueError):
            return date(2000 + year, month, day)
    return None


@dataclass
class _Column:
    """Counts of one date column's cells. They add up, so the way that a file is cut can't change them."""

    filled: int = 0
    numbers: Counter[int] = field(default_factory=Counter)  # in the order of the file
    absurd: Counter[int] = field(default_factory=Counter)  # the numbers that make no sense as Excel's days
    over_100: int = 0
    over_105: int = 0
    sensible: Counter[int] = field(default_factory=Counter)  # cells, by system
    typical: Counter[int] = field(default_factory=Counter)


def _counted(numbers: pl.Series) -> dict[int, int]:
    numbers = numbers.drop_nulls()
    return dict(zip(numbers.unique(maintain_order=True), numbers.unique_counts(), strict=True))


def _numbers(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_temporal():
        return pl.Series(dtype=pl.Int32).extend_constant(None, len(cells))
    if not cells.dtype.is_numeric():
        cells = tidy(cells).str.replace(",", ".", literal=True)
    numbers = cells.cast(pl.Float64, strict=False).floor().cast(pl.Int32, strict=False)
    return numbers.set((~numbers.is_between(-99_999, 999_999)).fill_null(False), None)


def _years(numbers: pl.Series, system: int) -> pl.Series:
    return (numbers + (EPOCHS[system] - EPOCHS[1970]).days).cast(pl.Date).dt.year()


def _written_years(cells: pl.Series) -> pl.Series:
    if cells.dtype in (pl.Date, pl.Datetime):
        return cells.dt.year()
    return tidy(cells).str.extract(r"(?:^|\D|^\d{3,4})((?:19|20)\d\d)(?:\D|$|\d{4}$)").cast(pl.Int32)


class Evidence:
    """The bare numbers of a whole file, and the lives that they would describe under each system."""

    def __init__(self, file: str, layout: Layout, excel: int, today: date) -> None:
        self._file, self._layout, self._excel, self._now = file, layout, excel, today.year
        self._columns: dict[str, _Column] = {}
        self._six_digits: Counter[int] = Counter()
        self._placeholders = [int(text) for text in layout.empty_dates if re.fullmatch(r"-?[0-9]{1,6}", text)]

    def add(self, piece: Mapping[str, pl.Series]) -> None:
        days = {name: self._days(name, cells) for name, cells in piece.items()}
        births = days.get("birth_date", next(each.clear(len(each)) for each in days.values()))
        unknown = "birth_date" not in piece or births.null_count() == 0
        written = pl.lit(None) if unknown else pl.lit(_written_years(piece["birth_date"]))
        for name, numbers in days.items():
            if numbers.null_count() == len(numbers):
                continue
            column = self._columns[name]
            column.numbers.update(_counted(numbers))
            for system in self._excel, *OTHER_SYSTEMS:
                born = pl.coalesce(pl.lit(_years(births, system)), written, self._now - 70)
                cells = pl.DataFrame({"number": numbers, "year": _years(numbers, system)}).with_columns(born=born)
                absurd, typical = self._tests(name, system)
                cells = cells.drop_nulls("number").with_columns(absurd=absurd, typical=typical & ~absurd)
                column.sensible[system] += cells.height - int(cells["absurd"].sum())
                column.typical[system] += int(cells["typical"].sum())
                if system == self._excel:
                    column.absurd.update(_counted(cells["number"].filter(cells["absurd"])))
                    if name.endswith("birth_date"):
                        years = cells.filter(pl.col("number") >= SERIALS.start)["year"]
                        column.over_100 += int((years < self._now - 100).sum())
                        column.over_105 += int((years < self._now - 105).sum())

    def _days(self, name: str, cells: pl.Series) -> pl.Series:
        """The numbers that may be days. Those that may as well be ages or years are no evidence of anything."""
        numbers = _numbers(cells)
        column = self._columns.setdefault(name, _Column())
        column.filled += (tidy(cells) if cells.dtype == pl.String else cells).count()
        listed = numbers.is_in(self._placeholders)
        six = numbers >= 100_000
        if cells.dtype == pl.String:
            six |= cells.str.contains(r"^\W*0\d{5}\b")
        self._six_digits.update(_counted(numbers.filter(six & ~listed)))
        other = six | listed | numbers.is_between(0, 120) | numbers.is_between(1800, 2299) | (numbers.abs() == 99_999)
        return numbers.set(other.fill_null(False), None)

    def _tests(self, name: str, system: int) -> tuple[pl.Expr, pl.Expr]:
        """Whether a cell's year is absurd for its column, and whether it is what a block would mostly hold."""
        ago, age = self._now - pl.col("year"), pl.col("year") - pl.col("born")
        if name.endswith("birth_date"):
            absurd, typical = (ago < 0) | (ago > 110), ago.is_between(20, 100)
        else:
            # A child may draw a pension, but is seldom still drawing it in middle age.
            absurd = (age < 0) | (age > 130) | ((age < 18) & (self._now - pl.col("born") >= 40))
            absurd, typical = absurd | (ago > 25) if name in _ENDS else absurd, age <= 95
        return absurd | (pl.col("number") < SERIALS[0]) if system == self._excel else absurd, typical

    def _is_unbelievable(self, name: str, column: _Column) -> bool:
        """One odd record among others never decides, nor does one placeholder, however often it is used."""
        absurd, filled = column.absurd.total(), column.filled
        if absurd == filled and name != "joint_birth_date":
            return True
        if not name.endswith("birth_date"):
            return len(column.absurd) > 1 and absurd > filled / 2
        too_old = (
            (column.over_105 >= 2 and column.over_105 > filled / 4)
            or (column.over_100 >= 3 and column.over_100 > filled / 2)
            or (column.over_100 >= 10 and column.over_100 > filled / 4)
        )
        return (len(column.absurd) > 1 and absurd > filled / 10) or (too_old and len(column.numbers) > 1)

    def _fits(self, counts: Iterable[int], share: float) -> bool:
        """Whether each column's count is at least this share of its numbers."""
        columns = self._columns.values()
        return all(count >= share * column.numbers.total() for count, column in zip(counts, columns, strict=True))

    def _share_as_digits(self, numbers: Counter[int], order: str) -> float:
        short = order == "ymd"  # only a date that starts with its year can lose more than one zero
        dates = (n for number, n in numbers.items() if (short or number >= 10_000) and as_digits(number, order))
        return sum(dates) / max(numbers.total(), 1)

    def _choices(self, name: str, number: int, orders: Iterable[str]) -> str:
        systems = {self._excel: "excel"} | OTHER_SYSTEMS
        choices = [
            f'date_system = "{word}" if it is {EPOCHS[system] + timedelta(number)}'
            for system, word in systems.items()
            if system != self._excel or number in SERIALS
        ]
        for order in orders:
            if day := as_digits(number, order):
                written = f"{day.day} {day:%B} '{day:%y}"
                choices.append(f'date_system = "{DIGITS}" and date_order = "{order}" if it is {written}')
        return (
            f"Its {name} has {number}, for one. Look that record up, and under [layout] in the job set "
            f"{', or '.join(choices)}."
        )

    def _doubt(self, system: int | None, doubt: str, name: str, orders: Iterable[str]) -> Reading:
        choices = self._choices(name, next(iter(self._columns[name].numbers)), orders)
        text = f"{self._file} has bare numbers for dates. They were read as {doubt}. {choices}"
        return Reading(system, (RunWarning("date_system_unproved", text),))

    def _stop(self, problem: str, name: str, orders: Iterable[str]) -> InputError:
        column = self._columns[name]
        # The example is one that every system can read, if there is one.
        examples = (each for each in (*column.absurd, *sorted(column.numbers)) if each in SERIALS)
        number = next(examples, min(column.numbers))
        choices = self._choices(name, number, orders)
        return InputError(f"{self._file} has bare numbers for dates, and {problem}. {choices}")

    def reading(self, order_has_other_use: Callable[[], bool]) -> Reading:
        """`order_has_other_use` says that the file has written dates that the layout's date_order may be meant for."""
        stated = self._layout.date_order
        orders = [stated] if stated else _ORDERS
        six = {order for order in orders if any(as_digits(number, order) for number in self._six_digits)}
        if stated and six:
            return Reading(None)
        numbered = [name for name, column in self._columns.items() if column.numbers]
        if self._layout.date_system or not numbered:
            return Reading(self._excel)
        numbers = sum((column.numbers for column in self._columns.values()), Counter[int]())
        shares = {order: self._share_as_digits(numbers, order) for order in orders}
        as_dates = [order for order in orders if shares[order] >= 0.9]
        if stated and shares[stated] == 1:
            if order_has_other_use():
                raise self._stop("each may be a count of days, or digits that lost a zero", numbered[0], orders)
            return self._doubt(None, "digits in the layout's date_order, but may count days", numbered[0], orders)
        if six.intersection(as_dates):
            raise self._stop("those of six digits suggest that the others lost a zero", numbered[0], as_dates)
        return self._by_the_lives(numbered, numbers, as_dates)

    def _by_the_lives(self, numbered: list[str], numbers: Counter[int], orders: list[str]) -> Reading:
        """`orders` are those in which nearly all the numbers are the digits of a date."""
        columns = self._columns.values()
        sensible = any(self._fits((c.sensible[system] for c in columns), 0.75) for system in OTHER_SYSTEMS)
        for name in numbered:
            if (sensible or orders) and self._is_unbelievable(name, self._columns[name]):
                raise self._stop("as Excel's days they give ages or dates that can't be believed", name, orders)
        if not any(number in SERIALS for number in numbers):
            return Reading(self._excel)  # every one is a reject
        if any(self._fits((c.typical[system] for c in columns), 0.9) for system in OTHER_SYSTEMS):
            doubt = "Excel's days, but are as believable as SAS or Unix days"
            return self._doubt(self._excel, doubt, numbered[0], orders)
        firsts = [o for o in orders if all((day := as_digits(n, o)) and day.day == 1 for n in numbers)]
        on_firsts = all((EPOCHS[self._excel] + timedelta(number)).day == 1 for number in numbers)
        if orders and (self._layout.date_order or (firsts and not on_firsts and len(numbers) > 1)):
            return self._doubt(self._excel, "Excel's days, but may be digits that lost a zero", numbered[0], orders)
        return Reading(self._excel)
