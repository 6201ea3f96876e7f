"""Figures from outside the project. tests/data/README.md gives their sources."""

import tomllib
from datetime import date
from itertools import zip_longest
from pathlib import Path

import polars as pl
import pytest

import naive
import seriatim
from helpers import blocks

DATA = Path(__file__).parents[1] / "data"
METHODS = ["stored", "sorted", "direct"]
AGE_RULES = ["exact", "nearest", "last"]


def read(name):
    return pl.read_csv(DATA / name, try_parse_dates=True, schema_overrides={"certificate": pl.String})


def worked_values(age_rule):
    return read("worked-expected.csv").filter(age_rule=age_rule)


@pytest.mark.parametrize("age_rule", AGE_RULES)
def test_the_naive_reference_reproduces_the_worked_examples(age_rule):
    job = tomllib.loads((DATA / "worked-job.toml").read_text())
    bases = {name: naive.Basis(keys) for name, keys in job["bases"].items()}
    values = [
        naive.value(record, bases[record["basis"]], job["valuation_date"], age_rule=age_rule)
        for record in read("worked-records.csv").to_dicts()
    ]
    expected = worked_values(age_rule)
    assert [value.factor for value in values] == pytest.approx(expected["factor"].to_list(), abs=5.1e-11)
    assert [naive.cents(value.death_reserve) for value in values] == expected["death_reserve"].to_list()
    assert [naive.cents(value.reserve) for value in values] == expected["reserve"].to_list()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("age_rule", AGE_RULES)
def test_worked_examples(age_rule, method, tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(f'age_rule = "{age_rule}"\n' + (DATA / "worked-job.toml").read_text())
    results = seriatim.run(job, records=DATA / "worked-records.csv", out=tmp_path / "out", method=method)
    reserves, expected = results.reserves.collect(), worked_values(age_rule)
    assert reserves["certificate"].to_list() == expected["certificate"].to_list()
    assert reserves["factor"].to_list() == pytest.approx(expected["factor"].to_list(), abs=5.1e-11)
    assert reserves["death_reserve"].to_list() == expected["death_reserve"].to_list()
    assert reserves["reserve"].to_list() == expected["reserve"].to_list()
    assert results.totals["reserve"] == round(expected["reserve"].sum(), 2)


@pytest.mark.parametrize("method", METHODS)
def test_soa_mp_2021_report_table_1_1(method):
    printed = read("soa-mp2021-report.csv")
    records = blocks.frame(
        {"sex": sex, "birth_date": date(2021 - age, 1, 1), "benefit": 1.0}
        for sex, age in printed.select("sex", "age").rows()
    )
    basis = {
        "table": "Pri-2012-retiree",
        "deferred_table": "Pri-2012-employee",
        "improvement": "MP-2020",
        "interest": 0.04,
    }
    settings = {"age_rule": "nearest", "fractional": "woolhouse", "retirement_age": 62, "valued_at": "open"}
    reserves = seriatim.value(records, basis, date(2021, 1, 1), method=method, **settings)
    assert reserves["factor"].to_list() == pytest.approx(printed["factor"].to_list(), abs=5e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("age", "benefit", "printed"), [(72, 1_200.0, 10_535.79), (46, 23_000.0, 68_396.75)], ids=["7", "8"]
)
def test_26_cfr_1_430_d_1_examples(age, benefit, printed, method):
    records = blocks.frame([{"sex": "M", "birth_date": date(2009 - age, 1, 1), "benefit": benefit}])
    basis = {
        "table": "soa:3161",
        "deferred_table": "soa:3160",
        "interest": {"segments": [0.0507, 0.0609, 0.0656]},
    }
    settings = {"age_rule": "nearest", "fractional": "woolhouse", "method": method}
    assert seriatim.value(records, basis, date(2008, 12, 31), **settings)["reserve"].item() == printed


@pytest.mark.parametrize(("year", "per_thousand"), [(2012, 0.741), (2013, 0.734), (2014, 0.726)])
def test_2012_iar_rounds_from_the_2012_rate(year, per_thousand):
    """Minn. R. 2752.0025, a man of 30. Without interest, a year's term insurance is worth its rate."""
    record = {
        "sex": "M",
        "birth_date": date(year - 30, 1, 1),
        "benefit": 0.0,
        "death_benefit": 1e8,
        "death_benefit_end": date(year + 1, 1, 1),
    }
    basis = {"table": "IAR-2012", "interest": 0.0}
    reserves = seriatim.value(blocks.frame([record]), basis, date(year - 1, 12, 31))
    assert reserves["death_reserve"].item() == round(per_thousand * 1e5)


TRAPNELL_JOB = """
valuation_date = 1961-12-31
records = "records.csv"

[bases.projected]
table = "GAM-1951"
improvement = "Scale-C"
base_year = 1951
interest = "3%"
"""


def trapnell_record(table, year, age):
    """A record whose reserve is a million times the table's factor."""

    def birthday(at):
        return date(year - age + at, 1, 1)

    terms = {
        1: {"benefit": 1e6, "start_date": birthday(65)},
        3: {"benefit": 0.0, "death_benefit": 1e6, "death_benefit_end": birthday(65)},
        5: {"benefit": 1e6, "start_date": birthday(age)},
        6: {"benefit": 1e6, "start_date": birthday(65), "certain_years": 10},
        7: {"benefit": 0.0, "death_benefit": 1e6, "death_benefit_end": birthday(age + 3)},
    }
    return {"sex": "M", "birth_date": birthday(0), "frequency": 1, **terms[table]}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("year", [1962, 1967, 1972])
def test_trapnell_projected_tables_1_3_5_6_and_7(year, method, tmp_path):
    printed = read("trapnell.csv").filter(pl.col("table").is_in([1, 3, 5, 6, 7]), year=year)
    records = blocks.frame(trapnell_record(*row) for row in printed.select("table", "year", "age").rows())
    records.write_csv(tmp_path / "records.csv")
    (tmp_path / "job.toml").write_text(TRAPNELL_JOB)
    out, valued = tmp_path / "out", date(year - 1, 12, 31)
    reserves = seriatim.run(tmp_path / "job.toml", date=valued, out=out, method=method).reserves.collect()
    assert set(printed["table"]) == {1, 3, 5, 6, 7}
    for (table, age, factor), reserve in zip(
        printed.select("table", "age", "projected").rows(), reserves["reserve"], strict=True
    ):
        # His columns were built in fixed decimals, so the last printed digit or two differ.
        tolerance = 1e-5 if table in (3, 7) else 1.5e-4
        assert reserve / 1e6 == pytest.approx(factor, abs=tolerance), f"Table {table}, age {age}"


# Scale MP-2021 for men, in hundredths of a percent, from 2013 to the last year that the examples need.
MP_2021 = {
    67: (52, 27, 9, -3, -10, -16, -16, -10, 0, 15, 33, 52),
    68: (71, 47, 29, 17, 9, 1, -1, 1, 8, 19, 33, 49, 65),
    69: (85, 63, 47, 35, 28, 20, 15, 14, 18, 25, 35, 47, 61, 74),
    70: (96, 76, 61, 52, 46, 38, 32, 29, 29, 32, 39, 48, 59, 70),
}


@pytest.mark.parametrize(
    ("born", "years_without_improvement", "printed"),
    [(1957, (), [0.01271, 0.01369, 0.01478]), (1956, range(2021, 2025), [0.01393, 0.01507, 0.01635])],
    ids=["29 CFR 4044.53", "26 CFR 1.430(h)(3)-1, on the adjusted scale"],
)
def test_a_male_annuitants_prescribed_rates_for_2024_to_2026(born, years_without_improvement, printed, tmp_path):
    lines = ["age,year,improvement"]
    for age, rates in MP_2021.items():
        for year, rate in zip_longest(range(2013, 2027), rates, fillvalue=0):
            lines.append(f"{age},{year},{0 if year in years_without_improvement else rate / 10_000}")
    (tmp_path / "scale.csv").write_text("\n".join(lines))
    basis = {"table": "IRS-2012-annuitant", "improvement": str(tmp_path / "scale.csv"), "interest": 0.0}
    for year, rate in enumerate(printed, 2024):
        insured = {"sex": "M", "birth_date": date(born, 1, 1), "benefit": 0.0, "death_benefit": 1e8}
        records = blocks.frame([insured | {"death_benefit_end": date(year + 1, 1, 1)}])
        assert round(seriatim.value(records, basis, date(year - 1, 12, 31))["death_reserve"].item() / 1e8, 5) == rate
