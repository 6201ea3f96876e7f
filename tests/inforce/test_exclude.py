"""Records that a job sets aside."""

import json

import openpyxl
import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER

RECORDS = f"""{HEADER},State,Date of Death
1,M,1950-01-31,1000,Retired,
2,?,never,"$2,000.50", deceased ,
3,F,1951-01-31,400,,12/01/25
4,F,1952-01-31,80,,00000000
5,F,1953-01-31,16,Retired,soon
6,F,1954-01-31,3,DECEASED,soon
7,F,DECEASED
"""
EXCLUDE = """exclude = '''state = 'DECEASED' OR "Date of Death" IS NOT NULL'''\n"""
LAYOUT = '[layout]\nempty_dates = ["00000000"]\ndate_order = "mdy"\n'


@pytest.mark.parametrize("keys", [EXCLUDE + LAYOUT, LAYOUT + EXCLUDE, "partition_size = 2\n" + EXCLUDE + LAYOUT])
def test_every_record_is_valued_rejected_or_excluded(desk, keys):
    results = desk.run(RECORDS, "control_totals = { records = 7, benefit = 3499.50 }\n" + keys)
    assert results.reserves.collect()["certificate"].to_list() == ["1", "4"]
    assert results.rejects.select("row", "column", "value").row(0) == (5, "Date of Death", "soon")
    assert results.excluded.collect()["row", "benefit", "line"].rows() == [(2, 2000.5, 3), (3, 400, 4), (6, 3, 7)]
    counts = {"read": 7, "rejected": 2, "excluded": 3, "rejected_benefit": 16, "excluded_benefit": 2403.5}
    assert counts.items() <= results.totals.items()
    assert results.verify() == []
    assert results.manifest["ignored_columns"] == []
    screening = seriatim.check(desk.folder / "job.toml")
    assert (counts | {"accepted": 2}).items() <= screening.totals.items()
    assert isinstance(screening.error, seriatim.RejectsError)
    for text in repr(results), repr(screening), (desk.out / "report.html").read_text():
        assert "2,403.50" in text
        assert "3,499.50" in text


def test_the_reports_and_explain_say_so(desk):
    results = desk.run(RECORDS, EXCLUDE + LAYOUT)
    _, workbook, listing = seriatim.report(results)
    book = openpyxl.load_workbook(workbook)
    assert ("Records excluded", 3) in [row[:2] for row in book["Summary"].values]
    assert book["Excluded"].max_row == 4
    assert "EXCLUDED 3" in listing.read_text()
    assert "is excluded, since state = 'DECEASED'" in repr(seriatim.explain(desk.folder / "job.toml", 2))


def test_verify_proves_the_excluded(desk):
    manifest = desk.run(RECORDS, EXCLUDE + LAYOUT).manifest
    manifest["totals"] |= {"excluded": 2, "excluded_benefit": 1.0}
    desk.write("out/manifest.json", json.dumps(manifest))
    assert len(seriatim.Results(desk.out).verify()) == 2


def test_a_job_without_it_gains_nothing(desk):
    desk.run(RECORDS, EXCLUDE + LAYOUT)
    results = desk.run(RECORDS)
    assert results.excluded is None
    assert not (desk.out / "excluded.csv").exists()
    assert '"exclude' not in json.dumps(results.manifest)


def test_compare_shows_them_leaving(desk):
    records = f"{HEADER}\n1,M,1950-01-31,1000\n2,F,1950-01-31,500\n"
    old, new = desk.run(records, out="old"), desk.run(records, 'exclude = "benefit < 600"')
    lines = dict(seriatim.compare(old, new).lines.rows())
    assert lines["records that left"] == -old.reserves.collect()["reserve"][1]


def test_value_honours_it_and_an_empty_condition_excludes_nobody():
    frame = pl.DataFrame({"certificate": [1, 2, 3], "sex": "M", "age": 70, "benefit": 1, "plan": [7, None, 8]})
    valued = seriatim.value(frame, {"table": "GAM-1983", "interest": 0.04}, "2026-12-31", exclude="plan <> 7")
    assert valued["row"].to_list() == [1, 2]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (EXCLUDE + LAYOUT + EXCLUDE, "in the layout too"),
        ("exclude = \"stat = 'X'\"", "Did you mean 'State'"),
        ('exclude = "state = DECEASED"', "single quotes"),
        ("exclude = true", "a formula in quotes"),
    ],
)
def test_mistakes_stop_the_job(desk, keys, said):
    with pytest.raises(seriatim.InputError, match=said):
        desk.run(RECORDS, keys)
