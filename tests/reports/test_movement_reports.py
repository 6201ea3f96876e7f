"""A comparison's pages and sheets."""

import re
from datetime import date, timedelta
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest

import seriatim
from helpers.browser import ODD_TEXT, WIDE, browse, laid_out
from helpers.desk import HEADER, ROOT, Desk, snapshot
from seriatim.errors import InputError
from seriatim.reports.movement_charts import Night, night_charts, waterfall


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("month"))
    job, records = ROOT / "jobs/nightly.toml", pl.read_csv(ROOT / "records/inforce.csv", infer_schema=False)
    old = seriatim.run(job, date="2026-12-31", out=desk.folder / "nights/old", report=False)
    fewer = desk.write("fewer.csv", records[3:])
    new = seriatim.run(job, date="2027-01-31", records=fewer, out=desk.folder / "nights/new", report=False)
    exits = desk.write("exits.csv", f"certificate,cause\n{records['certificate'][0]},death\nunknown,death\n")
    return desk, old, new, seriatim.compare(old, new, out=desk.out, exits=exits)


def page_of(folder):
    return (folder / "report.html").read_text("utf-8")


def rows_of(path, sheet):
    return list(openpyxl.load_workbook(path)[sheet].values)


def test_the_waterfall_can_be_read_off_its_axis(month):
    desk, old, new, movement = month
    page = page_of(desk.out)
    drawing = ElementTree.fromstring(re.search("<svg.*?</svg>", page, re.S)[0])
    ticks = [(float(each.get("x")), 1e6 * float(each.text)) for each in drawing.findall("text[@class='across']")]
    (left, low), (right, high) = ticks[0], ticks[-1]
    assert "Reserve, millions (the axis is cut)" in page and f"it starts at {low:,.2f}, not at zero" in page
    assert len(drawing.findall("path[@class='cut']")) == 2
    edges = [(float(box.get("x")), float(box.get("x")) + float(box.get("width"))) for box in drawing.findall("rect")]
    drawn = [low + (x - left) * (high - low) / (right - left) for edge in edges for x in edge]
    level, expected = old.totals["reserve"], [low, old.totals["reserve"]]
    for amount in filter(None, movement.lines["amount"]):
        expected += sorted((level, level + amount))
        level += amount
    assert drawn == pytest.approx([*expected, low, new.totals["reserve"]], abs=(high - low) / 400)


@pytest.mark.parametrize("reserve", [10**5, 3 * 10**10, 10**15])
@pytest.mark.parametrize("share", [1e-5, 1e-3, 0.1, 3])
def test_the_changes_fill_the_waterfall_whatever_their_size(reserve, share):
    change = max(round(reserve * share), 200)
    chart = waterfall(reserve, [("up", "", change), ("down", "", -change // 2)], reserve + change // 2)
    assert chart.bars[1].box.width > (chart.frame.right - chart.frame.left) / 4
    assert all(chart.frame.left <= bar.box.x <= chart.frame.right - bar.box.width + 1e-6 for bar in chart.bars)
    assert len({tick.label for tick in chart.scale.ticks}) == len(chart.scale.ticks) <= 6
    assert chart.scale.low == 0 if share > 1 else chart.scale.low > 0


def test_nights_stand_on_a_calendar():
    nights = [
        Night(date(2027, 1, 1) + timedelta(day), 1e9 + change, change, max(change, 0), min(change, 0), day == 4)
        for day, change in ((0, 0), (1, -100), (4, 300))
    ]
    reserve, moved = night_charts(nights)
    (first, _), (second, _), (third, _) = reserve.points
    assert third - second == pytest.approx(3 * (second - first))
    down, up = moved.columns[1][1]
    assert (up.height, up.y + up.height) == pytest.approx((3 * down.height, down.y))
    assert [box.x + box.width / 2 for box in moved.flags] == pytest.approx([third])


def test_the_page_has_each_table(month):
    desk, _, _, movement = month
    sections = dict(re.findall(r'<section id="([a-z-]+)"(.*?)</section>', page_of(desk.out), re.S))
    assert all(f"{amount:+,.2f}" in sections["movement"] for amount in movement.lines["amount"] if amount)
    assert all(f"{amount:,.2f}" in sections["by-basis"] for amount in movement.by_basis["closing"])
    assert movement.by_certificate["certificate"][0] in sections["by-certificate"]
    most = movement.by_contract.sort((pl.col("closing") - pl.col("opening")).abs())["contract"][-1]
    assert re.search("<td>(.*?)</td>", sections["by-contract"])[1] == most
    assert f"{movement.manifest['release_on_death']['actual']:,.2f}" in sections["exits"]
    assert "unknown" in sections["warnings"]


def test_report_gives_a_comparison_its_page_and_workbook(month, tmp_path):
    desk, old, new, movement = month
    page, workbook = seriatim.report(desk.out, out=tmp_path)
    assert page.read_text("utf-8") == page_of(desk.out)
    _, opening, *lines, closing, note = rows_of(workbook, "Movement")
    assert (opening[-1], closing[-1]) == (old.totals["reserve"], new.totals["reserve"])
    assert opening[-1] + sum(line[-1] for line in lines) == pytest.approx(closing[-1], abs=0.001)
    assert note[0].startswith("From 2026-12-31 to 2027-01-31. Warning: Exits left out")
    assert rows_of(workbook, "By certificate")[1:] == movement.by_certificate.rows()
    nights = seriatim.compare(desk.folder / "nights", out=tmp_path / "nights")
    page, workbook = seriatim.report(tmp_path / "nights")
    assert page.read_text("utf-8") == page_of(tmp_path / "nights")
    headings, *rows = rows_of(workbook, "By night")
    assert [row[headings.index("closing")] for row in rows] == nights.by_night["closing"].to_list()


def test_the_closing_valuations_workbook_takes_its_movement_and_no_other(month, tmp_path):
    desk, old, new, movement = month
    alone = rows_of(seriatim.report(desk.out, out=tmp_path)[1], "Movement")
    for given in desk.out, movement:
        assert rows_of(seriatim.report(new, out=tmp_path, movement=given)[1], "Movement") == alone
    before = snapshot(tmp_path)
    for results, keywords, message in (
        (old, {"movement": movement}, "does not close with"),
        (new, {"movement": old.folder}, "does not hold a comparison of two results"),
        (desk.out, {"reserves": True}, "Leave out"),
    ):
        with pytest.raises(InputError, match=message):
            seriatim.report(results, out=tmp_path, **keywords)
    assert snapshot(tmp_path) == before


def test_a_changed_comparison_is_not_reported(month, desk):
    seriatim.compare(*month[1:3], out=desk.out)
    pl.read_parquet(desk.out / "movement.parquet").head(3).write_parquet(desk.out / "movement.parquet")
    with pytest.raises(InputError, match=r"movement\.parquet has changed"):
        seriatim.report(desk.out)


def test_the_pages_are_laid_out_well_and_print(month, desk):
    """The awkward ones have large amounts that hardly move, and markup wherever a user's text is shown."""
    names = [ODD_TEXT, *(f"basis {number}" for number in range(5))]
    bases = "".join(f'[bases."{name}"]\ntable = "GAM-1983"\ninterest = 0.05\n' for name in names)
    rows = "".join(f"{name},F,1950-01-01,99999999,{name},{name}\n" for name in names * 40)
    for day in 1, 2, 9:
        records = f"{HEADER},basis,contract\n{rows}"
        desk.run(records, 'report = false\ncells = ["contract"]', bases, date=f"2027-01-0{day}", out=f"nights/{day}")
    desk.write("nights/&lt;notes", "")
    seriatim.compare(desk.folder / "nights", out=desk.out)
    folders = {"usual": month[0].out, "awkward": desk.out / "2027-01-02", "nights": desk.out}
    found = laid_out(desk, {name: page_of(folder) for name, folder in folders.items()})
    assert found[f"awkward {WIDE}"]["text"].count(ODD_TEXT) == 3
    assert "&lt;notes (not a folder)" in found[f"nights {WIDE}"]["text"]
    assert found[f"usual {WIDE}"]["sections"][:3] == ["warnings", "movement", "exits"]
    browse(desk.write("page.html", page_of(month[0].out)), f"--print-to-pdf={desk.folder / 'page.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (desk.folder / "page.pdf").read_bytes())) <= 3
