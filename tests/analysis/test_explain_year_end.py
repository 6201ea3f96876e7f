"""`seriatim explain` with rates by record, weights, expenses, reinsurance and the breakdown."""

from datetime import date

import openpyxl
import polars as pl
import pytest

import naive
import seriatim
from helpers.desk import BASIS, HEADER
from helpers.reference import YEAR_END, seed_of
from helpers.year_end import EVERY_KEY, FLOWS, FULL_BASIS, by_hand, every_kind, job_of
from seriatim.analysis.explanation import explain
from seriatim.batch.job import load_job

RECORDS = f"""{HEADER},start_date,certain_years,survivor_fraction,joint_sex,joint_birth_date,Lives,Share
1,M,1956-03-17,12000,2021-04-01,10,0.5,F,1959-08-02,3,0.4
1,F,1970-06-15,6000,,,,,,0.5,
1,F,1970-06-15,6000,,,,,,-1,
"""
KEYS = 'weight = "Lives"\nceded = "Share"\nbreakdown = true\nmax_rejects = 1'
BASES = BASIS.replace("0.045", '{ lookup = "rates.csv" }') + "expenses = { per_record = 50, inflation = 0.025 }\n"


@pytest.fixture
def job(desk):
    desk.write("rates.csv", "sex,rate\nM,3%\nF,5%\n")
    return desk.job(RECORDS, KEYS, BASES)


@pytest.mark.parametrize(
    "settings",
    [{}, {"age_rule": "nearest", "fractional": "woolhouse"}, {"records_as_of": date(2025, 6, 30)}],
    ids=["exact", "woolhouse", "rolled"],
)
def test_every_column_is_the_references_and_the_figures_add_up(settings, desk, request):
    records = every_kind(10, seed_of(request), settings.get("records_as_of", YEAR_END))
    job = job_of(desk, records.with_columns(certificate=pl.lit("1")), {"only": FULL_BASIS}, **EVERY_KEY, **settings)
    ticks = (pl.col("years") * naive.YEAR).round().cast(pl.Int64) + naive.tick(date(2027, 1, 1))
    wanted = by_hand(records, job["bases"], **settings)
    for (record, want), benefit in zip(wanted, explain(load_job(job), "1").benefits, strict=True):
        names = [name for name in FLOWS if name in benefit.payments.columns]
        found = benefit.payments.group_by(ticks).agg(pl.sum(*names)).rows_by_key("years", named=True, unique=True)
        for t in found.keys() | want.columns.keys():
            for name in FLOWS:
                got, amounts = found.get(t, {}).get(name, 0), want.columns.get(t, {})
                assert abs(got - amounts.get(name, 0)) <= 1e-6 + 1e-9 * max([0, *amounts.values()]), (name, t, record)
        figures = [round(100 * amount) for _, amount in benefit.figures]
        *parts, ceded, net = (round(100 * amount) for _, amount in benefit.splits)
        assert (sum(figures), ceded + net, sum(parts)) == (*[round(100 * benefit.reserve)] * 2, figures[0]), record


def test_it_says_what_was_used_and_gives_the_stored_figures(desk, job):
    stored = seriatim.run(job).reserves.collect()
    found = seriatim.explain(job, "1")
    figures = [name for name in found.rows.columns if name not in ("place", "reject")]
    assert {"interest", "weight", "expense_reserve", "ceded_reserve", "survivor_reserve"} < set(figures)
    assert found.rows[:2][figures].equals(stored[figures])
    assert found.rows[2][figures[1:]].row(0) == (None,) * len(figures[1:])
    assert found.by_year["ceded_present_value"].sum() == pytest.approx(stored["ceded_reserve"].sum(), abs=0.01)
    ceded, net = stored["ceded_reserve"].sum(), (stored["reserve"] - stored["ceded_reserve"]).sum()
    for text in (
        "3%, from rates.csv, line 2: sex M",
        "50.00 a year per record, rising by 2.5% a year",
        "3, from the column Lives",
        "40%, from the column Share",
        "12,000.00 a year for each of 3 lives",
        "Rejected, so it has no reserve: Lives is outside the range",
        f"Ceded {ceded:,.2f}; net of reinsurance {net:,.2f}.",
        "agrees with the stored reserve",
    ):
        assert text in str(found)


def test_a_share_ceded_that_has_changed_is_pointed_out(desk, job):
    seriatim.run(job)
    desk.write("records.csv", RECORDS.replace("0.4", "0.5"))
    found = explain(load_job(job), "1")
    assert found.differs and "its ceded_reserve DIFFERS" in found.verdict


def test_the_files_have_the_further_columns(desk, job):
    reserve = seriatim.explain(job, "1", out=desk.folder / "life.xlsx").reserve
    book = openpyxl.load_workbook(desk.folder / "life.xlsx")
    facts = {label: value for label, value, *_ in book["Record"].values}
    assert facts["Ceded"] + facts["Net of reinsurance"] == pytest.approx(reserve, abs=1e-6)
    seriatim.explain(job, "1", out=desk.folder / "life.csv")
    sheets = ([*book[name].values] for name in ("By year", "Payments"))
    frames = [pl.DataFrame(lines[1:-1], lines[0], orient="row", infer_schema_length=None) for lines in sheets]
    for frame in (*frames, pl.read_csv(desk.folder / "life.csv", infer_schema_length=None)):
        assert frame["present_value"].sum() == pytest.approx(reserve, abs=0.01)
        assert frame["ceded_present_value"].sum() == pytest.approx(facts["Ceded"], abs=0.01)
        assert min(frame[name].sum() for name in ("expenses", "certain_payments", "survivor_payments")) > 0


def test_a_certificate_that_is_wholly_rejected_has_the_same_columns(desk, job):
    columns = seriatim.explain(job, "1").payments.columns
    desk.write("records.csv", RECORDS.replace("1,F,1970-06-15,6000,,,,,,-1", "2,F,1970-06-15,6000,,,,,,-1"))
    found = seriatim.explain(job, "2")
    assert (found.reserve, found.payments.height, found.payments.columns) == (0, 0, columns)
