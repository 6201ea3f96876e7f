"""The walk: one benefit's payments, a year of twelve months at a time.

`lay_out` writes down every month's payment and chances, and `annuity` adds them up: together they value any
form on any basis. `straight_walk` does both at once for the usual case, in a third of the time.
"""

from seriatim.kernel.compiled import at, inline, quotient
from seriatim.kernel.lanes import Lanes, first, from_lane, load, numbers, spread, store, total
from seriatim.kernel.shapes import MARGIN, MONTH, MONTHS, WOOLHOUSE, Book, Floats, Row, Work
from seriatim.kernel.survival import Start, blend, fill_annuitant, fill_joint, month_weights, place


@inline
def discounts(book: Book, terms: Row, date: int) -> tuple[int, float]:
    """(index, scale): the payment in month k is discounted to `date` by `book.discount[index + k] * scale`."""
    basis = at(book.bases, terms.basis)
    month = quotient(date - terms.origin + MONTH - 1, MONTH)
    day = terms.origin + MONTH * month - date
    return basis.discount + day * basis.day_stride + MARGIN - month, at(basis.day_discount, day)


@inline
def calendar_month(book: Book, terms: Row) -> int:
    """Where month 0 of the payment calendar falls in a row of FLOWS."""
    return MARGIN + quotient(terms.origin, MONTH) - quotient(book.now, MONTH)


@inline
def last_year(book: Book, terms: Row) -> int:
    """The first year by whose start both lives have died and the guarantee has run out."""
    years = quotient(terms.certain_month + 11 + (terms.part_certain > 0), 12)
    if not terms.lifeless:
        years = max(years, place(book, terms.table, terms.birth, terms.origin)[2])
    if terms.joint_table >= 0:
        years = max(years, place(book, terms.joint_table, terms.joint_birth, terms.origin)[2])
    return years


@inline
def straight_walk(book: Book, terms: Row, start: Start, end: int, flows: Floats | None) -> float:
    """The value per 1 of benefit under `udd`, before year `end`. It adds the payments to any FLOWS as it goes."""
    reaches_start, per_life, share = start
    discount, scale = discounts(book, terms, book.now)
    lx, two = book.survivors, terms.joint_table >= 0
    x, ticks, years = place(book, terms.table, terms.birth, terms.origin)
    x += at(book.tables, terms.table).offset
    p = month_weights(ticks)
    p = p[0] * per_life, p[1] * per_life, p[2] * per_life
    y, joint_years, r = x, years, p
    if two:
        y, ticks, joint_years = place(book, terms.joint_table, terms.joint_birth, terms.origin)
        y += at(book.tables, terms.joint_table).offset
        r = month_weights(ticks)
        r = r[0] * share, r[1] * share, r[2] * share
    growth = 1 + terms.cola
    first_month = calendar_month(book, terms)
    amounts = load(book.due, 12 * terms.step) * (terms.benefit * reaches_start * terms.step / 12)
    level, value = growth if terms.level_year < terms.start_year else 1.0, spread(0.0)
    for year in range(terms.start_year, end):
        month, here = 12 * year, x + min(year, years)
        chance = blend(p, at(lx, here), at(lx, here + 1), at(lx, here + 2))
        if two:
            here = y + min(year, joint_years)
            chance = chance + (1 - chance) * blend(r, at(lx, here), at(lx, here + 1), at(lx, here + 2))
        if month < terms.certain_month or month + 12 > terms.end_month:
            chance = from_lane(terms.certain_month - month, chance, from_lane(terms.first_month - month, 1.0, 0.0))
            chance = from_lane(terms.end_month - month, 0.0, chance)
        worth = chance * load(book.discount, discount + month)
        value = value + worth * level
        if flows is not None:
            here = first_month + month
            store(flows, here, load(flows, here) + chance * amounts * level)
            store(flows, here + 2 * MONTHS, load(flows, here + 2 * MONTHS) + worth * amounts * (level * scale))
        level *= growth
    return total(value * load(book.due, 12 * terms.step)) * scale * reaches_start * float(terms.step) * (1 / 12)


@inline
def lay_out(book: Book, terms: Row, work: Work, end: int) -> None:
    """Fill the payments and both lives' survival, by month, to the end of year `end`."""
    growth = 1 + terms.cola
    amounts = load(book.due, 12 * terms.step) * (terms.step / 12)
    if terms.level_year < terms.start_year:
        amounts = amounts * growth
    for year in range(terms.start_year, end + 1):
        store(work.amounts, MARGIN + 12 * year, from_lane(terms.end_month - 12 * year, 0.0, amounts))
        amounts = amounts * growth
    if terms.special:
        for year in range(terms.start_year, end + 1):
            amounts = load(work.amounts, MARGIN + 12 * year) * max(1 + terms.simple_cola * (year - terms.level_year), 0)
            amounts = from_lane(terms.step_month - 12 * year, amounts * terms.step_ratio, amounts)
            store(work.amounts, MARGIN + 12 * year, amounts)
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
    joint = load(work.joint, MARGIN + month)
    chances = annuitant + (at_start - annuitant) * joint * float(terms.survivor_fraction)
    return chances + annuitant * (1 - joint) * float(terms.alone_extra) if terms.alone_extra else chances


@inline
def annuity(book: Book, terms: Row, work: Work, end: int) -> float:
    """The value per 1 of benefit of the payments that `lay_out` left in `work`, before year `end`.

    Woolhouse's rule is the same as drawing a straight line through each year's discounted chances, which
    also says what to do with a year that is partly guaranteed.
    """
    basis = at(book.bases, terms.basis)
    discount, scale = discounts(book, terms, book.now)
    at_start = work.annuitant[MARGIN + 12 * terms.start_year]
    value = spread(0.0)
    for year in range(terms.start_year, end):
        month = 12 * year
        v = load(book.discount, discount + month)
        chance = _contingent(terms, work, month, at_start)
        worth = chance * v
        if basis.fractional == WOOLHOUSE:
            opening = first(worth)
            closing = first(_contingent(terms, work, month + 12, at_start)) * at(book.discount, basis.year_end + year)
            worth = opening + numbers() * ((closing - opening) * (1 / 12))
        if month <= terms.certain_month:
            lane = terms.certain_month - month
            sure = from_lane(lane + 1, 0.0, from_lane(lane, terms.part_certain, 1.0))
            chance, worth = sure * at_start + (1 - sure) * chance, sure * v * at_start + (1 - sure) * worth
        amounts = load(work.amounts, MARGIN + month)
        store(work.paid, MARGIN + month, chance * amounts)
        store(work.worth, MARGIN + month, worth * amounts)
        value = value + worth * amounts
    return total(value) * scale
