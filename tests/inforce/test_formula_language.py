"""The language of formulas, apart from any file."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest

from seriatim import InputError
from seriatim.files.formulas import DATE, NUMBER, TEXT, TRUTH, read_formula
from seriatim.files.settings import Section

CELLS = {"a": 49.0, "zero": 0.0, "none": None, "s": "Dead", "it's": "o'k", "d": date(1950, 1, 31), "yes": True}
TYPES = {NUMBER: pl.Float64, DATE: pl.Date, TRUTH: pl.Boolean}


def evaluated(text, kind):
    bound = read_formula(Section({"f": text}, "job.toml", Path()), "f").bind(kind, lambda name: None)
    columns = {
        each: pl.Series([CELLS[each.name]] * 3, dtype=TYPES.get(each.kind, pl.String)) for each in bound.operands
    }
    (value,) = set(bound.evaluate(columns, 3))
    return value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7 / 2", 3.5),
        ("2 / 3", 2 / 3),
        ("0.1 + 0.2", 0.1 + 0.2),
        ("FLOOR(a / 49)", 1),
        ("1 + 2 * 3 - 4 - -1", 4),
        ("-a + 100000 * 100000", 1e10 - 49),
        ("a - -1", 50),
        ("a % 12", 1),
        ("MOD(a, 12) + POW(2, 3) + CEILING(0.2) + IFNULL(none, 10) + NVL(none, 100)", 120),
        ("IF(a > 50, 1, 2) + IF(none > 50, 10, 20) + IF(yes, 100, 200)", 122),
        ("-a::float / CAST(a AS REAL)", -1),
        ("ROUND(0.5) + ROUND(2.5) + ROUND(-4.5)", -1),
        ("ROUND(2.675, 2)", 2.68),
        ("ROUND(2.6749, 2)", 2.67),
        ("LEAST(a, 10, 20) + GREATEST(a, 10)", 59),
        ("LEAST(none, 10)", None),
        ("COALESCE(none, a)", 49),
        ("NULLIF(zero, 0)", None),
        ("POWER(SQRT(a), 2) + ABS(-1) + CEIL(0.2) + LN(EXP(0))", 51),
        ("YEAR(d) + MONTH(d) + EXTRACT(DAY FROM d) + LENGTH(s)", 1986),
        ("CASE s WHEN 'x' THEN 1 WHEN 'DEAD' THEN 2 END", 2),
        ("CASE WHEN none > 1 THEN 1 ELSE 3 END", 3),
    ],
)
def test_numbers(text, expected):
    assert evaluated(text, NUMBER) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s = ' dEAD '", True),
        ("s == 'dead' AND s ILIKE 'DE%' AND s NOT ILIKE 'x%' AND SUBSTRING(s, 2, 2) = 'ea'", True),
        ("d = CAST('1950-01-31' AS DATE) AND d < '1950-02-01'::date", True),
        ("s NOT IN ('x', 'DEAD')", False),
        ("a IN (-1, 49) AND d IN ('1950-01-31')", True),
        ("s like 'de%' and not s LIKE 'e%'", True),
        ("\"it's\" = 'O''K'", True),
        ("d < '1950-02-01' AND d >= DATE '1950-01-31'", True),
        ("a NOT BETWEEN 1 AND 48", True),
        ("none != 1", None),
        ("none IS NULL AND s IS NOT NULL", True),
        ("zero / zero > 1", None),
        ("yes OR a < 0 AND FALSE", True),
        ("yes = TRUE", True),
        ("CAST(a AS NUMBER) > zero", True),
        ("LEAST(CAST(d AS DATE), none) IS NULL", True),
    ],
)
def test_conditions(text, expected):
    assert evaluated(text, TRUTH) is expected


def test_text():
    assert evaluated("UPPER(LEFT(s, 1)) || '-' || SUBSTR(s, 2, 2) || RIGHT(s, 1) || '\\'", TEXT) == "D-ead\\"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a IN (SELECT a FROM read_csv('own.csv'))", "no subquery"),
        ("(select 1) = 1", "no subquery"),
        ("EXISTS (SELECT 1)", "no subquery"),
        ("read_parquet('own.parquet') = 1", "not a function"),
        ("a > AVG(a)", "no subquery, aggregate"),
        ("MEDIAN(a) > 1", "not a function"),
        ("ABS(a) OVER () > 1", "or window"),
        ("a = 1; DROP TABLE t", "an operator or the end"),
        ("a = 1 --1", "an operator or the end"),
        ("Base Pension > 1", "double quotes"),
        ("s = 'open", "single quotes"),
        ("a => 1", "a value"),
        ("CAST(a AS INTEGER) = 1", "ROUND or FLOOR"),
        ("COALESE(a, 0) > 1", "Did you mean 'COALESCE'"),
        ("a = NULL", "IS NULL"),
        ("s = ''", "IS NULL"),
        ("a > zero", "CAST"),
        ("d < '01/31/1950'", "a date as '2026-12-31'"),
        ("d < '1950-02-30'", "not a date"),
        ("a + 1", "where a condition is needed"),
        ("a + 'x' > 1", "where a number is needed"),
        ("a > 1e999", "too large"),
        ("(" * 500 + "yes" + ")" * 500, "deep"),
        ("NOT " * 900 + "yes", "deep"),
        ("a" + "+a" * 900 + ">1", "deep"),
        ("LEAST(" * 25 + "a" + ",1)" * 25 + ">1", "too involved"),
        ("yes" + " " * 4000, "4,000 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_refused(text, said):
    with pytest.raises(InputError, match=r"^job\.toml: f ") as raised:
        evaluated(text, TRUTH)
    assert said in str(raised.value)
