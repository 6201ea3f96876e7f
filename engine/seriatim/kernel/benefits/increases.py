"""Compound increases: after k anniversaries of the start from T on, the benefit is `benefit * (1 + cola) ** k`.

Source: docs/reference/benefits.md, "Increases".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import YEAR, month_of
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import quotient
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    terms.cola = stated(records.cola, index, 0.0)
    return faults.SOUND


@inline
def count(terms: Terms, year: int) -> int:
    """k, for a year of the payment calendar, from its `increase_month` on."""
    return year - terms.level_year


@inline
def count_before(terms: Terms, date: int) -> int:
    return quotient(max(date - terms.next_increase, 0) + YEAR - 1, YEAR)


@inline
def first_taken_from(terms: Terms, date: int) -> None:
    """Say which payments take the next increase: those on or after a date."""
    month = month_of(date, terms.origin)
    year = quotient(month, 12)
    terms.level_year, terms.increase_month = year - 1, month - 12 * year


@inline
def compounded(terms: Terms, count: int) -> float:
    """By squaring, which takes a few multiplications."""
    level, growth = 1.0, 1 + terms.cola
    while count > 0 and terms.cola:
        level *= growth if count & 1 else 1.0
        growth, count = growth * growth, count >> 1
    return level


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    rolled.benefit[index] = terms.benefit * passage.level


FEATURE = Feature(columns=("cola",), resolve=resolve, roll=roll, rolled_columns=("benefit",), needs_a_life=False)
