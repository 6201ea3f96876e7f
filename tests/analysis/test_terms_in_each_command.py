"""Arrears, dated and indexed increases, survivors and statuses, in explain, compare, factors and the reports."""

from datetime import date

import openpyxl
import polars as pl
import pytest

import naive
import seriatim
from helpers import blocks
from helpers.contracts import KEYS, PLAIN
from helpers.reference import YEAR_END
from seriatim.analysis.explanation import explain
from seriatim.analysis.movement.comparison import compare_results
from seriatim.batch.job import load_job
from seriatim.kernel.records import STATUSES
from seriatim.reports import page_figures, words

BASIS = PLAIN | KEYS["every key"]
RETIRED = {"sex": "M", "birth_date": date(1956, 3, 17), "benefit": 1200.0, "start_date": date(2021, 4, 1)}
DEFERRED = RETIRED | {"birth_date": date(1976, 3, 17), "start_date": date(2029, 1, 1)}
HALF = {"joint_sex": "F", "joint_birth_date": date(1959, 3, 17), "survivor_fraction": 0.5}
# The SOA's ids for Pri-2012.
EMPLOYEE, RETIREE, DISABLED, WIDOWER, WIFE, WIDOW = (f"soa:{number}" for number in (3532, 3534, 3538, 3536, 3533, 3535))


def job(desk, records, basis=BASIS, **keys):
    return {"valuation_date": YEAR_END, "records": desk.write("records.parquet", records), "bases": {"a": basis}} | keys


def explained(desk, records, basis=BASIS, **keys):
    return explain(load_job(job(desk, records.with_columns(certificate=pl.lit("1")), basis, **keys)), "1").benefits


@pytest.mark.parametrize(
    "settings", [{}, {"age_rule": "nearest", "fractional": "woolhouse"}, {"records_as_of": date(2025, 6, 30)}], ids=str
)
def test_the_explained_payments_add_up_to_the_references_reserve(settings, desk):
    records, reference = blocks.contracts(44, 7, settings.get("records_as_of", YEAR_END)), naive.Basis(BASIS)
    for record, benefit in zip(records.to_dicts(), explained(desk, records, **settings), strict=True):
        want = naive.value(record, reference, YEAR_END, **settings).reserve
        assert benefit.payments["present_value"].sum() == pytest.approx(want, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize(
    ("record", "tables"),
    [
        (
            DEFERRED | HALF,
            {"until the start": EMPLOYEE, "annuitant": RETIREE, "joint annuitant": WIFE, "once widowed": WIDOW},
        ),
        (DEFERRED | {"status": "disabled"}, {"disabled annuitant": DISABLED}),
        (DEFERRED | {"status": "beneficiary"}, {"beneficiary": WIDOWER}),
        (RETIRED | HALF | {"status": "deceased"}, {"survivor": WIDOW}),
        (RETIRED | {"status": "deceased", "certain_years": 10}, {}),
    ],
)
def test_explain_names_the_tables_that_were_used_and_no_others(record, tables, desk):
    (benefit,) = explained(desk, blocks.frame([record]))
    assert {label: text.split()[0] for label, text in benefit.basis if label and text.startswith("soa:")} == tables


@pytest.mark.parametrize(
    ("record", "said"),
    [
        (RETIRED | {"payment_timing": "arrears", "frequency": 1}, "The next such date is 2027-04-01"),
        (DEFERRED | {"payment_timing": "arrears", "frequency": 4}, "The next such date is 2029-04-01"),
        (RETIRED | {"inflation_share": 0.5}, "Each increase is 1.5%: 50% of the basis's inflation of 3%."),
        (
            RETIRED | {"inflation_share": 1.0, "cola_cap": 0.025},
            "is 2.5%: 100% of the basis's inflation of 3%, held to",
        ),
        (
            RETIRED | {"inflation_share": 0.5, "cola_floor": 0.02},
            "is 2%: 50% of the basis's inflation of 3%, raised to",
        ),
        (RETIRED | {"inflation_share": 1.0}, "cola_cap: none"),
        (
            RETIRED | {"cola": 0.02, "cola_month": 7},
            "each 1 July. The first not yet in the benefit raises payments from 2027-07-01",
        ),
        (DEFERRED | {"deferred_cola": 0.1}, "grows by 10% a year to 1,452.00 at the start"),
        (DEFERRED | HALF | {"preretirement_fraction": 0.75}, "the joint annuitant has 75% of each payment"),
        (DEFERRED | HALF, "taken to be alive at the start"),
        (RETIRED | {"extra_deaths": 12.5}, "12.5 extra deaths per thousand"),
        (RETIRED | {"status": "deceased", "death_benefit": 9.0}, "taken as paid already"),
        (DEFERRED | {"status": "deceased"}, "died before the start"),
    ],
)
def test_explain_says_what_a_term_came_to(record, said, desk):
    (benefit,) = explained(desk, blocks.frame([record]))
    assert said in " ".join([*benefit.defaults, *benefit.notes])


@pytest.mark.parametrize("day", [date(2027, 1, 1), date(2027, 3, 14), date(2028, 12, 31)], ids=str)
@pytest.mark.parametrize("rules", [{}, {"age_rule": "nearest", "fractional": "woolhouse"}], ids=["exact", "whole"])
@pytest.mark.parametrize("keys", ["no keys", "every key"])
def test_the_movement_of_an_unchanged_block_is_wholly_foreseen(keys, rules, day, desk):
    records = blocks.contracts(400, 3, YEAR_END)
    # Without a known source of a residual: a rating that makes death certain.
    records = records.drop("mortality_multiplier").with_columns(pl.col("extra_deaths").clip(upper_bound=300))
    stated = job(desk, records, PLAIN | KEYS[keys], report=False, **rules)
    old = seriatim.run(stated, out=desk.folder / "old")
    new = seriatim.run(stated | {"records_as_of": YEAR_END, "valuation_date": day}, out=desk.folder / "new")
    movement = compare_results(old.folder, new.folder)
    lines = dict(movement.lines.rows())
    assert movement.manifest["warnings"] == []
    assert (lines["changed data"], lines["changed basis"], lines["not analysed"]) == (0, 0, 0)
    assert movement.by_certificate["residual"].abs().max() <= 0.05


@pytest.mark.parametrize(
    "terms",
    [
        {"payment_timing": "arrears"},
        {"cola": 0.02, "cola_month": 7},
        {"deferred_cola": 0.03},
        {"inflation_share": 0.5, "cola_floor": 0.02},
        {"inflation_share": 1.0, "cola_cap": 0.025},
        {"preretirement_fraction": 0.5},
        {"extra_deaths": 15},
        {"status": "disabled"},
        {"status": "beneficiary"},
    ],
    ids=str,
)
def test_a_rate_book_has_the_references_factor(terms):
    stated = {"valuation_date": YEAR_END, "bases": {"a": BASIS}}
    plain, book = (seriatim.factors(stated, ages=55, deferred_to=65, **each) for each in ({}, terms))
    record = {"sex": "M", "birth_date": date(1972, 1, 1), "benefit": 1.0, "start_date": date(2037, 1, 1)}
    record |= {"joint_sex": "F", "joint_birth_date": record["birth_date"]} | terms
    assert book["male"].item() == pytest.approx(naive.value(record, naive.Basis(BASIS), YEAR_END).factor, rel=1e-10)
    assert book["male"].item() != plain["male"].item()


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"status": "disabled"}, "Give it a disabled_table"),
        ({"status": "deceased"}, "not known"),
        ({"inflation_share": 1}, "inflation"),
        ({"deferred_cola": "2%"}, "without deferred_to"),
        ({"cola_cap": "2%"}, "without inflation_share"),
        ({"cola_month": 13}, "from 1 to 12"),
        ({"payment_timing": "arears"}, "Did you mean 'arrears'"),
    ],
    ids=str,
)
def test_a_rate_book_that_cannot_have_a_term_says_why(terms, message):
    with pytest.raises(seriatim.InputError, match=message):
        seriatim.factors(table="GAR-1994", interest=0.05, date=YEAR_END, **terms)


def test_the_reports_show_every_status_and_basis_key(desk):
    scenarios = {"dear": {"basis": BASIS | {"inflation": 0.04}}}
    results = seriatim.run(
        job(desk, blocks.contracts(120, 5, YEAR_END), cells=["status"], scenarios=scenarios), out=desk.out
    )
    page_file, workbook, listing_file = seriatim.report(results)
    stacks = page_figures.figures(results).age_chart.stacks
    statuses = [status for status in STATUSES if status != "active"]  # which needs a plan
    assert {series.name for series, _ in stacks} == set(map(words.label, statuses))
    page, listing = page_file.read_text("utf-8"), listing_file.read_text("utf-8")
    assert all(f"\n{status} " in listing for status in statuses)
    assert all(f".{series.style} {{" in page for series, _ in stacks)
    sheet = str(list(openpyxl.load_workbook(workbook)["Bases"].values))
    said = "once widowed: Pri-2012-survivor", "Disabled annuitants: Pri-2012-disabled", "alive when payments start"
    for text in *said, "inflation 3%", "inflation 4%":
        assert text in page and text in sheet


def test_a_death_that_leaves_a_survivor_releases_the_difference(desk):
    alive = RETIRED | HALF | {"certificate": "7"}
    old, new = (
        seriatim.run(job(desk, blocks.frame([record]), report=False), out=desk.folder / name)
        for name, record in (("old", alive), ("new", alive | {"status": "deceased"}))
    )
    movement = compare_results(old.folder, new.folder, exits=desk.write("exits.csv", "certificate,cause\n7,death\n"))
    released = round(old.totals["reserve"] - new.totals["reserve"], 2)
    assert movement.manifest["release_on_death"]["actual"] == released == -dict(movement.lines.rows())["changed data"]
    assert 0 < released < old.totals["reserve"]
