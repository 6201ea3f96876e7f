"""Expenses for each record: `per_record (1 + inflation) ^ k` at k years from T, while the record is in force.

With a for p(t), or for p(s) inside a guarantee, the chance of that is `a + (1 - a) r(t)`, and 0 from any end date.
Source: docs/reference/year-end.md, "Expenses".
"""

import numpy as np

from seriatim.kernel.book import Book, discount_over
from seriatim.kernel.calendar import YEAR
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import quotient
from seriatim.kernel.survival import fill_yearly_survival, years_to_walk
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work


def has_expenses(book: Book) -> bool:
    bases = np.asarray(book.bases)
    return bool(bases["expense_per_record"].any() or bases["expense_share"].any())


@inline
def _years_before(book: Book, date: int) -> int:
    """How many of T's anniversaries, T among them, are before a date."""
    return quotient(max(date - book.now, 0) + YEAR - 1, YEAR)


@routine
def lay_out_expenses(book: Book, terms: Terms, work: Work, known_until: int) -> int:
    """Fill `work.spare` by year from T, for lives that are known to reach a tick, and return the count of years."""
    basis, years = book.bases[terms.basis], years_to_walk(book, terms)
    if terms.end:
        years = min(years, _years_before(book, terms.end))
    at_start = fill_yearly_survival(book, terms, work, years, known_until)
    for year in range(_years_before(book, terms.start), min(_years_before(book, terms.certain_end), years)):
        work.annuitant[year] = at_start
    amount = basis.expense_per_record
    for year in range(years):
        chance = min(work.annuitant[year], 1.0)
        if terms.two_lives:
            chance += (1 - chance) * min(work.joint[year], 1.0) * terms.married
        work.spare[year] = chance * amount
        amount *= 1 + basis.expense_inflation
    return years


@inline
def value_of_expenses(book: Book, terms: Terms, work: Work, years: int, date: int) -> float:
    """The value at a date of those that have been laid out from then on."""
    basis, value = book.bases[terms.basis], 0.0
    for year in range(_years_before(book, date), years):
        value += work.spare[year] * discount_over(book, basis, book.now + YEAR * year - date)
    return value


@inline
def expenses_before(book: Book, work: Work, years: int, date: int) -> float:
    """The sum of those that have been laid out before a date."""
    paid = 0.0
    for year in range(min(_years_before(book, date), years)):
        paid += work.spare[year]
    return paid
