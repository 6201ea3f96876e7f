"""Increases before the start: every payment is multiplied by `(1 + deferred_cola) ** ((s - T) / YEAR)`.

Source: docs/reference/benefits.md, "Increases before the start".
"""

import math

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import YEAR
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def grown_by(book: Book, terms: Terms, date: int) -> float:
    """What they have made of 1 by a date."""
    ticks = min(date, terms.start) - book.now
    return math.pow(1 + terms.deferred_cola, ticks / YEAR) if terms.deferred_cola and ticks > 0 else 1.0


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    terms.deferred_cola = stated(records.deferred_cola, index, 0.0)
    terms.level_at_start = grown_by(book, terms, terms.start)
    return faults.SOUND


# The benefit itself rolls with the other increases.
FEATURE = Feature(columns=("deferred_cola",), resolve=resolve, roll=None, needs_a_life=False)
