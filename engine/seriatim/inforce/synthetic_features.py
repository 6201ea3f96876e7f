"""The features that the synthetic mix `all` adds to the mix `mixed`.

Each takes a stretch of one uniform draw, among the records whose other columns can go with it.
"""

from functools import partial
from typing import Any

import polars as pl

_DEFERRED, _IN_PAY = pl.col("status") == "deferred", pl.col("status") == "in_pay"
_DATED = pl.col("start_date").is_not_null()


def _among(draw: pl.Series, low: float, high: float, suits: pl.Expr | bool, value: Any) -> pl.Expr:
    return pl.when(pl.lit(draw).is_between(low, high, closed="left") & suits).then(value)


def _without(*columns: str) -> pl.Expr:
    return pl.all_horizontal(pl.col(columns).is_null())


def with_benefit_features(
    frame: pl.DataFrame, draw: pl.Series, start: pl.Series, years_paid: pl.Series, later: pl.Series
) -> pl.DataFrame:
    """`start` is given even where the record leaves it empty. `later` is a date after both it and the valuation."""
    among, benefit = partial(_among, draw), pl.col("benefit")
    joint = pl.col("survivor_fraction").is_not_null() & _without("refund")
    plain = _DATED & _without("survivor_fraction", "refund", "death_benefit", "end_date")
    still_certain = pl.col("certain_years") > years_paid + 2
    return frame.with_columns(
        certain_only=among(0.0, 0.1, plain & still_certain, pl.lit("yes")),
        either_death=among(0.1, 0.13, joint, pl.lit("yes")),
        popup_benefit=among(0.15, 0.18, joint, (benefit * 1.12).round(2)),
        instalment_refund=among(0.2, 0.22, plain & pl.col("status").ne_missing("beneficiary"), (benefit * 8).round(2)),
        cola_type=among(0.25, 0.3, _DATED & (pl.col("cola") > 0), pl.lit("simple")),
        step_date=among(0.3, 0.32, plain, later),
        step_benefit=among(0.3, 0.32, plain, (benefit * 0.6).round(2)),
        lump_sum=among(0.35, 0.38, _DEFERRED, (benefit * 3).round(2)),
        lump_sum_date=among(0.35, 0.38, _DEFERRED, start),
        age_rating=among(0.4, 0.41, ~_DEFERRED, 5.0),
        mortality_multiplier=among(0.45, 0.46, True, 1.5),
        widow_fraction=among(0.5, 0.58, joint & _DEFERRED, 0.5),
    )


def with_contract_terms(frame: pl.DataFrame, draw: pl.Series, status_draw: pl.Series) -> pl.DataFrame:
    """For a frame that has the features above."""
    among, status_among = partial(_among, draw), partial(_among, status_draw)
    joint, level = pl.col("survivor_fraction").is_not_null(), _without("cola")
    early_share = _DEFERRED & joint & _without("widow_fraction")
    # A death leaves a survivor to be paid, and no sum that would be taken as paid already.
    leaves_survivor = _DATED & joint & _without("refund", "death_benefit", "widow_fraction", "lump_sum")
    status = pl.coalesce(
        status_among(0.0, 0.02, _IN_PAY & _without("certain_only"), pl.lit("disabled")),
        status_among(0.1, 0.17, _IN_PAY & leaves_survivor, pl.lit("deceased")),
        status_among(0.2, 0.28, _DEFERRED & leaves_survivor, pl.lit("deceased_before_start")),
        "status",
    )
    return frame.with_columns(
        status=status,
        cola_month=among(0.0, 0.04, ~level, 1),
        deferred_cola=among(0.1, 0.125, _DEFERRED & _without("certain_only"), 0.025),
        # A share of 0 is not indexed, so the block runs on a basis with no inflation. Raise it to index these records.
        inflation_share=among(0.2, 0.213, level, 0.0),
        cola_floor=among(0.2, 0.213, level, 0.0),
        cola_cap=among(0.2, 0.213, level, 0.05),
        payment_timing=among(0.3, 0.31, True, pl.lit("arrears")),
        preretirement_fraction=pl.when(status == "deceased_before_start")
        .then(0.5)
        .otherwise(among(0.4, 0.43, early_share, 0.5)),
        extra_deaths=among(0.5, 0.51, _without("certain_only"), 10.0),
    )
