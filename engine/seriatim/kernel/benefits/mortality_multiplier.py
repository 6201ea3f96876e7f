"""One life's own mortality: the annuitant's rate is `min(q * mortality_multiplier, 1)`, and a rate of 1 stays 1.

Source: docs/reference/benefits.md, "One life's rating".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    terms.extra_mortality = stated(records.mortality_multiplier, index, 1.0) - 1
    return faults.SOUND


@inline
def applied(rate: float, extra_mortality: float) -> float:
    return min(rate * (1 + extra_mortality), 1.0) if extra_mortality and rate < 1 else rate


FEATURE = Feature(columns=("mortality_multiplier",), resolve=resolve, roll=None, needs_a_life=True)
