"""A fast path: the walk under `udd`, from stored columns of l, with nothing laid out, in a third of the time."""

from seriatim.kernel.amounts import opening_level, yearly_shape
from seriatim.kernel.blends import Scales, alive_in, on_calendar
from seriatim.kernel.book import UDD, Book, discounts_to
from seriatim.kernel.calendar import MARGIN, years_through
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import from_lane, load, spread, store, total
from seriatim.kernel.survival import years_to_walk
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work


@inline
def can_walk_quickly(book: Book, terms: Terms, scales: Scales) -> bool:
    return scales.usable and book.bases[terms.basis].fractional == UDD


@inline
def quick_walk(book: Book, terms: Terms, scales: Scales, work: Work | None) -> float:
    """The annuity per 1 of benefit. It leaves the expected payments in any `work`, as the general walk does."""
    discounts = discounts_to(book, book.bases[terms.basis], terms.origin, book.now)
    p = r = on_calendar(book, terms, terms.table, terms.table_birth)
    if terms.two_lives:
        r = on_calendar(book, terms, terms.joint_table, terms.joint_table_birth)
    due, growth = yearly_shape(book, terms), 1 + terms.cola
    amounts = due * (scales.reaches_start * terms.period / 12)
    level, value = opening_level(terms), spread(0.0)
    years = min(years_to_walk(book, terms), years_through(terms.end_month))
    if work is not None:
        work.terms[0].paid_years = years
    for year in range(terms.start_year, years):
        month = 12 * year
        chance = alive_in(book, p, year, scales.annuitant)
        if terms.two_lives:
            chance = chance + (1 - chance) * alive_in(book, r, year, scales.survivor)
        if month < terms.certain_month or month + 12 > terms.end_month:
            chance = from_lane(terms.certain_month - month, chance, from_lane(terms.first_month - month, 1.0, 0.0))
            chance = from_lane(terms.end_month - month, 0.0, chance)
        worth = chance * load(book.discount, discounts.first + month)
        value = value + worth * level
        if work is not None:
            store(work.paid, MARGIN + month, chance * amounts * level)
            store(work.worth, MARGIN + month, worth * amounts * level)
        level *= growth
    return total(value * due) * discounts.scale * scales.reaches_start * float(terms.period) * (1 / 12)
