"""A bad record becomes a reject with its reason, and its neighbours are valued as if it were not there."""

import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER

GOOD = {"certificate": "007", "sex": "M", "birth_date": "1955-06-15", "benefit": "1200"}
JOINT = {"survivor_fraction": "0.5", "joint_sex": "F", "joint_birth_date": "1957-01-01"}
CASES = [
    ({"certificate": " "}, "certificate", "empty"),
    ({"sex": None}, "sex", "empty"),
    ({"sex": "U"}, "sex", "not one of"),
    ({"birth_date": "1955-02-30"}, "birth_date", "not a date"),
    ({"birth_date": "0195-02-03"}, "birth_date", "empty_dates"),
    ({"birth_date": "2027-06-01"}, "birth_date", "after the valuation"),
    ({"birth_date": "1890-01-01"}, "birth_date", "past the table"),
    ({"birth_date": "2026-06-01"}, "birth_date", "below the table"),
    ({"benefit": None}, "benefit", "empty"),
    ({"benefit": "-5"}, "benefit", "outside the range"),
    ({"benefit": "12OO"}, "benefit", "not a number"),
    ({"benefit": "inf"}, "benefit", "outside the range"),
    ({"monthly_benefit": "99"}, "benefit", "12 times"),
    ({"cola": "3"}, "cola", "outside the range"),
    ({"cola": "NaN"}, "cola", "outside the range"),
    ({"frequency": "3"}, "frequency", "not one of"),
    ({"frequency": "12.5"}, "frequency", "not one of"),
    ({"frequency": "268"}, "frequency", "not one of"),
    ({"certain_years": "120"}, "certain_years", "outside the range"),
    ({"start_date": "1950-01-01"}, "start_date", "before the birth"),
    ({"start_date": "2120-01-01"}, "start_date", "past the end"),
    ({"start_date": "2020-01-01", "status": "deferred"}, "status", "has passed"),
    ({"start_date": "2030-01-01", "status": "in_pay"}, "status", "still to come"),
    ({"status": "in_pay", "certain_years": "10"}, "start_date", "guarantee"),
    ({"status": "on leave"}, "status", "not one of"),
    ({"start_date": "2030-01-01", "end_date": "2029-01-01"}, "end_date", "before the first"),
    (JOINT | {"survivor_fraction": "50"}, "survivor_fraction", "outside the range"),
    (JOINT | {"joint_sex": None}, "joint_sex", "needed"),
    (JOINT | {"joint_birth_date": None}, "joint_birth_date", "needed"),
    (JOINT | {"joint_birth_date": "1880-01-01"}, "joint_birth_date", "past the joint table"),
    ({"basis": "other"}, "basis", "not one of main"),
]


@pytest.mark.parametrize("method", ["stored", "sorted", "direct"])
def test_each_fault_has_its_reason(desk, method):
    alone = desk.run(pl.DataFrame([GOOD])).totals["reserve"]
    rows = [row for change, _, _ in CASES for row in (GOOD | change, GOOD)]
    results = desk.run(pl.DataFrame(rows, infer_schema_length=None), f'method = "{method}"', name="records.csv")
    assert results.rejects["row"].to_list() == list(range(1, len(rows), 2))
    for reject, (change, column, words) in zip(results.rejects.iter_rows(named=True), CASES, strict=True):
        assert (reject["column"], reject["line"]) == (column, reject["row"] + 1)
        assert words in reject["reason"], change
        assert reject["value"] == (GOOD | change).get(column)
    assert results.reserves.collect()["reserve"].to_list() == [alone] * len(CASES)


def test_a_short_or_long_row_is_never_shifted_or_padded(desk):
    text = f'{HEADER},cola\n1,M,1950-01-01,100\n\n2,M,1950-01-01,1,000,0\n"3\n3",M,1950-01-01,100,\n4,X,1950-01-01,1,\n'
    results = desk.run(text)
    assert results.rejects.select("row", "certificate", "line").rows() == [(1, "1", 2), (2, "2", 4), (4, "4", 7)]
    assert ["fewer" in results.rejects["reason"][0], "more" in results.rejects["reason"][1]] == [True, True]
    assert results.reserves.collect().select("row", "certificate").rows() == [(3, "3\n3")]


def test_a_stray_quote_cannot_swallow_records(desk):
    text = f'{HEADER},name\n1,M,1950-01-01,1,"Bo\n2,M,1950-01-01,1,Al\n3,M,1950-01-01,1,Cy"\n'
    with pytest.raises(seriatim.InputError, match="line 2, has a quotation mark"):
        desk.run(text)


def test_rejected_text_cannot_become_a_formula(desk):
    desk.run(f"{HEADER}\n=1+1,@SUM(A1),1950-01-01,1\n+A1,M,1950-01-01,-5\n")
    lines = (desk.out / "rejects.csv").read_text().splitlines()
    assert lines[1].startswith("1,'=1+1,sex,'@SUM(A1),")
    assert lines[2].startswith("2,'+A1,benefit,-5,")


def test_bases_by_name_then_by_purchase_date(desk):
    bases = "".join(
        f'[bases.{name}]\ntable = "GAR-1994"\ninterest = 0.04\n{window}\n'
        for name, window in [
            ("new", "purchased_from = 2010-01-01"),
            ("old", "purchased_from = 1990-01-01\npurchased_before = 2010-01-01"),
            ("named", ""),
        ]
    )
    cells = [",2009-12-31", ",2010-01-01", "named,2015-01-01", ",1989-12-31", ","]
    text = f"{HEADER},basis,purchase_date\n" + "".join(f"1,M,1950-01-01,1,{cell}\n" for cell in cells)
    results = desk.run(text, bases=bases)
    assert results.reserves.collect()["basis"].to_list() == ["old", "new", "named"]
    assert results.rejects["column"].to_list() == ["purchase_date", "basis"]
