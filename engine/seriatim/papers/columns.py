"""Commutation columns for one generation, in floating point and by Emery's fixed-decimal rules."""

from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from seriatim.basis.generation import Mortality
from seriatim.basis.spec import KEYS, read_basis
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.records import SEXES
from seriatim.remarks import log_warnings

RADIX = 100_000


def mortality(table: str, sex: str = "M", **keys: Any) -> Mortality:
    """One sex's mortality, from a table and any other keys of a basis, such as `improvement`."""
    section = Section({"table": table, "interest": 0, **keys}, "The basis", Path())
    section.allow(KEYS)
    if sex not in SEXES:
        raise InputError(f"sex is {sex!r}. Give M or F.")
    basis = read_basis("", section, Section({}, "", Path()))
    log_warnings(basis.all_remarks())
    return basis.table[SEXES.index(sex)]


def static(life: Mortality) -> Mortality:
    """The same table with no improvement."""
    return Mortality(
        tuple(
            replace(projection, improvement=None, base_year=None, projected_to=None) for projection in life.projections
        )
    )


def generation(life: Mortality, born: int | None) -> Floats:
    """q at every age from 0 for those born in a year, which a table that does not improve can do without."""
    starts = [
        each.first_year
        for projection in life.projections
        for each in projection.sources()
        if each.first_year is not None
    ]
    if born is None and any(
        starts or projection.improvement for projection in life.projections if projection.projected_to is None
    ):
        raise InputError("These rates change with the calendar year. Give the year of birth.")
    ages = np.arange(life.last_age + 1)
    years = np.maximum((born or 2000) + ages, max(starts, default=0))  # before a scale starts, its first year serves
    return life.rates(years)[ages, ages]


def _from_here_on(column: Floats) -> Floats:
    return np.cumsum(column[::-1])[::-1]


def _with_monthly(columns: pl.DataFrame) -> pl.DataFrame:
    monthly = columns.with_columns(N12=pl.col("N") - 11 / 24 * pl.col("D"), R12=pl.col("R") - 11 / 24 * pl.col("M"))
    return monthly.with_columns(M12=pl.col("R12") - pl.col("R12").shift(-1, fill_value=0))


def commutation(life: Mortality, interest: float, born: int | None = None) -> pl.DataFrame:
    """`age`, `q`, `l`, `D`, `N`, `C`, `M`, `R`, and the monthly `N12`, `R12` and `M12` by the 11/24 rule."""
    q, ages = generation(life, born)[life.first_age :], np.arange(life.first_age, life.last_age + 1)
    alive = RADIX * np.cumprod(np.append(1, 1 - q[:-1]))
    d = alive * (1 + interest) ** -ages.astype(float)
    c = d * q / (1 + interest)
    m = _from_here_on(c)
    columns = {"age": ages, "q": q, "l": alive, "D": d, "N": _from_here_on(d), "C": c, "M": m, "R": _from_here_on(m)}
    return _with_monthly(pl.DataFrame(columns))


def _to(places: int, number: Decimal) -> Decimal:
    return number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def emery_commutation(life: Mortality, interest: float, born: int) -> pl.DataFrame:
    """The same columns as Emery's company punched them, from the age reached in the table's base year.

    Rates are improved a year at a time to eight places and then rounded to six, survivors are built back from
    0.0005 at the last age, and every column keeps four places.
    """
    projection = life.projections[0]
    table, scale = projection.table, projection.improvement
    plain = replace(projection, improvement=None, base_year=None, young_table=None) == type(projection)(table)
    if not (plain and len(life.projections) == 1 and scale and projection.base_year and scale.first_year is None):
        raise InputError("Emery's rules need one table and a scale by age alone, such as GAM-1951 with Scale-C.")
    ages = range(min(max(table.first_age, projection.base_year - born), table.last_age), table.last_age + 1)
    rates = []
    for age in ages[:-1]:
        rate = _to(6, Decimal(str(table.values[age - table.first_age])))
        kept = 1 - Decimal(str(scale.values[np.clip(age - scale.first_age, 0, len(scale.values) - 1)]))
        for _ in range(born + age - projection.base_year):
            rate = _to(8, rate * kept)
        rates.append(_to(6, rate))
    if 1 in rates:
        raise InputError(f"{table.name} reaches 1 before its last age, so survivors can't be built back from there.")
    alive = list(accumulate(rates[::-1], lambda later, q: _to(4, later / (1 - q)), initial=Decimal("0.0005")))[::-1]
    v = {age: _to(8, (1 + Decimal(str(interest))) ** -age) for age in range(ages[0], ages[-1] + 2)}
    d = [_to(4, v[age] * count) for age, count in zip(ages, alive, strict=True)]
    c = [
        _to(4, v[age + 1] * (now - then)) for age, now, then in zip(ages, alive, [*alive[1:], Decimal(0)], strict=True)
    ]
    n, m = (list(accumulate(column[::-1]))[::-1] for column in (d, c))
    columns = {
        "q": [*rates, Decimal(1)],
        "l": alive,
        "D": d,
        "N": n,
        "C": c,
        "M": m,
        "R": list(accumulate(m[::-1]))[::-1],
    }
    frame = pl.DataFrame({"age": list(ages)} | {name: [float(x) for x in column] for name, column in columns.items()})
    return _with_monthly(frame).with_columns(pl.col("N12", "R12", "M12").round(4, "half_away_from_zero"))
