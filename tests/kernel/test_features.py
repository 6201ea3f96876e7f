"""The kernel's rules: a slip in adding a feature fails at import, and fast paths agree with the general walk."""

import random
from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seriatim
from helpers import blocks
from helpers.reference import CONVENTIONS, INTEREST, PENSION, RELATIVE, YEAR_END, seed_of
from seriatim.kernel.benefits import age_rating, step
from seriatim.kernel.features import FEATURES, check_features
from seriatim.kernel.records import Records

COLUMNS = Records._fields


def with_one(old, **changes):
    return [replace(old, **changes) if feature is old else feature for feature in FEATURES]


@pytest.mark.parametrize(
    ("features", "columns", "message"),
    [
        (FEATURES, (*COLUMNS, "bonus"), "bonus must be valued by exactly one feature"),
        ([each for each in FEATURES if each is not step.FEATURE], COLUMNS, "step.py is not in FEATURES"),
        (with_one(age_rating.FEATURE, columns=("age_rating", "bonus")), COLUMNS, "bonus, which is not in Records"),
        (with_one(age_rating.FEATURE, columns=("age_rating", "bonus")), (*COLUMNS, "bonus"), "never reads it"),
        (with_one(age_rating.FEATURE, columns=("age_rating", "cola")), COLUMNS, "cola must be valued by exactly one"),
        (with_one(step.FEATURE, rolled_columns=()), COLUMNS, "needs both `roll` and `rolled_columns`"),
    ],
)
def test_a_slip_fails_at_import(features, columns, message):
    with pytest.raises(ImportError, match=message):
        check_features(features, columns)


@pytest.mark.parametrize("interest", ["flat", "segments"])
@pytest.mark.parametrize(("age_rule", "fractional"), CONVENTIONS)
def test_closed_forms_agree_with_the_one_function_for_amounts(age_rule, fractional, interest, request):
    """A step to the same benefit changes no payment, but sends a record down the general walk."""
    records = blocks.awkward(60, seed_of(request), YEAR_END, oldest=114).filter(pl.col("benefit") > 0)
    stepped = records.with_columns(step_date=pl.date(2030, 1, 1), step_benefit="benefit")
    basis = PENSION | {"interest": INTEREST[interest], "age_rule": age_rule, "fractional": fractional}
    fast, general = (seriatim.value(each, basis, YEAR_END) for each in (records, stepped))
    assert fast["factor"].to_list() == pytest.approx(general["factor"].to_list(), rel=RELATIVE)
    assert fast["death_reserve"].to_list() == pytest.approx(general["death_reserve"].to_list(), abs=0.011)


@pytest.mark.parametrize("method", ["stored", "sorted"])
@pytest.mark.parametrize("age_rule", ["nearest", "last"])
def test_plain_lives_take_the_factor_and_fault_that_each_would_have_had(age_rule, method, desk):
    """Many lives at a few ages, with starts on either side of T, of birth, and of the end of the table."""
    rng, tomorrow = random.Random(5), date(2027, 1, 1)
    rows = []
    for _ in range(3000):
        birth = tomorrow - timedelta(rng.choice([0, 65, 65, 65, 121]) * 365 + rng.randint(-400, 400))
        start = rng.choice([None, birth, tomorrow, tomorrow, tomorrow + timedelta(9000)])
        rows.append(
            {
                "basis": rng.choice(["flat", "segments"]),
                "sex": rng.choice("MF"),
                "birth_date": birth,
                "benefit": rng.choice([1e4, 2e4, 1e11]),
                "start_date": start and start + timedelta(rng.choice([-1, 0, 1, rng.randint(-400, 400)])),
                "retirement_age": rng.choice([None, 66]),
                "status": rng.choice([None, None, "deferred", "in_pay", "beneficiary"]),
                "frequency": rng.choice([None, 1]),
            }
        )
    bases = {
        "flat": PENSION | {"interest": -0.05, "improvement_multiplier": 3, "multiplier": 0.2},
        "segments": PENSION | {"interest": INTEREST["segments"], "fractional": "woolhouse"},
    }
    records = desk.write("records.parquet", blocks.frame(rows).sort("birth_date"))
    job = {"valuation_date": YEAR_END, "records": records, "bases": bases, "age_rule": age_rule, "max_rejects": 3000}
    job |= {"cells": ["status"], "report": False}
    shared, alone = (seriatim.run(job, method=each, out=desk.folder / each) for each in (method, "direct"))
    assert shared.manifest["factors_walked"] < alone.manifest["factors_walked"] / 2
    assert shared.manifest["default_starts"] == alone.manifest["default_starts"] > 100
    assert shared.rejects.equals(alone.rejects)
    assert shared.rejects["reason"].str.contains("too large").sum() > 20
    assert_frame_equal(shared.reserves.collect(), alone.reserves.collect(), rel_tol=RELATIVE, abs_tol=0.011)
