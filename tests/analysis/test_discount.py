"""`discount` against full runs on each curve, against figures worked by hand, and against a published rate."""

import json
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

import seriatim
from helpers import blocks
from helpers.desk import ROOT, Desk, snapshot
from helpers.reference import INTEREST, PENSION, SPOUSE, STEPS, YEAR_END
from seriatim import InputError

MID_MONTH = date(2026, 6, 14)
KEY_TERMS = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50)
KEY_RATES = [f"key_rate_{term}y" for term in KEY_TERMS]
BASES = {"old": PENSION | SPOUSE | {"interest": STEPS}, "new": SPOUSE | {"table": "IAR-2012", "interest": 0.03}}
FORMAT_1 = ROOT / "tests/data/format-1"


def run(desk, records, bases, day=YEAR_END, out="out", **keys):
    job = {"records": desk.write("records.parquet", records), "output": desk.folder / out, "report": False}
    return seriatim.run(job | {"valuation_date": day, "bases": bases, "cashflows": True, "workers": 1} | keys)


def on(interest, bases=BASES):
    return {name: basis | {"interest": interest} for name, basis in bases.items()}


def all_forms(day, widows=False):
    records = blocks.featured(60, 5, day).with_columns(basis=pl.Series(["old", "new"] * 30))
    return records if widows else records.drop("widow_fraction")


def curve_file(desk, name, points):
    lines = "".join(f"{term},{rate:.12f}\n" for term, rate in points)
    return {"curve": str(desk.write(f"{name}.csv", f"term,rate\n{lines}")), "percent": False}


def every_kind(desk):
    steep = curve_file(desk, "steep", [(0.25, -0.01), (1.3, 0.03), (7.25, 0.11), (40, 0.02)])
    return INTEREST | {"steps": STEPS, "steep": steep, "zero": 0.0, "negative": -0.02, "high": 0.2}


def codes(discounted):
    return discounted.manifest["warning_codes"]


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    return run(Desk(tmp_path_factory.mktemp("block")), all_forms(MID_MONTH), BASES, MID_MONTH)


@pytest.mark.parametrize(
    ("day", "settings"),
    [(MID_MONTH, {}), (YEAR_END, {"fractional": "constant_force"}), (date(2025, 2, 27), {"age_rule": "nearest"})],
)
def test_each_kind_of_interest_gives_what_a_full_run_does(day, settings, desk):
    records, curves = all_forms(day), every_kind(desk)
    discounted = seriatim.discount(run(desk, records, BASES, day, **settings), curves)
    assert codes(discounted) == []
    shifts = {"down": {"interest_shift": -2e-4}, "up": {"interest_shift": 2e-4}}
    assert discounted.values.select("curve", "basis").rows() == [(name, each) for name in curves for each in BASES]
    for total, (name, interest) in zip(discounted.totals.to_dicts(), curves.items(), strict=True):
        full = run(desk, records, on(interest), day, out="full", scenarios=shifts, **settings)
        values = dict(discounted.values.filter(curve=name).select("basis", "present_value").rows())
        assert values == pytest.approx(dict(full.by("basis").select("basis", "reserve").rows()), rel=1e-5), name
        assert round(100 * total["present_value"]) == sum(round(100 * value) for value in values.values())
        for key in "macaulay", "modified":
            assert total[f"{key}_duration"] == pytest.approx(full.manifest["duration"][key], rel=1e-4), name
        # The manifest's convexity puts each month's flows on their mean day, so shifted runs are the closer test.
        down, up = (full.scenarios.filter(scenario=each)["reserve"].sum() for each in shifts)
        assert total["convexity"] == pytest.approx(((down + up) / full.totals["reserve"] - 2) / 2e-4**2, rel=1e-4), name


def test_expenses_ceded_and_net_are_those_of_a_full_run(desk):
    records = all_forms(MID_MONTH).with_columns(share=pl.Series([0.0, 0.25, 0.9] * 20))
    expenses = {"expenses": {"per_record": 5000, "inflation": 0.025, "share_of_payments": 0.001}}
    bases, interest = {name: basis | expenses for name, basis in BASES.items()}, INTEREST["segments"]
    total = seriatim.discount(run(desk, records, bases, MID_MONTH, ceded="share"), {"a": interest}).totals.to_dicts()[0]
    full = run(desk, records, on(interest, bases), MID_MONTH, out="full", ceded="share").totals
    wanted = full["reserve"], full["expense_reserve"], full["ceded_reserve"], full["reserve"] - full["ceded_reserve"]
    assert [total[name] for name in ("present_value", "expenses", "ceded", "net")] == pytest.approx(wanted, rel=1e-5)


def test_the_single_rate_gives_the_same_value(block, desk):
    found = seriatim.discount(block, every_kind(desk))
    assert found.totals.filter(curve="negative")["single_rate"].item() == pytest.approx(-0.02, abs=1e-9)
    for frame in "values", "totals":
        for at, row in enumerate(getattr(found, frame).to_dicts()):
            flat = getattr(seriatim.discount(block, {"flat": f"{100 * row['single_rate']:.12f}%"}), frame)
            assert flat["present_value"][at % len(flat)] == pytest.approx(row["present_value"], rel=1e-8)


def test_key_rate_durations_are_the_effect_of_each_bump(block, desk):
    base = np.linspace(0.02, 0.06, len(KEY_TERMS))
    curves = {"base": curve_file(desk, "base", zip(KEY_TERMS, base, strict=True))}
    for term, bump in zip(KEY_TERMS, 1e-5 * np.eye(len(KEY_TERMS)), strict=True):
        for name, rates in (f"{term} up", base + bump), (f"{term} down", base - bump):
            curves[name] = curve_file(desk, name, zip(KEY_TERMS, rates, strict=True))
    totals = seriatim.discount(block, curves).totals
    values = totals["present_value"].to_numpy()
    assert totals.select(KEY_RATES).row(0) == pytest.approx((values[2::2] - values[1::2]) / 2e-5 / values[0], abs=1e-5)
    each = seriatim.discount(block, every_kind(desk)).values
    assert each.select(KEY_RATES).sum_horizontal().to_list() == pytest.approx(each["modified_duration"].to_list())


def certain(desk, start, years, **bases):
    record = {"sex": "M", "birth_date": date(1960, 1, 1), "benefit": 1e6, "frequency": 1, "certain_only": True}
    records = blocks.frame([record | {"start_date": start, "certain_years": years, "basis": "main"}])
    return run(desk, records, {"main": {"table": "GAR-1994", "interest": 0.01}, **bases})


def test_the_interest_cost_by_hand(desk):
    """A million is paid in half a year, and in each of the next two years, when the rates are 3%, 4% and 5%."""
    curve = curve_file(desk, "rising", [(0.5, 0.03), (1.5, 0.04), (2.5, 0.05)])
    total = seriatim.discount(certain(desk, date(2027, 7, 1), 3), {"rising": curve}).totals.to_dicts()[0]
    first, second, third = 1e6 / 1.03**0.5, 1e6 / 1.04**1.5, 1e6 / 1.05**2.5
    assert total["present_value"] == round(first + second + third, 2)
    assert total["interest_cost"] == round((1e6 - first) + 0.04 * second + 0.05 * third, 2)


def test_a_payment_due_at_once_and_a_basis_with_no_records_have_no_single_rate(desk):
    results = certain(desk, date(2027, 1, 1), 1, unused={"table": "GAR-1994", "interest": 0.02})
    found = seriatim.discount(results, {"a": 0.05}, out=desk.folder / "values")
    figures = found.values.select("present_value", "single_rate", "modified_duration", "interest_cost")
    assert figures.rows() == [(1e6, None, 0, 0), (0, None, None, 0)]


def test_the_single_rate_of_26_cfr_1_430_h_2_1(desk):
    """The regulation finds 6.52805% for Example 10 of 1.430(d)-1(f)(9): a lump sum at 50, worth 68,908.39."""
    segments = {"segments": [0.0507, 0.0609, 0.0656]}
    rates = {age: seriatim.table("soa:3160" if age < 50 else "soa:3166").rates for age in (0, 50)}
    joined = pl.concat([rates[0].filter(pl.col("age") < 50), rates[50].filter(pl.col("age") >= 50)])
    basis = {"table": str(desk.write("joined.csv", joined)), "interest": segments}
    records = blocks.frame([{"sex": "M", "birth_date": date(1963, 1, 1), "benefit": 23_000.0}])
    results = run(desk, records, {"main": basis}, date(2008, 12, 31), age_rule="nearest", fractional="woolhouse")
    assert results.totals["reserve"] == 68_908.39
    found = seriatim.discount(results, {"segments": segments})
    assert 100 * found.totals["single_rate"].item() == pytest.approx(6.52805, abs=0.00002)


def test_it_warns_where_a_full_run_would_differ(desk):
    records = all_forms(YEAR_END, widows=True)
    records = pl.concat([records, records[0].with_columns(birth_date=date(2040, 1, 1))])
    results = run(desk, records, on(0.05), age_rule="nearest", fractional="woolhouse", max_rejects=1)
    found = seriatim.discount(results, {"own": 0.05})
    assert codes(found) == ["discount_woolhouse", "discount_widow", "discount_rejects"]
    apart = found.totals["present_value"].item() / results.totals["reserve"] - 1
    assert f"is {abs(apart):.3%}" in found.manifest["warnings"][0]


@pytest.mark.parametrize("day", [3, 8, 14, 24])
def test_a_sharp_bend_inside_a_month_is_within_the_bound_that_it_states(day, desk):
    results, steps = certain(desk, date(2029, 7, day), 1), [{"years": 2.54, "rate": 0.0}, {"rate": 0.15}]
    found = seriatim.discount(results, {"jump": {"steps": steps}, "flat": 0.15})
    assert codes(found) == ["discount_sharp_bend"]
    bound = float(found.manifest["warnings"][0].split("up to ")[1].split("%")[0]) / 100
    exact = 1e6 / 1.15 ** max(2.5 + (day - 1) / 372 - 2.54, 0)
    assert 1e-5 < abs(found.totals["present_value"][0] / exact - 1) < bound < 0.002


def test_a_run_on_rates_by_record_can_be_discounted(desk):
    records = all_forms(MID_MONTH).with_columns(rate=pl.Series([0.03, 0.07] * 30))
    found = seriatim.discount(run(desk, records, on({"column": "rate"}), MID_MONTH), {"a": STEPS})
    full = run(desk, records, on(STEPS), MID_MONTH, out="full")
    assert found.totals["present_value"].item() == pytest.approx(full.totals["reserve"], rel=1e-5)


def test_a_result_of_the_first_release_is_valued_within_the_bound_that_it_states(desk):
    old, own = seriatim.Results(FORMAT_1 / "results"), {"segments": [0.04, 0.05, 0.055]}
    found = seriatim.discount(old, {"own": own, "up": {"segments": [0.05, 0.06, 0.065]}})
    assert codes(found)[0] == "discount_monthly"
    bound = float(found.manifest["warnings"][0].split("up to ")[1].split("%")[0]) / 100
    assert 0 < bound < 0.065 / 12
    assert found.totals["present_value"][0] == pytest.approx(old.totals["reserve"], rel=1e-6)
    assert found.totals["present_value"][1] == pytest.approx(old.scenarios["reserve"].sum(), rel=bound)


def test_the_command_reads_no_record_and_writes_what_python_returns(block, desk):
    shutil.copytree(block.folder, desk.out, ignore=shutil.ignore_patterns("reserves", "terms"))
    file = desk.write("curves.csv", "term,low,high\n1,2,5\n30,3,6\n")
    refused = desk.command("discount", "out", "--curves", file, "--out", "values")
    assert (refused.returncode, "set --percent" in refused.stderr) == (2, True)
    assert not (desk.folder / "values").exists()
    for _ in range(2):
        done = desk.command("discount", "out", "--curves", file, "--out", "values", "--percent")
        assert (done.returncode, done.stderr) == (0, "")
    found = seriatim.discount(block, file, percent=True)
    assert f"{found.totals['present_value'][1]:,.2f}" in done.stdout
    assert "<table" in found._repr_html_()
    assert found.values.columns[:4] == ["curve", "basis", "present_value", "single_rate"]
    assert found.spot_rates.filter(term=30).rows() == [("low", 30, 0.03), ("high", 30, 0.06)]
    for name in "values", "totals", "spot_rates":
        assert pl.read_parquet(desk.folder / f"values/{name}.parquet").equals(getattr(found, name))
    manifest = json.loads((desk.folder / "values/manifest.json").read_text())
    assert {*manifest["files"], "manifest.json"} == {path.name for path in (desk.folder / "values").iterdir()}
    with pytest.raises(InputError, match="holds values on other curves"):
        seriatim.discount(desk.folder / "values", file, percent=True)


@pytest.mark.parametrize("out", ["out", "out/reserves", "out/terms/values", "."])
def test_it_never_replaces_a_runs_results_or_a_users_files(out, block, desk):
    shutil.copytree(block.folder, desk.out)
    before = snapshot(desk.folder)
    with pytest.raises(InputError, match="Give"):
        seriatim.discount(desk.out, {"a": 0.05}, out=desk.folder / out)
    assert snapshot(desk.folder) == before


def test_cash_flows_that_have_changed_are_refused(block, desk):
    path = shutil.copytree(block.folder, desk.out) / "timing.parquet"
    pl.read_parquet(path.read_bytes()).with_columns(pl.col("amount") * 2).write_parquet(path)
    with pytest.raises(InputError, match="has changed since it was written"):
        seriatim.discount(desk.out, {"a": 0.05})


def test_a_run_with_no_cash_flows_is_told_how_to_get_them(desk):
    with pytest.raises(InputError, match="cashflows = true"):
        seriatim.discount(run(desk, all_forms(YEAR_END), BASES, cashflows=False), {"a": 0.05})


def test_a_run_with_no_records_is_worth_nothing(desk):
    results = run(desk, all_forms(YEAR_END).clear(), BASES)
    assert seriatim.discount(results, {"a": 0.05}, out=desk.folder / "values").totals["present_value"].item() == 0
