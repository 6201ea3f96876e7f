"""One record's general walk, point by point, for `explain`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.benefits import lump_sum, own_interest
from seriatim.kernel.book import Book, discount_over, discounts_to
from seriatim.kernel.calendar import MARGIN, MONTH, MONTHS, YEAR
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

KINDS = ("deferral", "annuity", "lump_sum")
_DEFERRAL, _ANNUITY, _LUMP_SUM = (KINDS.index(name) for name in ("deferral", "annuity", "lump_sum"))


class Point(Row):
    """A date on which something may be paid. A figure for a life that the benefit lacks is NaN."""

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


@inline
def _fill_point(book: Book, terms: Terms, work: Work, point: Point, month: int) -> None:
    here = MARGIN + month
    _date(book, terms, point, terms.origin + MONTH * month, work.annuitant[here])
    point.kind = _DEFERRAL if point.tick < terms.start else _ANNUITY
    if terms.two_lives:
        point.joint_survival = work.joint[here]
    if terms.first_month <= month < 12 * terms.paid_years:
        scale = discounts_to(book, book.bases[terms.basis], terms.origin, book.now).scale
        point.amount, point.payments = work.amounts[here] * terms.benefit, work.paid[here] * terms.benefit
        point.present_value = work.worth[here] * terms.benefit * scale
    if month < 12 * terms.claim_years:
        point.death_benefits = work.claims[here]
        point.present_value += point.death_benefits * point.discount


@entry("the schedule of payments")
def _schedule(records: Records, index: int, book: Book, work: Work, points: Rows[Point]) -> int:
    terms, count = work.terms[0], 0
    if resolve_any(records, index, book, terms):
        return 0
    walk(book, work)
    for month in range(0, 12 * max(terms.paid_years, terms.claim_years), terms.period):
        if terms.origin + MONTH * month >= book.now:
            _fill_point(book, terms, work, points[count], month)
            count += 1
    if terms.lump_sum:
        point = points[count]
        _date(book, terms, point, terms.lump_sum_date, annuitant_survival(book, terms, terms.lump_sum_date))
        point.kind, point.amount = _LUMP_SUM, terms.lump_sum
        point.payments, point.present_value = lump_sum.expected(book, terms), lump_sum.present_value(book, terms)
        count += 1
    return count


class Schedule(NamedTuple):
    terms: Terms
    points: NDArray[np.void]  # a Point for each date of the payment calendar from T on, and then for any lump sum


def schedule(records: Records, index: int, book: Book) -> Schedule:
    """For a record that has no fault."""
    work, points = new_work(), new_rows(Point, MONTHS)
    count = _schedule(records, index, own_interest.writable(book), work, points)
    return Schedule(terms=row_at(work.terms, 0), points=points[:count])
