"""Queries and SAS data sets beside other files. The type of one of their columns can differ from piece to piece."""

import sqlite3
from contextlib import closing
from datetime import date

import polars as pl
import pyreadstat

import seriatim
from helpers.desk import HEADER
from seriatim.inforce import second_file

ROWS = [(1, "M", "1950-01-31", 1.234), (2, "F", "1961-03-01", "1,000.50"), (3, "M", "1950-01-31", 70)]


def run(desk, records, **keys):
    job = {"valuation_date": date(2026, 12, 31), "records": records, "output": desk.out, "report": False}
    return seriatim.run(job | {"bases": {"main": {"table": "GAR-1994", "interest": 0.04}}} | keys)


def queries(desk, *sqls):
    with closing(sqlite3.connect(desk.folder / "a.db")) as connection, connection:
        connection.execute(f"CREATE TABLE lives({HEADER})")
        connection.executemany("INSERT INTO lives VALUES (?, ?, ?, ?)", ROWS)
    return [{"database": f"sqlite:///{desk.folder / 'a.db'}", "query": sql} for sql in sqls]


def sas(desk, name, frame):
    formats = {column: "DATE9." for column in frame.columns if column.endswith("date")}
    pyreadstat.write_sas7bdat(frame, desk.folder / name, variable_format=formats)
    return str(desk.folder / name)


def benefits(results):
    return results.reserves.collect()["benefit"].to_list()


def test_records_may_be_a_list_of_files_and_queries(desk):
    file = desk.write("a.csv", f"{HEADER}\n0,M,1950-01-31,5")
    each = queries(desk, *(f"SELECT * FROM lives WHERE certificate = {n}" for n in (1, 2, 3)))
    assert benefits(run(desk, [str(file), *each])) == [5, 1.23, 1000.5, 70]


def test_a_bad_date_in_one_of_several_sas_files_is_a_reject(desk):
    lives = pl.DataFrame({"certificate": ["a", "b"], "sex": "M", "birth_date": [425.0, 1e12], "benefit": [5.0, 7.0]})
    results = run(desk, [sas(desk, "a", lives[0]), sas(desk, "b", lives[1])], max_rejects=1)
    assert (benefits(results), results.rejects["certificate"].to_list()) == ([5], ["b"])


def test_a_bad_date_in_one_piece_of_a_joined_sas_file_is_a_reject(desk, monkeypatch):
    monkeypatch.setattr(second_file, "_PIECE_ROWS", 1)
    wanted = run(desk, str(desk.write("a.csv", f"{HEADER}\na,M,1961-03-01,5"))).totals["reserve"]
    births = sas(desk, "births", pl.DataFrame({"certificate": ["a", "b"], "birth_date": [425.0, 1e12]}))
    file = desk.write("a.csv", "certificate,sex,benefit\na,M,5\nb,M,7")
    results = run(desk, str(file), layout={"join": {"file": births}}, max_rejects=1)
    assert (results.totals["reserve"], results.rejects["certificate"].to_list()) == (wanted, ["b"])


def test_a_querys_numbers_match_certificates_with_leading_zeros(desk):
    pay = desk.write("pay.csv", "certificate,benefit\n001,5\n002,6\n003,7")
    results = run(
        desk, queries(desk, "SELECT certificate, sex, birth_date FROM lives"), layout={"join": {"file": str(pay)}}
    )
    assert benefits(results) == [5, 6, 7]
    assert "join_unmatched" not in results.manifest["warning_codes"]
