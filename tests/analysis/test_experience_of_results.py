"""`seriatim experience` on a series of stored results, against the same lives as dated records."""

import shutil
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import seriatim
from helpers.desk import ROOT
from helpers.studies import FIRST, GAR, LAST, life, overall, simulated, study
from seriatim.analysis.experience import piles

YEAR_ENDS = [date(year, 12, 31) for year in range(2019, 2024)]
BORN = "1950-01-01"


def run_each(desk, by_date, **keys):
    for day, rows in by_date.items():
        frame = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, infer_schema_length=None)
        records = desk.write("night.parquet", frame.drop("death_date", "entry_date", "exit_date", strict=False))
        job = {"valuation_date": day, "records": str(records), "cells": [], "bases": {"main": GAR}, "report": False}
        seriatim.run(job | keys, out=desk.folder / f"nights/{day}")
    return desk.folder / "nights"


@pytest.mark.parametrize("method", ["central", "annual"])
def test_results_with_dated_exits_give_the_study_of_the_same_lives_as_records(desk, method, monkeypatch):
    """Some lives have two rows, some enter late or leave alive, and every death is reported 200 days late."""
    monkeypatch.setattr(piles, "ROWS_IN_A_PILE", 2000)
    number, death = pl.col("certificate"), pl.col("death_date")
    rows = simulated(2000, seed=7).with_columns(
        contract=number % 3,
        entry_date=pl.when(number % 7 == 0, death.is_null() | (death.dt.year() > 2021)).then(date(2022, 1, 1)),
        exit_date=pl.when(number % 7 == 1, death.is_null()).then(date(2022, 8, 9)),
    )
    rows = pl.concat([rows, rows.head(300).with_columns(contract=pl.lit(9, pl.Int64))])
    known = pl.min_horizontal(death + pl.duration(days=200), "exit_date").fill_null(date.max)
    entered = pl.col("entry_date").fill_null(FIRST) - pl.duration(days=1)
    folder = run_each(desk, {day: rows.filter(known > day, entered <= day) for day in YEAR_ENDS}, cells=["contract"])
    exits = rows.select(
        number.cast(pl.String).str.zfill(6),
        cause=pl.when(death.is_null()).then(pl.lit("transfer")).otherwise(pl.lit("Died")),
        date=pl.coalesce(death, "exit_date"),
    )
    options = {"method": method, "omit": "2020-03-01..2020-09-30"}
    answer = seriatim.experience(folder, FIRST, LAST, exits=desk.write("exits.csv", exits.drop_nulls()), **options)
    expected = study(desk, rows, keys={"cells": ["contract"]}, **options)
    assert answer.manifest["warnings"] == []
    for name in "cells", "ratios", "credibility":
        assert_frame_equal(getattr(answer, name), getattr(expected, name), rel_tol=1e-11)
    totals, proposal = answer.manifest["totals"], answer.manifest["proposal"]
    assert (totals["lives"], totals["observed"] + totals["unobserved"]) == (
        expected.manifest["totals"]["lives"],
        totals["read"],
    )
    assert proposal["reserve_before"] == seriatim.Results(folder / str(LAST)).totals["reserve"]
    assert proposal["bases"][0]["line"] == expected.manifest["proposal"]["bases"][0]["line"]


def test_exits_with_no_date_survivors_and_lives_that_vanish(desk):
    couple = {"survivor_fraction": 0.5, "joint_sex": "F", "joint_birth_date": "1952-01-01"}
    stays = [life("stays", BORN), life("spouse died", BORN, **couple)]
    goes = [life(name, BORN) for name in ("dies", "leaves", "vanishes", "marked")]
    widow, back = life("couple", "1952-01-01", sex="F", status="beneficiary"), life("comes back", BORN)
    by_date = {
        YEAR_ENDS[0]: [*stays, *goes, back, life("couple", BORN, **couple)],
        YEAR_ENDS[1]: [*stays, widow, life("marked", BORN, status="deceased")],
        YEAR_ENDS[2]: [*stays, widow, back],
    }
    text = "certificate,cause\ndies,death\nleaves,buyout\ncouple,D\nspouse died,death\nstranger,death\n"
    folder, exits = run_each(desk, by_date, cells=["certificate"]), desk.write("exits.csv", text)
    answer = seriatim.experience(folder, FIRST, LAST, exits=exits)
    found = answer.cells.group_by("certificate", "sex").agg(pl.sum("exposure", "deaths")).rows()
    assert {(name, sex): (round(years, 9), deaths) for name, sex, years, deaths in found} == {
        **{(name, "M"): (0.5, 1) for name in ("dies", "marked", "couple")},
        **{(name, "M"): (0.5, 0) for name in ("leaves", "vanishes")},
        **{(name, "M"): (2, 0) for name in ("stays", "spouse died")},
        ("comes back", "M"): (1, 0),
        ("couple", "F"): (1, 0),
    }
    assert answer.doubts["certificate"].to_list() == ["spouse died", "stranger", "vanishes"]
    assert answer.manifest["period"]["to"] == "2021-12-31"
    codes = {"study_past_records", "deaths_undated", "exit_unexplained", "exit_unmatched"}
    assert set(answer.manifest["warning_codes"]) == codes


def test_each_dated_exit_of_a_certificate_goes_to_the_life_that_it_fits(desk):
    couple = life(1, BORN, survivor_fraction=0.5, joint_sex="F", joint_birth_date="1952-01-01")
    widower, widow = couple | {"certificate": "2"}, life(1, "1952-01-01", sex="F", status="beneficiary")
    still = couple | {"certificate": "3"}
    folder = run_each(
        desk, dict(zip(YEAR_ENDS, [[couple, widower, still], [widow, widower, still], [still]], strict=False))
    )
    text = "cert,reason,Date of death\n1,D,2020-02-01\n1,D,2021-03-01\n2,D,2020-04-01\n2,D,2021-05-01\n3,D,2020-06-01\n"
    answer = seriatim.experience(folder, FIRST, "2021-12-31", exits=desk.write("exits.csv", text))
    assert answer.cells.filter(pl.col("deaths") > 0).select("sex", "year", "deaths").rows() == [
        ("F", 2021, 1),
        ("M", 2020, 1),
        ("M", 2021, 1),
    ]
    assert answer.doubts["certificate"].to_list() == ["2", "3"]


def test_a_job_gives_other_bases_and_bad_input_is_refused(desk):
    rows = [life(1, BORN, basis="old"), life(2, BORN, basis="main")]
    run_each(desk, {YEAR_ENDS[0]: rows}, bases={"old": GAR, "main": GAR})
    exits = desk.write("exits.csv", "certificate,cause\n")

    def refused(message, first=FIRST, **options):
        with pytest.raises(seriatim.InputError, match=message):
            seriatim.experience(desk.folder / "nights", first, LAST, **{"exits": exits} | options)

    refused("results for one date")
    folder = run_each(desk, {YEAR_ENDS[1]: [row | {"basis": "main"} for row in rows]}, bases={"new": GAR, "main": GAR})
    refused("on the basis old, which is not among those of the last result")
    refused("Give --exits", exits=None)
    refused("has no day of the study", first="2022-01-01")
    refused("line 2: the row has a date that can't", exits=desk.write("bad.csv", "certificate,cause,date\n1,D,soon\n"))
    refused("more than one column for the date", exits=desk.write("bad.csv", "certificate,cause,date,DOD\n"))
    job = {"valuation_date": LAST, "bases": {"trial": GAR | {"multiplier": 0.5}}}
    halved = seriatim.experience(folder, FIRST, LAST, exits=exits, job=job, method="annual")
    whole = seriatim.experience(folder, FIRST, LAST, exits=exits, basis="main", method="annual")
    assert overall(halved)["expected"] == pytest.approx(overall(whole)["expected"] / 2)


def test_results_of_the_first_release_can_be_studied(desk):
    old = next(path.parent for path in (ROOT / "tests/data/format-1").rglob("manifest.json"))
    shutil.copytree(old, desk.folder / "nights/old")
    results = seriatim.Results(old)
    day = date.fromisoformat(results.manifest["job"]["valuation_date"])
    later = day.replace(year=day.year + 1)
    folder = run_each(desk, {later: [life("new", BORN)]})
    first = results.reserves.drop_nulls("sex").collect()["certificate"][0]
    answer = seriatim.experience(
        folder, day, later, exits=desk.write("exits.csv", f"certificate,cause\n{first},death\n")
    )
    assert overall(answer)["deaths"] == 1
    assert overall(answer)["exposure"] == pytest.approx(answer.manifest["totals"]["lives"] / 2, rel=0.01)
