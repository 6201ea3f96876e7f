"""The page as a real browser lays it out and prints it."""

import re

import pytest

import seriatim
from helpers.browser import ODD_TEXT, WIDE, browse, laid_out
from helpers.desk import HEADER, ROOT, Desk
from seriatim.reports.page import render


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return seriatim.run(ROOT / "jobs/sample.toml", out=tmp_path_factory.mktemp("sample") / "out")


def awkward_page(desk):
    """Two hundred bases, large amounts, and markup wherever a user's text is shown."""
    names = [ODD_TEXT, *(f"basis {number}" for number in range(199))]
    bases = "".join(f'[bases."{name}"]\ntable = "GAM-1983"\ninterest = 0.05\n' for name in names)
    rows = "".join(f"1,F,1950-01-01,99999999,{name},\n" for name in names)
    records = f"{HEADER},basis,{ODD_TEXT}\n{rows}{ODD_TEXT},{ODD_TEXT},1950-01-01,1,basis 1,\n"
    return render(desk.run(records, "cashflows = true", f'{bases}[scenarios."{ODD_TEXT}"]\ninterest_shift = 0.01'))


def test_the_page_is_laid_out_well_at_three_widths(sample, tmp_path):
    desk = Desk(tmp_path)
    pages = {"usual": render(sample), "awkward": awkward_page(desk)}
    found = laid_out(desk, pages)
    usual, awkward = found[f"usual {WIDE}"], found[f"awkward {WIDE}"]
    assert " ".join(usual["sections"]) == "controls exhibit reserves ages cashflows scenarios bases sources"
    assert f"{sample.totals['reserve']:,.2f}" in usual["text"]
    assert usual["columns"] > 100
    assert usual["colours"] == 3
    assert awkward["sections"][:2] == ["controls", "rejects"]
    assert awkward["text"].count(ODD_TEXT) == 8  # a column, a reject's 2 fields, a basis 3 times, a scenario 2


def test_the_page_prints_on_a_few_sheets(sample, tmp_path):
    page = Desk(tmp_path).write("report.html", render(sample))
    browse(page, f"--print-to-pdf={tmp_path / 'report.pdf'}", "--no-pdf-header-footer")
    printed = (tmp_path / "report.pdf").read_bytes()
    assert 3 <= len(re.findall(rb"/Type /Page\b", printed)) <= 6
    assert b"/Subtype /Image" not in printed  # the charts stay sharp
