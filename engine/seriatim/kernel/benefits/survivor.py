"""A survivor's share f. After any guarantee, the chance of a payment is `p(t) + f (p(s) - p(t)) r(t)`.

Where the basis assumes a spouse for a record that has none, f is multiplied by the chance of being married.
Source: docs/reference/benefits.md, "Joint and survivor" and "An assumed spouse".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits import spouse_at_start
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    MARGIN,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    Lanes,
    load,
)
from seriatim.kernel.joint_annuitant import resolve_joint_annuitant
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work

_FORM = FORMS.index("joint_survivor")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    share = stated(records.survivor_fraction, index, 0.0)
    if not share > 0:
        return faults.SOUND
    fault = resolve_joint_annuitant(records, index, book, terms)
    terms.survivor_share, terms.survivor_fraction, terms.form = share, share * terms.married, max(terms.form, _FORM)
    return fault


@inline
def _widowed(terms: Terms, work: Work, month: int, at_start: float) -> Lanes:
    if terms.has_survivor_table:
        return load(work.widowed, MARGIN + month)
    widowed: Lanes = (at_start - load(work.annuitant, MARGIN + month)) * load(work.joint, MARGIN + month)
    return widowed


@inline
def own_chances(terms: Terms, work: Work, month: int, at_start: float) -> Lanes:
    """The joint annuitant's part of `chances`."""
    return _widowed(terms, work, month, at_start) * (spouse_at_start.scale(terms, work) * terms.survivor_fraction)


@inline
def chances(terms: Terms, work: Work, month: int, at_start: float) -> Lanes:
    """The chances of twelve months' payments, apart from any guarantee. `at_start` is p(s).

    `either_death` and `popup` add `alone_extra p(t) (1 - r(t))`.
    """
    p = load(work.annuitant, MARGIN + month)
    if not terms.two_lives:
        return p
    shared: Lanes = p + own_chances(terms, work, month, at_start)
    if terms.alone_extra:
        r = load(work.joint, MARGIN + month) * spouse_at_start.scale(terms, work)
        shared = shared + p * (1 - r) * terms.alone_extra
    return shared


FEATURE = Feature(
    columns=("survivor_fraction", "joint_sex", "joint_birth_date"), resolve=resolve, roll=None, needs_a_life=True
)
