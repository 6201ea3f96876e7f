"""Benefits on death, paid at the next point on the payment calendar. They read what `lay_out` filled."""

import math

from seriatim.kernel.compiled import inline, quotient
from seriatim.kernel.lanes import Lanes, from_lane, larger, load, powers, running, spread, store, total
from seriatim.kernel.shapes import MARGIN, NEVER, YEAR, Book, Row, Work
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.walk import discounts


@inline
def _claim(work: Work, month: int, claims: Lanes) -> None:
    store(work.claims, MARGIN + month, load(work.claims, MARGIN + month) + claims)


@inline
def _sum_on_death(book: Book, terms: Row, work: Work, cover: tuple[float, float, float], months: int) -> None:
    """A sum paid on the annuitant's death, at points before month `months`.

    `cover` is the sum in month 0, its monthly growth, and the level of p below which cover has ended.
    """
    amount, growth, floor = cover
    amounts = load(book.due, 12 * terms.step) * powers(growth) * amount
    for month in range(0, months, 12):
        before = larger(load(work.annuitant, MARGIN + month - terms.step), floor)
        claims = (before - larger(load(work.annuitant, MARGIN + month), floor)) * amounts
        _claim(work, month, from_lane(months - month, 0.0, claims))
        amounts = amounts * growth**12


@inline
def _refund_on_one_life(book: Book, terms: Row, work: Work, refund: float, end: int, married: float) -> None:
    """What is left of a refund, if the annuitant dies after s."""
    start, p = 12 * terms.start_year, work.annuitant
    guaranteed = spread(0.0)
    for month in range(start, terms.certain_month, 12):
        guaranteed = guaranteed + from_lane(terms.certain_month - month, 0.0, load(work.amounts, MARGIN + month))
    least, paid, due = total(guaranteed), 0.0, load(book.due, 12 * terms.step) * (1 - married)
    if terms.part_certain:
        least += terms.part_certain * work.amounts[MARGIN + terms.certain_month]
    for month in range(start, 12 * end + 12, 12):
        amounts = load(work.amounts, MARGIN + month)
        left = larger(refund - larger(running(amounts) - amounts + paid, least) * terms.benefit, 0.0)
        claims = (load(p, MARGIN + month - terms.step) - load(p, MARGIN + month)) * left
        claims = from_lane(terms.first_month + (terms.start_year > 0) - month, claims, 0.0)
        _claim(work, month, claims * due)
        paid += total(amounts)


@inline
def _refund_on_two_lives(terms: Row, work: Work, refund: float, end: int) -> None:
    """What is left of a refund at the last death, if the annuitant dies after s.

    With C the payments made or guaranteed by each point, an annuitant who dies before point i and a
    survivor who dies later, before point k, leave `refund - f C[k] - (1 - f) C[i]`. Those i that leave
    anything are always the earliest, so two running sums over them replace the double sum.
    """
    step, share, p, r = terms.step, terms.share, work.annuitant, work.joint
    begin = step * quotient(terms.first_month + step - 1, step)
    committed = terms.benefit * work.amounts[MARGIN + begin] if terms.start_year else 0.0
    begin += step if terms.start_year else 0
    counted = latest = begin
    widowed = widowed_after = 0.0
    for month in range(begin, 12 * end + 12, step):
        while counted < max(month, terms.certain_month):
            committed += terms.benefit * work.amounts[MARGIN + counted]
            counted += step
        here = MARGIN + month
        deaths = p[here - step] - p[here]
        claims = deaths * max(refund - committed, 0.0)
        left = refund - share * committed
        while latest > begin and (1 - share) * work.committed[MARGIN + latest - step] >= left:
            latest -= step
            spent = p[MARGIN + latest - step] - p[MARGIN + latest]
            widowed -= spent
            widowed_after -= spent * work.committed[MARGIN + latest]
        claims *= 1 - r[here]
        if latest > begin:
            claims += (r[here - step] - r[here]) * (left * widowed - (1 - share) * widowed_after)
        if committed < refund:
            work.committed[here] = committed
            widowed += deaths
            widowed_after += deaths * committed
            latest = month + step
        work.claims[here] += claims * terms.married
        if committed >= refund and latest == begin:
            break


@inline
def last_year_of_cover(book: Book, terms: Row, end: int) -> int:
    """A year, no later than `end`, after which no death brings a claim."""
    if terms.special:
        return end
    years = 0.0
    if terms.death_benefit > 0:
        years = (terms.death_benefit_end - terms.origin) / YEAR + 2
    if terms.refund > 0:
        grown = terms.refund * max(1 + terms.refund_interest, 1.0) ** terms.start_year
        yearly = terms.benefit * (terms.share or 1.0)
        spent = terms.start_year + grown / yearly + 2
        years = max(years, spent if terms.cola >= 0 and 12 * spent < terms.end_month else end)
    return min(max(int(min(years, end)), terms.start_year, quotient(terms.certain_month, 12)), end)


@inline
def fill_claims(book: Book, terms: Row, work: Work, end: int) -> None:
    """The death benefit and the refund expected at each point, to the end of year `end`."""
    for month in range(MARGIN, MARGIN + 12 * end + 12, 12):
        store(work.claims, month, 0.0)
    if terms.death_benefit > 0:
        limited = terms.death_benefit_end != NEVER
        floor = annuitant_survival(book, terms, terms.death_benefit_end) if limited else 0.0
        _sum_on_death(book, terms, work, (terms.death_benefit, 1.0, floor), 12 * end + 12)
    if terms.refund > 0:
        refund, married = terms.refund, terms.married if terms.share > 0 else 0.0
        if terms.start_year:
            force = math.log1p(terms.refund_interest)
            refund *= math.exp(force * (terms.origin - book.now) / YEAR)
            _sum_on_death(book, terms, work, (refund, math.exp(force / 12), 0.0), terms.first_month + 1)
            refund *= math.exp(force * terms.start_year)
        if married < 1:
            _refund_on_one_life(book, terms, work, refund, end, married)
        if married > 0:
            _refund_on_two_lives(terms, work, refund, end)


@inline
def claims_value(book: Book, terms: Row, work: Work) -> float:
    discount, scale = discounts(book, terms, book.now)
    value = spread(0.0)
    for month in range(0, 12 * terms.claim_years, 12):
        value = value + load(work.claims, MARGIN + month) * load(book.discount, discount + month)
    return total(value) * scale
