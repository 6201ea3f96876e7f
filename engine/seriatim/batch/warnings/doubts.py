"""The warnings that one record can earn alone. Every run looks for them, so each is a few quick comparisons."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.examples import Group, group_of
from seriatim.inforce.ages import BIRTHS, real_days
from seriatim.inforce.columns import EVERY_COLUMN
from seriatim.kernel.calendar import NEVER
from seriatim.kernel.records import (
    BENEFICIARY,
    DECEASED,
    DECEASED_BEFORE_START,
    DEFERRED,
    DISABLED,
    IN_PAY,
    NO_CAP,
    TIMINGS,
)

_DAYS_A_YEAR = 365.25


class Doubt(NamedTuple):
    """`reason` follows the column's name in a sentence."""

    code: str
    column: str
    reason: str


_Test = tuple[Doubt, list[Any]]
"""A doubt, and the conditions that a record must all meet. Each is an array, or one truth for every record."""


class _Columns:
    """The kernel's columns, by name. One that the file lacks is its empty value, which costs nothing to compare."""

    def __init__(self, valuation: Valuation) -> None:
        self._arrays = valuation.checked.records._asdict()
        for age, birth in BIRTHS.items():
            if age in valuation.checked.portions.first.computed.columns:
                self._arrays[birth] = real_days(self._arrays[birth])
        self.today = int(np.datetime64(valuation.setup.job.opening_date, "D").astype(np.int64))

    def __getattr__(self, name: str) -> Any:
        array = self._arrays[name]
        return array if array.size else array.dtype.type(EVERY_COLUMN[name].empty)


def _over(years: float) -> int:
    """The most whole days that are not over so many years. Whole numbers compare faster than fractions."""
    return math.floor(years * _DAYS_A_YEAR)


def _under(years: float) -> int:
    """The fewest whole days that are not under so many years."""
    return math.ceil(years * _DAYS_A_YEAR)


def _served_by(valuation: Valuation, chosen: Sequence[bool]) -> Any:
    """Whether each record's basis is one of those chosen."""
    return np.array(chosen)[valuation.checked.records.basis] if any(chosen) and not all(chosen) else np.all(chosen)


def _ages(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    today, birth, start = records.today, records.birth_date, records.start_date
    on_a_life, annuitant = birth != NEVER, records.status < BENEFICIARY  # healthy, and alive
    dated, undated, days_to_start = start != NEVER, start == NEVER, start - birth
    yield Doubt("age", "birth_date", "gives an age over 110"), [birth < today - _over(110), records.status < DECEASED]
    yield Doubt("age", "birth_date", "gives an age under 18"), [birth > today - _under(18), on_a_life, annuitant]
    yield Doubt("start_age", "start_date", "is before age 40"), [days_to_start < _under(40), on_a_life, annuitant]
    yield (
        Doubt("start_age", "start_date", "is still to come, and after age 80"),
        [days_to_start > _over(80), dated, start > today, annuitant],
    )
    if not undated.any():
        return
    stated = records.retirement_age
    yield (
        Doubt("start_age", "retirement_age", "is under 40 or over 80"),
        [undated, stated >= 0, (stated < 40) | (stated > 80)],
    )
    deferred, guaranteed = records.status == DEFERRED, records.certain_years > 0
    if deferred.any() or guaranteed.any():
        usual = np.where(stated < 0, valuation.setup.job.retirement_age, stated)
        late = today - birth > (usual + 1) * _DAYS_A_YEAR
        yield (
            Doubt("default_start", "status", "is deferred past retirement age, so payments start at once"),
            [undated, late, deferred],
        )
        yield (
            Doubt("default_start", "certain_years", "has no start_date, so it is counted from retirement age"),
            [undated, late, guaranteed, records.status < 0],
        )


def _second_lives(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    joint_birth, share = records.joint_birth_date, records.survivor_fraction
    beneficiary, joint, on_file = records.status == BENEFICIARY, share > 0, joint_birth != NEVER
    no_widow, early = records.widow_fraction == 0, records.preretirement_fraction > 0
    any_share = joint | early if early.any() else joint
    yield (
        Doubt("spouse_without_share", "joint_birth_date", "or joint_sex shows a spouse, with no survivor share"),
        [on_file | (records.joint_sex >= 0), ~any_share, ~beneficiary, no_widow],
    )
    yield (
        Doubt("joint_age", "joint_birth_date", "gives an age over 110"),
        [joint_birth < records.today - _over(110), any_share],
    )
    if on_file.any():
        yield (
            Doubt("joint_age", "joint_birth_date", "is over 40 years from birth_date"),
            [abs(joint_birth - records.birth_date) > _over(40), any_share, on_file],
        )
    yield Doubt("small_share", "survivor_fraction", "is under 10%"), [share < 0.1, joint]
    yield (
        Doubt("beneficiary_share", "survivor_fraction", "is given for a beneficiary, who is already the survivor"),
        [joint, beneficiary],
    )
    if early.any():
        column = "preretirement_fraction"
        yield Doubt("small_share", column, "is under 10%"), [records.preretirement_fraction < 0.1, early]
        yield (
            Doubt("beneficiary_share", column, "is given for a beneficiary, who is already the survivor"),
            [early, beneficiary],
        )
        yield (
            Doubt(
                "two_survivor_benefits",
                column,
                "and widow_fraction both pay on a death before the start; check that both are owed",
            ),
            [early, ~no_widow],
        )
    advice = "who is valued for life; if only the guaranteed payments are owed"
    on_a_life = records.certain_only < 1
    yield (
        Doubt(
            "beneficiary_guarantee", "certain_years", f"is given for a beneficiary, {advice}, set certain_only to yes"
        ),
        [beneficiary, records.certain_years > 0, on_a_life],
    )
    yield (
        Doubt(
            "beneficiary_guarantee",
            "instalment_refund",
            f"is given for a beneficiary, {advice}, remove it, set certain_only to yes and give their end_date",
        ),
        [beneficiary, records.instalment_refund > 0],
    )


def _starts_later(records: _Columns) -> Any:
    return (records.start_date != NEVER) & (records.start_date >= records.today)


def _died_before_start(records: _Columns) -> Any:
    return (records.status == DECEASED_BEFORE_START) | ((records.status == DECEASED) & _starts_later(records))


def _assumed_spouses(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    assuming = _served_by(valuation, [basis.assumed_spouse is not None for basis in valuation.setup.job.bases])
    if not assuming.any():
        return
    status, joint, absent = valuation.values.status, records.survivor_fraction > 0, records.joint_birth_date == NEVER
    assumed = "so assumed_spouse supplies the joint annuitant"
    in_pay = status == IN_PAY
    if (disabled := status == DISABLED).any():
        in_pay |= disabled & ~_starts_later(records)
    yield (
        Doubt(
            "assumed_spouse", "joint_birth_date", f"is empty for a joint annuity in pay, {assumed}; give the real one"
        ),
        [assuming, joint, absent, in_pay],
    )
    yield (
        Doubt("assumed_spouse", "survivor_fraction", f"is given for a beneficiary, {assumed}; leave it empty"),
        [assuming, joint, absent, status == BENEFICIARY],
    )
    if (deceased := status >= DECEASED).any():
        owed = np.where(_died_before_start(records), records.preretirement_fraction > 0, joint)
        yield (
            Doubt(
                "assumed_spouse", "joint_birth_date", f"is empty for a deceased annuitant, {assumed}; give the real one"
            ),
            [assuming, owed, absent, deceased],
        )


def _disabled_lives(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    job, status, on_a_life = valuation.setup.job, records.status, records.certain_only < 1
    if (disabled := status == DISABLED).any():
        served = [basis.serves_disabled_lives for basis in job.bases]
        healthy = "has no disabled_table, so the life is valued as a healthy one"
        yield (
            Doubt("no_disabled_table", "status", f"is disabled, but the basis {healthy}"),
            [disabled, on_a_life, ~_served_by(valuation, served)],
        )
        for scenario in job.scenarios:
            lost = [was and not basis.serves_disabled_lives for was, basis in zip(served, scenario.bases, strict=True)]
            yield (
                Doubt("no_disabled_table", "status", f"is disabled, but scenario {scenario.name} {healthy} there"),
                [disabled, on_a_life, _served_by(valuation, lost)],
            )
    married = _served_by(valuation, [basis.spouses_are_disabled for basis in job.bases])
    widowed = _served_by(valuation, [basis.survivors_are_disabled for basis in job.bases])
    if not (married.any() or widowed.any()):
        return
    has_own = any(basis.survivor_table and basis.survivors_are_disabled for basis in job.bases)
    key = "joint_table and survivor_table" if has_own else "joint_table"
    advice = f"on a table for disabled lives, which understates the reserve; give the basis a {key} for healthy ones"
    at_fault = widowed | (married & (status < DECEASED))
    for column in "survivor_fraction", "widow_fraction", "preretirement_fraction":
        has_share = getattr(records, column) > 0
        yield Doubt("disabled_spouse", column, f"goes to a spouse {advice}"), [at_fault, has_share]
        at_fault = at_fault & ~has_share  # one warning for each record
    yield Doubt("disabled_spouse", "status", f"is beneficiary, {advice}"), [widowed, status == BENEFICIARY, on_a_life]


def _deceased(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    if not (deceased := records.status >= DECEASED).any():
        return
    paid = "is taken as paid already, since the annuitant has died; if it is owed, give it a certain_only lump_sum"
    for column in "death_benefit", "refund":
        yield Doubt("taken_as_paid", column, paid), [deceased, getattr(records, column) > 0]
    advice = "if the survivor is owed a pension, give a preretirement_fraction"
    yield (
        Doubt("died_before_start", "survivor_fraction", f"pays nothing after a death before the start; {advice}"),
        [_died_before_start(records), records.survivor_fraction > 0, records.preretirement_fraction == 0],
    )


def _increases(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    for column in "cola", "deferred_cola":
        rate = getattr(records, column)
        yield Doubt("cola", column, "is negative, or over 8%"), [(rate < 0) | (rate > 0.08)]
        yield Doubt("cola", column, "is under 0.1%"), [rate > 0, rate < 0.001]
    share, floor, cap = records.inflation_share, records.cola_floor, records.cola_cap
    yield Doubt("indexed", "inflation_share", "is over 1, so increases outrun inflation"), [share > 1]
    yield (
        Doubt("indexed", "inflation_share", "is under 10%; give the share of inflation, not the rate of increase"),
        [share > 0, share < 0.1],
    )
    yield (
        Doubt("indexed", "cola_cap", "is 0 or less, so the benefit never rises; leave it empty for no cap"),
        [share > 0, cap <= 0],
    )
    yield Doubt("indexed", "cola_floor", "is over 8%"), [share >= 0, floor > 0.08]
    idle = "does nothing, since inflation_share is empty"
    yield Doubt("indexed", "cola_floor", idle), [floor > 0, floor > records.cola, share < 0]
    # A cap of 0 is how many files write none, and a fixed increase may have been held to its cap already.
    if (capped := (cap > 0) & (cap != NO_CAP)).any():
        yield Doubt("indexed", "cola_cap", idle), [capped, (records.cola == 0) | (records.cola > cap), share < 0]


def _amounts(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    today, benefit, refund = records.today, records.benefit, records.refund
    no_refund, no_death_benefit = refund == 0, records.death_benefit == 0
    # In arrears, a payment is still made on the end_date itself.
    in_arrears = (records.payment_timing == TIMINGS.index("arrears")).astype(np.int32)
    yield Doubt("ended", "end_date", "has passed, so no payment is left"), [records.end_date <= today - in_arrears]
    yield (
        Doubt("ended", "death_benefit_end", "has passed, so the death benefit is worth nothing"),
        [records.death_benefit_end <= today, ~no_death_benefit],
    )
    yield (
        Doubt("no_benefit", "benefit", "is 0, with no refund or death benefit"),
        [benefit == 0, no_refund, no_death_benefit, records.lump_sum == 0],
    )
    if not no_refund.all():
        yield Doubt("refund", "refund", "is over 40 years of benefit"), [refund > 40 * benefit, benefit > 0]
    yield Doubt("refund", "refund_interest", "is given with no refund"), [records.refund_interest != 0, no_refund]
    yield (
        Doubt("extra_deaths", "extra_deaths", "is under 0.1; give deaths per thousand, not a probability"),
        [records.extra_deaths > 0, records.extra_deaths < 0.1],
    )
    yield Doubt("long_guarantee", "certain_years", "is over 30"), [records.certain_years > 30]
    if (purchases := valuation.checked.parsed.get("purchase_date")) is not None:
        bought = purchases.to_physical().cast(pl.Int32).fill_null(NEVER).to_numpy()
        before_birth = (bought < records.birth_date) & (records.birth_date != NEVER)
        yield (
            Doubt("purchase_date", "purchase_date", "is after the valuation date or before birth"),
            [(bought > today) | before_birth, bought != NEVER],
        )


def find_doubts(valuation: Valuation) -> dict[Doubt, Group]:
    """The valued records that earn each warning."""
    records, found = _Columns(valuation), {}
    for tests in _ages, _second_lives, _assumed_spouses, _disabled_lives, _deceased, _increases, _amounts:
        for doubt, conditions in tests(valuation, records):
            if not all(condition.any() for condition in conditions):
                continue
            arrays = [condition for condition in conditions if condition.ndim]
            chosen = reduce(np.logical_and, arrays) if arrays else np.ones(len(valuation.values.fault), bool)
            if valuation.sound is not None:
                chosen = chosen & valuation.sound
            if valuation.census and doubt.code != "age":  # a member's terms come from the plan
                chosen = chosen & ~valuation.census.is_member
            if chosen.any():
                found[doubt] = group_of(valuation, chosen, doubt.column)
    return found
