"""Which nights stand out.

A night's size is the sum of its unforeseen lines without their signs, so that errors which offset one another still
show. It is judged, as a share of the reserve, by the median and the median absolute deviation of all the nights, which
a few bad ones hardly move (Hampel's rule).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from seriatim.analysis.movement.lines import in_words

DEVIATIONS = 9
"""Median absolute deviations: about six standard deviations of a normal distribution."""
RECORDS = 10
"""A small block has no death on most nights, and so no deviation. This many average records are always allowed."""
CEILING = 0.01
"""The share of the reserve that is flagged however usual it is."""
FEWEST = 5
"""With fewer nights than this, nothing is known of what is usual, and the ceiling alone applies."""
_REVERSED = 0.1  # the share of a night's unforeseen movement that may be left when the night before's is added


class Rule(NamedTuple):
    """The fields' names are keys of the manifest."""

    usual_days: int
    median: float | None  # of the sizes, as shares of the reserve for the usual interval
    limit: float


def _reserve(nights: pl.DataFrame) -> pl.Series:
    """The larger of the two, since a bad extract may leave either near nothing."""
    return nights.select(pl.max_horizontal("opening", "closing", 0.01)).to_series()


def _intervals(nights: pl.DataFrame, usual_days: int) -> pl.Series:
    return (nights["days"] / usual_days).clip(lower_bound=1)


def _rule(nights: pl.DataFrame) -> Rule:
    usual_days = int(nights["days"].sort()[(len(nights) - 1) // 2]) if len(nights) else 1
    if len(nights) < FEWEST:
        return Rule(usual_days, None, CEILING)
    shares = (nights["size"] / _reserve(nights) / _intervals(nights, usual_days)).to_numpy()
    median, records = float(np.median(shares)), float(np.median(nights["records"].to_numpy()))
    allowance = max(DEVIATIONS * float(np.median(np.abs(shares - median))), RECORDS / max(records, 1))
    return Rule(usual_days, median, min(median + allowance, CEILING))


def flag(nights: pl.DataFrame, unforeseen: Sequence[str]) -> tuple[pl.DataFrame, Rule]:
    """Add `size`, `limit`, `flagged`, `largest_line` and `reverses`. The first night has no lines, and no flag."""
    nights = nights.with_columns(size=pl.sum_horizontal(pl.col(unforeseen).abs(), ignore_nulls=False).round(2))
    rule = _rule(nights[1:])
    limit = (rule.limit * _intervals(nights, rule.usual_days) * _reserve(nights)).round(2)
    sizes = nights.select(pl.col(unforeseen).abs().fill_null(0)).to_numpy()
    largest = pl.Series([in_words(unforeseen[at]) for at in sizes.argmax(axis=1)])
    flagged = (pl.col("size") > limit).fill_null(False)
    left = (pl.col("unforeseen") + pl.col("unforeseen").shift()).abs()
    reverses = flagged & flagged.shift(fill_value=False) & (left < _REVERSED * pl.col("unforeseen").abs())
    return nights.with_columns(
        limit=limit, flagged=flagged, largest_line=pl.when(pl.col("size") > 0).then(largest), reverses=reverses
    ), rule
