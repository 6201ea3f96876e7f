"""A run's bases, as the contiguous arrays that `kernel.book.Book` describes. Equal parts are built once."""

import math
from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from seriatim.basis.generation import Mortality
from seriatim.basis.interest import Interest
from seriatim.basis.spec import Basis
from seriatim.kernel.book import FRACTIONALS, LEAD, NO_COLUMN, SETBACKS, SUMMED, TAIL, BasisRow, Book, TableRow
from seriatim.kernel.calendar import AGE_RULES, HORIZON, MARGIN, MONTH, MONTHS, NEVER, YEAR, YEARS
from seriatim.kernel.jit.rows import Floats, new_rows
from seriatim.kernel.records import Days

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
        return np.concatenate([*(block.ravel() for block in self.blocks.values()), np.zeros(LEAD + TAIL)])


def generation_rates(life: Mortality, year: int, years_back: int = 0) -> Floats:
    """q for each year of birth from `year` back, by calendar year from LEAD + `years_back` years before `year`."""
    lead = LEAD + years_back
    columns = np.arange(lead + life.last_age + TAIL)
    ages = np.arange(life.last_age + 2 + years_back)[:, None] + columns - lead
    # A past career may begin before the table or its scale does, and then takes their first year's rates.
    earliest = min(max(projection.first_year for projection in life.projections), year - 1)
    by_age = life.rates(np.maximum(year - lead + np.maximum(columns, 1), earliest))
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
    """A row of months for each day of the month (or one, if flat), then a row of closing discounts."""
    days = np.arange(1 if interest.kind == "flat" else MONTH)[:, None]
    years = (MONTH * (np.arange(MONTHS) - MARGIN) + days) / YEAR
    closing = interest.closing_discount(years[0])
    return np.concatenate([interest.discount(years).ravel(), closing])


@cache
def _ticks() -> Days:
    months = np.arange(12 * YEARS.start, 12 * YEARS.stop + 1)
    firsts = (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    ticks = np.repeat((MONTH * months - firsts)[:-1], np.diff(firsts)) + np.arange(firsts[0], firsts[-1])
    # A life that is given by its age may be born on 30 February, so inforce/ages.py numbers some spare days.
    spare = MONTH * months[:-1, None] + np.arange(28, MONTH)
    return np.concatenate([ticks, spare.ravel(), [NEVER]]).astype(np.int32)


def build_book(bases: Sequence[Basis], now: int, retirement_age: float, years_back: int = 0) -> Book:
    """With `years_back`, it can also value at dates up to so long before `now`."""
    rates, survivors, commutation, discount = _Shelf(), _Shelf(), _Shelf(), _Shelf()
    tables: dict[tuple[Mortality, bool], int] = {}
    setbacks: list[int] = []
    rows: Any = new_rows(BasisRow, len(bases))
    for row, basis in zip(rows, bases, strict=True):
        by_record = basis.interest.kind == "by_record"
        flat = basis.interest.kind == "flat" or by_record
        row["by_record"], row["rate_shift"] = by_record, basis.interest.rates[0] if by_record else 0.0
        row["v"] = v = 1 / (1 + basis.interest.rates[-1])
        # A payment calendar's year may begin almost a year before the same year from T.
        row["flat_from"] = 0 if flat else min(math.ceil(max(basis.interest.years, default=0)) + 1, HORIZON - 1)
        row["disabled_table"] = -1
        for role, lives in ({"survivor_table": basis.joint_table} | basis.tables).items():
            column = "" if role == "deferred_table" else role.replace("table", "commutation")
            for sex, life in enumerate(lives):
                if life not in rates.blocks:
                    rates.add(life, generation_rates(life, now // YEAR, years_back))
                    survivors.add(life, _survivors(rates.blocks[life]))
                closed = basis.close_table or not life.stops_short
                row[role][sex] = tables.setdefault((life, closed), len(tables))
                stored = basis.fractional == "udd" or (flat and basis.fractional == "woolhouse")
                if column and stored and by_record:
                    row[column][sex] = SUMMED
                elif column and stored:
                    if (life, v) not in commutation.blocks and len(commutation.blocks) < _MOST_COMMUTATIONS:
                        commutation.add((life, v), _commutation(survivors.blocks[life], v))
                    row[column][sex] = commutation.offsets.get((life, v), SUMMED)
                elif column:
                    row[column][sex] = NO_COLUMN
        interest = Interest("flat", (0.0,)) if by_record else basis.interest
        key = "by_record" if by_record else interest  # each record lays out its own there
        if key not in discount.blocks:
            discount.add(key, _discounts(interest))
        row["discount"] = discount.offsets[key]
        row["year_end"] = row["discount"] + discount.blocks[key].size - MONTHS
        row["day_stride"] = 0 if flat else MONTHS
        row["day_discount"] = interest.discount(np.arange(MONTH) / YEAR) if flat else 1.0
        row["setback"] = [round(YEAR * years) for years in basis.setback]
        row["by_birth_year"] = len(setbacks) if basis.birth_year_setback else -1
        if rule := basis.birth_year_setback:
            births = ((now // YEAR - (both + 1) // 2, both // 2) for both in range(SETBACKS))
            setbacks += [round(YEAR * rule.years(born, age)) for born, age in births]
        spouse = basis.assumed_spouse
        row["married"], row["husband_older_by"] = (
            (spouse.married, round(YEAR * spouse.husband_older_by)) if spouse else (-1, 0)
        )
        row["joint_survives_deferral"] = basis.joint_survives_deferral
        row["has_inflation"], row["inflation"] = basis.inflation is not None, basis.inflation or 0.0
        if expenses := basis.expenses:
            row["expense_per_record"], row["expense_inflation"] = expenses.per_record, expenses.inflation
            row["expense_share"] = expenses.share_of_payments
        row["age_rule"] = AGE_RULES.index(basis.age_rule)
        row["fractional"] = FRACTIONALS.index(basis.fractional)
    places = new_rows(TableRow, len(tables))
    for row, (life, closed) in zip(places, tables, strict=True):
        row["offset"], row["first_age"], row["last_age"] = rates.offsets[life], life.first_age, life.last_age
        row["age_limit"] = life.last_age + closed
    rows.flags.writeable = False  # threads share it
    return Book(
        now=now,
        today=now,
        lead=LEAD + years_back,
        retirement_age=float(retirement_age),
        bases=rows,
        tables=places,
        rates=rates.joined(),
        survivors=survivors.joined(),
        commutation=commutation.joined(),
        discount=discount.joined(),
        ticks=_ticks(),
        setbacks=np.array(setbacks, np.int32),
        due=(np.arange(12) % np.maximum(np.arange(13), 1)[:, None] == 0).astype(np.float64).ravel(),
    )
