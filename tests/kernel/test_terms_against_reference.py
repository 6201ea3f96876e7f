"""Arrears, dated and indexed increases, survivors and statuses, against the naive reference."""

from datetime import date

import pytest

import seriatim
from helpers import blocks
from helpers.contracts import KEYS, PLAIN, each_convention
from helpers.reference import (
    CONVENTIONS,
    INTEREST,
    STEPS,
    YEAR_END,
    assert_flows_agree,
    assert_methods_agree,
    seed_of,
)

INTERESTS = [*INTEREST.values(), STEPS]


@pytest.mark.parametrize("keys", ["no keys", "every key"])
@pytest.mark.parametrize("feature", blocks.CONTRACT_FEATURES)
def test_each_feature(feature, keys, request):
    records = blocks.contracts(10, seed_of(request), YEAR_END, [feature])
    assert_methods_agree(records, {"only": PLAIN | KEYS[keys]})


@pytest.mark.parametrize("keys", KEYS)
@each_convention
def test_combined_features_under_every_convention(age_rule, fractional, keys, request):
    interest = INTERESTS[(CONVENTIONS.index((age_rule, fractional)) + list(KEYS).index(keys)) % 4]
    basis = PLAIN | KEYS[keys] | {"interest": interest, "setback": {"female": 2}}
    records = blocks.contracts(11, seed_of(request), YEAR_END)
    assert_methods_agree(records, {"only": basis}, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize("keys", list(KEYS)[1:])
@pytest.mark.parametrize(("age_rule", "fractional"), [("exact", "udd"), ("nearest", "woolhouse")])
def test_the_basis_keys_reach_records_that_have_only_common_columns(age_rule, fractional, keys, request):
    records = blocks.awkward(20, seed_of(request), YEAR_END, oldest=114)
    assert_methods_agree(records, {"only": PLAIN | KEYS[keys]}, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize(
    ("day", "valued_at"),
    [(date(2026, 6, 14), "close"), (date(2025, 2, 28), "close"), (date(2027, 1, 1), "open")],
    ids=str,
)
def test_other_valuation_dates(day, valued_at, request):
    records = blocks.contracts(22, seed_of(request), day)
    assert_methods_agree(records, {"only": PLAIN | KEYS["every key"]}, day, valued_at=valued_at)


@pytest.mark.parametrize(
    ("as_of", "age_rule", "valued_at", "keys"),
    [
        (date(2026, 11, 30), "exact", "close", "every key"),
        (date(2024, 2, 28), "exact", "open", "no keys"),
        (date(2025, 12, 31), "nearest", "close", "survivor_table"),
        (date(2023, 12, 31), "exact", "close", "alive at the start"),
    ],
    ids=str,
)
def test_an_older_extract(as_of, age_rule, valued_at, keys, request):
    records, bases = blocks.contracts(33, seed_of(request), as_of), {"only": PLAIN | KEYS[keys]}
    assert_methods_agree(records, bases, records_as_of=as_of, age_rule=age_rule, valued_at=valued_at)


@each_convention
def test_cash_flows(age_rule, fractional, desk, request):
    number = CONVENTIONS.index((age_rule, fractional))
    bases = {"only": PLAIN | list(KEYS.values())[number % 4] | {"interest": INTERESTS[number // 2]}}
    records, settings = (
        blocks.contracts(11, seed_of(request), YEAR_END),
        {"age_rule": age_rule, "fractional": fractional},
    )
    job = {"records": desk.write("records.parquet", records), "output": desk.out, "report": False, "workers": 1}
    results = seriatim.run(job | {"valuation_date": YEAR_END, "bases": bases, "cashflows": True, **settings})
    assert_flows_agree(results.cashflows, records, bases, ["basis"], **settings)
