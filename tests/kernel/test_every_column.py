"""Every record column has an example here, which goes through everything that the engine can do with a record.

An example's file has no column that it can do without. Otherwise another column could send it down the general walk,
and hide a fast path that ignores it.
"""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl
import pytest

import naive
import seriatim
from helpers.desk import ROOT
from helpers.reference import AMOUNTS, INTEREST, PENSION, YEAR_END, assert_flows_agree, assert_values_agree
from seriatim.analysis.explanation import explain
from seriatim.batch.job import load_job
from seriatim.inforce.columns import COLUMNS
from seriatim.kernel.operations.build_through import build_through
from seriatim.results.terms import read_terms

LABELS = {"certificate", "contract"}
B = 1e8  # so large that the cent is its eleventh digit
LIVES = [  # one in pay, and one deferred
    {"sex": "M", "birth_date": date(1954, 3, 17), "benefit": B},
    {"sex": "F", "birth_date": date(1968, 8, 30), "benefit": B},
]
JOINT = {"survivor_fraction": 0.5, "joint_sex": "F", "joint_birth_date": date(1960, 11, 5)}
LATER = date(2037, 5, 20)


@dataclass(frozen=True)
class Example:
    value: object
    needs: dict = field(default_factory=dict)  # the other columns without which it has no effect
    instead: object = None  # a value that gives another reserve, where the column can't simply be left out
    means: dict = field(default_factory=dict)  # the same, in columns that the reference knows


def one_of(columns, name, instead=None):
    return Example(columns[name], {key: value for key, value in columns.items() if key != name}, instead)


STEP = {"step_date": LATER, "step_benefit": B / 2}
LUMP_SUM = {"lump_sum": B, "lump_sum_date": LATER}
EXAMPLES = {
    "sex": Example("M", instead="F"),
    "birth_date": Example(date(1958, 2, 28), instead=date(1959, 2, 28)),
    "benefit": Example(B, instead=2 * B),
    "monthly_benefit": Example(B / 12, instead=B),
    "start_date": Example(date(2029, 1, 31)),
    "retirement_age": Example(60),
    "frequency": Example(4),
    "certain_years": Example(12.5),
    "end_date": Example(LATER),
    "cola": Example(0.03),
    "survivor_fraction": one_of(JOINT, "survivor_fraction", instead=1.0),
    "joint_sex": one_of(JOINT, "joint_sex", instead="M"),
    "joint_birth_date": one_of(JOINT, "joint_birth_date", instead=date(1970, 1, 1)),
    "refund": Example(9 * B),
    "refund_interest": Example(0.04, {"refund": 9 * B}),
    "death_benefit": Example(B),
    "death_benefit_end": Example(LATER, {"death_benefit": B}),
    "status": Example("beneficiary"),
    "certain_only": Example(True, {"start_date": date(2024, 6, 1), "certain_years": 15.0}),
    "either_death": Example(True, JOINT),
    "popup_benefit": Example(1.2 * B, JOINT),
    "instalment_refund": Example(9.3 * B),
    "cola_type": Example("simple", {"cola": 0.03}),
    "step_date": one_of(STEP, "step_date", instead=date(2040, 1, 1)),
    "step_benefit": one_of(STEP, "step_benefit", instead=2 * B),
    "lump_sum": one_of(LUMP_SUM, "lump_sum", instead=2 * B),
    "lump_sum_date": one_of(LUMP_SUM, "lump_sum_date", instead=date(2040, 1, 1)),
    "age_rating": Example(3.5),
    "mortality_multiplier": Example(1.75),
    "widow_fraction": Example(0.5, {"joint_sex": "M", "joint_birth_date": date(1966, 11, 5)}),
    "cola_month": Example(7, {"cola": 0.03}),
    "deferred_cola": Example(0.04),
    "inflation_share": Example(0.8),
    "cola_floor": Example(0.04, {"inflation_share": 1.0}),
    "cola_cap": Example(0.01, {"inflation_share": 1.0}),
    "payment_timing": Example("arrears"),
    "preretirement_fraction": Example(0.5, {"joint_sex": "M", "joint_birth_date": date(1966, 11, 5)}),
    "extra_deaths": Example(12.5),
    "basis": Example("new", instead="old"),
    "form": Example("10CL", means={"certain_years": 10}),
    "purchase_date": Example(date(2015, 1, 1), instead=date(2005, 1, 1), means={"basis": "new"}),
}
each_column = pytest.mark.parametrize("name", EXAMPLES)
# Between them, these reach the look-up, the quick walk, shared factors and the general walk.
each_basis = pytest.mark.parametrize(
    "basis",
    [
        PENSION | {"interest": 0.045},
        PENSION | {"interest": INTEREST["segments"], "age_rule": "nearest"},
        PENSION | {"interest": INTEREST["curve"], "fractional": "constant_force"},
    ],
    ids=["flat", "segments", "curve"],
)


def records_with(name, value, without=None):
    given = EXAMPLES[name].needs | {name: value}
    records = pl.DataFrame([{"certificate": "1"} | life | given for life in LIVES])
    dropped = [without, name if value is None else None, "benefit" if name == "monthly_benefit" else None]
    return records.drop(filter(None, dropped))


def example(name, basis):
    """The records, the same as the reference takes them, and the bases."""
    records, basis = records_with(name, EXAMPLES[name].value), basis | {"inflation": 0.025}
    known = records.with_columns(**{key: pl.lit(value) for key, value in EXAMPLES[name].means.items()})
    if name not in ("basis", "purchase_date"):
        return records, known, {"only": basis}
    old = basis | {"interest": 0.08, "purchased_before": date(2010, 1, 1)}
    return records, known, {"old": old, "new": basis | {"purchased_from": date(2010, 1, 1)}}


def job_of(desk, records, bases, **keys):
    return {"valuation_date": YEAR_END, "records": desk.write("records.parquet", records), "bases": bases, **keys}


def changes_the_reserve(name, without=None):
    bases = example(name, PENSION | {"interest": 0.045})[2]
    values = EXAMPLES[name].value, EXAMPLES[name].instead
    one, other = (seriatim.value(records_with(name, value, without), bases, YEAR_END) for value in values)
    return abs(one["reserve"].sum() - other["reserve"].sum()) > 1e-4 * B


def test_every_column_has_an_example():
    assert EXAMPLES.keys() == COLUMNS.keys() - LABELS


@each_column
def test_it_changes_the_reserve_and_needs_each_of_its_other_columns(name):
    assert changes_the_reserve(name)
    for needed in EXAMPLES[name].needs:
        try:
            assert not changes_the_reserve(name, without=needed), f"{name} does not need {needed}"
        except seriatim.RejectsError as error:
            assert error.rejects.height


@each_basis
@each_column
def test_every_method(name, basis):
    assert_values_agree(*example(name, basis))


@pytest.mark.parametrize("as_of", [date(2025, 6, 30), date(2017, 12, 31)], ids=str)
@each_column
def test_rolled_forward(name, as_of):
    assert_values_agree(*example(name, PENSION | {"interest": 0.045}), methods=["stored"], records_as_of=as_of)


@each_column
def test_cash_flows_and_stored_terms(name, desk):
    records, known, bases = example(name, PENSION | {"interest": INTEREST["segments"]})
    results = seriatim.run(job_of(desk, records, bases, output=desk.out, cashflows=True, report=False))
    assert_flows_agree(results.cashflows, known, bases, ["basis"])
    stored = read_terms(results, 0)[0]._asdict()
    assert all(len(stored[column]) == len(LIVES) for column in known.columns if column in stored)


@each_column
def test_explain(name, desk):
    records, known, bases = example(name, PENSION | {"interest": 0.045})
    benefits = explain(load_job(job_of(desk, records, bases)), "1").benefits
    for record, benefit in zip(known.to_dicts(), benefits, strict=True):
        want = naive.value(record, naive.Basis(bases[record.get("basis", "only")]), YEAR_END).flows
        ticks = (pl.col("years") * naive.YEAR).round().cast(pl.Int64) + naive.tick(date(2027, 1, 1))
        found = {t: amounts for t, *amounts in benefit.payments.group_by(ticks).agg(pl.col(AMOUNTS).sum()).rows()}
        for t in found.keys() | want.keys():
            assert found.get(t, [0, 0, 0]) == pytest.approx(want.get(t, [0, 0, 0]), rel=1e-9, abs=1e-5)


@each_column
def test_it_builds_through_to_a_later_date(name, desk):
    """As in compare: the old reserve, with what was foreseen, is the reference's value of the record rolled forward."""
    records, known, bases = example(name, PENSION | {"interest": 0.045})
    job, later = job_of(desk, records, bases, output=desk.out, report=False), date(2038, 6, 30)
    terms, reserves = read_terms(seriatim.run(job), 0, ["reserve"])
    built = build_through(terms, load_job(job).book, np.zeros(len(LIVES), np.int16), naive.tick(date(2038, 7, 1)))
    foreseen = reserves["reserve"].to_numpy() + built.interest - built.payments + built.survivorship
    for record, amount in zip(known.to_dicts(), foreseen, strict=True):
        want = naive.value(record, naive.Basis(bases[record.get("basis", "only")]), later, records_as_of=YEAR_END)
        assert amount == pytest.approx(want.reserve, rel=1e-10, abs=0.01)


@pytest.mark.parametrize("name", COLUMNS)
def test_the_manual_has_it(name):
    pages = (ROOT / f"docs/reference/{page}.md" for page in ("records", "benefits"))
    assert any(f"`{name}`" in page.read_text("utf-8") for page in pages)
