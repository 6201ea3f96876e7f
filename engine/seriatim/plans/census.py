"""Which of a partition's records are the members of which plan, and what the plans' formulas need of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.files.formulas import DATE, NUMBER, TRUTH, Operand
from seriatim.files.spellings import EMPTY
from seriatim.inforce.check import STATED_BASIS, Checked
from seriatim.inforce.columns import COLUMNS, MEMBER_COLUMNS, WITH_MEMBERS
from seriatim.inforce.computed import TODAY
from seriatim.inforce.computing import Problem
from seriatim.inforce.lookups import Subject
from seriatim.inforce.parsing.buffers import numbers_of
from seriatim.inforce.parsing.codes import ACTIVE_REASON
from seriatim.inforce.parsing.common import Parsed, trimmed
from seriatim.inforce.source import Indexes
from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import FIRST_DAY, NEAREST, NEVER, OLDEST, YEAR
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.records import ACTIVE
from seriatim.plans.books import ExitBooks
from seriatim.plans.costs import Cohort
from seriatim.plans.members import NO_SPOUSE, RATINGS, Members, Troubles
from seriatim.plans.record_names import RecordColumn
from seriatim.plans.rules import Rule, Rules, outside, within
from seriatim.plans.scope import Scope

NO_PLAN = -1
_DTYPES = {NUMBER: pl.Float64(), DATE: pl.Date(), TRUTH: pl.Boolean()}


class Census:
    """It adds to the records' faults. `plans` then has each record's plan, and `records` has members' bases."""

    def __init__(self, rules: Sequence[Rules], checked: Checked, books: ExitBooks, book: Book) -> None:
        self.rules, self._checked, self._book, self.records = rules, checked, book, checked.records
        self._named, self._faults, self._rows = checked.named_values, checked.faults, checked.portions.rows
        self._bases = [basis.name for basis in books.bases]
        self._read: dict[RecordColumn, pl.Series] = {}
        self.plans: NDArray[np.int8] = np.full(self._rows, NO_PLAN, np.int8)
        self.amounts: list[dict[str, Floats]] = []
        for number, plan in enumerate(rules):
            self._enrol(number, plan, books)
        others = self.plans == NO_PLAN
        self._faults.add(np.flatnonzero(others & (self._array("status") == ACTIVE)), "status", ACTIVE_REASON)
        self._note_for(others, self._faults.waiting)

    @cached_property
    def is_member(self) -> NDArray[np.bool_]:
        return np.asarray(self.plans != NO_PLAN)

    def _note_for(self, chosen: NDArray[np.bool_], problems: Sequence[Problem]) -> None:
        self._faults.note(replace(each, indexes=each.indexes[chosen[each.indexes]]) for each in problems)

    def _array(self, name: str) -> NDArray[Any]:
        array, column = getattr(self.records, name), COLUMNS[name]
        return (
            array
            if array.size
            else np.full(self._rows, max(column.empty, 0) if name == "basis" else column.empty, column.dtype)
        )

    def _ticks(self, name: str) -> Indexes:
        return self._book.ticks.take(self._array(name).astype(np.int64) - FIRST_DAY, mode="clip").astype(np.int64)

    def _is_in_file(self, operand: Operand) -> bool:
        return operand.name == TODAY or operand in self._checked.portions.first.computed.positions

    def _ours(self, name: str) -> pl.Series:
        """As it was checked, with whatever a form code gave it."""
        column, parsed, arrays = (COLUMNS | WITH_MEMBERS)[name], self._checked.parsed, self._named.arrays
        if column.kind == "text":
            return trimmed(self._checked.cells.get(name, pl.Series(dtype=pl.String).clear(self._rows)))
        if column.kind == "code":
            return pl.Series([*(column.codes or self._bases), None]).gather(self._array(name).astype(np.int32))
        if column.kind == "date":
            return parsed.get(name, pl.Series(dtype=pl.Date).clear(self._rows))
        stated = parsed.get(name, pl.Series().clear(self._rows)).cast(pl.Float64)
        if name in ("benefit", "monthly_benefit"):
            other, times = ("monthly_benefit", 12) if name == "benefit" else ("benefit", 1 / 12)
            return stated.fill_null(parsed[other] * times) if other in parsed else stated
        return (
            stated.fill_null(pl.Series(arrays[name], dtype=pl.Float64).replace(column.empty, None))
            if name in arrays
            else stated
        )

    def _column(self, column: RecordColumn) -> pl.Series:
        if column not in self._read:
            operand = Operand(column.name, column.kind)
            if column.is_ours:
                values = self._ours(column.name)
            elif self._is_in_file(operand):
                values = self._named.computing.operand(operand).values
                values = values.set(values.is_in(EMPTY).fill_null(False), None) if values.dtype == pl.String else values
            else:
                values = pl.Series(dtype=_DTYPES.get(column.kind, pl.String())).clear(self._rows)
            self._read[column] = values
        return self._read[column]

    def _unreadable(self, columns: Sequence[object]) -> list[Problem]:
        own = (Operand(each.name, each.kind) for each in columns if isinstance(each, RecordColumn) and not each.is_ours)
        return [
            Problem(indexes, operand.name, reason, self._checked.portions.operand(operand))
            for operand in filter(self._is_in_file, own)
            for indexes, reason in self._named.computing.operand(operand).problems
        ]

    def _member_column(self, rules: Rules, name: str) -> tuple[Floats, list[Problem]]:
        """`salary` or `service`, with NaN where it is empty."""
        source, column = rules.member_columns[name], MEMBER_COLUMNS[name]
        if isinstance(source, Rule):
            inputs = {
                operand: self._column(each) for operand, each in source.inputs.items() if not isinstance(each, str)
            }
            cells = source.bound.evaluate(inputs, self._rows)
            parsed = Parsed(cells)
        elif source and self._is_in_file(Operand(source, NUMBER)):
            cells, parsed = self._named.parsed(name, source)
        else:
            cells = pl.Series(dtype=pl.Float64).clear(self._rows)
            parsed = Parsed(cells)
        numbers, is_empty = numbers_of(parsed.values, np.nan), parsed.values.is_null()
        found = [*parsed.problems, (np.flatnonzero(~within(numbers, column) & ~is_empty.to_numpy()), outside(column))]
        return numbers, [Problem(indexes, name, reason, cells) for indexes, reason in found]

    def _subject(self, subject: Subject) -> NDArray[Any]:
        if subject.column is None and not self._is_in_file(Operand(subject.name, subject.kind)):
            return np.full(self._rows, np.nan)
        return self._named.value(subject) if subject.name != "basis" else self._array("basis")

    def _everyone(self, number: int, books: ExitBooks) -> Members:
        rules, amounts = self.rules[number], self.amounts[number]
        half_year = np.array([YEAR // 2 * (books.age_rule(at) == NEAREST) for at in range(len(books.bases))])
        until, joint_birth = books.now + half_year[self._array("basis")], self._ticks("joint_birth_date")
        subjects = {
            (name, subject.name): self._subject(subject)
            for name, table in rules.tables.items()
            for subject in table.matcher.subjects.values()
            if subject.name not in table.needs
        }
        return Members(
            indexes=np.arange(self._rows),
            birth=self._ticks("birth_date"),
            age=(until - self._ticks("birth_date")) // YEAR,
            sex=self.records.sex,
            joint_age=np.where(joint_birth > books.now, NO_SPOUSE, (until - joint_birth) // YEAR),
            joint_sex=self._array("joint_sex").astype(np.int8),
            service=amounts["service"],
            salary=amounts["salary"],
            ratings={name: rating for name in RATINGS if (rating := getattr(self.records, name)).size},
            columns={each: self._column(each) for each in rules.formula_columns},
            subjects=subjects,
        )

    def _enrol(self, number: int, rules: Rules, books: ExitBooks) -> None:
        found = {name: self._member_column(rules, name) for name in MEMBER_COLUMNS}
        self.amounts.append({name: numbers for name, (numbers, _) in found.items()})
        everyone = self._everyone(number, books)
        scope = Scope(rules, everyone, Troubles(self._rows), self._rows, 0, {"salary": lambda: everyone.salary})
        self._faults.note(self._unreadable(list(rules.serves.needs)))
        self._faults.note(each for name in rules.serves.needs & {*found} for each in found[str(name)][1])
        served = np.broadcast_to(scope.numbers(rules.serves, np.ones(self._rows, bool), 0.0) > 0, self._rows)
        self._faults.note(scope.troubles.problems)
        for other in np.unique(self.plans[served & (self.plans != NO_PLAN)]).tolist():
            both = np.flatnonzero(served & (self.plans == other))
            self._faults.add(both, f"{rules.plan.key}.serves", f"takes a member of {self.rules[other].plan.key}")
        self.plans[served] = number
        self._note_for(
            served, [*self._unreadable(list(rules.columns)), *(p for _, each in found.values() for p in each)]
        )
        self._note_for(served, list(self._unbelievable(rules, everyone, books)))
        self.amounts[number] = {name: np.nan_to_num(numbers) for name, numbers in self.amounts[number].items()}
        if (stated := self._named.arrays.get(STATED_BASIS)) is None:
            return
        if rules.plan.basis is None:
            self._note_for(served, [each for each in self._faults.waiting if each.column == "basis"])
        else:
            bases = np.where(served & (stated < 0), np.int32(rules.plan.basis), self.records.basis)
            self.records = self.records._replace(basis=bases)

    def _unbelievable(self, rules: Rules, everyone: Members, books: ExitBooks) -> Iterator[Problem]:
        joint_birth, years = self._ticks("joint_birth_date"), (books.now - everyone.birth) / YEAR
        for wrong, fault in (
            (years < 0, faults.UNBORN),
            (years >= OLDEST, faults.TOO_OLD),
            ((joint_birth > books.now) & (joint_birth != NEVER), faults.JOINT_UNBORN),
        ):
            yield Problem(np.flatnonzero(wrong), *self._faults.reasons[fault])
        for name, is_needed in ("salary", rules.needs_salary), ("service", rules.needs_service):
            empty = np.flatnonzero(np.isnan(getattr(everyone, name)) & is_needed)
            yield Problem(empty, name, f"is empty, and {rules.plan.key} needs it")
        yield Problem(np.flatnonzero(everyone.sex < 0), "sex", "is empty")
        yield Problem(
            np.flatnonzero(everyone.service > years), "service", "is more than the age", pl.Series(everyone.service)
        )
        yield Problem(np.flatnonzero(self.records.ceded > 0), "ceded", "is given for a member, who can't be reinsured")

    def cohorts(self, books: ExitBooks, troubles: Troubles) -> Iterator[Cohort]:
        """The sound members, by plan and basis, on the job's bases or a scenario's."""
        bases, sound = self._array("basis"), self._faults.codes == 0
        for number, rules in enumerate(self.rules):
            served, everyone = (self.plans == number) & sound, self._everyone(number, books)
            for basis in np.flatnonzero(np.bincount(bases[served].astype(np.int64))).tolist():
                indexes = np.flatnonzero(served & (bases == basis))
                if problem := unfit(rules, books, basis):
                    troubles.add(indexes, 0 * indexes, "basis", problem)
                else:
                    yield Cohort(rules, everyone, indexes, books, basis, troubles)


def unfit(rules: Rules, books: ExitBooks, basis: int) -> str | None:
    """Why a basis can't serve a plan's members, in words that follow "basis"."""
    own, key = books.bases[basis], rules.plan.key
    if own.interest.kind == "by_record":
        return f"{own.name} has a rate for each record, which {key} can't use; give the plan a basis with one for all"
    if rules.by_entry_age and own.interest.kind != "flat":
        return f"{own.name} has no flat rate of interest, which entry_age needs; give {key} another basis or method"
    if own.expenses and own.expenses.per_record:
        return f"{own.name} has expenses per_record, which a member can't have; give {key} a basis without them"
    return None
