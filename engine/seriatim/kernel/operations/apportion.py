"""A second pass over valued records, for a job with weights, expenses, reinsurance or the breakdown."""

from typing import NamedTuple

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.benefits import shares
from seriatim.kernel.blends import scales_for
from seriatim.kernel.book import Book
from seriatim.kernel.breakdown import annuitants_part, certain_factor, survivor_factor
from seriatim.kernel.expenses import lay_out_expenses, value_of_expenses
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import prepared
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.look_up import can_look_up, look_up
from seriatim.kernel.money import LARGEST_RESERVE, cents
from seriatim.kernel.records import Records, Values, stated
from seriatim.kernel.terms import Terms
from seriatim.kernel.walk import walk
from seriatim.kernel.work import Work, new_work


class _Factors(NamedTuple):
    """By record, if the job has the breakdown."""

    certain: Floats
    survivor: Floats


@routine
def _survivors_part(book: Book, work: Work, factor: float) -> float:
    """Where stored columns serve, it is what the factor loses without the joint annuitant."""
    terms = work.terms[0]
    scales = scales_for(book, terms)
    if can_look_up(book, terms, scales):
        terms.two_lives = False
        return max(factor - look_up(book, terms, scales), 0.0)
    walk(book, work)
    return survivor_factor(book, terms, work)


@entry("the breakdown")
def _break_down(records: Records, book: Book, resolve: Resolve, work: Work, values: Values, factors: _Factors) -> None:
    for index in range(values.fault.size):
        terms = blank(work.terms)
        if not (values.fault[index] or resolve(records, index, book, terms)):
            copy_row(terms, work.terms, 0)
            factors.certain[index] = certain_factor(book, work.terms[0], work)
            if terms.two_lives:
                factors.survivor[index] = _survivors_part(book, work, values.factor[index])


@inline
def _running_total(so_far: float, still_to_come: float, reserve: int) -> int:
    return min(cents(so_far), reserve) if still_to_come else reserve


@inline
def _report(book: Book, terms: Terms, yearly: float, factors: _Factors, values: Values, index: int) -> None:
    """The running total of the parts is what is rounded, so that they add up, and none is as much as a cent out."""
    lives, factor = shares.weight(terms), values.factor[index]
    benefit, death = terms.benefit * lives, values.unrounded_death_reserve[index] * lives
    lump = stated(values.lump_sum_reserve, index, 0.0) * lives
    benefits = benefit * factor + death + lump
    expenses = benefits * book.bases[terms.basis].expense_share + yearly * lives
    if not max(benefit, benefits + expenses) < LARGEST_RESERVE:
        values.fault[index] = faults.TOO_LARGE
        values.counts[0].default_starts -= terms.default_start
        values.counts[0].rounded_away -= terms.rounded_away
        return
    reserve, annuity = cents(benefits + expenses), benefit * factor
    to_death = _running_total(death, lump + expenses + annuity, reserve)
    to_lump = _running_total(death + lump, expenses + annuity, reserve)
    to_expenses = _running_total(death + lump + expenses, annuity, reserve)
    values.benefit[index], values.death_reserve[index], values.reserve[index] = cents(benefit), to_death, reserve
    if values.lump_sum_reserve.size:
        values.lump_sum_reserve[index] = (to_lump - to_death) / 100
    if values.expense_reserve.size:
        values.yearly_expenses[index], values.expense_reserve[index] = yearly * lives, to_expenses - to_lump
    if values.ceded_reserve.size:
        whole = reserve - (to_expenses - to_lump)
        values.ceded_reserve[index] = whole if terms.ceded == 1 else min(cents(benefits * terms.ceded), whole)
    if factors.certain.size:
        certain, survivor = factors.certain[index], factors.survivor[index]
        own = annuitants_part(factor, certain, survivor)
        to_certain = _running_total(death + lump + expenses + benefit * certain, survivor + own, reserve)
        to_survivor = _running_total(death + lump + expenses + benefit * (certain + survivor), own, reserve)
        values.certain_reserve[index] = to_certain - to_expenses
        values.survivor_reserve[index] = to_survivor - to_certain
        values.annuitant_reserve[index] = reserve - to_survivor


@entry("weights, expenses and reinsurance")
def _apportion(records: Records, book: Book, resolve: Resolve, work: Work, values: Values, factors: _Factors) -> None:
    for index in range(values.fault.size):
        terms, yearly = blank(work.terms), 0.0
        if values.fault[index] or resolve(records, index, book, terms):
            continue
        if book.bases[terms.basis].expense_per_record:
            copy_row(terms, work.terms, 0)
            years = lay_out_expenses(book, work.terms[0], work, book.now)
            yearly = value_of_expenses(book, terms, work, years, book.now)
        _report(book, terms, yearly, factors, values, index)


def apportion(records: Records, book: Book, values: Values) -> None:
    """Replace each record's money, and fill those of the further figures that `values` has room for."""
    count = len(values.certain_reserve)
    factors, work = _Factors(certain=np.zeros(count), survivor=np.zeros(count)), new_work()
    book, resolve = prepared(records, book)
    if count:
        _break_down(records, book, resolve, work, values, factors)
    _apportion(records, book, resolve, work, values, factors)
