"""The amount of each payment, before any chance or discount.

The general walk, the instalment refund, rolling forward and explain all take amounts from `payments`. The fast paths
have closed forms for compound increases, and tests hold them to it.
"""

from seriatim.kernel.benefits import increases, simple_increases, step
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import YEAR, month_of, years_through
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, from_lane, load, quotient, total
from seriatim.kernel.terms import Terms


@inline
def level(terms: Terms, year: int) -> float:
    """What the increases have made of 1 of benefit by a year of the payment calendar, from the year of s on."""
    count = increases.count(terms, year)
    return increases.compounded(terms, count) * simple_increases.added(terms, count)


@inline
def payments(book: Book, terms: Terms, year: int) -> Lanes:
    """The payment in each month of a year of the payment calendar, per 1 of benefit, from the year of s on."""
    month = 12 * year
    amounts = load(book.due, 12 * terms.period) * (terms.period / 12 * level(terms, year))
    amounts = step.applied(terms, month, amounts)
    return from_lane(terms.end_month - month, 0.0, from_lane(terms.first_month - month, amounts, 0.0))


@inline
def level_before(terms: Terms, date: int) -> float:
    """The level just before a date, which is T or later."""
    year = quotient(date - 1 - terms.origin + YEAR, YEAR) - 1
    return level(terms, year) if year >= terms.start_year else 1.0


@inline
def paid_before(book: Book, terms: Terms, date: int) -> float:
    """The payments from T to just before a date, if every life survives."""
    until, paid = month_of(date, terms.origin), 0.0
    for year in range(terms.start_year, years_through(until)):
        paid += total(from_lane(until - 12 * year, 0.0, payments(book, terms, year)))
    return paid * terms.benefit
