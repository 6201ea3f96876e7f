"""A walk's expected payments, added up by calendar month."""

from typing import Annotated

from seriatim.kernel.benefits import lump_sum
from seriatim.kernel.book import Book, discounts_to
from seriatim.kernel.calendar import MARGIN, MONTH, MONTHS
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import Lanes, load, quotient, store
from seriatim.kernel.jit.rows import Floats, Row
from seriatim.kernel.work import Work

Monthly = Annotated[Floats, MONTHS]
"""By calendar month. The month of T is at MARGIN."""


class MonthlyFlows(Row):
    """For one group of records."""

    payments: Monthly
    death_benefits: Monthly
    present_value: Monthly
    value_times_day: float  # the present value times the day of the month, from 0, on which it is paid


@inline
def calendar_month(book: Book, date: int) -> int:
    """Where a date falls in a `Monthly` array."""
    return MARGIN + quotient(date, MONTH) - quotient(book.now, MONTH)


@inline
def add_to(months: Floats, first: int, year: Lanes) -> None:
    store(months, first, load(months, first) + year)


@routine
def add_walk(book: Book, work: Work, flows: MonthlyFlows) -> None:
    """Add whatever the last walk left in `work`, and any lump sum."""
    terms = work.terms[0]
    discounts = discounts_to(book, book.bases[terms.basis], terms.origin, book.now)
    first = calendar_month(book, terms.origin)
    for month in range(12 * terms.start_year, 12 * terms.paid_years, 12):
        add_to(flows.payments, first + month, load(work.paid, MARGIN + month) * terms.benefit)
        add_to(flows.present_value, first + month, load(work.worth, MARGIN + month) * (terms.benefit * discounts.scale))
    for month in range(0, 12 * terms.claim_years, 12):
        claims, v = load(work.claims, MARGIN + month), load(book.discount, discounts.first + month)
        add_to(flows.death_benefits, first + month, claims)
        add_to(flows.present_value, first + month, claims * v * discounts.scale)
    if terms.lump_sum:
        month, value = calendar_month(book, terms.lump_sum_date), lump_sum.present_value(book, terms)
        flows.payments[month] += lump_sum.expected(book, terms)
        flows.present_value[month] += value
        flows.value_times_day += value * (terms.lump_sum_date % MONTH)
