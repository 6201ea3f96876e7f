"""How each reserve builds through to a later date, for `compare`.

The old reserve, plus interest, less payments, plus survivorship, is the reserve at the later date for lives that are
known to have reached it. Every figure includes the record's weight.

Expenses are paid out as benefits are. Those for each record keep the old valuation's dates and amounts here, while a
valuation at the later date starts them afresh. So the two differ by its `yearly_expenses` less `yearly_expenses` here.
"""

from typing import NamedTuple

import numpy as np

from seriatim.kernel.benefits import lump_sum, shares
from seriatim.kernel.blends import scales_for
from seriatim.kernel.book import Book, discount_over, discounts_to
from seriatim.kernel.calendar import MARGIN, month_of
from seriatim.kernel.claims import has_claims
from seriatim.kernel.expenses import expenses_before, has_expenses, lay_out_expenses, value_of_expenses
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import prepared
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
    expenses: Floats  # expected to be paid; of length 0 if no basis has any, as the next is
    yearly_expenses: Floats  # the value at the later date of those for each record, if its lives reach that date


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


@entry("the build-through of expenses and weights")
def _add_expenses_and_weights(
    records: Records, book: Book, resolve: Resolve, until: int, work: Work, built: BuildThrough
) -> None:
    for index in range(built.faults.size):
        terms = blank(work.terms)
        if built.faults[index] or resolve(records, index, book, terms):
            continue
        basis, lives = book.bases[terms.basis], shares.weight(terms)
        built.payments[index] *= lives
        built.interest[index] *= lives * (1 + basis.expense_share)
        built.survivorship[index] *= lives * (1 + basis.expense_share)
        if built.expenses.size:
            built.expenses[index] = built.payments[index] * basis.expense_share
        if basis.expense_per_record:
            copy_row(terms, work.terms, 0)
            years = lay_out_expenses(book, work.terms[0], work, book.now)
            paid, rest = expenses_before(book, work, years, until), value_of_expenses(book, terms, work, years, until)
            built.expenses[index] += paid * lives
            built.interest[index] += (paid + rest - value_of_expenses(book, terms, work, years, book.now)) * lives
            years = lay_out_expenses(book, work.terms[0], work, until)
            built.yearly_expenses[index] = value_of_expenses(book, terms, work, years, until) * lives
            built.survivorship[index] += built.yearly_expenses[index] - rest * lives


def build_through(records: Records, book: Book, found: FaultCodes, until: int) -> BuildThrough:
    """From T to the tick `until`. `book` is at exact ages."""
    count, expenses, work = len(found), has_expenses(book), new_work()
    built = BuildThrough(
        found.copy(),
        interest=np.zeros(count),
        payments=np.zeros(count),
        survivorship=np.zeros(count),
        expenses=np.zeros(count * expenses),
        yearly_expenses=np.zeros(count * expenses),
    )
    book, resolve = prepared(records, book)
    _build_through(records, book, resolve, grouped_order(records), until, work, built)
    if expenses or records.weight.size:
        _add_expenses_and_weights(records, book, resolve, until, work, built)
    return built
