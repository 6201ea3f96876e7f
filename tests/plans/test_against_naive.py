"""Members' values against the naive reference."""

from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.contracts import KEYS
from helpers.plans import (
    ACCRUED,
    BASIS,
    COST_METHODS,
    FINAL_PAY,
    Rule,
    assert_members_agree,
    members,
    times,
)
from helpers.reference import INTEREST, STEPS, seed_of

TIMINGS = ("start", "middle")
each_timing = pytest.mark.parametrize("exit_timing", TIMINGS)
KINDS_OF_INTEREST = INTEREST | {"steps": STEPS}


@each_timing
@pytest.mark.parametrize("cost_method", COST_METHODS)
def test_every_cost_method(request, cost_method, exit_timing):
    plan = FINAL_PAY | {"cost_method": cost_method, "exit_timing": exit_timing}
    assert_members_agree(members(8, seed_of(request)), plan)


@pytest.mark.parametrize("cost_method", ["unit_credit", "entry_age"])
def test_young_members_and_long_careers(cost_method):
    census = members(2, 1, ages=(19, 64)).with_columns(service=pl.Series([1.0, 44.5]))
    assert_members_agree(census, FINAL_PAY | {"cost_method": cost_method, "average_years": 10})


@each_timing
@pytest.mark.parametrize(
    ("interest", "age_rule", "fractional"),
    [
        ("segments", "nearest", "woolhouse"),
        ("segments", "last", "udd"),
        ("curve", "last", "woolhouse"),
        ("curve", "exact", "constant_force"),
        ("steps", "nearest", "udd"),
        ("flat", "last", "constant_force"),
    ],
)
def test_every_convention(request, interest, age_rule, fractional, exit_timing):
    day = date(2028, 2, 29) if age_rule == "last" else date(2026, 8, 30)
    bases = {"main": BASIS | {"interest": KINDS_OF_INTEREST[interest]}}
    census = members(3, seed_of(request), day, ages=(57, 62, 64))
    settings = {"age_rule": age_rule, "fractional": fractional, "valued_at": "open" if age_rule == "last" else "close"}
    assert_members_agree(census, FINAL_PAY | {"exit_timing": exit_timing}, bases, day, **settings)


@each_timing
@pytest.mark.parametrize("rates_are", ["probabilities", "absolute"])
@pytest.mark.parametrize("own_deaths", [False, True])
def test_ways_to_state_exits(request, own_deaths, rates_are, exit_timing):
    exits = FINAL_PAY["exits"] | ({"death": times(0.0004, "age")} if own_deaths else {})
    if rates_are == "absolute":
        exits["retirement"] = Rule("IF(age = 64, 1, 0.3)", lambda y: 1 if y.age == 64 else 0.3)
    plan = FINAL_PAY | {"exits": exits, "rates_are": rates_are, "exit_timing": exit_timing, "cost_method": "entry_age"}
    assert_members_agree(members(2, seed_of(request), ages=(58, 62), longest=3), plan)


MORTALITY = {
    "setbacks": {"setback": {"male": 1.5, "female": -2}, "multiplier": 1.1},
    "unisex and static": {"male_share": 0.4, "projected_to": 2030},
    "rounded": {
        "table": "IAR-2012",
        "deferred_table": "IAR-2012",
        "joint_table": "IAR-2012",
        "improvement": "Scale-G2",
    },
    "survivors": KEYS["every key"],
}


@each_timing
@pytest.mark.parametrize("keys", MORTALITY)
def test_setbacks_and_ratings(request, keys, exit_timing):
    census = members(3, seed_of(request), ages=(58, 61, 63), longest=3).with_columns(
        age_rating=pl.Series([3.0, None, -0.75]),
        mortality_multiplier=pl.Series([None, 2.5, 0.5]),
        extra_deaths=pl.Series([None, 20.0, 5.0]),
    )
    plan = FINAL_PAY | {"exit_timing": exit_timing, "cost_method": "entry_age"}
    assert_members_agree(census, plan, {"main": BASIS | MORTALITY[keys]})


def on(day):
    return Rule(f"DATE '{day}'", lambda _: day)


JOINT = {"survivor_fraction": 0.6}
LATE = {"retirement_age": 65}
TERMS = {
    "monthly": {"frequency": 12, "cola": 0.02, "certain_years": 10},
    "a guarantee by age": {"certain_years": Rule("70 - age", lambda y: 70 - y.age), **JOINT},
    "simple increases in arrears": {"cola": 0.03, "cola_type": "simple", "payment_timing": "arrears", **LATE},
    "dated increases": {"cola": 0.03, "cola_month": 4, "frequency": 4},
    "indexed": {"inflation_share": 0.8, "cola_floor": 0.01, "cola_cap": 0.05, "deferred_cola": 0.02, **LATE},
    "pop-up": {"popup_benefit": times(1.2), "certain_years": 5, **JOINT, **LATE},
    "either death": {"either_death": True, "certain_years": 5, **JOINT},
    "pre-retirement": {"preretirement_fraction": 0.5, **JOINT, **LATE},
    "widow": {"widow_fraction": 0.5, **LATE},
    "cash refund": {"refund": times(3, "paid_in"), "refund_interest": 0.03, **LATE},
    "joint refund": {"refund": times(9), **JOINT},
    "instalment refund": {"instalment_refund": times(3, "paid_in"), "cola": 0.02},
    "death benefit": {"death_benefit": times(2, "salary"), **LATE},
    "cover to an age": {"death_benefit": 5e6, "death_benefit_end_age": 64},
    "cover to a date": {"benefit": 0, "death_benefit": 5e6, "death_benefit_end": on(date(2029, 9, 15))},
    "temporary": {"end_age": 64},
    "a temporary pop-up": {"end_age": 64, "popup_benefit": times(1.2), **JOINT},
    "temporary with refunds": {"end_age": 64, "instalment_refund": ACCRUED, "refund": times(2), "death_benefit": 1e6},
    "temporary with cover": {"end_age": 64, "death_benefit": 1e6, "lump_sum": 5e5},
    "a step to nothing": {"step_age": 64, "step_benefit": 0, "certain_years": 3},
    "temporary to a date": {"end_date": on(date(2029, 9, 15))},
    "a step": {"step_age": 64, "step_benefit": times(0.7), "cola": 0.02, **JOINT},
    "a step on a date": {"step_date": on(date(2029, 9, 15)), "step_benefit": times(1.3), **LATE},
    "a start on a date": {"start_date": on(date(2029, 9, 15))},
    "a start between birthdays": {"retirement_age": 64.5, "frequency": 4},
    "certain only": {"certain_only": True, "certain_years": 7.5, "frequency": 4, **LATE},
    "certain to an age": {"certain_only": True, "end_age": 65},
    "with a lump sum": {"lump_sum": times(3), **LATE, **JOINT},
    "disabled": {"status": "disabled", **JOINT, **LATE},
    "rated": {"age_rating": 5, "mortality_multiplier": 1.5, "extra_deaths": 10},
    "codes by formula": {
        "payment_timing": Rule("IF(age < 64, 'arrears', NULL)", lambda y: "arrears" if y.age < 64 else None),
        "frequency": Rule("IF(age < 63, 4, 1)", lambda y: 4 if y.age < 63 else 1),
        "cola": Rule("IF(sex = 'F', 0.001 * service, NULL)", lambda y: 0.001 * y.service if y.sex == "F" else None),
    },
}
ON_A_SPOUSE = ("monthly", "indexed", "dated increases", "temporary", "temporary to a date", "certain only")
ON_A_SPOUSE += ("certain to an age", "cash refund", "a start on a date", "cover to an age", "rated")


@pytest.mark.parametrize(("age_rule", "ends"), [("nearest", date(2029, 6, 25)), ("last", date(2029, 12, 25))])
def test_a_date_just_short_of_a_birthday_is_not_rounded_twice(age_rule, ends):
    life = pl.DataFrame({"certificate": ["A"], "sex": ["F"], "birth_date": [date(1965, 1, 1)], "end_date": [ends]})
    plan = {
        "serves": True,
        "last_age": 62,
        "benefits": [{"exit": "retirement", "benefit": 1e4, "end_date": "end_date"}],
    }
    job = BASIS | {"age_rule": age_rule}, "2026-12-31"
    in_pay = seriatim.value(life.with_columns(benefit=1e4, status=pl.lit("in_pay")), *job)
    assert seriatim.value(life, *job, plans={"staff": plan})["reserve"].item() == in_pay["reserve"].item() > 0


@pytest.mark.parametrize("terms", ["pop-up", "a step", "joint refund", "instalment refund"])
def test_a_new_member_has_earned_nothing(terms):
    census = members(2, 0, ages=(63,)).with_columns(service=0.0, paid_in=0.0)
    assert assert_members_agree(census, plan_of(TERMS[terms], "start"))["reserve"].to_list() == [0, 0]


def plan_of(terms, exit_timing, exits=("retirement",)):
    benefits = [{"exit": name, "benefit": ACCRUED, "frequency": 2} | terms for name in exits]
    return FINAL_PAY | {"exits": {"retirement": 0.3}, "benefits": benefits, "exit_timing": exit_timing}


@each_timing
@pytest.mark.parametrize("terms", TERMS)
def test_every_term(request, terms, exit_timing):
    seed = seed_of(request)
    keys = list(KEYS.values())[seed % 4] | {"interest": list(KINDS_OF_INTEREST.values())[seed // 4 % 4]}
    keys |= {"age_rule": ("nearest", "last")[seed // 16 % 2], "disabled_table": "Pri-2012-disabled"}
    assert_members_agree(members(2, seed, ages=(62, 63)), plan_of(TERMS[terms], exit_timing), {"main": BASIS | keys})


@each_timing
@pytest.mark.parametrize("terms", ON_A_SPOUSE)
def test_terms_after_death(request, terms, exit_timing):
    census = members(2, seed_of(request), ages=(62, 63)).with_columns(age_rating=4, extra_deaths=30)
    assert_members_agree(census, plan_of(TERMS[terms], exit_timing, ["death"]), {"main": BASIS | KEYS["every key"]})


OTHER = {"table": "GAR-1994", "male_share": 0.5, "inflation": 0.04, "fractional": "woolhouse", "age_rule": "nearest"}


@each_timing
@pytest.mark.parametrize("key", ["basis", "lump_sum_basis"])
@pytest.mark.parametrize("terms", ["indexed", "pop-up", "with a lump sum", "cash refund"])
def test_a_benefits_own_basis(request, terms, key, exit_timing):
    other = OTHER | {"interest": INTEREST["segments"], "assumed_spouse": {"married": 0.5, "husband_older_by": 6}}
    bases = {"main": BASIS | {"interest": STEPS}, "other": other}
    exits = ["retirement", "death"] if terms in ON_A_SPOUSE else ["retirement"]
    census = members(2, seed_of(request), ages=(61, 63)).with_columns(mortality_multiplier=1.5)
    assert_members_agree(census, plan_of(TERMS[terms] | {key: "other"}, exit_timing, exits), bases)
