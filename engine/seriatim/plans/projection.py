"""Members, year by year: who is in service, who leaves by each exit, and who draws pay.

Source: docs/reference/plans.md, "Exits".
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seriatim.basis.decrements import from_absolute_rates
from seriatim.kernel.faults import FAULTS
from seriatim.kernel.jit.rows import Floats
from seriatim.plans.career import PROJECTED, Career, View, resized
from seriatim.plans.scope import Scope
from seriatim.plans.spec import DEATH, RETIREMENT

_NOISE = 1e-12


@dataclass(frozen=True)
class Exit:
    """Those who leave in one way, so many months from T. `chance` counts from where the projection began.

    `start` decides who takes each benefit, and `scopes` give its terms.
    """

    name: str
    months: int
    chance: Floats
    start: Scope
    scopes: Mapping[View, Scope]


@dataclass(frozen=True)
class Year:
    """`paid` is the share of the year's salary that each member is expected to draw."""

    career: Career
    scope: Scope
    in_service: Floats
    paid: Floats
    exits: Sequence[Exit]


def _rates(scope: Scope, in_service: Floats) -> tuple[dict[str, Any], Floats]:
    """Each exit's chance for one who is in service, and the share of those who retire at once, at the last age."""
    rules, count = scope.rules, scope.count
    last = scope.members.age[:count] + scope.years >= rules.plan.last_age
    open_to = (in_service > 0) & ~last
    rates = {name: scope.numbers(rule, open_to) * open_to for name, rule in rules.exits.items()}
    if rules.plan.rates_are == "absolute" and rates:
        rates = dict(zip(rates, from_absolute_rates(np.array(list(rates.values()))), strict=True))
    if (over := np.flatnonzero(sum(rates.values(), np.zeros(count)) > 1 + _NOISE)).size:
        scope.refuse(over, f"{rules.plan.key}.exits", "add up to more than 1 at age {age}")
    return rates, last.astype(float)


def _surviving(career: Career, scope: Scope, months: int, at_risk: Floats) -> Floats:
    """The chance of living through the year's first months."""
    chances, faults = career.lives.surviving(scope.count, 12 * career.year, 12 * career.year + months)
    if faults is not None:
        rows = np.flatnonzero((faults > 0) & (at_risk > 0))
        for fault in np.unique(faults[rows]).tolist():
            reason = f"can't follow the member at age {{age}}: {' '.join(FAULTS[fault])}"
            scope.refuse(rows[faults[rows] == fault], career.rules.plan.key, reason)
    return chances


def _remaining(rates: Mapping[str, Any], last: Floats) -> Floats:
    remaining: Floats = 1 - sum(rates.values(), last)
    return np.where(remaining > _NOISE, remaining, 0.0)


class Projection:
    """From a career's year on. `salaries` are by year, for a projection that ends at T and has them already."""

    def __init__(self, career: Career, salaries: Mapping[int, Floats] | None = None) -> None:
        self.career, self._salaries = career, salaries
        self.in_service, self._dying = np.ones(career.count), np.zeros(career.count)

    def _at_start(self, scopes: Mapping[View, Scope], salary: Floats | None) -> tuple[list[Exit], Floats, Career]:
        """The year's exits, the share who draw its pay, and the career at its end. It leaves those in service then."""
        career, scope, in_service = self.career, scopes[PROJECTED], self.in_service
        rates, last = _rates(scope, in_service)
        deaths = rates.pop(DEATH, None)
        staying = in_service * _remaining(rates, last)
        rates[RETIREMENT] = rates.get(RETIREMENT, 0.0) + last
        self._dying = staying * (1 - _surviving(career, scope, 12, staying)) if deaths is None else in_service * deaths
        self.in_service = np.where(staying - self._dying > _NOISE * staying, staying - self._dying, 0.0)
        exits = [Exit(name, 12 * career.year, in_service * rate, scope, scopes) for name, rate in rates.items()]
        return exits, staying, career.at_year_end(scopes, staying > 0, salary)

    def _at_middle(self, scopes: Mapping[View, Scope], salary: Floats | None) -> tuple[list[Exit], Floats, Career]:
        career, scope, in_service = self.career, scopes[PROJECTED], self.in_service
        rates, last = _rates(scope, in_service)
        serving = in_service * (1 - last)
        self.in_service = in_service * _remaining(rates, last)
        if DEATH in rates:
            chances = {name: serving * rate for name, rate in rates.items()}
        else:
            reach_middle = serving * _surviving(career, scope, 6, serving)
            chances = {name: reach_middle * rate for name, rate in rates.items()}
            self.in_service = self.in_service * _surviving(career, scope, 12, serving)
            chances[DEATH] = np.maximum(serving - self.in_service - sum(chances.values()), 0.0)
        end = career.at_year_end(scopes, serving > 0, salary)
        middle = career.scopes(end)
        exits = [Exit(name, 12 * career.year + 6, chance, scope, middle) for name, chance in chances.items()]
        retiring = Exit(RETIREMENT, 12 * career.year, in_service * last, scope, scopes)
        return [retiring, *exits], (serving + self.in_service) / 2, end

    def years(self) -> Iterator[Year]:
        """Without `salaries`, the members must be in order of age, youngest first."""
        plan, ages = self.career.rules.plan, self.career.lives.members.age
        while self.career.count and (self.in_service.any() or self._dying.any() or self._salaries):
            career, scopes, in_service = self.career, self.career.scopes(), self.in_service
            scope, next_salary = scopes[PROJECTED], (self._salaries or {}).get(career.year + 1)
            deaths = Exit(DEATH, 12 * career.year, self._dying, scope, scopes)
            if self._salaries and next_salary is None:
                yield Year(career, scope, in_service, 0 * in_service, [deaths])
                return
            step = self._at_middle if plan.exit_timing == "middle" else self._at_start
            exits, paid, end = step(scopes, None if next_salary is None else next_salary[: career.count])
            yield Year(career, scope, in_service, paid, [deaths, *exits])
            if next_salary is None:
                next_salary = end.pay.salary[: np.searchsorted(ages, plan.last_age - end.year, side="right")]
            self.career, count = end.of_first(next_salary), len(next_salary)
            self.in_service, self._dying = resized(self.in_service, count, 1.0), resized(self._dying, count)
