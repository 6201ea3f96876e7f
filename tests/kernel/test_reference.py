"""Every method against the naive reference, on synthetic records of every form."""

from datetime import date

import polars as pl
import pytest

import naive
import seriatim
from helpers import blocks
from helpers.reference import CONVENTIONS, INTEREST, PENSION, RELATIVE, YEAR_END, assert_methods_agree, seed_of
from seriatim.inforce.synthetic import generate

BASES = {
    "generational": {"table": "GAR-1994"},
    "rounded": {"table": "IAR-2012"},
    "rounded, then multiplied": {"table": "IAR-2012", "multiplier": 0.87},
    "rounded, on another scale": {"table": "IAR-2012", "improvement": "Scale-C"},
    "static": {"table": "GAR-1994", "improvement": "none"},
    "projected_to": {"table": "GAR-1994", "projected_to": 2002},
    "projected_to, backwards": PENSION | {"projected_to": 2006},
    "base_year": PENSION | {"base_year": 2030},
    "male_share": PENSION | {"male_share": 0.4},
    "male_share, rounded": {"table": "IAR-2012", "male_share": 0.5},
    "multiplier": PENSION | {"multiplier": 0.8},
    "multiplier that reaches 1": {"table": "GAR-1994", "multiplier": 2.5},
    "setback": PENSION | {"setback": {"male": 1, "female": 5}},
    "setback of half a year": {"table": "GAR-1994", "setback": 0.5},
    "one table for both sexes": {"table": "soa:835", "improvement": "soa:924", "base_year": 1994},
    "young_table": {"table": {"male": "soa:3534", "female": "soa:3533"}, "young_table": "soa:835"},
    "its own rules": {"table": "GAR-1994", "age_rule": "last", "fractional": "woolhouse"},
    "zero interest": {"table": "GAR-1994", "interest": 0.0},
    "negative interest": {"table": "GAR-1994", "interest": -0.01},
}


@pytest.mark.parametrize("interest", INTEREST)
@pytest.mark.parametrize(("age_rule", "fractional"), CONVENTIONS)
def test_every_convention(age_rule, fractional, interest, request):
    records = blocks.awkward(30, seed_of(request), YEAR_END)
    bases = {"pension": PENSION | {"interest": INTEREST[interest]}}
    assert_methods_agree(records, bases, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize("name", BASES)
def test_every_basis_key(name, request):
    records = blocks.awkward(25, seed_of(request), YEAR_END)
    assert_methods_agree(records, {"only": {"interest": 0.045} | BASES[name]})


@pytest.mark.parametrize("age_rule", ["exact", "nearest"])
@pytest.mark.parametrize(
    ("valuation_date", "valued_at"),
    [
        (date(2024, 2, 28), "close"),
        (date(2025, 2, 28), "close"),
        (date(2026, 6, 14), "close"),
        (date(2026, 12, 31), "open"),
        (date(1961, 12, 31), "close"),
    ],
    ids=str,
)
def test_other_valuation_dates(valuation_date, valued_at, age_rule, request):
    records = blocks.awkward(20, seed_of(request), valuation_date, oldest=109)
    keys = {"table": "GAM-1951", "improvement": "Scale-C", "setback": {"female": 5}, "interest": 0.03}
    settings = {"age_rule": age_rule, "valued_at": valued_at, "retirement_age": 60}
    assert_methods_agree(records, {"only": keys}, valuation_date, **settings)


@pytest.mark.parametrize(("age_rule", "fractional"), [("exact", "udd"), ("nearest", "woolhouse")])
def test_a_generated_block_on_several_bases(age_rule, fractional):
    bases = {
        "gar": {"table": "GAR-1994", "interest": INTEREST["flat"]},
        "iar": {"table": "IAR-2012", "interest": INTEREST["curve"]},
        "pension": PENSION | {"interest": INTEREST["segments"]},
    }
    records = pl.concat(generate(200, seed=7, bases=list(bases)))
    assert_methods_agree(records, bases, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize("method", ["stored", "sorted"])
@pytest.mark.parametrize(("age_rule", "fractional"), [("exact", "udd"), ("nearest", "woolhouse")])
def test_sharing_a_factor_never_mixes_up_records_that_differ_in_one_term(age_rule, fractional, method):
    """Random records seldom share a cell, so these are built to: each differs from the first in one way."""
    first = {
        "sex": "M",
        "birth_date": date(1966, 3, 1),
        "benefit": 1e6,
        "start_date": date(2031, 3, 1),
        "survivor_fraction": 0.5,
        "joint_sex": "F",
        "joint_birth_date": date(1969, 7, 1),
    }
    changes = [
        {},
        {"sex": "F"},
        {"birth_date": date(1966, 3, 2)},
        {"birth_date": date(1965, 3, 1)},
        {"benefit": 2e6},
        {"start_date": date(2031, 3, 2)},
        {"start_date": date(2032, 3, 1)},
        {"start_date": date(2021, 3, 1)},
        {"start_date": date(2021, 3, 1), "status": "beneficiary", "survivor_fraction": None},
        {"start_date": date(2021, 3, 1), "survivor_fraction": None},
        {"frequency": 4},
        {"certain_years": 10},
        {"certain_years": 10.25},
        {"end_date": date(2050, 1, 1)},
        {"cola": 0.02},
        {"cola": 0.0200001},
        {"survivor_fraction": 0.5000001},
        {"survivor_fraction": None},
        {"joint_sex": "M"},
        {"joint_birth_date": date(1969, 7, 2)},
        {"joint_birth_date": date(1970, 7, 1)},
        {"refund": 5e6},
        {"refund": 5e6, "benefit": 2e6},
        {"refund": 5e6, "refund_interest": 0.03},
        {"death_benefit": 1e6},
        {"death_benefit": 2e6},
        {"death_benefit": 1e6, "death_benefit_end": date(2040, 1, 1)},
    ]
    single = {"survivor_fraction": None, "joint_sex": None, "joint_birth_date": None}
    records = blocks.frame(first | change | lives for lives in ({}, single, {}) for change in changes)
    basis, settings = PENSION | {"interest": 0.045}, {"age_rule": age_rule, "fractional": fractional}
    shared = seriatim.value(records, basis, YEAR_END, method=method, **settings)
    walked = seriatim.value(records, basis, YEAR_END, method="direct", **settings)
    assert shared["factor"].to_list() == pytest.approx(walked["factor"].to_list(), rel=RELATIVE)
    assert shared["reserve"].to_list() == pytest.approx(walked["reserve"].to_list(), abs=0.011)


def test_the_references_cash_flows_add_up_to_its_reserve():
    basis = naive.Basis({"table": "GAR-1994", "interest": 0.045})
    now = naive.tick(date(2027, 1, 1))
    for record in blocks.awkward(20, 1, YEAR_END).to_dicts():
        value = naive.value(record, basis, YEAR_END)
        flows = [(t, paid + claims) for t, (paid, claims, _) in value.flows.items()]
        assert sum(paid * 1.045 ** ((now - t) / 372) for t, paid in flows) == pytest.approx(value.reserve)
