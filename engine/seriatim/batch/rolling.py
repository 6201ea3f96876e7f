"""Records carried forward to a later date. The kernel does it, from a book that knows only the dates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from seriatim.basis.book import build_book
from seriatim.basis.generation import Mortality, Projection
from seriatim.basis.interest import Interest
from seriatim.basis.rates import Rates
from seriatim.basis.spec import AssumedSpouse, Basis
from seriatim.kernel.book import Book
from seriatim.kernel.operations.roll import Rolled, roll
from seriatim.kernel.records import FaultCodes, Records


def exact(bases: Sequence[Basis]) -> tuple[Basis, ...]:
    """The same bases at exact ages."""
    rules = ("udd" if basis.fractional == "woolhouse" else basis.fractional for basis in bases)
    return tuple(replace(basis, age_rule="exact", fractional=rule) for basis, rule in zip(bases, rules, strict=True))


@cache
def _calendar(now: int, retirement_age: float, inflations: tuple[float | None, ...]) -> Book:
    """A book in which any age will do, since rolling forward needs only dates and each basis's inflation."""
    life = Mortality((Projection(Rates("any", "", 0, np.full(141, 0.5))),))
    lives = (life, life)
    basis = Basis("any", lives, lives, lives, Interest("flat", (0.0,)), assumed_spouse=AssumedSpouse(1.0, 0.0))
    return build_book([replace(basis, inflation=inflation) for inflation in inflations], now, retirement_age)


def roll_forward(records: Records, faults: FaultCodes, book: Book, now: int, until: date) -> Rolled:
    """Records that were right at the tick `now`, as they stand at the start of `until` if every life survives."""
    rates = np.asarray(book.bases)[["has_inflation", "inflation"]].tolist()
    inflations = tuple(rate if given else None for given, rate in rates)
    return roll(records, _calendar(now, book.retirement_age, inflations), faults, until)
