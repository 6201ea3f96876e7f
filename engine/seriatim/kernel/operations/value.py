"""Reserves. The three methods differ only in where a factor comes from."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.benefits import lump_sum
from seriatim.kernel.blends import Scales, scales_for
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import EXACT
from seriatim.kernel.claims import has_claims
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import resolver_for
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import Integers, new_rows
from seriatim.kernel.look_up import can_look_up, look_up
from seriatim.kernel.quick_walk import can_walk_quickly, quick_walk
from seriatim.kernel.records import DEFERRED, IN_PAY, Counts, FaultCodes, Records, Values
from seriatim.kernel.sharing import Shared, claim_slot, new_shared, slot_for, sort_key
from seriatim.kernel.terms import Terms, any_optional
from seriatim.kernel.walk import Walked, walk, walk_claims
from seriatim.kernel.work import Work, new_work

METHODS = ("stored", "sorted", "direct")
_STORED, _SORTED = METHODS.index("stored"), METHODS.index("sorted")
_LARGEST_RESERVE = 1e13


@inline
def _cents(amount: float) -> int:
    """Round half away from zero. The nudge makes 1.005, which is stored a hair lower, round as typed."""
    return int(amount * 100 * (1 + 4e-16) + 0.5)


@inline
def _with_claims(book: Book, work: Work, factor: float) -> Walked:
    return Walked(factor=factor, death_reserve=walk_claims(book, work) if has_claims(work.terms[0]) else 0.0)


@routine
def _walk_or_share(book: Book, work: Work, scales: Scales, method: int, shared: Shared, counts: Counts) -> Walked:
    """`sorted` brings equal terms together, so one slot serves it. `stored` shares at whole ages, where many agree."""
    terms = work.terms[0]
    whole_ages = book.bases[terms.basis].age_rule != EXACT
    sharing = (method == _SORTED or (method == _STORED and whole_ages)) and not any_optional(terms)
    slot = slot_for(terms) if sharing and method == _STORED else 0
    if sharing and claim_slot(shared, slot, terms):
        return _with_claims(book, work, shared.factors[slot])
    counts.factors_walked += 1
    if can_walk_quickly(book, terms, scales):
        walked = _with_claims(book, work, quick_walk(book, terms, scales, None))
    else:
        walked = walk(book, work)
    if sharing:
        shared.factors[slot] = walked.factor
    return walked


@inline
def _report(book: Book, terms: Terms, walked: Walked, reserve: float, values: Values, index: int) -> None:
    values.form[index], values.age[index] = terms.form, terms.age
    by_start = DEFERRED if terms.true_start > book.now else IN_PAY
    values.status[index] = terms.stated_status if terms.stated_status >= 0 else by_start
    values.factor[index] = walked.factor
    values.benefit[index] = _cents(terms.benefit)
    values.death_reserve[index] = _cents(walked.death_reserve)
    values.reserve[index] = _cents(reserve)
    values.counts[0].default_starts += terms.default_start
    values.counts[0].rounded_away += terms.rounded_away


@entry("the valuation kernel")
def _value(
    records: Records,
    book: Book,
    resolve: Resolve,
    method: int,
    order: Integers,
    work: Work,
    shared: Shared,
    values: Values,
) -> None:
    for position in range(values.fault.size):
        index = order[position] if order.size else position
        if values.fault[index]:
            continue
        terms = blank(work.terms)
        fault = resolve(records, index, book, terms)
        if fault:
            values.fault[index] = fault
            continue
        scales, lump = scales_for(book, terms), 0.0
        if method == _STORED and can_look_up(book, terms, scales):
            walked = Walked(factor=look_up(book, terms, scales), death_reserve=0.0)
            if has_claims(terms):
                copy_row(terms, work.terms, 0)
                walked = Walked(factor=walked.factor, death_reserve=walk_claims(book, work))
        else:
            copy_row(terms, work.terms, 0)
            walked = _walk_or_share(book, work, scales, method, shared, values.counts[0])
            if terms.lump_sum:
                lump = values.lump_sum_reserve[index] = lump_sum.present_value(book, work.terms[0])
        reserve = terms.benefit * walked.factor + walked.death_reserve + lump
        if reserve < _LARGEST_RESERVE:
            _report(book, terms, walked, reserve, values, index)
        else:
            values.fault[index] = faults.TOO_LARGE


@entry("the sort")
def _sort_keys(records: Records, book: Book, resolve: Resolve, found: FaultCodes, work: Work, keys: Integers) -> None:
    for index in range(found.size):
        terms = blank(work.terms)
        if not (found[index] or resolve(records, index, book, terms)):
            keys[index] = sort_key(terms)


def sort_keys(records: Records, book: Book, found: FaultCodes) -> Integers:
    """A key for each record that is equal where records can share a factor, or 0 for a record with a fault."""
    keys = np.zeros(len(found), np.int64)
    _sort_keys(records, book, resolver_for(records), found, new_work(), keys)
    return keys


def _sorted_order(records: Records, book: Book, found: FaultCodes) -> Integers:
    """Each key's low bits give way to the record's index, since a plain sort is far faster than an argsort.

    Keys that then collide only lose some sharing, because the kernel compares the terms in full.
    """
    index_bits = (1 << len(found).bit_length()) - 1
    order = sort_keys(records, book, found) & ~index_bits | np.arange(len(found))
    order.sort()
    order &= index_bits
    return order


class Valued(NamedTuple):
    values: Values
    sort_seconds: float


def value(records: Records, book: Book, method: str, found: FaultCodes) -> Valued:
    """Value each record that has no fault in `found`, by one of METHODS."""
    count, started = len(found), perf_counter()
    order = _sorted_order(records, book, found) if method == "sorted" else np.zeros(0, np.int64)
    sort_seconds = perf_counter() - started
    values = Values(
        fault=found.copy(),
        form=np.empty(count, np.int8),
        status=np.empty(count, np.int8),
        age=np.empty(count, np.int32),
        factor=np.empty(count),
        benefit=np.empty(count, np.int64),
        death_reserve=np.empty(count, np.int64),
        reserve=np.empty(count, np.int64),
        lump_sum_reserve=np.zeros(len(records.lump_sum)),
        counts=new_rows(Counts, 1),
    )
    _value(records, book, resolver_for(records), METHODS.index(method), order, new_work(), new_shared(), values)
    return Valued(values, sort_seconds)
