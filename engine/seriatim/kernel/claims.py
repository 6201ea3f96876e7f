"""Everything that is paid on a death. Each claim falls on the next point of the payment calendar."""

from seriatim.kernel.benefits import cash_refund, death_benefit, widow
from seriatim.kernel.book import Book, discounts_to
from seriatim.kernel.calendar import MARGIN
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import load, quotient, spread, store, total
from seriatim.kernel.terms import Terms, any_optional
from seriatim.kernel.work import Work


@inline
def has_claims(terms: Terms) -> bool:
    return terms.death_benefit + terms.refund + terms.widow_fraction > 0 and not terms.deceased


@inline
def last_year_of_cover(terms: Terms, years_to_walk: int) -> int:
    """A year after which no death brings a claim. Stopping early is a fast path, so an optional term rules it out."""
    if any_optional(terms):
        return years_to_walk
    years = max(death_benefit.years_of_cover(terms), cash_refund.years_of_cover(terms, years_to_walk))
    return min(max(int(min(years, years_to_walk)), terms.start_year, quotient(terms.certain_month, 12)), years_to_walk)


@routine
def claims_value(book: Book, terms: Terms, work: Work, last_year: int) -> float:
    """Fill `work.claims` through a year that has been laid out, and return their present value."""
    terms.claim_years = last_year + 1
    for month in range(0, 12 * terms.claim_years, 12):
        store(work.claims, MARGIN + month, 0.0)
    if terms.death_benefit > 0:
        death_benefit.add_claims(book, terms, work)
    if terms.refund > 0:
        cash_refund.add_claims(book, terms, work)
    if terms.widow_fraction > 0:
        widow.add_claims(book, terms, work)
    discounts, value = discounts_to(book, book.bases[terms.basis], terms.origin, book.now), spread(0.0)
    for month in range(0, 12 * terms.claim_years, 12):
        value = value + load(work.claims, MARGIN + month) * load(book.discount, discounts.first + month)
    return total(value) * discounts.scale
