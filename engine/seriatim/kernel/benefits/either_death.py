"""A benefit that falls to the survivor's share f at the first death, whoever's it is.

An annuitant who outlives the joint annuitant gets f, which adds `(f - 1) p(t) (1 - r(t))` to each chance.
Source: docs/reference/benefits.md, "Either death, and pop-up".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    if stated(records.either_death, index, -1) <= 0:
        return faults.SOUND
    others = terms.refund + stated(records.instalment_refund, index, 0.0) + stated(records.popup_benefit, index, 0.0)
    if not terms.survivor_share or others > 0:
        return faults.EITHER_DEATH_UNCLEAR
    terms.alone_extra = (terms.survivor_share - 1) * terms.married
    return faults.SOUND


FEATURE = Feature(columns=("either_death",), resolve=resolve, roll=None, needs_a_life=True)
