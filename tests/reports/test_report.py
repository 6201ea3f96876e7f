"""The page's figures and words, the workbook, the listing, and the example jobs."""

import contextlib
import json
import re
import shutil
from collections import Counter
from datetime import datetime
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest

import seriatim
from helpers.desk import BASIS, HEADER, ROOT, block, snapshot
from helpers.pages import cents, part, tables
from seriatim.cli.report import report
from seriatim.reports import workbook
from seriatim.reports.listing import listing
from seriatim.reports.page import render

LIFE = "M,1950-01-01,1200"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return seriatim.run(ROOT / "jobs/sample.toml", out=tmp_path_factory.mktemp("sample") / "out")


def reserves_by(results, key):
    sums = Counter()
    for record in results.reserves.collect().iter_rows(named=True):
        sums[key(record)] += cents(record["reserve"])
    return sums


def test_the_pages_tables_agree_with_the_records(sample):
    page = (sample.folder / "report.html").read_text(encoding="utf-8")
    assert page == render(sample)
    total = {"Total": cents(sample.totals["reserve"])}
    bases, forms, crossed = tables(page, "reserves")
    assert {name: cents(row[2]) for name, row in bases.items()} == {
        **reserves_by(sample, lambda r: r["basis"]),
        **total,
    }
    assert cents(forms["Life"][2]) == reserves_by(sample, lambda r: r["form"])["life"]
    assert cents(crossed["Life"][2]) == reserves_by(sample, lambda r: (r["form"], r["basis"]))["life", "from-2018"]
    bands = reserves_by(sample, lambda r: f"{r['age'] // 10}0 to {r['age'] // 10}9")
    assert {name: cents(row[2]) for name, row in tables(page, "ages")[0].items()} == {**bands, **total}

    (years,) = tables(page, "cashflows")
    thirties = sample.cashflows.filter(pl.col("month").dt.year().is_between(2032, 2036))
    assert cents(years["2032 to 2036"][0]) == cents(thirties["payments"].sum())
    worth = cents(years.pop("Total")[2])
    assert worth == sum(cents(row[2]) for row in years.values()) == cents(sample.cashflows["present_value"].sum())
    tax = cents(sample.scenarios.filter(scenario="tax")["reserve"].sum())
    assert list(map(cents, tables(page, "scenarios")[0]["tax"][1:3])) == [tax, tax - total["Total"]]
    assert all(source["sha256"] in page for source in sample.manifest["inputs"] + sample.manifest["tables"])


def test_the_age_chart_can_be_read_off_its_axes(sample):
    drawing = ElementTree.fromstring(re.search("<svg.*</svg>", part(render(sample), "ages"))[0])
    assert drawing.find("text").text == "Reserve, millions"
    levels = [(float(text.text), float(text.get("y"))) for text in drawing.findall("text[@class='up']")]
    per_pixel = 1e8 * levels[-1][0] / (levels[0][1] - levels[-1][1])
    expected = reserves_by(sample, lambda record: record["age"])
    for tick in drawing.findall("text[@class='across']"):
        over = [r for r in drawing.iter("rect") if 0 < float(tick.get("x")) - float(r.get("x")) < float(r.get("width"))]
        assert sum(float(r.get("height")) for r in over) == pytest.approx(expected[int(tick.text)] / per_pixel, abs=0.1)


def test_rejects_and_controls_come_first(desk):
    records = f"{HEADER},branch\n1,{LIFE},x\n" + "".join(f"{n},Q,1950-01-01,10,x\n" for n in range(2, 1002))
    page = render(desk.run(records, "control_totals = { records = 1001, benefit = 11200 }"))
    assert re.findall('<section id="(.*?)"', page)[:3] == ["controls", "rejects", "exhibit"]
    assert "1,000 of 1,001 records were rejected, more than the 0" in page
    assert tables(page, "controls")[0]["Read"][:2] == ["1,001", "11,200.00"]
    for words in "1,001 records; 11,200.00 a year", "Columns ignored: branch", "1 record had no start date":
        assert words in part(page, "controls")
    assert list(tables(page, "rejects")[1]) == [str(row) for row in range(2, 10)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("", "No records were read"),
        ("1,Q,1950-01-01,5\n", "1 of 1 record was rejected"),
        ("1,M,1950-01-01,0\n", "Every record read was valued"),
    ],
)
@pytest.mark.parametrize("cells", ["", "cells = []"])
def test_a_run_with_no_reserve_is_reported(desk, rows, words, cells):
    desk.run(f"{HEADER}\n{rows}", f"cashflows = true\n{cells}\n[scenarios.up]\ninterest_shift = 0.01")
    report(desk.out)
    page = (desk.folder / "out-report/report.html").read_text(encoding="utf-8")
    assert words in page
    assert "<svg" not in page
    assert re.search(r" 0\.00 \*{4} FINAL\n$", (desk.folder / "out-report/listing.txt").read_text())


@pytest.mark.parametrize(
    ("keys", "style", "verdict"),
    [
        ("", "wary", "See the 2 warnings below."),
        ('strict = true\naccept = ["age", "cola"]', "wary", "See the 2 warnings below, which the job accepts."),
        ('strict = true\naccept = ["age"]', "bad", "The job is strict, and has 1 warning that it does not accept."),
    ],
)
def test_the_verdict_counts_the_warnings_that_follow_it(desk, keys, style, verdict):
    with contextlib.suppress(seriatim.StrictError):
        desk.run(f"{HEADER},cola\n1,M,1910-01-01,1200,\n2,{LIFE},0.19\n", keys)
    page = (desk.out / "report.html").read_text(encoding="utf-8")
    assert verdict in re.search(f'<p class="verdict {style}">(.*?)</p>', page, re.S)[1]
    assert re.search('<section id="(.*?)"', page)[1] == "warnings"
    if style == "bad":
        assert re.findall(r"<small>(.*?)</small>", part(page, "warnings")) == ["[cola]", "[age, accepted]"]


def test_what_was_passed_over_is_listed_with_the_control_totals(desk):
    results = desk.run(f"Extract for December\n{HEADER}\n1,{LIFE}\n")
    assert list(tables(render(results), "controls")[1].values()) == [["line 1", "above the header"]]


def test_long_lists_are_cut_short_and_say_so(sample, tmp_path):
    results = seriatim.Results(shutil.copytree(sample.folder, tmp_path / "out"))
    results.manifest.update(
        warnings=["Doubtful."] * 23,
        warning_codes=["age"] * 23,
        passed_over=[{"source": f"{n}.csv", "reason": "empty", "parts": ["line 1"], "unnamed": 7} for n in range(22)],
        inputs=results.manifest["inputs"] * 51,
    )
    page = render(results)
    assert (page.count("Doubtful."), page.count("line 1 and 7 more"), page.count(">inforce.csv<")) == (20, 20, 50)
    assert all(words in page for words in ("3 more warnings.", "2 more that were passed over.", "1 more file."))


def test_the_expectation_of_life_is_shown_where_the_results_have_it(sample):
    years = sample.manifest["life_expectancy"]["before-2000"]
    row, *_ = tables(render(sample), "bases")[0].values()
    assert row[-1] == f"Men {years['male']:.1f}Women {years['female']:.1f}"
    assert "xpectation" not in render(seriatim.Results(ROOT / "tests/data/format-1/results"))


@pytest.mark.parametrize("key", ["method", "default_starts", "inputs"])
def test_a_key_missing_from_the_manifest_is_named(desk, sample, key):
    shutil.copytree(sample.folder, desk.out)
    (desk.out / "manifest.json").write_text(json.dumps({k: v for k, v in sample.manifest.items() if k != key}))
    with pytest.raises(seriatim.InputError, match=f"has no '{key}', so has been edited"):
        report(desk.out)


def test_a_benefit_with_no_life_stays_in_the_age_table(desk):
    records = f"{HEADER},start_date,certain_years,certain_only\n1,{LIFE},,,\n2,,,500,2027-01-01,10,true\n"
    results = desk.run(records)
    (ages,) = tables(render(results), "ages")
    assert (ages["No life"][:2], cents(ages["Total"][2])) == (["1", "500.00"], cents(results.totals["reserve"]))


def test_every_assumption_is_stated(desk):
    keys = (
        'table = "GAR-1994"\nmultiplier = { male = 0.95, female = 1 }\nsetback = { female = 5 }\nprojected_to = 2030\n'
        'interest = { steps = [{ years = 20, rate = 0.0575 }, { rate = 0.05 }] }\nage_rule = "last"\n'
    )
    page = render(desk.run(f"{HEADER}\n1,{LIFE}\n", bases=f"[bases.main]\n{keys}[scenarios.up]\ninterest_shift = 0.01"))
    for words in (
        "Men: 95% of GAM-1994 with Scale-AA from 1994, static at 2030; women: GAM-1994 with",
        "Women set back 5 years",
        "5.75% for 20 years, then 5%",
        "6.75% for 20 years, then 6%",
        "Age last birthday, uniform deaths",
    ):
        assert words in part(page, "bases")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('table = "IAR-2012"', "IAR-2012 with Scale-G2 from 2012, generational"),
        ('table = "GAM-1983"\nmale_share = 0.5', "GAM-1983, unisex 50% male"),
        ('table = "GAM-1983"\nmale_share = 1', "Men: GAM-1983; women: GAM-1983 male"),
    ],
)
def test_tables_go_by_their_catalogue_names(desk, keys, words):
    page = render(desk.run(f"{HEADER}\n1,{LIFE}\n", bases=f"[bases.main]\n{keys}\ninterest = 0.05"))
    assert tables(page, "bases")[0]["main"][0] == words


def test_the_listing_totals_each_level_of_control(sample):
    columns = sample.manifest["job"]["cells"]
    pages = "".join(listing(sample, columns)).split("\f")
    levels, lines = Counter(), []
    for number, page in enumerate(pages, 1):
        assert page.splitlines()[0].endswith(f" PAGE {number}")
        assert page.count("\n") == 60 or (number == len(pages) and page.count("\n") < 60)
        lines += filter(None, page.splitlines()[5:])
    expected = Counter()
    for depth in 0, 1, 2, 3, 5:
        expected += reserves_by(sample, lambda record, depth=depth: tuple(str(record[c]) for c in columns[:depth]))
    printed = {}
    for line in lines:
        figures, _, level = line.partition(" *")
        *labels, _, _, reserve = figures.split()
        printed[tuple(labels)] = cents(reserve)
        levels[len(labels), level.strip("* ")] += 1
    assert +Counter(printed) == expected
    assert len(printed) == len(lines)
    assert set(levels) == {(5, ""), (3, "MINOR"), (2, "INTERMEDIATE"), (1, "MAJOR"), (0, "FINAL")}
    assert len({line.rindex(".") for line in lines}) == 1


def test_the_command_writes_three_reports_and_leaves_the_results_alone(desk, sample):
    before = snapshot(sample.folder)
    done = desk.command("report", sample.folder, "--out", "signed", "--by", "form", "--by", "sex", "--reserves")
    assert done.returncode == 0, done.stderr
    assert snapshot(sample.folder) == before
    written = {path.name: content for path, content in snapshot(desk.folder / "signed").items()}
    assert set(written) == {"report.html", "report.xlsx", "listing.txt"}
    assert written["report.html"] == (sample.folder / "report.html").read_bytes()
    assert written["listing.txt"].count(b"MAJOR") == sample.by("form").height
    book = openpyxl.load_workbook(desk.folder / "signed/report.xlsx", read_only=True)
    summary = dict(book["Summary"].values)
    assert (summary["Reserve"], summary["Valuation date"]) == (sample.totals["reserve"], datetime(2026, 12, 31))
    assert list(book["Cells"].values)[1:] == sample.cells.rows()
    assert next(book["Reserves"].iter_rows(2, values_only=True))[:2] == (1, "000000001")
    book.close()


def test_users_text_stays_text_in_the_workbook(desk):
    contracts = ["=1+1", "{=A1}", "007", "http://example.invalid", "<r><t>a & b</r>"]
    desk.run(f"{HEADER},contract\n" + "".join(f"1,{LIFE},{name}\n" for name in contracts), 'cells = ["contract"]')
    report(desk.out)
    cells = openpyxl.load_workbook(desk.folder / "out-report/report.xlsx")["Cells"]["A"][1:]
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {(c, "s", None) for c in contracts}


@pytest.mark.parametrize(("count", "cut"), [(99, False), (100, True)])
def test_a_sheet_that_is_too_long_says_so(desk, monkeypatch, caplog, count, cut):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 100)
    desk.run(block(count).drop("purchase_date"), 'cells = ["sex"]', BASIS)
    report(desk.out, reserves=True)
    book, words = openpyxl.load_workbook(desk.folder / "out-report/report.xlsx"), "only the first 98 of 100 rows"
    assert book["Reserves"].max_row == 100
    places = str(book["Reserves"]["A100"].value), str(list(book["Summary"].values)), caplog.text
    assert [words in place for place in places] == [cut] * 3


def test_what_cannot_be_reported_is_refused(desk, sample):
    shutil.copytree(sample.folder, desk.out)
    for options, words in (
        ({"out": desk.out}, "must not alter"),
        ({"out": desk.out / "reserves"}, "must not alter"),
        ({"out": desk.write("file", "")}, "is a file"),
        ({"out": desk.folder / "file/under"}, "could not be written"),
        ({"by": ["contrct"]}, "Did you mean 'contract'"),
    ):
        with pytest.raises(seriatim.SeriatimError, match=words):
            report(desk.out, **options)
    sample.cells.head(5).write_parquet(desk.out / "cells.parquet")
    with pytest.raises(seriatim.InputError, match=r"cells\.parquet has changed"):
        report(desk.out)
    assert not (desk.folder / "out-report").exists()


@pytest.mark.parametrize("date", ["2026-12-31", "2027-01-04", "2028-02-29", "2036-12-31"])
def test_the_nightly_job_runs_on_later_dates(desk, sample, date):
    for name in "jobs/nightly.toml", "records/inforce.csv":
        desk.write(name, (ROOT / name).read_bytes())
    results = seriatim.run(desk.folder / "jobs/nightly.toml", date=date)
    assert results.folder.resolve() == (desk.out / "nightly" / date).resolve()
    assert (results.totals["valued"], results.totals["rejected"]) == (2000, 0)
    assert (results.totals == sample.totals) == (date == "2026-12-31")
    assert ("rolled forward" in render(results)) == (date != "2026-12-31")


def test_the_reports_show_a_scenarios_net_reserve_its_cells_and_the_reserves_that_rose(desk):
    records = f"{HEADER},death_benefit,share\n1,{LIFE},,0.25\n2,{LIFE},900000,1\n"
    keys, scenario = 'ceded = "share"\ncells = ["certificate"]', "only_rises = true\nby_cells = true\n"
    results = desk.run(records, keys, f"{BASIS}[scenarios.long]\nmortality_multiplier = 0.8\n{scenario}")
    own = results.reserves.collect().row(0, named=True)
    risen = desk.run(records, keys, f"{BASIS}multiplier = 0.8", out="alone").reserves.collect().row(0, named=True)
    before, after = (cents(row["reserve"]) - cents(row["ceded_reserve"]) for row in (own, risen))
    page = render(results)
    assert list(map(cents, tables(page, "scenarios")[1]["long"][1:])) == [after, after - before]
    assert "long takes only the reserves that rise: 1 of 2" in part(page, "scenarios")
    assert "long takes only the reserves that rise: 1 of 2" in repr(results)
    workbook.write_workbook(results, desk.folder / "report.xlsx")
    header, *rows = openpyxl.load_workbook(desk.folder / "report.xlsx")["Scenario cells"].values
    assert [row[header.index("risen_records")] for row in rows] == [1, 0]
    assert rows[0][header.index("reserve")] == risen["reserve"]
