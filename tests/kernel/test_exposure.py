"""Exposure and expected deaths, against the SOA's example, days counted by hand, and a naive study."""

import math
import random
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import naive
from helpers.desk import ROOT
from helpers.studies import FIGURES, FIRST, GAR, LAST, life, overall, study
from naive import experience

PENSION = {
    "table": "Pri-2012-retiree",
    "deferred_table": "Pri-2012-employee",
    "survivor_table": "Pri-2012-survivor",
    "disabled_table": "Pri-2012-disabled",
    "improvement": "MP-2020",
    "interest": 0.045,
}
BASES = {
    "plain": GAR,
    "pension": PENSION,
    "set back": GAR | {"setback": {"male": 1.3, "female": -2}, "multiplier": 1.1},
}


def by_age(answer, figure):
    return dict(answer.cells.group_by("age").agg(pl.sum(figure)).rows())


def test_the_six_lives_of_the_soas_paper(desk):
    """Atkinson and McGarry, Experience Study Calculations, sections 4.3 and 4.4."""
    rows = pl.read_csv(ROOT / "tests/data/soa-six-lives.csv", try_parse_dates=True).with_columns(
        certificate="life",
        sex=pl.lit("M"),
        entry_date=pl.col("birth_date").dt.offset_by("65y"),
        death_date=pl.when(cause="death").then("exit_date"),
    )
    answer = study(desk, rows, first="2010-01-01", last="2013-12-31", method="annual")
    exposure = {age: round(amount) for age, amount in by_age(answer, "exposure_amount").items()}
    assert exposure == {65: 5955, 66: 6500, 67: 4441, 68: 3847, 69: 3062}
    assert (round(overall(answer)["exposure_amount"]), overall(answer)["deaths_amount"]) == (23804, 5200)


@pytest.mark.parametrize(
    ("born", "dates", "central", "annual", "died_at"),
    [
        # Born on 29 February: the birthday is 1 March in other years, and the year of age from 2020 has 366 days.
        ("1952-02-29", {"death_date": "2021-02-28"}, {67: 59 / 365, 68: 365 / 366}, {67: 59 / 365, 68: 1}, 68),
        ("1952-02-29", {"death_date": "2021-03-01"}, {67: 59 / 365, 68: 1}, {67: 59 / 365, 68: 1, 69: 1}, 69),
        ("1950-07-01", {"death_date": "2020-02-29"}, {69: 59 / 366}, {69: 182 / 366}, 69),
        ("1950-07-01", {"death_date": "2020-07-01"}, {69: 182 / 366}, {69: 182 / 366, 70: 1}, 70),
        ("1950-07-01", {"death_date": "2020-01-01"}, {}, {69: 182 / 366}, 69),
        ("1950-07-01", {"entry_date": "2023-12-01", "death_date": "2023-12-31"}, {73: 30 / 366}, {73: 213 / 366}, 73),
        ("1950-07-01", {"entry_date": "2023-12-01", "death_date": "2024-01-01"}, {73: 31 / 366}, {73: 31 / 366}, None),
        ("1950-07-01", {"exit_date": "2020-01-11", "death_date": "2020-01-11"}, {69: 10 / 366}, {69: 182 / 366}, 69),
        ("1950-07-01", {"exit_date": "2020-01-11", "death_date": "2020-01-12"}, {69: 10 / 366}, {69: 10 / 366}, None),
        ("1950-07-01", {"purchase_date": "2023-12-31", "entry_date": "2021-01-01"}, {73: 1 / 366}, {73: 1 / 366}, None),
    ],
)
def test_days_counted_by_hand(desk, born, dates, central, annual, died_at):
    for method, expected in ("central", central), ("annual", annual):
        answer = study(desk, [life(1, born, **dates), life(2, born, death_date="2019-12-31")], method=method)
        assert {age: years for age, years in by_age(answer, "exposure").items() if years} == pytest.approx(expected)
        assert [age for age, deaths in by_age(answer, "deaths").items() if deaths] == [died_at] * bool(died_at)


def awkward(count, seed):
    """Dates crowd on birthdays and the study's ends, and a third of the lives have several rows."""
    rng, rows = random.Random(seed), []
    for number in range(count):
        year = rng.randrange(1924, 1968, 4)
        birth = date(year, *rng.choice([(2, 29), (1, 1), (12, 31), (3, 1), (2, 28), (rng.randint(1, 12), 17)]))

        def day(chance, birth=birth):
            near = rng.choice([FIRST, LAST, date(2020, 2, 29), experience.birthday(birth, rng.randint(2020, 2023))])
            days = rng.choice([0, 0, -1, 1, rng.randint(-300, 300)])
            return near + timedelta(days) if rng.random() < chance else None

        death, sex = day(0.5), rng.choice("MF")
        for _ in range(rng.choice([1, 1, 1, 1, 2, 3])):
            young = year > 1950
            row = life(number // 2, None, rng.choice([0, 900, 2000, 15000.5]), sex, contract=rng.choice("ABC"))
            row |= {"birth_date": birth, "death_date": death, "entry_date": day(0.3), "exit_date": day(0.3)}
            row |= {"purchase_date": day(0.1), "start_date": day(0.5 * young)}
            row["status"] = rng.choice([None, None, None, "beneficiary", "disabled"])
            row["age_rating"] = rng.choice([None, None, 2.5, -1.0])
            row["mortality_multiplier"] = rng.choice([None, None, 1.5, 9.0])
            row["extra_deaths"] = rng.choice([None, None, 20.0])
            rows.append(row)
    lives = {}
    for row in rows:  # two of a certificate's lives may happen to be one
        row["death_date"] = lives.setdefault((row["certificate"], row["sex"], row["birth_date"]), row["death_date"])
    rng.shuffle(rows)
    return rows


def assert_as_naive(answer, expected, cells):
    found = {row[: 3 + len(cells)]: row[3 + len(cells) :] for row in answer.cells.rows()}
    assert answer.cells.columns == ["sex", "age", "year", *cells, *FIGURES]
    assert len(found) > 1
    for key in found.keys() | expected.keys():
        figures = [expected[key][name] for name in FIGURES]
        assert found.get(key, [0] * len(FIGURES)) == pytest.approx(figures, rel=1e-10), key


@pytest.mark.parametrize("method", ["central", "annual"])
@pytest.mark.parametrize("name", BASES)
def test_awkward_lives_agree_with_a_study_made_day_by_day(desk, name, method):
    rows, cells, omit = (
        awkward(60, seed=name + method),
        ["contract", "status"],
        [(date(2021, 3, 1), date(2021, 12, 31))],
    )
    answer = study(desk, rows, BASES[name], keys={"cells": cells, "partition_size": 30}, method=method, omit=omit)
    assert answer.rejects.is_empty()
    expected = experience.study(rows, naive.Basis(BASES[name]), FIRST, LAST, method, omit, cells)
    assert_as_naive(answer, expected, cells)
    for sex, needed in answer.credibility.select("sex", "deaths_needed").rows():
        q, qb, qbb = (
            sum(figures[name] for key, figures in expected.items() if key[0] == sex)
            for name in ("expected", "expected_amount", "expected_square")
        )
        assert needed == pytest.approx(1082 * q * qbb / qb**2, rel=1e-10)


def test_at_the_tables_last_age_the_central_method_takes_the_year_befores_rate(desk):
    rows = [life(1, "1901-01-01", death_date="2021-07-02")]
    answer = study(desk, rows)
    assert by_age(answer, "expected") == pytest.approx({119: math.log(2), 120: math.log(2) * 182 / 365})
    assert by_age(study(desk, rows, method="annual"), "expected") == pytest.approx({119: 0.5, 120: 1})


def test_any_split_of_the_period_adds_up_to_the_whole(desk):
    rows, rng = awkward(60, seed=5), random.Random(6)
    whole = study(desk, rows, PENSION).cells
    for cut in date(2020, 2, 29), date(2021, 1, 1), LAST, FIRST + timedelta(rng.randint(1, 1400)):
        before = study(desk, rows, PENSION, last=cut - timedelta(1)).cells
        parts = pl.concat([before, study(desk, rows, PENSION, first=cut).cells])
        assert_frame_equal(parts.group_by("sex", "age", "year").sum(), whole, check_row_order=False, rel_tol=1e-12)
        assert_frame_equal(study(desk, rows, PENSION, omit=[(cut, LAST)]).cells, before, rel_tol=1e-12)


def test_a_status_with_no_start_date_chooses_the_table(desk):
    """At 70, each is past retirement age, but a deferred life stays on the deferred table until the valuation."""
    basis = naive.Basis(PENSION)
    for status, role in (
        ("deferred", "deferred_table"),
        ("deceased_before_start", "deferred_table"),
        ("in_pay", "table"),
    ):
        rows = [life(1, "1950-01-01", status=status, death_date="2021-01-01")]
        expected = -math.log(1 - basis.rate(role, "M", 70, 2020))
        assert overall(study(desk, rows, PENSION))["expected"] == pytest.approx(expected, rel=1e-12)


def test_a_life_is_rejected_only_for_an_age_that_it_reaches_in_the_study(desk):
    rows = [
        life("sound", "1890-01-01", death_date="1999-01-01"),
        life("sound too", "1901-01-01", death_date="2021-12-31"),
        life("old", "1901-01-01", death_date="2022-01-01"),
        life("young", "2010-01-01"),
        life("young in pay", "2010-01-01", status="in_pay"),
        life("deferred", "1941-06-01", start_date="2030-01-01"),
    ]
    rejects = study(desk, rows, PENSION).rejects
    assert [(row[1], row[2], row[4].split(";")[0]) for row in rejects.rows()] == [
        ("old", "birth_date", "gives an age past the table's last"),
        ("young", "birth_date", "gives an age below the table's first"),
        ("young in pay", "birth_date", "gives an age below the table's first"),
        ("deferred", "start_date", "defers the benefit past the end of the table"),
    ]
