"""Arrears, dated and indexed increases, survivors and statuses: identities and rejects, without the naive reference."""

from datetime import date

import pytest

import seriatim
from helpers import blocks
from helpers.contracts import ALIVE_AT_START, DISABLED_TABLE, KEYS, PLAIN, SURVIVOR_TABLE, each_convention
from helpers.reference import (
    METHODS,
    YEAR_END,
)

FLAT = {"table": "GAR-1994", "interest": 0.05}
INFLATION = FLAT | {"inflation": 0.03}
# So large that the cent is its eleventh digit.
B = 1e8
T = date(2027, 1, 1)
RETIRED = {"sex": "M", "birth_date": date(1956, 3, 17), "benefit": B, "start_date": date(2021, 4, 1)}
DEFERRED = RETIRED | {"birth_date": date(1976, 3, 17), "start_date": date(2041, 4, 1)}
WIFE = {"joint_sex": "F", "joint_birth_date": date(1959, 3, 17)}
HER = {"sex": "F", "birth_date": WIFE["joint_birth_date"]}
HALF = WIFE | {"survivor_fraction": 0.5}
CERTAIN = {"benefit": B, "sex": None, "birth_date": None, "start_date": T, "certain_only": True, "certain_years": 10}
ARREARS = {"payment_timing": "arrears"}
DECEASED = {"status": "deceased"}
NO_START = {"start_date": None}


def reserve(record, basis=FLAT, **settings):
    return seriatim.value(blocks.frame([record]), basis, YEAR_END, **settings)["reserve"].item()


def close(amount):
    return pytest.approx(amount, rel=1e-10, abs=0.03)


def constant_table(folder, rate):
    path = folder / f"constant-{round(1000 * rate)}.csv"
    path.write_text("age,rate\n" + "".join(f"{age},{rate}\n" for age in range(120)) + "120,1\n")
    return str(path)


@pytest.mark.parametrize("frequency", [1, 12])
@each_convention
def test_arrears_from_now_is_the_annuity_due_less_one_payment(age_rule, fractional, frequency):
    due, rules = RETIRED | {"start_date": T, "frequency": frequency}, {"age_rule": age_rule, "fractional": fractional}
    assert reserve(due | ARREARS, **rules) == close(reserve(due, **rules) - B / frequency)


def test_arrears_in_pay_loses_the_payment_now_only_under_whole_ages():
    assert reserve(RETIRED | ARREARS) == close(reserve(RETIRED))
    assert reserve(RETIRED | ARREARS, age_rule="last") == close(reserve(RETIRED, age_rule="last") - B / 12)


@pytest.mark.parametrize("age_rule", ["exact", "nearest"])
def test_certain_only_in_arrears_is_every_payment_a_period_later(age_rule):
    rising = CERTAIN | {"cola": 0.03, "frequency": 4}
    assert reserve(rising | ARREARS, age_rule=age_rule) == close(reserve(rising) / 1.05**0.25)


def test_arrears_is_an_annuity_due_that_starts_and_ends_a_period_later():
    rising = DEFERRED | {"cola": 0.03, "end_date": date(2051, 4, 1)}
    later = rising | {"start_date": date(2041, 5, 1), "end_date": date(2051, 5, 1)}
    assert reserve(rising | ARREARS) == close(reserve(later))


@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize("cola_type", ["compound", "simple"])
@pytest.mark.parametrize("life", [RETIRED, DEFERRED, RETIRED | {"start_date": date(2020, 1, 1)}])
def test_increases_dated_at_the_start_are_the_plain_ones(life, cola_type, timing):
    plain = life | {"cola": 0.03, "cola_type": cola_type, "payment_timing": timing}
    assert reserve(plain | {"cola_month": life["start_date"].month}) == close(reserve(plain))


@pytest.mark.parametrize("age_rule", ["exact", "nearest"])
def test_a_dated_increase_now_counts_only_if_the_benefit_was_in_pay(age_rule):
    starting, dated = RETIRED | {"start_date": T, "cola": 0.03}, {"cola_month": 1}
    plain = reserve(starting, age_rule=age_rule)
    assert reserve(starting | dated, age_rule=age_rule) == close(plain)
    assert reserve(starting | dated | NO_START | {"status": "in_pay"}, age_rule=age_rule) == close(1.03 * plain)


@pytest.mark.parametrize(
    ("share", "floor", "cap", "cola"),
    [(0.5, None, None, 0.015), (0.5, 0.02, None, 0.02), (2, None, 0.05, 0.05), (0, 0.01, None, 0.01)],
)
def test_an_indexed_increase_is_a_fixed_one(share, floor, cap, cola):
    indexed = RETIRED | {"inflation_share": share, "cola_floor": floor, "cola_cap": cap}
    assert reserve(indexed, INFLATION) == close(reserve(RETIRED | {"cola": cola}))


def test_falling_prices_cut_a_benefit_only_down_to_its_floor():
    indexed, falling = RETIRED | {"inflation_share": 1.0}, FLAT | {"inflation": -0.02}
    assert reserve(indexed, falling) == close(reserve(RETIRED))
    assert reserve(indexed | {"cola_floor": -0.01}, falling) == close(reserve(RETIRED | {"cola": -0.01}))


def test_deferred_increases_are_a_larger_benefit_with_the_same_refunds():
    record = DEFERRED | {"refund": 5 * B, "instalment_refund": 9 * B, "death_benefit": B, "cola": 0.02}
    assert reserve(record | {"deferred_cola": 0.04}) == close(reserve(record | {"benefit": B * 1.04**14.25}))


@pytest.mark.parametrize(
    "idle",
    [
        {"deferred_cola": 0.04},
        {"preretirement_fraction": 0.5},
        {"cola_month": 7},
        {"inflation_share": 0.0, "cola_cap": -0.01},
        {"cola_floor": 0.05, "cola_cap": 0.01},
        {"status": "disabled"},
    ],
    ids=str,
)
def test_a_feature_with_nothing_to_act_on_changes_nothing(idle):
    assert reserve(RETIRED | idle) == close(reserve(RETIRED))


@each_convention
def test_a_survivor_table_that_is_the_joint_table_changes_nothing(age_rule, fractional):
    record = DEFERRED | HALF | {"preretirement_fraction": 0.75, "widow_fraction": 0.5, "refund": 9 * B}
    rules = {"age_rule": age_rule, "fractional": fractional}
    same = PLAIN | {"survivor_table": PLAIN["joint_table"]}
    assert reserve(record, same, **rules) == close(reserve(record, PLAIN, **rules))


@pytest.mark.parametrize("alive_at_start", [False, True])
def test_a_survivors_own_table_at_constant_rates(alive_at_start, tmp_path):
    """Yearly payments at 5 to 24 years. He dies in year d, and she changes table at its end."""
    rates = {"table": 0.04, "joint_table": 0.01, "survivor_table": 0.03}
    basis = {key: constant_table(tmp_path, rate) for key, rate in rates.items()}
    basis |= {"interest": 0.05, "joint_survives_deferral": alive_at_start}
    record = RETIRED | HALF | {"birth_date": date(1967, 1, 1), "joint_birth_date": date(1970, 1, 1), "frequency": 1}
    record |= {"start_date": date(2032, 1, 1), "end_date": date(2052, 1, 1), "preretirement_fraction": 0.75}

    def widowed(t, years):
        return sum(0.96 ** (d - 1) * 0.04 * 0.99**d * 0.97 ** (t - d) for d in years)

    share = 0.5 / 0.99**5 if alive_at_start else 0.5
    chances = {t: 0.96**t + 0.75 * widowed(t, range(1, 6)) + share * widowed(t, range(6, t + 1)) for t in range(5, 25)}
    assert reserve(record, basis) == close(B * sum(chance / 1.05**t for t, chance in chances.items()))


def test_full_shares_before_and_after_the_start_are_a_last_survivor_annuity_from_it():
    both = DEFERRED | WIFE | {"survivor_fraction": 1.0}
    from_now = both | {"start_date": T}
    last_survivor = reserve(from_now) - reserve(from_now | {"end_date": DEFERRED["start_date"]})
    assert reserve(both | {"preretirement_fraction": 1.0}) == close(last_survivor)


def reaches_start(life):
    once = life | {"benefit": 0.0, "lump_sum": 100 * B, "lump_sum_date": life["start_date"]}
    return reserve(once, FLAT | {"interest": 0.0}) / (100 * B)


def test_a_preretirement_share_is_her_deferred_annuity_if_he_dies_first():
    his = DEFERRED | {"certain_years": 10}
    hers = 0.5 * (1 - reaches_start(DEFERRED)) * reserve(DEFERRED | HER)
    assert reserve(his | WIFE | {"preretirement_fraction": 0.5}) == close(reserve(his) + hers)


def test_a_spouse_alive_at_the_start_raises_only_the_survivors_share():
    survivors = reserve(DEFERRED | HALF) - reserve(DEFERRED)
    early = DEFERRED | WIFE | {"preretirement_fraction": 0.5, "widow_fraction": 0.5}
    expected = reserve(early) + survivors / reaches_start(DEFERRED | HER)
    assert reserve(early | HALF, FLAT | ALIVE_AT_START) == close(expected)


@pytest.mark.parametrize(("status", "table"), [("beneficiary", "Pri-2012-survivor"), ("disabled", "Pri-2012-disabled")])
def test_a_status_keeps_its_table_before_and_after_the_start(status, table):
    basis = PLAIN | KEYS["every key"]
    alone = PLAIN | {"table": table, "deferred_table": table}
    assert reserve(DEFERRED | {"status": status}, basis) == close(reserve(DEFERRED, alone))


def test_a_spouse_does_not_inherit_the_disabled_table():
    his_only = PLAIN | {"table": "Pri-2012-disabled"}
    disabled = RETIRED | HALF | {"status": "disabled"}
    assert reserve(disabled, PLAIN | DISABLED_TABLE) == close(reserve(RETIRED | HALF, his_only))


def test_a_deceased_annuitant_leaves_an_annuity_certain_and_then_a_beneficiary():
    basis, over = PLAIN | SURVIVOR_TABLE, date(2031, 4, 1)
    guarantee = CERTAIN | {"start_date": RETIRED["start_date"]}
    hers = RETIRED | HER | {"status": "beneficiary", "benefit": B / 2, "start_date": over}
    dead = RETIRED | HALF | DECEASED | {"certain_years": 10}
    assert reserve(dead, basis) == close(reserve(guarantee, basis) + reserve(hers, basis))


@pytest.mark.parametrize(
    "death", [DECEASED, DECEASED | {"start_date": T}, RETIRED | {"status": "deceased_before_start"}], ids=str
)
def test_a_death_before_the_start_leaves_only_the_preretirement_share(death):
    basis, dead = PLAIN | SURVIVOR_TABLE, DEFERRED | HALF | {"certain_years": 10} | death
    hers = DEFERRED | HER | {"status": "beneficiary", "benefit": 0.75 * B, "start_date": dead["start_date"]}
    assert reserve(dead, basis) == 0
    assert reserve(dead | {"preretirement_fraction": 0.75}, basis) == close(reserve(hers, basis))


def test_a_deceased_annuitant_is_owed_no_death_benefit_refund_or_lump_sum():
    sums = {"death_benefit": B, "refund": B, "lump_sum": B, "lump_sum_date": T}
    assert reserve(RETIRED | DECEASED | sums | {"birth_date": date(1890, 1, 1)}) == 0


@pytest.mark.parametrize("status", ["beneficiary", "disabled", "deceased", "deceased_before_start"])
def test_a_status_changes_no_certain_payment(status):
    assert reserve(CERTAIN | {"status": status}) == close(reserve(CERTAIN))


def test_extra_deaths_come_after_every_multiplier_on_a_constant_table(tmp_path):
    basis = {"table": constant_table(tmp_path, 0.01), "multiplier": 2, "interest": 0.05}
    record = RETIRED | {"birth_date": date(1957, 1, 1), "start_date": T, "frequency": 1}
    rated = record | {"mortality_multiplier": 1.5, "extra_deaths": 20.0}
    assert reserve(rated, basis) == close(B * sum((0.95 / 1.05) ** year for year in range(51)))
    assert reserve(record | {"extra_deaths": 1000.0}, basis) == close(B)
    wife = HALF | {"joint_birth_date": record["birth_date"], "survivor_fraction": 1.0, "extra_deaths": 1000.0}
    assert reserve(record | wife, basis) == close(reserve(record, basis))


LATELY = DEFERRED | {"start_date": date(2026, 7, 1)}
EXTRACTS = {
    "dated and indexed": (RETIRED | {"inflation_share": 1.0, "cola_month": 1}, {"benefit": 1.03 * B}),
    "dated, with no start": (
        RETIRED | NO_START | {"status": "disabled", "cola": 0.02, "cola_month": 1},
        {"benefit": 1.02 * B},
    ),
    "still deferred": (
        DEFERRED | HALF | {"deferred_cola": 0.04, "popup_benefit": 2 * B},
        {"benefit": 1.04 * B, "popup_benefit": 2.08 * B},
    ),
    "begun, in arrears": (
        LATELY | ARREARS | {"deferred_cola": 0.04, "refund": 9 * B},
        {"benefit": 1.04**0.5 * B, "refund": 9 * B - 5 / 12 * 1.04**0.5 * B},
    ),
    "died before a start now past": (
        LATELY | HALF | DECEASED | {"preretirement_fraction": 0.75},
        {"status": "deceased_before_start"},
    ),
    "died with instalments left": (RETIRED | DECEASED | {"instalment_refund": 4 * B}, {"instalment_refund": 3 * B}),
}


@pytest.mark.parametrize("name", EXTRACTS)
def test_a_year_old_extract_equals_one_brought_up_to_date(name):
    old, changes = EXTRACTS[name]
    assert reserve(old, INFLATION, records_as_of=date(2025, 12, 31)) == close(reserve(old | changes, INFLATION))


INDEXED = RETIRED | {"inflation_share": 1.0}
EARLY = {"preretirement_fraction": 0.5}
CHILD = date(2017, 1, 1)
REJECTS = {
    "an unknown timing": (RETIRED | {"payment_timing": "midway"}, "payment_timing"),
    "month 0": (RETIRED | {"cola_month": 0}, "cola_month"),
    "month 13": (RETIRED | {"cola_month": 13}, "cola_month"),
    "a negative share of inflation": (RETIRED | {"inflation_share": -0.1}, "inflation_share"),
    "too great a share of inflation": (RETIRED | {"inflation_share": 2.1}, "inflation_share"),
    "too low a floor": (INDEXED | {"cola_floor": -0.21}, "cola_floor"),
    "too high a cap": (INDEXED | {"cola_cap": 0.21}, "cola_cap"),
    "too much growth": (DEFERRED | {"deferred_cola": 0.21}, "deferred_cola"),
    "too great an early share": (DEFERRED | WIFE | {"preretirement_fraction": 1.1}, "preretirement_fraction"),
    "negative extra deaths": (RETIRED | {"extra_deaths": -1.0}, "extra_deaths"),
    "too many extra deaths": (RETIRED | {"extra_deaths": 1001.0}, "extra_deaths"),
    "indexed and fixed": (INDEXED | {"cola": 0.02}, "inflation_share"),
    "a floor above the cap": (INDEXED | {"cola_floor": 0.03, "cola_cap": 0.02}, "cola_floor"),
    "an empty floor above the cap": (INDEXED | {"cola_cap": -0.01}, "cola_floor"),
    "indexed and simple, with no start": (
        INDEXED | NO_START | {"status": "in_pay", "cola_type": "simple"},
        "start_date",
    ),
    "certain, with an early share": (CERTAIN | WIFE | EARLY, "certain_only"),
    "an early share, with no spouse": (DEFERRED | EARLY | {"joint_sex": "F"}, "joint_birth_date"),
    "an early share, with no sex": (DEFERRED | WIFE | EARLY | {"joint_sex": None}, "joint_sex"),
    "an early share in pay, with no spouse": (
        RETIRED | EARLY | {"status": "deceased_before_start", "joint_sex": "F"},
        "joint_birth_date",
    ),
    "a spouse too young for the survivor's table": (RETIRED | HALF | {"joint_birth_date": CHILD}, "joint_birth_date"),
    "too young for the disabled table": (RETIRED | {"status": "disabled", "birth_date": CHILD}, "birth_date"),
    "in pay, and not begun": (DEFERRED | {"status": "in_pay"}, "status"),
    "disabled, with a guarantee and no start": (
        RETIRED | NO_START | {"status": "disabled", "certain_years": 10},
        "start_date",
    ),
    "dead, with a guarantee and no start": (RETIRED | NO_START | DECEASED | {"certain_years": 10}, "start_date"),
    "dead, and over 150": (RETIRED | DECEASED | {"birth_date": date(1876, 1, 1)}, "birth_date"),
    "dead, with a refund and a survivor": (RETIRED | HALF | DECEASED | {"refund": B}, "refund"),
    "dead before the start, with a widow": (DEFERRED | WIFE | DECEASED | {"widow_fraction": 0.5}, "widow_fraction"),
    "dead before a past start, with a widow": (
        RETIRED | WIFE | {"status": "deceased_before_start", "widow_fraction": 0.5},
        "widow_fraction",
    ),
    "dead and young, with a survivor": (DEFERRED | NO_START | DECEASED | HALF, "start_date"),
    "dead and young, with an early share": (DEFERRED | NO_START | DECEASED | WIFE | EARLY, "start_date"),
}


def rejected_columns(records, basis, method):
    """By certificate. A sound record goes with them, and must keep its value."""
    frame = blocks.frame([RETIRED, *(record | {"certificate": name} for name, record in records.items())])
    with pytest.raises(seriatim.RejectsError) as raised:
        seriatim.value(frame, basis, YEAR_END, method=method)
    assert raised.value.results["reserve"].to_list() == [close(reserve(RETIRED))]
    return dict(raised.value.rejects.select("certificate", "column").rows())


@pytest.mark.parametrize("method", METHODS)
def test_terms_that_cannot_be_valued_are_rejected(method):
    basis = INFLATION | DISABLED_TABLE | {"survivor_table": "Pri-2012-survivor"}
    found = rejected_columns({name: record for name, (record, _) in REJECTS.items()}, basis, method)
    assert found == {name: column for name, (_, column) in REJECTS.items()}


@pytest.mark.parametrize("method", METHODS)
def test_an_indexed_record_is_rejected_on_a_basis_with_no_inflation(method):
    records = {"a share": INDEXED, "a floor alone": RETIRED | {"inflation_share": 0.0, "cola_floor": 0.01}}
    assert rejected_columns(records, FLAT, method) == dict.fromkeys(records, "inflation_share")
