"""Simple increases, each `cola` times the benefit at the start.

After n increases before T, and k more from T on, the benefit is `benefit * (1 + (n + k) cola) / (1 + n cola)`, and
never below 0. Source: docs/reference/benefits.md, "Increases".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    YEAR,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    quotient,
)
from seriatim.kernel.records import COLA_TYPES, Records, stated
from seriatim.kernel.terms import Terms

_SIMPLE = COLA_TYPES.index("simple")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    if stated(records.cola_type, index, -1) != _SIMPLE or not terms.cola:
        return faults.SOUND
    if terms.start_unknown:
        return faults.SIMPLE_WITHOUT_START
    so_far = 1 + terms.cola * quotient(terms.next_increase - terms.start - 1, YEAR)
    if so_far <= 0 < terms.benefit:
        return faults.SIMPLE_RUN_OUT
    terms.simple_increase, terms.cola = terms.cola / so_far if so_far > 0 else 0.0, 0.0
    return faults.SOUND


@inline
def added(terms: Terms, count: int) -> float:
    """What so many increases from T on make of 1."""
    return max(1 + terms.simple_increase * count, 0.0)


FEATURE = Feature(columns=("cola_type",), resolve=resolve, roll=None, needs_a_life=False)
