"""What must hold between valuations, whatever the reference says."""

from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.plans import COST_METHODS
from helpers.year_end import job_of

INTEREST, RISE, CREDITED = 0.06, 0.04, 0.03
PLAN = {
    "last_age": 65,
    "salary_increase": RISE,
    "average_years": 3,
    "values": {"accrued": "0.02 * credited_service * average_salary"},
    "accounts": {"paid_in": {"opening": "paid_in", "interest": CREDITED, "credit": "0.07 * salary"}},
    "exits": {"retirement": "IF(age >= 60, 0.2, 0)", "withdrawal": "0.1 / (1 + FLOOR(service))"},
    "benefits": [
        {"exit": "retirement", "benefit": "accrued", "frequency": 1},
        {"exit": "withdrawal", "when": "service >= 2", "benefit": "accrued", "retirement_age": 65, "frequency": 1},
        {"exit": "withdrawal", "when": "service < 2", "lump_sum": "paid_in"},
        {"exit": "death", "lump_sum": "paid_in"},
    ],
}


def basis(desk):
    """Its rate at each age is plain, and the same in every year."""
    table = desk.write("table.csv", "age,rate\n" + "".join(f"{age},{q(age)}\n" for age in range(111)))
    return {"table": str(table), "interest": INTEREST}


def q(age):
    return round((age / 110) ** 7, 6)


def career(entry_age, salary=5e7):
    """One member in each year from entry to the last age, as the assumptions expect."""
    rows, paid_in = [], 0.0
    for service in range(66 - entry_age):
        rows.append({"age": entry_age + service, "service": service, "salary": salary, "paid_in": paid_in})
        salary, paid_in = salary * (1 + RISE), paid_in * (1 + CREDITED) + 0.07 * salary
    return pl.DataFrame(rows).with_columns(certificate="age", sex=pl.lit("F"), status=pl.lit("active"))


def valued(desk, records, cost_method, day="2026-12-31", plan=PLAN):
    return seriatim.value(records, basis(desk), day, plans={"staff": plan | {"cost_method": cost_method}})


@pytest.mark.parametrize("cost_method", COST_METHODS)
@pytest.mark.parametrize("entry_age", [25, 58])
def test_reserve_and_normal_cost_roll_forward(desk, cost_method, entry_age):
    """Those who leave become ordinary records, or are paid. Those who stay are next year's members."""
    years = career(entry_age)
    this_year, next_year = (valued(desk, years, cost_method, f"{year}-12-31") for year in (2026, 2027))
    average = pl.col("salary").shift(1).rolling_mean(3, min_samples=1).fill_null(0)
    pensions = years.with_columns(benefit=0.02 * pl.col("service") * average, frequency=1).drop("status")
    retired, deferred = (
        seriatim.value(pensions.with_columns(status=pl.lit(status)), basis(desk), "2026-12-31")["reserve"]
        for status in ("in_pay", "deferred")
    )
    for k, member in enumerate(years.head(-1).to_dicts()):
        retiring, leaving, dying = 0.2 * (member["age"] >= 60), 0.1 / (1 + k), q(member["age"])
        to_leavers = retiring * retired[k] + leaving * (deferred[k] if k >= 2 else member["paid_in"])
        to_stayers = dying * years["paid_in"][k + 1] + (1 - dying) * next_year["reserve"][k + 1]
        fund = (this_year["reserve"][k] + this_year["normal_cost"][k] - to_leavers) * (1 + INTEREST)
        assert fund == pytest.approx((1 - retiring - leaving) * to_stayers, abs=0.02)
    assert next_year["reserve"][-1] == retired[-1] > 0


def test_every_method_starts_from_nothing_and_ends_at_the_same_value(desk):
    years = career(30)
    by_method = {method: valued(desk, years, method) for method in COST_METHODS}
    whole = by_method.pop("present_value")
    for reserves in by_method.values():
        assert reserves["present_value"].equals(whole["reserve"])
        assert (reserves["reserve"][0], reserves["normal_cost"][-1]) == (0, 0)
        assert reserves["reserve"][-1] == whole["reserve"][-1]
    order = [by_method[method]["reserve"][15] for method in ("unit_credit", "projected_unit_credit", "entry_age")]
    assert 0 < order[0] < order[1] < order[2] < whole["reserve"][15]


def test_the_rate_by_entry_age_is_level(desk):
    reserves = valued(desk, career(30), "entry_age").head(-1)
    rates = reserves["normal_cost"] / reserves["payroll"]
    assert rates.to_list() == pytest.approx([reserves["present_value"][0] / reserves["future_pay"][0]] * 35, rel=1e-8)


@pytest.mark.parametrize("report", [False, True])
def test_a_reserve_by_entry_age_may_be_negative(desk, report):
    """Cover for the young is paid for over the whole career."""
    cover = {"exit": "withdrawal", "when": "service < 2", "lump_sum": "salary"}
    plan = {"cost_method": "entry_age", "last_age": 65, "salary_increase": RISE, "exits": PLAN["exits"]}
    keys = {"plans": {"staff": plan | {"benefits": [cover]}}, "cashflows": True, "report": report}
    keys |= {
        "scenarios": {
            "up": {"interest_shift": 0.01, "by_cells": True},
            "worst": {"mortality_multiplier": 2, "only_rises": True},
        }
    }
    results = seriatim.run(job_of(desk, career(55), {"main": basis(desk)}, date(2026, 12, 31), **keys))
    reserves = results.reserves.collect()
    rate = reserves["present_value"][0] / reserves["future_pay"][0]
    assert reserves["reserve"][2:].to_list() == pytest.approx((-rate * reserves["future_pay"][2:]).to_list(), abs=0.02)
    assert results.totals["reserve"] == pytest.approx(reserves["reserve"].sum()) and results.totals["reserve"] < 0
    assert results.verify() == []
