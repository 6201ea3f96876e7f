"""Rates by record, weights, expenses, reinsurance and the breakdown, against the naive reference."""

from datetime import date

import polars as pl
import pytest

import seriatim
from helpers import blocks
from helpers.contracts import each_convention
from helpers.reference import HALF_A_CENT, INTEREST, METHODS, RELATIVE, STEPS, YEAR_END, seed_of
from helpers.year_end import (
    BASIS,
    EVERY_KEY,
    EXPENSES,
    FULL_BASIS,
    PARTS,
    assert_all_flows_agree,
    assert_reserves_agree,
    by_hand,
    cents,
    every_kind,
    run,
    with_own_columns,
)

FIGURES = ["reserve", *PARTS, "ceded_reserve"]


def assert_run_agrees(desk, records, bases, day=YEAR_END, keys=EVERY_KEY, methods=METHODS, **settings):
    known = records.drop({"weight", "ceded"} - keys.keys())
    wanted = by_hand(known, bases, day, **settings)
    for method in methods:
        results = run(desk, records, bases, day, cashflows=True, method=method, **keys, **settings)
        assert_reserves_agree(results.reserves.collect(), wanted)
        assert results.verify() == []
    assert_all_flows_agree(results.cashflows, wanted)
    return results


@each_convention
def test_every_convention(age_rule, fractional, desk, request):
    records = every_kind(12, seed_of(request))
    records = records.with_columns(basis=pl.Series(["full", "plain"] * (records.height // 2)))
    assert_run_agrees(desk, records, {"full": FULL_BASIS, "plain": BASIS}, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize("settings", [{}, {"age_rule": "last", "fractional": "woolhouse"}], ids=["exact", "woolhouse"])
def test_bases_with_each_kind_of_interest_and_expenses_share_a_job(settings, desk, request):
    bases = {
        "flat": BASIS | {"interest": INTEREST["flat"]},
        "segments": BASIS | {"interest": INTEREST["segments"], "expenses": {"share_of_payments": 0.02}},
        "curve": BASIS | {"interest": INTEREST["curve"], "expenses": {"per_record": 3e6, "inflation": -0.01}},
        "steps": FULL_BASIS | {"interest": STEPS},
        "own": {key: value for key, value in BASIS.items() if key != "expenses"},
    }
    records = every_kind(15, seed_of(request)).with_columns(basis=pl.Series([*bases] * 9))
    assert_run_agrees(desk, records, bases, **settings)


@pytest.mark.parametrize(
    ("day", "settings"),
    [
        (date(2024, 2, 28), {}),
        (date(2026, 6, 14), {"age_rule": "nearest"}),
        (date(2026, 1, 30), {"fractional": "constant_force"}),
        (YEAR_END, {"valued_at": "open"}),
        (YEAR_END, {"records_as_of": date(2025, 6, 30)}),
    ],
    ids=str,
)
def test_other_dates(day, settings, desk, request):
    records = every_kind(6, seed_of(request), settings.get("records_as_of", day))
    assert_run_agrees(desk, records, {"only": FULL_BASIS}, day, methods=["auto"], **settings)


@pytest.mark.parametrize(
    ("keys", "basis", "columns", "figures", "flows"),
    [
        ({}, {"interest": {"column": "interest"}}, ["interest"], [], []),
        ({"weight": "weight"}, {}, ["weight"], ["lives"], []),
        ({}, {"expenses": EXPENSES}, ["expense_reserve"], ["expense_reserve"], ["expenses"]),
        ({"ceded": "ceded"}, {}, ["ceded_reserve"], ["ceded_reserve"], ["ceded_payments", "ceded_present_value"]),
        (
            {"breakdown": True},
            {},
            PARTS[:3],
            PARTS[:5],
            ["lump_sums", "certain_payments", "survivor_payments", "annuitant_payments"],
        ),
    ],
    ids=["rates", "weight", "expenses", "ceded", "breakdown"],
)
def test_each_feature_alone_adds_only_its_own_columns(keys, basis, columns, figures, flows, desk, request):
    records, plain = every_kind(5, seed_of(request)), BASIS | {"interest": 0.045}
    del plain["expenses"]
    results = assert_run_agrees(desk, records, {"only": plain | basis}, keys=keys, methods=["auto"])
    names = results.reserves.collect_schema().names()
    assert names[names.index("lump_sum_reserve") + 1 :] == columns
    assert results.cells.columns[4:] == ["records", "benefit", "reserve", *figures]
    assert results.cashflows.columns[5:] == flows


@pytest.mark.parametrize("refund", [500.0, 1500.0, 2000.0, 2500.0])
def test_expenses_run_through_a_refunds_last_payment_even_if_a_guarantee_covers_it(refund, desk):
    """In arrears, the guarantee's second payment falls just after it ends, on a day when expenses are due."""
    record = {"sex": "M", "birth_date": date(1950, 1, 1), "benefit": 1000.0, "start_date": date(2027, 1, 1)}
    record |= {"frequency": 1, "payment_timing": "arrears", "certain_years": 2, "instalment_refund": refund}
    assert_run_agrees(desk, with_own_columns(blocks.frame([record])), {"only": BASIS}, keys={}, methods=["auto"])


def test_a_frame_is_valued_as_a_job_is(desk):
    records = every_kind(8, 1)
    stored = run(desk, records, {"only": BASIS}, **EVERY_KEY).reserves.collect()
    assert seriatim.value(records, {"only": BASIS}, YEAR_END, **EVERY_KEY).equals(stored)


def test_records_add_up_to_every_total_and_cash_flows_split_by_their_columns(desk):
    records = every_kind(10, 2).with_columns(treaty=pl.row_index() % 3)
    keys = {"cells": ["treaty", "interest", "weight"], "cashflows": ["treaty", "interest"], "partition_size": 7}
    results = run(desk, records, {"only": BASIS}, **EVERY_KEY, **keys)
    reserves = results.reserves.collect().with_columns(records=1, lives="weight")
    sums = ["records", "benefit", "lives", *FIGURES]
    totals = pl.DataFrame([results.totals]).rename({"valued": "records"}).with_columns(basis=pl.lit("only"))
    for found, labels in (
        (results.cells, keys["cells"]),
        (results.by("form", "sex"), ["form", "sex"]),
        (results.by_rate, ["basis", "interest"]),
        (totals, ["basis"]),
    ):
        wanted = reserves.group_by(labels).agg(pl.sum(*sums)).sort(labels)
        for name in sums:
            assert cents(found.sort(labels), name) == cents(wanted, name), (labels, name)
    assert_all_flows_agree(results.cashflows, by_hand(records, {"only": BASIS}))


def test_scenarios_are_the_references(desk):
    records = every_kind(5, 3)
    scenarios = {
        "down": {"interest_shift": -0.01},
        "dearer": {"inflation_shift": 0.01},
        "longer": {"mortality_multiplier": 0.8, "only_rises": True, "by_cells": True},
    }
    results = run(desk, records, {"only": BASIS}, scenarios=scenarios, **EVERY_KEY)

    def each(records, **changes):
        return [want.reserves for _, want in by_hand(records, {"only": BASIS | changes})]

    wanted = {
        "down": each(records.with_columns(pl.col("interest") - 0.01)),
        "dearer": each(records, inflation=0.04, expenses=EXPENSES | {"inflation": 0.035}),
        "longer": [
            max(pair, key=lambda figures: figures["reserve"])
            for pair in zip(each(records), each(records, multiplier=0.8), strict=True)
        ],
    }
    for found in results.scenarios.to_dicts():
        for name in FIGURES:
            total = sum(figures[name] for figures in wanted[found["scenario"]])
            assert abs(found[name] - total) <= 2 * HALF_A_CENT * records.height + RELATIVE * total, (found, name)
    for totals in results.scenarios, results.scenario_cells.collect():
        assert cents(totals, *PARTS) == cents(totals, "reserve")
    assert results.verify() == []
