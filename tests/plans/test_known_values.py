"""Plans against published figures, and against the ordinary records that they must equal."""

from datetime import date

import polars as pl
import pytest

import seriatim

SEGMENTS = {"segments": [0.0507, 0.0609, 0.0656]}
IRS = {"table": "soa:3161", "deferred_table": "soa:3160", "interest": SEGMENTS, "age_rule": "nearest"}
LUMP_SUMS = IRS | {"table": "soa:3166", "deferred_table": "soa:3166"}
PENSION = {"benefit": 23000, "retirement_age": 65}


def irs_example(age, plan, **bases):
    """26 CFR 1.430(d)-1(f)(9), at 1 January 2009."""
    member = pl.DataFrame({"certificate": ["E"], "sex": ["M"], "age": [age], "status": ["active"]})
    keys = {"valued_at": "open", "fractional": "woolhouse", "plans": {"staff": plan}}
    return seriatim.value(member, {"main": IRS, **bases}, date(2009, 1, 1), **keys)["reserve"].item()


@pytest.mark.parametrize(("leaves_at", "printed"), [(65, 70_052.30), (50, 68_908.39)])
def test_irs_examples_9_and_10(leaves_at, printed):
    plan = {"last_age": leaves_at, "benefits": [{"exit": "retirement", "basis": "lump", **PENSION}]}
    assert irs_example(46, plan, lump=LUMP_SUMS) == pytest.approx(printed, abs=0.011)


def test_irs_example_12():
    plan = {"last_age": 50, "benefits": [{"exit": "retirement", "lump_sum_basis": "lump", **PENSION}]}
    assert irs_example(46, plan, lump=LUMP_SUMS | {"interest": 0.0625}) == pytest.approx(77_391.88, abs=0.011)


@pytest.mark.parametrize(
    ("key", "interest", "printed"), [("basis", SEGMENTS, 2_411.79), ("lump_sum_basis", 0.0625, 2_708.72)]
)
def test_irs_examples_with_a_chance_of_leaving_and_an_election(key, interest, printed):
    benefit = {"exit": "withdrawal", "share": 0.7, key: "lump", **PENSION}
    plan = {"last_age": 65, "exits": {"withdrawal": "IF(age = 50, 0.05, 0)"}, "benefits": [benefit]}
    assert irs_example(46, plan, lump=LUMP_SUMS | {"interest": interest}) == pytest.approx(printed, abs=0.011)


def test_irs_example_13_of_a_cash_balance():
    account = {"balance": {"opening": 150_000, "interest": 0.07}}
    plan = {"last_age": 65, "accounts": account, "benefits": [{"exit": "retirement", "lump_sum": "balance"}]}
    assert irs_example(61, plan) == pytest.approx(158_525.81, abs=0.05)  # the regulation rounds its factors


TERMS = {
    "life": {},
    "guaranteed": {"certain_years": 10, "cola": 0.02, "frequency": 4},
    "joint": {"survivor_fraction": 0.6},
    "pop-up": {"survivor_fraction": 0.5, "popup_benefit": 13_000},
    "either death": {"survivor_fraction": 0.75, "either_death": "yes"},
    "arrears": {"payment_timing": "arrears", "frequency": 1},
    "dated increases": {"cola": 0.03, "cola_month": 4},
}


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(
    ("interest", "keys"),
    [
        (0.05, {"age_rule": "nearest"}),
        (0.04, {"age_rule": "last", "fractional": "woolhouse"}),
        (SEGMENTS, {"age_rule": "nearest", "fractional": "woolhouse", "joint_survives_deferral": True}),
        (SEGMENTS, {"age_rule": "last"}),
        (
            {"steps": [{"years": 12.5, "rate": 0.06}, {"rate": 0.03}]},
            {"age_rule": "nearest", "fractional": "constant_force"},
        ),
    ],
)
def test_one_certain_exit_is_the_deferred_annuity(terms, interest, keys):
    lives = pl.DataFrame(
        {
            "certificate": ["A", "B", "C"],
            "sex": ["M", "F", "M"],
            "birth_date": [date(1990, 3, 4), date(1971, 9, 30), date(1966, 1, 1)],
            "joint_sex": ["F", "M", "F"],
            "joint_birth_date": [date(1993, 8, 1), date(1962, 2, 2), date(1966, 7, 1)],
        }
    )
    basis = {"table": "Pri-2012-retiree", "deferred_table": "Pri-2012-employee", "improvement": "MP-2020"}
    job = basis | {"interest": interest} | keys, date(2026, 12, 31)
    terms = {"benefit": 12_000, "retirement_age": 65, **TERMS[terms]}
    deferred = seriatim.value(lives.with_columns(**{name: pl.lit(each) for name, each in terms.items()}), *job)
    for last_age in 62, 65:
        plan = {"serves": True, "last_age": last_age, "benefits": [{"exit": "retirement", **terms}]}
        members = seriatim.value(lives, *job, plans={"staff": plan})
        assert members["reserve"].to_list() == pytest.approx(deferred["reserve"].to_list(), abs=0.011)
