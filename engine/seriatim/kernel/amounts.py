"""The amount of each payment, before any chance or discount.

The general walk, the instalment refund, rolling forward and explain all take amounts from `payments`. The fast paths
have closed forms for compound increases, and tests hold them to it.
"""

from seriatim.kernel.benefits import deferred_increases, increases, simple_increases, step
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import month_of, years_through
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, from_lane, load, spread, total
from seriatim.kernel.terms import Terms


@inline
def _level(terms: Terms, count: int) -> float:
    """What so many increases make of 1."""
    return increases.compounded(terms, count) * simple_increases.added(terms, count)


@inline
def payments(book: Book, terms: Terms, year: int) -> Lanes:
    """The payment in each month of a year of the payment calendar, per 1 of benefit, from the year of s on."""
    month, count = 12 * year, increases.count(terms, year)
    levels = spread(_level(terms, count))
    if terms.increase_month:
        levels = from_lane(terms.increase_month, levels, _level(terms, count - 1))
    amounts = load(book.due, 12 * terms.period) * (levels * (terms.period / 12 * terms.level_at_start))
    amounts = step.applied(terms, month, amounts)
    return from_lane(terms.end_month - month, 0.0, from_lane(terms.first_month - month, amounts, 0.0))


@inline
def level_before(book: Book, terms: Terms, date: int) -> float:
    """What the increases from T to just before a date make of 1."""
    return _level(terms, increases.count_before(terms, date)) * deferred_increases.grown_by(book, terms, date)


@inline
def paid_before(book: Book, terms: Terms, date: int) -> float:
    """The payments from T to just before a date, if every life survives."""
    until, paid = month_of(date, terms.origin), 0.0
    for year in range(terms.start_year, years_through(until)):
        paid += total(from_lane(until - 12 * year, 0.0, payments(book, terms, year)))
    return paid * terms.benefit


@inline
def opening_level(terms: Terms) -> float:
    """On the fast paths, a year's payments are `yearly_shape` times a level, which compounds from this one."""
    growth, years = 1 + terms.cola, terms.start_year - terms.level_year
    return terms.level_at_start * (growth if years > 0 else 1.0 if years == 0 else 1 / growth)


@inline
def yearly_shape(book: Book, terms: Terms) -> Lanes:
    """1 in each month that has a payment, or a year's increase less if that is still to come."""
    due = load(book.due, 12 * terms.period)
    return from_lane(terms.increase_month, due, due * (1 / (1 + terms.cola))) if terms.increase_month else due
