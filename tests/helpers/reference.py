"""Bases, conventions and tolerances for holding the engine to the naive reference."""

import zlib
from collections import defaultdict
from datetime import date
from pathlib import Path

import numpy as np

import naive
import seriatim

YEAR_END = date(2026, 12, 31)
RELATIVE = 1e-10
HALF_A_CENT = 0.005
METHODS = ("stored", "sorted", "direct")
AMOUNTS = ["payments", "death_benefits", "present_value"]

INTEREST = {
    "flat": 0.045,
    "segments": {"segments": [0.0475, 0.05, 0.057]},
    "curve": {"curve": str(Path(__file__).parents[1] / "data" / "synthetic-curve.csv")},
}
CONVENTIONS = [
    (age_rule, fractional)
    for age_rule in ("exact", "nearest", "last")
    for fractional in ("udd", "constant_force", "woolhouse")
    if (age_rule, fractional) != ("exact", "woolhouse")
]
PENSION = {
    "table": "Pri-2012-retiree",
    "deferred_table": "Pri-2012-employee",
    "joint_table": "Pri-2012-survivor",
    "improvement": "MP-2020",
}
SPOUSE = {"assumed_spouse": {"married": 0.8, "husband_older_by": 2.5}}
STEPS = {"steps": [{"years": 2.5, "rate": 0.07}, {"years": 17.5, "rate": 0.06}, {"rate": 0.04}]}


def seed_of(request):
    """Each case meets records of its own."""
    return zlib.crc32(request.node.name.encode())


def assert_methods_agree(records, bases, valuation_date=YEAR_END, **settings):
    """`bases` maps names to basis keys."""
    assert_values_agree(records, records, bases, valuation_date, **settings)


def assert_values_agree(records, known, bases, valuation_date=YEAR_END, methods=METHODS, **settings):
    """`known` is the same records, in columns that the reference knows."""
    references = {name: naive.Basis(keys) for name, keys in bases.items()}
    lone = next(iter(bases))
    rows = known.to_dicts()
    expected = [naive.value(row, references[row.get("basis", lone)], valuation_date, **settings) for row in rows]
    for method in methods:
        reserves = seriatim.value(records, bases, valuation_date, method=method, **settings)
        for row, want, got in zip(rows, expected, reserves.to_dicts(), strict=True):
            where = f"{method}: { ({name: value for name, value in row.items() if value is not None}) }"
            assert got["age"] == want.age, where
            assert abs(got["factor"] - want.factor) <= RELATIVE * want.factor, where
            for column in "benefit", "death_reserve", "lump_sum_reserve", "reserve":
                money = getattr(want, column)
                assert abs(got.get(column, 0) - money) <= HALF_A_CENT + RELATIVE * money, f"{column}, {where}"


def assert_flows_agree(flows, records, bases, labels, day=YEAR_END, **settings):
    references, expected = {name: naive.Basis(keys) for name, keys in bases.items()}, defaultdict(lambda: np.zeros(3))
    for record in records.to_dicts():
        record.setdefault("basis", next(iter(bases)))
        for t, amounts in naive.value(record, references[record["basis"]], day, **settings).flows.items():
            month = date(t // naive.YEAR, t % naive.YEAR // naive.MONTH + 1, 1)
            expected[*(record[label] for label in labels), month] += amounts
    assert flows.columns == [*labels, "month", *AMOUNTS]
    found = {row[:-3]: np.array(row[-3:]) for row in flows.rows()}
    assert len(found) == flows.height
    for key in found.keys() | expected.keys():
        assert (abs(found.get(key, 0) - expected[key]) <= HALF_A_CENT + RELATIVE * abs(expected[key])).all(), key
