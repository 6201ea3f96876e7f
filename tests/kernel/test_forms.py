"""The features of a benefit: against the naive reference, against each other, and the records that they refuse."""

from datetime import date

import pytest

import seriatim
from helpers import blocks
from helpers.reference import CONVENTIONS, INTEREST, PENSION, SPOUSE, STEPS, YEAR_END, assert_methods_agree, seed_of

FLAT = {"table": "GAR-1994", "interest": 0.05}
# So large that the cent is its eleventh digit.
B = 1e8
RETIRED = {"sex": "M", "birth_date": date(1956, 3, 17), "benefit": B, "start_date": date(2021, 4, 1)}
DEFERRED = RETIRED | {"birth_date": date(1976, 3, 17), "start_date": date(2041, 4, 1)}
WIFE = {"joint_sex": "F", "joint_birth_date": date(1959, 3, 17)}
JOINT = RETIRED | WIFE | {"survivor_fraction": 0.5}
WIFE_ALONE = RETIRED | {"sex": "F", "birth_date": WIFE["joint_birth_date"]}
NO_LIFE = {"sex": None, "birth_date": None}
CERTAIN = NO_LIFE | {"benefit": B, "start_date": date(2027, 1, 1), "certain_only": True, "certain_years": 10}


def reserve(record, basis=FLAT, **settings):
    return seriatim.value(blocks.frame([record]), basis, YEAR_END, **settings)["reserve"].item()


def close(amount):
    return pytest.approx(amount, rel=1e-10, abs=0.03)


@pytest.mark.parametrize("form", blocks.FEATURES)
def test_each_form(form, request):
    records = blocks.featured(12, seed_of(request), YEAR_END, [form])
    assert_methods_agree(records, {"only": PENSION | SPOUSE | {"interest": 0.045}})


@pytest.mark.parametrize(("age_rule", "fractional"), CONVENTIONS)
def test_combined_forms_under_every_convention(age_rule, fractional, request):
    interest = [*INTEREST.values(), STEPS][CONVENTIONS.index((age_rule, fractional)) % 4]
    basis = PENSION | SPOUSE | {"interest": interest, "setback": {"female": 2}}
    records = blocks.featured(30, seed_of(request), YEAR_END)
    assert_methods_agree(records, {"only": basis}, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize(("age_rule", "fractional"), [("exact", "udd"), ("nearest", "woolhouse")])
def test_stepped_interest_and_an_assumed_spouse_on_the_fast_paths(age_rule, fractional, request):
    records = blocks.awkward(25, seed_of(request), YEAR_END, oldest=114).drop("joint_birth_date")
    basis = PENSION | SPOUSE | {"interest": STEPS}
    assert_methods_agree(records, {"only": basis}, age_rule=age_rule, fractional=fractional)


@pytest.mark.parametrize(
    ("as_of", "age_rule", "valued_at"),
    [
        (date(2026, 11, 30), "exact", "close"),
        (date(2024, 2, 28), "exact", "open"),
        (date(2025, 12, 31), "nearest", "close"),
    ],
    ids=str,
)
def test_an_older_extract(as_of, age_rule, valued_at, request):
    records, basis = blocks.featured(30, seed_of(request), as_of), PENSION | SPOUSE | {"interest": 0.045}
    assert_methods_agree(records, {"only": basis}, records_as_of=as_of, age_rule=age_rule, valued_at=valued_at)


def test_an_older_extract_equals_one_brought_up_to_date():
    old = RETIRED | {"cola": 0.03, "refund": 9 * B}
    new = old | {"benefit": 1.03 * B, "refund": 9 * B - B * (3 + 9 * 1.03) / 12}
    assert reserve(old, records_as_of=date(2025, 12, 31)) == close(reserve(new))


@pytest.mark.parametrize("age_rule", ["exact", "nearest"])
def test_certain_only_is_an_annuity_certain(age_rule):
    assert reserve(CERTAIN, age_rule=age_rule) == close(B * (1 - 1.05**-10) / (12 * (1 - 1.05 ** (-1 / 12))))


def test_each_step_of_interest_compounds_over_its_own_years():
    lump_sum = CERTAIN | {"benefit": 0.0, "lump_sum": B, "lump_sum_date": date(2052, 1, 1)}
    assert reserve(lump_sum, FLAT | {"interest": STEPS}) == close(B / 1.07**2.5 / 1.06**17.5 / 1.04**5)


def test_a_half_at_either_death_is_half_on_each_life():
    assert reserve(JOINT | {"either_death": True}) == close((reserve(RETIRED) + reserve(WIFE_ALONE)) / 2)


def test_a_pop_up_adds_a_reversion_to_the_annuitant():
    reversion = reserve(JOINT | {"survivor_fraction": 1.0}) - reserve(WIFE_ALONE)
    assert reserve(JOINT | {"popup_benefit": 1.2 * B}) == close(reserve(JOINT) + 0.2 * reversion)


def test_an_instalment_refund_is_a_guarantee_of_as_many_payments():
    shorter, longer = (reserve(DEFERRED | {"certain_years": months / 12}) for months in (120, 121))
    assert reserve(DEFERRED | {"instalment_refund": 10 * B}) == close(shorter)
    assert reserve(DEFERRED | {"instalment_refund": B * 120.25 / 12}) == close(0.75 * shorter + 0.25 * longer)


@pytest.mark.parametrize("cola", [0.03, -0.03])
def test_simple_increases_are_a_stack_of_level_annuities(cola):
    temporary = DEFERRED | {"end_date": date(2045, 4, 1)}
    later = sum(reserve(temporary | {"start_date": date(year, 4, 1)}) for year in (2042, 2043, 2044))
    assert reserve(temporary | {"cola": cola, "cola_type": "simple"}) == close(reserve(temporary) + cola * later)


def test_a_compound_decrease_is_a_higher_rate_of_interest():
    yearly = RETIRED | {"start_date": date(2027, 1, 1), "frequency": 1}
    assert reserve(yearly | {"cola": -0.02}) == close(reserve(yearly, FLAT | {"interest": 1.05 / 0.98 - 1}))


def test_a_step_down_is_a_life_annuity_and_a_temporary_one():
    indexed, day = RETIRED | {"cola": 0.02}, date(2031, 7, 10)
    parts = 0.6 * reserve(indexed) + 0.4 * reserve(indexed | {"end_date": day})
    assert reserve(indexed | {"step_date": day, "step_benefit": 0.6 * B}) == close(parts)


def test_a_lump_sum_is_a_single_payment():
    once = reserve(DEFERRED | {"frequency": 1, "end_date": date(2041, 5, 1)})
    assert reserve(DEFERRED | {"benefit": 0.0, "lump_sum": B, "lump_sum_date": DEFERRED["start_date"]}) == close(once)


@pytest.mark.parametrize("age_rule", ["exact", "nearest", "last"])
def test_rounding_never_brings_back_a_past_lump_sum_or_step(age_rule):
    past = {"lump_sum": B, "lump_sum_date": YEAR_END, "step_date": YEAR_END, "step_benefit": B / 2}
    assert reserve(RETIRED | past, age_rule=age_rule) == close(reserve(RETIRED, age_rule=age_rule))


def test_one_lifes_rating_equals_the_same_on_the_basis_for_that_sex_alone():
    assert reserve(JOINT | {"age_rating": 4}) == close(reserve(JOINT, FLAT | {"setback": {"male": -4}}))
    heavier = FLAT | {"multiplier": {"male": 1.5}}
    assert reserve(JOINT | {"mortality_multiplier": 1.5}) == close(reserve(JOINT, heavier))


def test_an_assumed_spouse_blends_the_married_and_the_single():
    unknown = RETIRED | {"survivor_fraction": 0.5}
    assert reserve(unknown, FLAT | {"assumed_spouse": {}}) == close(reserve(JOINT))
    basis = FLAT | {"assumed_spouse": {"married": 0.8}}
    assert reserve(unknown, basis) == close(0.8 * reserve(JOINT) + 0.2 * reserve(RETIRED))
    assert reserve(JOINT, basis) == close(reserve(JOINT))


def test_a_widows_benefit_at_one_point_is_the_option_priced_by_separate_runs():
    """He is 55 at T and starts a year later, so only deaths in that year count. The table is static."""
    basis = FLAT | {"improvement": "none"}
    wife = {"joint_sex": "F", "joint_birth_date": date(1975, 1, 1)}
    him = {"sex": "M", "birth_date": date(1972, 1, 1), "benefit": B, "start_date": date(2028, 1, 1), "frequency": 1}
    her = him | {"sex": "F", "birth_date": wife["joint_birth_date"]}
    older = him | {"birth_date": date(1971, 1, 1), "start_date": date(2027, 1, 1)}
    option = older | wife | {"joint_birth_date": date(1974, 1, 1), "survivor_fraction": 0.5}
    dies = 1 - 1.05 * reserve(him | {"end_date": date(2028, 2, 1)}, basis) / B
    widows = dies * 0.5 * reserve(older, basis) / reserve(option, basis) * reserve(her, basis)
    assert reserve(him | wife | {"widow_fraction": 0.5}, basis) == close(reserve(him, basis) + widows)


def test_an_instalment_refund_with_a_step_to_nothing_is_one_with_an_end_date():
    refund, day = RETIRED | {"instalment_refund": 20 * B}, date(2032, 4, 1)
    certain = B * (1 - 1.05 ** -(63 / 12)) / (12 * (1 - 1.05 ** (-1 / 12)))
    assert reserve(refund | {"step_date": day, "step_benefit": 0.0}) == close(certain)
    assert reserve(refund | {"end_date": day}) == close(certain)


def test_a_setback_that_leaves_the_table_is_blamed():
    with pytest.raises(seriatim.RejectsError, match="the basis's setback takes outside the table"):
        reserve(RETIRED | {"birth_date": date(1920, 1, 1)}, FLAT | {"setback": -20})


SOON = date(2030, 1, 1)
NO_TERM = "certain_only needs a start_date, and certain_years or an end_date"
NO_DEATH = "certain_only can't go with a survivor's share, a refund or a death benefit"
EITHER_DEATH = "either_death needs a survivor_fraction, and can't go with a pop-up or a refund"
POPUP = "popup_benefit needs a survivor_fraction, and can't go with a refund"
INSTALMENTS = "instalment_refund is never paid off by this benefit, or has both a survivor's share and a cash refund"
HALF_A_STEP = "step_date and step_benefit need each other"
NO_SPOUSE = "joint_birth_date is needed with a survivor's share"
RATED = "age_rating takes the age outside the table"
REJECTS = {
    "certain, with no term": (CERTAIN | {"certain_years": None}, NO_TERM),
    "certain, with no start": (CERTAIN | {"start_date": None}, NO_TERM),
    "certain, with a survivor": (CERTAIN | JOINT, NO_DEATH),
    "certain, with a refund": (CERTAIN | {"refund": B}, NO_DEATH),
    "certain, with instalments": (CERTAIN | {"instalment_refund": 20 * B}, NO_DEATH),
    "certain, with a pop-up": (CERTAIN | {"popup_benefit": 2 * B}, NO_DEATH),
    "certain, at either death": (CERTAIN | {"either_death": True}, NO_DEATH),
    "certain, with a death benefit": (CERTAIN | {"death_benefit": B}, NO_DEATH),
    "certain, and unborn": (CERTAIN | {"birth_date": SOON}, "birth_date is after the valuation date"),
    "certain, and begun but deferred": (
        CERTAIN | {"start_date": date(2020, 1, 1), "status": "deferred"},
        "status says that payments have not begun",
    ),
    "certain, ending before it starts": (CERTAIN | {"end_date": date(2026, 1, 1)}, "end_date is before the first"),
    "certain, for centuries": (CERTAIN | {"start_date": date(2290, 1, 1)}, "certain_years runs more than 198 years"),
    "not certain, with no life": (CERTAIN | {"certain_only": False}, "sex is empty"),
    "either death of one": (RETIRED | {"either_death": True}, EITHER_DEATH),
    "either death and pop-up": (JOINT | {"either_death": True, "popup_benefit": 2 * B}, EITHER_DEATH),
    "either death and refund": (JOINT | {"either_death": True, "refund": B}, EITHER_DEATH),
    "either death and instalments": (JOINT | {"either_death": True, "instalment_refund": B}, EITHER_DEATH),
    "pop-up on one life": (RETIRED | {"popup_benefit": 2 * B}, POPUP),
    "pop-up and refund": (JOINT | {"popup_benefit": 2 * B, "refund": B}, POPUP),
    "pop-up and instalments": (JOINT | {"popup_benefit": 2 * B, "instalment_refund": B}, POPUP),
    "pop-up that falls": (JOINT | {"popup_benefit": B / 2}, "popup_benefit must be at least the benefit"),
    "both refunds and a survivor": (JOINT | {"instalment_refund": B, "refund": B}, INSTALMENTS),
    "instalments without end": (RETIRED | {"benefit": 1.0, "instalment_refund": B}, INSTALMENTS),
    "simple, with no start": (
        RETIRED | {"start_date": None, "status": "in_pay", "cola": 0.02, "cola_type": "simple"},
        "start_date is needed to place the simple increases",
    ),
    "simple, and run out": (RETIRED | {"cola": -0.2, "cola_type": "simple"}, "cola is a simple decrease"),
    "step with no amount": (RETIRED | {"step_date": SOON}, HALF_A_STEP),
    "step with no date": (RETIRED | {"step_benefit": B}, HALF_A_STEP),
    "step from nothing": (
        RETIRED | {"benefit": 0.0, "step_date": SOON, "step_benefit": B},
        "step_benefit needs a benefit to step from",
    ),
    "lump sum with no date": (RETIRED | {"lump_sum": B}, "lump_sum_date is needed with a lump_sum"),
    "rated past the table": (RETIRED | {"birth_date": date(1946, 1, 1), "age_rating": 45}, RATED),
    "rated past the table by the start": (DEFERRED | {"start_date": date(2051, 4, 1), "age_rating": 50}, RATED),
    "cover that ends before birth": (
        RETIRED | {"death_benefit": B, "death_benefit_end": date(1900, 1, 1)},
        "death_benefit_end is before the birth date",
    ),
    "a guarantee in pay, with no start": (
        RETIRED | {"start_date": None, "status": "in_pay", "certain_years": 10},
        "start_date is needed to place the guarantee",
    ),
    "too large for its cents": (
        RETIRED | {"birth_date": date(1996, 1, 1), "benefit": 9e10, "cola": 0.2},
        "benefit gives a reserve too large",
    ),
    "a spouse too young": (JOINT | {"joint_birth_date": YEAR_END}, "joint_birth_date gives an age below"),
    "survivor, with no spouse": (JOINT | {"joint_birth_date": None}, NO_SPOUSE),
    "widow, with no spouse": (DEFERRED | {"widow_fraction": 0.5, "joint_sex": "F"}, NO_SPOUSE),
}


@pytest.mark.parametrize("method", ["stored", "sorted", "direct"])
def test_terms_that_cannot_be_valued_are_rejected(method):
    records = blocks.frame([RETIRED, *(record | {"certificate": name} for name, (record, _) in REJECTS.items())])
    with pytest.raises(seriatim.RejectsError) as raised:
        seriatim.value(records, FLAT, YEAR_END, method=method)
    rejects = raised.value.rejects.select("certificate", "column", "reason").rows()
    found = {name: f"{column} {reason}"[: len(REJECTS[name][1])] for name, column, reason in rejects}
    assert found == {name: opening for name, (_, opening) in REJECTS.items()}
    assert raised.value.results["reserve"].to_list() == [close(reserve(RETIRED))]
