"""`seriatim check`: what it reports agrees with a run, and clean records raise no alarm."""

import json
from datetime import date

import polars as pl
import pytest

from helpers.desk import HEADER, block, snapshot
from seriatim.analysis.screening import screen
from seriatim.batch.job import load_job


def screened(desk, *args, **options):
    return screen(load_job(desk.job(*args, **options)))


@pytest.mark.parametrize(("count", "mix"), [(1, "mixed"), (25, "mixed"), (60_000, "mixed"), (5000, "single")])
def test_clean_records_raise_no_alarm(desk, count, mix):
    report = screened(desk, block(count, mix=mix))
    assert (report["totals"]["accepted"], report["rejects"], report["warnings"]) == (count, [], [])


def test_a_file_with_no_records_is_warned_of(desk):
    report = screened(desk, block(0))
    assert (report["totals"]["read"], [warning["code"] for warning in report["warnings"]]) == (0, ["no_records"])


def test_columns_are_described_as_parsed(desk):
    text = 'Cert No,Name,Gender,DOB,Monthly Benefit\n007,Ann,Female,14/03/1950,"$1,000.50"\n8,Bo,M,01/02/1945,20\n'
    (file,) = screened(desk, text + "9,Cy,f,,30\n", "partition_size = 1")["files"]
    assert [tuple(column.values()) for column in file["columns"]] == [
        ("Cert No", "certificate", "text", 3, "007", "9", {}),
        ("Gender", "sex", "code", 3, None, None, {"F": 2, "M": 1}),
        ("DOB", "birth_date", "date", 2, "1945-02-01", "1950-03-14", {}),
        ("Monthly Benefit", "monthly_benefit", "money", 3, 20, 1000.5, {}),
    ]
    assert file["ignored_columns"] == ["Name"]
    assert "day first" in file["habits"][0]


def test_an_empty_code_is_not_counted(desk):
    records = block(500)
    columns = {column["name"]: column for column in screened(desk, records)["files"][0]["columns"]}
    assert {name: column["filled"] for name, column in columns.items()} == records.count().row(0, named=True)
    assert columns["joint_sex"]["commonest"] == dict(records["joint_sex"].drop_nulls().value_counts().rows())


def test_rejects_and_totals_are_those_of_a_run(desk):
    number = pl.int_range(pl.len())
    records = block(2000, mix="single").with_columns(
        sex=pl.when(number % 100 == 5).then(pl.lit("X")).otherwise("sex"),
        start_date=pl.when(number % 500 == 7).then(date(1901, 1, 1)).otherwise("start_date"),
    )
    report, totals = screened(desk, records, "partition_size = 150"), desk.run(records).totals
    assert [(group["column"], group["records"]) for group in report["rejects"]] == [("sex", 20), ("start_date", 4)]
    assert [example["row"] for example in report["rejects"][0]["examples"]] == [6, 106, 206]
    for name in "read", "rejected", "benefit", "rejected_benefit":
        assert report["totals"][name] == totals[name]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"birth_date": "1912-01-01"}, "age over 110"),
        ({"birth_date": "2015-01-01"}, "age under 18"),
        ({"start_date": "1960-01-01"}, "before age 40"),
        ({"start_date": "2045-01-01"}, "after age 80"),
        ({"retirement_age": "6.5"}, "under 40"),
        ({"status": "deferred"}, "start at once"),
        ({"certain_years": "10"}, "no start_date"),
        ({"joint_birth_date": "1952-01-01"}, "no survivor share"),
        ({"joint_birth_date": "2002-01-01", "joint_sex": "F", "survivor_fraction": "1"}, "over 40 years"),
        ({"joint_birth_date": "1952-01-01", "joint_sex": "F", "survivor_fraction": "0.5%"}, "under 10%"),
        ({"end_date": "2027-01-01"}, "no payment is left"),
        ({"death_benefit": "1000", "death_benefit_end": "2020-01-01"}, "worth nothing"),
        ({"benefit": "0"}, "is 0"),
        ({"refund": "500000"}, "40 years of benefit"),
        ({"refund_interest": "0.03"}, "no refund"),
        ({"cola": "0.15"}, "over 8%"),
        ({"purchase_date": "2030-01-01"}, "after the valuation date"),
    ],
)
def test_a_doubtful_record_earns_its_one_warning(desk, terms, words):
    record = {"certificate": "A1", "sex": "M", "birth_date": "1950-03-14", "benefit": "1200"} | terms
    (warning,) = screened(desk, f"{','.join(record)}\n{','.join(record.values())}\n")["warnings"]
    assert words in warning["reason"]
    assert [(example["certificate"], example["line"]) for example in warning["examples"]] == [("A1", 2)]


def test_outlying_amounts(desk):
    records = block(1000)
    records[700, "benefit"], records[30, "benefit"] = 1_234_567.0, 12.0
    records[30, "refund"] = None
    warnings = screened(desk, records, "partition_size = 100")["warnings"]
    found = {warning["reason"][:7]: [example["row"] for example in warning["examples"]] for warning in warnings}
    assert found == {"is over": [701], "is 50 o": [31]}


def test_repeats_are_found_across_files_of_different_kinds_but_slices_are_not_repeats(desk):
    records = block(400, mix="single")
    desk.write("in/a.parquet", records)
    slices = records[:50].with_columns(pl.col("benefit") + 1)
    desk.write("in/b.csv", pl.concat([slices, records[[9, 300, 300, 20]]]).with_columns(cola=None))
    (warning,) = screened(desk, name="in", keys="partition_size = 64")["warnings"]
    assert warning["records"] == 4
    assert [example["line"] for example in warning["examples"]] == [52, 53, 54]
    assert warning["examples"][0]["value"] == f"same as line 10 of {desk.folder / 'in' / 'a.parquet'}"


def test_a_row_of_totals_that_differs(desk):
    rows = f"{HEADER}\nA1,M,1950-03-14,1200\nTotal,,,"
    assert screened(desk, rows + "1200\n")["warnings"] == []
    assert "gives 1,500.00" in screened(desk, rows + "1500\n")["warnings"][0]["reason"]


def test_the_command_writes_nothing_and_exits_as_a_run_would(desk):
    job = desk.job(f"{HEADER}\nA1,M,1950-03-14,1200\nA2,Q,1950-03-14,100\n")
    before = snapshot(desk.folder)
    done = desk.command("check", job)
    assert (done.returncode, snapshot(desk.folder)) == (3, before)
    assert "line 3, certificate A2: Q" in done.stdout
    desk.job(keys="max_rejects = 1\ncontrol_totals = { records = 2, benefit = 1300 }")
    done = desk.command("check", job, "--format", "json", "--date", "2025-06-30")
    assert (done.returncode, json.loads(done.stdout)["valuation_date"]) == (0, "2025-06-30")
    done = desk.command("check", job, "--records", desk.write("short.csv", f"{HEADER}\nA1,M,1950-03-14,1200\n"))
    assert (done.returncode, "control_totals.records" in done.stderr) == (2, True)


def test_an_older_extract_is_proved_as_it_was_read(desk):
    text = "certificate,sex,birth_date,benefit,start_date,cola\n1,M,1950-01-01,1000,2015-06-01,0.03\n"
    job = desk.job(text, "records_as_of = 2025-12-31\ncontrol_totals = { benefit = 1000 }")
    assert (desk.command("check", job).returncode, desk.run(keys="records_as_of = 2025-12-31").totals["benefit"]) == (
        0,
        1030,
    )


def test_the_further_forms_raise_no_false_alarm(desk):
    text = (
        "certificate,sex,birth_date,benefit,start_date,form,lump_sum,lump_sum_date,survivor_fraction\n"
        "1,,,1000,2025-06-01,10CO,,,\n2,M,1950-01-01,0,2015-06-01,LIFE,500,2030-01-01,\n3,M,1950-01-01,900,2015-06-01,JS50,,,\n"
    )
    bases = '[bases.a]\ntable = "GAR-1994"\ninterest = 0.04\nassumed_spouse = {}'
    assert [warning["code"] for warning in screened(desk, text, bases=bases)["warnings"]] == ["assumed_spouse"]
