"""Every reason for which the kernel rejects a record. A fault's code is its place in FAULTS."""

from typing import NamedTuple

from seriatim.kernel.calendar import HORIZON


class Fault(NamedTuple):
    """`reason` follows the column's name in a sentence."""

    column: str
    reason: str


FAULTS: list[Fault] = []


def _fault(column: str, reason: str) -> int:
    FAULTS.append(Fault(column, reason))
    return len(FAULTS) - 1


SOUND = _fault("", "")
UNBORN = _fault("birth_date", "is after the valuation date")
START_BEFORE_BIRTH = _fault("start_date", "is before the birth date")
DEFERRED_BUT_STARTED = _fault("status", "says that payments have not begun, but start_date has passed")
IN_PAY_BUT_NOT_STARTED = _fault("status", "says that payments have begun, but start_date is still to come")
GUARANTEE_WITHOUT_START = _fault("start_date", "is needed to place the guarantee of a benefit in pay")
END_BEFORE_START = _fault("end_date", "is before the first payment")
NO_JOINT_SEX = _fault("joint_sex", "is needed with a survivor's share")
NO_JOINT_BIRTH = _fault("joint_birth_date", "is needed with a survivor's share")
JOINT_UNBORN = _fault("joint_birth_date", "is after the valuation date")
TOO_YOUNG = _fault(
    "birth_date", "gives an age below the table's first; check the date, or give the basis a young_table"
)
TOO_OLD = _fault("birth_date", "gives an age past the table's last; check the date")
DEFERRED_TOO_LONG = _fault(
    "start_date", "defers the benefit past the end of the table; check the date, or use a longer table"
)
RATED_OUT_OF_TABLE = _fault(
    "age_rating", "takes the age outside the table, today or at the start; check it, or use a longer table"
)
SET_BACK_OUT_OF_TABLE = _fault(
    "birth_date",
    "gives an age that the basis's setback takes outside the table, today or at the start; use a longer table, "
    "or a young_table",
)
JOINT_TOO_YOUNG = _fault(
    "joint_birth_date", "gives an age below the joint table's first; check it, or give the basis a young_table"
)
JOINT_TOO_OLD = _fault("joint_birth_date", "gives an age past the joint table's last; check the date")
PAST_HORIZON = _fault("certain_years", f"runs more than {HORIZON - 2} years ahead")
TOO_LARGE = _fault("benefit", "gives a reserve too large to hold to the cent; check the amounts and rates")
COVER_BEFORE_BIRTH = _fault(
    "death_benefit_end", "is before the birth date (if it stands for none, list it in the layout's empty_dates)"
)
CERTAIN_WITHOUT_TERM = _fault("certain_only", "needs a start_date, and certain_years or an end_date")
CERTAIN_WITH_DEATH = _fault("certain_only", "can't go with a survivor's share, a refund or a death benefit")
SIMPLE_WITHOUT_START = _fault("start_date", "is needed to place the simple increases of a benefit in pay")
SIMPLE_RUN_OUT = _fault("cola", "is a simple decrease that would already have left nothing")
HALF_A_STEP = _fault("step_date", "and step_benefit need each other")
STEP_FROM_NOTHING = _fault(
    "step_benefit", "needs a benefit to step from; give it a row of its own, starting on the step_date"
)
LUMP_WITHOUT_DATE = _fault("lump_sum_date", f"is needed with a lump_sum, and within {HORIZON - 4} years")
INSTALMENTS_UNCLEAR = _fault(
    "instalment_refund", "is never paid off by this benefit, or has both a survivor's share and a cash refund"
)
EITHER_DEATH_UNCLEAR = _fault("either_death", "needs a survivor_fraction, and can't go with a pop-up or a refund")
POPUP_UNCLEAR = _fault("popup_benefit", "needs a survivor_fraction, and can't go with a refund")
POPUP_BELOW_BENEFIT = _fault("popup_benefit", "must be at least the benefit, which must not be 0")
FIXED_AND_INDEXED = _fault("inflation_share", "and cola both give the increases; leave one of them empty")
FLOOR_OVER_CAP = _fault("cola_floor", "is above cola_cap (an empty floor is 0)")
NO_INFLATION = _fault("inflation_share", "needs the basis to have a rate of inflation, as in inflation = 0.025")
DIED_WHEN = _fault(
    "start_date",
    "is needed to show whether payments began before the death; if they did not, use the status deceased_before_start",
)
REFUND_OF_DECEASED = _fault(
    "refund", "can't go with a survivor's share once the annuitant has died; give the survivor a beneficiary record"
)
WIDOW_OF_DECEASED = _fault(
    "widow_fraction", "depends on the date of a death that has happened; give the survivor a beneficiary record"
)
NO_INTEREST = _fault("interest", "is empty, and the basis takes each record's own rate")
MEMBER = _fault("status", "is that of a plan's member, who is valued by the plan")
