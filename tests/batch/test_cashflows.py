"""Expected cash flows against the naive reference, and their duration against separate runs."""

from datetime import date

import polars as pl
import pytest

import naive
import seriatim
from helpers import blocks
from helpers.reference import (
    CONVENTIONS,
    HALF_A_CENT,
    INTEREST,
    PENSION,
    SPOUSE,
    STEPS,
    YEAR_END,
    assert_flows_agree,
    seed_of,
)


def run(desk, records, bases, day=YEAR_END, **keys):
    job = {"records": desk.write("records.parquet", records), "output": desk.out, "report": False, "workers": 1}
    return seriatim.run(job | {"valuation_date": day, "bases": bases, **keys})


@pytest.mark.parametrize(("age_rule", "fractional"), CONVENTIONS)
def test_each_month_under_every_convention(age_rule, fractional, desk, request):
    number, seed = CONVENTIONS.index((age_rule, fractional)), seed_of(request)
    day = [YEAR_END, date(2026, 6, 14), date(2025, 2, 28)][number % 3]
    bases = {"only": PENSION | SPOUSE | {"interest": [STEPS, *INTEREST.values()][number % 4]}}
    records = pl.concat([blocks.featured(15, seed, day), blocks.awkward(10, seed, day)], how="diagonal")
    settings = {"age_rule": age_rule, "fractional": fractional}
    results = run(desk, records, bases, day, cashflows=True, **settings)
    assert_flows_agree(results.cashflows, records, bases, ["basis"], day, **settings)
    rounding = HALF_A_CENT * (12 * naive.basis.OLDEST + records.height)
    assert results.cashflows["present_value"].sum() == pytest.approx(results.totals["reserve"], abs=rounding)


def test_by_contract_across_partitions_and_without_the_rejects(desk):
    bases = {"old": PENSION | SPOUSE | {"interest": 0.06}, "new": SPOUSE | {"table": "IAR-2012", "interest": STEPS}}
    records = blocks.featured(24, 5, YEAR_END).with_columns(
        basis=pl.Series(["old", "new"] * 12), contract=pl.Series(["A", "B", None] * 8)
    )
    unborn = records[4].with_columns(birth_date=date(2040, 1, 1), contract=pl.lit("C"))
    keys = {"cashflows": ["contract"], "partition_size": 7, "max_rejects": 1}
    results = run(desk, pl.concat([records[:3], unborn, records[3:]]), bases, **keys)
    assert results.totals["rejected"] == 1
    assert_flows_agree(results.cashflows, records, bases, ["basis", "contract"])


def test_asking_for_cash_flows_changes_no_reserve(desk):
    records, bases = blocks.awkward(50, 2, YEAR_END), {"only": PENSION | {"interest": 0.045}}
    plain = run(desk, records, bases)
    assert plain.cashflows is None
    reserves = plain.reserves.collect()["reserve"].to_list()
    with_flows = run(desk, records, bases, cashflows=True).reserves.collect()["reserve"].to_list()
    assert with_flows == pytest.approx(reserves, abs=0.011)


SHIFTED = {
    "flat": lambda shift: 0.045 + shift,
    "segments": lambda shift: {"segments": [rate + shift for rate in (0.03, 0.05, 0.06)]},
    "steps": lambda shift: {"steps": [step | {"rate": step["rate"] + shift} for step in STEPS["steps"]]},
}


@pytest.mark.parametrize("kind", SHIFTED)
def test_duration_and_convexity_are_the_reserves_derivatives(kind, desk):
    # Duration holds the cash flows fixed, but the widow's option is priced at the rate of interest.
    records, shift = blocks.featured(60, 3, YEAR_END).drop("widow_fraction"), 1e-4

    def basis(shift):
        return PENSION | SPOUSE | {"interest": SHIFTED[kind](shift)}

    down, level, up = (seriatim.value(records, basis(by), YEAR_END)["reserve"].sum() for by in (-shift, 0, shift))
    duration = run(desk, records, {"only": basis(0)}, cashflows=True).manifest["duration"]
    # Every month's flows are put on one mean day, which can be out by a few days in a dozen years.
    assert duration["modified"] == pytest.approx((down - up) / (2 * shift * level), rel=1e-4)
    assert duration["convexity"] == pytest.approx((down - 2 * level + up) / (shift**2 * level), rel=1e-3)
    if kind == "flat":
        assert duration["macaulay"] == pytest.approx(1.045 * (down - up) / (2 * shift * level), rel=1e-5)
