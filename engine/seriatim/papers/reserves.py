"""Gershenson: which of two tables, or two rates of interest, gives the higher whole-life reserves."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from seriatim.basis.generation import Mortality
from seriatim.errors import InputError
from seriatim.kernel.jit.rows import Floats
from seriatim.papers.columns import generation

_NOISE = 1e-11


def _annuities(p: Floats, interest: float) -> Floats:
    """The annuity-due at each age, and 0 after the last."""
    values = np.zeros(len(p) + 1)
    for age in range(len(p) - 1, -1, -1):
        values[age] = 1 + p[age] * values[age + 1] / (1 + interest)
    return values


def _reserves(annuities: Floats) -> Floats:
    """For each age at issue with each later age."""
    issued, reached = np.triu_indices(len(annuities), 1)
    return 1 - annuities[reached] / annuities[issued]


def whole_life_reserves(life: Mortality, interest: float, issue_age: int, born: int | None = None) -> pl.DataFrame:
    """`duration`, `age` and the net premium `reserve` for 1 of whole-life insurance."""
    if not life.first_age <= issue_age <= life.last_age:
        raise InputError(f"The age at issue is {issue_age}. Give one from {life.first_age} to {life.last_age}.")
    annuities = _annuities(1 - generation(life, born), interest)[issue_age:-1]
    durations = np.arange(len(annuities))
    return pl.DataFrame({"duration": durations, "age": durations + issue_age, "reserve": 1 - annuities / annuities[0]})


def _verdict(changes: Floats) -> str:
    up, down = bool((changes > _NOISE).any()), bool((changes < -_NOISE).any())
    return {(True, True): "mixed", (True, False): "higher", (False, True): "lower", (False, False): "equal"}[up, down]


@dataclass(frozen=True)
class Comparison:
    """Each verdict says whether the second basis's reserves are higher, lower, equal or mixed.

    `theorem` reads theta before the last age. There theta must be 0, since both tables end; the theorem is a proof
    only if that step goes the same way, which `proved` says. `direct` compares every reserve, and `agree_to` is the
    greatest attained age up to which the two verdicts agree.
    """

    theta: pl.DataFrame
    theorem: str
    proved: bool
    direct: str
    agree_to: int | None


def compare_reserves(
    life: Mortality,
    interest: float,
    other: Mortality | None = None,
    other_interest: float | None = None,
    *,
    born: int | None = None,
    first_age: int = 0,
) -> Comparison:
    """Theorem IV beside direct calculation, from `first_age` to the earlier of the tables' last ages."""
    other, other_interest = other or life, interest if other_interest is None else other_interest
    first, last = max(first_age, life.first_age, other.first_age), min(life.last_age, other.last_age)
    if last - first < 2:
        raise InputError(f"The tables share too few ages from {first} on. Give an earlier first age.")
    p, other_p = 1 - generation(life, born), 1 - generation(other, born)
    annuities, others = _annuities(p, interest)[first:], _annuities(other_p, other_interest)[first:]
    count = last + 1 - first
    # A change of interest acts on annuities as this change of survival would.
    as_if = other_p[first : last + 1] * (1 + interest) / (1 + other_interest)
    theta = (p[first : last + 1] - as_if) * annuities[1 : count + 1] / (1 + interest)
    theorem = _verdict(np.diff(theta[:-1]))
    proved = theorem != "mixed" and life.last_age == other.last_age and _verdict(np.diff(theta)) == theorem
    verdicts = [_verdict(_reserves(others[:ages]) - _reserves(annuities[:ages])) for ages in range(2, count + 1)]
    agreeing = [first + 1 + at for at, verdict in enumerate(verdicts) if verdict == theorem != "mixed"]
    columns = {"age": np.arange(first, last + 1), "theta": theta, "annuity": annuities[:count], "other": others[:count]}
    return Comparison(pl.DataFrame(columns), theorem, proved, verdicts[-1], max(agreeing, default=None))


def equal_reserve_table(life: Mortality, interest: float, k: float, born: int | None = None) -> pl.DataFrame:
    """`age` and `rate` of the table whose annuities are the given one's over 1 + k, so that reserves are equal.

    No annuity-due is below 1, and the last age's is exactly 1. So the table ends at the first age where that can't
    hold, the rate before it makes up the difference, and reserves are equal at every age before the last.
    """
    if k <= -1:
        raise InputError(f"k is {k}. Give a number above -1, such as 0.05.")
    wanted = _annuities(1 - generation(life, born), interest)[life.first_age : -1] / (1 + k)
    wanted = np.append(wanted[: np.argmax(np.append(wanted[:-1], 0) <= 1)], 1)
    rates = np.append(1 - (wanted[:-1] - 1) * (1 + interest) / wanted[1:], 1)
    if rates.min() < 0 or len(rates) < 2:
        raise InputError(f"k = {k} would need a rate of mortality outside 0 to 1. Give a k nearer to 0.")
    return pl.DataFrame({"age": np.arange(len(rates)) + life.first_age, "rate": rates})
