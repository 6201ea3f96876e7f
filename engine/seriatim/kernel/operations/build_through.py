"""How each reserve builds through to a later date, for `compare`.

The old reserve, plus interest, less payments, plus survivorship, is the reserve at the later date for lives that are
known to have reached it.
"""

from typing import NamedTuple

import numpy as np

from seriatim.kernel.benefits import lump_sum
from seriatim.kernel.blends import scales_for
from seriatim.kernel.book import Book, discount_over, discounts_to
from seriatim.kernel.calendar import MARGIN, month_of
from seriatim.kernel.claims import has_claims
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import resolver_for
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import blank, copy_row, from_lane, load, spread, total
from seriatim.kernel.jit.rows import Floats, Integers
from seriatim.kernel.operations.grouping import grouped_order
from seriatim.kernel.quick_build import quick_build
from seriatim.kernel.quick_walk import can_walk_quickly
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.terms import Terms
from seriatim.kernel.walk import walk, walk_claims
from seriatim.kernel.work import Work, new_work


class BuildThrough(NamedTuple):
    """By record."""

    faults: FaultCodes
    interest: Floats
    payments: Floats  # expected
    survivorship: Floats


class _Split(NamedTuple):
    worth: float  # the value at T of all the expected cash
    paid: float  # the cash before the later date
    rest: float  # the value at the later date of the cash from then on


@inline
def _split(book: Book, terms: Terms, months: Floats, first_year: int, years: int, until: int) -> _Split:
    """Some years of the cash that a walk has laid out."""
    basis, later_month = book.bases[terms.basis], month_of(until, terms.origin)
    before, after = discounts_to(book, basis, terms.origin, book.now), discounts_to(book, basis, terms.origin, until)
    worth = paid = rest = spread(0.0)
    for month in range(12 * first_year, 12 * years, 12):
        cash = load(months, MARGIN + month)
        worth = worth + cash * load(book.discount, before.first + month)
        if month < later_month:
            paid, cash = paid + from_lane(later_month - month, 0.0, cash), from_lane(later_month - month, cash, 0.0)
        if month + 12 > later_month:  # there are no discounts for earlier years
            rest = rest + cash * load(book.discount, after.first + month)
    return _Split(worth=total(worth) * before.scale, paid=total(paid), rest=total(rest) * after.scale)


@routine
def _walk_and_split(book: Book, work: Work, until: int, only_claims: bool) -> _Split:
    if only_claims:
        walk_claims(book, work)
    else:
        walk(book, work)
    terms = work.terms[0]
    annuity = _split(book, terms, work.paid, terms.start_year, terms.paid_years, until)
    claims = _split(book, terms, work.claims, 0, terms.claim_years, until)
    worth = annuity.worth * terms.benefit + claims.worth
    paid, rest = annuity.paid * terms.benefit + claims.paid, annuity.rest * terms.benefit + claims.rest
    if terms.lump_sum:
        cash, basis = lump_sum.expected(book, terms), book.bases[terms.basis]
        worth += cash * discount_over(book, basis, terms.lump_sum_date - book.now)
        if terms.lump_sum_date < until:
            paid += cash
        else:
            rest += cash * discount_over(book, basis, terms.lump_sum_date - until)
    return _Split(worth=worth, paid=paid, rest=rest)


@entry("the build-through")
def _build_through(
    records: Records, book: Book, resolve: Resolve, order: Integers, until: int, work: Work, built: BuildThrough
) -> None:
    for position in range(order.size):
        index, terms = order[position], blank(work.terms)
        built.faults[index] = built.faults[index] or resolve(records, index, book, terms)
        if built.faults[index]:
            continue
        scales = scales_for(book, terms)
        quickly = can_walk_quickly(book, terms, scales)
        copy_row(terms, work.terms, 0)
        if quickly:
            annuity = quick_build(book, work.terms[0], scales, until)
            built.interest[index], built.payments[index] = annuity.interest, annuity.payments
            built.survivorship[index] = annuity.survivorship
        if has_claims(terms) or not quickly:
            expected = _walk_and_split(book, work, until, quickly)
            work.terms[0].known_alive_until = until
            built.survivorship[index] += _walk_and_split(book, work, until, quickly).rest - expected.rest
            built.interest[index] += expected.paid + expected.rest - expected.worth
            built.payments[index] += expected.paid


def build_through(records: Records, book: Book, found: FaultCodes, until: int) -> BuildThrough:
    """From T to the tick `until`. `book` is at exact ages."""
    count = len(found)
    built = BuildThrough(found.copy(), interest=np.zeros(count), payments=np.zeros(count), survivorship=np.zeros(count))
    _build_through(records, book, resolver_for(records, book), grouped_order(records), until, new_work(), built)
    return built
