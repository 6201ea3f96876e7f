"""Records in workbooks, written by three unrelated libraries, give the clean file's total or say why not."""

import gzip
import re
import zipfile
from datetime import date, time, timedelta

import openpyxl
import polars as pl
import pytest
import xlsxwriter
import xlwt

import seriatim
from helpers.desk import block
from seriatim.files.workbook.cells import read_sheets
from seriatim.inforce.layout import Layout
from seriatim.inforce.readers.excel import Workbook

HEADERS = ["certificate", "sex", "birth_date", "benefit", "cola"]
LIFE = ["A1", "M", date(1950, 3, 14), 1200, 0.02]
KINDS = ["xlsxwriter", "openpyxl", "xlwt"]


def save(path, sheets, kind="xlsxwriter", system=1900, hidden=(), merge=None):
    """`sheets` is a list of rows, or a dictionary of them. `merge` is (top, bottom, column), from 0."""
    book = {"xlsxwriter": lambda: xlsxwriter.Workbook(path, {"date_1904": system == 1904}), "xlwt": xlwt.Workbook}.get(
        kind, openpyxl.Workbook
    )()
    if kind == "openpyxl":
        book.remove(book.active)
        if system == 1904:
            book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    elif kind == "xlwt":
        book.dates_1904, dated = system == 1904, xlwt.easyxf(num_format_str="dd/mm/yy")
    else:
        dated = book.add_format({"num_format": "dd/mm/yy"})
    for name, rows in (sheets if isinstance(sheets, dict) else {"Census": sheets}).items():
        sheet = getattr(book, {"openpyxl": "create_sheet", "xlwt": "add_sheet"}.get(kind, "add_worksheet"))(name)
        cells = [(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None]
        for row, column, cell in cells:
            if kind == "openpyxl":
                sheet.cell(row + 1, column + 1, cell)
            elif isinstance(cell, date | time):
                sheet.write(row, column, cell, dated)
            elif str(cell).startswith("#") and kind == "xlwt":
                sheet.row(row).set_cell_error(column, {"#N/A": 0x2A, "#DIV/0!": 0x07}[cell])
            elif str(cell).startswith("#"):
                sheet.write_formula(row, column, "=1/0", None, cell)
            else:
                sheet.write(row, column, xlwt.Formula(cell[1:]) if kind == "xlwt" and str(cell)[0] == "=" else cell)
        if name in hidden:
            sheet.hidden = sheet.visibility = 1
            sheet.sheet_state = "hidden"
        if merge:
            top, bottom, column = merge
            if kind == "openpyxl":
                sheet.merge_cells(None, top + 1, column + 1, bottom + 1, column + 1)
            else:
                sheet.merge(top, bottom, column, column)
    book.close() if kind == "xlsxwriter" else book.save(path)
    return path


def edit(path, pattern, replacement, member="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member], count = re.subn(pattern, replacement, members[member])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def column(path, position, **layout):
    pieces = Workbook(path, Layout(**layout)).pieces([position], 2)
    return [cell for piece in pieces for cell in piece.read().columns[0]]


def rejects(desk, name="book.xlsx"):
    desk.run(name=name)
    return pl.read_csv(desk.out / "rejects.csv", infer_schema=False).select("line", "column", "value", "reason").rows()


@pytest.mark.parametrize("system", [1900, 1904])
@pytest.mark.parametrize("kind", KINDS)
def test_a_dressed_workbook_gives_the_clean_total(desk, kind, system):
    records = block(300)
    clean = desk.run(records).totals
    rows = [[None, *row] for row in records.rows()]
    total = [None, "Total", *[None] * (records.columns.index("benefit") - 1), clean["benefit"]]
    census = [["Census at year end"], [], [None, *records.columns], *rows[:100], [], [" "], *rows[100:], [], total]
    sheets = {"Notes": [["contract", "benefit"], ["GA-1", 5]], "Census": census, "Old": [HEADERS, LIFE]}
    path = save(desk.folder / "book.xlsx", sheets, kind, system, hidden=["Old"])
    results = desk.run(name="book.xlsx", keys="partition_size = 128")
    assert results.totals == clean
    assert results.manifest["warning_codes"] == ["sheet_may_hold_records"]
    assert {each["reason"]: each["parts"] for each in results.manifest["passed_over"]} == {
        "above the header": ["row 1 of sheet 'Census'"],
        "no headers of records": ["sheet 'Notes'"],
        "hidden": ["sheet 'Old'"],
        "a row of totals": ["row 307 of sheet 'Census'"],
    }
    assert desk.run(name="book.xlsx", keys='layout.sheet = "Census"').manifest["warnings"] == []
    last = list(Workbook(path, Layout()).pieces([1], 128))[-1].read()
    assert (last.lines[-1], last.totals[1]) == (305, "Total")
    desk.write("book.gz", gzip.compress(path.read_bytes()))
    assert desk.run(name="book.gz").totals == clean


@pytest.mark.parametrize(("system", "serial"), [(1900, 18336), (1904, 16874)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_plain_serial_counts_from_the_workbooks_own_epoch(desk, kind, system, serial):
    save(desk.folder / "a.xlsx", [HEADERS, LIFE], kind, system)
    save(desk.folder / "b.xlsx", [HEADERS, ["A1", "M", serial, 1200, 0.02]], kind, system)
    assert column(desk.folder / "a.xlsx", 2) == ["1950-03-14"]
    assert desk.run(name="b.xlsx").totals == desk.run(name="a.xlsx").totals


@pytest.mark.parametrize("dated", [True, False])
def test_excels_extension_element_does_not_hide_the_1904_system(desk, dated):
    serials = [["A1", "M", 18700, 12000, 42369], ["A2", "F", 22067, 6000, 45657]]
    day = [date(1904, 1, 1) + timedelta(serial) for serial in (18700, 42369, 22067, 45657)]
    dates = [["A1", "M", day[0], 12000, day[1]], ["A2", "F", day[2], 6000, day[3]]]
    path = save(desk.folder / "book.xlsx", [[*HEADERS[:4], "start_date"], *(dates if dated else serials)], system=1904)
    extension = b'<extLst><ext uri="{1}" xmlns:x15="urn:x15"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst>'
    edit(path, b"</workbook>", extension + b"</workbook>", "xl/workbook.xml")
    results = desk.run(name="book.xlsx", bases='[bases.main]\ntable = "GAM-1994"\ninterest = 0.04')
    assert (f"{results.totals['reserve']:.2f}", results.manifest["warnings"]) == ("192024.57", [])
    assert read_sheets(path.read_bytes(), path)["Census"].rows[1][2] == ("1955-03-14 00:00:00" if dated else "18700")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("first", "more", "keys"),
    [
        (LIFE, ["A2", "F", date(1951, 1, 1), 600], ""),
        (LIFE, [None, 600, "Female", "A2", "1 Jan 1951"], 'layout.sheet = "Census"'),
        (["A1", 1, 19500314, 1200], ["A2", 2, 19510101, 600], 'layout.codes.sex = { 1 = "M", 2 = "F" }'),
    ],
)
def test_records_that_go_on_without_headers_are_not_left_out_in_silence(desk, kind, first, more, keys):
    rates = [["age", "M", "F"], [65, 0.01, 0.008]]
    sheets = {"Census": [HEADERS, first], "More": [[], more], "Rates": rates, "Blank": []}
    save(desk.folder / "book.xlsx", sheets, kind)
    manifest = desk.run(name="book.xlsx", keys=keys).manifest
    assert manifest["warning_codes"] == ["sheet_may_hold_records"]
    assert "'More'" in manifest["warnings"][0]
    named = [name for each in manifest["passed_over"] for name in each["parts"]]
    assert named == ["sheet 'More'", "sheet 'Rates'", "sheet 'Blank'"]


def test_records_sorted_above_the_header_are_not_left_out_in_silence(desk):
    save(desk.folder / "book.xlsx", [LIFE, HEADERS, LIFE])
    assert desk.run(name="book.xlsx").manifest["warning_codes"] == ["records_above_header"]


@pytest.mark.parametrize("kind", KINDS)
def test_numbers_keep_every_digit_and_text_stays_as_typed(tmp_path, kind):
    cells = {1.234: "1.2340", "1.234": "1.234", 12.0: "12", 1 / 3: "0.3333333333333333", 1e-12: "0.000000000001"}
    cells |= {"007": "007", "12.0": "12.0", 123456789012345: "123456789012345", "NA": "NA", -12.345: "-12.3450"}
    path = save(tmp_path / "book", [HEADERS, *([cell, "M"] for cell in cells)], kind)
    assert column(path, 0) == list(cells.values())


@pytest.mark.parametrize("kind", KINDS)
def test_errors_and_formulas_with_no_value_never_take_a_default(desk, kind):
    rows = [[*LIFE[:4], cell] for cell in ("#N/A", "#DIV/0!", "=0.01+0.01")]
    rows += [["#N/A", *LIFE[1:]], [*LIFE, "#N/A"], [*LIFE[:2], time(0, 0), 1200], ["=A2", "=B2", "=C2", "=D2"]]
    save(desk.folder / "book.xlsx", [[], [*HEADERS, "name"], *rows], kind)
    found = rejects(desk)
    assert [row[:3] for row in found[:4]] == [
        ("3", "cola", "#N/A"),
        ("4", "cola", "#DIV/0!"),
        ("5", "cola", "(formula)"),
        ("6", "certificate", "#N/A"),
    ]
    assert [row[0] for row in found[4:]] == ["8", "9"]  # the error in a column that is not used does no harm
    assert "no stored value" in found[2][3]


def test_a_calculated_formula_may_give_zero_or_empty_text(desk):
    path = save(desk.folder / "book.xlsx", [HEADERS, [*LIFE[:4], "=1-1"], [*LIFE[:4], "=T(1)"], [*LIFE[:4], "=2%"]])
    edit(path, rb' fullCalcOnLoad="1"', b"", "xl/workbook.xml")
    edit(path, rb"><f>T\(1\)</f><v>0</v>", b' t="str"><f>T(1)</f><v></v>')
    edit(path, rb"2%</f><v>0", b"2%</f><v>0.02")
    assert column(path, 4) == ["0", None, "0.02"]
    assert rejects(desk) == []


@pytest.mark.parametrize("kind", ["openpyxl", "xlwt"])
def test_a_cell_merged_over_several_records_is_not_taken_for_empty(desk, kind):
    save(desk.folder / "book.xlsx", [HEADERS, LIFE, LIFE[:4], LIFE[:4]], kind, merge=(1, 2, 4))
    assert [row[:2] for row in rejects(desk)] == [("3", "cola")]


@pytest.mark.parametrize("kind", KINDS)
def test_several_sheets_of_records_need_a_choice(tmp_path, kind):
    misspelt = ["certificate", "sex", "brith", "benefit"]
    path = save(tmp_path / "book", {"Retired": [HEADERS, LIFE], "Deferred": [misspelt, ["B2", "F"]]}, kind)
    with pytest.raises(seriatim.InputError, match=r"'Retired', 'Deferred'.*sheet = "):
        Workbook(path, Layout())
    assert column(path, 0, sheet="deferred") == ["B2"]
    with pytest.raises(seriatim.InputError, match="Did you mean 'Retired'"):
        Workbook(path, Layout(sheet="Retirees"))


def test_cells_need_not_state_their_places(tmp_path):
    path = save(tmp_path / "book", [HEADERS, LIFE])
    edit(path, rb' r="[A-Z]*\d+"', b"")
    assert column(path, 3) == ["1200"]


def test_a_far_stray_cell_is_refused_before_it_is_allocated(tmp_path):
    path = save(tmp_path / "book", [HEADERS, LIFE])
    edit(path, rb'r="E2"', b'r="XFD1048576"')
    with pytest.raises(seriatim.InputError, match="limit of 50,000,000 cells"):
        Workbook(path, Layout())


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_or_cut_workbook_is_refused(tmp_path, kind):
    with pytest.raises(seriatim.InputError, match="is empty"):
        Workbook(save(tmp_path / "empty", [], kind), Layout())
    data = save(tmp_path / "book", [HEADERS, *[LIFE] * 200], kind).read_bytes()
    for size in 8, 600, len(data) // 2, len(data) - 600:
        (tmp_path / "cut").write_bytes(data[:size])
        with pytest.raises(seriatim.InputError, match="damaged"):
            Workbook(tmp_path / "cut", Layout())
