"""What else a walk can yield: cash flows by month, and the build-through to a later date."""

from seriatim.kernel.compiled import at, inline, quotient, routine
from seriatim.kernel.lanes import load, store
from seriatim.kernel.rare import first_payment, level, payment
from seriatim.kernel.shapes import MARGIN, MONTH, MONTHS, YEAR, Book, Extras, Floats, Row, Work
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.walk import calendar_month, discounts


@inline
def discount_at(book: Book, terms: Row, ticks: int) -> float:
    """For a payment so many ticks after the valuation, on the payment calendar or not."""
    basis = at(book.bases, terms.basis)
    month = quotient(ticks, MONTH)
    day = ticks - MONTH * month
    return float(
        at(book.discount, basis.discount + day * basis.day_stride + MARGIN + month) * at(basis.day_discount, day)
    )


@routine
def expected_lump_sum(book: Book, terms: Row) -> float:
    if not terms.lump_sum:
        return 0.0
    return float(terms.lump_sum * (1.0 if terms.lifeless else annuitant_survival(book, terms, terms.lump_date)))


@inline
def _add(flows: Floats, index: int, months: Floats, month: int, times: float) -> None:
    store(flows, index, load(flows, index) + load(months, MARGIN + month) * times)


@routine
def add_flows(book: Book, work: Work, flows: Floats, value: float) -> float:
    """Add the last walk to a group's FLOWS. `value` is its worth apart from any lump sum, whose worth is returned."""
    terms: Row = work.terms[0]
    discount, scale = discounts(book, terms, book.now)
    payments = calendar_month(book, terms)
    claims, worth, timing = payments + MONTHS, payments + 2 * MONTHS, 3 * MONTHS
    for month in range(12 * terms.start_year, 12 * terms.paid_years, 12):
        _add(flows, payments + month, work.paid, month, terms.benefit)
        _add(flows, worth + month, work.worth, month, terms.benefit * scale)
    for month in range(0, 12 * terms.claim_years, 12):
        _add(flows, claims + month, work.claims, month, 1.0)
        present = load(work.claims, MARGIN + month) * load(book.discount, discount + month) * scale
        store(flows, worth + month, load(flows, worth + month) + present)
    flows[timing] += value * (terms.origin % MONTH)
    lump = expected_lump_sum(book, terms)
    if lump:
        month = quotient(terms.lump_date, MONTH) - quotient(terms.origin, MONTH)
        lump_worth = lump * discount_at(book, terms, terms.lump_date - book.now)
        flows[payments + month] += lump
        flows[worth + month] += lump_worth
        flows[timing] += lump_worth * (terms.lump_date % MONTH)
        return lump_worth
    return 0.0


@routine
def split_at(book: Book, work: Work, until: int) -> tuple[float, float, float]:
    """The last walk's cash before `until`, the interest on all of it up to then, and the rest valued there."""
    terms: Row = work.terms[0]
    before, scale = discounts(book, terms, book.now)
    after, later_scale = discounts(book, terms, until)
    paid = interest = rest = 0.0
    for month in range(0, 12 * max(terms.paid_years, terms.claim_years), terms.step):
        cash = at(work.claims, MARGIN + month) if month < 12 * terms.claim_years else 0.0
        if terms.first_month <= month < 12 * terms.paid_years:
            cash += at(work.paid, MARGIN + month) * terms.benefit
        if terms.origin + MONTH * month < until:
            paid, then = paid + cash, 1.0
        else:
            then = at(book.discount, after + month) * later_scale
            rest += cash * then
        interest += cash * (then - at(book.discount, before + month) * scale)
    lump = expected_lump_sum(book, terms)
    if lump:
        if terms.lump_date < until:
            paid, then = paid + lump, 1.0
        else:
            then = discount_at(book, terms, terms.lump_date - until)
            rest += lump * then
        interest += lump * (then - discount_at(book, terms, terms.lump_date - book.now))
    return paid, interest, rest


@routine
def roll(book: Book, terms: Row, extras: Extras, index: int) -> None:
    """Fill the record's figures as `methods.roll` lists them, for lives that survive to `extras.until`."""
    until, row = extras.until, extras.figures[index]
    year = quotient(until - 1 - terms.origin + YEAR, YEAR) - 1  # of the last anniversary before then
    row[0] = level(terms, year) if year >= terms.start_year else 1.0
    row[1] = terms.refund * (1 + terms.refund_interest) ** (max(min(until, terms.start) - book.now, 0) / YEAR)
    row[2], month = 0.0, first_payment(terms)
    while month < terms.end_month and terms.origin + MONTH * month < until:
        row[2] += payment(terms, month)
        month += terms.step
    row[3] = terms.start == book.now
