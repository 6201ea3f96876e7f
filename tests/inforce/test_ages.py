"""Ages in place of birth dates."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER
from seriatim.basis.book import _ticks
from seriatim.inforce.ages import birth_days, real_days
from seriatim.kernel.calendar import FIRST_DAY, tick

GAM = '[bases.main]\ntable = "GAM-1983"\ninterest = 0.04\n'


def annuity(age):
    """Monthly in advance on the male table, with deaths spread evenly over each year."""
    rates = seriatim.table("GAM-1983").rates.drop_nulls("male")
    ages = [*rates["age"], rates["age"][-1] + 1]
    times = np.arange(1200) / 12
    alive = np.interp(age + times, ages, np.cumprod([1, *(1 - rates["male"])]))
    return float(np.sum(alive / alive[0] * 1.04**-times) / 12)


def test_every_tick_has_a_day():
    now, ticks = tick(date(2027, 1, 1)), np.arange(150 * 372)
    days = birth_days(ticks / 372, now)
    assert (_ticks()[days - FIRST_DAY] == now - ticks).all()
    assert set(now - ticks - _ticks()[real_days(days) - FIRST_DAY]) == {0, 1, 2, 3}


@pytest.mark.parametrize(
    ("day", "keys"), [("2026-12-31", ""), ("2028-02-28", ""), ("2027-03-31", 'valued_at = "open"')]
)
def test_lives_are_valued_at_their_exact_ages(desk, day, keys):
    ages = [65, 65.5, 70 + 1 / 12, 65 + 311 / 372, 65 + 312 / 372]
    frame = pl.DataFrame({"certificate": range(5), "sex": "M", "Age": pl.Series(ages, dtype=float, strict=False)})
    results = desk.run(frame.with_columns(benefit=12000, status=pl.lit("in_pay")), keys, GAM, date=day)
    assert results.reserves.collect()["factor"].to_list() == pytest.approx(list(map(annuity, ages)), rel=1e-10)
    assert results.manifest["warnings"] == []
    assert not seriatim.explain(desk.folder / "job.toml", 3).payments.is_empty()
    assert seriatim.compare(results, results).lines["amount"].abs().sum() == 0


@pytest.mark.parametrize(("keys", "year"), [("", 1962), ("records_as_of = 2024-12-31\n", 1960)])
def test_ages_are_at_the_date_of_the_records(desk, keys, year):
    rest = "survivor_fraction,joint_sex"
    dated = desk.run(f"{HEADER},{rest},joint_birth_date\n1,M,{year}-01-01,900,0.5,F,{year + 2}-07-01\n", keys).totals
    aged = f"certificate,sex,x,benefit,{rest},joint_age\n1,M,65,900,0.5,F,62.5\n"
    assert desk.run(aged, keys + '[layout.columns]\nage = "x"').totals == dated
    assert desk.run(aged, keys + '[layout.formulas]\nage = "x * 1"').totals == dated


def test_ages_beside_birth_dates_are_ignored(desk):
    results = desk.run(f"{HEADER},age,joint_age\n1,M,1950-01-01,900,50,x\n")
    assert results.reserves.collect()["age"].item() == 77
    assert results.manifest["ignored_columns"] == ["age", "joint_age"]


def test_rejects_name_the_age(desk):
    records = "certificate,sex,age,benefit\n1,M,,1\n2,M,old,1\n3,M,-1,1\n4,M,140,1\n"
    assert desk.run(records).rejects["column", "value"].rows() == [("age", v) for v in (None, "old", "-1", "140")]
