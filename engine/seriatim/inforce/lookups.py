"""A lookup's conditions, read as the columns that they are about would be, and its gaps and overlaps."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.files.conditions import NO_VALUE, Conditions, Ranges
from seriatim.files.formulas import DATE, NUMBER, TEXT
from seriatim.files.lookup import Lookup
from seriatim.files.sheets import clean, is_empty, is_rate
from seriatim.inforce.columns import Column
from seriatim.inforce.computing import amount_or_percentage
from seriatim.inforce.layout import Layout, code_key
from seriatim.inforce.parsing.codes import distinct_cells, parse_code
from seriatim.inforce.parsing.common import Parsed, as_text, where
from seriatim.inforce.parsing.dates import DateReader, date_orders
from seriatim.inforce.parsing.numbers import decimal_marks
from seriatim.kernel.calendar import YEARS
from seriatim.remarks import RunWarning

CODE, COMPLETED = "code", "completed"
"""Two more kinds: one of our codes, and years, of which equality counts only those completed."""
_MOST_LISTED = 10
_EPOCH = date(1970, 1, 1)
_END_OF_CALENDAR = (date(YEARS.stop, 1, 1) - _EPOCH).days
_DATE = re.compile(r"\d{4}-\d\d-\d\d( 00:00:00)?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_Floats = NDArray[np.float64]


def comparable(numbers: NDArray[Any]) -> _Floats:
    """Twelve times 833.33 must be 9,999.96."""
    return np.asarray(np.round(numbers.astype(np.float64, copy=False), 8), np.float64)


@dataclass(frozen=True)
class Subject:
    """What some conditions are about. `headers` are the lookup's, by "from", "before", or "" for equality.

    `column` is absent if it is one of the file's own. `codes` numbers each text that a condition names.
    """

    name: str
    kind: str
    headers: Mapping[str, str]
    column: Column | None = None
    codes: Mapping[str, int] = field(default_factory=dict)
    spellings: Mapping[str, int] = field(default_factory=dict)  # the same, as written, which is quicker to find

    def numbered(self, cells: pl.Series) -> NDArray[np.int32]:
        """Records' text as the conditions take it."""
        exact = as_text(cells).cast(pl.Enum(list(self.spellings)), strict=False).to_physical().cast(pl.Int32)
        numbers = np.array([*self.spellings.values(), NO_VALUE], np.int32).take(exact.fill_null(-1).to_numpy())
        if (others := where(exact.is_null() & cells.is_not_null())).size:
            distinct, places = distinct_cells(cells.gather(others), self.codes)
            found = [self.codes.get(code_key(clean(cell)), -1) if cell else NO_VALUE for cell in distinct]
            numbers[others] = np.array(found).take(places)
        return numbers


def kind_by_cells(lookup: Lookup, headers: Mapping[str, str]) -> str:
    """For a column that is not ours. Whole numbers that need only be equal are codes, which may be of any length."""
    cells = {cell for header in headers.values() for cell in lookup.cells[header] if not is_empty(cell)}
    numbers = [is_rate(cell.strip("$€£¥ ")) for cell in cells]
    if set(headers) != {""}:
        return NUMBER if any(numbers) or not cells else DATE
    if cells and all(map(_DATE.fullmatch, cells)):
        return DATE
    return NUMBER if all(numbers) and any(re.search("[.,%]", cell) for cell in cells) else TEXT


class _Habits:
    """The lookup's own, since it may come from another system than the records."""

    def __init__(self, lookup: Lookup, subjects: Sequence[Subject]) -> None:
        self._lookup, self._subjects = lookup, subjects

    def _cells(self, *kinds: str) -> list[str]:
        headers = (header for each in self._subjects if each.kind in kinds for header in each.headers.values())
        return [cell for header in headers for cell in self._lookup.cells[header]]

    def date_order(self, example: str) -> str:
        orders = date_orders(pl.Series(self._cells(DATE))).keys() - {"any"}
        if len(orders) != 1:
            raise InputError(
                f"{self._lookup.where} has the date {example!r}, which can be read in two ways. Write its dates as "
                'year-month-day, or add date_order = "mdy" (month first) or "dmy" (day first) beside `lookup`.'
            )
        return orders.pop()

    def day_numbers(self, today: date) -> NoReturn:
        raise InputError(f"{self._lookup.where} has a bare number for a date. Write it as in 2026-01-01.")

    def decimal(self, example: str) -> str:
        marks = decimal_marks(pl.Series([*self._lookup.rate_cells, *self._cells(NUMBER, COMPLETED)]))
        is_sheets_text = self._lookup.sheet and re.search(r",|0$", example)  # its numbers prove nothing about that
        if len(marks) != 1 or is_sheets_text:
            raise InputError(
                f"{self._lookup.where} has {example!r}, whose mark may be for decimals or for thousands. "
                "Write it with no separator of thousands, or with another count of decimals."
            )
        return next(iter(marks))


def _read(lookup: Lookup, subject: Subject, header: str, habits: _Habits, date_order: str | None) -> _Floats:
    """One column of conditions, with NaN for none."""
    written, column = lookup.cells[header], subject.column

    def refuse(rows: Any, problem: str) -> None:
        for row in rows:
            raise InputError(f"{lookup.at(row)} has {written[row][:40]!r} under {header!r}, which {problem}.")

    if subject.kind == TEXT:
        return np.array([subject.codes[code_key(cell)] if cell else np.nan for cell in written])
    cells = pl.Series(subject.name, [None if is_empty(cell) else cell for cell in written], pl.String)
    if subject.kind == CODE:
        values, problems = parse_code(cells, list(subject.codes))
        parsed, problem = Parsed(values.replace(-1, None), problems), f"is not one of {', '.join(subject.codes)}"
    elif subject.kind == DATE:
        problem = "is not a date with a year of four digits. Write it as in 2026-01-01"
        refuse((~cells.str.contains(r"\d{4}") | cells.str.contains(r"^\d{1,7}$")).arg_true(), problem)
        parsed = DateReader(Layout(date_order=date_order), habits, lookup.where, _EPOCH).parse(cells, None)
    else:
        parsed, problem = amount_or_percentage(cells, habits.decimal), "is not a number"
    refuse((row for rows, _ in parsed.problems for row in rows), f"{problem}, or leave it empty for no condition")
    numbers = comparable(parsed.values.to_physical().cast(pl.Float64).to_numpy())
    if column and column.kind == "rate":
        refuse(np.flatnonzero(np.abs(numbers) >= column.high + 1), "is too large. Write 50% as 0.5 or with its sign")
    if subject.kind == COMPLETED and header == subject.headers.get(""):
        refuse(np.flatnonzero(numbers % 1 > 0), f"is not whole. Use {subject.name}_from and {subject.name}_before")
    return numbers


def _ranges(lookup: Lookup, subject: Subject, habits: _Habits, date_order: str | None) -> Ranges:
    bounded = set(subject.headers) != {""}
    if bounded and subject.kind in (TEXT, CODE):
        raise InputError(
            f"{lookup.where} has bounds on {subject.name}, which is neither a number nor a date. "
            f"Head the column {subject.name}, and give each value a row."
        )
    none = np.full(len(lookup.rates), np.nan)
    equal, low, high = (
        _read(lookup, subject, subject.headers[side], habits, date_order) if side in subject.headers else none
        for side in ("", "from", "before")
    )
    after_equal = np.nextafter(equal, np.inf) if subject.kind == NUMBER else equal + 1
    low, high = np.fmax(low, equal), np.fmin(high, after_equal)
    for row in np.flatnonzero(low >= high).tolist():
        raise InputError(
            f"{lookup.at(row)} has conditions on {subject.name} that nothing can meet. A value must be at least its "
            "`_from`, and less than its `_before`."
        )
    if subject.kind == DATE:  # 9999-12-31 would slow the search
        high = np.where(low >= _END_OF_CALENDAR, high, np.minimum(high, _END_OF_CALENDAR))
    return Ranges(low, high, banded=bounded or subject.kind == COMPLETED)


def _with_codes(lookup: Lookup, subject: Subject) -> Subject:
    if subject.kind != TEXT:
        return subject
    written = {cell: code_key(cell) for each in subject.headers.values() for cell in lookup.cells[each] if cell}
    codes = {key: at for at, key in enumerate(dict.fromkeys(written.values()))}
    return replace(subject, codes=codes, spellings={cell: codes[key] for cell, key in written.items()})


class Matcher:
    """A lookup that is ready for records."""

    def __init__(self, lookup: Lookup, subjects: Sequence[Subject], date_order: str | None = None) -> None:
        self.lookup, self.rates = lookup, np.array(lookup.rates)
        self.subjects = {subject.name: _with_codes(lookup, subject) for subject in subjects}
        habits = _Habits(lookup, subjects)
        ranges = {name: _ranges(lookup, subject, habits, date_order) for name, subject in self.subjects.items()}
        self.conditions = Conditions(ranges, len(lookup.rates), lookup.where)

    def _bound(self, name: str, value: float) -> str:
        return str(_EPOCH + timedelta(value)) if self.subjects[name].kind == DATE else f"{value:,.15g}"

    def warnings(self) -> Iterator[RunWarning]:
        lookup, ranges = self.lookup, self.conditions.ranges
        if overlaps := self.conditions.overlaps():
            listed = [lookup.lines_of(*rows) for rows in overlaps[:_MOST_LISTED]]
            yield RunWarning(
                "lookup_overlap",
                f"{lookup.where} has rows that overlap: {_listed(listed, len(overlaps))}. A record that matches more "
                "than one is rejected. An empty cell is no condition, so such a row is not a default for the rest.",
            )
        if gaps := self.conditions.gaps():
            listed = [
                f"{name} from {self._bound(name, ranges[name].high[before])} and before "
                f"{self._bound(name, ranges[name].low[after])}, between {lookup.lines_of(before, after)}"
                for name, before, after in gaps[:_MOST_LISTED]
            ]
            yield RunWarning(
                "lookup_gap",
                f"{lookup.where} has no row for {_listed(listed, len(gaps))}. A record that falls there is rejected. "
                "Each band's `_before` should be the next one's `_from`.",
            )


def _listed(some: Sequence[str], count: int) -> str:
    return "; ".join([*some, *[f"and {count - len(some):,} more"] * (count > len(some))])
