"""A step, as in a level income option.

Payments on or after `step_date` are `step_benefit / benefit` of what they would have been. A step before T is already
in `benefit`. Source: docs/reference/benefits.md, "A step".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    NEVER,
    month_of,
)
from seriatim.kernel.feature import Feature, Passage
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    Lanes,
    from_lane,
)
from seriatim.kernel.records import Records, stated
from seriatim.kernel.terms import Terms, by_age_rule


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    date, amount = tick_of(book, records.step_date, index), stated(records.step_benefit, index, -1.0)
    if (date != NEVER and amount < 0) or (date == NEVER and amount > 0):
        return faults.HALF_A_STEP
    if book.now <= date < NEVER:
        if amount > 0 == terms.benefit:
            return faults.STEP_FROM_NOTHING
        terms.has_step, terms.step_month = True, month_of(by_age_rule(book, terms, date), terms.origin)
        terms.step_ratio = amount / terms.benefit if amount else 0.0
    return faults.SOUND


@inline
def applied(terms: Terms, month: int, amounts: Lanes) -> Lanes:
    """Twelve months' amounts, from a month of the payment calendar."""
    return from_lane(terms.step_month - month, amounts * terms.step_ratio, amounts) if terms.has_step else amounts


@inline
def roll(records: Records, index: int, book: Book, terms: Terms, passage: Passage, rolled: Records) -> None:
    if stated(records.step_benefit, index, -1.0) > 0:
        rolled.step_benefit[index] *= passage.level
    if terms.has_step and records.step_date[index] < passage.until_day:
        rolled.benefit[index] = rolled.step_benefit[index]


FEATURE = Feature(
    columns=("step_date", "step_benefit"),
    resolve=resolve,
    roll=roll,
    rolled_columns=("benefit", "step_benefit"),
    needs_a_life=False,
)
