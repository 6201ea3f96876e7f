"""A fast path: an annuity's build-through under `udd`, in one pass over stored columns of l, with nothing laid out.

Knowing that a life reaches the later date only divides its chances by that of reaching it, so the same pass serves for
the payments that were expected and for those of lives that are known to have survived.
"""

from typing import NamedTuple

from seriatim.kernel.amounts import opening_level, yearly_shape
from seriatim.kernel.blends import Scales, alive_at, alive_in, on_calendar
from seriatim.kernel.book import Book, discounts_to
from seriatim.kernel.calendar import FOR_LIFE, month_of, years_through
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import from_lane, load, spread, total
from seriatim.kernel.survival import annuitant_survival, years_to_walk
from seriatim.kernel.terms import Terms


class Built(NamedTuple):
    interest: float
    payments: float
    survivorship: float


@inline
def quick_build(book: Book, terms: Terms, scales: Scales, until: int) -> Built:
    """For terms that can be walked quickly. Their claims are left out."""
    basis, later_month = book.bases[terms.basis], month_of(until, terms.origin)
    before, after = discounts_to(book, basis, terms.origin, book.now), discounts_to(book, basis, terms.origin, until)
    p = r = on_calendar(book, terms, terms.table, terms.table_birth)
    # Chances are for an annuitant who is alive at s. As in the walk, a life that can't survive gains nothing.
    reaches_later = annuitant_survival(book, terms, until)
    known_scale, joint_gain = scales.reaches_start / (reaches_later or 1.0), 1.0
    known_start = min(known_scale, 1.0)
    if terms.two_lives:
        r = on_calendar(book, terms, terms.joint_table, terms.joint_table_birth)
        joint_later = alive_at(book, terms.joint_table, terms.joint_table_birth, terms.origin, until) * scales.survivor
        joint_gain = terms.survivor_fraction / (joint_later or 1.0)

    level = opening_level(terms)
    worth = paid = rest = known_rest = spread(0.0)
    years = plain_from = min(years_to_walk(book, terms), years_through(terms.end_month))
    if terms.end_month == FOR_LIFE:
        plain_from = min(years_through(max(terms.certain_month, later_month)), years)
    for year in range(terms.start_year, plain_from):
        month, chance = 12 * year, alive_in(book, p, year, scales.annuitant)
        known = chance * known_scale
        if terms.two_lives:
            joint = alive_in(book, r, year, scales.survivor)
            chance, known = chance + (1 - chance) * joint, known + (known_start - known) * joint * joint_gain
        if month < terms.certain_month or month + 12 > terms.end_month:
            chance = from_lane(terms.certain_month - month, chance, from_lane(terms.first_month - month, 1.0, 0.0))
            known = from_lane(terms.certain_month - month, known, chance * known_start)
            ended = terms.end_month - month
            chance, known = from_lane(ended, 0.0, chance), from_lane(ended, 0.0, known)
        worth = worth + chance * (load(book.discount, before.first + month) * level)
        if month < later_month:
            paid = paid + from_lane(later_month - month, 0.0, chance) * level
            chance, known = from_lane(later_month - month, chance, 0.0), from_lane(later_month - month, known, 0.0)
        if month + 12 > later_month:  # there are no discounts for earlier years
            v = load(book.discount, after.first + month) * level
            rest, known_rest = rest + chance * v, known_rest + known * v
        level *= 1 + terms.cola

    # Most years are after both the guarantee and the later date. There p, r and their product are summed apart,
    # since what is known multiplies each by a constant.
    own = other = both = spread(0.0)
    first_level = level
    for year in range(plain_from, min(years, p.years_left)):
        chance = alive_in(book, p, year, scales.annuitant * level)
        worth = worth + chance * load(book.discount, before.first + 12 * year)
        own = own + chance * load(book.discount, after.first + 12 * year)
        level *= 1 + terms.cola
    if terms.two_lives:
        level = first_level
        for year in range(plain_from, min(years, r.years_left)):
            joint = alive_in(book, r, year, scales.survivor * level)
            together, v = (
                joint * alive_in(book, p, year, scales.annuitant),
                load(book.discount, after.first + 12 * year),
            )
            worth = worth + (joint - together) * load(book.discount, before.first + 12 * year)
            other, both = other + joint * v, both + together * v
            level *= 1 + terms.cola
    rest = rest + own + other - both
    known_rest = known_rest + own * known_scale + (other * known_start - both * known_scale) * joint_gain

    amounts = yearly_shape(book, terms) * (terms.benefit * terms.period / 12)
    expected = amounts * scales.reaches_start
    return Built(
        interest=total((paid + rest * after.scale - worth * before.scale) * expected),
        payments=total(paid * expected),
        survivorship=total(known_rest * amounts - rest * expected) * after.scale,
    )
