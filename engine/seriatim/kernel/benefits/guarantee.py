"""A guarantee: each payment in the first `certain_years` from the start has the chance p(s).

It is taken to the nearest month, and under whole ages runs from the moved start.
Source: docs/reference/benefits.md, "Guarantee".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits.start import pays_again
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    MONTH,
    month_of,
    whole_months,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, from_lane
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.terms import Terms

_FORM = FORMS.index("certain_and_life")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    ticks, now = MONTH * whole_months(stated(records.certain_years, index, 0.0)), book.now
    if (terms.start_unknown != 0) & (ticks > 0):
        return faults.GUARANTEE_WITHOUT_START
    terms.certain_end = terms.start + ticks
    terms.certain_month = max(month_of(terms.certain_end, terms.origin), terms.first_month)
    terms.form = max(terms.form, _FORM * (ticks > 0))
    if (terms.true_start + ticks > now) & (terms.start + ticks <= now) & (ticks > 0):
        terms.rounded_away = pays_again(terms, now, terms.true_start + ticks)
    return faults.SOUND


@inline
def covered(terms: Terms, month: int) -> Lanes:
    """How much of each of twelve months' payments is guaranteed."""
    lane = terms.certain_month - month
    return from_lane(lane + 1, 0.0, from_lane(lane, terms.part_certain, 1.0))


FEATURE = Feature(columns=("certain_years",), resolve=resolve, roll=None, needs_a_life=True)
