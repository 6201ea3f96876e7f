"""Columns that a layout computes."""

import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER

LIFE = "M,1950-01-31"


def reserves(results):
    return results.reserves.collect()["reserve"].to_list()


def test_formulas_give_what_the_columns_would(desk):
    stated = f"{HEADER},form,start_date\nA-1,{LIFE},1334.5,10CL,2020-02-01\nA-2,{LIFE},600,LIFE,2021-03-13\n"
    expected = reserves(desk.run(stated))
    records = f"""plan,no,sex,dob,Base Pension,supp,kind,years,first,second
A,1,{LIFE},"$1,234.50",100,c,10,01/02/2020,
A,2,{LIFE},600,NULL,NA,,,13/03/2021
"""
    keys = """strict = true
cells = ["form"]
[layout.formulas]
certificate = "plan || '-' || no"
benefit = '"Base Pension" + COALESCE(supp, 0)'
form = "CASE WHEN kind = 'C' AND years = 10 THEN '10CL' WHEN kind = 'NA' THEN 'LIFE' END"
start_date = "COALESCE(first, second)"
"""
    results = seriatim.run(desk.job(records, keys))
    assert reserves(results) == expected
    assert results.manifest["inputs"][0]["formulas"]["benefit"] == ["Base Pension", "supp"]
    assert seriatim.explain(desk.folder / "job.toml", "A-2").reserve == expected[1]
    assert "For benefit, the layout reads 'Base Pension', 'supp'" in repr(seriatim.check(desk.folder / "job.toml"))


def test_what_cannot_be_computed_is_a_reject(desk):
    rows = ["10,2,y", "ten,2,y", "10,0,y", "0,0,y", ",2,y", "NaN,2,y", "10,2,maybe", ",2,n"]
    records = f"{HEADER},a,b,paid\n" + "".join(f"{at},{LIFE},1,{row}\n" for at, row in enumerate(rows))
    results = desk.run(records, '[layout.formulas]\nrefund = "CASE WHEN paid THEN COALESCE(a / b, a) ELSE NULL END"')
    found = [(row, column, value, reason[:13]) for row, _, column, value, reason, *_ in results.rejects.rows()]
    assert found == [
        (2, "a", "ten", "is not a numb"),
        (3, "refund", "inf", "has no finite"),
        (4, "refund", None, "has no finite"),
        (5, "refund", None, "is empty by i"),
        (6, "a", "NaN", "is not a numb"),
        (7, "paid", "maybe", "is not yes or"),
    ]


def test_the_files_own_column_gives_way_to_its_formula(desk):
    records = f"certificate,sex,dob,monthly_benefit,extra\n1,{LIFE},100,5\n"
    assert desk.run(records, '[layout.formulas]\nbenefit = "12 * monthly_benefit + extra"').totals["benefit"] == 1205


def test_each_file_is_read_by_its_own_habits(desk):
    desk.write("in/a.csv", "certificate;sex;dob;x;y\n1;M;1950-01-31;1.234;0,5\n")
    desk.write("in/b.csv", f"y,x,certificate,sex,dob\n0.5,1.234,2,{LIFE}\n")
    desk.write("in/c.parquet", pl.DataFrame({"cert": 3, "sex": "M", "dob": "1950-01-31", "x": 7, "y": 2}))
    results = desk.run(None, '[layout.formulas]\nbenefit = "x / y"', name="in")
    assert results.reserves.collect()["benefit"].to_list() == [2468, 2.47, 3.5]


def test_a_century_is_not_guessed_for_an_unknown_date(desk):
    records = f"{HEADER},seen\n1,{LIFE},1,13/01/80\n2,{LIFE},1,13/01/2030\n3,{LIFE},1,13/01/1980\n"
    results = desk.run(records, 'exclude = "seen > valuation_date"')
    assert [results.totals[key] for key in ("valued", "excluded")] == [1, 1]
    assert "two-digit year" in results.rejects["reason"].item()


def test_dates_are_not_taken_for_numbers(desk):
    with pytest.raises(seriatim.InputError, match="seems to hold dates"):
        desk.run(f"{HEADER}\n1,M,19500131,1\n", 'exclude = "20261231 - birth_date > 650000"')
