"""Expected cash flows by calendar month, for groups of records."""

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.blends import scales_for
from seriatim.kernel.book import Book
from seriatim.kernel.breakdown import certain_factor, certain_years, survivor_factor
from seriatim.kernel.claims import has_claims
from seriatim.kernel.expenses import has_expenses, lay_out_expenses
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import prepared
from seriatim.kernel.flows import (
    Flows,
    FurtherFlows,
    MonthlyFlows,
    Timing,
    add_annuity,
    add_claims,
    add_lump_sum,
    add_to,
    add_yearly_expenses,
    annuity_cash,
)
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import new_rows
from seriatim.kernel.quick_walk import can_walk_quickly, quick_walk
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.walk import Walked, walk, walk_claims
from seriatim.kernel.work import Work, new_work

Groups = NDArray[np.int32]


@entry("the cash flows")
def _cash_flows(
    records: Records, book: Book, resolve: Resolve, found: FaultCodes, groups: Groups, work: Work, flows: Flows
) -> None:
    for index in range(found.size):
        terms = blank(work.terms)
        if found[index] or resolve(records, index, book, terms):
            continue
        group, scales = groups[index], scales_for(book, terms)
        copy_row(terms, work.terms, 0)
        if can_walk_quickly(book, terms, scales):
            factor = quick_walk(book, terms, scales, work)
            walked = Walked(factor=factor, death_reserve=walk_claims(book, work) if has_claims(terms) else 0.0)
        else:
            walked = walk(book, work)
        add_annuity(flows, group, book, work, walked.factor)
        if has_claims(terms):
            add_claims(flows, group, book, work, walked.death_reserve)
        if terms.lump_sum:
            add_lump_sum(flows, group, book, work)


@inline
def _add_breakdown(further: FurtherFlows, book: Book, work: Work) -> None:
    terms = work.terms[0]
    certain_factor(book, terms, work)
    add_to(further.certain_payments, book, annuity_cash(work, certain_years(book, terms)), work.certain, 1.0)
    if terms.two_lives:
        walk(book, work)
        survivor_factor(book, terms, work)
        add_to(further.survivor_payments, book, annuity_cash(work, terms.paid_years), work.to_survivor, 1.0)


@entry("the cash flows of expenses and the breakdown")
def _further_flows(
    records: Records,
    book: Book,
    resolve: Resolve,
    found: FaultCodes,
    groups: Groups,
    breakdown: int,
    work: Work,
    flows: Flows,
) -> None:
    for index in range(found.size):
        terms = blank(work.terms)
        if found[index] or resolve(records, index, book, terms):
            continue
        copy_row(terms, work.terms, 0)
        if breakdown:
            _add_breakdown(flows.further[groups[index]], book, work)
        if book.bases[terms.basis].expense_per_record:
            add_yearly_expenses(flows, groups[index], book, work, lay_out_expenses(book, work.terms[0], work, book.now))


def new_flows(records: Records, book: Book, groups: int, breakdown: bool) -> Flows:
    bases, expenses, ceded = book.bases.size, has_expenses(book), bool(records.ceded.size)
    return Flows(
        monthly=new_rows(MonthlyFlows, groups),
        benefits=new_rows(Timing, bases),
        further=new_rows(FurtherFlows, groups * (expenses or ceded or breakdown)),
        expenses=new_rows(Timing, bases * expenses),
        ceded=new_rows(Timing, bases * ceded),
    )


def cash_flows(records: Records, book: Book, found: FaultCodes, groups: Groups, breakdown: bool = False) -> Flows:
    """The groups are numbered from 0."""
    flows = new_flows(records, book, int(groups.max(initial=-1)) + 1, breakdown)
    groups, work = np.ascontiguousarray(groups, np.int32), new_work()
    book, resolve = prepared(records, book)
    _cash_flows(records, book, resolve, found, groups, work, flows)
    if breakdown or has_expenses(book):
        _further_flows(records, book, resolve, found, groups, int(breakdown), work, flows)
    return flows


def add_cash_flows(records: Records, book: Book, groups: Groups, flows: Flows) -> None:
    """Add sound records' benefits, and the expenses on them, to some flows."""
    found = np.zeros(len(groups), np.int16)
    _cash_flows(records, *prepared(records, book), found, np.ascontiguousarray(groups, np.int32), new_work(), flows)


def prepare_cash_flows(records: Records, book: Book) -> None:
    """On a first run, compile them while the reserves are."""
    found, groups, flows = np.zeros(0, np.int16), np.zeros(0, np.int32), new_flows(records, book, 0, False)
    _cash_flows.prepare(records, *prepared(records, book), found, groups, new_work(), flows)
