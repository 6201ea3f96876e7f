"""An annuitant who has died: p(t) is 0, and p(s) counts as 1 if the death was after the start.

What remains is the guarantee and the survivor's share, or else a pre-retirement share.
Source: docs/reference/benefits.md, "After the annuitant's death".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits.start import retirement
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import OLDEST, YEAR
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import DECEASED, DECEASED_BEFORE_START, Records, stated
from seriatim.kernel.terms import Terms


def _is_used(records: Records, book: Book) -> bool:
    return bool(records.status.max(initial=-1) >= DECEASED)


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    """It runs before the features that look at either life."""
    if terms.stated_status < DECEASED:
        return faults.SOUND
    if book.now - terms.birth >= YEAR * OLDEST:
        return faults.TOO_OLD
    dated_later = terms.true_start >= book.now and not terms.default_start
    terms.deceased, terms.died_before_start = True, terms.stated_status == DECEASED_BEFORE_START or dated_later
    share = stated(records.survivor_fraction, index, 0.0)
    if terms.died_before_start:
        return faults.WIDOW_OF_DECEASED if stated(records.widow_fraction, index, 0.0) > 0 else faults.SOUND
    has_survivor = share + stated(records.preretirement_fraction, index, 0.0) > 0
    if has_survivor and terms.default_start and retirement(records, index, book, terms.birth) > book.now:
        return faults.DIED_WHEN
    return faults.REFUND_OF_DECEASED if share > 0 and stated(records.refund, index, 0.0) > 0 else faults.SOUND


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    """The start may have passed since, and the death must stay before it."""
    if terms.died_before_start:
        rolled.status[index] = DECEASED_BEFORE_START


FEATURE = Feature(
    columns=(), is_used=_is_used, resolve=resolve, roll=roll, rolled_columns=("status",), needs_a_life=True
)
