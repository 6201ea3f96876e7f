"""How each reserve builds through to a later date, for `compare`.

The old reserve, plus interest, less payments, plus survivorship, is the reserve at the later date for lives that are
known to have reached it.
"""

from typing import NamedTuple

import numpy as np

from seriatim.kernel.benefits import lump_sum
from seriatim.kernel.book import Book, discount_over, discounts_to
from seriatim.kernel.calendar import MARGIN, MONTH
from seriatim.kernel.features import resolve_any
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import routine
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.walk import walk
from seriatim.kernel.work import Work, new_work


class BuildThrough(NamedTuple):
    """By record."""

    faults: FaultCodes
    interest: Floats
    payments: Floats  # expected
    survivorship: Floats


class _Split(NamedTuple):
    paid: float  # the expected cash before the later date
    interest: float  # on all the cash, up to its own date or the later one
    rest: float  # the value at the later date of the cash from then on


@routine
def _walk_and_split(book: Book, work: Work, until: int) -> _Split:
    walk(book, work)
    terms = work.terms[0]
    basis = book.bases[terms.basis]
    before, after = discounts_to(book, basis, terms.origin, book.now), discounts_to(book, basis, terms.origin, until)
    paid = interest = rest = 0.0
    for month in range(0, 12 * max(terms.paid_years, terms.claim_years), terms.period):
        cash = work.claims[MARGIN + month] if month < 12 * terms.claim_years else 0.0
        if terms.first_month <= month < 12 * terms.paid_years:
            cash += work.paid[MARGIN + month] * terms.benefit
        if terms.origin + MONTH * month < until:
            paid, then = paid + cash, 1.0
        else:
            then = book.discount[after.first + month] * after.scale
            rest += cash * then
        interest += cash * (then - book.discount[before.first + month] * before.scale)
    if terms.lump_sum:
        cash = lump_sum.expected(book, terms)
        if terms.lump_sum_date < until:
            paid, then = paid + cash, 1.0
        else:
            then = discount_over(book, basis, terms.lump_sum_date - until)
            rest += cash * then
        interest += cash * (then - discount_over(book, basis, terms.lump_sum_date - book.now))
    return _Split(paid=paid, interest=interest, rest=rest)


@entry("the build-through")
def _build_through(records: Records, book: Book, until: int, work: Work, built: BuildThrough) -> None:
    for index in range(built.faults.size):
        terms = blank(work.terms)
        built.faults[index] = built.faults[index] or resolve_any(records, index, book, terms)
        if not built.faults[index]:
            copy_row(terms, work.terms, 0)
            expected = _walk_and_split(book, work, until)
            work.terms[0].known_alive_until = until
            built.survivorship[index] = _walk_and_split(book, work, until).rest - expected.rest
            built.interest[index], built.payments[index] = expected.interest, expected.paid


def build_through(records: Records, book: Book, found: FaultCodes, until: int) -> BuildThrough:
    """From T to the tick `until`. `book` is at exact ages."""
    count = len(found)
    built = BuildThrough(found.copy(), interest=np.zeros(count), payments=np.zeros(count), survivorship=np.zeros(count))
    _build_through(records, book, until, new_work(), built)
    return built
