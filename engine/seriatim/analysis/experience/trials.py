"""The sets of bases that a study tests, with their rates for its years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seriatim.analysis.experience.period import Period
from seriatim.basis.book import build_book
from seriatim.basis.generation import Mortality
from seriatim.basis.spec import Basis
from seriatim.batch.scenarios import Scenario
from seriatim.errors import InputError, suggestion
from seriatim.kernel.book import Book
from seriatim.kernel.operations.expose import Grid

AS_VALUED = "as valued"
MOST_TRIALS = 20
_YEARS_BACK = 40  # a multiplier of 20 takes rates to 1 about so many years before a table's end


@dataclass(frozen=True)
class Trial:
    """One answer to "how many deaths were expected?". Its `bases` stand in the places that the records name."""

    name: str
    bases: tuple[Basis, ...]
    book: Book
    grid: Grid


def _rates_of(bases: Sequence[Basis]) -> list[object]:
    return [(basis.tables, basis.setback, basis.birth_year_setback, basis.close_table) for basis in bases]


def choose_bases(
    bases: tuple[Basis, ...], scenarios: Sequence[Scenario], names: Sequence[str]
) -> dict[str, tuple[Basis, ...]]:
    """Each named basis, for every life. With no names, the records' own, and each scenario that changes mortality."""
    by_name = {basis.name: basis for basis in bases}
    for name in set(names) - set(by_name):
        raise InputError(f"--basis is {name!r}, which is not one of the bases. {suggestion(name, by_name)}")
    chosen: dict[str, tuple[Basis, ...]] = {name: (by_name[name],) for name in names}
    if not names:
        changed = (each for each in scenarios if _rates_of(each.bases) != _rates_of(bases))
        chosen = {AS_VALUED: bases} | {f"scenario {each.name}": each.bases for each in changed}
    if len(chosen) > MOST_TRIALS:
        raise InputError(f"A study compares up to {MOST_TRIALS} bases or scenarios. Choose some with --basis.")
    return chosen


def _earliest_year(life: Mortality) -> int:
    """The first year for which it has rates."""
    years = [0]
    for each in life.projections:
        years += [table.first_year or 0 for table in (each.table, each.young_table) if table]
        years += [each.improvement.first_year - 1] if each.improvement and each.improvement.first_year else []
    return max(years)


def _grid(bases: Sequence[Basis], book: Book, period: Period) -> Grid:
    lives: dict[int, Mortality] = {}
    for row, basis in zip(np.asarray(book.bases), bases, strict=True):
        for role, pair in basis.tables.items():
            lives |= {int(row[role][sex]): life for sex, life in enumerate(pair)}
    needed = period.first.year - 1  # in which the first day's year of age may have begun
    years = np.arange(needed - _YEARS_BACK, period.last.year + 2)
    rates = np.ones((book.tables.size, max(life.last_age for life in lives.values()) + 3, len(years)))
    for table, life in lives.items():
        rates[table, : life.last_age + 1] = life.rates(np.maximum(years, min(_earliest_year(life), needed)))
    with np.errstate(divide="ignore"):
        expected = rates if period.method == "annual" else -np.log1p(-rates)
    return Grid(rates.ravel(), expected.ravel(), first_year=int(years[0]), years=len(years), ages=rates.shape[1])


def build_trial(name: str, bases: tuple[Basis, ...], now: int, retirement_age: float, period: Period) -> Trial:
    book = build_book(bases, now, retirement_age)
    return Trial(name, bases, book, _grid(bases, book, period))
