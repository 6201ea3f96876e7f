"""`seriatim explain`: its figures against the naive reference, and what it tells the reader."""

from datetime import date

import openpyxl
import polars as pl
import pytest

import naive
from helpers import blocks
from helpers.desk import HEADER
from helpers.reference import PENSION, SPOUSE, STEPS, YEAR_END, seed_of
from naive.terms import resolve
from naive.valuation import lives
from seriatim.analysis.explanation import explain
from seriatim.analysis.payments import by_year
from seriatim.batch.job import load_job
from seriatim.errors import InputError
from seriatim.reports import explanation_files

RECORDS = f"""{HEADER},start_date,death_benefit
007,M,1950-01-31,12000,2015-01-31,5000
008,F,1970-06-15,6000,,
007,M,1950-01-31,2400,2020-03-01,
009,F,1970-02-30,6000,,
=1+1,F,1960-02-03,100,,
"""


def explained(desk, records, basis, **keys):
    """Every record goes under one certificate."""
    path = desk.write("records.parquet", records.with_columns(certificate=pl.lit("1")))
    job = {"valuation_date": YEAR_END, "records": path, "bases": {"only": basis}, "partition_size": 7, **keys}
    return explain(load_job(job), "1").benefits


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"age_rule": "nearest", "fractional": "woolhouse"},
        {"fractional": "constant_force", "records_as_of": date(2025, 6, 30)},
    ],
    ids=["exact", "woolhouse", "rolled"],
)
def test_every_payment_is_the_references(settings, desk, request):
    records = blocks.featured(20, seed_of(request), settings.get("records_as_of", YEAR_END))
    basis = PENSION | SPOUSE | {"interest": STEPS}
    reference, now = naive.Basis(basis), naive.tick(date(2027, 1, 1))
    for record, benefit in zip(records.to_dicts(), explained(desk, records, basis, **settings), strict=True):
        want = naive.value(record, reference, YEAR_END, **settings)
        ticks = (pl.col("years") * naive.YEAR).round().cast(pl.Int64) + now
        sums = benefit.payments.group_by(ticks).agg(pl.col("payments", "death_benefits", "present_value").sum())
        found = {t: amounts for t, *amounts in sums.rows()}
        for t in found.keys() | want.flows.keys():
            assert found.get(t, [0, 0, 0]) == pytest.approx(want.flows.get(t, [0, 0, 0]), rel=1e-9, abs=1e-6), record
        assert by_year(benefit.payments)["present_value"].sum() == pytest.approx(benefit.reserve, abs=0.0051)


def test_ages_rates_survival_and_discounts_are_the_references(desk):
    forms = ["rating", "widow", "popup", "lump_sum"]
    records, basis = blocks.featured(16, 11, YEAR_END, forms), PENSION | {"interest": STEPS}
    reference, now = naive.Basis(basis), naive.tick(date(2027, 1, 1))
    for record, benefit in zip(records.to_dicts(), explained(desk, records, basis), strict=True):
        terms = resolve(record, now, "exact", 65)
        p, r = lives(terms, reference, "udd")
        rated_birth = terms.birth - round(naive.YEAR * terms.age_rating)
        for line in benefit.payments.to_dicts():
            t = now + round(naive.YEAR * line["years"])
            age = (t - rated_birth) // naive.YEAR
            role = "deferred_table" if t < terms.start else "joint_table" if terms.beneficiary else "table"
            q = reference.rate(role, terms.sex, min(age, 120), rated_birth // naive.YEAR + age)
            want = {
                "age": (t - terms.birth) / naive.YEAR,
                "table_age": age,
                "mortality_rate": 1 if q == 1 else min(1, q * terms.mortality_multiplier),
                "survival": p(t),
                "discount": reference.discount(line["years"]),
            }
            if line["kind"] != "lump_sum" and (terms.survivor_fraction or terms.widow_fraction):
                want["joint_survival"] = r(t)
            assert all(abs(line[name] - value) < 1e-11 for name, value in want.items()), (record, line, want)
            assert 0 <= t - naive.tick(line["date"]) <= 3


def test_the_command_shows_every_row_and_agrees_with_the_stored_reserve(desk):
    stored = desk.run(RECORDS, "partition_size = 2").reserves.filter(certificate="007").collect()["reserve"]
    done = desk.command("explain", "job.toml", "007", "--out", "life.csv")
    assert done.returncode == 0
    for text in (
        "line 2",
        "line 4",
        "frequency: 12",
        "soa:835",
        "Projection scale AA",
        "agrees",
        f"007: {stored.sum():,.2f}",
    ):
        assert text in done.stdout
    lines = pl.read_csv(desk.folder / "life.csv", schema_overrides={"certificate": pl.String})
    sums = lines.group_by("certificate", "row", maintain_order=True).agg(pl.sum("present_value").round(2))
    assert sums.rows() == [("007", 1, stored[0]), ("007", 3, stored[1])]
    assert lines["date"][1] == "2027-02-28"


def test_a_change_since_the_run_is_pointed_out(desk):
    job = desk.job(RECORDS)
    assert "no results" in explain(load_job(job), "008").verdict
    desk.run(RECORDS)
    assert not explain(load_job(job), "008").differs
    assert "are at 2026-12-31" in explain(load_job(job, valuation_date="2027-06-30"), "008").verdict
    for changed in "008,F,1970-06-15,6000.01", "008,X,1970-06-15,6000":
        desk.write("records.csv", RECORDS.replace("008,F,1970-06-15,6000", changed))
        found = explain(load_job(job), "008")
        assert found.differs and "DIFFERS" in found.verdict


def test_defaults_and_rejects_are_explained(desk):
    job = load_job(desk.job(RECORDS))
    assert "start_date: 2035-06-15, the birthday at retirement age 65" in explain(job, "008").benefits[0].defaults
    (rejected,) = explain(job, "009").benefits
    assert rejected.reject.startswith("birth_date") and rejected.payments is None
    assert ("birth_date", "1970-02-30", "") in rejected.columns


def test_a_users_text_is_never_a_formula(desk):
    found = explain(load_job(desk.job(RECORDS)), "=1+1")
    for name in "life.xlsx", "life.csv":
        explanation_files.write(found, desk.folder / name)
    assert pl.read_csv(desk.folder / "life.csv")["certificate"][0] == "'=1+1"
    book = openpyxl.load_workbook(desk.folder / "life.xlsx")
    assert (book["Record"]["B1"].value, book["Record"]["B1"].data_type) == ("=1+1", "s")
    for sheet in "By year", "Payments":
        _, *lines, _ = book[sheet].values
        assert sum(line[-1] for line in lines) == pytest.approx(found.reserve, abs=0.005)


def test_mistakes_get_advice(desk):
    job = load_job(desk.job(RECORDS))
    for certificate, advice in ("7", "Did you mean '007'"), ("70", "exactly as"), (" ", "is empty"):
        with pytest.raises(InputError, match=advice):
            explain(job, certificate)
    for name, advice in (
        ("records.csv", "holds the job's records"),
        ("a.pdf", ".xlsx"),
        ("job.toml/a.csv", "Can't write"),
    ):
        with pytest.raises(InputError, match=advice):
            explanation_files.write(explain(job, "007"), desk.folder / name)
    assert (desk.folder / "records.csv").read_text() == RECORDS
