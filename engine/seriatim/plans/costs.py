"""The cost methods. Source: docs/reference/plans.md, "Cost methods"."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from seriatim.basis.decrements import level_rate
from seriatim.inforce.source import Indexes
from seriatim.kernel.jit.rows import Floats
from seriatim.plans.awards import awards_at
from seriatim.plans.books import ExitBooks
from seriatim.plans.career import PROJECTED, Career, Pay, View, coming_salary, past_salaries, resized
from seriatim.plans.lives import Lives
from seriatim.plans.members import Members, Troubles
from seriatim.plans.projection import Projection, Year
from seriatim.plans.rules import Rules

_FROM_ENTRY = View("from entry")


@dataclass(frozen=True)
class Costs:
    """For one life each, at T. The first three have a row for each of the plan's exits."""

    present_value: Floats
    reserve: Floats
    normal_cost: Floats
    future_pay: Floats
    payroll: Floats


@dataclass
class _Sums:
    """Values at T, by member."""

    benefits: dict[View, Floats] = field(default_factory=dict)  # with a row for each exit
    pay: Floats = field(default_factory=lambda: np.zeros(0))
    first_pay: Floats = field(default_factory=lambda: np.zeros(0))


def _summed(years: Iterator[Year], lives: Lives, exits: Sequence[str], views: Sequence[View]) -> _Sums:
    count = len(lives.members)
    sums = _Sums({view: np.zeros((len(exits), count)) for view in views}, np.zeros(count), np.zeros(count))
    for year in years:
        pay = year.paid * year.career.pay.salary * lives.books.discount(lives.basis, 12 * year.career.year)
        sums.pay[: len(pay)] += pay
        if year.career.year == 0:
            sums.first_pay[: len(pay)] = pay
        for leaving in year.exits:
            for view, awards in awards_at(leaving, lives).items():
                for award in awards:
                    rows = slice(len(award.rows)) if len(award.rows) == len(leaving.chance) else award.rows
                    sums.benefits[view][exits.index(leaving.name)][rows] += (
                        leaving.chance[rows] * award.share * award.value
                    )
    return sums


def _opening_pay(salaries: Sequence[Floats], years: int, order: Indexes) -> Pay:
    """From `past_salaries`, for the members at these places among them."""
    salary, *earlier = (resized(each, len(order))[order] for each in salaries[: years + 1])
    return Pay(salary, earlier[::-1], sum(earlier, np.zeros(len(order))))


class Cohort:
    """The members at `indexes`, of one plan on one basis. `members` has them in order of age, as all results do."""

    def __init__(
        self, rules: Rules, everyone: Members, indexes: Indexes, books: ExitBooks, basis: int, troubles: Troubles
    ) -> None:
        self.rules, self.troubles = rules, troubles
        self.members = everyone.take(indexes[np.argsort(everyone.age[indexes].astype(np.int16), kind="stable")])
        if rules.has_last_years_pay:
            salary = coming_salary(rules, Lives(self.members, books, basis), troubles)
            self.members = replace(self.members, salary=salary)
        self.lives = Lives(self.members, books, basis)

    @cached_property
    def _by_service(self) -> tuple[Lives, Indexes]:
        """The same members with the longest service first, and where each of `members` is among them."""
        order = np.argsort(-self.members.service.astype(np.int16), kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return Lives(self.members.take(order), self.lives.books, self.lives.basis), places

    def _past_salaries(self, years: int) -> list[Floats]:
        return past_salaries(self.rules, self._by_service[0], self.troubles, years)

    def projection(self, views: Sequence[View] = (), balances: Mapping[str, Floats] | None = None) -> Projection:
        """From T. `balances` are those that a career from entry would have reached."""
        rules, salary, years = self.rules, self.members.salary, self.rules.plan.average_years
        pay = Pay(salary, (), 0 * salary)
        if rules.looks_back:
            pay = _opening_pay(self._past_salaries(years), years, self._by_service[1])
        career = Career(rules, self.lives, self.troubles, 0, pay, {PROJECTED: {}})
        scope, everyone = career.scopes()[PROJECTED], np.ones(len(salary), bool)
        opening = {name: scope.numbers(each.opening, everyone) + 0 * salary for name, each in rules.accounts.items()}
        by_view = dict.fromkeys((PROJECTED, *views), opening)
        return Projection(replace(career, balances=by_view | ({_FROM_ENTRY: dict(balances)} if balances else {})))

    def since_entry(self) -> Projection:
        """From each member's entry to T, with the longest service first."""
        salaries = self._past_salaries(int(self.members.service.max()))
        nothing = 0 * salaries[-1]
        balances = {PROJECTED: dict.fromkeys(self.rules.accounts, nothing)}
        first = 1 - len(salaries)
        career = Career(self.rules, self._by_service[0], self.troubles, first, Pay(salaries[-1], (), nothing), balances)
        return Projection(career, {-back: salary for back, salary in enumerate(salaries)})

    def _summed(self, projection: Projection) -> _Sums:
        career = projection.career
        return _summed(projection.years(), career.lives, self.rules.plan.exit_names, list(career.balances))

    def _by_entry_age(self) -> Costs:
        past, places = self.since_entry(), self._by_service[1]
        before = self._summed(past)
        after = self._summed(self.projection((), {n: b[places] for n, b in past.career.balances[PROJECTED].items()}))
        reached, present_value = past.in_service[places], after.benefits[PROJECTED]
        benefits = before.benefits[PROJECTED][:, places] + reached * after.benefits.get(_FROM_ENTRY, present_value)
        rate = level_rate(benefits, before.pay[places] + reached * after.pay)
        return Costs(
            present_value, present_value - rate * after.pay, rate * after.first_pay, after.pay, after.first_pay
        )

    def costs(self) -> Costs:
        method = self.rules.plan.cost_method
        if self.rules.by_entry_age:
            return self._by_entry_age()
        views = [View(f"V({n})", n, method == "unit_credit") for n in (0, 1) if method != "present_value"]
        sums = self._summed(self.projection(views))
        earned, with_next_year = (sums.benefits[view] for view in views or (PROJECTED, PROJECTED))
        return Costs(sums.benefits[PROJECTED], earned, with_next_year - earned, sums.pay, sums.first_pay)
