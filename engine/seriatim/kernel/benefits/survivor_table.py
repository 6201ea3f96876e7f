"""A joint annuitant who moves to `survivor_table` at the next point d of the calendar after the annuitant's death.

With u the survival on that table, the chance of then being alive at t is `r(d) u(t) / u(d)`. Source: approach 2 in the
SOA's Pri-2012 report, and docs/reference/benefits.md, "A survivor's own table".
"""

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import MARGIN
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import from_lane, in_lane, larger, load, running, store, total
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.joint_annuitant import age_fault
from seriatim.kernel.records import Records
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work

_LEAST = 1e-200
"""In place of a u(d) of 0. Every later u is 0 too, so such a survivor is never paid."""


def _is_used(records: Records, book: Book) -> bool:
    bases = np.asarray(book.bases)
    return bool((bases["survivor_table"] != bases["joint_table"]).any())


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    table = book.bases[terms.basis].survivor_table[terms.joint_sex]
    if not terms.two_lives or table == terms.joint_table:
        return faults.SOUND
    terms.has_survivor_table, terms.survivor_table = True, table
    return age_fault(book, terms, table)


@inline
def once_widowed(terms: Terms, work: Work) -> Floats:
    """u by month, which is r if there is no other table."""
    return work.survivor if terms.has_survivor_table else work.joint


@inline
def carried(terms: Terms, work: Work, here: int) -> float:
    """`r(d) / u(d)` at an index of the monthly arrays."""
    return float(work.joint[here] / max(work.survivor[here], _LEAST)) if terms.has_survivor_table else 1.0


@routine
def fill_widowed(book: Book, terms: Terms, work: Work, last_year: int) -> None:
    """By month, the chance that the annuitant has died since s and the joint annuitant is alive.

    For deaths before s, `widowed_by_start` times u is the same.
    """
    p, due, before, since = work.annuitant, load(book.due, 12 * terms.period), 0.0, 0.0
    after_start = 12 * terms.start_year + 1 if terms.start_year else 0
    for month in range(0, 12 * last_year + 12, 12):
        here = MARGIN + month
        u = load(work.survivor, here)
        newly = (load(p, here - terms.period) - load(p, here)) * due * load(work.joint, here) / larger(u, _LEAST)
        so_far = running(from_lane(after_start - month, newly, 0.0)) + since
        before, since = before + total(from_lane(after_start - month, 0.0, newly)), in_lane(so_far, 11)
        store(work.widowed, here, so_far * u)
    terms.widowed_by_start = before


FEATURE = Feature(columns=(), is_used=_is_used, resolve=resolve, roll=None, needs_a_life=True)
