"""Lifelong annuities at flat interest, from stored yearly columns.

Under `udd`, survival to any month of a benefit year is a fixed blend of three neighbouring entries of
l. The sum over all later years is then the same blend of three entries of N, whatever the exact age and
frequency. With a COLA or two lives no N is stored, and its few entries are summed from l, twelve years
at a time.
"""

from seriatim.kernel.compiled import at, inline, quotient
from seriatim.kernel.lanes import Lanes, first, from_lane, load, powers, spread, total
from seriatim.kernel.shapes import NOT_FLAT, SUMMED, WOOLHOUSE, Book, Floats, Row
from seriatim.kernel.survival import Blend, Start, blend, month_weights, place
from seriatim.kernel.walk import discounts

NOT_STORED = -1.0


@inline
def _discounted_sum(survivors: Floats, index: int, years: int, ratio: float) -> float:
    weights, value = powers(ratio), spread(0.0)
    for year in range(0, years, 12):
        value = value + weights * load(survivors, index + year)
        weights = weights * ratio**12
    return total(value)


@inline
def _one_life(book: Book, terms: Row, life: tuple[int, int, int], year: int) -> tuple[Lanes, Lanes, Blend, int, int]:
    """By month: l in `year`, and the sum of l over later years, valued in the year after.

    `life` is (table, birth, commutation). Also returns the life's weights, index and years left.
    """
    table, birth, commutation = life
    index, ticks, years_left = place(book, table, birth, terms.origin)
    index += min(year, years_left)
    years_left -= year
    ratio = at(book.bases, terms.basis).v * (1 + terms.cola)
    x, lx = index + at(book.tables, table).offset, book.survivors
    third = (
        _discounted_sum(lx, x + 3, years_left - 3, ratio)
        if terms.cola or commutation == SUMMED
        else at(book.commutation, commutation + index + 3)
    )
    second = at(lx, x + 2) + ratio * third
    weights = month_weights(ticks)
    later = blend(weights, at(lx, x + 1) + ratio * second, second, third)
    return blend(weights, at(lx, x), at(lx, x + 1), at(lx, x + 2)), later, weights, x, years_left


@inline
def _both_lives(lx: Floats, one: tuple[Blend, int], other: tuple[Blend, int], years: int, ratio: float) -> Lanes:
    """The sum over later years of the product of two blends: nine sums, of which five give the rest."""
    (p, x), (r, y) = one, other
    x, y = x + 1, y + 1
    weights = powers(ratio)
    v02 = v12 = v22 = v21 = v20 = spread(0.0)
    for year in range(0, years - 1, 12):
        x2, y2 = load(lx, x + year + 2), load(lx, y + year + 2)
        weighted_x, weighted_y = weights * x2, weights * y2
        v22 = v22 + weighted_x * y2
        v21 = v21 + weighted_x * load(lx, y + year + 1)
        v20 = v20 + weighted_x * load(lx, y + year)
        v12 = v12 + weighted_y * load(lx, x + year + 1)
        v02 = v02 + weighted_y * load(lx, x + year)
        weights = weights * ratio**12
    s22, s21, s12 = total(v22), total(v21), total(v12)
    s11 = at(lx, x + 1) * at(lx, y + 1) + ratio * s22
    s00 = at(lx, x) * at(lx, y) + ratio * s11
    s10 = at(lx, x + 1) * at(lx, y) + ratio * s21
    s01 = at(lx, x) * at(lx, y + 1) + ratio * s12
    return (
        p[0] * blend(r, s00, s01, total(v02)) + p[1] * blend(r, s10, s11, s12) + p[2] * blend(r, total(v20), s21, s22)
    )


@inline
def look_up(book: Book, terms: Row, start: Start) -> float:
    """The annuity per 1 of benefit, or NOT_STORED if the benefit has to be walked."""
    basis = at(book.bases, terms.basis)
    year = quotient(terms.certain_month, 12)
    lane = terms.certain_month - 12 * year
    woolhouse = basis.fractional == WOOLHOUSE
    if terms.commutation == NOT_FLAT or terms.end_month < 12 * 9999 or (woolhouse and lane):
        return NOT_STORED
    reaches_start, per_life, share = start

    # Chances from here on are for an annuitant who is alive at s.
    ratio = basis.v * (1 + terms.cola)
    now, later, weights, x, years = _one_life(book, terms, (terms.table, terms.birth, terms.commutation), year)
    now, later = now * per_life, later * per_life
    if terms.joint_table >= 0:
        joint = (terms.joint_table, terms.joint_birth, terms.joint_commutation)
        joint_now, joint_later, joint_weights, y, joint_years = _one_life(book, terms, joint, year)
        both = _both_lives(book.survivors, (weights, x), (joint_weights, y), min(years, joint_years), ratio)
        now = now + (1 - now) * joint_now * share
        later = later + (joint_later - both * per_life) * share

    discount, scale = discounts(book, terms, book.now)
    due = load(book.due, 12 * terms.step)
    v = load(book.discount, discount + 12 * terms.start_year) * due
    guaranteed, level = spread(0.0), 1 + terms.cola if terms.level_year < terms.start_year else 1.0
    opening = terms.first_month - 12 * terms.start_year
    for _ in range(terms.start_year, year):
        guaranteed = guaranteed + from_lane(opening, level, 0.0)
        level, opening = level * ratio, 0
    if woolhouse:
        closing = (12 / terms.step - 1) / 2
        life = (closing + 1) * (first(now) + ratio * first(later)) + closing * basis.v * first(later)
        value = total(v * guaranteed) + first(v) * level * life
    else:
        value = total(v * (guaranteed + (from_lane(lane, now, from_lane(opening, 1.0, 0.0)) + later * ratio) * level))
    return float(value * scale * reaches_start * terms.step * (1 / 12))
