"""An ordinary file, however it was saved, gives the clean file's result; an ambiguous one names its cure."""

import gzip
from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import seriatim
from helpers.desk import HEADER, block

GAR = {"table": "GAR-1994", "interest": 0.045}
CLEAN = block(120)
DATES, MONEY, RATES = pl.col(pl.Date), pl.col("benefit", "refund", "death_benefit"), pl.col("cola", "survivor_fraction")


def each(columns, function):
    return CLEAN.with_columns(columns.map_elements(function, pl.String))


def dated(pattern):
    return CLEAN.with_columns(DATES.dt.strftime(pattern)).write_csv()


def continental(amount):
    return f"{amount:,.2f} €".translate(str.maketrans(",.", ".,"))


TEXT = CLEAN.write_csv()
NAMED = CLEAN.with_columns(name=pl.lit('Müller, "Jo"\nSr.')).write_csv()
TOTALS = f"Total,,,,{CLEAN['benefit'].sum():.2f}" + "," * (CLEAN.width - 5)
SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": NAMED.encode("utf-16"),
    "UTF-16, unmarked": TEXT.encode("utf-16-be"),
    "Windows-1252": NAMED.encode("cp1252"),
    "gzip": gzip.compress(NAMED.encode("utf-16")),
    "CRLF and Ctrl-Z": TEXT.replace("\n", "\r\n") + "\x1a",
    "CR": TEXT.replace("\n", "\r"),
    "tabs": CLEAN.write_csv(separator="\t"),
    "bars": CLEAN.write_csv(separator="|"),
    "semicolons": "sep=;\n" + CLEAN.write_csv(separator=";", decimal_comma=True),
    "all quoted": CLEAN.write_csv(quote_style="always"),
    "padded": TEXT.replace(",", " , "),
    "NULL": CLEAN.write_csv(null_value="NULL"),
    "title, blanks and totals": 'Census "A, 2026\n,,\n\n' + TEXT.replace("\n", "\n\n,,,\n") + TOTALS + "\n\n",
    "synonyms": CLEAN.rename({"certificate": "Cert No.", "sex": "GENDER", "birth_date": "D.O.B."}).write_csv(),
    "words": CLEAN.with_columns(
        pl.col("sex", "joint_sex").replace({"M": "Male", "F": "female"}),
        pl.col("status").replace({"in_pay": "In Pay"}),
        pl.col("frequency").cast(str).replace({"12": "Monthly", "4": "4.0", "2": "Semi-annual"}),
    ).write_csv(),
    "dollars": each(MONEY, "${:,.2f}".format).write_csv(),
    "euros": each(MONEY, continental).write_csv(separator=";"),
    "percentages": each(RATES, lambda rate: f"{rate * 100:.2f}%").write_csv(),
    "serials": CLEAN.with_columns(DATES.cast(pl.Int32) + 25569).write_csv(),
    **{
        pattern: dated(pattern)
        for pattern in ("%m/%d/%Y", "%d.%m.%Y", "%-d-%b-%Y", "%B %-d, %Y", "%Y%m%d", "%m%d%Y", "%Y/%m/%d", "%d%b%Y")
    },
    "timestamps": dated("%Y-%m-%dT00:00:00.000Z"),
    "American timestamps": dated("%-m/%-d/%Y 12:00:00 AM"),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved(desk, way):
    expected = seriatim.value(CLEAN, GAR, "2026-12-31").drop("basis")
    results = desk.run(SAVED[way], "partition_size = 50")
    assert (results.rejects.rows(), results.manifest["warnings"]) == ([], [])
    assert_frame_equal(results.reserves.collect().drop("basis"), expected, check_exact=True)


def read(desk, column, cells, layout="", separator=",", **others):
    """What the cells are taken for, or the reason that they are not."""
    record = {"certificate": "1", "sex": "M", "birth_date": "1950-06-01", "benefit": "100", **others}
    frame = pl.DataFrame([record | {column: cell} for cell in cells])
    kept = "age" if column == "benefit" else column
    results = desk.run(frame.write_csv(separator=separator), f'cells = ["{kept}"]\n[layout]\n{layout}')
    found = dict(results.reserves.select("row", column).collect().rows() + results.rejects["row", "reason"].rows())
    return [found[row] for row in sorted(found)]


def test_the_last_row_settles_day_and_month_for_the_first(desk):
    rows = "1,M,1950-01-01,1,02/03/2020,\n" * 500 + "2,M,1950-01-01,1,,13/03/2040\n"
    results = desk.run(f"{HEADER},start_date,end_date\n{rows}", 'partition_size = 20\ncells = ["start_date"]')
    assert results.cells["start_date"].to_list() == [date(2020, 3, 2), None]


@pytest.mark.parametrize("cells", [["02/03/1950"], ["02/03/1950", "13/03/1950", "03/13/1950"]])
def test_day_and_month_are_never_guessed(desk, cells):
    with pytest.raises(seriatim.InputError, match='date_order = "mdy"'):
        read(desk, "birth_date", cells)
    assert read(desk, "birth_date", cells, 'date_order = "mdy"')[0] == date(1950, 2, 3)


def test_two_digit_years(desk):
    births = read(desk, "birth_date", ["14-Mar-50", "14-03-05", "14-Mar-24"])
    assert births[:2] == [date(1950, 3, 14), date(2005, 3, 14)]
    assert "earliest_birth_year" in births[2]
    assert read(desk, "birth_date", ["14-Mar-24"], "earliest_birth_year = 1915") == [date(1924, 3, 14)]
    assert read(desk, "start_date", ["1-Jul-99", "1-Jul-30"]) == [date(1999, 7, 1), date(2030, 7, 1)]
    assert read(desk, "birth_date", ["31450", "121450"], 'date_order = "mdy"') == [
        date(1950, 3, 14),
        date(1950, 12, 14),
    ]


def test_a_year_or_a_placeholder_is_not_a_date(desk):
    cells = ["2040", "00000000", "99991231", "9999-12-31", "0"]
    assert all("empty_dates" in reason for reason in read(desk, "end_date", cells))
    assert read(desk, "end_date", cells[1:], 'empty_dates = ["00000000", 99991231]') == [None] * 4


def test_thousands_or_decimals(desk):
    assert read(desk, "benefit", ["1.234", "5,50"], separator=";") == [1234, 5.5]
    assert read(desk, "benefit", ["1.234", "5.50"], separator=";") == [1.23, 5.5]
    assert read(desk, "benefit", ["$1,234", "950"]) == [1234, 950]
    for cells in ["1.234"], ["1,234", "5,50", "5.50"]:
        with pytest.raises(seriatim.InputError, match='decimal = ","'):
            read(desk, "benefit", cells, separator=";")
    assert read(desk, "benefit", ["1.234"], 'decimal = ","', ";") == [1234]
    for wrong in read(desk, "benefit", ["12,34.5", "1 2", "5%", "#N/A", "(5.00)", "5-", "1.2.3"]):
        assert wrong.startswith(("is not a number", "is outside the range"))


def test_a_layout_file_maps_columns_codes_units_and_constants(desk):
    desk.write(
        "layout.toml",
        '[columns]\nmonthly_benefit = "AMT"\n[codes.sex]\n1 = "M"\n2 = "F"\n[constants]\nfrequency = 4\n'
        '[units]\nmonthly_benefit = "cents"\ncola = "percent"\ncertain_years = "months"\n',
    )
    rows = "1,02,1962-01-01,10050,2.5,120\n2,1.0,1962-01-01,100,3%,\n3,3,1962-01-01,1,,\n"
    results = desk.run(f"certificate,sex,birth_date,AMT,cola,certain_years\n{rows}", 'layout = "layout.toml"')
    assert results.rejects["row", "column"].rows() == [(3, "sex")]
    found = results.reserves.collect()
    clean = f"{HEADER},cola,certain_years,frequency\n1,F,1962-01-01,1206,0.025,10,4\n2,M,1962-01-01,12,0.03,,4\n"
    assert_frame_equal(found, desk.run(clean).reserves.collect(), check_exact=True)


def test_form_codes_set_terms(desk):
    def run(column, cells, keys=""):
        rows = "".join(f"1,M,1962-01-01,1000,F,1964-01-01,{cell}\n" for cell in cells)
        return desk.run(f"{HEADER},joint_sex,joint_birth_date,{column}\n{rows}", keys)

    layout = "[layout.forms.X7]\ncertain_years = 7\nsurvivor_fraction = 0.6"
    coded = run("form", ["life", "10CL", "JS50", "J&S 100%", "JS66", "x7"], layout).reserves.collect()
    spelled = run("certain_years,survivor_fraction", [",", "10,", ",0.5", ",1", f",{2 / 3}", "7,0.6"])
    assert_frame_equal(coded, spelled.reserves.collect(), check_exact=True)
    reasons = run("form,survivor_fraction", ["JS5O,", ",", "LIFE,0.5", "JS50,0.75", "CR,"]).rejects["reason"]
    assert [reason.split()[0] for reason in reasons] == ["is", "is", "contradicts", "contradicts", "needs"]


def test_control_totals_and_a_row_of_totals_are_proved(desk):
    text = f"{HEADER}\n1,M,1950-01-01,100.10\n2,X,1950-01-01,20\n"
    assert desk.run(text, "control_totals = { records = 2, benefit = 120.10 }").totals["read"] == 2
    for wrong in "records = 3", "benefit = 120.11":
        with pytest.raises(seriatim.InputError, match="but the records read give"):
            desk.run(text, f"control_totals = {{ {wrong} }}")
    assert "add up to 120.10" in desk.run(text + "TOTAL,,,130.10\n").manifest["warnings"][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}\n1,M,1950-01-01,{'9' * 3_000_000}", "more than 1,000,000 bytes"),
        (HEADER + ",x" * 3000, "2,000 columns"),
        (gzip.compress(TEXT.encode())[:-20], "damaged or incomplete"),
        (TEXT + "\0" * 500, "zero bytes"),
        (b"", "is empty"),
        (b"PAR1 and no more", "damaged or incomplete"),
    ],
    ids=["line", "columns", "gzip", "zeros", "empty", "Parquet"],
)
def test_limits_and_damage(desk, content, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(content)


def end_dates(cells, **layout):
    frame = pl.DataFrame(
        {"certificate": 1, "sex": "M", "birth_date": date(1930, 1, 1), "benefit": 1, "end_date": cells}
    )
    keys = {"cells": ["end_date"], "max_rejects": len(cells), "layout": layout, "retirement_age": 0}
    return seriatim.value(frame, GAR, "2026-12-31", **keys)["end_date"].to_list()


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(
    st.lists(st.dates(date(1930, 1, 1), date(2170, 1, 1)), min_size=1),
    st.sampled_from(["%d/%m/%Y", "%-d.%-m.%Y", "%d%m%Y", "%Y%m%d", "%A, %d %B %Y", "%b %d %Y 23:59", "serial"]),
)
def test_dates_come_back_as_they_were_written(days, pattern):
    if pattern == "serial":
        cells = [str((day - date(1899, 12, 30)) / timedelta(1)) for day in days]
    else:
        cells = pl.Series(days).dt.strftime(pattern.replace(" 23:59", "")) + (" 23:59" if ":" in pattern else "")
    assert end_dates(list(cells), date_order="dmy") == days


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.text() | st.text("0123456789/-.: TMarch٣"), min_size=1))
def test_any_text_is_a_date_empty_or_a_reject(cells):
    """Real dates among the noise must come through, and every other cell must be accounted for."""
    cells = ["03/14/2040", *cells, "2041-05-06", ""]
    frame = pl.DataFrame({"certificate": 1, "sex": "M", "birth_date": "1930-01-01", "benefit": 1, "end_date": cells})
    layout = {"date_order": "mdy", "date_system": "excel"}
    try:
        valued = seriatim.value(frame, GAR, "2026-12-31", cells=["end_date"], layout=layout, retirement_age=0)
        rejected = []
    except seriatim.RejectsError as error:
        valued, rejected = error.results, error.rejects["row"].to_list()
    days = dict(valued["row", "end_date"].rows())
    assert sorted([*days, *rejected]) == list(range(1, len(cells) + 1))
    assert [days[1], days[len(cells) - 1], days[len(cells)]] == [date(2040, 3, 14), date(2041, 5, 6), None]
    for row, day in days.items():
        digits = [character for character in cells[row - 1] if character in "0123456789"]
        assert len(digits) >= 3 if day else ":" in cells[row - 1] or not digits


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.binary(max_size=6) | st.sampled_from([b'"', b",", b"\n", b"\r", b"1,M,1950-01-01,1"])))
def test_any_bytes_give_results_or_a_message(tmp_path_factory, pieces):
    folder = tmp_path_factory.mktemp("bytes")
    (folder / "records").write_bytes(f"{HEADER}\n".encode() + b"".join(pieces))
    job = {"valuation_date": "2026-12-31", "bases": {"a": GAR}, "max_rejects": 99, "partition_size": 2}
    try:
        results = seriatim.run(job, records=folder / "records", out=folder / "out")
    except seriatim.InputError as error:
        assert "told apart" not in str(error)  # the scanner and Arrow disagreed
    else:
        rows = [*results.reserves.collect()["row"], *results.rejects["row"]]
        assert sorted(rows) == list(range(1, results.totals["read"] + 1))


def test_percent_units_never_scale_a_fraction_again(desk):
    found = read(desk, "cola", ["2.5", "0.025"], 'units = { cola = "percent" }')
    assert found[0] == 0.025
    assert "fraction already" in found[1]
