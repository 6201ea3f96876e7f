"""One record's payments, as the tables of an explanation."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.analysis.terms_in_words import day_of
from seriatim.kernel.operations.schedule import KINDS
from seriatim.results.figures import FLOW_PARTS

_BEFORE_DISCOUNT = ("payments", "death_benefits", "expenses")
_AFTER_DISCOUNT = ("present_value", "ceded_payments", "ceded_present_value", *FLOW_PARTS)
EXPECTED = (*_BEFORE_DISCOUNT, *_AFTER_DISCOUNT)
"""The columns that it means something to total. Most appear only with their feature."""
_IS_EXPENSES = pl.col("kind") == "expenses"


def _among(names: Sequence[str], present: Sequence[str]) -> list[str]:
    return [name for name in names if name in present]


def listed(scheduled: NDArray[np.void], further: Sequence[str]) -> pl.DataFrame:
    """The kernel's schedule, up to the last date on which anything is expected, with some further columns."""
    kinds = pl.col("kind").replace_strict(dict(enumerate(KINDS)), return_dtype=pl.String)
    points, amount = pl.DataFrame(scheduled).fill_nan(None).with_columns(kinds), pl.col("amount")
    expected = pl.any_horizontal(pl.col(*_BEFORE_DISCOUNT, "present_value") != 0)
    on_calendar = pl.col("kind").is_in(["deferral", "annuity"])
    to_come = pl.col("tick") <= pl.col("tick").filter(expected & on_calendar).max()
    points = points.filter((pl.col("kind") == "lump_sum") | (_IS_EXPENSES & expected) | (on_calendar & to_come))
    wanted = ["payments", "death_benefits", "present_value", *further]
    return points.sort("tick", maintain_order=True).select(
        pl.Series("date", [day_of(tick) for tick in sorted(points["tick"])], pl.Date),
        "kind",
        "years",
        "age",
        pl.col("table_age").cast(pl.Int32),
        "mortality_rate",
        "survival",
        "joint_survival",
        "amount",
        pl.when(amount > 0).then(pl.when(_IS_EXPENSES).then("expenses").otherwise("payments") / amount).alias("chance"),
        *_among(_BEFORE_DISCOUNT, wanted),
        "discount",
        *_among(_AFTER_DISCOUNT, wanted),
    )


def by_year(payments: pl.DataFrame) -> pl.DataFrame:
    """Each calendar year's sums, beside the age, rate, survival and discount of its first payment date."""
    years = payments.sort(_IS_EXPENSES, "date", maintain_order=True).group_by(year=pl.col("date").dt.year())
    return years.agg(
        pl.first("age", "mortality_rate", "survival", "joint_survival"),
        pl.col("amount").filter(~_IS_EXPENSES).sum(),
        pl.sum(*_among(_BEFORE_DISCOUNT, payments.columns)),
        pl.first("discount"),
        pl.sum(*_among(_AFTER_DISCOUNT, payments.columns)),
    ).sort("year")
