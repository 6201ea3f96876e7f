"""Weights, expenses, reinsurance, the breakdown and the exhibit, as the page, workbook, listing and summary show them.

Every figure is held to a sum of the stored records, made here in whole cents.
"""

import itertools
import re
from collections import Counter, defaultdict
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

import seriatim
from helpers.browser import ODD_TEXT, WIDE, browse, laid_out
from helpers.desk import BASIS, HEADER, ROOT, Desk, block
from helpers.pages import cents, part, table_rows, tables
from seriatim.reports.listing import listing
from seriatim.reports.page import render

LIFE = "M,1950-01-01,1200"
EXPENSES = "expenses = { per_record = 50, inflation = 0.025, share_of_payments = 0.001 }\n"
FEATURES = {"weight": 'weight = "n"', "ceded": 'ceded = "share"', "breakdown": "breakdown = true", "expenses": ""}
MORTALITY = {"old": "GAM-1983", "flat": "GAM-1983", "new": "GAM-1994 with Scale-AA from 1994, generational"}
HEADINGS = {
    "Records": "records",
    "Lives": "lives",
    "Yearly benefit": "benefit",
    "Annuitants": "annuitant_reserve",
    "Survivors": "survivor_reserve",
    "Death benefits": "death_reserve",
    "Lump sums": "lump_sum_reserve",
    "Life-contingent": "life_contingent_reserve",
    "Certain": "certain_reserve",
    "Of which certain": "certain_reserve",
    "Benefits": "before_expenses",
    "Expenses": "expense_reserve",
    "Reserve": "reserve",
    "Gross reserve": "reserve",
    "Ceded": "ceded_reserve",
    "Less ceded": "ceded_reserve",
    "Net reserve": "net_reserve",
}
FIGURES = {heading.lower(): figure for heading, figure in HEADINGS.items()} | {"net": "net_reserve"}


def valued(desk, features=FEATURES, count=300):
    """A synthetic block of every form. `old` has three rates, one of which `flat` shares, and `new` has a hundred."""
    row = pl.int_range(count)
    records = block(count, mix="all").drop("purchase_date", "basis", strict=False)
    records = records.with_columns(
        basis=(row % 3).replace_strict(dict(enumerate(MORTALITY))),
        n=1 + row % 7 * 0.125,
        share=row % 4 * 0.3,
        few=(4 + row // 3 % 3) / 100,
        many=(200 + row) / 10_000,
    )
    expenses = EXPENSES if "expenses" in features else ""
    bases = "".join(
        f'[bases.{name}]\ntable = "{table}"\ninterest = {interest}\n{expenses}'
        for name, table, interest in (
            ("old", "GAM-1983", '{ column = "few" }'),
            ("new", "GAR-1994", '{ column = "many" }'),
            ("flat", "GAM-1983", 0.05),
        )
    )
    keys = "\n".join(['cells = ["basis", "sex"]', "cashflows = true", *map(FEATURES.get, features)])
    return desk.run(records, keys, f"{bases}[scenarios.down]\ninterest_shift = -0.01")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return valued(Desk(tmp_path_factory.mktemp("year-end")))


def sums_by(results, key=lambda record: None):
    sums = defaultdict(Counter)
    for record in results.reserves.collect().iter_rows(named=True):
        own = Counter({name: cents(record[name]) for name in record if name.endswith(("reserve", "benefit"))})
        own["records"], own["lives"] = 1, Decimal(str(record.get("weight", 1)))
        own["net_reserve"] = own["reserve"] - own["ceded_reserve"]
        own["before_expenses"] = own["reserve"] - own["expense_reserve"]
        own["life_contingent_reserve"] = sum(
            own[f"{name}_reserve"] for name in ("annuitant", "survivor", "death", "lump_sum")
        )
        sums[key(record)].update(own)
    return sums


def number(figure, shown):
    return Decimal(str(shown).replace(",", "")) if figure in ("records", "lives") else cents(shown)


def assert_shown(figures, shown, sums):
    assert shown
    assert [number(*pair) for pair in zip(figures, shown, strict=True)] == [sums[figure] for figure in figures]


def rate_of(record):
    return Decimal(f"{record['interest'] or 0.05:.8f}")


def workbook_of(results):
    seriatim.report(results.folder, out=results.folder.parent / "signed", reserves=True)
    return openpyxl.load_workbook(results.folder.parent / "signed/report.xlsx", data_only=True)


def rows_of(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_exhibit_has_every_record_under_its_table_and_rate(results):
    ((headings, *rows),) = table_rows(render(results), "exhibit")
    assert headings[1:] == ["Records", "Lives", "Gross reserve", "Of which certain", "Ceded", "Net reserve"]
    figures, table, names = [HEADINGS[heading] for heading in headings[1:]], None, defaultdict(list)
    by_rate = sums_by(results, lambda record: (MORTALITY[record["basis"]], rate_of(record)))
    for name, *shown in rows:
        if not shown:
            table = re.split(" Bas[ie]s ", name)[0]
            continue
        low, high = ([Decimal(bound) / 100 for bound in re.findall(r"([\d.]+)%", name)] + [None, None])[:2]
        within = [
            sums
            for (mortality, rate), sums in by_rate.items()
            if (name == "Total" or mortality == table) and (low is None or rate == low or low < rate < (high or 0))
        ]
        assert_shown(figures, shown, sum(within, Counter()))
        assert high is None or re.search(r"(\d+) rates?$", name)[1] == str(len(within))
        names[table].append(name)
    assert names["GAM-1983"] == ["4.00%", "5.00%", "6.00%", "Subtotal"]
    assert names[MORTALITY["new"]][0].startswith("2.00% to under 2.25%")
    assert sum(int(row[1]) for row in rows if "%" in row[0]) == results.totals["valued"] == 300
    assert "100 rates are shown in bands" in part(render(results), "exhibit")


def test_interest_that_is_not_flat_has_its_own_row_even_if_two_read_alike(desk):
    for name, middle in ("a", 0.04), ("b", 0.06):
        desk.write(f"{name}/curve.csv", f"term,rate\n1,0.03\n10,{middle}\n30,0.05\n")
    interests = {"a": '{ curve = "a/curve.csv" }', "b": '{ curve = "b/curve.csv" }', "c": 0.05, "unused": 0.01}
    bases = "".join(f'[bases.{name}]\ntable = "GAM-1983"\ninterest = {each}\n' for name, each in interests.items())
    results = desk.run(f"{HEADER},basis\n1,{LIFE},a\n2,{LIFE},b\n3,{LIFE},c\n", bases=bases)
    expected = [
        (name, rate, sums_by(results, lambda r: r["basis"])[name]["reserve"])
        for name, rate in [("c", 0.05), ("a", None), ("b", None)]
    ]
    assert [(*row[:2], cents(row[2])) for row in results.exhibit["bases", "rate", "reserve"].rows()] == expected
    ((_, _, *rows, _),) = table_rows(render(results), "exhibit")
    assert [cents(row[-1]) for row in rows] == [reserve for *_, reserve in expected]
    flat, curved, *_ = rows_of(workbook_of(results)["By table and rate"])
    assert (flat["rate"], flat["interest"], curved["rate"]) == (0.05, None, None)
    assert "3% at 1 year" in curved["interest"]


def test_the_pages_totals_are_gross_ceded_and_net(results):
    page, total = render(results), sums_by(results)[None]
    for name, shown in re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page):
        assert name not in HEADINGS or number(HEADINGS[name], shown) == total[HEADINGS[name]]
    assert {"Gross reserve", "Ceded", "Net reserve", "Lives"} < set(re.findall("<dt>(.*?)</dt>", page))
    for section, key in (
        ("reserves", lambda r: r["basis"]),
        ("ages", lambda r: "No life" if r["age"] is None else f"{r['age'] // 10 * 10} to {r['age'] // 10 * 10 + 9}"),
    ):
        headings, *rows = table_rows(page, section)[0]
        expected = {**sums_by(results, key), "Total": total}
        assert headings[1:] == ["Records", "Lives", "Yearly benefit", "Gross reserve", "Ceded", "Net reserve"]
        assert {row[0] for row in rows} == set(expected)
        for name, *shown in rows:
            assert_shown([HEADINGS[heading] for heading in headings[1:]], shown, expected[name])
    assert "50.00 a year per record, rising by 2.5% a year; and 0.1% of payments" in part(page, "bases")


def test_the_run_off_adds_up_across_and_down(results):
    page = render(results)
    found = [
        {name: list(map(cents, row)) for name, row in table.items()}
        for table in (*tables(page, "cashflows"), *tables(page, "flow-parts"))
    ]
    gross, parts, reinsured = found
    for name, (payments, deaths, expenses, worth) in gross.items():
        assert sum(parts[name][:-1]) == parts[name][-1] == payments
        outgo, ceded, net, *worths = reinsured[name]
        assert (outgo, ceded + net, sum(worths)) == (payments + deaths + expenses, outgo, worth)
    flows = {
        name: sum(map(cents, column)) for name, column in results.cashflows.to_dict().items() if column.dtype.is_float()
    }
    assert gross["Total"] == [flows[name] for name in ("payments", "death_benefits", "expenses", "present_value")]
    assert parts["Total"][:3] == [flows[f"{name}_payments"] for name in ("certain", "annuitant", "survivor")]
    assert reinsured["Total"][1::2] == [flows["ceded_payments"], flows["ceded_present_value"]]
    for table in found:
        assert table.pop("Total") == list(map(sum, zip(*table.values(), strict=True)))


def test_the_workbook_has_every_figure_as_a_number(results):
    book, total = workbook_of(results), sums_by(results)[None]
    sheets = {
        "By table": (("mortality",), lambda r: (MORTALITY[r["basis"]],)),
        "By table and rate": (("mortality", "rate"), lambda r: (MORTALITY[r["basis"]], float(rate_of(r)))),
        "By basis": (("basis",), lambda r: (r["basis"],)),
        "Cells": (("basis", "sex"), lambda r: (r["basis"], r["sex"])),
    }
    figures = sorted(set(HEADINGS.values()) - {"before_expenses"})
    for name, (labels, key) in sheets.items():
        expected, rows = sums_by(results, key), rows_of(book[name])
        if name.startswith("By table"):
            expected[(None,) * len(labels)] = total
        assert len(rows) == len(expected)
        for row in rows:
            assert not any(isinstance(row[figure], str) for figure in figures)
            assert_shown(figures, [row[figure] for figure in figures], expected[tuple(map(row.get, labels))])
    assert sum(cents(row["net_reserve"]) for row in rows_of(book["Reserves"])) == total["net_reserve"]
    for row in rows_of(book["Scenarios"]):
        assert cents(row["net_reserve"]) == cents(row["reserve"]) - cents(row["ceded_reserve"])
    summary = {row[0]: row[1] for row in book["Summary"].values}
    names = ["Lives", "Reserve", "Life-contingent reserve", "Certain reserve", "Expense reserve", "Net reserve"]
    assert_shown([re.sub("[ -]", "_", name.lower()) for name in names], list(map(summary.get, names)), total)


def passes(results, by):
    """The listing's figures, and its lines, for each of its passes."""
    found = defaultdict(list)
    for page in "".join(listing(results, by)).split("\f"):
        _, _, _, heading, _, *lines = page.splitlines()
        figures = re.findall("|".join(sorted(FIGURES, key=len, reverse=True)), heading.lower())
        found[tuple(FIGURES[name] for name in figures)] += [line.partition(" *")[0].split() for line in lines if line]
    return found


def test_the_listing_goes_through_the_cells_for_each_group_of_figures(desk):
    records = block(60, mix="all").drop("purchase_date").with_columns(n=1.25, share=pl.int_range(60) % 4 * 0.3)
    results = desk.run(records, "\n".join(['cells = ["contract", "form"]', *FEATURES.values()]), BASIS + EXPENSES)
    found, expected = passes(results, ["contract", "form"]), {}
    for depth in range(3):
        expected |= sums_by(results, lambda record, depth=depth: (record["contract"], record["form"])[:depth])
    assert list(found) == [
        ("records", "lives", "benefit", "reserve"),
        ("life_contingent_reserve", "certain_reserve", "expense_reserve", "reserve"),
        ("reserve", "ceded_reserve", "net_reserve"),
    ]
    for figures, lines in found.items():
        assert sorted(tuple(line[: -len(figures)]) for line in lines) == sorted(expected)
        for line in lines:
            assert_shown(figures, line[-len(figures) :], expected[tuple(line[: -len(figures)])])


@pytest.mark.parametrize(
    "features", [each for size in (0, 1, 2, 4) for each in itertools.combinations(FEATURES, size)], ids="+".join
)
def test_each_feature_shows_its_own_figures_and_no_others(desk, features):
    results = valued(desk, features, count=60)
    page, summary, total = render(results), repr(results), sums_by(results)[None]
    headings, valued_line = (re.search(f"^ +{start}.*", summary, re.M)[0].split() for start in ("records", "valued"))
    assert_shown([FIGURES.get(name, name) for name in headings], valued_line[1:], total)
    has_parts = {"expenses", "breakdown"} & set(features)
    lines = {name: row[0] for name, row in tables(page, "parts")[0].items()} if 'id="parts"' in page else {}
    assert bool(lines) == bool(set(features) - {"weight"})
    for name, shown in lines.items():
        assert cents(shown) == total[HEADINGS[name]]
        assert not has_parts or re.search(f"^ +{name.lower()} +{shown}$", summary, re.M)
    if has_parts:
        parts = [lines.get(name, "0") for name in ("Benefits", "Life-contingent", "Certain", "Expenses")]
        assert sum(map(cents, parts)) == total["reserve"]
    found = passes(results, ["basis"])
    for figures, listed in found.items():
        assert_shown(figures, listed[-1], total)
    columns = {"weight": "lives", "ceded": "net_reserve", "breakdown": "certain_reserve", "expenses": "expense_reserve"}
    for shown in set().union(*found), rows_of(workbook_of(results)["By table"])[0]:
        assert {feature for feature, column in columns.items() if column in shown} == set(features)
    assert ("lives" in headings, "net" in headings) == ("weight" in features, "ceded" in features)


@pytest.mark.parametrize("rows", ["", "1,Q,1950-01-01,5,2,1,0.04\n", f"1,{LIFE},0,1,0.04\n"])
def test_a_year_end_with_no_reserve_is_reported(desk, rows):
    keys = "\n".join(["cashflows = true", *FEATURES.values()])
    bases = f'[bases.main]\ntable = "GAM-1983"\ninterest = {{ column = "i" }}\n{EXPENSES}'
    bases += "[scenarios.up]\ninterest_shift = 0.01"
    results = desk.run(f"{HEADER},n,share,i\n{rows}", keys, bases)
    assert tables(render(results), "parts")[0]["Net reserve"] == ["0.00", ""]
    assert {row[0]: row[1] for row in workbook_of(results)["Summary"].values}["Net reserve"] == 0
    assert [lines[-1][-1] for lines in passes(results, ["basis"]).values()] == ["0.00"] * 3


def test_a_users_column_may_be_named_like_a_figure_that_the_job_lacks(desk):
    names = ["lives", "rate", "ceded_reserve", "certain_reserve", "net_reserve"]
    results = desk.run(f"{HEADER},{','.join(names)}\n1,{LIFE},a,b,c,d,e\n", f"cells = {names}")
    reserve = results.totals["reserve"]
    assert list(workbook_of(results)["Cells"].values)[1] == (*"abcde", 1, 1200, reserve)
    assert f"{reserve:,.2f} **** FINAL" in (desk.folder / "signed/listing.txt").read_text("utf-8")


def test_a_users_column_is_not_replaced_by_a_figure_of_the_same_name(desk):
    keys = 'cells = ["net_reserve"]\nceded = "share"'
    results = desk.run(f"{HEADER},share,net_reserve\n1,{LIFE},0.5,mine\n", keys)
    net = cents(results.totals["reserve"]) - cents(results.totals["ceded_reserve"])
    label, *_, shown = list(workbook_of(results)["Cells"].values)[1]
    assert (label, cents(shown)) == ("mine", net)
    label, *_, shown = re.findall("^mine.*", (desk.folder / "signed/listing.txt").read_text("utf-8"), re.M)[-1].split()
    assert (label, cents(shown)) == ("mine", net)


def awkward(desk):
    """Large amounts, and markup or a formula wherever a user's text is shown."""
    weight, ceded, rate = f"={ODD_TEXT}", f"=1+{ODD_TEXT}", f"=2+{ODD_TEXT}"
    keys = f'weight = "{weight}"\nceded = "{ceded}"\nbreakdown = true\ncashflows = true'
    bases = f'[bases."{weight}"]\ntable = "GAM-1983"\ninterest = {{ column = "{rate}" }}\n{EXPENSES}'
    rows = "".join(f"{n},F,1950-01-01,99999,1000.125,0.5,{0.03 + n / 1000:.3f}\n" for n in range(30))
    return desk.run(f"{HEADER},{weight},{ceded},{rate}\n{rows}", keys, bases)


def test_users_text_stays_text(desk):
    results = awkward(desk)
    page = render(results)
    assert not re.search("<img|<script", page)
    assert all("&lt;img" in part(page, name) for name in ("controls", "exhibit", "reserves", "bases"))
    workbook_of(results)
    book = openpyxl.load_workbook(desk.folder / "signed/report.xlsx")
    odd = [
        (sheet.title, cell.data_type) for sheet in book for row in sheet for cell in row if "<img" in str(cell.value)
    ]
    assert {kind for _, kind in odd} == {"s"}
    assert {"Summary", "By table and rate", "By basis", "Bases"} <= {title for title, _ in odd}


def test_the_year_ends_page_is_laid_out_and_printed_well(results, desk):
    shipped = seriatim.run(ROOT / "jobs/year-end.toml", out=desk.folder / "shipped")
    found = laid_out(desk, {"shipped": render(shipped), "weighted": render(results), "awkward": render(awkward(desk))})
    assert found[f"shipped {WIDE}"]["sections"][:4] == ["controls", "parts", "exhibit", "reserves"]
    assert found[f"awkward {WIDE}"]["text"].count(ODD_TEXT) == 6  # three columns, and a basis three times
    browse(shipped.folder / "report.html", f"--print-to-pdf={desk.folder / 'page.pdf'}", "--no-pdf-header-footer")
    assert 5 <= len(re.findall(rb"/Type /Page\b", (desk.folder / "page.pdf").read_bytes())) <= 9
