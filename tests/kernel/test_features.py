"""The kernel's rules: a slip in adding a feature fails at import, and fast paths agree with the general walk."""

from dataclasses import replace

import polars as pl
import pytest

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
