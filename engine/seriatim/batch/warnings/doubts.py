"""The warnings that one record can earn alone. Every run looks for them, so each is a few quick comparisons."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.examples import Group, group_of
from seriatim.inforce.ages import BIRTHS, real_days
from seriatim.inforce.columns import COLUMNS
from seriatim.kernel.calendar import NEVER
from seriatim.kernel.records import BENEFICIARY, DEFERRED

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
        self.today = int(np.datetime64(valuation.plan.job.opening_date, "D").astype(np.int64))

    def __getattr__(self, name: str) -> Any:
        array = self._arrays[name]
        return array if array.size else array.dtype.type(COLUMNS[name].empty)


def _over(years: float) -> int:
    """The most whole days that are not over so many years. Whole numbers compare faster than fractions."""
    return math.floor(years * _DAYS_A_YEAR)


def _under(years: float) -> int:
    """The fewest whole days that are not under so many years."""
    return math.ceil(years * _DAYS_A_YEAR)


def _ages(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    today, birth, start = records.today, records.birth_date, records.start_date
    on_a_life, annuitant = birth != NEVER, records.status != BENEFICIARY
    dated, undated, days_to_start = start != NEVER, start == NEVER, start - birth
    yield Doubt("age", "birth_date", "gives an age over 110"), [birth < today - _over(110)]
    yield Doubt("age", "birth_date", "gives an age under 18"), [birth > today - _under(18), on_a_life, annuitant]
    yield Doubt("start_age", "start_date", "is before age 40"), [days_to_start < _under(40), on_a_life, annuitant]
    yield (
        Doubt("start_age", "start_date", "is still to come, and after age 80"),
        [days_to_start > _over(80), dated, start > today],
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
        usual = np.where(stated < 0, valuation.plan.job.retirement_age, stated)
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
    no_widow = records.widow_fraction == 0
    yield (
        Doubt("spouse_without_share", "joint_birth_date", "or joint_sex shows a spouse, with no survivor share"),
        [on_file | (records.joint_sex >= 0), ~joint, ~beneficiary, no_widow],
    )
    yield (
        Doubt("joint_age", "joint_birth_date", "gives an age over 110"),
        [joint_birth < records.today - _over(110), joint],
    )
    if on_file.any():
        yield (
            Doubt("joint_age", "joint_birth_date", "is over 40 years from birth_date"),
            [abs(joint_birth - records.birth_date) > _over(40), joint, on_file],
        )
    yield Doubt("small_share", "survivor_fraction", "is under 10%"), [share < 0.1, joint]
    yield (
        Doubt("beneficiary_share", "survivor_fraction", "is given for a beneficiary, who is already the survivor"),
        [joint, beneficiary],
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
    bases = valuation.plan.job.bases

    def served_by(chosen: list[bool]) -> Any:
        return np.array(chosen)[valuation.checked.records.basis] if any(chosen) and not all(chosen) else np.all(chosen)

    assuming = served_by([basis.assumed_spouse is not None for basis in bases])
    assumed = "so assumed_spouse supplies the joint annuitant"
    yield (
        Doubt(
            "assumed_spouse", "joint_birth_date", f"is empty for a joint annuity in pay, {assumed}; give the real one"
        ),
        [assuming, joint, ~on_file, ~beneficiary, valuation.values.status != DEFERRED],
    )
    yield (
        Doubt("assumed_spouse", "survivor_fraction", f"is given for a beneficiary, {assumed}; leave it empty"),
        [assuming, joint, ~on_file, beneficiary],
    )
    disabled = served_by([basis.spouses_are_disabled for basis in bases])
    advice = (
        "on a table for disabled lives, which understates the reserve; give the basis a joint_table for healthy ones"
    )
    yield Doubt("disabled_spouse", "survivor_fraction", f"goes to a spouse {advice}"), [disabled, joint]
    yield Doubt("disabled_spouse", "widow_fraction", f"goes to a spouse {advice}"), [disabled, ~joint, ~no_widow]
    yield Doubt("disabled_spouse", "status", f"is beneficiary, {advice}"), [disabled, beneficiary, on_a_life]


def _amounts(valuation: Valuation, records: _Columns) -> Iterator[_Test]:
    today, benefit, refund, cola = records.today, records.benefit, records.refund, records.cola
    no_refund, no_death_benefit = refund == 0, records.death_benefit == 0
    yield Doubt("ended", "end_date", "has passed, so no payment is left"), [records.end_date <= today]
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
    yield Doubt("cola", "cola", "is negative, or over 8%"), [(cola < 0) | (cola > 0.08)]
    yield Doubt("cola", "cola", "is under 0.1%"), [cola > 0, cola < 0.001]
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
    for tests in _ages, _second_lives, _amounts:
        for doubt, conditions in tests(valuation, records):
            if not all(condition.any() for condition in conditions):
                continue
            arrays = [condition for condition in conditions if condition.ndim]
            chosen = reduce(np.logical_and, arrays) if arrays else np.ones(len(valuation.values.fault), bool)
            if valuation.sound is not None:
                chosen = chosen & valuation.sound
            if chosen.any():
                found[doubt] = group_of(valuation, chosen, doubt.column)
    return found
