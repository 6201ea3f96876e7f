"""Shifts in improvement and inflation, against files that were shifted by hand and against the naive reference."""

from datetime import date

import pytest

import naive
import seriatim
from helpers import blocks
from helpers.desk import BASIS, HEADER, block
from naive.basis import nearest, read_rates
from seriatim.reports.basis_words import scenario_changes

SHIFT = 0.0075
SCENARIO = f"[scenarios.s]\nimprovement_shift = {SHIFT}\n"
YEARS = range(1995, 2040)


def grid(desk, name, ages, rate, years=YEARS):
    rows = [["age", *years], *([age, *(f"{rate(age, year):.15f}" for year in years)] for age in ages)]
    return desk.write(name, "".join(",".join(map(str, row)) + "\n" for row in rows)).as_posix()


def shifted_by_hand(desk, scale, after=2026, shift=SHIFT, times=1):
    """The files of a scale with the shift written into it, by sex."""

    def file(sex):
        rates = {0: 0.0} if scale == "none" else read_rates(scale, sex)

        def rate(age, year):
            printed = nearest(rates, age)
            return times * (nearest(printed, year) if isinstance(printed, dict) else printed) + shift * (year > after)

        return grid(desk, f"scale-{sex}.csv", range(121), rate)

    return {"male": file("M"), "female": file("F")}


def toml(keys):
    def text(value):
        return (
            f"{{ {', '.join(f'{k} = {v!r}' for k, v in value.items())} }}" if isinstance(value, dict) else repr(value)
        )

    return "[bases.main]\ninterest = 0.045\n" + "".join(f"{key} = {text(value)}\n" for key, value in keys.items())


def reserve(results):
    return results.scenarios["reserve"].item()


CASES = {
    "by age": {"table": "GAR-1994", "improvement": "Scale-AA"},
    "by year": {"table": "Pri-2012-retiree", "deferred_table": "Pri-2012-employee", "improvement": "MP-2020"},
    "rounded": {"table": "IAR-2012", "improvement": "Scale-G2"},
    "static": {"table": "GAR-1994", "improvement": "Scale-AA", "projected_to": 2035},
    "blend": {"table": "IAR-2012", "improvement": "Scale-G2", "male_share": 0.4, "multiplier": 0.9},
    "set back": {"table": "GAR-1994", "improvement": "Scale-AA", "setback": 2},
    "no scale": {"table": "GAR-1994", "improvement": "none"},
}


@pytest.mark.parametrize("keys", CASES.values(), ids=CASES)
def test_a_shift_equals_the_reference_on_a_scale_shifted_by_hand(desk, keys):
    records = block(8)
    results = desk.run(records, bases=toml(keys) + SCENARIO)
    by_hand = naive.Basis(keys | {"interest": 0.045, "improvement": shifted_by_hand(desk, keys["improvement"])})
    each = [naive.value(record, by_hand, date(2026, 12, 31)).reserve for record in records.to_dicts()]
    assert reserve(results) == pytest.approx(sum(each), abs=0.005 * len(each))
    assert reserve(results) > 1.001 * results.totals["reserve"]


@pytest.mark.parametrize(
    ("day", "valued_at"),
    [("2026-12-31", "close"), ("2026-12-31", "open"), ("2027-01-01", "open"), ("2026-06-30", "close")],
)
def test_the_shift_starts_in_the_year_after_the_valuation_dates(desk, day, valued_at):
    records, keys = block(40), f'valued_at = "{valued_at}"'
    found = reserve(desk.run(records, keys, BASIS + SCENARIO, date=day))
    alone = {}
    for after in 2026, 2027:
        bases = toml({"table": "GAR-1994", "improvement": shifted_by_hand(desk, "Scale-AA", after)})
        alone[after] = desk.run(records, keys, bases, date=day).totals["reserve"]
    assert found == alone[int(day[:4])]
    assert alone[2026] > alone[2027]


def test_the_multipliers_scale_the_rates_but_not_the_shift(desk):
    records, scenario = block(40), '[scenarios.s]\nimprovement_shift = "-0.5%"\nimprovement_multiplier = 0.5'
    together = desk.run(records, bases=f"{BASIS}improvement_multiplier = 1.5\n{scenario}")
    (change,) = scenario_changes(together.manifest["job"])
    assert "75% of Scale-AA from 1994, improving 0.5% a year less after 2026" in change.mortality[0]
    found, scale = reserve(together), shifted_by_hand(desk, "Scale-AA", shift=-0.005, times=0.75)
    assert found == desk.run(records, bases=toml({"table": "GAR-1994", "improvement": scale})).totals["reserve"]


@pytest.mark.parametrize("static", [{}, {"projected_to": 2045}])
def test_a_table_with_rates_by_year_is_shifted_as_the_scale_that_it_implies(desk, static):
    table, records = read_rates("GAR-1994", "M"), block(40)

    def projected(age, year):
        return 1.0 if age == max(table) else table[age] * 0.98 ** (year - 1994)

    by_year = grid(desk, "by-year.csv", table, projected, range(2020, 2036))
    found = reserve(desk.run(records, bases=toml({"table": by_year} | static) + SCENARIO))
    scale = grid(desk, "scale.csv", table, lambda _, year: 0.02 * (year <= 2035) + SHIFT * (year > 2026))
    keys = {"table": "soa:835", "improvement": scale, "base_year": 1994} | static
    assert found == desk.run(records, bases=toml(keys)).totals["reserve"]


def test_a_basis_that_is_static_at_a_past_year_is_left_alone(desk):
    bases = f"{BASIS}{BASIS.replace('main', 'old')}projected_to = 2026\n"
    results = desk.run(block(40, bases=["main", "old"]), bases=bases + SCENARIO)
    main, old = results.scenarios["reserve"] - results.by("basis")["reserve"]
    assert main > 0 == old
    assert [change.bases for change in scenario_changes(results.manifest["job"])] == ["main"]


def test_a_shift_in_inflation_equals_a_separate_run(desk):
    records = blocks.contracts(60, 1, date(2026, 12, 31))
    bases = f"{BASIS}assumed_spouse = {{}}\ninflation = 0.03\n"
    together = desk.run(records, bases=f'{bases}[scenarios.s]\ninflation_shift = "1.5%"')
    found, plain = reserve(together), together.totals["reserve"]
    assert found == desk.run(records, bases=bases.replace("0.03", "0.045")).totals["reserve"] > plain


@pytest.mark.parametrize(
    ("keys", "scenario", "message"),
    [
        ("", "inflation_shift = 0.01", "inflation_shift would change nothing"),
        ("", "improvement_shift = 0.5", "improvement_shift is 0.5. Give a number from -0.1 to 0.1"),
        ("projected_to = 2026", "improvement_shift = 0.01", "would change nothing.*projected_to of 2026 or earlier"),
        ("base_year = 2027", "improvement_shift = 0.01", "rates of 2026 and before in main, which go back from 2027"),
        ('improvement = "none"\nbirth_year_setback = "trapnell"', "improvement_shift = 0.01", "no rates of improvem"),
    ],
)
def test_a_shift_that_has_no_meaning_is_refused(desk, keys, scenario, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(f"{HEADER}\n1,M,1950-01-01,100\n", bases=f"{BASIS}{keys}\n[scenarios.s]\n{scenario}")
