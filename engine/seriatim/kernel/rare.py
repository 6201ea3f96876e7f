"""From a record's columns to the terms of the further forms. Only a file that has such columns compiles this."""

from seriatim.kernel import shapes as s
from seriatim.kernel.compiled import at, inline, quotient
from seriatim.kernel.resolve import (
    birthday,
    cell,
    month_of,
    months,
    resolve,
    resolve_joint,
    set_amounts,
    set_calendar,
    tick_of,
    whole_age,
)
from seriatim.kernel.shapes import MONTH, NEVER, YEAR, Book, Records, Row, Values

WIDOW_FROM_AGE = 55


@inline
def level(terms: Row, year: int) -> float:
    """What the increases have made of 1 by a year of the payment calendar."""
    increases = year - terms.level_year
    return float((1 + terms.cola) ** increases * max(1 + terms.simple_cola * increases, 0.0))


@inline
def payment(terms: Row, month: int) -> float:
    """The payment in a month when one falls due."""
    stepped = terms.step_ratio if month >= terms.step_month else 1.0
    return float(terms.benefit * terms.step / 12 * level(terms, quotient(month, 12)) * stepped)


@inline
def first_payment(terms: Row) -> int:
    return int(terms.step * quotient(terms.first_month + terms.step - 1, terms.step))


@inline
def _resolve_certain(records: Records, index: int, book: Book, terms: Row, values: Values) -> int:
    """A benefit that needs no life. It borrows a table, which nothing reads, to keep every index in range."""
    terms.basis = cell(records.basis, index, 0)
    basis, now = at(book.bases, terms.basis), book.now
    birth, start = tick_of(book, records.birth_date, index), tick_of(book, records.start_date, index)
    end, certain = tick_of(book, records.end_date, index), months(cell(records.certain_years, index, 0.0))
    status = cell(records.status, index, -1)
    set_amounts(records, index, terms)
    if start == NEVER or (end == NEVER and not certain):
        return s.CERTAIN_WITHOUT_TERM
    on_death = terms.share + terms.refund + terms.death_benefit + cell(records.widow_fraction, index, 0.0)
    on_death += cell(records.instalment_refund, index, 0.0) + cell(records.popup_benefit, index, 0.0)
    if on_death > 0 or cell(records.either_death, index, -1) > 0:
        return s.CERTAIN_WITH_DEATH
    if birth != NEVER and not 0 <= now - birth < 150 * YEAR:
        return s.UNBORN if birth > now else s.TOO_OLD
    if end < start:
        return s.END_BEFORE_START
    if (status == s.DEFERRED and start < now) or (status >= s.IN_PAY and start > now):
        return s.DEFERRED_BUT_STARTED if start < now else s.IN_PAY_BUT_NOT_STARTED
    end = min(end, start + MONTH * certain) if certain else end
    if max(start, end) > now + YEAR * (s.HORIZON - 4):
        return s.PAST_HORIZON
    set_calendar(terms, now, (start, end, end), True)
    terms.birth, terms.born, terms.commutation = now, NEVER, s.NOT_FLAT
    terms.table = terms.deferred_table = at(basis.table, 0)
    values.status[index] = status if status >= 0 else s.DEFERRED if start > now else s.IN_PAY
    values.age[index] = -1 if birth == NEVER else whole_age(now - birth, basis.age_rule)
    values.form[index] = s.CERTAIN_ONLY
    return s.SOUND


@inline
def _dated(book: Book, terms: Row, date: int) -> int:
    """One of the benefit's dates, under the age rule."""
    rule = at(book.bases, terms.basis).age_rule
    if rule == s.EXACT or terms.born == NEVER:
        return date
    return birthday(date, terms.born, book.now - YEAR * whole_age(book.now - terms.born, rule), rule)


@inline
def _resolve_amounts(records: Records, index: int, book: Book, terms: Row) -> int:
    if cell(records.cola_type, index, -1) == s.SIMPLE and terms.cola:
        if cell(records.status, index, -1) >= s.IN_PAY and tick_of(book, records.start_date, index) == NEVER:
            return s.SIMPLE_WITHOUT_START
        so_far = 1 + terms.cola * (
            quotient(terms.origin + YEAR * terms.start_year - terms.start, YEAR) + terms.level_year - terms.start_year
        )
        if so_far <= 0 < terms.benefit:
            return s.SIMPLE_RUN_OUT
        terms.simple_cola, terms.cola = terms.cola / so_far if so_far > 0 else 0.0, 0.0
    date, amount = tick_of(book, records.step_date, index), cell(records.step_benefit, index, -1.0)
    if (date != NEVER and amount < 0) or (date == NEVER and amount > 0):
        return s.HALF_A_STEP
    if book.now <= date < NEVER:
        if amount > 0 == terms.benefit:
            return s.STEP_FROM_NOTHING
        terms.step_month = month_of(_dated(book, terms, date), terms.origin)
        terms.step_ratio = amount / terms.benefit if amount else 0.0
    amount, date = cell(records.lump_sum, index, 0.0), tick_of(book, records.lump_sum_date, index)
    if amount > 0 and date > book.now + YEAR * (s.HORIZON - 4):
        return s.LUMP_WITHOUT_DATE
    terms.lump_date = _dated(book, terms, date)
    terms.lump_sum = amount if date >= book.now else 0.0  # rounding must not bring back one that has been paid
    return s.SOUND


@inline
def _resolve_instalments(terms: Row, refund: float) -> int:
    """Lengthen the guarantee to the payments that add up to the refund."""
    if terms.benefit == 0 or (terms.share > 0 and terms.refund > 0):
        return s.INSTALMENTS_UNCLEAR
    month = first_payment(terms)
    while month < terms.end_month and payment(terms, month) <= refund:
        refund -= payment(terms, month)
        month += terms.step
        if month > 12 * (s.HORIZON - 4):
            return s.INSTALMENTS_UNCLEAR
    if month >= terms.certain_month:
        terms.certain_month = min(month, terms.end_month)
        terms.part_certain = refund / payment(terms, month) if month < terms.end_month else 0.0
    return s.SOUND


@inline
def _resolve_lives(records: Records, index: int, book: Book, terms: Row) -> int:
    either, popup = cell(records.either_death, index, -1) > 0, cell(records.popup_benefit, index, 0.0)
    if either or popup > 0:
        if terms.share == 0 or (either and popup > 0) or terms.refund + cell(records.instalment_refund, index, 0.0) > 0:
            return s.EITHER_DEATH_UNCLEAR if either else s.POPUP_UNCLEAR
        if not either and not 0 < terms.benefit <= popup:
            return s.POPUP_BELOW_BENEFIT
        terms.alone_extra = ((terms.share if either else popup / terms.benefit) - 1) * terms.married
    widow = cell(records.widow_fraction, index, 0.0)
    if widow > 0 and terms.start > book.now:
        terms.widow_fraction, terms.widow_from = widow, _dated(book, terms, terms.born + YEAR * WIDOW_FROM_AGE)
        if terms.joint_table < 0:
            return resolve_joint(records, index, book, terms)
    return s.SOUND


@inline
def resolve_further(records: Records, index: int, book: Book, terms: Row, values: Values) -> int:
    """As `resolve`, with the further forms. `terms.special` is set if only the full walk can value the record."""
    terms.simple_cola = terms.part_certain = terms.alone_extra = terms.widow_fraction = 0.0
    terms.step_month, terms.step_ratio = NEVER, 1.0
    terms.lifeless = cell(records.certain_only, index, -1) > 0
    terms.extra_mortality = 0.0 if terms.lifeless else cell(records.mortality_multiplier, index, 1.0) - 1
    if terms.lifeless:
        fault = _resolve_certain(records, index, book, terms, values)
    else:
        rating = cell(records.age_rating, index, 0.0) * YEAR
        fault = resolve(records, index, book, terms, values, round(rating)) or _resolve_lives(
            records, index, book, terms
        )
    fault = fault or _resolve_amounts(records, index, book, terms)
    instalments = 0.0 if terms.lifeless else cell(records.instalment_refund, index, 0.0)
    if instalments > 0 and not fault:
        fault = _resolve_instalments(terms, instalments)
        values.form[index] = s.JOINT_SURVIVOR if terms.share > 0 else s.INSTALMENT_REFUND
    if terms.benefit == 0 and cell(records.lump_sum, index, 0.0) > 0:
        values.form[index] = s.LUMP_SUM
    terms.special = terms.lifeless or terms.step_month != NEVER
    for term in terms.simple_cola, terms.part_certain, terms.alone_extra, terms.widow_fraction, terms.extra_mortality:
        terms.special |= term != 0
    return fault
