"""Members' pay and accounts, moved on a year at a time. Source: docs/reference/plans.md, "Years"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.rows import Floats
from seriatim.plans.lives import Lives
from seriatim.plans.members import Troubles
from seriatim.plans.rules import Rules
from seriatim.plans.scope import Given, Scope


class View(NamedTuple):
    """A way to count what is earned. With `earns_for`, service and credits stop after so many years from T."""

    name: str
    earns_for: int | None = None
    holds_pay: bool = False


PROJECTED = View("projected")


def resized(numbers: Floats, count: int, fill: float = 0.0) -> Floats:
    """Members leave the end of the list as they pass the last age, and join it as they enter service."""
    return numbers[:count] if count <= len(numbers) else np.append(numbers, np.full(count - len(numbers), fill))


class Pay(NamedTuple):
    salary: Floats
    earlier: Sequence[Floats]  # those that the average takes, oldest first, with 0 before service began
    earlier_total: Floats


@dataclass(frozen=True)
class Career:
    """The first members, at the start of a year."""

    rules: Rules
    lives: Lives
    troubles: Troubles
    year: int
    pay: Pay
    balances: Mapping[View, Mapping[str, Floats]]
    held: Mapping[View, "Career"] = field(default_factory=dict)  # as it was when a view's pay stopped

    @property
    def count(self) -> int:
        return len(self.pay.salary)

    def average_salary(self) -> Floats:
        years = np.minimum(
            np.floor(self.lives.members.service[: self.count] + self.year), self.rules.plan.average_years
        )
        return np.divide(self.pay.earlier_total, years, out=self.pay.salary.copy(), where=years > 0)

    def _of_the_basis(self) -> Given:
        inflation = self.lives.books.bases[self.lives.basis].inflation
        year = float(self.lives.books.year + self.year)
        return {"inflation": lambda: np.nan if inflation is None else inflation, "calendar_year": lambda: year}

    def scopes(self, end: "Career | None" = None) -> dict[View, Scope]:
        """At the start of the year, or at its middle if given these same members at its end."""
        members, count, years = self.lives.members, self.count, self.year + (0.5 if end else 0)

        def balance(view: View, name: str) -> Floats:
            return (self.balances[view][name] + end.balances[view][name]) / 2 if end else self.balances[view][name]

        def accounts(view: View) -> Given:
            return {name: partial(balance, view, name) for name in self.balances[view]}

        def stopped(view: View, earns_for: int) -> Given:
            given: Given = {"credited_service": lambda: members.service[:count] + earns_for}
            if view.holds_pay:
                then = self.held.get(view, self)
                pay = {
                    "salary": lambda: then.pay.salary[:count],
                    "average_salary": lambda: then.average_salary()[:count],
                }
                given = {**given, **pay}
            return {**given, **accounts(view)}

        def average() -> Floats:
            return (self.average_salary() + end.average_salary()) / 2 if end else self.average_salary()

        given = {"salary": lambda: self.pay.salary, "average_salary": average, **self._of_the_basis()}
        given = {name: each for name, each in given.items() if name not in (*self.rules.values, *self.rules.tables)}
        projected = Scope(self.rules, members, self.troubles, count, years, {**given, **accounts(PROJECTED)})
        scopes = {PROJECTED: projected}
        for view in (view for view in self.balances if view != PROJECTED):
            if view.earns_for is None:
                scopes[view] = projected.changed(accounts(view))
            else:
                scopes[view] = projected.changed(stopped(view, view.earns_for) if years > view.earns_for else {})
        return scopes

    def at_year_end(self, scopes: Mapping[View, Scope], paid: NDArray[np.bool_], salary: Floats | None) -> "Career":
        """`paid` marks those who may see it. The next year's salary is worked out, unless it is given."""
        pay, rules = self.pay, self.rules
        if salary is None:
            rises = rules.member_columns["salary"] is not None
            salary = pay.salary * (1 + scopes[PROJECTED].numbers(rules.salary_increase, paid)) if rises else pay.salary
        earlier, total = [*pay.earlier, pay.salary], pay.earlier_total + pay.salary
        if len(earlier) > rules.plan.average_years:
            total = total - resized(earlier.pop(0), self.count)
        balances: dict[View, dict[str, Floats]] = {view: {} for view in scopes}
        for view, scope in scopes.items():
            for name, account in rules.accounts.items():
                earns = view.earns_for is None or self.year < view.earns_for
                credit = scope.numbers(account.credit, paid) if earns else 0.0
                balances[view][name] = self.balances[view][name] * (1 + scope.numbers(account.interest, paid)) + credit
        held = {**self.held, **{view: self for view in scopes if view.holds_pay and view.earns_for == self.year}}
        return replace(self, year=self.year + 1, pay=Pay(salary, earlier, total), balances=balances, held=held)

    def of_first(self, salary: Floats) -> "Career":
        """For as many members as there are salaries. One who joins has nothing in any account."""
        count = len(salary)
        balances = {view: {n: resized(b, count) for n, b in each.items()} for view, each in self.balances.items()}
        return replace(
            self, pay=Pay(salary, self.pay.earlier, resized(self.pay.earlier_total, count)), balances=balances
        )


def _earlier_increase(rules: Rules, lives: Lives, troubles: Troubles, back: int, serving: NDArray[np.bool_]) -> Floats:
    """The `salary_increase` of so many years before T. `serving` marks those of the first members who had entered."""
    nothing = np.zeros(len(serving))
    scope = Career(rules, lives, troubles, -back, Pay(nothing, (), nothing), {PROJECTED: {}}).scopes()[PROJECTED]
    return np.where(serving, scope.numbers(rules.salary_increase, serving), 0.0)


def coming_salary(rules: Rules, lives: Lives, troubles: Troubles) -> Floats:
    """Year 0's, from records that have last year's."""
    return lives.members.salary * (1 + _earlier_increase(rules, lives, troubles, 1, lives.members.service >= 1))


def past_salaries(rules: Rules, lives: Lives, troubles: Troubles, years: int) -> list[Floats]:
    """Those of year 0, and of up to so many years back, each for the members who had entered by then.

    The members must be in order of service, longest first.
    """
    members, salaries = lives.members, [lives.members.salary]
    for back in range(1, years + 1):
        if not (count := int(np.count_nonzero(members.service >= back))):
            break
        increase = _earlier_increase(rules, lives, troubles, back, np.ones(count, bool))
        salaries.append(salaries[-1][:count] / (1 + increase))
    return salaries
