"""A fast path: lifelong annuities at flat interest, from stored yearly columns.

Survival to any month of a year is a blend of three entries of l. The sum over all later years is then the same blend
of three entries of N, whatever the exact age and frequency. With increases or two lives no N is stored, and its few
entries are summed from l, twelve years at a time.
"""

from typing import NamedTuple

from seriatim.kernel.blends import Scales, Weights, blend, blend_at, month_weights
from seriatim.kernel.book import NOT_FLAT, SUMMED, WOOLHOUSE, Book, discounts_to
from seriatim.kernel.calendar import FOR_LIFE
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, from_lane, in_lane, load, powers, quotient, spread, total
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.survival import place
from seriatim.kernel.terms import Terms


class _OneLife(NamedTuple):
    """A life in one year of the payment calendar."""

    now: Lanes  # l in each of its months
    later: Lanes  # the sum of l in that month of each later year, valued in the year after
    weights: Weights
    entry: int
    years_left: int


@inline
def _discounted_sum(survivors: Floats, entry: int, years: int, ratio: float) -> float:
    weights, value = powers(ratio), spread(0.0)
    for year in range(0, years, 12):
        value = value + weights * load(survivors, entry + year)
        weights = weights * ratio**12
    return total(value)


@inline
def _one_life(book: Book, terms: Terms, table: int, birth: int, commutation: int, year: int) -> _OneLife:
    origin, lx = place(book, table, birth, terms.origin), book.survivors
    years_on, years_left = min(year, origin.years_left), origin.years_left - year
    x, ratio = origin.entry + years_on, book.bases[terms.basis].v * (1 + terms.cola)
    if terms.cola or commutation == SUMMED:
        third = _discounted_sum(lx, x + 3, years_left - 3, ratio)
    else:
        third = book.commutation[commutation + origin.column + years_on + 3]
    second = lx[x + 2] + ratio * third
    weights = month_weights(origin.ticks, 1.0)
    later = blend(weights, lx[x + 1] + ratio * second, second, third)
    return _OneLife(now=blend_at(book, weights, x), later=later, weights=weights, entry=x, years_left=years_left)


@inline
def _both_lives(lx: Floats, one: _OneLife, other: _OneLife, ratio: float) -> Lanes:
    """The sum over later years of the product of two blends.

    It takes nine sums: `sij` is that of l[x + i] l[y + j]. Five are added up, and they give the rest.
    """
    x, y, discounts = one.entry + 1, other.entry + 1, powers(ratio)
    v02 = v12 = v22 = v21 = v20 = spread(0.0)
    for year in range(0, min(one.years_left, other.years_left) - 1, 12):
        x2, y2 = load(lx, x + year + 2), load(lx, y + year + 2)
        discounted_x, discounted_y = discounts * x2, discounts * y2
        v22 = v22 + discounted_x * y2
        v21 = v21 + discounted_x * load(lx, y + year + 1)
        v20 = v20 + discounted_x * load(lx, y + year)
        v12 = v12 + discounted_y * load(lx, x + year + 1)
        v02 = v02 + discounted_y * load(lx, x + year)
        discounts = discounts * ratio**12
    s22, s21, s12 = total(v22), total(v21), total(v12)
    s11 = lx[x + 1] * lx[y + 1] + ratio * s22
    s00 = lx[x] * lx[y] + ratio * s11
    s10 = lx[x + 1] * lx[y] + ratio * s21
    s01 = lx[x] * lx[y + 1] + ratio * s12
    p, r = one.weights, other.weights
    both: Lanes = (
        p.first * blend(r, s00, s01, total(v02))
        + p.second * blend(r, s10, s11, s12)
        + p.third * blend(r, total(v20), s21, s22)
    )
    return both


@inline
def can_look_up(book: Book, terms: Terms, scales: Scales) -> bool:
    """Under `woolhouse`, a guarantee that ends in mid-year has no closed form."""
    mid_year = terms.certain_month != 12 * quotient(terms.certain_month, 12)
    awkward = mid_year & (book.bases[terms.basis].fractional == WOOLHOUSE)
    return scales.usable & (terms.commutation != NOT_FLAT) & (terms.end_month == FOR_LIFE) & (not awkward)


@inline
def look_up(book: Book, terms: Terms, scales: Scales) -> float:
    """The annuity per 1 of benefit: any guarantee's whole years, the year in which it ends, and all later years."""
    basis, year = book.bases[terms.basis], quotient(terms.certain_month, 12)
    ratio = basis.v * (1 + terms.cola)

    # Chances from here on are for an annuitant who is alive at s.
    annuitant = _one_life(book, terms, terms.table, terms.table_birth, terms.commutation, year)
    now, later = annuitant.now * scales.annuitant, annuitant.later * scales.annuitant
    if terms.two_lives:
        joint = _one_life(book, terms, terms.joint_table, terms.joint_table_birth, terms.joint_commutation, year)
        both = _both_lives(book.survivors, annuitant, joint, ratio)
        now = now + (1 - now) * joint.now * scales.survivor
        later = later + (joint.later - both * scales.annuitant) * scales.survivor

    discounts = discounts_to(book, basis, terms.origin, book.now)
    v = load(book.discount, discounts.first + 12 * terms.start_year) * load(book.due, 12 * terms.period)
    guaranteed, level = spread(0.0), 1 + terms.cola if terms.level_year < terms.start_year else 1.0
    opening = terms.first_month - 12 * terms.start_year
    for _ in range(terms.start_year, year):
        guaranteed = guaranteed + from_lane(opening, level, 0.0)
        level, opening = level * ratio, 0
    if basis.fractional == WOOLHOUSE:
        closing, this_year, later_years = (12 / terms.period - 1) / 2, in_lane(now, 0), in_lane(later, 0)
        for_life = (closing + 1) * (this_year + ratio * later_years) + closing * basis.v * later_years
        value = total(v * guaranteed) + in_lane(v, 0) * level * for_life
    else:
        now = from_lane(terms.certain_month - 12 * year, now, from_lane(opening, 1.0, 0.0))
        value = total(v * (guaranteed + (now + later * ratio) * level))
    return value * discounts.scale * scales.reaches_start * terms.period * (1 / 12)
