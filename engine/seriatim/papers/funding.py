"""Adams: contributions and funds under the usual cost methods, and what a change of interest does to them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from seriatim.basis.decrements import level_rate
from seriatim.basis.funding import aggregate_contribution, amortisation_factor, index_of_effect
from seriatim.basis.generation import Mortality
from seriatim.basis.interest import Interest
from seriatim.errors import InputError, suggestion
from seriatim.kernel.jit.rows import Floats
from seriatim.papers.columns import generation
from seriatim.papers.decrements import ServiceTable

METHODS = ("pay-as-you-go", "terminal", "accrued-benefit", "level-cost", "interest-only", "aggregate")
_COSTS = {"interest-only": "level-cost", "aggregate": "level-cost"}


@dataclass(frozen=True)
class Valuations:
    """A plan's figures at the start of each year. Costs and liabilities are by cost method.

    `working_life` is the present value of 1 a year for each active life until retirement, per active life.
    """

    interest: float
    benefits: Floats
    normal_costs: Mapping[str, Floats]
    liabilities: Mapping[str, Floats]
    working_life: Floats


@dataclass(frozen=True)
class Population:
    """Lives by year and by age from entry. Each draws 1 a year in advance after `service` years."""

    service: int
    survival: Floats  # from each age to the next
    lives: Floats

    def _weights(self, interest: float) -> Floats:
        """D, by age from entry."""
        return np.cumprod(np.append(1, self.survival[:-1] / (1 + interest)))

    def valued(self, interest: float) -> Valuations:
        d, years = self._weights(interest), np.arange(len(self.survival))
        active = years < self.service
        pension, working = (np.cumsum((d * paid)[::-1])[::-1] / np.maximum(d, 1e-300) for paid in (~active, active))
        level = level_rate(pension[0], working[0])
        costs = {
            "pay-as-you-go": ~active,
            "terminal": pension * (years == self.service),
            "accrued-benefit": pension * active / self.service,
            "level-cost": level * active,
        }
        liabilities = {
            "pay-as-you-go": 0 * pension,
            "terminal": pension * (years > self.service),
            "accrued-benefit": pension * np.minimum(years / self.service, 1),
            "level-cost": pension - level * working,
        }
        by_year = ({name: self.lives @ each for name, each in by_age.items()} for by_age in (costs, liabilities))
        return Valuations(
            interest, self.lives @ ~active, next(by_year), next(by_year), self.lives @ working / (self.lives @ active)
        )

    def mature(self) -> "Population":
        """One year of the stationary population that this one tends to."""
        lives = self._weights(0.0)
        scale = self.lives[0, : self.service].sum() / lives[: self.service].sum()
        return Population(self.service, self.survival, scale * lives[None, :])


def population(
    service: ServiceTable,
    retired: Mortality,
    entry_age: int = 30,
    retirement_age: int = 65,
    *,
    years: int = 50,
    actives: float = 1000,
    oldest: int | None = None,
    born: int | None = None,
) -> Population:
    """A group that new entrants keep at `actives`. It is mature, unless it starts with nobody over `oldest`.

    `born` picks the generation of `retired`, if its rates improve.
    """
    if not entry_age < retirement_age or not retired.first_age <= retirement_age <= retired.last_age:
        raise InputError("The retirement age must come after the entry age, and within the table for retired lives.")
    if oldest is not None and oldest < entry_age:
        raise InputError(f"Nobody can be younger than the entry age, {entry_age}. Give an oldest age of that or more.")
    survival = 1 - np.append(service.between(entry_age, retirement_age), generation(retired, born)[retirement_age:])
    span, lives = retirement_age - entry_age, np.zeros((years, len(survival)))
    if not survival[:span].all():
        raise InputError(f"Nobody on the service table reaches {retirement_age}. Give an earlier retirement age.")
    lives[0] = np.cumprod(np.append(1, survival[:-1]))
    lives[0, len(survival) if oldest is None else oldest + 1 - entry_age :] = 0
    lives[0] *= actives / lives[0, :span].sum()
    for year in range(1, years):
        lives[year, 1:] = (lives[year - 1] * survival)[:-1]
        lives[year, 0] = actives - lives[year, :span].sum()
    return Population(span, survival, lives)


def fund(plan: Valuations, method: str, *, amortise: int = 20, earned: float | None = None) -> pl.DataFrame:
    """`year`, the `benefits` and `contribution` at its start, and the `fund` at its end.

    The first liability is paid off over `amortise` years, or at once under terminal funding. If the fund earns
    other than the assumed rate, each year's gain comes off the next contribution; the aggregate method spreads it.
    """
    if method not in METHODS:
        raise InputError(f"There is no cost method {method!r}. {suggestion(method, METHODS)}")
    costs, liabilities = (by_method[_COSTS.get(method, method)] for by_method in (plan.normal_costs, plan.liabilities))
    assumed, period = plan.interest, 1 if method == "terminal" else amortise
    earned = assumed if earned is None else earned
    instalment = liabilities[0] / amortisation_factor(Interest("flat", (assumed,)), period)
    rows, balance, gain = [], 0.0, 0.0
    for year, benefits in enumerate(plan.benefits):
        if method == "aggregate":
            # The level cost is the same for every active life, so only what it leaves unfunded needs spreading.
            extra = aggregate_contribution(liabilities[year] - balance, plan.working_life[year], payroll=1)
        elif method == "interest-only":
            extra = liabilities[0] * assumed / (1 + assumed) - gain
        else:
            extra = (year < period) * instalment - gain
        invested = balance + costs[year] + extra - benefits
        balance, gain = invested * (1 + earned), invested * (earned - assumed)
        rows.append((year + 1, float(benefits), float(costs[year] + extra), float(balance)))
    return pl.DataFrame(rows, ["year", "benefits", "contribution", "fund"], orient="row")


def ultimate_contribution(first: Valuations, mature: Valuations, method: str) -> float:
    """From C + dF = B: under interest-only the first liability is never funded."""
    unfunded = first.liabilities["level-cost"][0] if method == "interest-only" else 0.0
    return float(mature.normal_costs[_COSTS.get(method, method)][0] + unfunded * first.interest / (1 + first.interest))


def indexes(
    low: Valuations, high: Valuations, method: str, amortise: int = 20, geometric: bool = False
) -> pl.DataFrame:
    """`year`, and the `yearly` and `accumulated` index."""
    paid = [fund(plan, method, amortise=amortise)["contribution"].to_numpy() for plan in (low, high)]
    columns = {
        name: [
            index_of_effect(a, b, high.interest - low.interest, geometric=geometric) for a, b in zip(*both, strict=True)
        ]
        for name, both in (("yearly", paid), ("accumulated", list(np.cumsum(paid, axis=1))))
    }
    return pl.DataFrame({"year": range(1, len(paid[0]) + 1), **columns})


def grubbs_contribution(normal_cost: float, ultimate_fund: float, assumed: float, earned: float) -> float:
    """His reckoning of the ultimate contribution, which credits the gain on the whole fund for a whole year."""
    return normal_cost - ultimate_fund * (earned - assumed)


def bizley_index(group: Population, interest: float) -> float:
    """The level cost's index from the years between the centroids of contributions and of pensions."""
    d, years, span = group._weights(interest), np.arange(len(group.survival)), group.service
    apart = np.average(years[span:], weights=d[span:]) - np.average(years[:span], weights=d[:span])
    return float(apart / (1 + interest) * 0.0025)
