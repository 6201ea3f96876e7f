"""One member of a plan, year by year, as the plan's own projection gives it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.members import cohorts_in
from seriatim.errors import SeriatimError
from seriatim.plans.awards import Award, awards_at
from seriatim.plans.career import PROJECTED, View
from seriatim.plans.costs import Cohort
from seriatim.plans.members import Troubles
from seriatim.plans.projection import Exit, Year
from seriatim.plans.spec import TERMS

CHANCE_OF, BALANCE_OF = "chance_of_", "balance_of_"
"""Before the name of an exit and of an account, in a column of the years."""
YEARS = {"year": pl.Int64(), "age": pl.Float64(), "service": pl.Float64(), "salary": pl.Float64()}
"""The first columns of any member's years."""
BENEFITS = {
    "year": pl.Int64(),
    "age": pl.Float64(),
    "exit": pl.String(),
    "number": pl.Int64(),
    "chance": pl.Float64(),
    "share": pl.Float64(),
    "benefit": pl.Float64(),
    "lump_sum": pl.Float64(),
    "terms": pl.String(),
    "value_at_exit": pl.Float64(),
    "discount": pl.Float64(),
    "present_value": pl.Float64(),
}
"""Unit credit adds each line's `reserve` and `normal_cost`."""


@dataclass(frozen=True)
class MemberYears:
    """`totals` are the result's own figures. `rate` is the share of pay that entry age finds, if any pay is to come."""

    cohort: Cohort
    years: pl.DataFrame
    benefits: pl.DataFrame
    totals: Mapping[str, float]
    rate: float | None


def cohort_of(valuation: Valuation, index: int) -> Cohort:
    """A member who was valued, as a cohort of one."""
    cohort = next(each for each in cohorts_in(valuation) if index in each.members.indexes)
    place, troubles = np.flatnonzero(cohort.members.indexes == index), Troubles(len(valuation.values.fault))
    return Cohort(cohort.rules, cohort.members, place, cohort.lives.books, cohort.lives.basis, troubles)


def _one(numbers: Any) -> float:
    return float(np.asarray(numbers).item())


def _other_terms(award: Award) -> Iterator[str]:
    for name, numbers in award.terms.items():
        number, column = _one(numbers), TERMS[name]
        if name not in BENEFITS and number != column.empty:
            yield f"{name} {column.codes[int(number)] if column.kind == 'code' else format(number, '.10g')}"


def _benefit_lines(cohort: Cohort, leaving: Exit, views: Sequence[View], times: float) -> Iterator[dict[str, Any]]:
    lives, awards = cohort.lives, awards_at(leaving, cohort.lives)
    discount, chance = lives.books.discount(lives.basis, leaving.months), _one(leaving.chance)

    def expected(award: Award) -> float:
        return times * chance * _one(award.share) * _one(award.value)

    for at, award in enumerate(awards[PROJECTED]):
        line: dict[str, Any] = {
            "year": leaving.months // 12,
            "age": _one(cohort.members.age) + leaving.months / 12,
            "exit": leaving.name,
            "number": cohort.rules.benefits.index(award.rules) + 1,
            "chance": chance,
            "share": _one(award.share),
            **{name: _one(award.terms[name]) for name in ("benefit", "lump_sum") if name in award.terms},
            "terms": ", ".join(_other_terms(award)) or None,
            "value_at_exit": _one(award.value) / discount,
            "discount": discount,
            "present_value": expected(award),
        }
        if views:
            earned, with_next_year = (expected(awards[view][at]) for view in views)
            line |= {"reserve": earned, "normal_cost": with_next_year - earned}
        yield line


def _year_line(cohort: Cohort, year: Year, weight: float) -> dict[str, Any]:
    rules, lives, career = cohort.rules, cohort.lives, year.career
    shown = {"age": True, "service": rules.needs_service, "salary": rules.member_columns["salary"] is not None}
    shown |= {"average_salary": True} if rules.looks_back else {}
    discount = lives.books.discount(lives.basis, 12 * career.year)
    return {
        "year": career.year,
        **{name: year.scope.series(name).item() if is_known else None for name, is_known in shown.items()},
        **{BALANCE_OF + name: _one(balance) for name, balance in career.balances[PROJECTED].items()},
        "in_service": _one(year.in_service),
        **{
            CHANCE_OF + name: sum((_one(each.chance) for each in year.exits if each.name == name), 0.0)
            for name in rules.plan.exit_names
        },
        "paid": _one(year.paid),
        "discount": discount,
        "future_pay": weight * _one(year.paid * career.pay.salary) * discount,
    }


def _entry_age_rate(cohort: Cohort) -> float | None:
    costs = cohort.costs()
    return float(costs.normal_cost.sum()) / payroll if (payroll := _one(costs.payroll)) else None


def _prove(place: str, lines: pl.DataFrame, totals: Mapping[str, float]) -> None:
    for name in (name for name in totals if name in lines.columns):
        if not abs((found := float(lines[name].sum())) - totals[name]) <= 0.00501 + 1e-9 * abs(totals[name]):
            raise SeriatimError(
                f"The years of {place} give {found:,.2f}, but its {name} is {totals[name]:,.2f}. "
                "This is a fault in Seriatim: please report it, with the record and the job."
            )


def follow(cohort: Cohort, valuation: Valuation, place: str) -> MemberYears:
    """Values at T are times any weight, and those of benefits are loaded for any expenses."""
    index, weights, method = cohort.members.indexes[0], valuation.checked.records.weight, cohort.rules.plan.cost_method
    expenses = cohort.lives.books.bases[cohort.lives.basis].expenses
    weight = float(weights[index]) if weights.size else 1.0
    load = 1 + expenses.share_of_payments if expenses else 1.0
    views = [View(f"V({n})", n, method == "unit_credit") for n in (0, 1) if method.endswith("unit_credit")]
    years, benefits = [], []
    with np.errstate(all="ignore"):
        for year in cohort.projection(views).years():
            lines = [line for leaving in year.exits for line in _benefit_lines(cohort, leaving, views, weight * load)]
            present_value = sum((line["present_value"] for line in lines), 0.0)
            years.append(_year_line(cohort, year, weight) | {"present_value": present_value})
            benefits += lines
        rate = _entry_age_rate(cohort) if cohort.rules.by_entry_age else None
    names = ("present_value", "reserve", "normal_cost", "future_pay", "payroll")
    earned = dict.fromkeys(names[1:3] if views else (), pl.Float64())
    found = MemberYears(
        cohort,
        years=pl.DataFrame(years, dict.fromkeys(years[0], pl.Float64()) | YEARS),
        benefits=pl.DataFrame(benefits, BENEFITS | earned),
        totals={name: int(getattr(valuation.values, name)[index]) / 100 for name in names},
        rate=None if rate is None else rate * load,
    )
    for frame in found.years, found.benefits:
        _prove(place, frame, found.totals)
    return found
