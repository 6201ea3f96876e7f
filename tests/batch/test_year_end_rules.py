"""The year end's features: identities, figures by hand, bad input, restarts and `verify`."""

import json
import sys

import polars as pl
import pytest

import seriatim
from helpers import year_end
from helpers.desk import BASIS, HEADER, block
from helpers.year_end import EVERY_KEY, PARTS, cents, every_kind, run, with_own_columns

KEYS = 'weight = "weight"\nceded = "ceded"\nbreakdown = true\ncashflows = true\nreport = false\n'
EXPENSES = "expenses = { per_record = 50, inflation = 0.025, share_of_payments = 0.001 }\n"
BASES = BASIS.replace("0.045", '{ column = "interest" }') + EXPENSES
SCENARIOS = "[scenarios.longer]\nmortality_multiplier = 0.8\nonly_rises = true\nby_cells = true\n"


def lives(*cells):
    rows = (f"{at},M,1950-01-01,1000,{cell}\n" for at, cell in enumerate(cells))
    return f"{HEADER},interest,weight,ceded\n" + "".join(rows)


def test_an_annuity_certain_by_hand(desk):
    """Three payments of 1,000 at 25% are worth 1,000 (1 + 0.8 + 0.64), and expenses of 50 (1 + 0.88 + 0.7744)."""
    records = f"{HEADER},certain_only,certain_years,frequency,start_date,interest,weight,ceded\n"
    bases = BASES.replace("0.025", "0.1").replace("0.001", "0.01")
    results = desk.run(f"{records}1,,,1000,yes,3,1,2027-01-01,0.25,2.5,0.4\n", KEYS, bases)
    assert {name: figure for name, figure in results.totals.items() if figure} == {
        "read": 1,
        "valued": 1,
        "lives": 2.5,
        "benefit": 2500,
        "certain_reserve": 6100,
        "expense_reserve": 392.8,  # 331.80, and 1% of 6,100
        "reserve": 6492.8,
        "ceded_reserve": 2440,
    }
    flows = results.cashflows["certain_payments", "expenses", "ceded_payments"]
    assert flows.rows() == [(2500, 150, 1000), (2500, 162.5, 1000), (2500, 176.25, 1000)]


def test_a_weight_is_so_many_copies_of_the_record(desk):
    records, bases = every_kind(8, 4).with_columns(weight=3.0), {"only": year_end.BASIS}
    weighted = run(desk, records, bases, **EVERY_KEY).totals
    copies = run(desk, pl.concat([records] * 3), bases, ceded="ceded", breakdown=True).totals
    assert weighted["lives"] == copies["valued"]
    for name in "benefit", "reserve", "ceded_reserve", *PARTS:
        assert weighted[name] == pytest.approx(copies[name], abs=0.04 * records.height, rel=0), name


def test_features_that_do_nothing_change_no_cent(desk):
    records = block(300, mix="benchmark").with_columns(interest=0.045, weight=1, ceded=1)
    plain = desk.run(records).reserves.collect()
    found = desk.run(records, KEYS, BASES.replace(EXPENSES, "expenses = { per_record = 0 }")).reserves.collect()
    for name in "benefit", "death_reserve", "reserve":
        assert found[name].to_list() == plain[name].to_list()
    assert cents(found, "ceded_reserve") == cents(found, *PARTS) == cents(plain, "reserve")


def test_parts_add_up_when_each_is_about_a_cent(desk):
    records = every_kind(40, 5).with_columns(weight=pl.col("weight") * 1e-10)
    results = run(desk, records, {"only": year_end.BASIS}, cashflows=True, **EVERY_KEY)
    reserves, flows = results.reserves.collect(), results.cashflows
    assert 0 < reserves["reserve"].median() < 1
    assert cents(reserves, *PARTS) == cents(reserves, "reserve")
    assert min(*reserves[PARTS].min().row(0), *flows[year_end.FLOWS].min().row(0)) == 0
    assert results.verify() == []


def test_order_partitions_and_workers_change_no_cent(desk):
    records = with_own_columns(block(600, mix="benchmark"))
    one = desk.run(records, KEYS, BASES + SCENARIOS, out="one")
    other = desk.run(records.reverse(), KEYS + "partition_size = 70\nworkers = 2", BASES + SCENARIOS)
    assert one.totals == other.totals
    assert all(getattr(one, name).equals(getattr(other, name)) for name in ("cells", "by_rate", "scenarios"))


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
@pytest.mark.parametrize("change", ["", "breakdown = true"], ids=["the same job", "a key removed"])
def test_a_stopped_run_is_resumed_only_by_the_same_job(desk, change):
    keys = KEYS + "partition_size = 40\nworkers = 1"
    job = desk.job(with_own_columns(block(1200, mix="benchmark")), keys, BASES + SCENARIOS)
    process = desk.start_midway("run", job)
    process.kill()
    process.communicate()
    results = desk.run(None, keys.replace(change, ""), BASES + SCENARIOS, "records.parquet")
    clean = seriatim.run(job, out=desk.folder / "clean")
    assert (results.manifest["reused_partitions"] == 0) == bool(change)
    assert all(results.manifest[key] == clean.manifest[key] for key in ("totals", "files", "duration"))


def test_a_bad_weight_or_share_rejects_only_its_record(desk):
    cells = {
        "0.04,,0.5": ("weight", "is empty"),
        "0.04,-1,0.5": ("weight", "is outside the range 0 to 1,000,000,000"),
        "0.04,two,0.5": ("weight", "is not a number"),
        "0.04,inf,0.5": ("weight", "is "),
        "0.04,2,1.01": ("ceded", "is outside the range 0 to 1"),
        "0.04,2,-0.1": ("ceded", "is outside the range 0 to 1"),
        "0.04,2,half": ("ceded", "is not a number"),
        ",2,0.5": ("interest", "is empty"),
        "-0.2,1000000000,0.5": ("benefit", "too large"),
    }
    alone = desk.run(lives("0.04,2,0.5"), KEYS, BASES + SCENARIOS, out="alone")
    results = desk.run(lives("0.04,2,0.5", *cells), KEYS, BASES + SCENARIOS)
    for (column, reason), found in zip(cells.values(), results.rejects.to_dicts(), strict=True):
        assert found["column"] == column and reason in found["reason"], found
    assert all(getattr(results, name).equals(getattr(alone, name)) for name in ("cells", "cashflows", "scenarios"))
    assert results.manifest["default_starts"] == 1
    assert results.verify() == []


def test_rejected_benefits_are_weighted_but_control_totals_are_not(desk):
    records = lives("0.04,2,0", ",3,0", "0.04,,0", "0.04,7,0")
    keys = KEYS + "exclude = \"certificate = '3'\"\ncontrol_totals = { records = 4, benefit = 4000 }"
    totals = desk.run(records, keys, BASES).totals
    assert [totals[name] for name in ("benefit", "rejected_benefit", "excluded_benefit")] == [2000, 4000, 7000]


@pytest.mark.parametrize("records", [lives(), lives("0.04,-1,0"), lives("0.04,0,1")], ids=["none", "rejected", "zero"])
def test_a_block_with_no_lives_has_every_column(desk, records):
    full = desk.run(lives("0.04,2,0.5"), KEYS, BASES + SCENARIOS, out="full")
    results = desk.run(records, KEYS.replace("report = false", ""), BASES + SCENARIOS)
    assert (results.totals.keys(), results.totals["reserve"], results.verify()) == (full.totals.keys(), 0, [])
    for name in "reserves", "cells", "cashflows", "by_rate", "scenarios", "scenario_cells":
        assert getattr(results, name).collect_schema() == getattr(full, name).collect_schema(), name


@pytest.mark.parametrize(
    ("keys", "expenses", "message"),
    [
        ('weight = "lives"', "", "no column 'lives', which the job gives for weight"),
        ('ceded = "treaty"', "", "no column 'treaty', which the job gives for ceded"),
        ("weight = 2", "", "weight is 2. Give the name of a column"),
        ("ceded = 0.5", "", "ceded is 0.5. Give the name of a column"),
        ('weight = ""', "", "weight is ''"),
        ('breakdown = "yes"', "", "breakdown.*true or false"),
        ('breakdown = true\ncells = ["certain_reserve"]', "", "can't group by certain_reserve"),
        ("", "expenses = 50", "must say which kind"),
        ("", "expenses = {}", "needs per_record or share_of_payments"),
        ("", "expenses = { per_record = -1 }", "per_record is -1"),
        ("", "expenses = { per_record = nan }", "per_record is nan"),
        ("", "expenses = { per_recrod = 50 }", "Did you mean 'per_record'"),
        ("", "expenses = { per_record = 50, inflation = 2.5 }", "inflation is 2.5"),
        ("", "expenses = { share_of_payments = -0.01 }", "can't be negative"),
        ("", "expenses = { share_of_payments = 0.01, inflation = 0.02 }", "raises only per_record"),
    ],
)
def test_a_bad_key_is_refused(desk, keys, expenses, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(lives("0.04,2,0.5"), keys, BASIS + expenses)


def test_a_column_that_one_file_lacks_is_refused(desk):
    desk.write("files/a.csv", lives("0.04,2,0.5"))
    desk.write("files/b.csv", f"{HEADER},interest,weight\n9,M,1950-01-01,1000,0.04,2\n")
    with pytest.raises(seriatim.InputError, match=r"b\.csv.*no column 'ceded'"):
        desk.run(None, KEYS, BASES, "files")


PART = "reserves/part-00000000.parquet"


def raised(name, by=0.01):
    return pl.col(name) + by * (pl.row_index() == 0)


def moved(name, to):
    """A cent goes from one figure to another."""
    return [raised(name, -0.01), raised(to)]


TAMPERINGS = [
    *((PART, raised(name), f"manifest's {name}") for name in (*PARTS, "ceded_reserve")),
    (PART, raised("weight"), "manifest's lives"),
    (PART, raised("interest"), "by_rate.parquet"),
    (PART, raised("ceded_reserve", 1e12), "less than what is ceded"),
    (PART, pl.col("certain_reserve").reverse(), "not the sum of their parts"),
    *(
        (file, change, file)
        for file in ("cells.parquet", "profile.parquet", "by_rate.parquet", "scenario_cells.parquet")
        for change in (raised("lives"), raised("ceded_reserve"), moved("annuitant_reserve", "survivor_reserve"))
    ),
    ("scenarios.parquet", raised("expense_reserve"), "do not agree with their parts"),
    ("scenarios.parquet", raised("ceded_reserve"), "does not add up to scenarios.parquet"),
    ("cashflows.parquet", raised("survivor_payments"), "not the sum of their parts"),
    ("cashflows.parquet", raised("ceded_present_value", 100), "the ceded reserve"),
    ("cashflows.parquet", raised("ceded_payments", 100), "different totals for the kind 'ceded'"),
    ("cashflows.parquet", raised("expenses", 100), "different totals for the kind 'expenses'"),
    ("cashflows.parquet", raised("death_benefits", 100), "different totals for the kind 'benefits'"),
    ("timing.parquet", raised("amount", 100), "different totals for the kind 'benefits'"),
]


def test_verify_finds_each_figure_that_is_tampered_with(desk):
    results = run(
        desk,
        every_kind(8, 6),
        {"only": year_end.BASIS},
        cashflows=True,
        scenarios={"up": {"interest_shift": 0.01, "by_cells": True}},
        **EVERY_KEY,
    )
    assert results.verify() == []
    for name, change, message in TAMPERINGS:
        whole = {file: (desk.out / file).read_bytes() for file in (name, "manifest.json")}
        desk.reseal(name, lambda frame, change=change: frame.with_columns(change))
        assert message in " ".join(seriatim.Results(desk.out).verify()), (name, str(change))
        for file, content in whole.items():
            (desk.out / file).write_bytes(content)
    for name in "lives", "ceded_reserve", *PARTS:
        totals = results.totals | {name: results.totals[name] + 0.01}
        desk.write("out/manifest.json", json.dumps(results.manifest | {"totals": totals}))
        assert f"manifest's {name}" in " ".join(seriatim.Results(desk.out).verify())
