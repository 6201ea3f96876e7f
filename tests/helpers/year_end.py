"""Records with rates, weights and shares ceded of their own, and how to hold their results to the naive reference."""

import random
from collections import Counter, defaultdict
from datetime import date

import polars as pl

import naive
import seriatim
from helpers import blocks
from helpers.contracts import KEYS as CONTRACT_KEYS
from helpers.contracts import PLAIN
from helpers.reference import AMOUNTS, HALF_A_CENT, RELATIVE, YEAR_END

A_CENT = 0.01
EXPENSES = {"per_record": 4e6, "inflation": 0.025, "share_of_payments": 0.015}  # large, to test their tenth digit
BY_COLUMN = {"column": "interest"}
EVERY_KEY = {"weight": "weight", "ceded": "ceded", "breakdown": True}
BASIS = PLAIN | {"expenses": EXPENSES, "interest": BY_COLUMN}
FULL_BASIS = BASIS | CONTRACT_KEYS["every key"]
PARTS = [f"{part}_reserve" for part in ("certain", "survivor", "annuitant", "death", "lump_sum", "expense")]
FLOW_PARTS = ["lump_sums", "certain_payments", "survivor_payments", "annuitant_payments"]
FLOWS = [*AMOUNTS, "expenses", "ceded_payments", "ceded_present_value", *FLOW_PARTS]


def with_own_columns(records, seed=0):
    rng = random.Random(seed)
    choices = {
        "interest": [0.045, 0.045, 0.0, -0.01, 0.0325, 0.061234, 0.11],
        "weight": [1.0, 1.0, 0.0, 0.37, 2.0, 7.25],
        "ceded": [None, 0.0, 0.5, 1 / 3, 1.0],
    }
    columns = (pl.Series(name, rng.choices(values, k=records.height), pl.Float64) for name, values in choices.items())
    return records.with_columns(columns)


def every_kind(count, seed, day=YEAR_END):
    """So many each of the awkward, featured and contract records."""
    kinds = [blocks.awkward(count, seed, day, oldest=114), blocks.featured(count, seed, day)]
    records = pl.concat([*kinds, blocks.contracts(count, seed, day)], how="diagonal")
    return with_own_columns(records.with_columns(certificate=pl.row_index().cast(pl.String)), seed)


def job_of(desk, records, bases, day=YEAR_END, **keys):
    job = {"records": desk.write("records.parquet", records), "output": desk.out, "report": False, "workers": 1}
    return job | {"valuation_date": day, "bases": bases} | keys


def run(desk, records, bases, day=YEAR_END, **keys):
    return seriatim.run(job_of(desk, records, bases, day, **keys))


def by_hand(records, bases, day=YEAR_END, **settings):
    """(record, the reference's valuation) for each."""
    references = {name: naive.Basis(keys) for name, keys in bases.items()}
    rows = [{"basis": next(iter(bases))} | row for row in records.to_dicts()]
    return [(row, naive.value(row, references[row["basis"]], day, **settings)) for row in rows]


def cents(frame, *columns):
    """Each row's sum of those of the columns that the frame has."""
    each = ((pl.col(name) * 100).round().cast(pl.Int64) for name in columns if name in frame.columns)
    return frame.select(pl.sum_horizontal(each)).to_series().to_list()


def assert_reserves_agree(reserves, wanted):
    for got, (row, want) in zip(reserves.to_dicts(), wanted, strict=True):
        where = {name: value for name, value in row.items() if value is not None}
        assert abs(got["factor"] - want.factor) <= RELATIVE * want.factor, where
        assert abs(got["benefit"] - want.benefit) <= HALF_A_CENT + RELATIVE * want.benefit, where
        assert abs(got["reserve"] - want.reserve) <= HALF_A_CENT + RELATIVE * want.reserve, where
        for name in {*PARTS, "ceded_reserve"} & got.keys():
            assert abs(got[name] - want.reserves[name]) < A_CENT + RELATIVE * want.reserve, (name, where)
            assert got[name] >= 0 if want.reserves[name] else got[name] == 0, (name, where)
    if "certain_reserve" in reserves.columns:
        assert cents(reserves, *PARTS) == cents(reserves, "reserve")


def assert_all_flows_agree(flows, wanted):
    labels, expected = flows.columns[: flows.columns.index("month")], defaultdict(Counter)
    for row, want in wanted:
        for t, amounts in want.columns.items():
            month = date(t // naive.YEAR, t % naive.YEAR // naive.MONTH + 1, 1)
            expected[*(row[label] for label in labels), month].update(amounts)
    found = flows.rows_by_key([*labels, "month"], named=True, unique=True)
    for key in found.keys() | expected.keys():
        for name in flows.columns[len(labels) + 1 :]:
            got, want = found[key][name] if key in found else 0, expected[key][name]
            rounding, whole = (A_CENT, expected[key]["payments"]) if name in FLOW_PARTS else (HALF_A_CENT, abs(want))
            assert abs(got - want) <= rounding + RELATIVE * whole, (key, name)
            assert want or not got, (key, name)
    if "certain_payments" in flows.columns:
        assert cents(flows, *FLOW_PARTS) == cents(flows, "payments")
