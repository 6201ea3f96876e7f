"""A temporary annuity: nothing is paid on or after `end_date`, not even a guaranteed payment.

Source: docs/reference/benefits.md, "Temporary annuity".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits.start import pays_again
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    NEVER,
    month_of,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import FORMS, Records
from seriatim.kernel.terms import Terms, by_age_rule

_FORM = FORMS.index("temporary")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    true_end = tick_of(book, records.end_date, index)
    if true_end == NEVER:
        return faults.SOUND
    # A benefit in pay with no start_date began at some unknown time, and may simply have ended.
    if true_end < terms.true_start and not terms.start_unknown:
        return faults.END_BEFORE_START
    end = terms.end = by_age_rule(book, terms, true_end)
    terms.end_month = max(month_of(end, terms.origin), terms.first_month)
    terms.certain_month, terms.form = min(terms.certain_month, terms.end_month), max(terms.form, _FORM)
    if end <= max(terms.start, book.now):
        terms.rounded_away = pays_again(terms, book.now, true_end)
    return faults.SOUND


FEATURE = Feature(columns=("end_date",), resolve=resolve, roll=None, needs_a_life=True)
