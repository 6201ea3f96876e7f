"""Trapnell's year-of-birth setback: his seven factors, his derivation, and the error on a whole block."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from seriatim.basis.generation import Mortality
from seriatim.basis.setback import SetbackRule, read_rule
from seriatim.batch.job import load_job
from seriatim.batch.runner import run_job
from seriatim.batch.scenarios import Scenario
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.papers.columns import commutation, static

Rule = str | Mapping[str, Any]
"""A basis's `birth_year_setback`."""


def setback_rule(rule: Rule) -> SetbackRule:
    return read_rule(Section({"rule": rule}, "The setback", Path()), "rule")


class Columns:
    """Commutation columns, read at a true age less a setback, in a straight line between whole ages."""

    def __init__(self, life: Mortality, interest: float, born: int | None = None, setback: float = 0.0) -> None:
        self._frame, self._setback = commutation(life, interest, born), setback

    def __call__(self, name: str, age: float) -> float:
        ages = self._frame["age"].to_numpy()
        if age - self._setback < ages[0]:
            raise InputError(f"Age {age - self._setback:g} is below the table's first, {ages[0]}. Give older ages.")
        return float(np.interp(age - self._setback, np.append(ages, ages[-1] + 1), np.append(self._frame[name], 0)))

    def annuity(self, age: int, retirement_age: int) -> float:
        """The yearly annuity-due from retirement, where it is the factor that is read between whole ages."""
        shift = np.floor(self._setback)
        near = (age + self._setback - shift, age + self._setback - shift - 1)
        factors = [
            self("N", x + max(retirement_age - age, 0)) / self("D", x) for x in near[: 1 + (shift < self._setback)]
        ]
        return float(factors[0] + (self._setback - shift) * (factors[-1] - factors[0]))


def annuity_certain(years: int, interest: float) -> float:
    return sum((1 + interest) ** -year for year in range(years))


def _factors(at: Columns, x: int, interest: float, z: int, refund_discount: float) -> dict[str, float]:
    if not at("D", x):
        raise InputError(f"Nobody on this table reaches age {x}. Give younger ages.")
    retired = {
        "annuity": at.annuity(x, 0),
        "certain_and_life": annuity_certain(z + 10 - x, interest) + at("N", max(z + 10, x)) / at("D", x),
        "death_in_three_years": (at("M", x) - at("M", x + 3)) / at("D", x),
    }
    if x >= z:
        return retired
    refund = at("N12", z) + 3 * at("M", z) - at("R12", z) + at("R12", z + 3)
    return {
        "deferred_annuity": at("N", z) / at("D", x),
        "deferred_certain_and_life": (at("D", z) * annuity_certain(10, interest) + at("N", z + 10)) / at("D", x),
        "death_before_retirement": (at("M", x) - at("M", z)) / at("D", x),
        "cash_refund": refund / at("D", x) + (1 - at("l", z) / at("l", x)) * 3 * (1 + refund_discount) ** (x - z),
        "annuity": retired["annuity"],
    }


def factor_tables(
    life: Mortality,
    interest: float,
    year: int,
    ages: Sequence[int],
    rule: Rule = "trapnell",
    *,
    retirement_age: int = 65,
    refund_discount: float | None = None,
) -> pl.DataFrame:
    """Trapnell's seven factors for a year of valuation: `factor`, `age`, `projected`, `setback` and `error`.

    `refund_discount` discounts the refund on death before retirement, and is `interest` unless given.
    """
    rows, years_back = [], setback_rule(rule).years
    terms = interest, retirement_age, interest if refund_discount is None else refund_discount
    for age in ages:
        back = round(years_back(year - age, age) + 1e-9, 2)
        full = _factors(Columns(life, interest, year - age), age, *terms)
        near = _factors(Columns(static(life), interest, None, back), age, *terms)
        rows += [(name, age, full[name], near[name]) for name in full]
    frame = pl.DataFrame(rows, ["factor", "age", "projected", "setback"], orient="row")
    return frame.with_columns(error=pl.col("setback") / pl.col("projected") - 1).sort("factor", "age")


@dataclass(frozen=True)
class Fit:
    """`rule` is a basis's `birth_year_setback`. `points` has `born`, `age`, `setback` and the rule's `error`."""

    rule: dict[str, Any]
    averages: dict[int, float]
    points: pl.DataFrame


def _matching_setback(life: Mortality, interest: float, born: int, age: int, retirement_age: int) -> float:
    """Trapnell's step 3: a straight line from no setback to the first whole one that is too much."""
    plain, wait = Columns(static(life), interest), max(retirement_age - age, 0)
    wanted, unimproved = Columns(life, interest, born).annuity(age, retirement_age), plain.annuity(age, retirement_age)
    way = 1 if wanted >= unimproved else -1
    for years in range(way, way * 40, way):
        further = plain.annuity(age - years, age - years + wait)
        if way * (further - wanted) > 0:
            return years * (wanted - unimproved) / (further - unimproved)
    raise InputError(f"No setback of under 40 years matches those born in {born}. Give earlier years of birth.")


def zero_year(averages: Mapping[int, float], one: int, other: int) -> float:
    """The year of birth at which the line through two generations' setbacks reaches 0."""
    return one - averages[one] * (other - one) / (averages[other] - averages[one])


def fit_setback(
    life: Mortality,
    interest: float,
    births: Sequence[int] = (1910, 1920, 1930, 1940),
    ages: Sequence[int] = range(22, 88, 5),
    retirement_age: int = 65,
) -> Fit:
    """Trapnell's derivation: setbacks that match the annuities, averaged near retirement, fitted by a line."""
    middle = [age for age in ages if -23 <= age - retirement_age <= 2]
    if len(set(births)) < 2 or not middle or not any(projection.improvement for projection in life.projections):
        raise InputError("A fit needs a table with a scale, two or more years of birth, and some ages near retirement.")
    found = {(b, x): _matching_setback(life, interest, b, x, retirement_age) for b in births for x in ages}
    averages = {b: float(np.mean([found[b, x] for x in middle])) for b in births}
    if len(set(averages.values())) < len(averages):
        raise InputError("These generations have the same mortality, so no line can be fitted. Check the scale.")
    year = round(np.mean([zero_year(averages, *pair) for pair in combinations(averages, 2)]))
    # An age that a generation passed before the table's base year will never be valued, so it has no say.
    base_year = max(projection.base_year or 0 for projection in life.projections)
    found = {(b, x): setback for (b, x), setback in found.items() if b + x >= base_year or b == max(births)}
    rates = []
    for age in ages:
        spans, setbacks = np.array([(b - year, setback) for (b, x), setback in found.items() if x == age]).T
        rates.append(round(float(spans @ setbacks / (spans @ spans or 1)), 4))
    rule = {"from_year": year, "ages": list(ages), "rates": rates}
    years_back, points = setback_rule(rule).years, []
    for (born, age), setback in found.items():
        near = Columns(static(life), interest, None, years_back(born, age)).annuity(age, retirement_age)
        points.append((born, age, setback, near / Columns(life, interest, born).annuity(age, retirement_age) - 1))
    return Fit(rule, averages, pl.DataFrame(points, ["born", "age", "setback", "error"], orient="row"))


def setback_error(job: str | os.PathLike[str] | Mapping[str, Any], rule: Rule = "trapnell") -> pl.DataFrame:
    """A job's reserves by basis as they stand (`projected`) and with a setback in place of each scale.

    `records` and `setback_records` count those that each way could value.
    """
    loaded, fitted, bases = load_job(job), setback_rule(rule), []
    for basis in loaded.bases:
        lives: dict[str, Any] = {role: tuple(map(static, pair)) for role, pair in basis.tables.items()}
        bases.append(basis if lives["table"] == basis.table else replace(basis, birth_year_setback=fitted, **lives))
    if tuple(bases) == loaded.bases:
        raise InputError("None of the job's bases has a scale, so there is nothing for a setback to stand in for.")
    with tempfile.TemporaryDirectory() as folder:
        scenarios = (Scenario("setback", tuple(bases)),)
        results = run_job(
            replace(loaded, output=Path(folder) / "out", cashflows=None, funding=None, scenarios=scenarios)
        )
        full, near = results.by("basis").select("basis", "records", projected="reserve"), results.scenarios
    assert near is not None
    both = full.join(near.select("basis", setback_records="records", setback="reserve"), on="basis")
    return both.with_columns(error=pl.col("setback") / pl.col("projected") - 1).sort("basis")
