"""Reading every curve of a file. Each must be what a job would read, and none may be skipped in silence."""

import math
import random
from pathlib import Path

import pytest
import xlsxwriter

from seriatim import InputError
from seriatim.basis.interest import Interest
from seriatim.basis.readers.curves.many import MOST_CURVES, read_curves
from seriatim.basis.readers.curves.reading import read_curve
from seriatim.basis.readers.curves.stated import OPTIONS, Stated
from seriatim.remarks import Remarks

TWO = {"base": Interest("curve", (0.04, 0.045), (1, 10)), "up": Interest("curve", (0.05, 0.055), (1, 10))}


def read(desk, text, name="curves.csv", chosen="", **stated):
    return read_curves(Path(f"{desk.write(name, text)}{chosen}"), Stated(**stated, advice=OPTIONS))


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("term,base,up\n1,0.04,0.05\n10,0.045,0.055\n", {}),
        ("term,base,up\n10,0.045,0.055\n1,0.04,0.05\n", {}),
        ("term,base,up\n1,4%,5%\n10,4.5%,5.5%\n", {}),
        ("term,base,up\n1,4%,0.05\n10,4.5%,0.055\n", {}),
        ("term,base,up\n1,4,5\n10,4.5,5.5\n", {"percent": True}),
        ("Term;base;up\r\n1;0,04;0,05\r\n10;0,045;0,055\r\n", {}),
        ("Spot rates\nmonths,base,up,notes\n12,0.04,0.05,\n120,0.045,0.055,checked\nSource: ours\n", {}),
        ("base,up,term\n0.04,0.05,1\n0.045,0.055,10\n", {}),
        ("curve,1Y,10Y\nbase,0.04,0.045\nup,0.05,0.055\n", {}),
        ("name,term,rate\nbase,1,0.04\nbase,10,0.045\nup,1,0.05\nup,10,0.055\n", {}),
    ],
)
def test_however_they_are_arranged(text, stated, desk):
    curves = read(desk, text, **stated)
    assert list(curves.by_name.items()) == list(TWO.items())
    assert Remarks(curves.remarks).warnings == []


def test_the_first_curve_does_not_pass_for_the_terms(desk):
    with pytest.raises(InputError, match="Head a column `term`"):
        read(desk, "base,up\n0.04,0.05\n0.045,0.055\n")
    (warning,) = Remarks(read(desk, "base,up\n4,5\n4.5,5.5\n", percent=True).remarks).warnings
    assert "terms were taken from the column 'base'" in str(warning)
    assert Remarks(read(desk, "n,base,up\n1,4,5\n10,4.5,5.5\n", percent=True).remarks).warnings == []


def test_a_formula_that_was_never_calculated_is_not_a_rate_of_0(desk):
    with xlsxwriter.Workbook(desk.folder / "curves.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["term", "base", "up"], [1, 0.04, "=B2+0.01"], [10, 0.045, "=B3+0.01"]]):
            sheet.write_row(at, 0, row)
    with pytest.raises(InputError, match="no rates in"):
        read_curves(desk.folder / "curves.xlsx", Stated(advice=OPTIONS))


def test_thousands_of_columns_with_numbers_for_names(desk):
    rng = random.Random(1)
    rows = {term: [round(rng.uniform(-0.005, 0.06), 5) for _ in range(1500)] for term in (1, 2, 5, 30)}
    lines = [["term", *range(1, 1501)], *([term, *rates] for term, rates in rows.items())]
    curves = read(desk, "\n".join(",".join(map(str, line)) for line in lines)).by_name
    assert list(curves) == [str(number) for number in range(1, 1501)]
    assert [curve.rates for curve in curves.values()] == list(zip(*rows.values(), strict=True))


def test_each_column_keeps_its_own_compounding_and_terms(desk):
    curves = read(desk, "term,plain,continuous,short\n1,0.04,0.04,0.03\n2,0.05,0.05,\n3,0.06,0.06,0.05\n")
    for name, curve in curves.by_name.items():
        alone = read_curve(curves.path, name)
        assert (curve.years, curve.rates) == (alone.terms, alone.rates)
    assert curves.by_name["continuous"].rates[0] == pytest.approx(math.expm1(0.04))
    assert curves.by_name["short"].years == (1, 3)
    assert [warning.code for warning in Remarks(curves.remarks).warnings] == ["curve_points_missing"]
    given = read(desk, "term,a,b\n1,0.04,0.06\n", compounding="semiannual").by_name
    assert [curve.rates[0] for curve in given.values()] == pytest.approx([1.02**2 - 1, 1.03**2 - 1])


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("bad", ("0.05", "x"), "line 3, has 'x' where a rate should be"),
        ("bad", ("#REF!", "#REF!"), "line 2, has '#REF!' where a rate should be"),
        ("bad", ("", ""), "has no rates"),
        ("bad", ("4.5", "5"), "For percent, set --percent"),
        ("bad", ("0.2", "0.3"), "For decimals, set --decimals"),
        ("bad", ("120", "130"), "rates up to 130"),
        ("forward", ("0.05", "0.06"), "these are forward rates"),
        ("par yield", ("0.05", "0.06"), "these are par yields"),
    ],
)
def test_a_column_that_cannot_be_read_is_named(heading, cells, cause, desk):
    text = f"term,base,{heading},up\n1,0.04,{cells[0]},0.05\n10,0.045,{cells[1]},0.055\n"
    with pytest.raises(InputError, match=rf"(?s)1 of 3 curves can't be read.*column C \('{heading}'\).*{cause}"):
        read(desk, text)
    others = read(desk, text, chosen="#base; up")
    assert others.by_name == TWO
    assert heading in Remarks(others.remarks).passed_over[0].text


def test_two_columns_of_one_name_are_both_kept(desk):
    assert list(read(desk, "term,a,a\n1,0.04,0.05\n2,0.04,0.05\n").by_name) == ["a column B", "a column C"]


def test_a_workbook_gives_each_sheets_curves_and_names_those_left_out(desk):
    sheets = {
        "Spot": [["term", "Euro", "Japan"], [1, 0.02, 0.01], [2, 0.025, 0.012]],
        "Adjusted": [["term", "Euro", "Japan"], [1, 0.021, 0.011], [2, 0.026, 0.013]],
        "Stale": [[1, 0.01, 0.01], [2, 0.01, 0.01]],
        "Shocks": [["term", "Down", "Up"], [1, 0.75, 0.7], [2, 0.65, 0.7]],
    }
    with xlsxwriter.Workbook(path := desk.folder / "book.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    curves = read_curves(path, Stated())
    assert list(curves.by_name) == ["Spot Euro", "Spot Japan", "Adjusted Euro", "Adjusted Japan"]
    stale, shocks = (warning.text for warning in Remarks(curves.remarks).warnings)
    assert "'Stale' has no headings" in stale
    assert "column B ('Down'), column C ('Up')" in shocks
    assert list(read_curves(Path(f"{path}#adjusted"), Stated()).by_name) == ["Euro", "Japan"]
    assert [each.rates[0] for each in read_curves(Path(f"{path}#japan"), Stated()).by_name.values()] == [0.01, 0.011]
    with pytest.raises(InputError, match="2 of 2 curves can't be read"):
        read_curves(Path(f"{path}#shocks"), Stated())


@pytest.mark.parametrize(
    "text",
    [
        "a = 0.05\nb = { segments = [0.04, 0.05, 0.06] }",
        '[a]\ninterest = "5%"\n[b]\nsegments = [0.04, 0.05, 0.06]',
        "[curves]\na = 0.05\nb.interest.segments = [0.04, 0.05, 0.06]",
        "[curves.a]\nrate = 0.05\n[curves.b]\ninterest = { segments = [0.04, 0.05, 0.06] }",
        '[[curves]]\nname = "a"\ninterest = 0.05\n[[curves]]\nname = "b"\nsegments = [0.04, 0.05, 0.06]',
    ],
)
def test_the_shapes_of_toml(text, desk):
    wanted = {"a": Interest("flat", (0.05,)), "b": Interest("segments", (0.04, 0.05, 0.06), (5, 20))}
    assert read(desk, text, "curves.toml").by_name == wanted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "names no curve"),
        ("a = 4.5", "a.interest is 4.5"),
        ("[a]", "a is empty"),
        ("[a]\ninterst = 0.05", "Did you mean 'interest'"),
        ("[a]\ninterest = 0.05\nb = 0.06", "a.b is not a known key"),
        ("[a]\ninterest = 0.05\nsegments = [0.04, 0.05, 0.06]", "a.segments is not a known key"),
        ("a = 0.05\n[curves]\na = 0.06", "names two curves"),
        ('a = { column = "rate" }', "each record its own rate"),
        ('[a]\ninterest = { lookup = "rates.csv" }', "each record its own rate"),
        pytest.param("".join(f"c{n} = 0.05\n" for n in range(MOST_CURVES + 1)), "over the limit", id="many"),
    ],
)
def test_bad_toml(text, cause, desk):
    with pytest.raises(InputError, match=cause):
        read(desk, text, "curves.toml")


def test_options_are_not_ignored_with_toml(desk):
    with pytest.raises(InputError, match="don't apply"):
        read(desk, "a = 0.05", "curves.toml", percent=True)
