"""A record's weight, which multiplies every amount before it is rounded, and the share of it that is reinsured.

Source: docs/reference/year-end.md, "Weights" and "Reinsurance".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    terms.has_weight, terms.weight = True, stated(records.weight, index, 1.0)
    terms.ceded = stated(records.ceded, index, 0.0)
    return faults.SOUND


@inline
def weight(terms: Terms) -> float:
    return terms.weight if terms.has_weight else 1.0


FEATURE = Feature(columns=("weight", "ceded"), resolve=resolve, roll=None, needs_a_life=False)
