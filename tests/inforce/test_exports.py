"""What SQL clients and Prophet write around records is passed over and named, and no record goes with it."""

import gzip
import pickle

import pytest

from helpers.desk import HEADER
from seriatim.inforce.layout import Layout
from seriatim.inforce.readers.delimited import Delimited

GAM = '[bases.main]\ntable = "GAM-1983"\ninterest = 0.04\n'
NAMES = f"{HEADER},status"
ONE, TWO = "1,M,1962-01-01,12000,in_pay", "2,F,1960-01-01,9000,in_pay"
RULE = "-----------,---,----------,-------,------"
SNOWSQL_COUNT = "2 Row(s) produced. Time Elapsed: 0.123s"
BORDER = "+---+---+---+---+---+"


def barred(row):
    return " " + row.replace(",", " | ") + " "


def lined_up(row):
    return " ".join(cell.rjust(width) for cell, width in zip(row.split(","), (11, 3, 10, 7, 6), strict=True))


PAGE = ["Mon Jan 04       page    {}", "", lined_up(NAMES), lined_up(RULE)]
EXPORTS = {
    "sqlcmd": [NAMES, RULE, ONE, TWO, "", "(2 rows affected)", "", "Completion time: 2027-01-04T09:00:01.12+01:00"],
    "sqlcmd, saved by a spreadsheet": [NAMES, RULE, ONE, TWO, ",,,,", "(2 row(s) affected),,,,"],
    "psql": [barred(NAMES), RULE.replace(",", "-+-"), barred(ONE), barred(TWO), "(2 rows)", "", "Time: 0.412 ms"],
    "mysql": [
        *(BORDER, f"|{barred(NAMES)}|", BORDER, f"|{barred(ONE)}|", f"|{barred(TWO)}|", BORDER),
        "2 rows in set (0.00 sec)",
    ],
    "SQL*Plus": ["SQL> @inforce", NAMES, RULE, ONE, "", f"\f{NAMES}", RULE, TWO, "2 rows selected.", "SQL> spool off"],
    "SQL*Plus pages": [*PAGE, lined_up(ONE), "", *PAGE, lined_up(TWO), "", "2 rows selected."],
    "Db2": ["", lined_up(NAMES), lined_up(RULE), lined_up(ONE), lined_up(TWO), "", "  2 record(s) selected."],
    "Db2 in Italian": [lined_up(NAMES), lined_up(RULE), lined_up(ONE), lined_up(TWO), "  2 record selezionato/i."],
    "SnowSQL": [BORDER, f"|{barred(NAMES)}|", f"|{barred(ONE)}|", f"|{barred(TWO)}|", BORDER, SNOWSQL_COUNT],
    "Hive": [NAMES, ONE, TWO, "Time taken: 0.05 seconds, Fetched: 2 row(s)"],
    "Sybase": [*map(lined_up, (NAMES, RULE, ONE, TWO)), "", "(2 rows affected)", "(return status = 0)"],
    "Firebird": [*map(lined_up, (NAMES, RULE.replace("-", "="), ONE, TWO))],
    "joined files": [NAMES, ONE, "(1 row)", f"\ufeff{NAMES}", TWO, "(1 row)"],
    "totals": [NAMES, ONE, TWO, "=" * 20, "NULL,NULL,NULL,21000,NULL", *["=" * 20] * 30, "(3 rows)"],
    "Prophet": [
        *("Output_Format,MPF", "NUMLINES,   2", "VARIABLE_TYPES,T1,T8,T1,T10,N,T8", f"!1,{NAMES}", f"&,{NAMES}"),
        *(f"*,{ONE}", f"*,{TWO}", "##END##", "Made by the conversion system"),
    ],
}


def text_of(lines):
    return "\r\n".join(lines).replace("page    {}", "page    1", 1).replace("page    {}", "page   10")


def passed_over(results):
    return {each["reason"]: each["parts"] for each in results.manifest["passed_over"]}


@pytest.mark.parametrize("client", EXPORTS)
def test_an_export_gives_the_clean_files_reserve(desk, client):
    clean = desk.run(f"{NAMES}\n{ONE}\n{TWO}\n", bases=GAM).totals
    text = text_of(EXPORTS[client])
    for content in text, gzip.compress(text.encode("utf-16")):
        results = desk.run(content, bases=GAM)
        assert results.totals == clean
        assert (results.manifest["warnings"], results.manifest["ignored_columns"]) == ([], [])
    assert float(clean["reserve"]) == 255_910.03


def test_each_row_that_is_no_record_is_named(desk):
    results = desk.run(text_of(["In force", NAMES, RULE, ONE, NAMES, RULE, TWO, "Total,,,21000,", "(2 rows)"]))
    assert passed_over(results) == {
        "above the header": ["line 1"],
        "a rule": ["line 3", "line 6"],
        "the header again": ["line 5"],
        "a row of totals": ["line 8"],
        "a count of rows": ["line 9"],
    }


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_pieces_of_any_size_read_the_same_here_and_on_a_worker(desk, size):
    lines, wanted = [NAMES], []
    for number in range(60):
        lines += [RULE] * (number % 9) + [NAMES] * (number % 4 == 0) + [f"{number},M,1950-01-01,1,in_pay"]
        wanted.append((str(number), len(lines)))
    source = Delimited(desk.write("records.csv", text_of([*lines, *[RULE] * 9, "(61 rows)"])), Layout())
    (whole,) = source.pieces([0], 10_000)
    for send in (lambda piece: piece), (lambda piece: pickle.loads(pickle.dumps(piece))):
        raws = [send(piece).read() for piece in source.pieces([0], size)]
        assert [(cell, raw.line(at)) for raw in raws for at, cell in enumerate(raw.columns[0])] == wanted
        assert [remark for raw in raws for remark in raw.remarks] == whole.read().remarks != []


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ([NAMES, ONE, TWO, "(1,002 rows affected)"], "row_count"),
        (["NUMLINES,3", f"!,{NAMES}", f"*,{ONE}", f"*,{TWO}"], "row_count"),
        ([f"!,{NAMES}", f"*,{ONE}", "##END##", f"*,{TWO}"], "records_after_end"),
        ([TWO, NAMES, ONE, TWO], "records_above_header"),
    ],
)
def test_a_sign_of_missing_or_extra_records_is_a_warning(desk, lines, code):
    results = desk.run(text_of(lines))
    assert (results.totals["valued"], results.manifest["warning_codes"]) == (2, [code])


def test_a_record_that_starts_like_another_row_is_a_record(desk):
    names = ["---", "(2 rows)", "&", "##END##", "NUMLINES", "certificate", "Completion time: 1", "SQL> 1", "Total"]
    results = desk.run(text_of([NAMES, *(name + ONE[1:] for name in names)]))
    assert (results.reserves.collect()["certificate"].to_list(), passed_over(results)) == (names, {})
    certain = f"{HEADER},certain_only,start_date,certain_years,payee\n7,,,1200,yes,2027-01-01,5,Sum Trust\n"
    assert desk.run(certain).totals["valued"] == 1


def test_a_damaged_record_is_a_reject(desk):
    assert desk.run(text_of([f"!,{NAMES}", f"*,{ONE}", TWO, "*"])).rejects["line"].to_list() == [3, 4]
    shifted = [lined_up(NAMES), lined_up(RULE), lined_up(ONE), lined_up(TWO.replace("9000", "90000000"))]
    assert desk.run(text_of(shifted)).rejects["line"].to_list() == [4]


def test_a_column_with_data_and_no_header_is_named(desk):
    text = f"{NAMES},,\n{ONE},,\n{TWO},,x\n"
    assert desk.run(text).manifest["ignored_columns"] == ["unnamed column 7"]
    indexed = desk.run(f",sex,birth_date,benefit,status\n{ONE}\n", 'layout.columns.certificate = "unnamed column 1"')
    assert indexed.reserves.collect()["certificate"].to_list() == ["1"]
