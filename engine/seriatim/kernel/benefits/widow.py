"""The widow's benefit: a joint and survivor option, as if elected just before a death between age 55 and s.

With w the `widow_fraction`, a death in the period before a point t gives the joint annuitant `w * benefit * R(t)` a
year for life, where `R(t) = D(t) / (a_x(t) + w (a_y(t) - a_xy(t)))` and D(t) is the value at t of the deferred annuity.
Source: Prien describes the benefit, but gives no formula. This one is in docs/reference/benefits.md, "Widow's benefit".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits import survivor_table
from seriatim.kernel.book import Book, discounts_to
from seriatim.kernel.calendar import (
    MARGIN,
    YEAR,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.joint_annuitant import resolve_joint_annuitant
from seriatim.kernel.records import Records, stated
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.terms import Terms, by_age_rule
from seriatim.kernel.work import Work

FROM_AGE = 55


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    share = stated(records.widow_fraction, index, 0.0)
    if not (share > 0 and terms.start > book.now) or terms.deceased:
        return faults.SOUND
    terms.widow_fraction, terms.widow_from = share, by_age_rule(book, terms, terms.birth + YEAR * FROM_AGE)
    return faults.SOUND if terms.two_lives else resolve_joint_annuitant(records, index, book, terms)


@routine
def add_claims(book: Book, terms: Terms, work: Work) -> None:
    """Going back, price the option at each point. Going forward, pay each widow who has been left by then."""
    discounts = discounts_to(book, book.bases[terms.basis], terms.origin, book.now)
    p, r, newly_due, period, share = work.annuitant, work.joint, work.spare, terms.period, terms.widow_fraction
    covered_below, last_month = annuitant_survival(book, terms, terms.widow_from), 12 * terms.claim_years - 12
    deferred = annuitant = widow = both = 0.0
    for month in range(last_month, -1, -period):
        here, v = MARGIN + month, book.discount[discounts.first + month]
        deferred += work.amounts[here] * p[here] * v if month >= terms.first_month else 0.0
        annuitant += p[here] * v
        widow += r[here] * v
        both += p[here] * r[here] * v
        deaths = min(p[here - period], covered_below) - min(p[here], covered_below)
        newly_due[here] = 0.0
        if month <= 12 * terms.start_year and deaths > 0 and p[here] * r[here] > 0:
            option = annuitant + share * (widow * p[here] - both) / r[here]
            newly_due[here] = deaths * share * terms.benefit * terms.married * deferred / option
    payment = 0.0
    for here in range(MARGIN, MARGIN + last_month + 1, period):
        payment += newly_due[here] * survivor_table.carried(terms, work, here)
        work.claims[here] += payment * survivor_table.once_widowed(terms, work)[here]


FEATURE = Feature(columns=("widow_fraction",), resolve=resolve, roll=None, needs_a_life=True)
