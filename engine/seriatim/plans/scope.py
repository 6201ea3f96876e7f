"""What a plan's names stand for in one year. Each is worked out when it is first needed."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.files.conditions import NO_ROW, NO_VALUE
from seriatim.files.formulas import NUMBER, TEXT
from seriatim.inforce.lookups import COMPLETED, Subject, comparable
from seriatim.inforce.parsing.buffers import numbers_of
from seriatim.inforce.source import Indexes
from seriatim.kernel.jit.rows import Floats
from seriatim.plans.members import NO_SPOUSE, Members, Troubles
from seriatim.plans.record_names import RecordColumn
from seriatim.plans.rules import Input, Rule, Rules, outside, within

Numbers = Floats | float
"""One for each member, or one for all."""
Given = Mapping[str, Callable[[], Numbers]]


class Scope:
    """For the first `count` members, `years` after T. `given` has pay, balances and whatever else no formula gives.

    One with a `parent` takes from it all that does not rest on what is given here.
    """

    def __init__(
        self,
        rules: Rules,
        members: Members,
        troubles: Troubles,
        count: int,
        years: float,
        given: Given,
        parent: "Scope | None" = None,
    ) -> None:
        self.rules, self.members, self.troubles, self.count, self.years = rules, members, troubles, count, years
        self._given, self._parent = given, parent
        self._known: dict[Input | Rule, pl.Series] = {}

    def changed(self, given: Given) -> "Scope":
        return Scope(self.rules, self.members, self.troubles, self.count, self.years, given, self)

    def changes(self, rule: Rule) -> bool:
        """Whether the rule may give other results here than in the parent."""
        return self._parent is None or not rule.needs.isdisjoint(self._given)

    def refuse(self, rows: Indexes, key: str, reason: str) -> None:
        ages = self.members.age[rows] + math.floor(self.years)
        self.troubles.add(self.members.indexes[rows], ages, key, reason)

    def series(self, name: Input) -> pl.Series:
        if isinstance(name, RecordColumn):
            return self.members.columns[name].head(self.count)
        if name not in self._known:
            self._known[name] = self._work_out(name)
        return self._known[name]

    def _work_out(self, name: str) -> pl.Series:
        found, members = self.rules.values.get(name) or self.rules.tables.get(name), self.members
        if self._parent and name not in self._given and (found is None or found.needs.isdisjoint(self._given)):
            return self._parent.series(name)
        if found is None:
            numbers = self._given[name]() if name in self._given else self._of_the_year(name)
            return pl.Series(
                numbers if isinstance(numbers, np.ndarray) else np.full(self.count, numbers), nan_to_null=True
            )
        if self.rules.varies(found.needs):
            return self._evaluate(found) if isinstance(found, Rule) else self._look_up(name)
        if name not in members.fixed:
            whole = Scope(self.rules, members, self.troubles, len(members), 0, {})
            members.fixed[name] = whole._evaluate(found) if isinstance(found, Rule) else whole._look_up(name)
        return members.fixed[name].head(self.count)

    def _of_the_year(self, name: str) -> Numbers:
        members, count, years = self.members, self.count, float(self.years)
        if name == "joint_age":
            return np.where(members.joint_age[:count] == NO_SPOUSE, np.nan, members.joint_age[:count] + years)
        if name == "years_from_now":
            return years
        return np.add((members.age if name == "age" else members.service)[:count], years, dtype=np.float64)

    def _subject(self, table: str, subject: Subject) -> NDArray[Any]:
        if (table, subject.name) in self.members.subjects:
            return self.members.subjects[table, subject.name][: self.count]
        if subject.name == "age" and float(self.years).is_integer():
            return self.members.age[: self.count] + int(self.years)
        series = self.series(subject.name)
        if subject.kind == TEXT:
            return subject.numbered(series)
        if subject.kind in (NUMBER, COMPLETED):
            return comparable(numbers_of(series, np.nan))
        return series.to_physical().cast(pl.Int32).fill_null(NO_VALUE).to_numpy()

    def _look_up(self, name: str) -> pl.Series:
        """A member with no row has NULL. One with several has NaN, which COALESCE does not hide."""
        matcher = self.rules.tables[name].matcher
        subjects = {key: self._subject(name, subject) for key, subject in matcher.subjects.items()}
        matches = matcher.conditions.match(subjects, self.count)
        rates = pl.Series(np.append(matcher.rates, np.nan).take(matches, mode="clip"))
        return rates.set(pl.Series(matches == NO_ROW), None) if self.count and matches.min() < 0 else rates

    def _evaluate(self, rule: Rule) -> pl.Series:
        if self._parent and not self.changes(rule):
            return self._parent._evaluate(rule)
        if rule not in self._known:
            columns = {operand: self.series(source) for operand, source in rule.inputs.items()}
            self._known[rule] = columns.popitem()[1] if rule.is_a_name else rule.bound.evaluate(columns, self.count)
        return self._known[rule]

    def _blame_tables(self, rule: Rule, rows: Indexes) -> Indexes:
        """Refuse those of some members who have no single row in a table that a rule needs. Returns the others."""
        for name in (name for name in self.rules.tables if name in rule.needs):
            rates, key = self.series(name).gather(rows), f"{self.rules.plan.key}.tables.{name}"
            none, several = rates.is_null().to_numpy(), rates.is_nan().fill_null(False).to_numpy()
            self.refuse(rows[none], key, "has no row for the member at age {age}")
            self.refuse(rows[several], key, "has more than one row for the member at age {age}")
            rows = rows[~(none | several)]
        return rows

    def _refuse_empty(self, rule: Rule, rows: Indexes) -> None:
        names = sorted((name for name in rule.needs if isinstance(name, RecordColumn) or name == "joint_age"), key=str)
        for name in (*names, *({"inflation"} & rule.needs)):
            empty, shown = self.series(name).gather(rows).is_null().to_numpy(), getattr(name, "name", name)
            advice = f"if that stands for 0, write COALESCE({shown}, 0)"
            self.refuse(rows[empty], rule.key, f"has no value at age {{age}}, since {shown} is empty ({advice})")
        self.refuse(rows, rule.key, "has no value at age {age}; a CASE needs an ELSE")

    def numbers(self, rule: Rule, rows: Indexes | NDArray[np.bool_], empty: float | None = None) -> Numbers:
        """What a rule gives for some `rows`, or with a mask for every member, though only those marked matter.

        One who has no sound result is refused, and gets a harmless one. NULL is sound if there is an `empty` for it.
        A condition gives 0 or 1, and a date its day.
        """
        if rule.constant is not None:
            return float(rule.constant)
        series, is_mask = self._evaluate(rule), rows.dtype == np.bool_
        numbers: Floats = numbers_of(series.to_physical().cast(pl.Float64), np.nan)
        numbers, limits = numbers if is_mask or len(rows) == self.count else numbers[rows], rule.limits
        if not numbers.size:
            return numbers
        if limits and not limits.codes and limits.low <= numbers.min() and numbers.max() <= limits.high:
            return numbers
        wrong = ~within(numbers, limits) if limits else np.isnan(numbers)
        if not wrong.any():
            return numbers
        others = self._blame_tables(rule, np.flatnonzero(wrong & rows) if is_mask else rows[wrong].astype(np.int64))
        nulls = series.gather(others).is_null().to_numpy()
        if empty is None:
            self._refuse_empty(rule, others[nulls])
        self.refuse(others[~nulls], rule.key, f"{outside(limits) if limits else 'is not a number'} at age {{age}}")
        return np.where(wrong, 0.0 if empty is None else empty, numbers)
