"""The parts of an annuity factor that are certain, and that go to the joint annuitant. The rest is the annuitant's.

Source: docs/reference/year-end.md, "The breakdown".
"""

from seriatim.kernel.amounts import payments
from seriatim.kernel.benefits import guarantee, preretirement, survivor
from seriatim.kernel.book import WOOLHOUSE, Book, discounts_to
from seriatim.kernel.calendar import MARGIN, years_through
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import load, spread, store, total
from seriatim.kernel.survival import reaches_start
from seriatim.kernel.terms import Terms
from seriatim.kernel.walk import in_a_line
from seriatim.kernel.work import Work

_NOISE = 1e-12
"""A part that is found by subtraction is nothing, if it is under this share of the whole."""


@inline
def annuitants_part(whole: float, certain: float, survivor: float) -> float:
    return whole - certain - survivor if whole - certain - survivor > _NOISE * whole else 0.0


@inline
def certain_years(book: Book, terms: Terms) -> int:
    """The first year of the payment calendar from which no payment is certain."""
    begun = terms.certain_only or (terms.start <= book.now and not terms.died_before_start)
    return years_through(terms.certain_month + (terms.part_certain > 0)) if begun else 0


@routine
def certain_factor(book: Book, terms: Terms, work: Work) -> float:
    """It fills `work.certain`, from the year of s until `certain_years`."""
    discounts, value = discounts_to(book, book.bases[terms.basis], terms.origin, book.now), spread(0.0)
    for year in range(terms.start_year, certain_years(book, terms)):
        paid = payments(book, terms, year) * guarantee.covered(terms, 12 * year)
        store(work.certain, MARGIN + 12 * year, paid)
        value = value + paid * load(book.discount, discounts.first + 12 * year)
    return total(value) * discounts.scale


@routine
def survivor_factor(book: Book, terms: Terms, work: Work) -> float:
    """After a walk of two lives. It fills `work.to_survivor`, for the years of `work.paid`."""
    basis, at_start = book.bases[terms.basis], reaches_start(terms, work)
    discounts, value = discounts_to(book, basis, terms.origin, book.now), spread(0.0)
    for year in range(terms.start_year, terms.paid_years):
        month = 12 * year
        v, amounts = load(book.discount, discounts.first + month), load(work.amounts, MARGIN + month)
        after = survivor.own_chances(terms, work, month, at_start)
        before = preretirement.chances(terms, work, month, at_start)
        after_worth, before_worth, at_risk = after * v, before * v, 1 - guarantee.covered(terms, month)
        if basis.fractional == WOOLHOUSE:
            closing = survivor.own_chances(terms, work, month + 12, at_start)
            after_worth = in_a_line(book, terms, year, after_worth, closing)
            closing = preretirement.chances(terms, work, month + 12, at_start)
            before_worth = in_a_line(book, terms, year, before_worth, closing)
        store(work.to_survivor, MARGIN + month, (after * at_risk + before) * amounts)
        value = value + (after_worth * at_risk + before_worth) * amounts
    return total(value) * discounts.scale
