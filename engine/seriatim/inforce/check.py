"""From a piece's raw cells to the kernel's arrays, with a fault noted for each record that can't be used."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.files.lookup import RateSource
from seriatim.inforce.ages import AGES, BIRTHS, birth_days, real_days
from seriatim.inforce.columns import COLUMNS, EVERY_COLUMN, WITH_MEMBERS, Column
from seriatim.inforce.computing import Computing, Problem
from seriatim.inforce.extract import Extract
from seriatim.inforce.forms import apply_forms
from seriatim.inforce.layout import Layout
from seriatim.inforce.named_values import NamedValues
from seriatim.inforce.naming import Named
from seriatim.inforce.parsing.buffers import numbers_of
from seriatim.inforce.parsing.codes import parse_code, translate
from seriatim.inforce.parsing.common import Parsed, as_text, trimmed, where
from seriatim.inforce.parsing.dates import DateReader
from seriatim.inforce.parsing.habits import Habits, NeedsOneFileError, NoHabits
from seriatim.inforce.parsing.numbers import looks_like_fraction, parse_number
from seriatim.inforce.portions import Portions
from seriatim.inforce.source import Indexes, Raw
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import NEVER, YEARS
from seriatim.kernel.faults import FAULTS, NO_INTEREST
from seriatim.kernel.records import FaultCodes, Records
from seriatim.remarks import Remark, RunWarning

Arrays = dict[str, NDArray[Any]]
_Remarks = dict[int, list[Remark]]
_EPOCH = date(1970, 1, 1)
STATED_BASIS = "stated basis"
"""Among a job's arrays if it has several bases: each record's own, or -1 where it takes a default."""
EXCLUDED = ("", "is excluded")
"""To the kernel, being excluded is one more fault. It comes before any other."""


@dataclass(frozen=True)
class Wanted:
    """What the job needs from every file. `kept` gives the type of each column that reaches the results."""

    valuation_date: date
    bases: Mapping[str, tuple[date, date] | None]  # the purchase dates that each serves
    kept: Mapping[str, pl.DataType]
    ages_at: int  # the tick at which a file's ages are exact
    named: Named
    book: Book  # for its calendar and its retirement age
    has_plans: bool = False
    default_basis: int = -1  # if every other is only for a plan's use


class Faults:
    """Each record's first fault, as an index in `reasons`, which are (column, reason)."""

    def __init__(self, count: int, overlooked: Sequence[tuple[str, str]] = (), has_plans: bool = False) -> None:
        self.codes, self._overlooked, self._has_plans = np.zeros(count, np.int16), overlooked, has_plans
        self.waiting: list[Problem] = []  # until it is known who the members are
        self.reasons: list[tuple[str, str]] = list(FAULTS)
        self.cells: dict[tuple[str, str], pl.Series] = {}  # for the reasons that name a column which is not ours

    def add(self, indexes: Indexes, column: str, reason: str) -> None:
        if indexes.size and (column, reason) not in self._overlooked:
            if (column, reason) not in self.reasons:
                self.reasons.append((column, reason))
            self.codes[indexes[self.codes[indexes] == 0]] = self.reasons.index((column, reason))

    def unless_member(self, indexes: Indexes, column: str, reason: str, cells: pl.Series | None = None) -> None:
        """For a fault in what the member of a plan does not need."""
        problem = Problem(indexes, column, reason, cells)
        if self._has_plans:
            self.waiting.append(problem)
        else:
            self.note([problem])

    def note(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            self.add(problem.indexes, problem.column, problem.reason)
            if (cells := problem.cells) is not None:
                earlier = self.cells.get((problem.column, problem.reason))
                if earlier is not None:  # two lookups' files may have one name
                    cells = as_text(earlier).fill_null(as_text(cells))
                self.cells[problem.column, problem.reason] = cells


@dataclass(frozen=True)
class Amendments:
    """What other records settle about those at `indexes`. Among the `values`, NaN leaves a record's own."""

    indexes: Indexes
    values: Arrays
    faults: Sequence[tuple[Indexes, str, str]]

    def apply(self, parsed: dict[str, pl.Series], arrays: Arrays, rows: int) -> None:
        for name, values in self.values.items():
            indexes, given = self.indexes[~np.isnan(values)], values[~np.isnan(values)]
            own = parsed.get(name, pl.Series(name, dtype=pl.Float64).clear(rows))
            parsed[name] = own.clone().scatter(indexes, given)
            arrays[name] = arrays[name].copy() if name in arrays else np.zeros(rows)
            arrays[name][indexes] = given


@dataclass(frozen=True)
class Checked:
    records: Records
    faults: Faults
    kept: Mapping[str, pl.Series]
    parsed: Mapping[str, pl.Series]
    cells: Mapping[str, pl.Series]
    portions: Portions
    remarks: Mapping[int, Sequence[Remark]]  # on these cells, by file; the same from several pieces is given once
    excluded: Indexes
    sources: Sequence[RateSource | None]  # of the rates of the job's bases
    named_values: NamedValues

    def with_rates(self, sources: Sequence[RateSource | None]) -> tuple[Records, FaultCodes]:
        """The records and their faults on other bases, given the `interest.source` of each. Any reject stays one."""
        if list(sources) == list(self.sources):
            return self.records, self.faults.codes
        rates, problems = self.named_values.interest(sources)
        codes = self.faults.codes.copy()
        for problem in problems:
            codes[problem.indexes[codes[problem.indexes] == 0]] = NO_INTEREST
        return self.records._replace(interest=rates), codes


def _days(day: date) -> int:
    return (day - _EPOCH).days


def _parse(
    cells: pl.Series, births: pl.Series | None, layout: Layout, habits: Habits | NoHabits, file: str, wanted: Wanted
) -> tuple[Parsed, list[RunWarning]]:
    column, unlisted = (
        (COLUMNS | WITH_MEMBERS if wanted.has_plans else COLUMNS)[cells.name],
        list[tuple[Indexes, str]](),
    )
    dates = DateReader(layout, habits, file, wanted.valuation_date)
    if column.name in layout.codes:
        cells, found = translate(cells, layout.codes[column.name])
        unlisted += found
    if column.kind == "date":
        values, problems = dates.parse(cells, births)
    elif column.kind == "code":
        values, problems = parse_code(cells, column.codes or list(wanted.bases))
    else:
        values, problems = parse_number(cells, column, layout.units.get(column.name, 1), habits.decimal)
        unlisted += looks_like_fraction(values, column, layout.units.get(column.name, 1))
    return Parsed(values, [*unlisted, *problems]), dates.warnings


def _parse_portions(
    cells: pl.Series, births: pl.Series | None, portions: Portions, wanted: Wanted, remarks: _Remarks
) -> Parsed:
    """A column of several files is read at once, unless a cell needs its own file's habits, or earns it a warning."""
    layout = portions.layout
    if len(portions) > 1:
        with contextlib.suppress(NeedsOneFileError):
            together, warnings = _parse(cells, births, layout, NoHabits(layout), "", wanted)
            if not warnings:
                return together
    values, problems = [], []
    for portion in portions:
        extract, born = portion.extract, None if births is None else portion.of(births)
        habits = extract.habits_at(extract.positions.get(cells.name, 0))
        own, warnings = _parse(portion.of(cells), born, layout, habits, extract.source.name, wanted)
        values.append(own.values)
        problems += [(indexes + portion.span.start, reason) for indexes, reason in own.problems]
        remarks[portion.file] += warnings
    return Parsed(pl.concat(values, rechunk=len(values) > 1), problems)


def _limits(column: Column) -> tuple[float, float, str]:
    if column.kind == "date":
        first, last = YEARS[0], YEARS[-1]
        advice = " (if it stands for none, list it in the layout's empty_dates)"
        return _days(date(first, 1, 1)), _days(date(last, 12, 31)), f"is outside the years {first} to {last}{advice}"
    advice = " (write 3% as 0.03 or 3%, or set the layout's units to percent)" if column.kind == "rate" else ""
    return column.low, column.high, f"is outside the range {column.low:,.15g} to {column.high:,.15g}{advice}"


def _array(values: pl.Series, column: Column, faults: Faults) -> NDArray[Any]:
    """The column as the kernel takes it. A value that is out of range is noted, and becomes empty."""
    array = numbers_of(values, column.empty)
    if column.kind != "code":
        low, high, reason = _limits(column)
        if not column.codes and array.size and array.min() >= low and array.max() <= high:
            return np.ascontiguousarray(array, column.dtype)
        # Comparisons with NaN are false, so it is never within range.
        if column.codes:
            within = np.logical_or.reduce([array == code for code in column.codes])
            reason = f"is not one of {', '.join(map(str, column.codes))}"
        else:
            within = (array >= low) & (array <= high)
        empties_outside = 0 if low <= column.empty <= high else values.null_count()
        if np.count_nonzero(within) + empties_outside < len(array):
            faults.add(np.flatnonzero(~within & values.is_not_null().to_numpy()), column.name, reason)
            array = np.where(within, array, column.empty)
    return np.ascontiguousarray(array, column.dtype)


def _yearly_benefit(parsed: Mapping[str, pl.Series], arrays: Arrays, faults: Faults) -> NDArray[Any]:
    given = [name for name in ("benefit", "monthly_benefit") if name in parsed]
    if not given:
        faults.unless_member(np.arange(len(faults.codes)), "benefit", "is not among the columns, and no plan serves it")
        return np.zeros(len(faults.codes))
    if all(parsed[name].has_nulls() for name in given):
        empty = where(pl.select(pl.all_horizontal(parsed[n].is_null() for n in given)).to_series())
        faults.unless_member(empty, given[0], "is empty")
    if given == ["benefit"]:
        return arrays["benefit"]
    if given == ["monthly_benefit"]:
        return arrays["monthly_benefit"] * 12
    # Either may have been rounded to the cent from the other.
    apart = (parsed["benefit"] - parsed["monthly_benefit"] * 12).abs() > 0.0601
    faults.add(where(apart), "benefit", "is not 12 times monthly_benefit")
    return np.where(parsed["benefit"].is_null().to_numpy(), arrays["monthly_benefit"] * 12, arrays["benefit"])


def _bases(arrays: Arrays, wanted: Wanted, faults: Faults) -> NDArray[np.int32]:
    """The basis that each record names, or else the one for its purchase date, or else the only one."""
    lone, by_date = len(wanted.bases) == 1, any(wanted.bases.values()) and "purchase_date" in arrays
    if lone and not by_date:
        return np.zeros(0, np.int32)
    bases = arrays["basis"] if "basis" in arrays else np.full(len(faults.codes), -1, np.int32)
    if by_date:
        days = arrays["purchase_date"]
        spans = sorted((_days(s[0]), _days(s[1]), at) for at, s in enumerate(wanted.bases.values()) if s)
        starts, ends, serving = np.array(spans, np.int32).T
        span = np.searchsorted(starts, days, side="right") - 1
        dated = (bases < 0) & (days != NEVER)
        faults.add(
            np.flatnonzero(dated & ((span < 0) | (days >= ends[span]))),
            "purchase_date",
            "is not between any basis's purchased_from and purchased_before",
        )
        bases = np.where(dated, serving[span], bases)
    if not lone and wanted.default_basis < 0:
        reason = "is empty, and no purchase_date chooses among the bases"
        faults.unless_member(np.flatnonzero(bases < 0), "basis", reason)
    arrays[STATED_BASIS] = bases
    return np.where(bases < 0, np.int32(max(wanted.default_basis, 0)), bases)


def _kept(cells: pl.Series, dtype: pl.DataType) -> pl.Series:
    if cells.name in COLUMNS and COLUMNS[cells.name].kind == "code":
        return pl.Series(cells.name, [*(COLUMNS | WITH_MEMBERS)[cells.name].codes, None]).gather(cells)
    return trimmed(cells) if dtype == pl.String else cells.cast(dtype)


def _rounded_labels(portions: Portions, kept: Iterable[str]) -> Iterator[tuple[int, RunWarning]]:
    for name in kept:
        cells = portions.cells.get(name)
        if cells is not None and name in ("certificate", "contract") and cells.dtype.is_float():
            rounded = cells.fill_nan(None).abs() > (2**53 if cells.dtype == pl.Float64 else 2**24)
            for portion in portions:
                text = (
                    f"{portion.extract.source.name} holds {name} as floating-point numbers too long for their last "
                    "digits to be kept, so different ones may have become the same. Export the column as text or as "
                    "integers."
                )
                if portion.of(rounded).any():
                    yield portion.file, RunWarning("identifiers_rounded", text)


def _first_faults(
    portions: Portions, wanted: Wanted, faults: Faults, remarks: _Remarks
) -> tuple[dict[str, pl.Series], Indexes]:
    """Note what is excluded, malformed or can't be computed. Returns the computed columns, and who is excluded."""
    computing = Computing(portions, wanted.valuation_date, remarks)
    excluded = computing.excluded() if portions.layout.exclude else np.zeros(0, np.int64)
    faults.add(excluded, *EXCLUDED)
    for name, rows in portions.malformed():
        faults.add(rows.indexes, name, rows.reason)
    cells, problems = computing.cells()
    faults.note(problems)
    return cells, excluded


def _births(ages: pl.Series, now: int, faults: Faults) -> NDArray[np.int32]:
    """From here on, the kernel's faults blame the age and not a birth date."""
    years = _array(ages, AGES[ages.name], faults)
    days, birth = birth_days(years, now), BIRTHS[ages.name]
    faults.add(np.flatnonzero((years >= 0) & (days == NEVER)), ages.name, f"gives a birth before {YEARS[0]}")
    for at, (column, reason) in enumerate(FAULTS):
        if column == birth:
            faults.reasons[at] = ages.name, reason.replace("gives an age", "is one").replace("the date", "it")
    return days


def check(
    portions: Portions, wanted: Wanted, amendments: Amendments | None = None, overlooked: Sequence[tuple[str, str]] = ()
) -> Checked:
    faults = Faults(portions.rows, overlooked, wanted.has_plans)
    remarks: _Remarks = {portion.file: [] for portion in portions}
    computed, excluded = _first_faults(portions, wanted, faults, remarks)
    cells = portions.cells | computed
    parsed: dict[str, pl.Series] = {}
    arrays: Arrays = {}
    for name, birth in BIRTHS.items():
        if name in computed:
            arrays[birth] = _births(computed[name], wanted.ages_at, faults)
            parsed[birth] = pl.Series(birth, real_days(arrays[birth])).replace(NEVER, None).cast(pl.Date)
    for name, column in COLUMNS.items():
        if name in cells and column.kind != "text":
            values, problems = _parse_portions(cells[name], parsed.get("birth_date"), portions, wanted, remarks)
            for indexes, reason in problems:
                faults.add(indexes, name, reason)
            parsed[name], arrays[name] = values.alias(name), _array(values, column, faults)
    if amendments:
        amendments.apply(parsed, arrays, portions.rows)
    if "form" in cells:
        for indexes, reason in apply_forms(cells["form"], portions.layout.forms, parsed, arrays):
            faults.unless_member(indexes, "form", reason)
    kept = {name: _kept(parsed[name] if name in parsed else cells[name], kind) for name, kind in wanted.kept.items()}
    faults.add(where(kept["certificate"].is_null()), "certificate", "is empty")
    for name in "sex", "birth_date":
        empty = np.flatnonzero(arrays[name] == COLUMNS[name].empty)
        empty = empty[arrays["certain_only"][empty] < 1] if "certain_only" in arrays else empty
        faults.add(empty, name if name in cells else "age", "is empty")
    arrays["benefit"] = _yearly_benefit(parsed, arrays, faults)
    arrays["basis"] = _bases(arrays, wanted, faults)
    for fault in amendments.faults if amendments else ():
        faults.add(*fault)
    # Its own, so that a cell which only a lookup reads is no fault in a record on another basis.
    computing = Computing(portions, wanted.valuation_date, remarks)
    named = NamedValues(wanted.named, wanted.book, portions, cells, arrays, computing)
    found = {key: named.column(key, name) for key, name in wanted.named.shares.items()}
    for key, (array, unusable) in (found | {"interest": named.interest(wanted.named.sources)}).items():
        arrays[key] = array
        for each in unusable if key == "interest" else ():
            faults.unless_member(each.indexes, each.column, each.reason, each.cells)
        faults.note(() if key == "interest" else unusable)
    records = Records(*(arrays.get(name, np.zeros(0, EVERY_COLUMN[name].dtype)) for name in Records._fields))
    for file, warning in _rounded_labels(portions, kept):
        remarks[file].append(warning)
    return Checked(records, faults, kept, parsed, cells, portions, remarks, excluded, wanted.named.sources, named)


def stated_benefit(raw: Raw, extract: Extract) -> float | None:
    """The yearly benefit in the file's own row of totals, if this piece ends with one."""
    for name, times in ("benefit", 1), ("monthly_benefit", 12):
        if cell := raw.totals.get(extract.positions.get(name, -1)):
            unit = extract.layout.units.get(name, 1)
            total = parse_number(pl.Series([cell]), COLUMNS[name], unit, extract.habits.decimal).values.item()
            return total and float(total * times)
    return None
