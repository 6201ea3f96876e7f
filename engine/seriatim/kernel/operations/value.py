"""Reserves. The three methods differ only in where a factor comes from.

`stored` looks up what it can, and leaves the rest to be walked. The other two walk everything. Each of the two passes
is compiled only when a job comes to need it.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from seriatim.kernel.benefits import lump_sum
from seriatim.kernel.blends import Scales, scales_for
from seriatim.kernel.book import NO_COLUMN, Book
from seriatim.kernel.calendar import EXACT
from seriatim.kernel.claims import has_claims
from seriatim.kernel.expenses import has_expenses
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import prepared, resolve_life
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import Integers, new_rows
from seriatim.kernel.look_up import can_look_up, look_up
from seriatim.kernel.money import report_money
from seriatim.kernel.operations.apportion import apportion
from seriatim.kernel.operations.grouping import grouped_order
from seriatim.kernel.operations.plain_lives import choose_leaders, follow_leaders
from seriatim.kernel.operations.sort import is_in_order, sorted_order
from seriatim.kernel.quick_refund import can_refund_quickly, quick_refund
from seriatim.kernel.quick_walk import can_walk_quickly, quick_walk
from seriatim.kernel.records import DEFERRED, IN_PAY, Counts, FaultCodes, Records, Values
from seriatim.kernel.sharing import SLOT_BITS, Shared, claim_slot, new_shared, slot_for
from seriatim.kernel.terms import Terms, any_optional
from seriatim.kernel.walk import Walked, walk, walk_claims
from seriatim.kernel.work import Work, new_work

METHODS = ("stored", "sorted", "direct")
_UNKNOWN = -1.0
_SLOTS_IN_ORDER = 256
_ABSENT, _NO_CENTS = np.zeros(0), np.zeros(0, np.int64)


@inline
def _report(book: Book, terms: Terms, walked: Walked, lump: float, values: Values, index: int) -> None:
    values.form[index], values.age[index] = terms.form, terms.age
    by_start = DEFERRED if terms.true_start > book.now else IN_PAY
    values.status[index] = terms.stated_status if terms.stated_status >= 0 else by_start
    report_money(values, index, terms.benefit, walked.factor, walked.death_reserve, lump)
    if values.unrounded_death_reserve.size:
        values.unrounded_death_reserve[index] = walked.death_reserve
    if (terms.default_start | terms.rounded_away) and not values.fault[index]:
        values.counts[0].default_starts += terms.default_start
        values.counts[0].rounded_away += terms.rounded_away


@entry("the look-up")
def _look_up_all(records: Records, book: Book, resolve: Resolve, order: Integers, work: Work, values: Values) -> int:
    """Moves the records that it can't finish to the front of `order`, with their factors if known, and counts them."""
    left = 0
    for position in range(order.size):
        index, terms = order[position], blank(work.terms)
        fault = values.fault[index] or resolve(records, index, book, terms)
        if fault:
            values.fault[index] = fault
            continue
        scales, factor, death_reserve = scales_for(book, terms), _UNKNOWN, _UNKNOWN
        if can_look_up(book, terms, scales):
            factor = look_up(book, terms, scales)
            if not has_claims(terms):
                death_reserve = 0.0
            elif can_refund_quickly(book, terms, scales):
                death_reserve = quick_refund(book, terms, scales)
        if death_reserve == _UNKNOWN:
            order[left], values.factor[index] = index, factor
            left += 1
        else:
            _report(book, terms, Walked(factor=factor, death_reserve=death_reserve), 0.0, values, index)
    return left


@routine
def _walked(book: Book, work: Work, scales: Scales, factor: float, counts: Counts) -> Walked:
    """Walk no more than is unknown."""
    terms = work.terms[0]
    if factor == _UNKNOWN:
        counts.factors_walked += 1
        if not can_walk_quickly(book, terms, scales):
            return walk(book, work)
        factor = quick_walk(book, terms, scales, None)
    if not has_claims(terms):
        return Walked(factor=factor, death_reserve=0.0)
    if can_refund_quickly(book, terms, scales):
        return Walked(factor=factor, death_reserve=quick_refund(book, terms, scales))
    return Walked(factor=factor, death_reserve=walk_claims(book, work))


@entry("the walk")
def _walk_all(
    records: Records, book: Book, resolve: Resolve, order: Integers, work: Work, shared: Shared, values: Values
) -> None:
    """Each record in `order` has a factor in `values`, which may be _UNKNOWN."""
    for position in range(order.size):
        index, terms = order[position], blank(work.terms)
        fault = values.fault[index] or resolve(records, index, book, terms)
        if fault:
            values.fault[index] = fault
            continue
        factor, slot, lump = values.factor[index], -1, 0.0
        if factor == _UNKNOWN and shared.factors.size and not any_optional(terms):
            slot = slot_for(shared, terms)
            factor = shared.factors[slot] if claim_slot(shared, slot, terms) else _UNKNOWN
        walked = Walked(factor=factor, death_reserve=0.0)
        if factor == _UNKNOWN or has_claims(terms):
            copy_row(terms, work.terms, 0)
            walked = _walked(book, work, scales_for(book, terms), factor, values.counts[0])
            if terms.lump_sum:
                lump = values.lump_sum_reserve[index] = lump_sum.present_value(book, work.terms[0])
            if slot >= 0:
                shared.factors[slot] = walked.factor
        _report(book, terms, walked, lump, values, index)


class Valued(NamedTuple):
    values: Values
    sort_seconds: float


def _blank_values(records: Records, found: FaultCodes, expenses: bool, breakdown: bool, unrounded: bool) -> Values:
    count = len(found)
    return Values(
        fault=found.copy(),
        form=np.empty(count, np.int8),
        status=np.empty(count, np.int8),
        age=np.empty(count, np.int32),
        factor=np.empty(count),
        benefit=np.empty(count, np.int64),
        death_reserve=np.empty(count, np.int64),
        reserve=np.empty(count, np.int64),
        counts=new_rows(Counts, 1),
        lump_sum_reserve=np.zeros(len(records.lump_sum)),
        unrounded_death_reserve=np.zeros(count * unrounded),
        yearly_expenses=np.zeros(count * expenses),
        expense_reserve=np.zeros(count * expenses, np.int64),
        ceded_reserve=np.zeros(len(records.ceded), np.int64),
        certain_reserve=np.zeros(count * breakdown, np.int64),
        survivor_reserve=np.zeros(count * breakdown, np.int64),
        annuitant_reserve=np.zeros(count * breakdown, np.int64),
        plan_reserve=_NO_CENTS,
        present_value=_NO_CENTS,
        normal_cost=_NO_CENTS,
        future_pay=_NO_CENTS,
        payroll=_NO_CENTS,
    )


def value(
    records: Records, book: Book, method: str, found: FaultCodes, breakdown: bool = False, unrounded: bool = False
) -> Valued:
    """Value each record that has no fault in `found`, by one of METHODS. `unrounded` keeps such death reserves."""
    expenses, work = has_expenses(book), new_work()
    apportioned = bool(expenses or breakdown or records.weight.size or records.ceded.size)
    values = _blank_values(records, found, expenses, breakdown, unrounded or apportioned)
    book, resolve = prepared(records._replace(weight=_ABSENT, ceded=_ABSENT), book)  # they change no factor
    bases, started = np.asarray(book.bases), perf_counter()
    # At exact ages few records have the same terms, unless sorting has brought them together.
    slots = 1 << SLOT_BITS if method != "direct" and (bases["age_rule"] != EXACT).any() else 0
    leaders, sort_seconds = None, 0.0
    if method == "sorted" and not is_in_order(records):
        order, slots = sorted_order(records, book, found), 1
        sort_seconds = perf_counter() - started
    elif slots and resolve is resolve_life:
        leaders = choose_leaders(records, book, found)
        order, slots = leaders.to_value, 0
    else:
        order = np.arange(len(found)) if resolve is resolve_life else grouped_order(records)
        slots = slots or _SLOTS_IN_ORDER * (method == "sorted")
    if method == "stored" and (bases["commutation"] != NO_COLUMN).any():
        order = order[: _look_up_all(records, book, resolve, order, work, values)]
    else:
        values.factor.fill(_UNKNOWN)
    if order.size:
        _walk_all(records, book, resolve, order, work, new_shared(slots), values)
    if leaders:
        follow_leaders(records, leaders, values)
    if apportioned:
        apportion(records, book, values)
    return Valued(values, sort_seconds)
