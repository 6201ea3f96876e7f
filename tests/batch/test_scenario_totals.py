"""Scenarios by cell, of only the reserves that rise, and with a year end's figures: each against separate runs."""

import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seriatim
from helpers.desk import BASIS, HEADER, block
from seriatim.results import sorted_cells
from seriatim.results.encoding import write_parquet

ROW = pl.int_range(pl.len())
RECORDS = block(90, bases=["a", "b"]).with_columns(
    death_benefit=pl.when(ROW % 3 == 0).then(pl.col("benefit") * 60),
    count=1 + ROW % 4 / 3,
    share=ROW % 5 / 4,
    rate=0.03 + ROW % 7 / 400,
    other=0.06 - ROW % 3 / 200,
)
EXPENSES = "expenses = { per_record = 50, inflation = 0.025, share_of_payments = 0.001 }\n"
BY_RECORD = 'interest = { column = "rate" }\n'
A, B = f'[bases.a]\ntable = "GAR-1994"\n{BY_RECORD}{EXPENSES}', BASIS.replace("main", "b")
FEATURES = 'weight = "count"\nceded = "share"\nbreakdown = true\npartition_size = 40\n'
KEYS = f'{FEATURES}cells = ["contract", "sex"]'
LONGEVITY = "[scenarios.long]\nmortality_multiplier = 0.8\nonly_rises = true\nby_cells = true\n"
FIGURES = ["reserve", "certain_reserve", "survivor_reserve", "annuitant_reserve", "death_reserve", "expense_reserve"]
FIGURES += ["ceded_reserve"]


def cents(*names):
    return (pl.col(names) * 100).round().cast(pl.Int64)


def replaced(interest):
    basis = A.replace(BY_RECORD, f"interest = {interest}\n")
    return basis.replace("[bases", "[scenarios.s.bases"), basis + B


@pytest.mark.parametrize(
    ("scenario", "bases"),
    [
        ("mortality_multiplier = 0.9", f"{A}multiplier = 0.9\n{B}multiplier = 0.9"),
        ("inflation_shift = 0.01", A.replace("0.025", "0.035") + B),
        ("interest_shift = 0.01", A.replace('"rate"', '"shifted"') + B.replace("0.045", "0.055")),
        replaced("0.05"),
        replaced('{ column = "other" }'),
        replaced('{ lookup = "rates.csv" }'),
    ],
    ids=["mortality", "inflation", "interest", "flat", "column", "lookup"],
)
def test_every_figure_and_cell_equals_a_separate_runs(desk, scenario, bases):
    desk.write("rates.csv", "sex,rate\nM,0.04\nF,0.055\n")
    records = RECORDS.with_columns(shifted=(pl.col("rate") + 0.01).round(6))
    together = desk.run(records, KEYS, f"{A}{B}[scenarios.s]\nby_cells = true\n{scenario}")
    alone = desk.run(records, KEYS, bases, out="alone")
    assert together.scenarios.columns == ["scenario", "basis", "records", "reserve", "lives", *FIGURES[1:]]
    assert_frame_equal(together.scenarios.drop("scenario"), alone.by("basis").drop("benefit"), check_exact=True)
    assert_frame_equal(together.scenario_cells.drop("scenario").collect(), alone.cells, check_exact=True)
    assert alone.totals["reserve"] != together.totals["reserve"]
    assert not together.verify()


def test_a_scenario_alone_may_have_expenses_and_rates_by_record(desk):
    plain = BASIS.replace("main", "a") + B
    together = desk.run(RECORDS, FEATURES, plain + A.replace("[bases", "[scenarios.s.bases"))
    alone = desk.run(RECORDS, FEATURES, A + B, out="alone")
    assert_frame_equal(together.scenarios.drop("scenario"), alone.by("basis").drop("benefit"), check_exact=True)
    assert not together.verify()


def test_only_rises_takes_each_records_larger_reserve_with_its_parts(desk):
    together = desk.run(RECORDS, KEYS, A + B + LONGEVITY)
    own = together.reserves.collect()
    shocked = desk.run(RECORDS, KEYS, f"{A}multiplier = 0.8\n{B}multiplier = 0.8", out="alone").reserves.collect()
    rose = shocked["reserve"] > own["reserve"]
    assert 10 < rose.sum() < 80
    taken = pl.concat([shocked.filter(rose).with_columns(rose=1), own.filter(~rose).with_columns(rose=0)])
    for found, keys in (together.scenarios, ["basis"]), (together.scenario_cells.collect(), ["contract", "sex"]):
        expected = taken.group_by(keys).agg(pl.len(), pl.sum("rose"), cents(*FIGURES).sum()).sort(keys)
        assert found.select(*keys, "records", "risen_records", cents(*FIGURES)).rows() == expected.rows()
        assert found.schema["risen_records"] == pl.Int64
    assert not together.verify()


def test_a_job_that_asks_for_nothing_new_has_the_released_files(desk):
    results = desk.run(block(5), bases=f"{BASIS}[scenarios.up]\ninterest_shift = 0.01")
    assert results.scenarios.schema.to_python() == {"scenario": str, "basis": str, "records": int, "reserve": float}
    assert results.scenario_cells is None


def test_a_record_stays_in_the_jobs_cell(desk):
    scenario = f'[scenarios.s]\nby_cells = true\n{BASIS.replace("bases.main", "scenarios.s.basis")}age_rule = "nearest"'
    results = desk.run(f"{HEADER}\n1,M,1950-02-01,100\n", 'cells = ["age"]\nage_rule = "last"', BASIS + scenario)
    assert results.scenario_cells.collect()["age"].to_list() == results.cells["age"].to_list() == [76]


@pytest.mark.parametrize("cells", ["[]", '["certificate"]'])
def test_cells_that_wait_on_disk_come_in_the_jobs_order(desk, monkeypatch, cells):
    monkeypatch.setattr(sorted_cells, "HELD_ROWS", 10)
    monkeypatch.setattr(sorted_cells, "BLOCK_ROWS", 7)
    scenarios = "[scenarios.z]\nby_cells = true\n[scenarios.not]\n[scenarios.a]\nby_cells = true\n"
    results = desk.run(block(50), f"cells = {cells}\npartition_size = 15", BASIS + scenarios)
    expected = pl.concat(results.cells.select(pl.lit(name).alias("scenario"), pl.all()) for name in "za")
    assert_frame_equal(results.scenario_cells.collect(), expected, check_exact=True)
    assert not results.verify()


@pytest.mark.parametrize("rows", ["", "1,X,1950-01-01,100\n"])
def test_a_run_that_values_nothing_has_no_cells(desk, rows):
    results = desk.run(f"{HEADER}\n{rows}", "max_rejects = 1", BASIS + LONGEVITY)
    assert results.scenarios.rows() == [("long", "main", 0, 0.0, 0)]
    assert results.scenario_cells.collect().columns == ["scenario", *results.cells.columns, "risen_records"]
    assert not results.verify()


def test_records_that_only_one_side_can_value(desk):
    def basis(heading, ages):
        desk.write(f"{ages.start}.csv", "age,rate\n" + "".join(f"{age},{(age / ages[-1]) ** 9}\n" for age in ages))
        return f'[{heading}]\ntable = "{ages.start}.csv"\ninterest = {0.02 if ages.start > 20 else 0.05}\n'

    records = f"{HEADER}\nyoung,M,1990-01-01,100\nboth,M,1950-01-01,100\nold,M,1920-01-01,100\n"
    scenarios = "".join(
        f"[scenarios.{name}]\nby_cells = true\n{key}\n{basis(f'scenarios.{name}.basis', range(50, 121))}"
        for name, key in (("all", ""), ("rises", "only_rises = true"))
    )
    results = desk.run(records, 'cells = ["certificate", "age"]', basis("bases.main", range(20, 101)) + scenarios)
    cells = results.scenario_cells.collect()
    assert cells["scenario", "certificate", "age", "risen_records"].rows() == [
        ("all", "both", 77, 1),
        ("all", "old", 107, 0),
        ("rises", "both", 77, 1),
        ("rises", "young", 37, 0),
    ]
    assert cells["reserve"][-1] == results.cells["reserve"][-1]
    first, second = (text for text in results.manifest["warnings"] if text.startswith("Scenario"))
    assert "all values other records in place of 1 of the job's" in first
    assert "rises can't value 1 of the job's records. They keep their reserves" in second


@pytest.mark.parametrize("edit", ["", "only_rises", "by_cells"])
def test_a_stopped_run_is_reused_only_for_the_same_scenarios(desk, edit):
    def stop(done, _):
        if done > 40:
            raise KeyboardInterrupt

    keys = f"{KEYS}\nworkers = 1"
    job = desk.job(RECORDS, keys, A + B + LONGEVITY.replace(f"{edit} = true" if edit else "\0", ""))
    with pytest.raises(KeyboardInterrupt):
        seriatim.run(job, progress=stop)
    again, clean = (desk.run(None, keys, A + B + LONGEVITY, "records.parquet", out=out) for out in ("out", "clean"))
    assert bool(again.manifest["reused_partitions"]) == (not edit)
    assert_frame_equal(again.scenarios, clean.scenarios, check_exact=True)
    assert_frame_equal(again.scenario_cells.collect(), clean.scenario_cells.collect(), check_exact=True)


@pytest.mark.parametrize(
    ("file", "change", "fault"),
    [
        ("scenarios", {"certain_reserve": pl.col("certain_reserve") + 0.01}, "scenarios.parquet do not agree"),
        ("scenarios", {"ceded_reserve": pl.col("reserve") + 0.01}, "scenarios.parquet do not agree"),
        ("scenarios", {"risen_records": pl.lit(0, pl.Int64)}, "long takes only the reserves that rise, but"),
        ("scenarios", {"records": pl.col("records") + 1}, "long takes only the reserves that rise, but"),
        ("scenarios", {"basis": pl.lit("a")}, "does not have one row for each"),
        ("scenario_cells", {"lives": pl.col("lives") + 1e-6}, "does not add up to scenarios.parquet"),
        ("scenario_cells", {"death_reserve": pl.col("death_reserve").reverse()}, "scenario_cells.parquet do not agree"),
    ],
)
def test_verify_finds_scenarios_that_do_not_add_up(desk, file, change, fault):
    manifest, name = desk.run(RECORDS, KEYS, A + B + LONGEVITY).manifest, f"{file}.parquet"
    (desk.out / "scratch").mkdir()
    manifest["files"] |= write_parquet(desk.out, name, pl.read_parquet(desk.out / name).with_columns(**change))
    (desk.out / "manifest.json").write_text(json.dumps(manifest))
    assert fault in " ".join(seriatim.Results(desk.out).verify())


@pytest.mark.parametrize(
    ("keys", "bases", "message"),
    [
        (
            "",
            BASIS + EXPENSES + BASIS.replace("bases.main", "scenarios.s.basis"),
            f"scenarios.s.basis.expenses is missing.*add {EXPENSES.strip()}, as bases.main has",
        ),
        ("", f"{BASIS}expenses.share_of_payments = 0.01\n[scenarios.s]\ninflation_shift = 0.01", "change nothing"),
        ('cells = ["scenario"]', BASIS + LONGEVITY, "by_cells can't group by scenario"),
        ("", f'{BASIS}[scenarios.s]\nonly_rises = "yes"', "true or false"),
    ],
)
def test_a_bad_scenario_is_refused(desk, keys, bases, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(block(1), keys, bases)
