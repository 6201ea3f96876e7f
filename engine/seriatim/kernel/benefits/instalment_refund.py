"""An instalment refund: payments from s are guaranteed until they add up to it, or until they end.

If a share g of the next payment completes it, that payment has the chance `g p(s)`, plus `1 - g` of its usual chance.
Source: docs/reference/benefits.md, "Instalment refund".
"""

from seriatim.kernel import faults
from seriatim.kernel.amounts import payments
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    HORIZON,
    MONTH,
)
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    in_lane,
)
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.terms import Terms

_FORM = FORMS.index("instalment_refund")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    left = stated(records.instalment_refund, index, 0.0)
    if not left > 0:
        return faults.SOUND
    if terms.benefit == 0 or (terms.survivor_share > 0 and terms.refund > 0):
        return faults.INSTALMENTS_UNCLEAR
    terms.form = max(terms.form, _FORM)
    for year in range(terms.start_year, HORIZON - 4):
        amounts = payments(book, terms, year) * terms.benefit
        for month in range(12 * year, 12 * year + 12, terms.period):
            amount = in_lane(amounts, month - 12 * year)
            # Payments that have fallen to nothing never start again.
            if amount > left or (amount == 0 and month >= terms.first_month):
                part = left / amount if amount else 0.0
                if month >= terms.certain_month:
                    terms.certain_month, terms.part_certain = min(month, terms.end_month), part
                last_month = month if part else month - terms.period
                terms.certain_end = max(terms.certain_end, terms.origin + MONTH * last_month + 1)
                return faults.SOUND
            left -= amount
    return faults.INSTALMENTS_UNCLEAR


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    if records.instalment_refund.size:
        rolled.instalment_refund[index] = max(records.instalment_refund[index] - passage.paid, 0.0)


FEATURE = Feature(
    columns=("instalment_refund",), resolve=resolve, roll=roll, rolled_columns=("instalment_refund",), needs_a_life=True
)
