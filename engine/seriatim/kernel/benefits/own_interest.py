"""A record's own flat rate i, on a basis that takes it: `v(t) = (1 + i) ^ -t`.

Resolving a record lays out its discounts where the basis's would be, so nothing else in the kernel knows of them, and
the number of distinct rates costs nothing. Source: docs/reference/rates.md.
"""

import math

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.book import WOOLHOUSE, BasisRow, Book
from seriatim.kernel.calendar import MARGIN, MONTH, MONTHS, YEAR
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import in_lane, powers, quotient, store
from seriatim.kernel.records import NO_RATE, Records, stated
from seriatim.kernel.survival import years_to_walk
from seriatim.kernel.terms import Terms

_SPARE_YEARS = 3
"""Claims, and the fast paths, look a little past the last payment."""


def _is_in(book: Book) -> bool:
    return bool(np.asarray(book.bases)["by_record"].any())


def _lacks_rates(records: Records, book: Book) -> bool:
    return not records.interest.size and _is_in(book)


def writable(book: Book) -> Book:
    """A book in which one thread may lay out discounts."""
    return book._replace(bases=np.array(book.bases), discount=book.discount.copy()) if _is_in(book) else book


@routine
def _lay_out(book: Book, basis: BasisRow, rate: float, years: int) -> None:
    force, v = -math.log1p(rate), 1 / (1 + rate)
    days = powers(math.exp(force / YEAR))
    basis.v = v
    store(basis.day_discount, 0, days)
    store(basis.day_discount, 11, days * in_lane(days, 11))
    store(basis.day_discount, MONTH - 12, days * (in_lane(days, 11) * in_lane(days, MONTH - 23)))
    months = powers(math.exp(force / 12)) * (1 + rate) ** (MARGIN // 12)
    for month in range(0, min(MARGIN + 12 * years, MONTHS), 12):
        store(book.discount, basis.discount + month, months)
        months = months * v
        if basis.fractional == WOOLHOUSE:
            store(book.discount, basis.year_end + month, months)


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    basis, rate = book.bases[terms.basis], stated(records.interest, index, NO_RATE)
    if not basis.by_record:
        return faults.SOUND
    if math.isnan(rate):
        return faults.NO_INTEREST
    terms.interest = rate + basis.rate_shift
    years = max(years_to_walk(book, terms), quotient(max(terms.lump_sum_date - book.now, 0), YEAR))
    _lay_out(book, basis, terms.interest, years + _SPARE_YEARS)
    return faults.SOUND


FEATURE = Feature(columns=("interest",), is_used=_lacks_rates, resolve=resolve, roll=None, needs_a_life=False)
