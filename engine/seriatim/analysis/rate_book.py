"""A rate book: the factor at each age for one form, found by valuing model records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from seriatim.batch.in_memory import value_frame
from seriatim.batch.job import Job
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Layout
from seriatim.remarks import log_warnings


@dataclass(frozen=True)
class Form:
    """What every model record shares. The joint annuitant is of the other sex."""

    deferred_to: int | None = None
    frequency: int = 12
    certain_years: float = 0
    cola: float = 0
    survivor_fraction: float = 0
    joint_age_difference: int = 0


def read_form(given: Section) -> Form:
    """From the keywords of `factors`."""
    return Form(
        deferred_to=given.whole("deferred_to", 0, 120),
        frequency=given.whole("frequency", 1, 12) or 12,
        certain_years=given.number("certain_years", 0, COLUMNS["certain_years"].high) or 0,
        cola=given.rate("cola") or 0,
        survivor_fraction=given.number("survivor_fraction", 0, 1) or 0,
        joint_age_difference=given.whole("joint_age_difference", -99, 99) or 0,
    )


def rate_book(job: Job, ages: Sequence[int], form: Form) -> pl.DataFrame:
    """`age`, `male` and `female`, for lives whose birthday is T. An age outside the table is left empty."""
    today = job.opening_date
    if (today.month, today.day) == (2, 29):
        raise InputError(f"Few birthdays fall on {today}. Use the date {job.valuation_date + timedelta(days=1)}.")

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
        }
        for sex, other in ("MF", "FM")
        for age in ages
    ]
    valued, rejects, _ = value_frame(
        replace(job, cells=(), layout=Layout(), records_as_of=None, cashflows=None, scenarios=()), pl.DataFrame(records)
    )
    if valued.is_empty():
        raise InputError(f"No age can be valued: {rejects['column'][0]} {rejects['reason'][0]}.")
    log_warnings(job.remarks())  # those on the model records would mean nothing to the user
    factors = dict(valued.select("certificate", "factor").iter_rows())
    columns = {name: [factors.get(f"{sex}{age}") for age in ages] for name, sex in (("male", "M"), ("female", "F"))}
    return pl.DataFrame({"age": list(ages), **columns})
