"""Each record's weight, ceded share and rate of interest, from the columns and lookups that the job names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.files.conditions import NO_ROW, NO_VALUE
from seriatim.files.formulas import DATE, NUMBER, TEXT, Operand
from seriatim.files.lookup import RateSource
from seriatim.files.settings import LARGEST_BARE_RATE
from seriatim.inforce.ages import real_days
from seriatim.inforce.columns import COLUMNS, JOB_COLUMNS, MEMBER_COLUMNS
from seriatim.inforce.computing import Computing, Problem
from seriatim.inforce.lookups import CODE, Matcher, Subject, comparable
from seriatim.inforce.naming import SINCE_PURCHASE, Named, by_formula
from seriatim.inforce.parsing.buffers import numbers_of
from seriatim.inforce.parsing.common import Parsed, as_text, where
from seriatim.inforce.parsing.numbers import looks_like_fraction, parse_number
from seriatim.inforce.portions import Portions
from seriatim.inforce.source import Indexes
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import FIRST_DAY, MONTH, NEVER, YEAR
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.records import DECEASED_BEFORE_START, DEFERRED

Found = tuple[Floats, list[Problem]]
_AS_PERCENT = " (write 3% as 0.03 or 3%, or set the layout's units for {} to percent)"


class NamedValues:
    """For the records of one partition. `arrays` are our columns as read, before any rolling forward."""

    def __init__(
        self,
        named: Named,
        book: Book,
        portions: Portions,
        cells: Mapping[str, pl.Series],
        arrays: Mapping[str, NDArray[Any]],
        computing: Computing,
    ) -> None:
        self._named, self._portions, self._cells, self.arrays = named, portions, cells, arrays
        self._book, self.computing, self._rows = book, computing, portions.rows
        self._values: dict[tuple[str, str], NDArray[Any]] = {}

    def parsed(self, key: str, name: str) -> tuple[pl.Series, Parsed]:
        """The cells as the files have them, and as the numbers of one of JOB_COLUMNS or MEMBER_COLUMNS."""
        layout, operand = self._portions.layout, Operand(name, NUMBER)
        if formula := by_formula(name, layout):
            return self._cells[formula], Parsed(self._cells[formula].cast(pl.Float64))
        # A count of lives may run into thousands, as only money does among our own columns.
        column = replace(JOB_COLUMNS[key], kind="money") if key == "weight" else (JOB_COLUMNS | MEMBER_COLUMNS)[key]
        unit, values, problems = layout.units.get(key, 1), [], []
        for portion in self._portions:
            at = portion.extract.computed.positions[operand]
            own = parse_number(portion.at(at), column, unit, portion.extract.habits_at(at).decimal)
            doubts = looks_like_fraction(own.values, column, unit)
            values.append(own.values)
            problems += [(indexes + portion.span.start, reason) for indexes, reason in (*doubts, *own.problems)]
        return self._portions.operand(operand), Parsed(pl.concat(values, rechunk=len(values) > 1), problems)

    def column(self, key: str, name: str) -> Found:
        """The column `name`, as one of JOB_COLUMNS."""
        column, (cells, (values, unread)) = JOB_COLUMNS[key], self.parsed(key, name)
        array, problems = np.ascontiguousarray(numbers_of(values, column.empty)), list(unread)
        if key != "ceded" and values.has_nulls():
            problems.append((where(values.is_null()), f"is empty, and it gives the record's {key}"))
        low, high = column.low, LARGEST_BARE_RATE if key == "interest" else column.high
        if array.size and not low <= array.min() <= array.max() <= high:
            outside = np.flatnonzero(~((array >= low) & (array <= high)))
            if key == "interest":  # as for a basis's flat rate, a large one must be marked as a percentage
                signed = as_text(cells.gather(outside)).str.contains("%").fill_null(False).to_numpy()
                marked = signed | (self._portions.layout.units.get(key) == 0.01)
                outside = outside[~(marked & (array[outside] >= low) & (array[outside] <= column.high))]
            advice = _AS_PERCENT.format(key) if column.kind == "rate" else ""
            problems.append((outside, f"is outside the range {low:,.15g} to {high:,.15g}{advice}"))
            array = array.copy()
            array[outside] = column.empty
        return array, [Problem(indexes, name, reason, cells) for indexes, reason in problems if indexes.size]

    def interest(self, sources: Sequence[RateSource | None]) -> Found:
        """`sources` has one for each basis. A record has NaN if its basis has none, or if it has a problem."""
        rates, problems = np.full(self._rows if any(sources) else 0, np.nan), []
        for source in dict.fromkeys(filter(None, sources)):
            served = np.array([each == source for each in sources])
            chosen = None if served.all() else np.flatnonzero(served.take(self.arrays["basis"]))
            if source.column:
                found, own = self.column("interest", source.column)
                found = found if chosen is None else found[chosen]
            else:
                found, own = self._looked_up(self._named.matchers[source], chosen)
            if chosen is None:
                return found, own
            rates[chosen] = found
            problems += [replace(each, indexes=np.intersect1d(each.indexes, chosen)) for each in own]
        return rates, problems

    def _looked_up(self, matcher: Matcher, chosen: Indexes | None) -> Found:
        """The rates of the `chosen` records, or of all."""
        values = {name: self.value(subject) for name, subject in matcher.subjects.items()}
        values = values if chosen is None else {name: array.take(chosen) for name, array in values.items()}
        matches = matcher.conditions.match(values, self._rows if chosen is None else len(chosen))
        rates, problems = matcher.rates.take(matches, mode="clip"), list(self._unreadable(matcher))
        if matches.size and not 0 <= matches.min() <= matches.max() < len(matcher.rates):
            for how_many, wrong in ("no", matches == NO_ROW), ("more than one", matches >= len(matcher.rates)):
                rates[wrong], indexes = np.nan, np.flatnonzero(wrong) if chosen is None else chosen[wrong]
                if indexes.size:
                    words = self._in_words(matcher, indexes, matches[wrong])
                    reason = f"matches {how_many} row of {matcher.lookup.name}"
                    problems.append(
                        Problem(indexes, "interest", reason, words.clear(self._rows).scatter(indexes, words))
                    )
        return rates, problems

    def _unreadable(self, matcher: Matcher) -> Iterator[Problem]:
        for operand in (Operand(each.name, each.kind) for each in matcher.subjects.values() if each.column is None):
            for indexes, reason in self.computing.operand(operand).problems:
                yield Problem(indexes, operand.name, reason, self._portions.operand(operand))

    def why(self, source: RateSource, index: int) -> str:
        """Where one record's rate is from."""
        if source.column:
            return f"from the column {source.column}"
        matcher, indexes = self._named.matchers[source], np.array([index])
        values = {name: self.value(subject)[indexes] for name, subject in matcher.subjects.items()}
        return f"from {matcher.lookup.name}, {self._in_words(matcher, indexes, matcher.conditions.match(values, 1))[0]}"

    def _in_words(self, matcher: Matcher, indexes: Indexes, matches: NDArray[np.int32]) -> pl.Series:
        """The rows that each of these records matches, and its values."""
        distinct, places = np.unique(matches, return_inverse=True)
        rows = map(matcher.conditions.rows_of, distinct.tolist())
        lines = pl.Series([matcher.lookup.lines_of(*each) if each else None for each in rows], dtype=pl.String)
        shown = [f"{name} " + self._shown(each, indexes).fill_null("empty") for name, each in matcher.subjects.items()]
        parts = [lines.gather(places), *([pl.concat_str(shown, separator=", ")] if shown else [])]
        return pl.select(pl.concat_str(parts, separator=": ", ignore_nulls=True)).to_series()

    def _shown(self, subject: Subject, indexes: Indexes) -> pl.Series:
        if subject.kind == TEXT:
            return as_text(self._text(subject).gather(indexes)).str.slice(0, 40).replace("", None)
        values = pl.Series(self.value(subject)[indexes])
        values = values.replace(NO_VALUE, None) if values.dtype.is_integer() else values
        if subject.kind == CODE:
            return pl.Series(list(subject.codes)).gather(values)
        if subject.name == "years_to_start":
            values = values.round(3)
        return as_text(values.cast(pl.Date) if subject.kind == DATE else values)

    def _text(self, subject: Subject) -> pl.Series:
        return self._cells[subject.name] if subject.column else self._portions.operand(Operand(subject.name, TEXT))

    def value(self, subject: Subject) -> NDArray[Any]:
        if subject.kind == TEXT:
            return subject.numbered(self._text(subject))
        if (key := (subject.name, subject.kind)) not in self._values:
            if subject.column is None:
                parsed = self.computing.operand(Operand(*key)).values
                is_date = subject.kind == DATE
                found = numbers_of(parsed, NO_VALUE) if is_date else comparable(numbers_of(parsed, np.nan))
            elif subject.name in SINCE_PURCHASE:
                found = self._age_at_purchase() if subject.name == "age_at_purchase" else self._years_to_start()
            else:
                found = self._ours(subject.name)
            self._values[key] = found
        return self._values[key]

    def _array(self, name: str) -> NDArray[Any]:
        array, column = self.arrays.get(name), COLUMNS[name]
        return np.full(self._rows, column.empty, column.dtype) if array is None else array

    def _ours(self, name: str) -> NDArray[Any]:
        """An empty cell has its column's default, if that is a value which the column could hold."""
        if name == "monthly_benefit":
            return comparable(self.arrays["benefit"] / 12)
        array, column = self._array(name), COLUMNS[name]
        if column.kind == "date":
            return real_days(array) if name.endswith("birth_date") else array
        if column.kind == "code":
            codes = array.astype(np.int32) if array.size else np.zeros(self._rows, np.int32)
            return np.where(codes < 0, 0 if name in ("certain_only", "either_death", "cola_type") else NO_VALUE, codes)
        has_default = column.low <= column.empty <= column.high
        return comparable(array if has_default else np.where(array == column.empty, np.nan, array))

    def _ticks(self, name: str) -> NDArray[np.int32]:
        return np.asarray(self._book.ticks.take(self._array(name) - FIRST_DAY, mode="clip"))

    @cached_property
    def _purchases(self) -> NDArray[np.int32]:
        return self._ticks("purchase_date")

    def _age_at_purchase(self) -> NDArray[np.int32]:
        births = self._ticks("birth_date")
        if "joint_birth_date" in self.arrays:
            joint = self._ticks("joint_birth_date")
            births = np.maximum(births, joint * ((self._array("survivor_fraction") > 0) & (joint != NEVER)))
        ages = (self._purchases - births) // YEAR
        ages[(self._purchases == NEVER) | (births == NEVER)] = NO_VALUE
        return ages

    def _years_to_start(self) -> Floats:
        """With no start date, it runs to the birthday at retirement, or is 0 if the status puts the record in pay."""
        starts = self._ticks("start_date")
        if (unstated := np.flatnonzero(starts == NEVER)).size:
            ages, status = self._array("retirement_age")[unstated], self._array("status")[unstated]
            months = (np.where(ages < 0, self._book.retirement_age, ages) * 12 + 0.5).astype(np.int32)
            births = self._book.ticks.take(self._array("birth_date")[unstated] - FIRST_DAY, mode="clip")
            waits = (status < 0) | (status == DEFERRED) | (status == DECEASED_BEFORE_START)
            starts[unstated] = np.where(waits, np.minimum(births + MONTH * months, NEVER), 0)
        years: Floats = np.maximum(starts - self._purchases, 0) / YEAR
        years[(self._purchases == NEVER) | (starts == NEVER)] = np.nan
        return years
