"""Increases on the first of `cola_month`: each such date that is T or later, and after the start.

Source: docs/reference/benefits.md, "Dated increases".
"""

from seriatim.kernel import faults
from seriatim.kernel.benefits import increases
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import MONTH, YEAR
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import quotient
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    month = stated(records.cola_month, index, 0)
    if month:
        earliest = book.now if terms.start_unknown else max(book.now, terms.start + 1)
        in_year = MONTH * (month - 1)
        terms.next_increase = in_year + YEAR * quotient(earliest - in_year + YEAR - 1, YEAR)
        increases.first_taken_from(terms, terms.next_increase)
    return faults.SOUND


FEATURE = Feature(columns=("cola_month",), resolve=resolve, roll=None, needs_a_life=False)
