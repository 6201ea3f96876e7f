"""A rated age: the annuitant is so many years older, for mortality only, as under a negative setback.

Source: docs/reference/benefits.md, "One life's rating".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    YEAR,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    if records.age_rating.size:
        terms.age_rating = round(records.age_rating[index] * YEAR)
    return faults.SOUND


FEATURE = Feature(columns=("age_rating",), resolve=resolve, roll=None, needs_a_life=True)
