"""The readers of records and of rates spell numbers and empty cells alike, except where they are meant to differ."""

import polars as pl
import pytest

from helpers.desk import HEADER
from seriatim.files import spellings
from seriatim.files.sheets import is_empty, is_rate, read_rates, read_sheets
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.parsing.numbers import parse_number

EMPTY, REFUSED = "empty", "refused"


def in_a_record(text):
    values, problems = parse_number(pl.Series([text]), COLUMNS["cola"], 1, decimal=None)
    if problems or values.is_nan().any():  # NaN is outside every column's range
        return REFUSED
    return EMPTY if values[0] is None else values[0]


def among_rates(text, tmp_path):
    (sheet,) = read_sheets(f"1;0.5\n2;0.5\n3;{text}\n".encode(), tmp_path / "rates.csv")
    row = sheet.rows[-1]
    if not is_rate(row.cell(1)):
        return EMPTY if is_empty(row.cell(1)) else REFUSED
    (value,), percent = read_rates(sheet, [(row, 1)])
    return value / 100 if percent else value


@pytest.mark.parametrize(
    ("meaning", "texts"),
    [
        (EMPTY, [*spellings.EMPTY, " . ", "\xa0", "\u200b", "\u2212"]),
        (0.5, ["0.5", "0,5", ".5", ",5", "+0.5", "5e-1", "5,0E-01", "50%", "50 %", "'0.5", "\ufeff0.5\xa0"]),
        (-0.5, ["-0.5", "\u22120,5", "(0.5)", "0.5-", "(50%)", "-50%"]),
        (1.234, ["1.234", "1,234"]),
        (1234.5, ["1,234.5", "1.234,5", "1 234,5", "1\u202f234.5", "1'234.5", "1\u2019234.5"]),
        (-1234.5, ["-1,234.5", "(1.234,5)"]),
        (1234567, ["1,234,567", "1.234.567", "1 234 567", "12,34,567", "1234567."]),
        (REFUSED, ["#N/A", "?", "1.2.3", "1,23.4", "12 34", "--1", "(1", "1x", "%", "e5", "1_000"]),
    ],
)
def test_both_readers_agree(tmp_path, meaning, texts):
    for text in texts:
        assert (in_a_record(text), among_rates(text, tmp_path)) == (meaning, meaning), text


@pytest.mark.parametrize(
    ("record", "rate", "texts"),
    [
        (REFUSED, EMPTY, ["--", "n.a.", "NaN", "nan", "na", "N/a", "\u2013", "\u2014"]),
        (REFUSED, -0.5, ["\u20130.5", "-\uff10.\uff15", '="-0.5"']),
        (0.5, REFUSED, ["$0.5", "0,5 EUR"]),
    ],
)
def test_the_stated_differences(tmp_path, record, rate, texts):
    for text in texts:
        assert (in_a_record(text), among_rates(text, tmp_path)) == (record, rate), text


@pytest.mark.parametrize("code", ["NA", "None", "-", "."])
@pytest.mark.parametrize(
    ("column", "layout"), [("frequency", 'codes.frequency."{}" = 1'), ("form", 'forms."{}".frequency = 1')]
)
def test_the_layouts_own_code_is_not_empty(desk, code, column, layout):
    record = f"{HEADER},{{}}\n1,M,1950-01-01,12000,{{}}\n"
    yearly = desk.run(record.format("frequency", 1)).totals
    assert yearly != desk.run(record.format("frequency", "")).totals
    assert desk.run(record.format(column, code), f"[layout]\n{layout.format(code)}").totals == yearly
