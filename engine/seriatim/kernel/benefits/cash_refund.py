"""A cash refund, or a return of employee contributions.

On death before s it pays `refund`, grown at `refund_interest`. On death after s it pays the refund as grown to s, less
the payments made and still guaranteed, if that is positive. With a survivor's share it waits for the second death, and
the survivor's payments come off too. Source: docs/reference/benefits.md, "Cash refund".
"""

import math

from seriatim.kernel import faults
from seriatim.kernel.benefits import death_benefit, spouse_at_start, survivor_table
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    MARGIN,
    YEAR,
)
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    from_lane,
    larger,
    load,
    quotient,
    running,
    spread,
    store,
    total,
)
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work

_FORM = FORMS.index("cash_refund")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    terms.refund, terms.refund_interest = (
        stated(records.refund, index, 0.0),
        stated(records.refund_interest, index, 0.0),
    )
    terms.form = max(terms.form, (death_benefit.FORM if terms.benefit == 0 else _FORM) * (terms.refund > 0))
    return faults.SOUND


@inline
def years_of_cover(terms: Terms, years_to_walk: int) -> float:
    """At least as many years of the payment calendar as it takes level or rising payments to use the refund up."""
    if not terms.refund > 0:
        return 0.0
    grown = (
        terms.refund * math.pow(1 + terms.refund_interest, terms.start_year)
        if terms.refund_interest > 0
        else terms.refund
    )
    spent = terms.start_year + grown / (terms.benefit * (terms.survivor_share or 1.0)) + 2
    return spent if terms.cola >= 0 and 12 * spent < terms.end_month else float(years_to_walk)


@inline
def _on_one_life(book: Book, terms: Terms, work: Work, refund: float, share: float) -> None:
    """The claims for deaths after s, for the `share` of annuitants who leave no survivor."""
    start, p = 12 * terms.start_year, work.annuitant
    amounts = spread(0.0)
    for month in range(start, terms.certain_month, 12):
        amounts = amounts + from_lane(terms.certain_month - month, 0.0, load(work.amounts, MARGIN + month))
    guaranteed, paid, due = total(amounts), 0.0, load(book.due, 12 * terms.period) * share
    if terms.part_certain:
        guaranteed += terms.part_certain * work.amounts[MARGIN + terms.certain_month]
    for month in range(start, 12 * terms.claim_years, 12):
        here = MARGIN + month
        amounts = load(work.amounts, here)
        left = larger(refund - larger(running(amounts) - amounts + paid, guaranteed) * terms.benefit, 0.0)
        claims = (load(p, here - terms.period) - load(p, here)) * left
        claims = from_lane((start + 1 if start else terms.first_month) - month, claims, 0.0)
        store(work.claims, here, load(work.claims, here) + claims * due)
        paid += total(amounts)


@inline
def _on_two_lives(terms: Terms, work: Work, refund: float) -> None:
    """The claims at the second death, where the annuitant dies after s.

    With C the payments made or guaranteed by each point, an annuitant who dies before point i and a survivor who dies
    later, before point k, leave `refund - f C[k] - (1 - f) C[i]`. Those i that leave anything are always the earliest,
    so two running sums over them replace the double sum.
    """
    period, share, p, r, committed_by = terms.period, terms.survivor_share, work.annuitant, work.joint, work.spare
    u, scale = survivor_table.once_widowed(terms, work), spouse_at_start.scale(terms, work)
    begin = 12 * terms.start_year or period * quotient(terms.first_month + period - 1, period)
    committed = terms.benefit * work.amounts[MARGIN + begin] if terms.start_year else 0.0
    begin += period if terms.start_year else 0
    counted = latest = begin
    widowed = widowed_times_committed = 0.0
    for month in range(begin, 12 * terms.claim_years, period):
        while counted < max(month, terms.certain_month):
            committed += terms.benefit * work.amounts[MARGIN + counted]
            counted += period
        here = MARGIN + month
        deaths = p[here - period] - p[here]
        claims = deaths * max(refund - committed, 0.0)
        left = refund - share * committed
        while latest > begin and (1 - share) * committed_by[MARGIN + latest - period] >= left:
            latest -= period
            spent = p[MARGIN + latest - period] - p[MARGIN + latest]
            spent *= scale * survivor_table.carried(terms, work, MARGIN + latest)
            widowed -= spent
            widowed_times_committed -= spent * committed_by[MARGIN + latest]
        claims *= 1 - r[here] * scale
        if latest > begin:
            claims += (u[here - period] - u[here]) * (left * widowed - (1 - share) * widowed_times_committed)
        if committed < refund:
            committed_by[here] = committed
            deaths *= scale * survivor_table.carried(terms, work, here)
            widowed += deaths
            widowed_times_committed += deaths * committed
            latest = month + period
        work.claims[here] += claims * terms.married
        if committed >= refund and latest == begin:
            break


@inline
def add_claims(book: Book, terms: Terms, work: Work) -> None:
    refund, married = terms.refund, terms.married if terms.survivor_share > 0 else 0.0
    if terms.start_year:
        force = math.log1p(terms.refund_interest)
        refund *= math.exp(force * (terms.origin - book.now) / YEAR)
        death_benefit.add_sum_on_death(
            book, terms, work, refund, growth=math.exp(force / 12), floor=0.0, months=12 * terms.start_year + 1
        )
        refund *= math.exp(force * terms.start_year)
    if married < 1:
        _on_one_life(book, terms, work, refund, 1 - married)
    if married > 0:
        _on_two_lives(terms, work, refund)


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    if terms.refund > 0:
        years = max(min(passage.until, terms.start) - book.now, 0) / YEAR
        rolled.refund[index] = max(terms.refund * math.pow(1 + terms.refund_interest, years) - passage.paid, 0.0)


FEATURE = Feature(
    columns=("refund", "refund_interest"), resolve=resolve, roll=roll, rolled_columns=("refund",), needs_a_life=True
)
