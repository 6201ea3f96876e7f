"""A joint annuitant who is taken to be alive at s: the survivor's share uses `r(t) / r(s)`.

Source: 29 CFR 4044.53, and docs/reference/benefits.md, "A spouse alive at the start".
"""

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import MARGIN
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work


def _is_used(records: Records, book: Book) -> bool:
    return bool(np.asarray(book.bases)["joint_survives_deferral"].any())


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    if book.bases[terms.basis].joint_survives_deferral and terms.survivor_share and terms.start > book.now:
        terms.joint_survives_deferral = True
    return faults.SOUND


@inline
def scale(terms: Terms, work: Work) -> float:
    """What r is multiplied by, once it has been laid out."""
    if not terms.joint_survives_deferral:
        return 1.0
    at_start = work.joint[MARGIN + 12 * terms.start_year]
    return 1 / at_start if at_start > 0 else 0.0


FEATURE = Feature(columns=(), is_used=_is_used, resolve=resolve, roll=None, needs_a_life=True)
