"""A lump sum on a date, if the annuitant is alive: `lump_sum * p(t) * v(t)`, or nothing if the date is before T.

Source: docs/reference/benefits.md, "Lump sum".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book, discount_over, tick_of
from seriatim.kernel.calendar import (
    HORIZON,
    YEAR,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.terms import Terms, by_age_rule

_FORM = FORMS.index("lump_sum")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    amount, date = stated(records.lump_sum, index, 0.0), tick_of(book, records.lump_sum_date, index)
    if not amount > 0:
        return faults.SOUND
    if date > book.now + YEAR * (HORIZON - 4):
        return faults.LUMP_WITHOUT_DATE
    terms.form = max(terms.form, _FORM * (terms.benefit == 0))
    if date >= book.now:  # by the true date, since rounding must not bring back a sum that has been paid
        terms.lump_sum, terms.lump_sum_date = amount, by_age_rule(book, terms, date)
    return faults.SOUND


@inline
def expected(book: Book, terms: Terms) -> float:
    return terms.lump_sum * annuitant_survival(book, terms, terms.lump_sum_date)


@inline
def present_value(book: Book, terms: Terms) -> float:
    return expected(book, terms) * discount_over(book, book.bases[terms.basis], terms.lump_sum_date - book.now)


FEATURE = Feature(columns=("lump_sum", "lump_sum_date"), resolve=resolve, roll=None, needs_a_life=False)
