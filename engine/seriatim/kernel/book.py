"""The book: every basis of a run, as flat arrays. `basis.book` builds it."""

from typing import Annotated, NamedTuple

from seriatim.kernel.calendar import FIRST_DAY, MARGIN, MONTH, NEVER
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import quotient
from seriatim.kernel.jit.rows import Floats, Integers, Row, Rows
from seriatim.kernel.records import Days

FRACTIONALS = ("udd", "constant_force", "woolhouse")
UDD, CONSTANT_FORCE, WOOLHOUSE = (FRACTIONALS.index(name) for name in ("udd", "constant_force", "woolhouse"))
LEAD = 2
"""A generation's row starts at least this many calendar years before the year of T."""
TAIL = 22
"""From the year of T, a generation's row is this much wider than its table's last age."""
SETBACKS = 300
NO_COLUMN, SUMMED = -1, -2
"""In place of an offset in Book.commutation: no column can serve, or its entries are summed when needed."""

BySex = Annotated[Integers, 2]


class TableRow(Row):
    offset: int  # in Book.rates and Book.survivors
    first_age: int
    last_age: int
    age_limit: int  # a deferral may run up to this exact age


class BasisRow(Row):
    table: BySex  # an index in Book.tables, as the next four are
    deferred_table: BySex
    joint_table: BySex
    survivor_table: BySex  # the joint table, if the basis has no other
    disabled_table: BySex  # or -1
    setback: BySex  # in ticks
    by_birth_year: int  # offset in Book.setbacks, or -1
    commutation: BySex  # offset in Book.commutation, for `table`
    joint_commutation: BySex
    survivor_commutation: BySex
    disabled_commutation: BySex
    discount: int  # offset in Book.discount
    day_stride: int  # 0 for flat interest, where one row of discounts serves every day of the month
    year_end: int  # offset in Book.discount of a row like the first, of the discounts a year on under woolhouse
    flat_from: int  # the year of any payment calendar from which interest is flat
    v: float  # a year's discount from then on
    married: float  # the share with an assumed spouse, or -1 if none is assumed
    husband_older_by: int  # in ticks
    joint_survives_deferral: bool
    has_inflation: bool
    inflation: float
    by_record: bool  # if so, `v` and the discounts are those of the last record that was resolved
    rate_shift: float  # added to each record's own rate
    expense_per_record: float
    expense_inflation: float
    expense_share: float  # of each payment
    age_rule: int
    fractional: int
    day_discount: Annotated[Floats, MONTH]  # multiplies the row of discounts


class Book(NamedTuple):
    """A table is a block with a row for each year of birth, latest first, and a column for each calendar year from
    `lead` years before T. `survivors[c]` is l, and `commutation[c]` is N/v^x: the sum of v^k l[c + k].
    """

    now: int  # T, or the date of a member's exit
    today: int  # T in either case. Tables, discounts and cash flows count from it
    lead: int  # LEAD, or more if the tables reach back for exits before T
    retirement_age: float
    bases: Rows[BasisRow]
    tables: Rows[TableRow]
    rates: Floats
    survivors: Floats
    commutation: Floats
    discount: Floats
    ticks: Days  # of each day from FIRST_DAY, and then NEVER
    setbacks: Days  # in ticks, by whole age plus years since the year of birth, up to SETBACKS
    due: Floats  # due[12 * period + month] is 1 where payments `period` months apart fall due


class Discounts(NamedTuple):
    """A payment in month k of a payment calendar is discounted by `book.discount[first + k] * scale`."""

    first: int
    scale: float


@inline
def tick_of(book: Book, column: Days, index: int) -> int:
    """A record's date as a tick, or NEVER."""
    if not column.size:
        return NEVER
    return int(book.ticks[min(column[index] - FIRST_DAY, book.ticks.size - 1)])


@inline
def discounts_to(book: Book, basis: BasisRow, origin: int, date: int) -> Discounts:
    """The discounts to a date, for the payment calendar that starts at `origin`."""
    month = quotient(date - origin + MONTH - 1, MONTH)
    day = origin + MONTH * month - date
    return Discounts(first=basis.discount + day * basis.day_stride + MARGIN - month, scale=basis.day_discount[day])


@inline
def discount_over(book: Book, basis: BasisRow, ticks: int) -> float:
    """The discount for one payment, so many ticks ahead."""
    month = quotient(ticks, MONTH)
    day = ticks - MONTH * month
    return float(book.discount[basis.discount + day * basis.day_stride + MARGIN + month] * basis.day_discount[day])
