"""`salary_is = "last_year"`, against the same members with their pay raised by hand."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seriatim

MEMBERS = pl.DataFrame({"certificate": ["a", "b", "c"], "age": [52, 30, 41], "service": [20.0, 0.5, 1.0]}).with_columns(
    sex=pl.lit("F"), status=pl.lit("active"), salary=50_000
)
PLAN = {
    "last_age": 65,
    "average_years": 3,
    "salary_increase": "0.06 - 0.001 * service",
    "benefits": [{"exit": "retirement", "benefit": "0.02 * credited_service * average_salary"}],
}


def valued(members, **keys):
    return seriatim.value(members, {"table": "GAR-1994", "interest": 0.05}, "2026-12-31", plans={"staff": PLAN | keys})


@pytest.mark.parametrize("method", ["entry_age", "unit_credit", "projected_unit_credit"])
def test_last_years_pay_takes_last_years_increase(method):
    raised = MEMBERS.with_columns(salary=pl.Series([52_050, 50_000, 53_000]))
    found = valued(MEMBERS, cost_method=method, salary_is="last_year")
    assert found["payroll"].to_list() == [52_050, 50_000, 53_000]
    assert_frame_equal(found, valued(raised, cost_method=method), rel_tol=0, abs_tol=0.011)


def test_last_years_increase_cannot_rest_on_pay():
    benefits = [{"exit": "retirement", "lump_sum": "salary"}]
    with pytest.raises(seriatim.InputError, match="salary_increase rests on salary"):
        valued(MEMBERS, salary_is="last_year", salary_increase="1000 / salary", benefits=benefits)
