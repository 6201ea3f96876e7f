"""Constant extra deaths: so many per thousand are added to the annuitant's rates, up to 1.

Source: docs/reference/benefits.md, "One life's rating".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    terms.extra_deaths = stated(records.extra_deaths, index, 0.0) / 1000
    return faults.SOUND


@inline
def applied(rate: float, extra_deaths: float) -> float:
    return min(rate + extra_deaths, 1.0)


FEATURE = Feature(columns=("extra_deaths",), resolve=resolve, roll=None, needs_a_life=True)
