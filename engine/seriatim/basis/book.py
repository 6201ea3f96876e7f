"""A run's bases, as the contiguous arrays that `kernel.shapes.Book` describes. Equal parts are built once."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from seriatim.basis.generation import Mortality
from seriatim.basis.interest import Interest
from seriatim.basis.spec import ROLES, Basis
from seriatim.kernel import shapes as s
from seriatim.kernel.shapes import Book, Floats

_MOST_COMMUTATIONS = 32  # more would fall out of the cache, where summing a column is quicker than fetching it


class _Shelf:
    """Blocks of floats laid end to end, each under a key."""

    def __init__(self) -> None:
        self.blocks: dict[Hashable, Floats] = {}
        self.offsets: dict[Hashable, int] = {}
        self._size = 0

    def add(self, key: Hashable, block: Floats) -> None:
        self.blocks[key], self.offsets[key] = block, self._size
        self._size += block.size

    def joined(self) -> Floats:
        return np.concatenate([*(block.ravel() for block in self.blocks.values()), np.zeros(s.TAIL)])


def generation_rates(life: Mortality, year: int) -> Floats:
    """q for each year of birth from `year` back, by calendar year from LEAD years before `year`."""
    columns = np.arange(life.last_age + s.TAIL)
    ages = np.arange(life.last_age + 2)[:, None] + columns - s.LEAD
    by_age = life.rates(np.maximum(year + columns - s.LEAD, year - 1))
    rates: Floats = by_age[np.clip(ages, 0, life.last_age), columns]
    rates[ages < 0] = 0.0
    rates[:, 0] = 0.0  # no year of age that reaches T began so early
    return rates


def _survivors(rates: Floats) -> Floats:
    survivors = np.ones_like(rates)
    np.cumprod(1 - rates[:, :-1], axis=1, out=survivors[:, 1:])
    return survivors


def _commutation(survivors: Floats, v: float) -> Floats:
    columns = survivors.T.copy()
    for column in range(len(columns) - 2, -1, -1):
        columns[column] += v * columns[column + 1]
    return columns.T


def _discounts(interest: Interest) -> Floats:
    """A row of months for each day of the month (or one, if flat), then the years' closing discounts."""
    days = np.arange(1 if interest.kind == "flat" else s.MONTH)[:, None]
    years = (s.MONTH * (np.arange(s.MONTHS) - s.MARGIN) + days) / s.YEAR
    closing = interest.closing_discount(np.arange(float(s.HORIZON)))
    return np.concatenate([interest.discount(years).ravel(), closing])


@cache
def _ticks() -> s.Days:
    months = np.arange(12 * s.YEARS.start, 12 * s.YEARS.stop + 1)
    firsts = (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    ticks = np.repeat((s.MONTH * months - firsts)[:-1], np.diff(firsts)) + np.arange(firsts[0], firsts[-1])
    return np.append(ticks, s.NEVER).astype(np.int32)


def build_book(bases: Sequence[Basis], now: int, retirement_age: float) -> Book:
    rates, survivors, commutation, discount = _Shelf(), _Shelf(), _Shelf(), _Shelf()
    tables: dict[tuple[Mortality, bool], int] = {}
    setbacks: list[int] = []
    rows: Any = np.zeros(len(bases), s.BASIS)
    for row, basis in zip(rows, bases, strict=True):
        flat = basis.interest.kind == "flat"
        row["v"] = v = 1 / (1 + basis.interest.rates[0])
        row["commutation"] = row["joint_commutation"] = s.NOT_FLAT
        for role, column in zip(ROLES, ("commutation", "", "joint_commutation"), strict=True):
            for sex, life in enumerate(getattr(basis, role)):
                if life not in rates.blocks:
                    rates.add(life, generation_rates(life, now // s.YEAR))
                    survivors.add(life, _survivors(rates.blocks[life]))
                closed = basis.close_table or not life.stops_short
                row[role][sex] = tables.setdefault((life, closed), len(tables))
                if column and flat and basis.fractional != "constant_force":
                    if (life, v) not in commutation.blocks and len(commutation.blocks) < _MOST_COMMUTATIONS:
                        commutation.add((life, v), _commutation(survivors.blocks[life], v))
                    row[column][sex] = commutation.offsets.get((life, v), s.SUMMED)
        if basis.interest not in discount.blocks:
            discount.add(basis.interest, _discounts(basis.interest))
        row["discount"] = discount.offsets[basis.interest]
        row["year_end"] = row["discount"] + discount.blocks[basis.interest].size - s.HORIZON
        row["day_stride"] = 0 if flat else s.MONTHS
        row["day_discount"] = basis.interest.discount(np.arange(s.MONTH) / s.YEAR) if flat else 1.0
        row["setback"] = [round(s.YEAR * years) for years in basis.setback]
        row["by_birth_year"] = len(setbacks) if basis.birth_year_setback else -1
        if rule := basis.birth_year_setback:
            lives = ((now // s.YEAR - (both + 1) // 2, both // 2) for both in range(s.SETBACKS))
            setbacks += [round(s.YEAR * rule.years(born, age)) for born, age in lives]
        spouse = basis.assumed_spouse
        row["married"], row["husband_older_by"] = (
            (spouse.married, round(s.YEAR * spouse.husband_older_by)) if spouse else (-1, 0)
        )
        row["age_rule"] = s.AGE_RULES.index(basis.age_rule)
        row["fractional"] = s.FRACTIONALS.index(basis.fractional)
    places = [(rates.offsets[life], life.first_age, life.last_age, life.last_age + closed) for life, closed in tables]
    due = (np.arange(12) % np.maximum(np.arange(13), 1)[:, None] == 0).astype(np.float64).ravel()
    floats = rates.joined(), survivors.joined(), commutation.joined(), discount.joined()
    return Book(
        now,
        float(retirement_age),
        rows,
        np.array(places, s.TABLE),
        *floats,
        _ticks(),
        np.array(setbacks, np.int32),
        due,
    )
