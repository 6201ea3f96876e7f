"""A fast path: lifelong annuities, from stored yearly columns.

Survival to any month of a year is a blend of three entries of l. Once interest is flat, the sum over all later years is
the same blend of three entries of N, whatever the exact age and frequency. With increases or two lives no N is stored,
and its few entries are summed from l, twelve years at a time. Any years before interest turns flat, such as the first
twenty on segments, are added one by one.
"""

from seriatim.kernel.amounts import opening_level, yearly_shape
from seriatim.kernel.blends import OnCalendar, Scales, alive_in, blend, on_calendar
from seriatim.kernel.book import NO_COLUMN, SUMMED, WOOLHOUSE, Book, discounts_to
from seriatim.kernel.calendar import FOR_LIFE
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, from_lane, in_lane, load, numbers, powers, quotient, spread, total
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.terms import Terms


@inline
def _discounted_sum(survivors: Floats, entry: int, years: int, ratio: float) -> float:
    weights, value = powers(ratio), spread(0.0)
    for year in range(0, years, 12):
        value = value + weights * load(survivors, entry + year)
        weights = weights * ratio**12
    return total(value)


@inline
def _one_life_from(book: Book, terms: Terms, life: OnCalendar, commutation: int, year: int, ratio: float) -> Lanes:
    """For each month, the sum of its survival in a year and in every later one, each `ratio` of the one before."""
    lx, years_on = book.survivors, min(year, life.years_left)
    x = life.entry + years_on
    if terms.cola or commutation == SUMMED:
        third = _discounted_sum(lx, x + 2, life.years_left - year - 2, ratio)
    else:
        third = book.commutation[commutation + life.column + years_on + 2]
    second = lx[x + 1] + ratio * third
    return blend(life.weights, lx[x] + ratio * second, second, third)


@inline
def _both_lives_from(lx: Floats, one: OnCalendar, other: OnCalendar, first_year: int, ratio: float) -> Lanes:
    """The same for the product of two lives' survival.

    It takes nine sums: `sij` is that of l[x + i] l[y + j]. Five are added up, and they give the rest.
    """
    x, y = one.entry + min(first_year, one.years_left), other.entry + min(first_year, other.years_left)
    v02 = v12 = v22 = v21 = v20 = spread(0.0)
    discounts = powers(ratio)
    for year in range(0, min(one.years_left, other.years_left) - first_year, 12):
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
    r = other.weights
    return blend(one.weights, blend(r, s00, s01, total(v02)), blend(r, s10, s11, s12), blend(r, total(v20), s21, s22))


@inline
def can_look_up(book: Book, terms: Terms, scales: Scales) -> bool:
    """Under `woolhouse`, a guarantee that ends in mid-year has no closed form."""
    mid_year = terms.certain_month != 12 * quotient(terms.certain_month, 12)
    awkward = mid_year & (book.bases[terms.basis].fractional == WOOLHOUSE)
    return scales.usable & (terms.commutation != NO_COLUMN) & (terms.end_month == FOR_LIFE) & (not awkward)


@inline
def look_up(book: Book, terms: Terms, scales: Scales) -> float:
    """The annuity per 1 of benefit: any guarantee's whole years, the year in which it ends, and all later years.

    Until the last line, chances are for an annuitant who is alive at s.
    """
    basis, lx, growth = book.bases[terms.basis], book.survivors, 1 + terms.cola
    discounts, last_sure_year = discounts_to(book, basis, terms.origin, book.now), quotient(terms.certain_month, 12)
    flat_from, ratio = max(last_sure_year + 1, basis.flat_from), basis.v * growth

    value, level = spread(0.0), opening_level(terms)
    opening = terms.first_month - 12 * terms.start_year
    for year in range(terms.start_year, last_sure_year):
        value = value + from_lane(opening, level, 0.0) * load(book.discount, discounts.first + 12 * year)
        level, opening = level * growth, 0
    first_level = level

    p = on_calendar(book, terms, terms.table, terms.table_birth)
    now = alive_in(book, p, last_sure_year, scales.annuitant)
    later = _one_life_from(book, terms, p, terms.commutation, flat_from, ratio) * scales.annuitant
    if terms.two_lives:
        r = on_calendar(book, terms, terms.joint_table, terms.joint_table_birth)
        now = now + (1 - now) * alive_in(book, r, last_sure_year, scales.survivor)
        both = _both_lives_from(lx, p, r, flat_from, ratio) * scales.annuitant
        joint = _one_life_from(book, terms, r, terms.joint_commutation, flat_from, ratio)
        later = later + (joint - both) * scales.survivor
        for year in range(last_sure_year + 1, min(flat_from, max(p.years_left, r.years_left))):
            level *= growth
            own, other = alive_in(book, p, year, scales.annuitant), alive_in(book, r, year, scales.survivor)
            value = value + (own + other - own * other) * load(book.discount, discounts.first + 12 * year) * level
    elif last_sure_year + 1 < flat_from:
        first = second = third = spread(0.0)  # the blend can wait until these are summed
        for year in range(last_sure_year + 1, min(flat_from, p.years_left)):
            level, x = level * growth, p.entry + year
            v = load(book.discount, discounts.first + 12 * year) * level
            first, second, third = first + v * lx[x], second + v * lx[x + 1], third + v * lx[x + 2]
        value = value + blend(p.weights, first, second, third) * scales.annuitant

    due, v = yearly_shape(book, terms), load(book.discount, discounts.first + 12 * last_sure_year)
    if basis.fractional == WOOLHOUSE:  # only at flat interest
        closing, this_year, later_years = total(due * numbers()) / 12, in_lane(now, 0), in_lane(later, 0)
        for_life = (total(due) - closing) * (this_year + ratio * later_years) + closing * basis.v * later_years
        annuity = total(value * due) + in_lane(v, 0) * level * for_life
    else:
        now = from_lane(terms.certain_month - 12 * last_sure_year, now, from_lane(opening, 1.0, 0.0))
        later = later * load(book.discount, discounts.first + 12 * flat_from)
        annuity = total((value + now * v * first_level + later * (level * growth)) * due)
    return annuity * (discounts.scale * scales.reaches_start * (terms.period * (1 / 12)))
