"""From a record's columns to its terms: defaults, the age rule, and the checks between columns."""

from typing import Any

from seriatim.kernel import shapes as s
from seriatim.kernel.compiled import at, inline, quotient
from seriatim.kernel.shapes import MONTH, NEVER, YEAR, Book, Days, Records, Row, Values


@inline
def cell(column: Any, index: int, empty: Any) -> Any:
    return at(column, index) if column.size else empty


@inline
def tick_of(book: Book, column: Days, index: int) -> int:
    if not column.size:
        return NEVER
    return int(at(book.ticks, min(at(column, index) - s.FIRST_DAY, book.ticks.size - 1)))


@inline
def whole_age(ticks: int, age_rule: int) -> int:
    return quotient(ticks + (YEAR // 2 if age_rule == s.NEAREST else 0), YEAR)


@inline
def birthday(date: int, birth: int, whole_birth: int, age_rule: int) -> int:
    return NEVER if date == NEVER else whole_birth + YEAR * whole_age(max(date - birth, 0), age_rule)


@inline
def month_of(date: int, origin: int) -> int:
    """The first month of the payment calendar that falls on or after a date."""
    return quotient(max(date - origin, 0) + MONTH - 1, MONTH)


@inline
def months(years: float) -> int:
    return int(years * 12 + 0.5)


@inline
def _set_back(book: Book, basis: Row, birth: int) -> int:
    if basis.by_birth_year < 0 or birth > book.now:
        return birth
    both = quotient(book.now - birth, YEAR) + quotient(book.now, YEAR) - quotient(birth, YEAR)
    return int(birth + at(book.setbacks, basis.by_birth_year + min(both, s.SETBACKS - 1)))


@inline
def _check_dates(birth: int, stated: int, start: int, end: int, status: int, certain: int, now: int) -> int:
    """`&` in place of `and`, here and below, saves a branch that records in random order would miss."""
    dated, paying = stated != NEVER, status >= s.IN_PAY
    if birth > now:
        return s.UNBORN
    if stated < birth:
        return s.START_BEFORE_BIRTH
    if (status == s.DEFERRED) & (stated < now):
        return s.DEFERRED_BUT_STARTED
    if paying & dated & (stated > now):
        return s.IN_PAY_BUT_NOT_STARTED
    if paying & (not dated) & (certain > 0):
        return s.GUARANTEE_WITHOUT_START
    if (end < start) & (dated | (not paying)):
        return s.END_BEFORE_START
    return s.SOUND


@inline
def _check_ages(terms: Row, book: Book, begins: int) -> int:
    age, age_at_start = book.now - terms.birth, begins - terms.birth
    table, deferred = at(book.tables, terms.table), at(book.tables, terms.deferred_table)
    if (age < YEAR * deferred.first_age) | (age_at_start < YEAR * table.first_age):
        return s.TOO_YOUNG
    if age >= YEAR * (deferred.last_age + 1):
        return s.TOO_OLD
    if (age_at_start >= YEAR * (table.last_age + 1)) | (age_at_start > max(age, YEAR * deferred.age_limit)):
        return s.DEFERRED_TOO_LONG
    return s.SOUND


@inline
def resolve_joint(records: Records, index: int, book: Book, terms: Row) -> int:
    basis, now = at(book.bases, terms.basis), book.now
    sex, birth = cell(records.joint_sex, index, -1), tick_of(book, records.joint_birth_date, index)
    if birth == NEVER and basis.married >= 0:
        own = at(records.sex, index)
        birth = min(terms.born + (1 - 2 * own) * basis.husband_older_by, now)
        sex, terms.married = 1 - own if sex < 0 else sex, basis.married
        terms.survivor_fraction *= basis.married
    if sex < 0:
        return s.NO_JOINT_SEX
    if birth > now:
        return s.NO_JOINT_BIRTH if birth == NEVER else s.JOINT_UNBORN
    if basis.age_rule != s.EXACT:
        birth = now - YEAR * whole_age(now - birth, basis.age_rule)
    terms.joint_birth = _set_back(book, basis, birth + at(basis.setback, sex))
    terms.joint_table = at(basis.joint_table, sex)
    terms.joint_commutation = at(basis.joint_commutation, sex)
    table, age = at(book.tables, terms.joint_table), now - terms.joint_birth
    if age < YEAR * table.first_age:
        return s.JOINT_TOO_YOUNG
    return s.JOINT_TOO_OLD if age >= YEAR * (table.last_age + 1) else s.SOUND


@inline
def _form(terms: Row, certain: int, end: int) -> int:
    form = s.CERTAIN_AND_LIFE if certain > 0 else s.LIFE
    form = s.CASH_REFUND if terms.refund > 0 else form
    form = s.TEMPORARY if end != NEVER else form
    form = s.JOINT_SURVIVOR if terms.share > 0 else form
    return s.DEATH_BENEFIT if (terms.benefit == 0) & (terms.death_benefit + terms.refund > 0) else form


@inline
def _pays_again(start: int, end: int, step: int, now: int) -> bool:
    """Whether any payment falls at T or later and before `end`."""
    return max(start, now + (start - now) % (MONTH * step)) < end


@inline
def set_amounts(records: Records, index: int, terms: Row) -> None:
    terms.step = quotient(12, at(records.frequency, index)) if records.frequency.size else 1
    terms.benefit = at(records.benefit, index)
    terms.cola = cell(records.cola, index, 0.0)
    terms.refund = cell(records.refund, index, 0.0)
    terms.refund_interest = cell(records.refund_interest, index, 0.0)
    terms.death_benefit = cell(records.death_benefit, index, 0.0)
    terms.share = terms.survivor_fraction = cell(records.survivor_fraction, index, 0.0)
    terms.joint_birth, terms.joint_table, terms.married = 0, -1, 1.0


@inline
def set_calendar(terms: Row, now: int, dates: tuple[int, int, int], exact: bool) -> None:
    """`dates` are the ticks of the start, the guarantee's end and the payments' end."""
    start, guaranteed, end = dates
    begins, terms.start = max(start, now), start
    origin = terms.origin = start + YEAR * (quotient(now - start + 9999 * YEAR, YEAR) - 9999)
    terms.first_month = month_of(begins, origin)
    terms.start_year = quotient(begins - origin, YEAR)
    raised_today = (origin == now) & (start < now) & exact
    terms.level_year = terms.start_year - raised_today
    terms.end_month = max(month_of(end, origin), terms.first_month)
    terms.certain_month = min(max(month_of(guaranteed, origin), terms.first_month), terms.end_month)


@inline
def resolve(records: Records, index: int, book: Book, terms: Row, values: Values, rating: int) -> int:
    """Fill `terms`, and the record's age, form and status. Return its fault, or SOUND. `rating` is in ticks."""
    now = book.now
    terms.basis = cell(records.basis, index, 0)
    basis, sex = at(book.bases, terms.basis), at(records.sex, index)
    birth, stated = tick_of(book, records.birth_date, index), tick_of(book, records.start_date, index)
    end, death_benefit_end = tick_of(book, records.end_date, index), tick_of(book, records.death_benefit_end, index)
    status = cell(records.status, index, -1)
    certain = months(cell(records.certain_years, index, 0.0))
    set_amounts(records, index, terms)
    terms.born, step = birth, terms.step

    retirement_age = cell(records.retirement_age, index, -1.0)
    usual = birth + MONTH * months(book.retirement_age if retirement_age < 0 else retirement_age)
    usual = now if status >= s.IN_PAY else max(usual, now) if status == s.DEFERRED else usual
    start = usual if stated == NEVER else stated
    fault = _check_dates(birth, stated, start, end, status, certain, now)
    if fault:
        return fault
    if death_benefit_end < birth:
        return s.COVER_BEFORE_BIRTH
    values.status[index] = status if status >= 0 else s.DEFERRED if start > now else s.IN_PAY
    age = values.age[index] = whole_age(now - birth, basis.age_rule)

    rounded_away = False
    if basis.age_rule != s.EXACT:
        whole_birth = now - YEAR * age
        whole_start = birthday(start, birth, whole_birth, basis.age_rule)
        whole_end = birthday(end, birth, whole_birth, basis.age_rule)
        if whole_end <= max(whole_start, now):
            rounded_away = _pays_again(start, end, step, now)
        elif (start + MONTH * certain > now) & (whole_start + MONTH * certain <= now) & (certain > 0):
            rounded_away = _pays_again(start, start + MONTH * certain, step, now)
        death_benefit_end = birthday(death_benefit_end, birth, whole_birth, basis.age_rule)
        birth, start, end = whole_birth, whole_start, whole_end

    set_calendar(terms, now, (start, start + MONTH * certain, end), basis.age_rule == s.EXACT)
    survivor = status == s.BENEFICIARY
    terms.birth = _set_back(book, basis, birth + at(basis.setback, sex) - rating)
    terms.table = at(basis.joint_table, sex) if survivor else at(basis.table, sex)
    terms.commutation = at(basis.joint_commutation, sex) if survivor else at(basis.commutation, sex)
    terms.deferred_table = at(basis.deferred_table, sex) if start > now else terms.table
    fault = _check_ages(terms, book, max(start, now))
    if fault:
        return fault
    if terms.certain_month > 12 * (s.HORIZON - 2):
        return s.PAST_HORIZON

    terms.death_benefit_end = death_benefit_end
    if terms.share > 0:
        fault = resolve_joint(records, index, book, terms)
        if fault:
            return fault
    values.form[index] = _form(terms, certain, end)
    values.notes[s.DEFAULT_START] += stated == NEVER
    values.notes[s.ROUNDED_AWAY] += rounded_away
    return s.SOUND
