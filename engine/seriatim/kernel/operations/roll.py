"""Records carried forward to a later date, as if every life had survived. Each feature rolls its own columns."""

from datetime import date
from typing import NamedTuple

import numpy as np

from seriatim.kernel.amounts import level_before, paid_before
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import FIRST_DAY, NEVER, tick
from seriatim.kernel.feature import Passage
from seriatim.kernel.features import ROLLED_COLUMNS, resolve_any, roll_features
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.primitives import blank
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.work import Work, new_work


@entry("rolling forward")
def _roll(records: Records, book: Book, dates: Passage, work: Work, found: FaultCodes, rolled: Records) -> None:
    for index in range(found.size):
        terms = blank(work.terms)
        found[index] = found[index] or resolve_any(records, index, book, terms)
        if not found[index]:
            passage = Passage(
                opening_day=dates.opening_day,
                until_day=dates.until_day,
                until=dates.until,
                level=level_before(book, terms, dates.until),
                paid=paid_before(book, terms, dates.until),
            )
            roll_features(records, index, book, terms, passage, rolled)


class Rolled(NamedTuple):
    records: Records
    faults: FaultCodes


def roll(records: Records, book: Book, found: FaultCodes, until: date) -> Rolled:
    """The records as they stand at the start of `until`. `book` is at exact ages. One with a fault is unchanged."""
    copies = {name: getattr(records, name).copy() for name in ROLLED_COLUMNS}
    if records.status.size and not records.start_date.size:  # a status can put the start at T, which must stay there
        copies["start_date"] = np.full(len(found), NEVER, np.int32)
    rolled = Rolled(records._replace(**copies), found.copy())
    dates = Passage(
        opening_day=FIRST_DAY + int(np.searchsorted(book.ticks, book.now)),
        until_day=(until - date(1970, 1, 1)).days,
        until=tick(until),
        level=1.0,
        paid=0.0,
    )
    _roll(records, book, dates, new_work(), rolled.faults, rolled.records)
    return rolled
