"""The walk: one benefit's payments, a year of twelve months at a time. It values every form."""

from seriatim.kernel.compiled import inline, routine
from seriatim.kernel.lanes import Lanes, first, from_lane, load, numbers, spread, store, total
from seriatim.kernel.resolve import quotient
from seriatim.kernel.shapes import MARGIN, MONTH, WOOLHOUSE, Book, Row, Work
from seriatim.kernel.survival import fill_annuitant, fill_joint, place


@inline
def discounts(book: Book, terms: Row) -> tuple[int, float]:
    """The payment in month k is discounted by `book.discount[index + k] * scale`. Returns (index, scale)."""
    basis = book.bases[terms.basis]
    month = quotient(book.now - terms.origin + MONTH - 1, MONTH)
    day = terms.origin + MONTH * month - book.now
    return basis.discount + day * basis.day_stride + MARGIN - month, basis.day_discount[day]


@inline
def last_year(book: Book, terms: Row) -> int:
    """The first year by whose start both lives have died and the guarantee has run out."""
    years = max(place(book, terms.table, terms.birth, terms.origin)[2], quotient(terms.certain_month + 11, 12))
    if terms.joint_table >= 0:
        years = max(years, place(book, terms.joint_table, terms.joint_birth, terms.origin)[2])
    return years


@routine
def lay_out(book: Book, terms: Row, work: Work, end: int) -> None:
    """Fill the payments and both lives' survival, by month, to the end of year `end`."""
    growth = 1 + terms.cola
    amounts = load(book.due, 12 * terms.step) * (terms.step / 12)
    if terms.level_year < terms.start_year:
        amounts = amounts * growth
    for year in range(terms.start_year, end + 1):
        store(work.amounts, MARGIN + 12 * year, from_lane(terms.end_month - 12 * year, 0.0, amounts))
        amounts = amounts * growth
    start = 12 * terms.start_year
    store(
        work.amounts,
        MARGIN + start,
        from_lane(terms.first_month - start, load(work.amounts, MARGIN + start), 0.0),
    )
    fill_annuitant(work.annuitant, book, terms, end)
    if terms.joint_table >= 0:
        fill_joint(work.joint, book, terms, end)


@inline
def _contingent(terms: Row, work: Work, month: int, at_start: float) -> Lanes:
    """The chances of twelve months' payments, apart from any guarantee."""
    annuitant = load(work.annuitant, MARGIN + month)
    if terms.joint_table < 0:
        return annuitant
    return annuitant + (at_start - annuitant) * load(work.joint, MARGIN + month) * terms.survivor_fraction


@routine
def annuity(book: Book, terms: Row, work: Work, end: int) -> float:
    """The value per 1 of benefit of the payments that `lay_out` left in `work`, before year `end`.

    Woolhouse's rule is the same as drawing a straight line through each year's discounted chances, which
    also says what to do with a year that is partly guaranteed.
    """
    basis = book.bases[terms.basis]
    discount, scale = discounts(book, terms)
    at_start = work.annuitant[MARGIN + 12 * terms.start_year]
    value = spread(0.0)
    for year in range(terms.start_year, end):
        month = 12 * year
        v = load(book.discount, discount + month)
        worth = _contingent(terms, work, month, at_start) * v
        if basis.fractional == WOOLHOUSE:
            opening = first(worth)
            closing = first(_contingent(terms, work, month + 12, at_start)) * book.discount[basis.year_end + year]
            worth = opening + numbers() * ((closing - opening) * (1 / 12))
        if month < terms.certain_month:
            worth = from_lane(terms.certain_month - month, worth, v * at_start)
        value = value + worth * load(work.amounts, MARGIN + month)
    return total(value) * scale
