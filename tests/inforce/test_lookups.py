"""Rates from a lookup: which row each record takes, however the file is written, and what is refused."""

import csv
import hashlib
import io
import random
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

import seriatim
from helpers.desk import ROOT, block
from helpers.spreadsheets import workbook
from seriatim.batch.job import load_job
from seriatim.batch.setup import set_up_job
from seriatim.inforce.check import check
from seriatim.inforce.rejects import list_rejects

BASIS = '[bases.main]\ntable = "GAR-1994"\ninterest = { lookup = "rates.csv" }\n'
RECORDS = """certificate,sex,birth_date,monthly_benefit,purchase_date,Tier,Premium,Signed
1,M,1950-06-15,833.33,2010-06-14,Gold,"250,000.00",2010-03-04
2,F,1950-06-15,100,2010-06-15,02,249999.99,2010-04-03
3,F,1960-01-01,100,2020-01-01,,,
"""


def rates_of(job):
    """Each record's rate, or else its reject's reason and value."""
    setup, found = set_up_job(load_job(job)), []
    for partition in setup.partitions():
        checked = check(setup.read(partition), setup.wanted)
        own = checked.records.interest.tolist()
        for row, reason, value in list_rejects(checked, checked.faults.codes, 0)["row", "reason", "value"].rows():
            own[row] = reason, value
        found += own
    return found


def looked_up(desk, lookup, records=RECORDS, keys="", bases=BASIS):
    desk.write("rates.csv", lookup)
    return rates_of(desk.job(records, keys, bases))


def completed_years(first, last):
    return last.year - first.year - ((last.month, last.day) < (first.month, first.day))


def facts_of(record):
    """From the words of docs/reference/rates.md, in plain Python. Whole years do for whole bounds."""
    bought, born, start = record["purchase_date"], record["birth_date"], record["start_date"]
    lives = [born, *([record["joint_birth_date"]] if record["survivor_fraction"] else [])]
    if start:
        years = completed_years(bought, start)
    elif record["status"] in (None, "deferred"):
        year, month = divmod(12 * born.year + born.month - 1 + round(12 * (record["retirement_age"] or 65)), 12)
        years = year - bought.year - ((month + 1, born.day) < (bought.month, bought.day))
    else:
        years = 0
    return record | {"age_at_purchase": completed_years(max(lives), bought), "years_to_start": max(years, 0)}


def lines_matched(facts, text):
    def meets(header, cell):
        name, _, side = header.rpartition("_") if header.endswith(("_from", "_before")) else (header, "", "")
        if (value := facts[name]) is None:
            return False
        bound = date.fromisoformat(cell) if isinstance(value, date) else cell if isinstance(value, str) else float(cell)
        return value >= bound if side == "from" else value < bound if side == "before" else value == bound

    return {
        line: row["rate"]
        for line, row in enumerate(csv.DictReader(io.StringIO(text)), 2)
        if all(meets(header, cell) for header, cell in row.items() if cell and header not in ("rate", "note"))
    }


@pytest.mark.parametrize("seed", range(6))
def test_each_record_takes_the_row_that_a_plain_search_finds(desk, seed):
    draw, records = random.Random(seed), block(400, seed=seed).with_columns(score=pl.row_index() % 7 / 4)
    facts = [facts_of(record) for record in records.to_dicts()]
    bounded = draw.sample(["purchase_date", "age_at_purchase", "years_to_start", "benefit", "end_date", "score"], 3)
    equal = draw.sample(["sex", "contract", "status", "frequency", "years_to_start", "joint_sex"], 2)
    lines = [",".join([*(f"{name}_{side}" for name in bounded for side in ("from", "before")), *equal, "rate"])]
    for number in range(12):
        cells = []
        for name in bounded:
            ends = sorted(draw.sample(sorted({each[name] for each in facts} - {None}), 2))
            cells += [end if draw.random() < 0.4 and name not in equal else None for end in ends]
        cells += [draw.choice(facts)[name] if draw.random() < 0.7 else None for name in equal]
        lines.append(",".join("" if cell is None else str(cell) for cell in [*cells, (20 + number) / 1000]))
    text, kinds = "\n".join(lines), set()
    for each, found in zip(facts, looked_up(desk, text, records, "partition_size = 150"), strict=True):
        matched = lines_matched(each, text)
        kinds.add(min(len(matched), 2))
        if len(matched) == 1:
            assert [found] == list(map(float, matched.values()))
        elif matched:
            *others, last = list(map(str, matched))[:6]
            assert found[0] == "matches more than one row of rates.csv"
            assert found[1].startswith(f"lines {', '.join(others)} and {last}: ")
        else:
            assert found[0] == "matches no row of rates.csv"
    assert len(kinds) > 1


@pytest.mark.parametrize("name", ["rates-by-year.csv", "rates-by-quarter.csv"])
def test_the_synthetic_lookups_serve_every_sample_record(desk, name):
    text = (ROOT / "records" / name).read_text()
    records = pl.read_csv(ROOT / "records/inforce.csv", try_parse_dates=True)
    found = looked_up(desk, text, records)
    assert all(isinstance(rate, float) for rate in found)
    for record, rate in zip(records.head(150).to_dicts(), found, strict=False):
        assert [f"{rate:.2%}"] == list(lines_matched(facts_of(record), text).values())
    assert all(isinstance(rate, float) for rate in looked_up(desk, text, block(3000, mix="all")))
    assert not set_up_job(load_job(desk.folder / "job.toml")).remarks


NONE = "matches no row of rates.csv"


@pytest.mark.parametrize(
    ("lookup", "expected"),
    [
        ("rate\n4.7%", [0.047] * 3),
        ("Gender;Rate (%)\nmale;4,7\nFEMALE;3", [0.047, 0.03, 0.03]),
        ("Our rates\n\nsex\trate\tNotes\nM\t0,047\tsee memo, page 2\nF\t0,03\t".encode("utf-16"), [0.047, 0.03, 0.03]),
        ("age_at_purchase,rate\n59,0.01\n60,0.02", [0.01, 0.02, 0.02]),
        ("benefit,rate\n9999.96,0.01\n1200,0.02", [0.01, 0.02, 0.02]),
        ("Monthly Benefit From,Monthly Benefit Before,rate\n833.33,,0.01\n,833.33,0.02", [0.01, 0.02, 0.02]),
        ("tier,rate\nGOLD,0.01\n2,0.02", [0.01, 0.02, (NONE, "Tier empty")]),
        ('premium_from,premium_before,rate\n"$250,000",,0.01\n,"250,000",0.02', [0.01, 0.02, (NONE, "Premium empty")]),
        ("premium_from;premium_before;rate\n250.000;;0,01\n;250.000;0,02", [0.01, 0.02, (NONE, "Premium empty")]),
        ("signed,rate\n4/3/2010,0.01\n3/4/2010,0.02\n13/1/2010,0.03", [0.01, 0.02, (NONE, "Signed empty")]),
        ("SignedFrom,rate\n1 Apr 2010,0.01", [(NONE, "Signed 2010-03-04"), 0.01, (NONE, "Signed empty")]),
        ("purchase_date_from,purchase_date_before,rate\nNA,20100615,0.01\n20100615,9999-12-31,0", [0.01, 0, 0]),
        ("years_to_start_from,years_to_start_before,rate\n,5.001,0.01\n5.001,,0.02", [0.02, 0.01, 0.01]),
        ("years_to_start,sex,rate\n5,F,-0.5%", [(NONE, "years_to_start 5.003, sex M"), -0.005, -0.005]),
    ],
)
def test_conditions_are_read_as_people_write_them(desk, lookup, expected):
    assert looked_up(desk, lookup) == expected


@pytest.mark.parametrize(
    ("lookup", "message"),
    [
        ("sex,rate\nM,4.5", r"line 2, has the rate '4.5', which is outside -25% to 25%. Write 4.5% as 0.045"),
        ("sex,rate\nM,4.5%\nF,0.04", "line 3, has '0.04' among rates with a % sign"),
        ("sex,rate %\nM,0.045", "look like decimals already"),
        ("sex,rate\nM,", "line 2, has '' where a rate should be"),
        ("sex,rate\nM,0,045", "line 2, has '045' in column 3, which has no header"),
        ("sex,interest\nM,0.04", "no column headed `rate`"),
        ("sex,rate\n", "no rows under its header"),
        ("sex,rate,Rate\nM,0.04,0.05", "more than one column 'rate'"),
        ("sex,gender,rate\nM,M,0.04", "two columns for one condition"),
        ("purchse_date_from,rate\n2010-01-01,0.04", "which the records lack. Did you mean 'purchase_date'?"),
        ("purchase_date_to,rate\n2010-01-01,0.04", r"_from \(at least\) or _before \(less than\)"),
        ("certain_years,rate\n10,0.04", "has no certain_years column"),
        ("sex,rate\nX,0.04", "line 2, has 'X' under 'sex', which is not one of M, F"),
        ("sex_from,rate\nM,0.04", "neither a number nor a date"),
        ("purchase_date_from,rate\n2010,0.04", "has '2010' under 'purchase_date_from', which is not a date"),
        ("purchase_date_from,rate\n1/1/30,0.04", "a year of four digits"),
        ("purchase_date_from,rate\n1/4/2010,0.04", 'add date_order = "mdy"'),
        ("benefit_from,rate\n50.000,4%", "for decimals or for thousands"),
        ("benefit_from,rate\n50k,0.04", "which is not a number"),
        ("benefit_from,benefit_before,rate\n5,5,0.04", "line 2, has conditions on benefit that nothing can meet"),
        ("years_to_start,rate\n2.5,0.04", "is not whole"),
        ("survivor_fraction,rate\n50,0.04", "Write 50% as 0.5"),
        pytest.param("rate\n" + "0.04\n" * 50_001, "limit of 50,000 rows", id="too long"),
    ],
)
def test_a_doubtful_lookup_is_refused(desk, lookup, message):
    with pytest.raises(seriatim.InputError, match=message):
        looked_up(desk, lookup)


def test_the_order_of_a_lookups_dates_is_its_own(desk):
    lookup = "signed_from,signed_before,rate\n,1/4/2010,0.01\n1/4/2010,,0.02"
    for order, expected in ("dmy", [0.01, 0.02]), ("mdy", [0.02, 0.02]):
        bases = BASIS.replace(" }", f', date_order = "{order}" }}')
        assert looked_up(desk, lookup, keys='layout.date_order = "mdy"', bases=bases)[:2] == expected


def test_a_workbook_has_its_sheet_chosen(desk):
    rows = [["purchase_date_from", "purchase_date_before", "rate"], [None, datetime(2010, 6, 15), 0.0475]]
    sheets = {"Old": [["rate"], [0.03]], "New": [["Rates"], *rows, [date(2010, 6, 15), None, 0.05]]}
    workbook(desk.folder / "rates.xlsx", sheets)
    assert rates_of(desk.job(RECORDS, bases=BASIS.replace(".csv", ".xlsx#new"))) == [0.0475, 0.05, 0.05]
    for part, message in ("", "several sheets: 'Old', 'New'"), ("#Neww", "Did you mean 'New'"):
        with pytest.raises(seriatim.InputError, match=message):
            rates_of(desk.job(RECORDS, bases=BASIS.replace(".csv", f".xlsx{part}")))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda sheet: sheet.write_formula("C4", "=Z1", None, "#N/A"), "row 4, .* 'benefit_from' that is an error"),
        (lambda sheet: sheet.write_formula("D5", "=9*9", None, ""), "row 5, .* 'benefit_before' that is a formula"),
        (lambda sheet: sheet.write_formula("E5", "=1/25"), "row 5, .* 'rate' that is a formula"),  # stored as 0
        (lambda sheet: sheet.merge_range("B4:B5", "M"), "row 4, .* 'sex' that is merged"),
        (lambda sheet: sheet.merge_range("B1:E1", "Rates"), None),
        (lambda sheet: sheet.merge_range("B4:B5", None), None),
        (lambda sheet: sheet.merge_range("F4:F5", "ours"), None),
    ],
)
def test_a_workbooks_cell_never_passes_for_no_condition(desk, write, message):
    rows = ["sex", "benefit_from", "benefit_before", "rate", "note"], [None, None, 5000, 0.03], [None, 5000, None, 0.04]
    with xlsxwriter.Workbook(desk.folder / "rates.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(2 + at, 1, row)
        write(sheet)
    job = desk.job(RECORDS, bases=BASIS.replace(".csv", ".xlsx"))
    if message:
        with pytest.raises(seriatim.InputError, match=message):
            rates_of(job)
    else:
        assert rates_of(job) == [0.04, 0.03, 0.03]


def test_a_joint_life_counts_only_with_a_share_and_a_start_before_the_purchase_is_no_wait(desk):
    records = """certificate,sex,birth_date,benefit,purchase_date,survivor_fraction,joint_birth_date,start_date,status
1,M,1950-01-01,1,2010-01-01,0.5,1955-01-02,2000-01-01,
2,M,1950-01-01,1,2010-01-01,,1955-01-02,,in_pay
3,M,1950-01-01,1,2010-01-01,0.5,1940-01-01,,deferred
4,M,1950-01-01,1,,,,,
"""
    found = looked_up(desk, "age_at_purchase,years_to_start,rate\n0,0,0.01", records)
    values = ("54", "0"), ("60", "0"), ("60", "5"), ("empty", "empty")
    assert [value for _, value in found] == ["age_at_purchase {}, years_to_start {}".format(*each) for each in values]


def test_a_cell_that_cannot_be_read_matters_only_on_the_basis_that_reads_it(desk):
    records = "certificate,sex,birth_date,benefit,basis,size\n1,M,1950-01-01,1,main,big\n2,M,1950-01-01,1,flat,big\n"
    bases = BASIS + '[bases.flat]\ntable = "GAR-1994"\ninterest = 0.04\n'
    first, second = looked_up(desk, "size_from,rate\n0,0.01", records, bases=bases)
    assert first == ("is not a number", "big")
    assert isinstance(second, float)


def test_check_reports_gaps_overlaps_and_the_records_in_them(desk):
    lookup = "purchase_date_from,purchase_date_before,sex,rate\n,2010-06-14,,5%\n2010-06-15,,,4%\n2020-01-01,,F,3%\n"
    desk.write("rates.csv", lookup)
    found = seriatim.check(desk.job(RECORDS, "max_rejects = 2", BASIS)).details
    warnings = {warning["code"]: warning["reason"] for warning in found["warnings"]}
    assert "purchase_date from 2010-06-14 and before 2010-06-15, between lines 2 and 3" in warnings["lookup_gap"]
    assert "overlap: lines 3 and 4." in warnings["lookup_overlap"]
    assert {each["reason"]: each["examples"][0]["value"] for each in found["rejects"]} == {
        NONE: "purchase_date 2010-06-14, sex M",
        "matches more than one row of rates.csv": "lines 3 and 4: purchase_date 2020-01-01, sex F",
    }
    assert [(each["records"], each["least"], each["greatest"]) for each in found["named"]] == [(1, 0.04, 0.04)]


def test_the_manifest_and_the_stored_bases_name_the_lookup(desk):
    from seriatim.results.bases import stored_bases

    path = desk.write("rates.csv", "sex,rate\nM,0.04\nF,0.05\n")
    results, digest = desk.run(RECORDS, bases=BASIS), hashlib.sha256(path.read_bytes()).hexdigest()
    assert {"name": "rates.csv", "source": str(path), "sha256": digest, "rows": 2} in results.manifest["tables"]
    described = {"lookup": str(path), "sha256": digest, "rows": 2}
    assert results.manifest["job"]["bases"]["main"]["interest"] == described
    path.unlink()
    assert stored_bases(results)[0].interest.described() == described
