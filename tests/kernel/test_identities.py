"""Identities and sums short enough to do by hand, on the cases where actuarial libraries have gone wrong.

Nothing here leans on the naive reference, so a misreading that it shared with the engine would still show.
"""

from datetime import date
from functools import partial

import polars as pl
import pytest

import seriatim
from helpers import blocks

YEAR_END = date(2026, 12, 31)
NEW_YEAR = date(2027, 1, 1)
GAR = {"table": "GAR-1994", "interest": 0.045}
PENSION = {
    "table": "Pri-2012-retiree",
    "deferred_table": "Pri-2012-employee",
    "improvement": "MP-2020",
    "interest": 0.045,
}
close = partial(pytest.approx, rel=1e-11, abs=1e-13)


@pytest.fixture(params=["stored", "sorted", "direct"])
def value(request):
    def reserves(records, basis=GAR, on=YEAR_END, **settings):
        return seriatim.value(blocks.frame(records), basis, on, method=request.param, **settings)

    return reserves


@pytest.fixture
def factors(value):
    return lambda *arguments, **settings: value(*arguments, **settings)["factor"].to_list()


@pytest.fixture
def table(tmp_path):
    """A basis without interest on rates that begin at age 60."""

    def basis(rates, **keys):
        path = tmp_path / "table.csv"
        path.write_text("age,rate\n" + "".join(f"{age},{q}\n" for age, q in enumerate(rates, 60)))
        return {"table": str(path), "close_table": True, "interest": 0.0} | keys

    return basis


def man(age, **terms):
    """A man whose birthday and first payment fall at the moment of valuation."""
    born = date(2027 - age, 1, 1)
    return {"sex": "M", "birth_date": born, "benefit": 1000.0, "start_date": NEW_YEAR} | terms


def wife(age, share=1.0):
    return {"survivor_fraction": share, "joint_sex": "F", "joint_birth_date": date(2027 - age, 1, 1)}


@pytest.mark.parametrize(("x", "y"), [(64, 64), (64, 60), (60, 64), (63, 62), (60, 60)])
def test_a_full_survivor_share_is_two_single_lives_less_the_joint_life(x, y, factors, table):
    rates = [0.1, 0.2, 0.3, 0.5, 1.0]

    def living(age):
        chances = [1.0]
        for q in rates[age - 60 :]:
            chances.append(chances[-1] * (1 - q))
        return chances

    both = sum(p * r / 1.04**t for t, (p, r) in enumerate(zip(living(x), living(y), strict=False)))
    records = [man(x, frequency=1), man(y, frequency=1, sex="F"), man(x, frequency=1, **wife(y))]
    a_x, a_y, last_survivor = factors(records, table(rates, interest=0.04))
    assert last_survivor == close(a_x + a_y - both)


@pytest.mark.parametrize(("x", "y"), [(120, 50), (119, 120), (70, 67)])
def test_a_full_survivor_share_is_the_same_whichever_life_is_the_annuitant(x, y, factors):
    husband = {"survivor_fraction": 1.0, "joint_sex": "M", "joint_birth_date": date(2027 - x, 1, 1)}
    his, hers = factors([man(x, **wife(y)), man(y, sex="F", **husband)])
    assert his == close(hers)


def test_nobody_outlives_a_table_whose_last_rate_is_below_1(factors, table):
    assert factors([man(60, frequency=1)], table([0.1, 0.5, 0.6])) == close([1 + 0.9 + 0.45])


def test_nobody_outlives_a_table_whose_last_rate_is_scaled_below_1(factors, table, tmp_path):
    assert factors([man(60, frequency=1)], table([0.2, 0.4, 1], multiplier=0.5)) == close([1 + 0.9 + 0.72])
    scale = tmp_path / "scale.csv"
    scale.write_text("age,rate\n60,0.1\n61,0.1\n62,0.1\n")
    improved = table([0.2, 0.5, 1], improvement=str(scale), base_year=2027)
    assert factors([man(60, frequency=1)], improved) == close([1 + 0.8 + 0.8 * 0.55])


def test_a_multiplier_never_takes_a_rate_above_1(factors, table):
    records = [man(60, frequency=1), man(62, frequency=1)]
    assert factors(records, table([0.2, 0.7, 0.1, 1], multiplier=2)) == close([1 + 0.6, 1 + 0.8])


@pytest.mark.parametrize("fractional", ["udd", "constant_force", "woolhouse"])
def test_monthly_payments_go_on_through_the_last_year_of_age(fractional, factors):
    settings = {"age_rule": "last", "fractional": fractional}
    assert factors([man(120)], GAR | {"interest": 0.0}, **settings) == close([13 / 24])


def test_half_way_through_the_last_year_of_age(factors):
    record = man(120, birth_date=date(1906, 7, 1))
    assert factors([record], GAR | {"interest": 0.0}) == close([(6 + 5 + 4 + 3 + 2 + 1) / 6 / 12])


def test_constant_force_falls_geometrically(factors, table):
    expected = (1 + 0.9 + 0.81 + 0.81 / 2) / 2
    assert factors([man(60, frequency=2)], table([0.19, 1]), fractional="constant_force") == close([expected])


def test_woolhouse_is_the_yearly_annuity_less_eleven_twenty_fourths(factors):
    yearly, monthly = factors([man(70, frequency=1), man(70)], age_rule="nearest", fractional="woolhouse")
    assert monthly == close(yearly - 11 / 24)


@pytest.mark.parametrize("age_rule", ["exact", "nearest"])
def test_a_deferral_of_zero_equals_in_pay(age_rule, factors):
    records = [
        man(65),
        man(65, start_date=None),
        man(65, start_date=None, status="deferred"),
        man(65, start_date=None, status="in_pay"),
        man(65, start_date=date(2020, 1, 1)),
    ]
    first, *others = factors(records, PENSION, age_rule=age_rule)
    assert others == close([first] * 4)


@pytest.mark.parametrize(
    ("age_rule", "fractional"), [("exact", "udd"), ("exact", "constant_force"), ("nearest", "woolhouse")]
)
@pytest.mark.parametrize("interest", [0.045, 0.0, -0.02, {"segments": [0.03, 0.05, 0.06]}], ids=str)
def test_temporary_plus_deferred_equals_whole_life(age_rule, fractional, interest, factors):
    life, split = man(60, birth_date=date(1966, 8, 17), start_date=date(2025, 3, 9)), date(2039, 11, 9)
    records = [life, life | {"end_date": split}, life | {"start_date": split}]
    basis = GAR | {"interest": interest}
    whole, temporary, deferred = factors(records, basis, age_rule=age_rule, fractional=fractional)
    assert min(temporary, deferred) > 1
    assert temporary + deferred == close(whole)


def test_a_zero_cola_keeps_the_multiplier(factors, table):
    records = [man(60, frequency=1, cola=0.0), man(60, frequency=1)]
    assert factors(records, table([0.1, 0.2, 1], multiplier=1.5)) == close([1 + 0.85 + 0.85 * 0.7] * 2)


def test_a_cola_equal_to_the_interest_cancels_it(factors):
    assert factors([man(70, frequency=1, cola=0.045)]) == close(
        factors([man(70, frequency=1)], GAR | {"interest": 0.0})
    )


@pytest.mark.parametrize(("age_rule", "increase"), [("exact", 1.03), ("last", 1.0)])
def test_an_anniversary_at_the_valuation_raises_payments_only_at_exact_ages(age_rule, increase, factors):
    records = [man(70, cola=0.03), man(70, cola=0.03, start_date=date(2022, 1, 1))]
    starting, in_pay = factors(records, age_rule=age_rule)
    assert in_pay == close(starting * increase)


@pytest.mark.parametrize(
    ("on", "age"),
    [(date(2025, 2, 27), 64), (date(2025, 2, 28), 65), (date(2024, 2, 27), 63), (date(2024, 2, 28), 64)],
)
def test_the_age_of_a_life_born_on_29_february(on, age, value):
    assert value([man(0, birth_date=date(1960, 2, 29), start_date=None)], on=on)["age"].item() == age


def test_a_birthday_on_29_february_is_valued_between_its_neighbours(factors):
    births = [date(1964, 2, 28), date(1964, 2, 29), date(1964, 3, 1)]
    before, leap, after = factors([man(0, birth_date=born, start_date=None) for born in births])
    assert before > leap > after
    assert before == pytest.approx(after, rel=1e-3)


def test_a_payment_on_the_31st_falls_in_every_month(factors):
    year_certain = man(70, start_date=date(2027, 1, 31), certain_years=1, end_date=date(2028, 1, 31))
    on = date(2027, 1, 30)
    assert factors([year_certain], on=on) == close([sum(1.045 ** (-k / 12) for k in range(12)) / 12])
    free = GAR | {"interest": 0.0}
    assert factors([year_certain], free, on=date(2027, 2, 27)) == close([11 / 12])
    assert factors([year_certain], free, on=date(2027, 2, 28)) == close([10 / 12])


@pytest.mark.parametrize(("valued_at", "payments"), [("close", 11), ("open", 12)])
def test_a_payment_on_the_valuation_date_counts_only_at_the_open(valued_at, payments, factors):
    year_certain = man(70, start_date=YEAR_END, certain_years=1, end_date=date(2027, 12, 31))
    assert factors([year_certain], GAR | {"interest": 0.0}, valued_at=valued_at) == close([payments / 12])


@pytest.mark.parametrize(
    ("base_year", "year", "rates"),
    [
        (2025, 2028, (0.1, 0.2 * 0.9, 0.3 * 0.9)),
        (2025, 2026, (0.1 * 0.9, 0.2 * 0.9, 0.3 * 0.9)),
        (2025, 2025, (0.1, 0.2, 0.3)),
        (2030, 2029, (0.1 / 0.9, 0.2 / 0.9, 0.3)),
    ],
)
def test_a_scale_that_is_zero_except_in_one_year(base_year, year, rates, factors, table, tmp_path):
    years = range(2020, 2036)
    row = ",".join("0.1" if column == year else "0" for column in years)
    scale = tmp_path / "scale.csv"
    scale.write_text(f"age,{','.join(map(str, years))}\n" + "".join(f"{age},{row}\n" for age in range(60, 64)))
    basis = table([0.1, 0.2, 0.3, 1], improvement=str(scale), base_year=base_year)
    p60, p61, p62 = (1 - q for q in rates)
    assert factors([man(60, frequency=1)], basis) == close([1 + p60 + p60 * p61 + p60 * p61 * p62])


def test_a_setback_values_a_life_as_one_born_later(factors):
    set_back = factors([man(70, sex="F"), man(70)], GAR | {"setback": {"female": 5}})
    assert set_back == close(factors([man(65, sex="F"), man(70)]))


@pytest.mark.parametrize("interest", [0.045, 0.0, -0.02])
def test_whole_life_insurance_is_one_less_the_discount_on_the_annuity(interest, value):
    reserves = value([man(50, frequency=1, death_benefit=1e8)], GAR | {"interest": interest})
    expected = 1e8 * (1 - interest / (1 + interest) * reserves["factor"].item())
    assert reserves["death_reserve"].item() == pytest.approx(expected, abs=0.0051)


@pytest.mark.parametrize(
    "terms",
    [{}, {"certain_years": 10}, wife(66, 0.5), wife(75) | {"certain_years": 5, "cola": 0.03}],
    ids=str,
)
def test_without_interest_a_refund_that_is_never_used_up_is_the_whole_reserve(terms, value):
    records = [man(70, refund=1e6, **terms), man(60, refund=1e6, start_date=date(2032, 5, 9), **terms)]
    assert value(records, GAR | {"interest": 0.0})["reserve"].to_list() == [1e6, 1e6]


def test_a_segment_rate_discounts_over_the_whole_term(factors):
    rates = [0.02] * 5 + [0.04] * 15 + [0.07] * 2
    record = man(70, frequency=1, certain_years=22, end_date=date(2049, 1, 1))
    expected = sum((1 + rate) ** -t for t, rate in enumerate(rates))
    assert factors([record], GAR | {"interest": {"segments": [0.02, 0.04, 0.07]}}) == close([expected])


@pytest.mark.parametrize(
    ("born", "ages"),
    [(date(1956, 7, 1), [71, 70]), (date(1956, 7, 2), [70, 70]), (date(1957, 1, 2), [70, 69])],
)
def test_whole_ages_and_a_half_that_rounds_up(born, ages, value, factors):
    for age_rule, age in zip(["nearest", "last"], ages, strict=True):
        reserves = value([man(0, birth_date=born)], age_rule=age_rule)
        assert reserves["age"].item() == age
        assert reserves["factor"].to_list() == close(factors([man(age)]))


DEFERRED = {"sex": "M", "birth_date": date(1970, 5, 17), "benefit": 1000.0}
RETIRED = DEFERRED | {"birth_date": date(1955, 5, 17), "cola": 0.02}


@pytest.mark.parametrize(
    ("record", "spelled_out", "otherwise"),
    [
        (DEFERRED, {"start_date": date(2035, 5, 17)}, {"start_date": date(2035, 6, 1)}),
        (DEFERRED, {"retirement_age": 65}, {"retirement_age": 64}),
        (DEFERRED, {"frequency": 12}, {"frequency": 4}),
        (DEFERRED, {"certain_years": 0}, {"certain_years": 5}),
        (DEFERRED, {"end_date": date(2095, 1, 1)}, {"end_date": date(2060, 1, 1)}),
        (DEFERRED, {"cola": 0.0}, {"cola": 0.01}),
        (DEFERRED, {"survivor_fraction": 0.0}, wife(55, 0.5)),
        (DEFERRED, {"refund": 0.0}, {"refund": 500.0}),
        (DEFERRED | {"refund": 5000.0}, {"refund_interest": 0.0}, {"refund_interest": 0.03}),
        (DEFERRED, {"death_benefit": 0.0}, {"death_benefit": 500.0}),
        (
            DEFERRED | {"death_benefit": 5000.0},
            {"death_benefit_end": date(2095, 1, 1)},
            {"death_benefit_end": date(2060, 1, 1)},
        ),
        (DEFERRED, {"status": "deferred"}, {"status": "in_pay"}),
        (RETIRED, {"start_date": date(2020, 5, 17)}, {"start_date": NEW_YEAR}),
        (RETIRED | {"status": "in_pay"}, {"status": None, "start_date": NEW_YEAR}, {"status": None}),
        (RETIRED | {"status": "deferred"}, {"status": None, "start_date": NEW_YEAR}, {"status": None}),
    ],
    ids=lambda terms: "+".join(name for name in terms if name not in DEFERRED),
)
def test_the_default_of_each_column(record, spelled_out, otherwise):
    absent = seriatim.value(blocks.frame([record]), GAR, YEAR_END)["reserve"].item()
    records = blocks.frame([record, record | spelled_out, record | otherwise])
    empty, given, other = seriatim.value(records, GAR, YEAR_END)["reserve"]
    assert absent == empty == given != other


def test_a_monthly_benefit_is_a_twelfth_of_the_yearly_one():
    yearly = blocks.frame([DEFERRED | {"benefit": 1500.0}])
    monthly = yearly.drop("benefit").with_columns(monthly_benefit=pl.lit(125.0))
    assert seriatim.value(monthly, GAR, YEAR_END).equals(seriatim.value(yearly, GAR, YEAR_END))


def total(basis, **settings):
    couple = DEFERRED | wife(45, 0.5) | {"benefit": 1e6}
    records = blocks.frame([couple, couple | {"start_date": date(2020, 1, 31)}])
    return round(seriatim.value(records, basis, YEAR_END, **settings)["reserve"].sum(), 2)


@pytest.mark.parametrize(
    ("key", "default", "other"),
    [
        ("age_rule", "exact", "nearest"),
        ("fractional", "udd", "constant_force"),
        ("retirement_age", 65, 62),
        ("valued_at", "close", "open"),
    ],
)
def test_the_default_of_each_job_key(key, default, other):
    assert total(GAR) == total(GAR, **{key: default}) != total(GAR, **{key: other})


@pytest.mark.parametrize(
    ("table", "key", "default", "other"),
    [
        ("GAR-1994", "improvement", {"male": "soa:924", "female": "soa:923"}, "none"),
        ("GAR-1994", "base_year", 1994, 2000),
        ("GAR-1994", "deferred_table", "GAR-1994", "soa:809"),
        ("GAR-1994", "joint_table", "GAR-1994", "soa:809"),
        ("GAR-1994", "multiplier", 1.0, 0.9),
        ("GAR-1994", "setback", 0, 1),
        ("Pri-2012-retiree", "young_table", "Pri-2012-employee", "soa:809"),
        ("Pri-2012-survivor", "young_table", "Pri-2012-employee", "soa:809"),
    ],
    ids=str,
)
def test_the_default_of_each_basis_key(table, key, default, other):
    basis = {"table": table, "interest": 0.045}
    assert total(basis) == total(basis | {key: default}) != total(basis | {key: other})
