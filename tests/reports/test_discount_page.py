"""The page of `discount`, as a real browser lays it out."""

import seriatim
from helpers.browser import ODD_TEXT, WIDE, laid_out
from helpers.desk import block


def test_the_page_is_small_and_well_laid_out_for_any_number_of_curves(desk):
    results = desk.run(block(50), "cashflows = true")
    sets = {
        "one": {"flat": 0.045},
        "five": {ODD_TEXT: 0.0, **{f"A long name for curve {n}": n / 100 - 0.03 for n in range(4)}},
        "alike": {f"copy {n}": 0.05 for n in range(10)},
        "thousand": {f"path {n}": {"segments": [0.02, 0.03 + n / 5e4, 0.05]} for n in range(1000)},
    }
    pages, totals = {}, {}
    for name, curves in sets.items():
        totals[name] = seriatim.discount(results, curves, out=desk.folder / name).totals["present_value"]
        pages[name] = (desk.folder / name / "report.html").read_text("utf-8")
        assert len(pages[name]) < 80_000
    found = laid_out(desk, pages)
    for name in sets:
        page = found[f"{name} {WIDE}"]
        assert page["sections"] == ["curves", "values", "key-rates", "cashflows", "sources"]
        assert all(f"{value:,.2f}" in page["text"] for value in (totals[name].min(), totals[name].max()))
    assert ODD_TEXT in found[f"five {WIDE}"]["text"]
    assert "path 999 (lowest value)" in found[f"thousand {WIDE}"]["text"]
