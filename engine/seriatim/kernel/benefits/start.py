"""The benefit and its start: `benefit / m` is due at the start, and every `12 / m` months after it.

With no `start_date`, the start is T for a benefit in pay, and otherwise the birthday at the retirement age (but no
earlier than T, for one that is marked deferred).
Source: docs/reference/benefits.md, "Life annuity", and docs/reference/arithmetic.md, "Whole ages".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    EXACT,
    FOR_LIFE,
    MONTH,
    NEVER,
    YEAR,
    month_of,
    whole_age,
    whole_months,
)
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    quotient,
)
from seriatim.kernel.records import DECEASED_BEFORE_START, DEFERRED, IN_PAY, Records, stated
from seriatim.kernel.terms import Terms, by_age_rule


@inline
def set_benefit(records: Records, index: int, terms: Terms) -> None:
    terms.basis, terms.benefit = stated(records.basis, index, 0), records.benefit[index]
    terms.period = quotient(12, records.frequency[index]) if records.frequency.size else 1
    terms.stated_status = stated(records.status, index, -1)


@inline
def set_calendar(terms: Terms, now: int, exact: bool) -> None:
    """Lay the payment calendar from `terms.start`, with no guarantee and no end."""
    start = terms.start
    origin = terms.origin = start + YEAR * (quotient(now - start + 9999 * YEAR, YEAR) - 9999)
    terms.first_month = terms.certain_month = month_of(max(start, now), origin)
    terms.start_year = quotient(max(start, now) - origin, YEAR)
    increased_today = (origin == now) & (start < now) & exact
    terms.level_year, terms.end_month = terms.start_year - increased_today, FOR_LIFE
    terms.next_increase, terms.level_at_start = origin + YEAR * (terms.level_year + 1), 1.0


@inline
def status_fault(status: int, start_date: int, now: int) -> int:
    """`&` in place of `and`, here and in other features, saves a branch that records in random order would miss."""
    if (status == DEFERRED) & (start_date < now):
        return faults.DEFERRED_BUT_STARTED
    if (status == IN_PAY) & (start_date != NEVER) & (start_date > now):
        return faults.IN_PAY_BUT_NOT_STARTED
    return faults.SOUND


@inline
def pays_again(terms: Terms, now: int, end: int) -> bool:
    """Whether, by the true dates, any payment falls at T or later and before `end`."""
    return max(terms.true_start, now + (terms.true_start - now) % (MONTH * terms.period)) < end


@inline
def retirement(records: Records, index: int, book: Book, birth: int) -> int:
    age = stated(records.retirement_age, index, -1.0)
    return birth + MONTH * whole_months(book.retirement_age if age < 0 else age)


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    set_benefit(records, index, terms)
    now, status, age_rule = book.now, terms.stated_status, book.bases[terms.basis].age_rule
    birth, start_date = tick_of(book, records.birth_date, index), tick_of(book, records.start_date, index)
    if birth > now:
        return faults.UNBORN
    if start_date < birth:
        return faults.START_BEFORE_BIRTH
    fault = status_fault(status, start_date, now)
    if fault:
        return fault
    terms.true_start, terms.default_start = start_date, start_date == NEVER
    if terms.default_start:
        retires = retirement(records, index, book, birth)
        terms.start_unknown = IN_PAY <= status < DECEASED_BEFORE_START
        terms.true_start = now if terms.start_unknown else max(retires, now) if status == DEFERRED else retires
    terms.birth, terms.age = birth, whole_age(now - birth, age_rule)
    terms.rounded_birth = birth if age_rule == EXACT else now - YEAR * terms.age
    terms.start = by_age_rule(book, terms, terms.true_start)
    set_calendar(terms, now, age_rule == EXACT)
    return faults.SOUND


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    """A start that a status put at T must stay there, and a deferral may have ended."""
    if not records.status.size:
        return
    ended = tick_of(book, records.end_date, index) < book.now
    if terms.default_start and terms.start == book.now and not ended:
        rolled.start_date[index] = passage.opening_day
    if terms.stated_status == DEFERRED:
        rolled.status[index] = -1


FEATURE = Feature(
    columns=("basis", "birth_date", "benefit", "start_date", "retirement_age", "status", "frequency"),
    resolve=resolve,
    roll=roll,
    rolled_columns=("start_date", "status"),
    needs_a_life=True,
)
