"""The general walk, which values any terms on any basis, a year of twelve months at a time.

It lays out every month's payment and chances in `Work`, and then adds them up.
"""

from typing import NamedTuple

from seriatim.kernel.amounts import payments
from seriatim.kernel.benefits import guarantee, preretirement, survivor, survivor_table
from seriatim.kernel.book import WOOLHOUSE, Book, discounts_to
from seriatim.kernel.calendar import MARGIN, month_of, years_through
from seriatim.kernel.claims import claims_value, has_claims, last_year_of_cover
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import Lanes, in_lane, load, numbers, spread, store, total
from seriatim.kernel.survival import fill_survival, reaches_start, years_to_walk
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work


class Walked(NamedTuple):
    factor: float
    death_reserve: float


@routine
def _lay_out(book: Book, terms: Terms, work: Work, last_year: int) -> None:
    for year in range(terms.start_year, last_year + 1):
        store(work.amounts, MARGIN + 12 * year, payments(book, terms, year))
    fill_survival(book, terms, work, last_year)
    if terms.has_survivor_table:
        survivor_table.fill_widowed(book, terms, work, last_year)


@inline
def in_a_line(book: Book, terms: Terms, year: int, worth: Lanes, next_years_chances: Lanes) -> Lanes:
    """Woolhouse's rule is the same as drawing a straight line through each year's discounted chances.

    That also says what to do with a year that is partly guaranteed.
    """
    opening, first = in_lane(worth, 0), book.bases[terms.basis].year_end + MARGIN - month_of(book.now, terms.origin)
    closing = in_lane(next_years_chances, 0) * book.discount[first + 12 * year]
    line: Lanes = opening + numbers() * ((closing - opening) * (1 / 12))
    return line


@inline
def _annuity(book: Book, terms: Terms, work: Work) -> float:
    """The sum of amount times chance times discount, per 1 of benefit. Inside a guarantee the chance is p(s)."""
    basis = book.bases[terms.basis]
    discounts = discounts_to(book, basis, terms.origin, book.now)
    at_start = reaches_start(terms, work)
    value = spread(0.0)
    for year in range(terms.start_year, terms.paid_years):
        month = 12 * year
        v = load(book.discount, discounts.first + month)
        chance = survivor.chances(terms, work, month, at_start)
        worth = chance * v
        if basis.fractional == WOOLHOUSE:
            worth = in_a_line(book, terms, year, worth, survivor.chances(terms, work, month + 12, at_start))
        if month <= terms.certain_month:
            sure = guarantee.covered(terms, month)
            chance, worth = sure * at_start + (1 - sure) * chance, sure * v * at_start + (1 - sure) * worth
        if terms.preretirement_fraction:
            added = preretirement.chances(terms, work, month, at_start)
            chance, added = chance + added, added * v
            if basis.fractional == WOOLHOUSE:
                added = in_a_line(book, terms, year, added, preretirement.chances(terms, work, month + 12, at_start))
            worth = worth + added
        amounts = load(work.amounts, MARGIN + month)
        store(work.paid, MARGIN + month, chance * amounts)
        store(work.worth, MARGIN + month, worth * amounts)
        value = value + worth * amounts
    return total(value) * discounts.scale


@routine
def walk(book: Book, work: Work) -> Walked:
    """Value the terms in `work`, and leave every expected payment and claim there."""
    terms = work.terms[0]
    years = years_to_walk(book, terms)
    terms.paid_years = min(years, years_through(terms.end_month))
    covered = last_year_of_cover(terms, years) if has_claims(terms) else terms.start_year
    _lay_out(book, terms, work, max(covered, terms.paid_years))
    factor = _annuity(book, terms, work)
    return Walked(factor=factor, death_reserve=claims_value(book, terms, work, covered) if has_claims(terms) else 0.0)


@routine
def walk_claims(book: Book, work: Work) -> float:
    """The death reserve alone, where a fast path has given the factor. It goes only as far as the cover does."""
    terms = work.terms[0]
    covered = last_year_of_cover(terms, years_to_walk(book, terms))
    _lay_out(book, terms, work, covered)
    return claims_value(book, terms, work, covered)
