"""Indexed increases: `cola` is `inflation_share` times the basis's inflation, held between a floor and a cap.

Source: docs/reference/benefits.md, "Indexed increases".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import NO_CAP, Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    share, floor = stated(records.inflation_share, index, -1.0), stated(records.cola_floor, index, 0.0)
    if share < 0 or (share == 0 and floor <= 0):
        return faults.SOUND
    basis, cap = book.bases[terms.basis], stated(records.cola_cap, index, NO_CAP)
    if terms.cola:
        return faults.FIXED_AND_INDEXED
    if floor > cap:
        return faults.FLOOR_OVER_CAP
    if not basis.has_inflation:
        return faults.NO_INFLATION
    terms.cola = min(max(share * basis.inflation, floor), cap)
    return faults.SOUND


FEATURE = Feature(columns=("inflation_share", "cola_floor", "cola_cap"), resolve=resolve, roll=None, needs_a_life=False)
