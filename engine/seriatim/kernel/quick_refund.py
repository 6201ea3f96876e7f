"""A fast path: a cash refund on one life, from stored columns of l, with nothing laid out.

With c the refund that is left at a point, discounted, the claims are worth the sum of `(p(t') - p(t)) c(t)`, where t'
is the point before. Summed by parts, that is c at the first point, plus the sum of `p(t') (c(t) - c(t'))`. So each
point needs one p. `benefits/cash_refund.py` has the rule itself.
"""

import math

from seriatim.kernel.amounts import opening_level, yearly_shape
from seriatim.kernel.blends import Scales, alive_in, on_calendar
from seriatim.kernel.book import CONSTANT_FORCE, Book, discounts_to
from seriatim.kernel.calendar import FOR_LIFE, YEAR, month_of
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    from_lane,
    in_lane,
    larger,
    load,
    powers,
    quotient,
    running,
    spread,
    total,
)
from seriatim.kernel.terms import Terms


@inline
def can_refund_quickly(book: Book, terms: Terms, scales: Scales) -> bool:
    """Whether the only claims are a refund's, on a life annuity with no guarantee."""
    for_life = (terms.certain_month == terms.first_month) & (terms.end_month == FOR_LIFE)
    alone = (terms.death_benefit == 0) & (not terms.two_lives)
    return scales.usable & for_life & alone & (book.bases[terms.basis].fractional != CONSTANT_FORCE)


@inline
def quick_refund(book: Book, terms: Terms, scales: Scales) -> float:
    """The death reserve."""
    discounts, period = discounts_to(book, book.bases[terms.basis], terms.origin, book.now), terms.period
    first_point = period * quotient(month_of(book.now, terms.origin) + period - 1, period)
    left, opening, value = terms.refund, first_point, spread(0.0)
    at_first_point = left * book.discount[discounts.first + first_point]

    if terms.start_year:
        within_year, by_point = spread(1.0), 1.0
        if terms.refund_interest:
            force = math.log1p(terms.refund_interest)
            left *= math.exp(force * (terms.origin - book.now) / YEAR)
            at_first_point *= math.exp(force * (first_point / 12 + (terms.origin - book.now) / YEAR))
            within_year, by_point = powers(math.exp(force / 12)), math.exp(force * period / 12)
        p = on_calendar(book, terms, terms.deferred_table, terms.table_birth)
        for year in range(terms.start_year):
            here = discounts.first + 12 * year
            change = load(book.discount, here + period) * by_point - load(book.discount, here)
            value = value + from_lane(opening, alive_in(book, p, year, scales.deferred * left) * change, 0.0)
            left, opening = left * (1 + terms.refund_interest), opening - 12
        value, opening = value * within_year, 0

    p = on_calendar(book, terms, terms.table, terms.table_birth)
    shape, level = yearly_shape(book, terms), terms.benefit * period / 12 * opening_level(terms)
    due = from_lane(terms.first_month - 12 * terms.start_year, shape, 0.0)
    so_far, in_a_whole_year = running(due), running(shape)
    for year in range(terms.start_year, p.years_left):
        here, remaining = discounts.first + 12 * year, left - so_far * level
        change = larger(remaining, 0.0) * load(book.discount, here + period)
        change = change - larger(remaining + due * level, 0.0) * load(book.discount, here)
        alive = alive_in(book, p, year, scales.annuitant * scales.reaches_start)
        value = value + from_lane(opening, alive * change, 0.0)
        left, level = left - in_lane(so_far, 11) * level, level * (1 + terms.cola)
        opening, due, so_far = 0, shape, in_a_whole_year
        if left <= 0:
            break
    return max(float(at_first_point + total(value * load(book.due, 12 * period))), 0.0) * discounts.scale
