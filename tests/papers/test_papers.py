"""The papers' methods, against their printed figures, their theorems and identities."""

import json
from collections import Counter

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seriatim
from helpers.desk import ROOT, block
from seriatim import papers
from seriatim.basis.generation import Mortality, Projection
from seriatim.basis.rates import Rates
from seriatim.papers import funding

GA, PROJECTED = papers.mortality("GAM-1951"), papers.mortality("GAM-1951", improvement="Scale-C")
SERVICE = papers.read_service_table(ROOT / "records/service-table.csv")
QUICK = settings(derandomize=True, max_examples=30, deadline=None, database=None)


def test_the_printed_figures():
    figures = papers.figures()
    computed = figures.drop_nulls("computed")
    assert computed.height == 1198
    assert figures.filter(~pl.col("agrees"))["note"].null_count() == 0
    differing = computed.filter(~pl.col("agrees"))
    assert Counter(differing["paper"]) == {"Trapnell": 3, "Krall and Hickman": 3, "Adams": 23}
    drift = differing.filter(pl.col("paper") != "Krall and Hickman")
    assert drift["computed"].to_list() == pytest.approx(drift["printed"].to_list(), rel=1e-4)


def test_commutation_identities():
    columns, d = papers.commutation(PROJECTED, 0.04, 1930), 0.04 / 1.04
    np.testing.assert_allclose(columns["M"], columns["D"] - d * columns["N"], rtol=1e-11)
    np.testing.assert_allclose(columns["R"][:-1] - columns["R"][1:], columns["M"][:-1], rtol=1e-9)
    record = {"certificate": [1], "sex": ["M"], "birth_date": ["1930-01-01"], "benefit": [1]}
    basis = {"table": "GAM-1951", "improvement": "Scale-C", "interest": 0.04}
    valued = seriatim.value(pl.DataFrame(record), basis, "1999-12-31", age_rule="last", fractional="woolhouse")
    assert columns.filter(age=70).select(pl.col("N12") / pl.col("D")).item() == pytest.approx(valued["factor"][0])


def test_emerys_tables_share_their_tail_and_track_floating_point():
    early, late = (papers.emery_commutation(PROJECTED, 0.03, born) for born in (1900, 1940))
    assert early.filter(pl.col("age") >= 90).equals(late.filter(pl.col("age") >= 90))
    assert early.filter(age=52)["q"].item() == 0.007839  # 0.007938 less 1.25%
    fixed, floating = (each.filter(age=65) for each in (late, papers.commutation(PROJECTED, 0.03, 1940)))
    assert 0 < abs((fixed["N"] / fixed["D"] - floating["N"] / floating["D"]).item()) < 1e-4


@pytest.mark.parametrize(
    ("rule", "born", "years"),
    [("trapnell", 1900, 2.068), ("bierschbach", 1890, 1.3104), ("parabolic", 1890, 1.2), ("trapnell", 1870, 0)],
)
def test_the_main_job_sets_back_by_year_of_birth(rule, born, years):
    """Setbacks for 1962, from Bierschbach's table. The parabola for 1890 peaks at 72, at a tenth of a year."""
    lives = {"certificate": [1], "sex": ["M"], "birth_date": [f"{born}-01-01"], "benefit": [1]}
    joint = {"survivor_fraction": [1], "joint_sex": ["M"], "joint_birth_date": lives["birth_date"]}
    found, expected = (
        seriatim.value(pl.DataFrame(lives | joint), {"table": "GAM-1951", "interest": 0.03, **keys}, "1961-12-31")
        for keys in ({"birth_year_setback": rule}, {"setback": years})
    )
    assert found["factor"][0] == expected["factor"][0]
    with pytest.raises(seriatim.InputError, match="twice"):
        seriatim.value(
            pl.DataFrame(lives), {"table": "GAR-1994", "interest": 0, "birth_year_setback": rule}, "1961-12-31"
        )


def test_the_fitter_finds_trapnells_rule_and_a_block_bears_it_out(desk):
    fit = papers.fit_setback(PROJECTED, 0.03)
    assert 1875 < fit.rule["from_year"] < 1881
    assert fit.rule["rates"][:9] == pytest.approx([0.094] * 9, abs=0.004)
    his_decade = fit.points.filter((pl.col("born") + pl.col("age")).is_between(1962, 1972))
    assert his_decade["error"].abs().max() < 0.01  # his specification
    modern = papers.fit_setback(papers.mortality("GAR-1994"), 0.04, range(1930, 1991, 10), range(27, 98, 5))
    job = desk.job(block(500).filter(sex="M").drop("^joint.*$", "survivor_fraction"), "max_rejects = 0")
    fitted, borrowed = (papers.setback_error(job, rule)["error"].item() for rule in (modern.rule, "trapnell"))
    assert abs(fitted) < 0.01 < abs(borrowed)


def life(rates):
    return Mortality((Projection(Rates("made", "", 0, np.array(rates))),))


def annuities(rates, interest):
    return np.array(
        [
            sum(np.prod(1 - rates[x:y]) / (1 + interest) ** (y - x) for y in range(x, len(rates)))
            for x in range(len(rates))
        ]
    )


MAKEHAM = np.append(0.05 + 0.001 * 1.2 ** np.arange(30), 1)


@QUICK
@given(st.lists(st.floats(1e-5, 1e-3), min_size=30, max_size=30), st.sampled_from([1, -1]), st.floats(0, 0.1))
def test_theorem_four(steps, sign, interest):
    """Theta moves one way, to the 0 that the last age forces."""
    theta = -sign * np.cumsum(steps[::-1])[::-1]
    other = np.append(MAKEHAM[:-1] + theta * (1 + interest) / annuities(MAKEHAM, interest)[1:], 1)
    found = papers.compare_reserves(life(MAKEHAM), interest, life(other))
    np.testing.assert_allclose(found.theta["theta"][:-1], theta, atol=1e-12)
    assert (found.theorem, found.direct, found.proved) == ("higher" if sign > 0 else "lower",) * 2 + (True,)


@QUICK
@given(st.floats(-0.04, 0.3), st.floats(0, 0.1))
def test_theorems_one_and_two(k, interest):
    equal = life(papers.equal_reserve_table(life(MAKEHAM), interest, k)["rate"])
    before, after = (papers.whole_life_reserves(table, interest, 3)["reserve"] for table in (life(MAKEHAM), equal))
    np.testing.assert_allclose(after[:-1], before[: len(after) - 1], atol=1e-12)
    np.testing.assert_allclose(
        papers.compare_reserves(life(MAKEHAM), interest, equal).theta["theta"][:-3], k, atol=1e-12
    )


def test_higher_interest_lowers_reserves_and_a_last_age_can_break_the_theorem():
    found = papers.compare_reserves(papers.mortality("CSO-1941"), 0.025, None, 0.035, first_age=10)
    assert (found.theorem, found.direct, found.proved) == ("lower", "lower", True)
    theta = np.linspace(0.1, 0.11, 30)
    other = np.append(MAKEHAM[:-1] + theta * 1.03 / annuities(MAKEHAM, 0.03)[1:], 1)
    found = papers.compare_reserves(life(MAKEHAM), 0.03, life(other))
    assert (found.theorem, found.proved) == ("higher", False)
    assert found.direct != "higher"


@pytest.mark.parametrize("method", papers.decrements.METHODS)
def test_no_change_changes_nothing(method):
    same = papers.change_table(SERVICE, method, scale={"death": 1})
    np.testing.assert_allclose(same.frame().to_numpy(), SERVICE.frame().to_numpy(), rtol=1e-12)


def test_an_added_cause_is_independent_under_greville_and_can_be_removed():
    extra = np.full(len(SERVICE.ages), 0.01)
    added = papers.change_table(SERVICE, "greville", rates={"transfer": extra})
    assert added.survival(25, 60) == pytest.approx(SERVICE.survival(25, 60) * 0.99**35)
    np.testing.assert_allclose(papers.change_table(added, "greville", scale={"transfer": 0}).total, SERVICE.total)


@pytest.mark.parametrize("cell", ["", "NaN"])
def test_a_gap_in_a_service_table_is_not_a_zero(desk, cell):
    path = desk.write("service.csv", f"age,death,withdrawal\n20,{cell},0.1\n21,0.001,0.1\n22,0.002,0\n")
    with pytest.raises(seriatim.InputError, match="line 2, has no rate for death"):
        papers.read_service_table(path)


def test_a_high_total_rate_is_warned_of(caplog):
    table = papers.ServiceTable(99, {"a": np.array([0.01]), "b": np.array([0.7])})
    assert papers.change_table(table, "krall-hickman", scale={"a": 0}).total[0] > 0.71
    assert "2 - sqrt(2)" in caplog.text


def test_a_changed_table_serves_a_basis_and_the_funding_model(desk):
    source = ROOT / "records/service-table.csv"
    assert desk.command("papers", "decrements", source, "--scale", "withdrawal=2", "--out", "new.csv").returncode == 0
    changed = papers.read_service_table(desk.folder / "new.csv")
    assert changed.survival(30, 65) < SERVICE.survival(30, 65)
    record = pl.DataFrame(
        {"certificate": [1], "sex": ["M"], "birth_date": ["1997-01-01"], "benefit": [1], "frequency": [1]}
    )
    bases = '[bases.a]\ntable = "GAM-1951"\ndeferred_table = "new.csv#total"\ninterest = 0.04'
    factor = desk.run(record, "retirement_age = 60", bases).reserves.collect()["factor"][0]
    columns = papers.commutation(GA, 0.04).filter(age=60)
    assert factor == pytest.approx(changed.survival(30, 60) / 1.04**30 * (columns["N"] / columns["D"]).item())


@pytest.mark.parametrize("method", funding.METHODS)
def test_an_immature_plan_keeps_its_identities_and_tends_to_the_mature_one(method):
    group = papers.population(SERVICE, GA, years=900, oldest=50)
    plan, mature = group.valued(0.02), group.mature().valued(0.02)
    years, cost = papers.fund(plan, method), "level-cost" if method in ("interest-only", "aggregate") else method
    unfunded = plan.liabilities[cost][1:] - years["fund"].to_numpy()[:-1]
    if method != "aggregate":
        expected = plan.liabilities[cost][0] * (method == "interest-only")
        np.testing.assert_allclose(unfunded[19:200], expected, atol=1e-6)
    ultimate = funding.ultimate_contribution(plan, mature, method)
    assert years["contribution"][-1] == pytest.approx(ultimate, rel=1e-4)
    assert ultimate + years["fund"][-1] * 0.02 / 1.02 == pytest.approx(mature.benefits[0], rel=1e-4)


def test_bizleys_estimate_is_the_slope_and_gains_lower_contributions():
    group = papers.population(SERVICE, GA)
    low, high = (group.valued(interest).normal_costs["level-cost"][0] for interest in (0.035, 0.035001))
    assert papers.bizley_index(group, 0.035) == pytest.approx(papers.index_of_effect(low, high, 1e-6), rel=1e-4)
    plan = group.valued(0.035)
    earning = papers.fund(plan, "level-cost", earned=0.045)["contribution"][-1]
    assert earning == pytest.approx(low - plan.liabilities["level-cost"][0] / 1.035 * 0.01)


def test_the_command_lists_every_figure(desk):
    listed = json.loads(desk.command("papers", "--format", "json").stdout)
    assert len(listed) == papers.figures().height
    assert {"paper", "table", "label", "printed", "computed"} <= listed[0].keys()
