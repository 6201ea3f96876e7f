"""The arrays that the kernel takes and fills, and the codes in them. Importing this compiles nothing."""

from datetime import date
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Days: TypeAlias = NDArray[np.int32]
Codes: TypeAlias = NDArray[np.int8]
Row: TypeAlias = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""

YEAR = 372
MONTH = 31
NEVER = 2**30
"""An empty date, whether in days or in ticks."""
YEARS = range(1800, 2300)
"""The years that a date may be in."""
FIRST_DAY = (date(YEARS[0], 1, 1) - date(1970, 1, 1)).days
HORIZON = 200
"""No payment is valued more than this many years ahead."""
MARGIN = 24
"""Monthly arrays have this many spare entries at each end, so that whole years load without a test."""
MONTHS = 12 * HORIZON + 2 * MARGIN
NOT_FLAT, SUMMED = -1, -2
"""In place of an offset in Book.commutation: no column can serve, or its entries are summed when needed."""
FLOWS = 3 * MONTHS + 8
"""A group's payments, death benefits and present values by calendar month, then its value times day of the month."""
SETBACKS = 300
LEAD = 2
"""A generation's row starts this many calendar years before the year of T."""
TAIL = 24
"""A generation's row is this much wider than its table's last age."""

SEXES = ("M", "F")
AGE_RULES = ("exact", "nearest", "last")
EXACT, NEAREST, LAST = range(3)
FRACTIONALS = ("udd", "constant_force", "woolhouse")
UDD, CONSTANT_FORCE, WOOLHOUSE = range(3)
STATUSES = ("deferred", "in_pay", "beneficiary")
DEFERRED, IN_PAY, BENEFICIARY = range(3)
FORMS = (
    "life",
    "certain_and_life",
    "temporary",
    "cash_refund",
    "joint_survivor",
    "death_benefit",
    "instalment_refund",
    "certain_only",
    "lump_sum",
)
(
    LIFE,
    CERTAIN_AND_LIFE,
    TEMPORARY,
    CASH_REFUND,
    JOINT_SURVIVOR,
    DEATH_BENEFIT,
    INSTALMENT_REFUND,
    CERTAIN_ONLY,
    LUMP_SUM,
) = range(len(FORMS))
COLA_TYPES = ("compound", "simple")
SIMPLE = 1
NOTES = ("default_start", "rounded_away", "factors")
"""What the kernel counts. `factors` is the number that were computed rather than shared."""
DEFAULT_START, ROUNDED_AWAY, FACTORS = range(3)
PROFILE_SUMS = ("cell", "records", "benefit_high", "benefit_low", "reserve_high", "reserve_low")


def tick(day: date) -> int:
    return YEAR * day.year + MONTH * (day.month - 1) + day.day - 1


class Records(NamedTuple):
    """A batch's checked columns. An array of length 0 stands for a column that is empty throughout.

    Dates are days from 1970, or NEVER. Codes index the tuples above, or are -1.
    """

    basis: NDArray[np.int32]
    sex: Codes
    birth_date: Days
    benefit: Floats
    start_date: Days
    retirement_age: Floats
    frequency: Codes
    certain_years: Floats
    end_date: Days
    cola: Floats
    survivor_fraction: Floats
    joint_sex: Codes
    joint_birth_date: Days
    refund: Floats
    refund_interest: Floats
    death_benefit: Floats
    death_benefit_end: Days
    status: Codes
    certain_only: Codes
    either_death: Codes
    popup_benefit: Floats
    instalment_refund: Floats
    cola_type: Codes
    step_date: Days
    step_benefit: Floats
    lump_sum: Floats
    lump_sum_date: Days
    age_rating: Floats
    mortality_multiplier: Floats
    widow_fraction: Floats


FURTHER = Records._fields.index("certain_only")
"""The columns from this one on are for the further forms."""
OPTIONS = Records._fields.index("start_date") + 1
"""The columns from this one on are absent from a file of plain life annuities."""

TABLE = np.dtype(
    [
        ("offset", "i8"),  # in Book.rates and Book.survivors
        ("first_age", "i4"),
        ("last_age", "i4"),
        ("age_limit", "i4"),  # a deferral may run up to this exact age
    ],
    align=True,
)
BASIS = np.dtype(
    [
        ("table", "i4", 2),  # by sex: an index in Book.tables
        ("deferred_table", "i4", 2),
        ("joint_table", "i4", 2),
        ("setback", "i4", 2),  # ticks
        ("by_birth_year", "i8"),  # offset in Book.setbacks, or -1
        ("commutation", "i8", 2),  # offset in Book.commutation for `table`
        ("joint_commutation", "i8", 2),
        ("discount", "i8"),  # offset in Book.discount
        ("day_stride", "i8"),  # 0 for flat interest, where one row serves every day of the month
        ("day_discount", "f8", MONTH),  # multiplies that row
        ("year_end", "i8"),  # offset in Book.discount of each year's closing discount under woolhouse
        ("v", "f8"),  # a year's discount at flat interest
        ("married", "f8"),  # the share with an assumed spouse, or -1 if none is assumed
        ("husband_older_by", "i8"),  # ticks
        ("age_rule", "i4"),
        ("fractional", "i4"),
    ],
    align=True,
)


class Book(NamedTuple):
    """Every basis of a run, as contiguous arrays.

    A table is a block with one row for each year of birth, latest first, and one column for each
    calendar year from LEAD years before T. `survivors[c]` is l, and `commutation[c]` is N/v^x: the sum
    of v^k l[c + k].
    """

    now: int  # T
    retirement_age: float
    bases: NDArray[np.void]
    tables: NDArray[np.void]
    rates: Floats
    survivors: Floats
    commutation: Floats
    discount: Floats
    ticks: Days  # of each day from FIRST_DAY, and then NEVER
    setbacks: Days  # ticks, by whole age plus years since the year of birth, up to SETBACKS
    due: Floats  # due[12 * step + month] is 1 where payments `step` months apart fall due


TERMS = np.dtype(
    [
        # The valuation cell: everything that the factor depends on. Months count from `origin`.
        ("basis", "i4"),
        ("origin", "i4"),  # tick of the start's last anniversary at or before T
        ("birth", "i4"),  # tick, as used for mortality
        ("table", "i4"),
        ("deferred_table", "i4"),
        ("joint_birth", "i4"),
        ("joint_table", "i4"),  # -1 for one life
        ("step", "i4"),  # months between payments
        ("first_month", "i4"),  # the first month at or after both T and the start
        ("start_year", "i4"),  # the year of s
        ("level_year", "i4"),  # the year in which `benefit` is paid without increase
        ("certain_month", "i4"),  # the first month that is not guaranteed
        ("end_month", "i4"),  # the first month that is not paid
        ("spare", "i4"),
        ("cola", "f8"),
        ("survivor_fraction", "f8"),
        # The rest belongs to the record alone.
        ("commutation", "i8"),
        ("joint_commutation", "i8"),
        ("benefit", "f8"),
        ("refund", "f8"),
        ("refund_interest", "f8"),
        ("death_benefit", "f8"),
        ("share", "f8"),  # the survivor's, if there is one: survivor_fraction is this times `married`
        ("married", "f8"),
        ("death_benefit_end", "i4"),  # tick
        ("born", "i4"),  # tick of the true birth
        ("start", "i4"),  # tick
        # The further forms. Each is 0 when it does not apply.
        ("special", "i4"),  # only the full walk can value it
        ("lifeless", "i4"),
        ("step_month", "i4"),  # the first month paid at step_ratio
        ("lump_date", "i4"),
        ("widow_from", "i4"),
        ("step_ratio", "f8"),
        ("lump_sum", "f8"),
        ("widow_fraction", "f8"),
        ("simple_cola", "f8"),  # each increase, as a share of the benefit now
        ("part_certain", "f8"),  # how much of the payment in certain_month is guaranteed
        ("alone_extra", "f8"),  # what an annuitant gains by outliving the joint annuitant
        ("extra_mortality", "f8"),
        # Set by a walk.
        ("paid_years", "i4"),  # the years of Work.paid and Work.claims that it filled
        ("claim_years", "i4"),
        ("given_until", "i8"),  # a tick to which both lives are known to survive
        ("given", "f8"),  # p at that tick
    ],
    align=True,
)
CELL_WORDS = TERMS.fields["commutation"][1] // 8  # type: ignore[index]


class Work(NamedTuple):
    """One thread's scratch space. After a call it describes the last record that was walked."""

    terms: NDArray[np.void]  # one element
    words: NDArray[np.uint64]  # the same memory
    cells: NDArray[np.uint64]  # some cells that have been walked: CELL_WORDS each
    factors: Floats  # theirs
    amounts: Floats  # by month, from -MARGIN: each payment per 1 of benefit
    annuitant: Floats  # p
    joint: Floats  # r
    committed: Floats  # paid or guaranteed so far
    paid: Floats  # expected payments per 1 of benefit
    worth: Floats  # the same, discounted to within a day's scale
    claims: Floats  # expected death benefits


class Extras(NamedTuple):
    """What only the full kernel takes and fills."""

    lump_sums: Floats  # their values, by record
    groups: NDArray[np.int32]  # each record's row in `flows`, if cash flows are wanted
    flows: Floats
    until: int  # the tick to roll or build through to
    figures: Floats  # a row for each record, from doing so


class Values(NamedTuple):
    """What the kernel fills, by record. A record with a fault, before or after, is skipped."""

    fault: NDArray[np.int16]
    form: Codes
    status: Codes
    age: NDArray[np.int32]
    factor: Floats
    benefit: NDArray[np.int64]  # money is in cents
    death_reserve: NDArray[np.int64]
    reserve: NDArray[np.int64]
    notes: NDArray[np.int64]  # by NOTES


FAULTS = (
    ("", ""),
    ("birth_date", "is after the valuation date"),
    ("start_date", "is before the birth date"),
    ("status", "says that payments have not begun, but start_date has passed"),
    ("status", "says that payments have begun, but start_date is still to come"),
    ("start_date", "is needed to place the guarantee of a benefit in pay"),
    ("end_date", "is before the first payment"),
    ("joint_sex", "is needed with a survivor's share"),
    ("joint_birth_date", "is needed with a survivor's share"),
    ("joint_birth_date", "is after the valuation date"),
    ("birth_date", "gives an age below the table's first; check the date, or give the basis a young_table"),
    ("birth_date", "gives an age past the table's last; check the date"),
    ("start_date", "defers the benefit past the end of the table; check the date, or use a longer table"),
    (
        "joint_birth_date",
        "gives an age below the joint table's first; check it, or give the basis a young_table",
    ),
    ("joint_birth_date", "gives an age past the joint table's last; check the date"),
    ("certain_years", f"runs more than {HORIZON - 2} years ahead"),
    ("benefit", "gives a reserve too large to hold to the cent; check the amounts and rates"),
    ("death_benefit_end", "is before the birth date (if it stands for none, list it in the layout's empty_dates)"),
    ("certain_only", "needs a start_date, and certain_years or an end_date"),
    ("certain_only", "can't go with a survivor's share, a refund or a death benefit"),
    ("start_date", "is needed to place the simple increases of a benefit in pay"),
    ("cola", "is a simple decrease that would already have left nothing"),
    ("step_date", "and step_benefit need each other"),
    ("step_benefit", "needs a benefit to step from; give it a row of its own, starting on the step_date"),
    ("lump_sum_date", f"is needed with a lump_sum, and within {HORIZON - 4} years"),
    ("instalment_refund", "is never paid off by this benefit, or has both a survivor's share and a cash refund"),
    ("either_death", "needs a survivor_fraction, and can't go with a pop-up or a refund"),
    ("popup_benefit", "needs a survivor_fraction, and can't go with a refund"),
    ("popup_benefit", "must be at least the benefit, which must not be 0"),
)
"""The column and the reason for each fault that the kernel finds."""
(
    SOUND,
    UNBORN,
    START_BEFORE_BIRTH,
    DEFERRED_BUT_STARTED,
    IN_PAY_BUT_NOT_STARTED,
    GUARANTEE_WITHOUT_START,
    END_BEFORE_START,
    NO_JOINT_SEX,
    NO_JOINT_BIRTH,
    JOINT_UNBORN,
    TOO_YOUNG,
    TOO_OLD,
    DEFERRED_TOO_LONG,
    JOINT_TOO_YOUNG,
    JOINT_TOO_OLD,
    PAST_HORIZON,
    TOO_LARGE,
    COVER_BEFORE_BIRTH,
    CERTAIN_WITHOUT_TERM,
    CERTAIN_WITH_DEATH,
    SIMPLE_WITHOUT_START,
    SIMPLE_RUN_OUT,
    HALF_A_STEP,
    STEP_FROM_NOTHING,
    LUMP_WITHOUT_DATE,
    INSTALMENTS_UNCLEAR,
    EITHER_DEATH_UNCLEAR,
    POPUP_UNCLEAR,
    POPUP_BELOW_BENEFIT,
) = range(len(FAULTS))
