"""A pop-up: an annuitant who outlives the joint annuitant gets `popup_benefit`.

That adds `(popup_benefit / benefit - 1) p(t) (1 - r(t))` to each chance.
Source: docs/reference/benefits.md, "Either death, and pop-up".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    amount = stated(records.popup_benefit, index, 0.0)
    if not amount > 0:
        return faults.SOUND
    if not terms.survivor_share or terms.refund + stated(records.instalment_refund, index, 0.0) > 0:
        return faults.POPUP_UNCLEAR
    if not 0 < terms.benefit <= amount:
        return faults.POPUP_BELOW_BENEFIT
    terms.alone_extra = (amount / terms.benefit - 1) * terms.married
    return faults.SOUND


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    """It keeps its ratio to the benefit."""
    if stated(records.popup_benefit, index, 0.0) > 0:
        rolled.popup_benefit[index] = rolled.benefit[index] * (records.popup_benefit[index] / terms.benefit)


FEATURE = Feature(
    columns=("popup_benefit",), resolve=resolve, roll=roll, rolled_columns=("popup_benefit",), needs_a_life=True
)
