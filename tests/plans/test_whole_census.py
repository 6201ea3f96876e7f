"""One census of actives, deferred lives and pensioners, through `seriatim run`."""

import shutil
from collections import Counter
from datetime import date
from itertools import product

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import naive
import seriatim
from helpers.desk import Desk
from helpers.plans import (
    BASIS,
    FIGURES,
    FINAL_PAY,
    Rule,
    assert_figures_agree,
    assert_flows_agree,
    by_hand,
    members,
    side,
    times,
)
from helpers.reference import HALF_A_CENT, INTEREST, RELATIVE, YEAR_END
from helpers.year_end import cents, job_of

BASES = {
    "funding": BASIS | {"expenses": {"share_of_payments": 0.01}},
    "market": BASIS | {"interest": INTEREST["segments"], "age_rule": "last"},
    "lump": {"table": "GAR-1994", "male_share": 0.5, "interest": INTEREST["curve"]},
}
MERIT = "service_from,service_before,rate\n,2,0.05\n2,5,0.03\n5,,0.01\n"
TURNOVER = "age,sex,rate\n" + "".join(
    f"{a},{s},{(70 - a) / (200 if s == 'M' else 300)}\n" for a, s in product(range(18, 66), "MF")
)
TABLES = {
    "merit": lambda y: 0.05 if y.service < 2 else 0.03 if y.service < 5 else 0.01,
    "turnover": lambda y: (70 - y.age) / (200 if y.sex == "M" else 300),
}
STAFF = FINAL_PAY | {
    "serves": "status = 'active' AND unit = 'staff'",
    "cost_method": "entry_age",
    "salary_increase": Rule("inflation + merit", lambda y: y.inflation + y.merit),
    "exits": FINAL_PAY["exits"] | {"withdrawal": times(1, "turnover")},
}
CASH_BALANCE = {
    "serves": "status = 'active' AND unit = 'works'",
    "last_age": 65,
    "salary_increase": 0.03,
    "exit_timing": "middle",
    "accounts": FINAL_PAY["accounts"],
    "exits": {"withdrawal": 0.1, "death": 0.004},
    "benefits": [
        {"exit": "withdrawal", "share": 0.6, "lump_sum": times(1, "paid_in")},
        {"exit": "withdrawal", "share": 0.4, "benefit": times(0.1, "paid_in"), "retirement_age": 65, "frequency": 4},
        {"exit": "retirement", "benefit": times(0.08, "paid_in"), "basis": "lump", "death_benefit": 1e6},
        {"exit": "death", "benefit": times(0.1, "paid_in"), "lump_sum_basis": "market", "frequency": 1},
        {"exit": "death", "benefit": times(0.2, "salary"), "certain_only": True, "certain_years": 3},
    ],
}
EARLY = Rule("benefit * (1 - 0.05 * (65 - age))", lambda y: y.benefit * (1 - 0.05 * (65 - y.age)))
VESTED = {
    "serves": "status = 'deferred'",
    "cost_method": "present_value",
    "last_age": 65,
    "exits": {"retirement": Rule("IF(age >= 62, 0.25, 0)", lambda y: 0.25 * (y.age >= 62))},
    "benefits": [
        {"exit": "retirement", "either": "form", "benefit": EARLY, "frequency": 2},
        {"exit": "retirement", "either": "form", "benefit": EARLY, "frequency": 2, "lump_sum_basis": "lump"},
    ],
}
PLANS = {"staff": STAFF, "works": CASH_BALANCE, "vested": VESTED}
KINDS = [("active", "staff", "funding"), ("active", "works", "market"), ("in_pay", "retired", "funding")]
KINDS += [("deferred", "vested", "market"), ("active", "works", "funding"), ("deferred", "vested", "funding")]


def census(count):
    kinds = pl.DataFrame((KINDS * count)[:count], ["status", "unit", "basis"], orient="row")
    return members(count, 5, ages=(58, 60, 63, 64, 67), longest=6).with_columns(
        *kinds,
        benefit=pl.when(kinds["status"] != "active").then(pl.col("salary") / 4).round(2),
        salary=pl.when(kinds["status"] == "active").then("salary"),
        weight=pl.Series(([1, 2.5, 1, 0, 7, 1, 0.3] * count)[:count], dtype=pl.Float64, strict=False),
    )


CENSUS = census(18)


def job(desk, records=CENSUS, bases=BASES, **keys):
    tables = {"merit": str(desk.write("merit.csv", MERIT)), "turnover": str(desk.write("turnover.csv", TURNOVER))}
    plans = side(PLANS, "formula")
    plans["staff"] |= {"tables": tables}
    keys = {"plans": plans, "weight": "weight", "cashflows": True, "cells": ["unit", "sex"]} | keys
    return job_of(desk, records, bases, **keys)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return seriatim.run(job(Desk(tmp_path_factory.mktemp("census"))))


@pytest.fixture(scope="module")
def wanted():
    """The reference's members by plan."""
    plans = PLANS | {"staff": STAFF | {"values": STAFF["values"] | TABLES}}
    return {name: by_hand(CENSUS.filter(unit=name), plan, BASES) for name, plan in plans.items()}


@pytest.fixture(scope="module")
def pensioners():
    basis = naive.Basis(BASES["funding"])
    return [naive.value(row, basis, YEAR_END) for row in CENSUS.filter(unit="retired").to_dicts()]


def test_each_record_is_valued_by_its_own_plan_and_basis(results, wanted, pensioners):
    reserves = results.reserves.collect()
    for name, each in wanted.items():
        assert_figures_agree(reserves.filter(unit=name), each)
    others = reserves.filter(unit="retired")
    assert others["reserve"].to_list() == pytest.approx([each.reserve for each in pensioners], RELATIVE, HALF_A_CENT)
    assert others["present_value"].equals(others["reserve"])
    assert set(cents(others, "plan_reserve", "normal_cost", "future_pay", "payroll")) == {0}
    assert results.verify() == []


def test_cash_flows_by_month(results, wanted, pensioners):
    flows = [member.flows() for each in wanted.values() for member in each] + [each.columns for each in pensioners]
    assert_flows_agree(results.cashflows, flows)


def test_the_figures_by_exit_add_up_to_the_cent(results, wanted):
    by_exit, reserves = pl.read_parquet(results.folder / "by_exit.parquet"), results.reserves.collect()
    for (name, each), figure in product(wanted.items(), FIGURES[:3]):
        assert sum(cents(by_exit.filter(plan=name), figure)) == sum(cents(reserves.filter(unit=name), figure))
        want = Counter()
        for member in each:
            scale = member.record["weight"] * (1 + member.loading)
            want.update({cause: scale * amount for cause, amount in member.by_exit()[figure].items()})
        for cause, got in by_exit.filter(plan=name).select("exit", figure).rows():
            assert got == pytest.approx(want.pop(cause, 0), rel=RELATIVE, abs=0.01 * len(each))
        assert not want


def stored(results):
    by_exit = pl.read_parquet(results.folder / "by_exit.parquet")
    return results.reserves.collect().drop("row", "factor").sort("certificate"), results.cells, by_exit


def assert_same(one, other):
    assert one.totals == other.totals
    for frames in zip(stored(one), stored(other), strict=True):
        assert_frame_equal(*frames, check_exact=True)
    assert_frame_equal(one.cashflows, other.cashflows, rel_tol=0, abs_tol=0.0101)


@pytest.mark.parametrize(
    ("method", "partition_size", "workers"), [("stored", 1, 1), ("sorted", 7, 2), ("direct", 99, 2)]
)
def test_nothing_depends_on_how_the_work_is_done(desk, results, method, partition_size, workers):
    shuffled = CENSUS.sample(fraction=1, shuffle=True, seed=partition_size)
    assert_same(
        seriatim.run(job(desk, shuffled, method=method, partition_size=partition_size, workers=workers)), results
    )


def test_actives_and_pensioners_in_files_with_different_columns(desk, results):
    is_active = pl.col("status") == "active"
    desk.write("in/actives.csv", CENSUS.filter(is_active).drop("benefit"))
    desk.write("in/empty.csv", CENSUS.clear())
    desk.write("in/others.parquet", CENSUS.filter(~is_active).drop("salary", "service", "paid_in"))
    assert_same(seriatim.run(job(desk) | {"records": desk.folder / "in"}), results)


def test_a_census_with_no_members(desk, results):
    alone = seriatim.run(job(desk, CENSUS.filter(unit="retired")))
    assert_frame_equal(stored(alone)[0], stored(results)[0].filter(unit="retired"))
    assert alone.totals["normal_cost"] == alone.totals["plan_reserve"] == stored(alone)[2]["reserve"].sum() == 0
    assert alone.verify() == []


def test_a_frame_is_valued_as_its_file_is(desk, results):
    reserves = seriatim.value(CENSUS, BASES, YEAR_END, plans=job(desk)["plans"], weight="weight")
    assert_frame_equal(reserves.select(FIGURES), results.reserves.select(FIGURES).collect(), check_exact=True)


def test_scenarios_equal_separate_runs(desk):
    def each(**keys):
        return {name: basis | keys for name, basis in BASES.items()}

    flat = each(interest=0.05, inflation=0.025)
    other = BASIS | {"interest": 0.04, "age_rule": "last", "setback": 2, "expenses": {"share_of_payments": 0.03}}
    cases = {
        "interest": ({"interest_shift": 0.01}, each(interest=0.06, inflation=0.025)),
        "inflation": ({"inflation_shift": 0.01}, each(interest=0.05, inflation=0.035)),
        "mortality": ({"mortality_multiplier": 0.8}, each(interest=0.05, inflation=0.025, multiplier=0.8)),
        "replaced": ({"bases": {"funding": other}}, flat | {"funding": other}),
    }
    scenarios = {name: keys | {"by_cells": True} for name, (keys, _) in cases.items()}
    results = seriatim.run(job(desk, bases=flat, scenarios=scenarios, cashflows=False))
    assert results.verify() == []
    by_scenario, by_cell = results.scenarios, results.scenario_cells.collect()
    for name, (_, bases) in cases.items():
        separate = seriatim.run(job(desk, bases=bases, cashflows=False))
        for figure in FIGURES:
            assert sum(cents(by_scenario.filter(scenario=name), figure)) == round(100 * separate.totals[figure])
        assert cents(by_cell.filter(scenario=name), "reserve") == cents(separate.cells, "reserve")


@pytest.mark.parametrize("fractional", ["udd", "woolhouse"])
def test_discounting_the_cash_flows_gives_the_present_value(desk, fractional):
    def run(interest):
        bases = {"main": BASIS | {"interest": interest, "fractional": fractional, "age_rule": "nearest"}}
        plan = side(FINAL_PAY, "formula") | {"exit_timing": "middle"}
        plan["benefits"] = [{key: each[key] for key in each if key != "either"} for each in plan["benefits"]]
        records = CENSUS.filter(pl.col("status") != "deferred").drop("basis")
        return seriatim.run(job(desk, records, bases, plans={"staff": plan}, valuation_date=date(2026, 8, 30)))

    curves = {"own": 0.06, "segments": INTEREST["segments"], "curve": INTEREST["curve"]}
    if fractional == "woolhouse":
        curves = {"own": 0.06}
    values = dict(seriatim.discount(run(0.06), curves).totals.select("curve", "present_value").rows())
    for name, interest in curves.items():
        close = {"udd": 1e-8, "woolhouse": 1e-3}[fractional]  # the stored payments are those that udd expects
        assert values[name] == pytest.approx(run(interest).totals["present_value"], rel=close)


TAMPERED = [("reserves/part-00000000.parquet", name) for name in (*FIGURES, "plan_reserve")]
TAMPERED += [("by_exit.parquet", name) for name in FIGURES[:3]]
TAMPERED += [("cells.parquet", "normal_cost"), ("profile.parquet", "future_pay")]


@pytest.mark.parametrize(("file", "figure"), TAMPERED)
def test_verify_finds_a_cent_out_of_place(desk, results, file, figure):
    shutil.copytree(results.folder, desk.out)
    desk.reseal(file, lambda frame: frame.with_columns(pl.col(figure) + 0.01 * (pl.row_index() == 1)))
    assert seriatim.Results(desk.out).verify()


def test_a_stopped_run_is_resumed(desk, results):
    def stop(records, _share):
        if records >= 9:
            raise KeyboardInterrupt

    keys = job(desk, partition_size=3)
    with pytest.raises(KeyboardInterrupt):
        seriatim.run(keys, progress=stop)
    resumed = seriatim.run(keys)
    assert 0 < resumed.manifest["reused_partitions"] < resumed.manifest["partitions"]
    assert_same(resumed, results)
    with pytest.raises(KeyboardInterrupt):
        seriatim.run(keys, progress=stop)
    desk.write("merit.csv", MERIT.replace("0.03", "0.04"))
    assert seriatim.run(keys).manifest["reused_partitions"] == 0
