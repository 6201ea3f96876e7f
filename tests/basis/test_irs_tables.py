"""The IRS's tables against each other, the example jobs that use them, and the scale that the user must bring."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import seriatim
from helpers.desk import ROOT
from seriatim.basis.readers.tables import sense
from seriatim.basis.sources import load
from seriatim.cli.tables import tables

BASE = ("IRS-2012-nonannuitant", "IRS-2012-combined", "IRS-2012-annuitant")
each_sex = pytest.mark.parametrize("sex", "MF")


def rates(name, sex):
    return load(name, sex, "table", Path()).values


def test_the_417e_table_is_the_mean_of_the_static_ones_rounded_half_up():
    male, female = (np.rint(rates("IRS-2024-static", sex) * 1e5) for sex in "MF")
    for sex in "MF":
        assert np.rint(rates("IRS-2024-417e", sex) * 1e5).tolist() == ((male + female + 1) // 2).tolist()


@each_sex
@pytest.mark.parametrize("name", [*BASE, "IRS-2024-static", "IRS-2024-417e"])
def test_each_table_rises_smoothly_to_120(name, sex):
    values = rates(name, sex)
    assert (len(values), values[-1], sense.examine(0, values, name)) == (121, 1, [])
    steps = values[31:120] / values[30:119]
    assert 1 <= steps.min() <= steps.max() < 1.3


@each_sex
def test_the_combined_table_passes_from_the_non_annuitants_to_the_annuitants(sex):
    before, combined, after = (rates(name, sex) for name in BASE)
    assert (combined[:41] == before[:41]).all() and (combined[80:] == after[80:]).all()
    weights = (combined - before)[41:80] / (after - before)[41:80]
    assert (np.diff(weights) > 0).all()
    assert weights[65 - 41] == pytest.approx({"M": 0.8454, "F": 0.7172}[sex], abs=1e-12)


@each_sex
def test_the_static_table_is_the_combined_one_after_a_smooth_improvement(sex):
    """A slip in one rate of either would show as a kink in their ratio."""
    combined = rates("IRS-2012-combined", sex)[55:120]
    ratio = rates("IRS-2024-static", sex)[55:120] / combined
    rounding = 4 * 0.000005 / combined[:-2]  # the most that five decimals can put into a second difference
    assert ratio.max() <= 1
    assert (np.abs(np.diff(ratio, 2)) < 0.005 + rounding).all()


@pytest.mark.parametrize(
    "name", ["MP-2021", "mp2021", "MP 2021", "Scale_MP-2021", "ScaleMP2021", "MP-21", "2024 Adjusted Scale MP-2021"]
)
def test_asking_for_mp_2021_says_how_to_bring_it(name):
    keys = {"table": "IRS-2012-annuitant", "interest": 0.05, "date": "2024-12-31"}
    for ask in seriatim.table, seriatim.tables, lambda name: tables([name]):
        with pytest.raises(seriatim.InputError, match=r"does not ship.*soa.org"):
            ask(name)
    for reference in name, f"{name}#male", f"rates/{name}.xlsx":
        with pytest.raises(seriatim.InputError, match=r"does not ship.*soa.org"):
            seriatim.factors(improvement=reference, **keys)


@pytest.mark.parametrize("name", ["temp-2021.csv", "MP-2012", "mp-2100.csv"])
def test_other_names_get_no_such_advice(name):
    with pytest.raises(seriatim.InputError) as raised:
        load(name, "M", "scale", Path())
    assert "does not ship" not in str(raised.value)


@pytest.fixture
def copied(tmp_path):
    for name in "jobs", "records":
        shutil.copytree(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.mark.parametrize(("job", "file"), [("irs-funding", "mp-2021-adjusted.xlsx"), ("pbgc-4044", "mp-2021.xlsx")])
def test_an_example_job_asks_for_its_scale_and_then_runs(job, file, copied):
    with pytest.raises(seriatim.InputError, match=f"no file .*{file}.*does not ship"):
        seriatim.run(copied / f"jobs/{job}.toml")
    (copied / "rates").mkdir()
    made_up = "age,male,female\n" + "".join(f"{age},0.01,0.008\n" for age in range(20, 121))
    (copied / "rates" / file).write_text(made_up)
    results = seriatim.run(copied / f"jobs/{job}.toml")
    assert (results.totals["valued"], results.manifest["warnings"]) == (9, [])


def test_the_example_lump_sum_at_65_is_the_same_for_both_sexes_and_adds_up_by_hand(copied):
    q, alive, by_hand = rates("IRS-2024-417e", "M")[65:], 1.0, 0.0
    for year, rate in enumerate(q):
        interest = 0.05 if year < 5 else 0.0525 if year < 20 else 0.055
        by_hand += sum(1000 * alive * (1 - rate * m / 12) / (1 + interest) ** (year + m / 12) for m in range(12))
        alive *= 1 - rate
    reserves = seriatim.run(copied / "jobs/irs-417e.toml").reserves.collect()["reserve"]
    assert reserves[:2].to_list() == [round(by_hand, 2)] * 2
