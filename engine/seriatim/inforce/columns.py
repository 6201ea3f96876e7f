"""The columns of an in-force file: their kinds, ranges and other names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seriatim.kernel.calendar import NEVER
from seriatim.kernel.records import ACTIVE, COLA_TYPES, NO_CAP, NO_RATE, SEXES, STATUSES, TIMINGS, Records

LARGEST_AMOUNT = 1e11
YES_OR_NO = ("no", "yes")
FREQUENCIES = (1, 2, 4, 12)


@dataclass(frozen=True)
class Column:
    """`kind` is text, code, date, money, rate or number. `empty` is what the kernel sees in an empty cell."""

    name: str
    kind: str
    synonyms: str = ""
    low: float = 0
    high: float = LARGEST_AMOUNT
    empty: float = 0
    codes: tuple[Any, ...] = ()
    dtype: Any = np.float64


def _date(name: str, synonyms: str) -> Column:
    return Column(name, "date", synonyms, empty=NEVER, dtype=np.int32)


def _code(name: str, synonyms: str, codes: tuple[str, ...]) -> Column:
    return Column(name, "code", synonyms, empty=-1, codes=codes, dtype=np.int8)


_COLUMNS = (
    Column(
        "certificate",
        "text",
        "cert, cert no, cert num, cert number, cert nbr, cert id, certificate no, certificate num, "
        "certificate number, certificate id",
    ),
    _code("sex", "gender, sex code, gender code, annuitant sex, annuitant gender, member sex", SEXES),
    _date("birth_date", "dob, date of birth, birth dt, birthday, born, annuitant dob, member dob"),
    Column("benefit", "money", "annual benefit, yearly benefit, annual pension, annual annuity, annual amount"),
    Column(
        "monthly_benefit",
        "money",
        "monthly pension, monthly annuity, monthly amount, monthly ben, mo benefit",
    ),
    _date(
        "start_date",
        "commencement date, annuity start date, annuity starting date, benefit start date, start dt, "
        "benefit commencement date, annuity commencement date, first payment date, retirement date, bcd",
    ),
    Column("retirement_age", "number", "ret age, normal retirement age, nra", high=120, empty=-1),
    Column(
        "frequency",
        "number",
        "freq, payment frequency, pay frequency, payments per year, payment mode",
        low=1,
        high=12,
        empty=12,
        codes=FREQUENCIES,
        dtype=np.int8,
    ),
    Column("certain_years", "number", "years certain, guarantee years, guaranteed years, certain yrs", high=50),
    _date("end_date", "benefit end date, stop date, end dt"),
    Column("cola", "rate", "cola rate, cola pct, cola percent, escalation, escalation rate", -0.2, 0.2),
    Column(
        "survivor_fraction",
        "rate",
        "survivor pct, survivor percent, survivor percentage, survivor share, js pct, js percent, "
        "continuation pct, continuation percent",
        high=1,
    ),
    _code("joint_sex", "joint gender, spouse sex, spouse gender, beneficiary sex, beneficiary gender", SEXES),
    _date(
        "joint_birth_date",
        "joint dob, joint date of birth, spouse dob, spouse birth date, spouse date of birth, beneficiary dob, "
        "beneficiary birth date, beneficiary date of birth",
    ),
    Column("refund", "money", "cash refund, refund amount, refund balance, employee contributions"),
    Column("refund_interest", "rate", "refund interest rate, refund rate", -0.2, 0.2),
    Column("death_benefit", "money", "death benefit amount, lump sum death benefit"),
    _date("death_benefit_end", "death benefit end date"),
    _code("status", "pay status, payment status, status code", STATUSES[:ACTIVE]),
    _code("certain_only", "", YES_OR_NO),
    _code("either_death", "", YES_OR_NO),
    Column("popup_benefit", "money", "popup amount"),
    Column("instalment_refund", "money", "installment refund"),
    _code("cola_type", "", COLA_TYPES),
    _date("step_date", "step down date"),
    Column("step_benefit", "money", "step down benefit", empty=-1),
    Column("lump_sum", "money", "lump sum amount"),
    _date("lump_sum_date", ""),
    Column("age_rating", "number", "", -30, 50),
    Column("mortality_multiplier", "rate", "", 0.05, 20, empty=1),
    Column("widow_fraction", "rate", "widow pct", high=1),
    Column("cola_month", "number", low=1, high=12, codes=tuple(range(1, 13)), dtype=np.int8),
    Column("deferred_cola", "rate", low=-0.2, high=0.2),
    Column("inflation_share", "rate", high=2, empty=-1),
    Column("cola_floor", "rate", low=-0.2, high=0.2),
    Column("cola_cap", "rate", low=-0.2, high=0.2, empty=NO_CAP),
    _code("payment_timing", "", TIMINGS),
    Column("preretirement_fraction", "rate", high=1),
    Column("extra_deaths", "number", high=1000),
    Column("contract", "text", "contract no, contract num, contract number, contract id, group contract"),
    Column("basis", "code", "valuation basis, reserve basis", empty=-1, dtype=np.int32),
    Column("form", "text", "form code, annuity form, benefit form, form of payment, payment form, form of annuity"),
    _date("purchase_date", "date of purchase, purchase dt"),
)
COLUMNS = {column.name: column for column in _COLUMNS}
"""In the order in which they are checked, which decides the fault that a record with several is rejected for."""
NOT_VALUED = ("certificate", "contract", "monthly_benefit", "form", "purchase_date")
"""The columns that the kernel never sees: they name a record, or become other columns when it is checked."""
JOB_COLUMNS = {
    "interest": Column("interest", "rate", low=-0.25, high=1, empty=NO_RATE),
    "weight": Column("weight", "number", high=1e9, empty=1),
    "ceded": Column("ceded", "rate", high=1),
}
"""These are never found by their names. A job says which of the file's columns each is, or looks it up."""
EVERY_COLUMN = COLUMNS | JOB_COLUMNS
MEMBER_COLUMNS = {"salary": Column("salary", "money"), "service": Column("service", "number", high=80)}
"""These are read only for the members of a plan."""
WITH_MEMBERS = {"status": replace(COLUMNS["status"], codes=STATUSES)}
"""In a job with plans, a status may also be active."""

if _unvalued := EVERY_COLUMN.keys() - {*NOT_VALUED} ^ {*Records._fields}:
    raise ImportError(f"COLUMNS and the kernel's Records disagree about {', '.join(sorted(_unvalued))}.")


def as_records(columns: Mapping[str, Any]) -> Records:
    """Some columns as the kernel takes them."""
    return Records._make(
        np.ascontiguousarray(columns.get(name, ()), EVERY_COLUMN[name].dtype) for name in Records._fields
    )
