"""Actual against expected, with 95% confidence intervals, and the IRS's credibility."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from seriatim.analysis.experience.period import SIZES
from seriatim.analysis.experience.rows import FIGURES, OWN_LABELS, cell_column
from seriatim.analysis.experience.tally import in_words, summed
from seriatim.analysis.experience.trials import Trial
from seriatim.kernel.jit.rows import Floats

ALL = "all"
AGES_IN_A_BAND = 5
FULLY_CREDIBLE, LEAST_CREDIBLE = 1082, 100
"""Deaths, when all benefits are equal: 26 CFR 1.430(h)(3)-2(d) and (e)."""
_NORMAL = 1.959964  # the 97.5th percentile


def interval(deaths: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The means of a Poisson count that would give so many, by Byar's approximation to the exact limits.

    Source: Breslow and Day, *Statistical Methods in Cancer Research*, volume 2, section 2.3.
    """

    def limit(count: pl.Expr, normal: float) -> pl.Expr:
        return count * (1 - 1 / (9 * count) + normal / (3 * count.sqrt())).clip(lower_bound=0) ** 3

    return pl.when(deaths > 0).then(limit(deaths, -_NORMAL)).otherwise(0.0), limit(deaths + 1, _NORMAL)


def with_ratios(frame: pl.DataFrame, wanted: pl.Expr) -> pl.DataFrame:
    """By amounts, deaths are counted in units of the benefit that gives a Poisson count the same variance."""
    columns = {}
    unit = pl.col("expected_square") / pl.col("expected_amount")
    for suffix, size in ("", pl.lit(1.0)), ("_amount", unit):
        deaths, expected = pl.col(f"deaths{suffix}") / size, pl.col(f"expected{suffix}") / size
        low, high = interval(deaths)
        for name, count in ("ratio", deaths), ("low", low), ("high", high):
            columns[name + suffix] = pl.when(wanted, pl.col(f"expected{suffix}") > 0).then(count / expected)
    return frame.with_columns(**columns)


def _size_names() -> list[str]:
    return [
        f"under {SIZES[0]:,}",
        *(f"{least:,} to {most:,}" for least, most in pairwise(SIZES)),
        f"{SIZES[-1]:,} or more",
    ]


def _groups(
    fine: pl.DataFrame, by_size: Floats, trial: Trial, cells: Sequence[str]
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each way of grouping, with a frame whose first column is the group."""
    yield ALL, summed(fine.with_columns(group=pl.lit(0, pl.Int8)), ["group"]).with_columns(group=pl.lit(ALL))
    yield "sex", summed(fine, ["sex"])
    bands = summed(fine.with_columns(pl.col("age") // AGES_IN_A_BAND * AGES_IN_A_BAND), ["age"])
    yield "age", bands.select(pl.format("{}-{}", "age", pl.col("age") + AGES_IN_A_BAND - 1).alias("group"), *FIGURES)
    yield "year", summed(fine, ["year"])
    sizes = pl.DataFrame({"group": _size_names()}).hstack(pl.DataFrame(by_size, list(FIGURES), orient="row"))
    yield "size", sizes.filter((pl.col("exposure") > 0) | (pl.col("deaths") > 0))
    for name in cells:
        yield name, summed(fine, [name if name in OWN_LABELS else cell_column(name)])


def ratios_of(fine: pl.DataFrame, by_size: Floats, trial: Trial, cells: Sequence[str], last_year: int) -> pl.DataFrame:
    """The annual method runs on into the year after the last, which has no deaths and so no ratio."""
    frames = []
    for by, frame in _groups(fine, by_size, trial, cells):
        named = in_words(frame, trial)
        labels: dict[str, pl.Expr | pl.Series] = {
            "against": pl.lit(trial.name),
            "by": pl.lit(by),
            "group": named.to_series().cast(pl.String),
        }
        frames.append(named.select(**labels, **{name: name for name in FIGURES}))
    studied = (pl.col("by") != "year") | (pl.col("group") != str(last_year + 1))
    return with_ratios(pl.concat(frames), studied).drop("expected_square")


def credibility_of(fine: pl.DataFrame, trial: Trial) -> pl.DataFrame:
    """By basis and sex. A basis with one set of rates for both sexes is tested on both together, and has no sex."""
    unisex = [at for at, basis in enumerate(trial.bases) if basis.table[0] is basis.table[1]]
    pooled = fine.with_columns(sex=pl.when(~pl.col("basis").is_in(unisex)).then("sex"))
    deaths, amount = pl.col("deaths"), pl.col("expected_amount")
    needed = FULLY_CREDIBLE * pl.col("expected") * pl.col("expected_square") / amount**2
    weight = (deaths / needed).sqrt().clip(upper_bound=1)
    weight = pl.when(deaths >= LEAST_CREDIBLE, amount > 0).then(weight).otherwise(0.0)
    ratio = pl.when(amount > 0).then(pl.col("deaths_amount") / amount)
    return in_words(summed(pooled, ["basis", "sex"]), trial).select(
        pl.lit(trial.name).alias("against"),
        "basis",
        "sex",
        "deaths",
        ratio_amount=ratio,
        deaths_needed=pl.when(amount > 0).then(needed),
        credibility=weight,
        multiplier=weight * ratio.fill_null(1) + 1 - weight,
    )
