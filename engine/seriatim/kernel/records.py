"""What the kernel takes and fills for a batch of records, and the codes in them."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.rows import Floats, Integers, Row, Rows

Days: TypeAlias = NDArray[np.int32]
Codes: TypeAlias = NDArray[np.int8]
FaultCodes: TypeAlias = NDArray[np.int16]

SEXES = ("M", "F")
STATUSES = ("deferred", "in_pay", "beneficiary", "disabled", "deceased", "deceased_before_start", "active")
"""Results keep their places, so only add to the end. The last is for a plan's members, and the kernel never sees it."""
DEFERRED, IN_PAY, BENEFICIARY, DISABLED, DECEASED, DECEASED_BEFORE_START, ACTIVE = range(len(STATUSES))
DEAD = (DECEASED, DECEASED_BEFORE_START)
TIMINGS = ("advance", "arrears")
NO_CAP = 9.0
"""An empty `cola_cap`."""
NO_RATE = math.nan
"""An empty `interest`."""
COLA_TYPES = ("compound", "simple")
FORMS = (
    "life",
    "certain_and_life",
    "cash_refund",
    "temporary",
    "instalment_refund",
    "joint_survivor",
    "death_benefit",
    "certain_only",
    "lump_sum",
    "member",
)
"""A record is reported as the last of these that fits it."""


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
    cola_month: Codes
    deferred_cola: Floats
    inflation_share: Floats
    cola_floor: Floats
    cola_cap: Floats
    payment_timing: Codes
    preretirement_fraction: Floats
    extra_deaths: Floats
    interest: Floats
    weight: Floats
    ceded: Floats


class Counts(Row):
    default_starts: int
    rounded_away: int  # records that lost their last payments to whole ages
    factors_walked: int  # neither looked up nor shared


class Values(NamedTuple):
    """What a valuation fills, by record. A record with a fault, before or after, is skipped."""

    fault: FaultCodes
    form: Codes
    status: Codes
    age: NDArray[np.int32]
    factor: Floats
    benefit: Integers  # in cents, as the next two are
    death_reserve: Integers
    reserve: Integers
    counts: Rows[Counts]  # one row
    # Each of the rest is of length 0 without its feature.
    lump_sum_reserve: Floats  # unrounded
    unrounded_death_reserve: Floats  # for one life
    yearly_expenses: Floats  # the unrounded value of the expenses that are per record
    expense_reserve: Integers  # in cents, as the rest are
    ceded_reserve: Integers
    certain_reserve: Integers
    survivor_reserve: Integers
    annuitant_reserve: Integers
    # These are filled by `plans`, and never by the kernel.
    plan_reserve: Integers
    present_value: Integers
    normal_cost: Integers
    future_pay: Integers
    payroll: Integers


@inline
def stated(column: Any, index: int, empty: Any) -> Any:
    """A record's entry in a column, or `empty` if the batch lacks the column."""
    return column[index] if column.size else empty
