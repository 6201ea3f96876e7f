"""A benefit on no life: each payment has the chance 1.

Payments run from `start_date` for `certain_years`, or to `end_date` if that is earlier or the only one given. Dates
stay exact under every age rule. Source: docs/reference/benefits.md, "Certain only".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits.start import set_benefit, set_calendar, status_fault
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    HORIZON,
    MONTH,
    NEVER,
    OLDEST,
    YEAR,
    month_of,
    whole_age,
    whole_months,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.terms import Terms

_FORM = FORMS.index("certain_only")


@inline
def is_chosen(records: Records, index: int) -> bool:
    return bool(stated(records.certain_only, index, -1) > 0)


@inline
def _depends_on_a_death(records: Records, index: int) -> bool:
    amounts = stated(records.survivor_fraction, index, 0.0) + stated(records.widow_fraction, index, 0.0)
    amounts += stated(records.refund, index, 0.0) + stated(records.instalment_refund, index, 0.0)
    amounts += stated(records.death_benefit, index, 0.0) + stated(records.popup_benefit, index, 0.0)
    amounts += stated(records.preretirement_fraction, index, 0.0)
    return bool(amounts > 0 or stated(records.either_death, index, -1) > 0)


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    """For a record that `is_chosen`. It takes the place of every feature that needs a life."""
    set_benefit(records, index, terms)
    basis, now = book.bases[terms.basis], book.now
    birth, start = tick_of(book, records.birth_date, index), tick_of(book, records.start_date, index)
    end, months = tick_of(book, records.end_date, index), whole_months(stated(records.certain_years, index, 0.0))
    if start == NEVER or (end == NEVER and not months):
        return faults.CERTAIN_WITHOUT_TERM
    if _depends_on_a_death(records, index):
        return faults.CERTAIN_WITH_DEATH
    if birth != NEVER and not 0 <= now - birth < OLDEST * YEAR:
        return faults.UNBORN if birth > now else faults.TOO_OLD
    if end < start:
        return faults.END_BEFORE_START
    fault = status_fault(terms.stated_status, start, now)
    if fault:
        return fault
    end = min(end, start + MONTH * months) if months else end
    if end > now + YEAR * (HORIZON - 4):
        return faults.PAST_HORIZON
    terms.certain_only, terms.form, terms.true_start, terms.start = True, _FORM, start, start
    set_calendar(terms, now, True)
    terms.certain_end = terms.end = end
    terms.certain_month = terms.end_month = max(month_of(end, terms.origin), terms.first_month)
    terms.birth, terms.age = birth, -1 if birth == NEVER else whole_age(now - birth, basis.age_rule)
    return faults.SOUND


FEATURE = Feature(columns=("certain_only",), resolve=resolve, roll=None, needs_a_life=False)
