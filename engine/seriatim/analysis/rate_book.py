"""A rate book: the factor at each age for one form, found by valuing model records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import polars as pl

from seriatim.batch.in_memory import value_frame
from seriatim.batch.job import Job
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.inforce.columns import COLUMNS
from seriatim.kernel.records import TIMINGS
from seriatim.remarks import log_warnings

_NUMBERS = ("deferred_cola", "inflation_share", "cola_floor", "cola_cap", "preretirement_fraction", "extra_deaths")
_NEEDS = {
    "deferred_cola": "deferred_to",
    "preretirement_fraction": "deferred_to",
    "cola_floor": "inflation_share",
    "cola_cap": "inflation_share",
}


@dataclass(frozen=True)
class Form:
    """What every model record shares. The joint annuitant is of the other sex."""

    deferred_to: int | None = None
    frequency: int = 12
    certain_years: float = 0
    cola: float = 0
    survivor_fraction: float = 0
    joint_age_difference: int = 0
    optional: Mapping[str, float | str] = field(default_factory=dict)  # columns that the records have only if given


def _optional(given: Section) -> dict[str, float | str]:
    def within_range(name: str) -> float | None:
        return given.number(name, COLUMNS[name].low, COLUMNS[name].high)

    columns: dict[str, float | str | None] = {name: within_range(name) for name in _NUMBERS}
    columns["cola_month"] = given.whole("cola_month", 1, 12)
    columns["payment_timing"] = given.choice("payment_timing", TIMINGS, "") or None
    columns["status"] = given.choice("status", ("beneficiary", "disabled"), "") or None
    # On a record, a term with nothing to act on is no fault. Here it would mislabel the whole book.
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise given.refuse(name, f"would change nothing without {needed}. Give both, or neither.")
    return {name: value for name, value in columns.items() if value is not None}


def read_form(given: Section) -> Form:
    """From the keywords of `factors`."""
    return Form(
        deferred_to=given.whole("deferred_to", 0, 120),
        frequency=given.whole("frequency", 1, 12) or 12,
        certain_years=given.number("certain_years", 0, COLUMNS["certain_years"].high) or 0,
        cola=given.rate("cola") or 0,
        survivor_fraction=given.number("survivor_fraction", 0, 1) or 0,
        joint_age_difference=given.whole("joint_age_difference", -99, 99) or 0,
        optional=_optional(given),
    )


def rate_book(job: Job, ages: Sequence[int], form: Form) -> pl.DataFrame:
    """`age`, `male` and `female`, for lives whose birthday is T. An age outside the table is left empty."""
    job.bases[0].refuse_rates_by_record("a table of factors")
    today = job.opening_date
    if (today.month, today.day) == (2, 29):
        raise InputError(f"Few birthdays fall on {today}. Use the date {job.valuation_date + timedelta(days=1)}.")

    if form.optional.get("status") == "disabled" and not job.bases[0].serves_disabled_lives:
        raise InputError(
            "The basis has no table for disabled lives. Give it a disabled_table, or leave out the status."
        )

    def years_ago(years: int) -> date:
        return today.replace(year=today.year - years)

    records = [
        {
            "certificate": f"{sex}{age}",
            "sex": sex,
            "birth_date": years_ago(age),
            "benefit": 1.0,
            "start_date": years_ago(min(age - (form.deferred_to or 0), 0)),
            "frequency": form.frequency,
            "certain_years": form.certain_years,
            "cola": form.cola,
            "survivor_fraction": form.survivor_fraction,
            "joint_sex": other,
            "joint_birth_date": years_ago(age + form.joint_age_difference),
            **form.optional,
        }
        for sex, other in ("MF", "FM")
        for age in ages
    ]
    valued, rejects, _ = value_frame(replace(job.for_clean_records(), cells=()), pl.DataFrame(records))
    if valued.is_empty():
        raise InputError(f"No age can be valued: {rejects['column'][0]} {rejects['reason'][0]}.")
    log_warnings(replace(job, plans=()).remarks())  # those on the model records would mean nothing to the user
    factors = dict(valued.select("certificate", "factor").iter_rows())
    columns = {name: [factors.get(f"{sex}{age}") for age in ages] for name, sex in (("male", "M"), ("female", "F"))}
    return pl.DataFrame({"age": list(ages), **columns})
