"""Seeded synthetic members, plans written both as formulas and as Python, and how to hold one to the other."""

import random
from collections import Counter, defaultdict, namedtuple
from datetime import date, timedelta

import polars as pl

import naive
import seriatim
from helpers.reference import HALF_A_CENT, PENSION, RELATIVE, SPOUSE, YEAR_END
from naive.plans import Member

Rule = namedtuple("Rule", "formula python")
FIGURES = ("present_value", "reserve", "normal_cost", "future_pay", "payroll")
COST_METHODS = ("projected_unit_credit", "unit_credit", "entry_age", "present_value")
BASIS = PENSION | SPOUSE | {"interest": 0.06, "inflation": 0.025}


def side(plan, which):
    """The plan with each rule as its `formula`, or its `python`."""
    if isinstance(plan, Rule):
        return getattr(plan, which)
    if isinstance(plan, dict):
        return {key: side(each, which) for key, each in plan.items()}
    return [side(each, which) for each in plan] if isinstance(plan, list) else plan


def times(share, name="accrued"):
    return Rule(f"{share} * {name}", lambda y: share * getattr(y, name))


ACCRUED = times(1)
FINAL_PAY = {
    "last_age": 66,
    "salary_increase": Rule(
        "inflation + 0.04 / (1 + ABS(service)) + IF(age < 55, 0.01, 0)",
        lambda y: y.inflation + 0.04 / (1 + abs(y.service)) + 0.01 * (y.age < 55),
    ),
    "average_years": 3,
    "values": {
        "accrued": Rule(
            "0.02 * credited_service * average_salary", lambda y: 0.02 * y.credited_service * y.average_salary
        ),
        "may_retire": Rule("age >= 60 AND service >= 3", lambda y: y.age >= 60 and y.service >= 3),
    },
    "accounts": {
        "paid_in": {
            "opening": Rule("paid_in", lambda y: y.paid_in),
            "interest": Rule("0.01 + 0.0005 * age", lambda y: 0.01 + 0.0005 * y.age),
            "credit": times(0.07, "salary"),
        }
    },
    "exits": {
        "retirement": Rule("IF(may_retire, 0.02 * (age - 55), 0)", lambda y: y.may_retire * 0.02 * (y.age - 55)),
        "withdrawal": Rule(
            "CASE WHEN may_retire THEN 0 WHEN sex = 'F' THEN 0.08 ELSE 0.05 END",
            lambda y: 0 if y.may_retire else 0.08 if y.sex == "F" else 0.05,
        ),
        "disability": 0.01,
    },
    "benefits": [
        {
            "exit": "retirement",
            "benefit": Rule(
                "accrued * LEAST(1, 1 - 0.04 * (65 - age))", lambda y: y.accrued * min(1, 1 - 0.04 * (65 - y.age))
            ),
            "survivor_fraction": 0.5,
            "frequency": 2,
        },
        {
            "exit": "withdrawal",
            "when": Rule("credited_service >= 2", lambda y: y.credited_service >= 2),
            "either": "vested",
            "benefit": ACCRUED,
            "retirement_age": 65,
            "frequency": 1,
        },
        {"exit": "withdrawal", "either": "vested", "lump_sum": times(1.5, "paid_in")},
        {
            "exit": "disability",
            "share": Rule("0.9 - 0.01 * credited_service", lambda y: 0.9 - 0.01 * y.credited_service),
            "benefit": times(0.4, "salary"),
            "frequency": 1,
        },
        {"exit": "death", "benefit": times(0.5), "retirement_age": 60, "frequency": 1},
        {"exit": "death", "lump_sum": Rule("paid_in + salary", lambda y: y.paid_in + y.salary)},
    ],
}


def members(count, seed, day=YEAR_END, ages=(52, 56, 59, 61, 63, 65, 66, 71), longest=8):
    """Their pay is large, since money is reported to the cent and only large amounts test its tenth digit."""
    rng, rows = random.Random(seed), []
    for number in range(count):
        age = ages[number % len(ages)]
        born = date(day.year - age, day.month, 28) - timedelta(days=rng.choice([-4, -3, 178, 181, rng.randrange(360)]))
        married = number % 2 == seed % 2
        service = rng.choice([0, 0.4, 1, 2.999, rng.uniform(0, longest), rng.uniform(0, longest), longest])
        rows.append(
            {
                "certificate": f"M{number:03d}",
                "status": "active",
                "sex": rng.choice("MF"),
                "birth_date": born,
                "service": float(service),
                "salary": round(rng.uniform(1e7, 9e7), 2),
                "paid_in": round(service * rng.uniform(1e6, 9e6), 2),
                "joint_sex": rng.choice("MF") if married else None,
                "joint_birth_date": born + timedelta(days=rng.randint(-4000, 4000)) if married else None,
            }
        )
    return pl.DataFrame(rows, schema_overrides={"joint_sex": pl.String, "joint_birth_date": pl.Date})


def by_hand(records, plan, bases, day=YEAR_END, **settings):
    """The reference's `Member` for each record, on the first basis unless it names one."""
    references, rules = {name: naive.Basis(keys) for name, keys in bases.items()}, side(plan, "python")
    rows = [{"basis": next(iter(bases))} | row for row in records.to_dicts()]
    return [Member(row, rules, references, day, **settings) for row in rows]


def assert_figures_agree(reserves, wanted):
    for got, member in zip(reserves.to_dicts(), wanted, strict=True):
        want = member.figures()
        assert got["age"] == member.age, member.record
        for name in *FIGURES, *({"plan_reserve", "expense_reserve"} & got.keys()):
            # With expenses, a reserve's parts are rounded so as to add up.
            rounding = 2 * HALF_A_CENT if member.loading and name.endswith("_reserve") else HALF_A_CENT
            allowed = rounding + RELATIVE * max(want["present_value"], abs(want[name]))
            assert abs(got[name] - want[name]) <= allowed, (name, got[name], want[name], member.record)


def assert_members_agree(records, plan, bases=None, day=YEAR_END, **settings):
    bases = bases or {"main": BASIS}
    plans = {"staff": {"basis": next(iter(bases))} | side(plan, "formula")}
    reserves = seriatim.value(records, bases, day, plans=plans, **settings)
    assert_figures_agree(reserves, by_hand(records, plan, bases, day, **settings))
    return reserves


def assert_flows_agree(flows, wanted):
    """`wanted` has each record's flows by tick."""
    expected = defaultdict(Counter)
    for each in wanted:
        for t, amounts in each.items():
            expected[date(t // naive.YEAR, t % naive.YEAR // naive.MONTH + 1, 1)].update(amounts)
    names = flows.columns[flows.columns.index("month") + 1 :]
    groups = flows.select(flows.columns[: flows.columns.index("month")]).n_unique()
    found = flows.group_by("month").agg(pl.col(names).sum()).rows_by_key("month", named=True, unique=True)
    for month in sorted(found.keys() | expected.keys()):
        for name in names:
            got, want = found[month][name] if month in found else 0, expected[month][name]
            assert abs(got - want) <= groups * HALF_A_CENT + RELATIVE * abs(want), (month, name, got, want)
