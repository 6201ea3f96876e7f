"""`seriatim experience` on a job's records: the statistics, the multiplier, what is reported, and the folder."""

import json
import math
import tomllib
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seriatim
from helpers import blocks
from helpers.desk import HEADER, snapshot
from helpers.studies import FIGURES, FIRST, GAR, LAST, job_for, life, makeham_basis, overall, simulated, study
from seriatim.analysis.experience import findings, lives, piles, tally
from seriatim.analysis.experience.ratios import interval

DATES = ("--from", "2020-01-01", "--to", "2023-12-31")


def codes(answer):
    return answer.manifest["warning_codes"]


@pytest.mark.parametrize("method", ["central", "annual"])
def test_lives_simulated_from_a_table_give_it_back_inside_the_interval_95_times_in_100(desk, method):
    """400 studies of 500 lives. The share that cover has a standard error of 1.1%."""
    rows = simulated(200_000, seed=1).with_columns(contract=pl.col("certificate") % 400)
    answer = study(desk, rows, makeham_basis(desk), keys={"cells": ["contract"]}, method=method)
    assert answer.manifest["totals"]["lives"] == 200_000
    groups, whole = answer.ratios.filter(by="contract"), overall(answer)
    for suffix in "", "_amount":
        assert whole[f"low{suffix}"] < 1 < whole[f"high{suffix}"] < whole[f"low{suffix}"] + 0.03
        covered = (groups[f"low{suffix}"] < 1) & (groups[f"high{suffix}"] > 1)
        assert 0.925 < covered.mean() < 0.985
    for (by,), group in answer.ratios.group_by("by"):
        assert group.select(FIGURES).sum().row(0) == pytest.approx([whole[name] for name in FIGURES]), by


def test_the_intervals_are_close_to_the_exact_limits_of_a_poisson_count():
    def at_most(count, mean):
        return sum(math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count + 1))

    low, high = interval(pl.col("deaths"))
    for deaths, least, most in pl.DataFrame({"deaths": [0, 5, 20, 400]}).with_columns(low=low, high=high).rows():
        assert at_most(deaths, most) == pytest.approx(0.025, abs=0.001)
        assert 1 - at_most(deaths - 1, least) == pytest.approx(0.025, abs=0.001) if deaths else least == 0


def test_credibility_follows_the_regulation_and_is_0_under_100_deaths(desk):
    """One rate, and equal numbers on 1 and on 3, need 1,082 x 2 x 10 / 16 deaths."""
    basis = {"table": str(desk.write("flat.csv", "age,rate\n" + "".join(f"{age},0.1\n" for age in range(111))))}
    rows = [
        life(f"{sex}{n}", "1950-01-01", 1.0 + 2 * (n % 2), sex, death_date="2020-06-01" if n < deaths else None)
        for sex, deaths in (("M", 100), ("F", 98))
        for n in range(800)
    ]
    answer = study(desk, rows, basis | {"interest": 0.04}, last="2020-12-31", method="annual")
    men, women = answer.credibility.to_dicts()
    weight = math.sqrt(100 / 1352.5)
    assert (men["deaths_needed"], men["ratio_amount"], men["credibility"]) == pytest.approx((1352.5, 1.25, weight))
    assert men["multiplier"] == pytest.approx(1 + 0.25 * weight)
    assert (women["credibility"], women["multiplier"]) == (0, 1)
    assert answer.manifest["proposal"]["bases"][0]["line"] == "multiplier = { male = 1.068, female = 1.0 }"


@pytest.mark.parametrize(
    "keys", [{}, {"multiplier": {"male": 0.9, "female": 1.2}}, {"male_share": 0.4, "multiplier": 0.8}]
)
def test_the_line_pasted_into_the_job_gives_the_reserve_that_was_promised_and_a_ratio_of_1(desk, keys):
    rows, basis = simulated(30_000, seed=2, times=1.3), makeham_basis(desk) | keys
    rows = rows.with_columns(exit_date=pl.when(pl.col("certificate") % 50 == 0).then(date(2022, 5, 1)))
    answer = study(desk, rows, basis, method="annual")
    proposal = answer.manifest["proposal"]
    assert answer.credibility["credibility"].to_list() == [1.0] * (1 if "male_share" in keys else 2)
    pasted = basis | tomllib.loads(proposal["bases"][0]["line"])
    alive = rows.filter(pl.col("death_date").is_null(), pl.col("exit_date").is_null()).drop("death_date", "exit_date")
    for name, own in ("before", basis), ("after", pasted):
        assert proposal[f"reserve_{name}"] == pytest.approx(
            seriatim.value(alive, own, LAST)["reserve"].sum(), abs=0.005
        )
    assert proposal["records"] == len(alive)
    assert overall(study(desk, rows, pasted, method="annual"))["ratio_amount"] == pytest.approx(1, abs=1e-4)


def test_several_bases_in_one_pass_give_what_each_gives_alone(desk):
    rows, other = simulated(300, seed=3), {"table": "IAR-2012", "setback": 1, "interest": 0.03}
    alone = [study(desk, rows, basis).cells for basis in (GAR, other)]
    scenarios = {"lower": {"interest_shift": -0.01}, "new": {"basis": other}}
    by_name = seriatim.experience(job_for(desk, rows, bases={"a": other, "b": GAR}), FIRST, LAST, basis=["b", "a"])
    for answer, names in (
        (study(desk, rows, keys={"scenarios": scenarios}), ["as valued", "scenario new"]),
        (by_name, ["b", "a"]),
    ):
        assert answer.ratios.filter(by="all")["against"].to_list() == names
        assert_frame_equal(answer.cells, alone[0])
        assert_frame_equal(answer.alternatives.drop("against"), alone[1])


def test_each_record_is_tested_on_its_own_basis(desk):
    rows = simulated(300, seed=3).with_columns(
        basis=pl.when(pl.col("certificate") < 100).then(pl.lit("a")).otherwise(pl.lit("b"))
    )
    bases = {"a": GAR | {"multiplier": 2}, "b": GAR}
    answer = study(desk, rows, keys={"bases": bases, "cells": ["basis"]})
    for name, basis in bases.items():
        alone = study(desk, rows.filter(basis=name).drop("basis"), basis)
        assert_frame_equal(answer.cells.filter(basis=name).drop("basis"), alone.cells)


def test_a_life_with_rows_far_apart_counts_once_and_is_sized_by_their_total(desk, monkeypatch):
    monkeypatch.setattr(piles, "ROWS_IN_A_PILE", 100)
    rows = simulated(500, seed=4).with_columns(pl.col("benefit").round(0))
    halves = rows.with_columns(pl.col("benefit") / 2)
    whole, split = study(desk, rows), study(desk, pl.concat([halves, halves.reverse()]), keys={"partition_size": 70})
    assert (split.manifest["totals"]["lives"], split.manifest["totals"]["observed"]) == (500, 1000)
    for name in "cells", "ratios", "credibility":
        assert_frame_equal(getattr(split, name), getattr(whole, name), rel_tol=1e-12)
    large = rows.filter(pl.col("benefit").is_between(10_000, 20_000, "left"))
    band = whole.ratios.filter(by="size", group="10,000 to 20,000").select(FIGURES).row(0)
    assert band == pytest.approx([overall(study(desk, large))[name] for name in FIGURES])


def test_the_form_is_the_one_that_a_valuation_reports(desk):
    records = pl.concat([blocks.featured(400, 1, LAST), blocks.awkward(200, 2, LAST)], how="diagonal")
    rows = records.with_columns(certificate=pl.int_range(pl.len()), death_date=None).drop("basis", strict=False)
    basis = GAR | {"assumed_spouse": {"married": 0.8}}
    valued = seriatim.value(rows.drop("death_date"), basis, LAST, max_rejects=600)
    answer = study(desk, rows, basis, first=LAST, keys={"cells": ["certificate", "form"]})
    both = answer.cells.join(valued, on="certificate")
    assert both["form"].n_unique() == 8
    assert both["form"].to_list() == both["form_right"].to_list()
    assert answer.manifest["totals"]["on_no_life"] == rows["certain_only"].sum() > 0


def test_dates_out_of_order_are_reported_and_every_record_is_accounted_for(desk):
    born = "1950-01-01"
    rows = [
        life("sound", born),
        life("before entry", born, entry_date="2021-01-01", death_date="2020-06-01"),
        life("after exit", born, exit_date="2021-01-01", death_date="2022-06-01"),
        life("no stay", born, entry_date="2021-01-01", exit_date="2020-06-01"),
        life("half told", born, death_date="2022-01-01"),
        life("half told", born),
        life("moved", born, exit_date="2021-01-01", death_date="2022-01-01"),
        life("moved", born, entry_date="2021-01-01", death_date="2022-01-01"),
        life("widow", born, status="beneficiary", start_date="2022-01-01"),
        life("two deaths", born, death_date="2022-01-01"),
        life("two deaths", born, death_date="2022-01-02"),
        life("undated", born, status="deceased"),
        life("before birth", born, death_date="1900-01-01"),
        life("unborn", "2050-01-01"),
        life("set aside", born, 7.0, death_date="2022-01-01"),
    ]
    answer = study(desk, rows, keys={"exclude": "benefit = 7"}, out=desk.out)
    assert answer.doubts.select("row", "certificate", "column", "value").rows() == [
        (2, "before entry", "death_date", "2020-06-01"),
        (3, "after exit", "death_date", "2022-06-01"),
        (4, "no stay", "exit_date", "2020-06-01"),
        (6, "half told", "death_date", None),
        (9, "widow", "start_date", "2022-01-01"),
        (15, "set aside", "death_date", "2022-01-01"),
    ]
    assert set(codes(answer)) == {
        *("death_before_entry", "death_after_exit", "exit_before_entry"),
        *("death_on_some_rows", "beneficiary_entry", "deaths_excluded"),
    }
    assert answer.rejects["row"].to_list() == [10, 11, 12, 13, 14]
    assert pl.read_csv(desk.out / "doubts.csv")["row"].to_list() == answer.doubts["row"].to_list()
    counts = {"read": 15, "observed": 7, "unobserved": 2, "excluded": 1, "rejected": 5, "lives": 5}
    assert answer.manifest["totals"] == counts | {"on_no_life": 0, "joint": 0}
    assert [overall(answer)[name] for name in ("exposure", "deaths", "deaths_amount")] == pytest.approx([13, 2, 3000])


def test_the_dates_come_through_a_layout_and_a_valuation_still_warns_of_them(desk):
    rows = [life(1, "1950-03-14", entry_date="2020-05-13", exit_date="2021-02-03", death_date="2021-02-03")]
    rows += [life(2, "1941-01-20", exit_date="2022-11-30")]
    expected = study(desk, rows).cells
    text = f"{HEADER},JOINED,LEFT,WHY\n1,M,14/03/1950,1000,13/05/20,03/02/21,D\n2,M,20/01/1941,1000,,30/11/22,W\n"
    layout = """cells = []
[layout.columns]
entry_date = "JOINED"
exit_date = "LEFT"
[layout.formulas]
death_date = "CASE WHEN WHY = 'D' THEN \\"LEFT\\" END"
"""
    answer = seriatim.experience(desk.job(text, layout), FIRST, LAST)
    assert_frame_equal(answer.cells, expected)
    assert codes(answer) == []
    desk.write("deaths.csv", "certificate,DOD\n1,2021-02-03\n")
    joined = '[layout.columns]\ndeath_date = "DOD"\n[layout.join]\nfile = "deaths.csv"\noptional = true\n'
    job = desk.job(text, joined)
    answer = seriatim.experience(job, FIRST, LAST)
    assert overall(answer)["deaths"] == 1
    assert [text.split("'")[1] for text in answer.manifest["warnings"]] == ["JOINED", "LEFT"]
    results = seriatim.run(job)
    assert results.totals["valued"] == 2
    assert "'DOD' is ignored, but its header suggests a death" in results.manifest["warnings"][0]


def test_the_living_and_the_dead_may_be_in_different_files(desk):
    desk.write("in/alive.csv", f"{HEADER}\n001,M,1950-01-01,10\n002,F,1950-01-01,10\n")
    desk.write("in/dead.parquet", pl.DataFrame([life(1, "1950-01-01", death_date="2021-01-01") | {"certificate": 1}]))
    answer = seriatim.experience(desk.job(name="in"), FIRST, LAST)
    assert [overall(answer)[name] for name in ("exposure", "deaths", "deaths_amount")] == pytest.approx([5, 1, 1010])
    assert answer.doubts.select("line", "certificate").rows() == [(2, "001")]


def test_a_study_past_the_records_and_weights_are_warned_of_and_fail_a_strict_job(desk):
    job = job_for(desk, [life(1, "1950-01-01", n=3)], weight="n", strict=True, accept=["study_weights"])
    assert codes(seriatim.experience(job, FIRST, LAST)) == ["study_weights"]
    with pytest.raises(seriatim.StrictError) as caught:
        seriatim.experience(job, FIRST, "2024-01-01")
    assert caught.value.codes == ["study_past_records"]


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ({"from_date": "2024-01-01"}, {}, "after --to"),
        ({"from_date": "01/02/2020"}, {}, "year-month-day"),
        ({"from_date": None}, {}, "from"),
        ({"from_date": "1900-01-01"}, {}, "up to 100 calendar years"),
        ({"from_date": "1930-01-01", "to_date": "1931-01-01"}, {}, "None of the 2 records is observed"),
        ({"method": "exact"}, {}, "central"),
        ({"omit": "2020"}, {}, "first and last day"),
        ({"omit": ["2010-01-01..2010-12-31"]}, {}, "no day of the study"),
        ({"omit": [(FIRST, LAST)]}, {}, "leaves no day"),
        ({"basis": "mian"}, {}, "Did you mean 'main'"),
        ({"exits": "exits.csv"}, {}, "go with a folder of results"),
        ({}, {"bases": {"a": GAR, "b": GAR}}, "name each with --basis"),
        ({}, {"cells": ["year"]}, "uses for its own column"),
        ({}, {"layout": {"ignore": ["death_date"]}}, "has no death_date column"),
        ({}, {"control_totals": {"records": 3}}, "control_totals.records"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(desk, options, keys, message):
    job = job_for(desk, [life(1, "1950-01-01"), life(2, "1950-01-01")], **keys)
    with pytest.raises(seriatim.InputError, match=message):
        seriatim.experience(job, **{"from_date": FIRST, "to_date": LAST, "out": desk.out} | options)
    assert not desk.out.exists()


def test_the_limits_are_kept(desk, monkeypatch):
    monkeypatch.setattr(findings, "MOST_LISTED", 3)
    answer = study(desk, [life(n, "1850-01-01" if n else "1950-01-01") for n in range(9)], keys={"partition_size": 2})
    assert (answer.rejects["row"].to_list(), answer.manifest["totals"]["rejected"]) == ([2, 3, 4], 8)
    monkeypatch.setattr(lives, "MOST_ROWS", 2)
    with pytest.raises(seriatim.InputError, match="Certificate 7 has 3 rows"):
        study(desk, [life(7, "1950-01-01")] * 3)
    monkeypatch.setattr(tally, "MOST_TOTALS", 50)
    with pytest.raises(seriatim.InputError, match="fewer cells"):
        study(desk, simulated(50, seed=1))


def test_the_command_writes_its_folder_and_never_takes_a_runs(desk):
    rows = f"{HEADER},date of death\n1,M,1950-01-01,10,2021-01-01\n=2,M,1950-01-01,10,soon\n"
    desk.job(rows)
    done = desk.command("experience", "job.toml", *DATES, "--out", "study")
    assert (done.returncode, 'death_date = "date of death"' in done.stderr) == (2, True)
    desk.job(rows, '[layout.columns]\ndeath_date = "date of death"')
    done = desk.command("experience", "job.toml", *DATES, "--omit", "2020-01-01..2020-07-01", "--out", "study")
    assert (done.returncode, "1 life and 0.5 years of exposure" in done.stdout) == (3, True)
    folder = desk.folder / "study"
    assert "2,'=2,date of death,soon," in (folder / "rejects.csv").read_text()
    assert pl.read_parquet(folder / "experience.parquet").columns == ["sex", "age", "year", "basis", "form", *FIGURES]
    assert {*json.loads((folder / "manifest.json").read_text())["files"], "manifest.json"} == {
        *map(str, snapshot(folder))
    }
    with pytest.raises(seriatim.InputError, match="holds an experience study"):
        seriatim.Results(folder)
    before = snapshot(seriatim.run(desk.folder / "job.toml").folder)
    with pytest.raises(seriatim.InputError, match="holds a run's results"):
        seriatim.experience(desk.folder / "job.toml", FIRST, LAST, out=desk.out)
    assert snapshot(desk.out) == before


def test_the_year_into_which_the_annual_method_runs_on_has_exposure_but_no_ratio(desk):
    answer = study(desk, [life(1, "1950-07-01", death_date="2023-12-01")], method="annual")
    assert answer.ratios.filter(by="year").select("group", "exposure", "ratio").row(-1) == (
        "2024",
        pytest.approx(182 / 366),
        None,
    )


def test_an_unused_flag_of_death_is_warned_of_without_a_valuations_advice_to_exclude_the_dead(desk):
    job = job_for(desk, [life(1, "1950-07-01", died=1)], strict=True)
    with pytest.raises(seriatim.StrictError) as caught:
        seriatim.experience(job, FIRST, LAST)
    assert caught.value.codes == ["ignored_term", "unnamed_column"]
    assert "Check that death_date has every death" in caught.value.results.manifest["warnings"][0]


def test_a_setback_by_year_of_birth_gives_the_rate_that_a_valuation_uses(desk):
    """With no interest, 1 due on a birthday and 1 on the next are worth 2 - q. The setback splits that year in two."""
    basis = {"table": "GAM-1951", "birth_year_setback": "trapnell", "interest": 0, "fractional": "constant_force"}
    row = life(1, "1953-01-01", 1.0, start_date="2023-01-01", end_date="2024-01-02", frequency=1)
    factor = seriatim.value(pl.DataFrame([row]).drop("death_date"), basis, "2022-12-31")["factor"][0]
    answer = study(desk, [row], basis, first="2023-01-01", keys={"valuation_date": "2022-12-31"})
    assert math.exp(-overall(answer)["expected"]) == pytest.approx(factor - 1, abs=2e-5)  # days against ticks
    assert (
        overall(answer)["expected"]
        < 0.7 * overall(study(desk, [row], GAR | {"table": "GAM-1951"}, first="2023-01-01"))["expected"]
    )


def test_an_empty_file_of_deaths_and_a_wrong_row_of_totals_are_warned_of(desk):
    desk.write("in/alive.csv", f"{HEADER}\n1,M,1950-01-01,10\nTotal,,,30\n")
    desk.write("in/dead.csv", f"{HEADER},death_date\n")
    job = desk.job(keys="control_totals = { records = 1, benefit = 10 }", name="in")
    assert codes(seriatim.experience(job, FIRST, LAST)) == ["totals_row", "no_records"]
