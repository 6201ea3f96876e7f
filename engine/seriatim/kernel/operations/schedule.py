"""One record's general walk, point by point, for `explain`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.benefits import lump_sum, own_interest, shares
from seriatim.kernel.book import Book, discount_over, discounts_to
from seriatim.kernel.breakdown import annuitants_part, certain_factor, survivor_factor
from seriatim.kernel.calendar import HORIZON, MARGIN, MONTH, MONTHS, YEAR
from seriatim.kernel.expenses import lay_out_expenses
from seriatim.kernel.features import resolve_any
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import quotient
from seriatim.kernel.jit.rows import Row, Rows, new_rows
from seriatim.kernel.jit.uncompiled import row_at
from seriatim.kernel.records import Records
from seriatim.kernel.survival import annuitant_on, annuitant_survival, place, rate_in
from seriatim.kernel.terms import Terms
from seriatim.kernel.walk import walk
from seriatim.kernel.work import Work, new_work

KINDS = ("deferral", "annuity", "lump_sum", "expenses")
_DEFERRAL, _ANNUITY, _LUMP_SUM, _EXPENSES = range(len(KINDS))


class Point(Row):
    """A date on which something may be paid. A figure for a life that the benefit lacks is NaN.

    Money includes the weight. The fields from `payments` on, but for `discount`, are the columns of cash flows.
    """

    tick: int
    kind: int
    years: float  # from T
    age: float
    table_age: float
    mortality_rate: float  # the annuitant's, in that year of age
    survival: float
    joint_survival: float
    amount: float
    payments: float  # expected
    death_benefits: float  # expected
    discount: float
    present_value: float
    expenses: float
    ceded_payments: float
    ceded_present_value: float
    lump_sums: float
    certain_payments: float
    survivor_payments: float
    annuitant_payments: float


@routine
def _date(book: Book, terms: Terms, point: Point, tick: int, survival: float) -> None:
    """Fill in what follows from a point's date."""
    point.tick, point.years = tick, (tick - book.now) / YEAR
    point.discount = discount_over(book, book.bases[terms.basis], tick - book.now)
    point.age = point.table_age = point.mortality_rate = point.survival = point.joint_survival = math.nan
    if terms.deceased:
        point.survival = 0.0
    elif not terms.certain_only:
        life = annuitant_on(terms, terms.deferred_table if tick < terms.start else terms.table)
        point.age, point.table_age = (tick - terms.rounded_birth) / YEAR, quotient(tick - life.birth, YEAR)
        point.mortality_rate = rate_in(book, life, place(book, life.table, life.birth, tick), 0)
        point.survival = survival


@routine
def _add_shares(book: Book, terms: Terms, point: Point) -> None:
    """What follows from a point's benefits: the expenses on them, and the part that is ceded."""
    paid, share = point.payments + point.death_benefits, book.bases[terms.basis].expense_share
    point.ceded_payments, point.ceded_present_value = paid * terms.ceded, point.present_value * terms.ceded
    point.expenses, point.present_value = paid * share, point.present_value * (1 + share)


@inline
def _fill_point(book: Book, terms: Terms, work: Work, point: Point, month: int) -> None:
    here, lives = MARGIN + month, shares.weight(terms)
    _date(book, terms, point, terms.origin + MONTH * month, work.annuitant[here])
    point.kind = _DEFERRAL if point.tick < terms.start else _ANNUITY
    if terms.two_lives:
        point.joint_survival = work.joint[here]
    if terms.first_month <= month < 12 * terms.paid_years:
        scale, benefit = (
            discounts_to(book, book.bases[terms.basis], terms.origin, book.now).scale,
            terms.benefit * lives,
        )
        point.amount, point.payments = work.amounts[here] * benefit, work.paid[here] * benefit
        point.present_value = work.worth[here] * benefit * scale
        point.certain_payments, point.survivor_payments = work.certain[here] * benefit, work.to_survivor[here] * benefit
        point.annuitant_payments = annuitants_part(point.payments, point.certain_payments, point.survivor_payments)
    if month < 12 * terms.claim_years:
        point.death_benefits = work.claims[here] * lives
        point.present_value += point.death_benefits * point.discount
    _add_shares(book, terms, point)


@inline
def _fill_lump_sum(book: Book, terms: Terms, point: Point) -> None:
    lives = shares.weight(terms)
    _date(book, terms, point, terms.lump_sum_date, annuitant_survival(book, terms, terms.lump_sum_date))
    point.kind, point.amount = _LUMP_SUM, terms.lump_sum * lives
    point.payments = point.lump_sums = lump_sum.expected(book, terms) * lives
    point.present_value = lump_sum.present_value(book, terms) * lives
    _add_shares(book, terms, point)


@inline
def _fill_expenses(book: Book, terms: Terms, work: Work, point: Point, year: int) -> None:
    basis, lives, tick = book.bases[terms.basis], shares.weight(terms), book.now + YEAR * year
    _date(book, terms, point, tick, annuitant_survival(book, terms, tick))
    if terms.two_lives:
        point.joint_survival = work.joint[year]
    point.kind, point.amount = _EXPENSES, basis.expense_per_record * (1 + basis.expense_inflation) ** year * lives
    point.expenses = work.spare[year] * lives
    point.present_value = point.expenses * point.discount


@entry("the schedule of payments")
def _schedule(records: Records, index: int, book: Book, work: Work, points: Rows[Point]) -> int:
    terms, count = work.terms[0], 0
    if resolve_any(records, index, book, terms):
        return 0
    walk(book, work)
    certain_factor(book, terms, work)
    if terms.two_lives:
        survivor_factor(book, terms, work)
    for month in range(0, 12 * max(terms.paid_years, terms.claim_years), terms.period):
        if terms.origin + MONTH * month >= book.now:
            _fill_point(book, terms, work, points[count], month)
            count += 1
    if terms.lump_sum:
        _fill_lump_sum(book, terms, points[count])
        count += 1
    if book.bases[terms.basis].expense_per_record:  # last, since they are laid out over the walk's survival
        for year in range(lay_out_expenses(book, terms, work, book.now)):
            _fill_expenses(book, terms, work, points[count], year)
            count += 1
    return count


class Schedule(NamedTuple):
    terms: Terms
    points: NDArray[np.void]  # a Point for each date of the payment calendar from T on, lump sum and yearly expense


def schedule(records: Records, index: int, book: Book) -> Schedule:
    """For a record that has no fault."""
    work, points = new_work(), new_rows(Point, MONTHS + HORIZON)
    count = _schedule(records, index, own_interest.writable(book), work, points)
    return Schedule(terms=row_at(work.terms, 0), points=points[:count])
