"""A walk's expected payments, added up by month."""

from typing import Annotated, NamedTuple

from seriatim.kernel.benefits import lump_sum, shares
from seriatim.kernel.book import Book, discounts_to
from seriatim.kernel.calendar import MARGIN, MONTH, MONTHS, YEAR
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import from_lane, load, numbers, quotient, spread, store, total
from seriatim.kernel.jit.rows import Floats, Row, Rows
from seriatim.kernel.work import Work

Monthly = Annotated[Floats, MONTHS]
"""By calendar month, unless it is in a `Timing`. The month of T is at MARGIN."""
TIMING_DAYS = (0, 15, 30)
_HALF_MONTH = TIMING_DAYS[1]


class MonthlyFlows(Row):
    """For one group of records."""

    payments: Monthly
    death_benefits: Monthly
    present_value: Monthly
    value_times_day: float  # the present value times the day of the month, from 0, on which it is paid
    slope: float  # minus the present value's derivative, if each record has its own rate
    bend: float  # its second derivative


class FurtherFlows(Row):
    """For the same group, if the job has expenses, reinsurance or the breakdown."""

    expenses: Monthly
    ceded_payments: Monthly
    ceded_present_value: Monthly
    certain_payments: Monthly
    survivor_payments: Monthly
    lump_sums: Monthly


class Timing(Row):
    """A basis's cash by month counted from T, on TIMING_DAYS.

    A payment on another day is shared among the three by quadratic interpolation, so it keeps its value on any curve.
    """

    early: Monthly
    middle: Monthly
    late: Monthly


class Flows(NamedTuple):
    """All but the first two are of length 0 without their feature."""

    monthly: Rows[MonthlyFlows]  # by group, as `further` is
    benefits: Rows[Timing]  # by basis, as the last two are
    further: Rows[FurtherFlows]
    expenses: Rows[Timing]
    ceded: Rows[Timing]


class Cash(NamedTuple):
    """Some years of a calendar that starts at `origin`. Each entry stands for `times` as much."""

    origin: int
    first_year: int
    years: int
    times: float


@routine
def add_to(months: Floats, book: Book, cash: Cash, amounts: Floats, share: float) -> None:
    first, times = MARGIN + quotient(cash.origin, MONTH) - quotient(book.today, MONTH), cash.times * share
    for month in range(12 * cash.first_year, 12 * cash.years, 12):
        store(months, first + month, load(months, first + month) + load(amounts, MARGIN + month) * times)


@routine
def _add_timing(timing: Timing, book: Book, cash: Cash, amounts: Floats, share: float) -> None:
    months = quotient(cash.origin - book.today + YEAR, MONTH)
    x, times = (cash.origin - book.today + YEAR - MONTH * months) / _HALF_MONTH - 1, cash.times * share
    early, middle, late = times * x * (x - 1) / 2, times * (1 - x * x), times * x * (x + 1) / 2
    for month in range(12 * cash.first_year, 12 * cash.years, 12):
        year, here = load(amounts, MARGIN + month), MARGIN + months - 12 + month
        store(timing.early, here, load(timing.early, here) + year * early)
        store(timing.middle, here, load(timing.middle, here) + year * middle)
        store(timing.late, here, load(timing.late, here) + year * late)


@routine
def _add_sensitivities(monthly: MonthlyFlows, book: Book, cash: Cash, work: Work, share: float) -> None:
    slope = bend = spread(0.0)
    for year in range(cash.first_year, cash.years):
        t = numbers() * (1 / 12) + (year + (cash.origin - book.today) / YEAR)
        weighted = load(work.worth, MARGIN + 12 * year) * t
        slope, bend = slope + weighted, bend + weighted * (t + 1)
    v = 1 / (1 + work.terms[0].interest)
    monthly.slope += total(slope) * cash.times * share * v
    monthly.bend += total(bend) * cash.times * share * v * v


@inline
def _add_worth(monthly: MonthlyFlows, book: Book, cash: Cash, work: Work, share: float, worth: float) -> None:
    """`worth` is the sum of `work.worth`, times `share`."""
    add_to(monthly.present_value, book, cash, work.worth, share)
    monthly.value_times_day += worth * cash.times * (cash.origin % MONTH)
    if book.bases[work.terms[0].basis].by_record:
        _add_sensitivities(monthly, book, cash, work, share)


@inline
def _add_expenses(flows: Flows, group: int, book: Book, cash: Cash, work: Work, share: float) -> None:
    add_to(flows.further[group].expenses, book, cash, work.paid, share)
    _add_timing(flows.expenses[work.terms[0].basis], book, cash, work.paid, share)


@routine
def _add_benefits(flows: Flows, group: int, book: Book, cash: Cash, work: Work, scale: float, worth: float) -> None:
    """All that follows from the benefits in `work.paid`. `worth` is the sum of `work.worth`, times `scale`."""
    terms = work.terms[0]
    share = book.bases[terms.basis].expense_share
    _add_timing(flows.benefits[terms.basis], book, cash, work.paid, 1.0)
    _add_worth(flows.monthly[group], book, cash, work, scale * (1 + share), worth * (1 + share))
    if share:
        _add_expenses(flows, group, book, cash, work, share)
    if terms.ceded:
        add_to(flows.further[group].ceded_payments, book, cash, work.paid, terms.ceded)
        add_to(flows.further[group].ceded_present_value, book, cash, work.worth, terms.ceded * scale)
        _add_timing(flows.ceded[terms.basis], book, cash, work.paid, terms.ceded)


@inline
def annuity_cash(work: Work, years: int) -> Cash:
    terms = work.terms[0]
    return Cash(
        origin=terms.origin, first_year=terms.start_year, years=years, times=terms.benefit * shares.weight(terms)
    )


@inline
def add_annuity(flows: Flows, group: int, book: Book, work: Work, factor: float) -> None:
    """Add the payments that a walk has left in `work`. Each of the next three then reuses their room."""
    terms = work.terms[0]
    cash = annuity_cash(work, terms.paid_years)
    discounts = discounts_to(book, book.bases[terms.basis], terms.origin, book.now)
    add_to(flows.monthly[group].payments, book, cash, work.paid, 1.0)
    _add_benefits(flows, group, book, cash, work, discounts.scale, factor)


@routine
def add_claims(flows: Flows, group: int, book: Book, work: Work, death_reserve: float) -> None:
    terms = work.terms[0]
    discounts = discounts_to(book, book.bases[terms.basis], terms.origin, book.now)
    for month in range(0, 12 * terms.claim_years, 12):
        claims = load(work.claims, MARGIN + month)
        store(work.paid, MARGIN + month, claims)
        store(work.worth, MARGIN + month, claims * load(book.discount, discounts.first + month))
    cash = Cash(origin=terms.origin, first_year=0, years=terms.claim_years, times=shares.weight(terms))
    add_to(flows.monthly[group].death_benefits, book, cash, work.paid, 1.0)
    _add_benefits(flows, group, book, cash, work, discounts.scale, death_reserve)


@routine
def add_lump_sum(flows: Flows, group: int, book: Book, work: Work) -> None:
    terms = work.terms[0]
    worth = lump_sum.present_value(book, terms)
    store(work.paid, MARGIN, from_lane(1, 0.0, lump_sum.expected(book, terms)))
    store(work.worth, MARGIN, from_lane(1, 0.0, worth))
    cash = Cash(origin=terms.lump_sum_date, first_year=0, years=1, times=shares.weight(terms))
    add_to(flows.monthly[group].payments, book, cash, work.paid, 1.0)
    _add_benefits(flows, group, book, cash, work, 1.0, worth)
    if flows.further.size:
        add_to(flows.further[group].lump_sums, book, cash, work.paid, 1.0)


@routine
def add_yearly_expenses(flows: Flows, group: int, book: Book, work: Work, years: int) -> None:
    """Those that have been laid out in `work.spare`."""
    terms, worth = work.terms[0], 0.0
    discounts = discounts_to(book, book.bases[terms.basis], book.now, book.now)
    for year in range(years):
        discounted = work.spare[year] * book.discount[discounts.first + 12 * year]
        store(work.paid, MARGIN + 12 * year, from_lane(1, 0.0, work.spare[year]))
        store(work.worth, MARGIN + 12 * year, from_lane(1, 0.0, discounted))
        worth += discounted
    cash = Cash(origin=book.now, first_year=0, years=years, times=shares.weight(terms))
    _add_expenses(flows, group, book, cash, work, 1.0)
    _add_worth(flows.monthly[group], book, cash, work, 1.0, worth)
