"""Payment in arrears: the same dates as in advance, without the start itself.

Each payment is for the period that it ends. So a guarantee or an end date includes a payment on its closing date, and a
payment takes only the increases before its own date. Source: docs/reference/benefits.md, "Payment in arrears".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits import increases
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import EXACT, month_of
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import TIMINGS, Records, stated
from seriatim.kernel.terms import Terms

_ARREARS = TIMINGS.index("arrears")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    """Each bound moves on by one tick, which passes a payment that falls exactly on it."""
    if stated(records.payment_timing, index, -1) != _ARREARS:
        return faults.SOUND
    if terms.start >= book.now or not (book.bases[terms.basis].age_rule == EXACT or terms.certain_only):
        terms.first_month = month_of(max(terms.start, book.now) + 1, terms.origin)
    if terms.end:
        terms.end_month = max(month_of(terms.end + 1, terms.origin), terms.first_month)
    certain_month = max(month_of(terms.certain_end + 1, terms.origin), terms.first_month)
    terms.certain_month = min(certain_month, terms.end_month)
    increases.first_taken_from(terms, terms.next_increase + 1)
    return faults.SOUND


FEATURE = Feature(columns=("payment_timing",), resolve=resolve, roll=None, needs_a_life=False)
