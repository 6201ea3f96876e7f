"""The commands that do not value members, given a job or results that have some."""

import math
from datetime import date

import polars as pl
import pytest

import seriatim
from helpers.members import job, member, pensioner, plan
from seriatim.analysis.bench import sample_of
from seriatim.batch.job import load_job

CENSUS = [member("a"), member("b", 1980), pensioner("p")]
BASES = '[bases.main]\ntable = "table.csv"\ndeferred_table = "in-service.csv"\ninterest = 0.05\n'
IN_SERVICE = "age,q\n" + "".join(f"{age},{0.01 if age < 102 else 1}\n" for age in range(103))
YEAR = "2026-01-01", "2026-12-31"


def test_factors_are_those_of_the_basis_alone(desk):
    plain = seriatim.factors(job(desk, CENSUS, plans=""), ages="65-66")
    assert seriatim.factors(job(desk, CENSUS), ages="65-66").equals(plain)


def test_bench_samples_only_ordinary_records(desk):
    assert sample_of(load_job(job(desk, CENSUS)), 10)["certificate"].to_list() == ["p"]


def test_discount_sets_its_values_beside_the_present_value(desk):
    results = seriatim.run(job(desk, CENSUS, keys="cashflows = true"))
    values = seriatim.discount(results, {"same": 0.05}, out=desk.folder / "curves")
    worth = f"{results.totals['present_value']:,.2f}"
    assert f"The run's own present value is {worth}." in repr(values)
    assert f"Present value as valued</dt><dd>{worth}" in (desk.folder / "curves/report.html").read_text()


def by_status(study):
    return study.cells.group_by("status").agg(pl.sum("exposure", "deaths", "expected")).sort("status").rows()


@pytest.mark.parametrize("basis", [None, "main"])
def test_a_study_observes_actives_in_service_at_any_age(desk, basis):
    desk.write("in-service.csv", IN_SERVICE)
    records = [member("old", 1957), member("dies", death_date=date(2026, 3, 15)), pensioner("p")]
    path = job(desk, records, plan(keys='basis = "main"'), 'cells = ["status"]', BASES)
    study = seriatim.experience(path, *YEAR, basis=basis)
    assert by_status(study) == [
        ("active", pytest.approx(1.2), 1, pytest.approx(-1.2 * math.log(0.99))),
        ("in_pay", pytest.approx(1), 0, pytest.approx(-math.log(0.9))),
    ]
    assert "study_members" in study.manifest["warning_codes"]


def test_a_study_still_rejects_a_pensioner_with_no_benefit(desk):
    path = job(desk, [member("a", death_date=date(2026, 3, 15)), pensioner("p", benefit=None)], keys="max_rejects = 1")
    assert seriatim.experience(path, *YEAR).rejects["certificate", "column"].rows() == [("p", "benefit")]


def test_a_study_of_results_observes_actives_too(desk):
    desk.write("in-service.csv", IN_SERVICE)
    for day, records in ("2025-12-31", CENSUS), ("2026-12-31", CENSUS[1:]):
        seriatim.run(job(desk, records, keys='cells = ["status"]', bases=BASES, date=day, out=f"years/{day}"))
    exits = desk.write("exits.csv", "certificate,cause,date\na,death,2026-03-15\n")
    study = seriatim.experience(desk.folder / "years", *YEAR, exits=exits)
    assert by_status(study)[0] == ("active", pytest.approx(1.2), 1, pytest.approx(-1.2 * math.log(0.99)))
    assert study.manifest["warning_codes"] == ["study_members"]


def test_the_multipliers_effect_leaves_members_out(desk):
    dead = [pensioner(f"d{number}", death_date=date(2026, 6, 1)) for number in range(150)]
    with_members = seriatim.experience(job(desk, [*dead, *CENSUS]), *YEAR).manifest["proposal"]
    alone = seriatim.run(job(desk, CENSUS[2:], plans="")).totals["reserve"]
    assert (with_members["records"], with_members["left_out"], with_members["reserve_before"]) == (1, 0, alone)
