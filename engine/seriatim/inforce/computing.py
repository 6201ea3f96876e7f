"""Work out a layout's formulas for some records, reading each cell as one of our own columns would be read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from seriatim.files import spellings
from seriatim.files.formulas import DATE, NUMBER, PRESENCE, TRUTH, Bound, Operand
from seriatim.inforce.columns import COLUMNS, YES_OR_NO, Column
from seriatim.inforce.extract import Extract
from seriatim.inforce.headers import plain
from seriatim.inforce.parsing.codes import parse_code
from seriatim.inforce.parsing.common import Parsed, tidy, trimmed, where
from seriatim.inforce.parsing.dates import DateReader
from seriatim.inforce.parsing.numbers import parse_number
from seriatim.inforce.portions import Portion, Portions
from seriatim.inforce.source import Indexes
from seriatim.inforce.study_dates import STUDY_DATES
from seriatim.kernel.calendar import YEARS
from seriatim.remarks import Remark


@dataclass(frozen=True)
class Problem:
    """`cells` is the column as the file has it, if it is not one of ours."""

    indexes: Indexes
    column: str
    reason: str
    cells: pl.Series | None = None


def amount_or_percentage(cells: pl.Series, decimal: Callable[[str], str]) -> Parsed:
    values, problems = parse_number(cells, Column("", "money"), 1, decimal)
    unread = np.sort(np.concatenate([np.zeros(0, np.int64), *(indexes for indexes, _ in problems)]))
    if unread.size:
        values = values.scatter(unread, parse_number(cells.gather(unread), Column("", "rate"), 1, decimal)[0])
    faulty = np.union1d(unread[where(values.gather(unread).is_null())], where(~values.is_finite()))
    return Parsed(values, [(faulty, "is not a number")])


def _date_name(extract: Extract, position: int) -> str:
    """The name that says which century a two-digit year is in."""
    name, mapped = extract.name_at(position), extract.layout.columns
    return next((ours for ours in STUDY_DATES if ours in mapped and plain(mapped[ours]) == plain(name)), name)


class Computing:
    def __init__(self, portions: Portions, today: date, remarks: dict[int, list[Remark]]) -> None:
        self._portions, self._today, self._remarks = portions, today, remarks
        self._computed = portions.first.computed
        self._read: dict[Operand, Parsed] = {}

    def _parse(self, operand: Operand, portion: Portion) -> Parsed:
        extract, position = portion.extract, portion.extract.computed.positions[operand]
        cells, habits, layout = portion.at(position), extract.habits_at(position), extract.layout
        if operand.kind == NUMBER:
            return amount_or_percentage(cells, habits.decimal)
        if operand.kind == TRUTH:
            codes, problems = parse_code(cells, YES_OR_NO)
            return Parsed((codes == 1).set(codes < 0, None), [(each, "is not yes or no") for each, _ in problems])
        if operand.kind == PRESENCE:
            text = tidy(cells)
            return Parsed(text.set(text.is_in(layout.empty_dates).fill_null(False), None))
        if operand.kind != DATE:
            return Parsed(trimmed(cells))
        dates = DateReader(layout, habits, extract.source.name, self._today)
        days, problems = dates.parse(cells.alias(_date_name(extract, position)), None)
        self._remarks[portion.file] += dates.warnings
        reason = f"is outside the years {YEARS[0]} to {YEARS[-1]} (if it stands for none, list it in empty_dates)"
        outside = ~days.is_between(date(YEARS[0], 1, 1), date(YEARS[-1], 12, 31))
        return Parsed(days, [*problems, (where(outside), reason)])

    def operand(self, operand: Operand) -> Parsed:
        if operand not in self._computed.positions:
            return Parsed(pl.repeat(self._today, self._portions.rows, eager=True))
        if operand not in self._read:
            values, problems = [], []
            for portion in self._portions:
                own, position = self._parse(operand, portion), portion.extract.computed.positions[operand]
                broken = [(rows.indexes, rows.reason) for rows in portion.raw.malformed if rows.position == position]
                values.append(own.values)
                problems += [(indexes + portion.span.start, reason) for indexes, reason in (*broken, *own.problems)]
            self._read[operand] = Parsed(pl.concat(values, rechunk=True), [each for each in problems if each[0].size])
        return self._read[operand]

    def _columns(self, bound: Bound) -> dict[Operand, pl.Series]:
        """A word for empty, such as NA, keeps its own meaning in a formula that names it."""
        empty = [word for word in spellings.EMPTY if word.lower() not in bound.texts]
        columns = {operand: self.operand(operand).values for operand in bound.operands}
        return {
            operand: cells.set(cells.is_in(empty).fill_null(False), None) if cells.dtype == pl.String else cells
            for operand, cells in columns.items()
        }

    def excluded(self) -> Indexes:
        """An alternative decides only where its own cells could be read, and the row could be split."""
        found = np.zeros(self._portions.rows, bool)
        for bound in self._computed.exclude:
            met = bound.evaluate(self._columns(bound), len(found)).fill_null(False).to_numpy(writable=True)
            for operand in bound.operands:
                for indexes, _ in self.operand(operand).problems:
                    met[indexes] = False
            found |= met
        for _, rows in self._portions.malformed():
            if rows.position is None:
                found[rows.indexes] = False
        return np.flatnonzero(found)

    def cells(self) -> tuple[dict[str, pl.Series], Sequence[Problem]]:
        """The computed columns, and all that was wrong with any formula's cells or results."""
        cells, problems, rows = {}, [], self._portions.rows
        for name, bound in self._computed.columns.items():
            columns = self._columns(bound)
            values = cells[name] = bound.evaluate(columns, rows).alias(name)
            if values.dtype.is_float():
                reason = "has no finite value by its formula, as after a division by 0"
                problems.append(Problem(where(~values.is_finite()), name, reason))
            if name in COLUMNS and COLUMNS[name].kind == "money" and values.has_nulls():
                reason = "is empty by its formula; if an empty cell stands for 0, write COALESCE(its header, 0)"
                problems.append(Problem(where(bound.unmeant_nulls(columns, rows)), name, reason))
        return cells, [*self._unreadable(), *problems]

    def _unreadable(self) -> Iterator[Problem]:
        for operand, (_, problems) in self._read.items():
            if problems:
                header = self._portions.first.source.headers[self._computed.positions[operand]].strip()
                cells = self._portions.operand(operand)
                yield from (Problem(indexes, header, reason, cells) for indexes, reason in problems)
