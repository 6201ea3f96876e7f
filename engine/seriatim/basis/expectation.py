"""A basis's expectation of life at 65: one figure in which a wrong table is obvious."""

from functools import lru_cache

import numpy as np

from seriatim.basis.generation import Mortality
from seriatim.basis.spec import Basis

AGE = 65


@lru_cache(256)  # many bases share a table
def _complete_expectation(life: Mortality, age: float, year: int) -> float | None:
    """For a life that has reached its last birthday in `year`, with deaths spread evenly over each year of age."""
    whole = int(age)
    if not life.first_age <= whole <= life.last_age:
        return None
    later = np.arange(life.last_age + 1 - whole)
    survivors = np.cumprod([1.0, *(1 - life.rates(year + later)[whole + later, later])])
    ages = np.array([age, *(whole + later + 1)])
    survivors[0] = np.interp(age, [whole, whole + 1], survivors[:2])
    return float(np.trapezoid(survivors, ages) / survivors[0])


def life_expectancy(basis: Basis, year: int) -> dict[str, float | None]:
    """Years left to a man and a woman who turn 65 at the start of `year`, or None where `table` lacks that age."""
    by_birth_year = basis.birth_year_setback.years(year - AGE, AGE) if basis.birth_year_setback else 0.0
    years = {}
    for sex, life, setback in zip(("male", "female"), basis.table, basis.setback, strict=True):
        age = AGE - setback - by_birth_year
        years[sex] = _complete_expectation(life, age, year - (age % 1 > 0))
    return years
