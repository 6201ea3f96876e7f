"""jobs/texas-teachers.toml, against the Teacher Retirement System of Texas's actuarial valuation at 31 August 2024."""

import subprocess
import sys
import tomllib
from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.desk import ROOT

JOB, FILES = ROOT / "jobs/texas-teachers.toml", ROOT / "records/texas"
# Pensioners' deaths per thousand at 60, 70, 80, 90 and 100.
MORTALITY = {
    ("M", 2023): [5.887, 12.897, 43.322, 155.022, 377.793],
    ("F", 2023): [4.147, 8.246, 29.884, 114.234, 315.134],
    ("M", 2053): [3.916, 8.870, 31.088, 128.249, 345.230],
    ("F", 2053): [2.758, 5.671, 21.445, 94.505, 287.972],
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return seriatim.run(JOB, out=tmp_path_factory.mktemp("texas") / "out")


def billions(results):
    return dict(results.by_exit.select("exit", pl.col("present_value") / 1e9).rows())


def test_every_member_is_valued_and_four_in_five_are_women(results):
    assert results.rejects.is_empty()
    assert results.manifest["warnings"] == []
    assert dict(results.by("sex")["sex", "lives"].rows()) == pytest.approx({"F": 776_697.6, "M": 194_174.4})


def test_retirement_benefits_are_within_5_percent_of_the_report(results):
    assert billions(results)["retirement"] == pytest.approx(159.5, rel=0.05)


@pytest.mark.parametrize("years_until_paid", [0, 0.5])
def test_future_pay_is_within_5_percent_of_the_report(results, years_until_paid):
    assert results.totals["future_pay"] / 1.07**years_until_paid == pytest.approx(517.1e9, rel=0.05)


def test_the_reports_termination_benefits_lie_between_two_readings_of_its_rule(results, desk):
    until_unreduced = "WHEN service < 1 OR is_unreduced THEN 0"
    until_early = "WHEN service < 1 OR (vested AND (age >= 55 OR has_long_service)) THEN 0"
    text = JOB.read_text().replace(until_unreduced, until_early).replace('"../records', f'"{ROOT.as_posix()}/records')
    other = seriatim.run(desk.write("job.toml", text), out=desk.out)
    assert billions(other)["termination"] < 19.6 < billions(results)["termination"]


def test_the_accounts_open_with_what_is_on_deposit():
    opening = tomllib.loads(JOB.read_text())["plans"]["teachers"]["accounts"]["contributions"]["opening"]
    bands = pl.read_csv(FILES / "actives.csv").filter(sex="F")
    on_deposit = bands.select(pl.sql_expr(opening).cast(pl.Float64).dot("members_of_both_sexes")).item()
    assert on_deposit == pytest.approx(43.7e9, abs=0.05e9)


@pytest.mark.parametrize(("sex", "year"), MORTALITY)
def test_the_pensioners_basis_has_the_reports_mortality(sex, year, monkeypatch):
    """At no interest, a sum that is due in a year is worth its amount times the chance of living so long."""
    monkeypatch.chdir(JOB.parent)
    basis = tomllib.loads(JOB.read_text())["bases"]["pensioners"] | {"interest": 0}
    ages, due = range(60, 101, 10), date(year + 1, 1, 1)
    lives = pl.DataFrame({"certificate": ages, "birth_date": [date(year - age, 1, 1) for age in ages]})
    lives = lives.with_columns(sex=pl.lit(sex), benefit=0, lump_sum=1e6, lump_sum_date=due)
    reserves = seriatim.value(lives, basis, date(year, 1, 1), valued_at="open")["reserve"]
    assert (1000 - reserves / 1000).to_list() == pytest.approx(MORTALITY[sex, year], abs=0.006)


def test_the_script_makes_the_shipped_tables(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_texas.py", tmp_path], check=True)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert len(made) == 4
    assert made == {name: (FILES / name).read_text() for name in made}
