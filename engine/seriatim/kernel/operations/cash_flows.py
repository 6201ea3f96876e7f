"""Expected cash flows by calendar month, for groups of records."""

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.blends import scales_for
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import MONTH
from seriatim.kernel.claims import has_claims
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import resolver_for
from seriatim.kernel.flows import MonthlyFlows, add_walk
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.primitives import blank, copy_row
from seriatim.kernel.jit.rows import Rows, new_rows
from seriatim.kernel.quick_walk import can_walk_quickly, quick_walk
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.walk import walk, walk_claims
from seriatim.kernel.work import Work, new_work

Groups = NDArray[np.int32]


@entry("the cash flows")
def _cash_flows(
    records: Records,
    book: Book,
    resolve: Resolve,
    found: FaultCodes,
    groups: Groups,
    work: Work,
    flows: Rows[MonthlyFlows],
) -> None:
    for index in range(found.size):
        terms = blank(work.terms)
        if found[index] or resolve(records, index, book, terms):
            continue
        group, scales = flows[groups[index]], scales_for(book, terms)
        copy_row(terms, work.terms, 0)
        if can_walk_quickly(book, terms, scales):
            value = terms.benefit * quick_walk(book, terms, scales, group)
            value += walk_claims(book, work) if has_claims(terms) else 0.0
        else:
            walked = walk(book, work)
            value = terms.benefit * walked.factor + walked.death_reserve
        group.value_times_day += value * (terms.origin % MONTH)
        add_walk(book, work, group)


def cash_flows(records: Records, book: Book, found: FaultCodes, groups: Groups) -> NDArray[np.void]:
    """A row of MonthlyFlows for each group, numbered from 0."""
    flows: NDArray[np.void] = new_rows(MonthlyFlows, groups.max(initial=-1) + 1)
    _cash_flows(
        records, book, resolver_for(records, book), found, np.ascontiguousarray(groups, np.int32), new_work(), flows
    )
    return flows


def prepare_cash_flows(records: Records, book: Book) -> None:
    """On a first run, compile them while the reserves are."""
    found, groups = np.zeros(0, np.int16), np.zeros(0, np.int32)
    _cash_flows.prepare(
        records, book, resolver_for(records, book), found, groups, new_work(), new_rows(MonthlyFlows, 0)
    )
