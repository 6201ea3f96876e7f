"""A pre-retirement survivor's share h. It adds `h (1 - p(s)) r(t)` to the chance of every payment.

Source: docs/reference/benefits.md, "Pre-retirement survivor".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits import survivor_table
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import MARGIN
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, load
from seriatim.kernel.joint_annuitant import resolve_joint_annuitant
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    share = stated(records.preretirement_fraction, index, 0.0)
    if not (share > 0 and (terms.died_before_start if terms.deceased else terms.start > book.now)):
        return faults.SOUND
    fault = faults.SOUND if terms.two_lives else resolve_joint_annuitant(records, index, book, terms)
    terms.preretirement_fraction = share * terms.married
    return fault


@inline
def chances(terms: Terms, work: Work, month: int, at_start: float) -> Lanes:
    """What it adds to twelve months' chances. `at_start` is p(s)."""
    widowed = terms.widowed_by_start if terms.has_survivor_table else 1 - at_start
    return load(survivor_table.once_widowed(terms, work), MARGIN + month) * (terms.preretirement_fraction * widowed)


FEATURE = Feature(columns=("preretirement_fraction",), resolve=resolve, roll=None, needs_a_life=True)
