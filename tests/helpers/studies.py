"""Experience studies of a few rows, and of lives that are simulated from a known table."""

from datetime import date

import numpy as np
import polars as pl

import seriatim

FIGURES = ("exposure", "deaths", "expected", "exposure_amount", "deaths_amount", "expected_amount")
GAR = {"table": "GAR-1994", "interest": 0.045}
FIRST, LAST = date(2020, 1, 1), date(2023, 12, 31)
MAKEHAM = {age: 1 - np.exp(-0.001 - 3e-5 * 1.1**age) for age in range(121)} | {120: 1.0}


def life(certificate, born, benefit=1000.0, sex="M", **more):
    """A row, whose dates are given as text."""
    row = {"certificate": str(certificate), "sex": sex, "birth_date": born, "benefit": benefit, "death_date": None}
    return {k: date.fromisoformat(v) if k.endswith("_date") and v else v for k, v in (row | more).items()}


def job_for(desk, rows, basis=GAR, **keys):
    frame = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, infer_schema_length=None)
    records = desk.write("lives.parquet", frame.with_columns(pl.col("^.*_date$").cast(pl.Date)))
    return {"valuation_date": LAST, "records": str(records), "cells": [], "bases": {"main": basis}} | keys


def study(desk, rows, basis=GAR, first=FIRST, last=LAST, keys=None, **options):
    """The answer, whether or not there are rejects."""
    try:
        return seriatim.experience(job_for(desk, rows, basis, **(keys or {})), first, last, **options)
    except seriatim.RejectsError as error:
        return error.results


def overall(answer):
    return answer.ratios.row(0, named=True)


def makeham_basis(desk):
    table = desk.write("makeham.csv", "age,rate\n" + "".join(f"{age},{rate}\n" for age, rate in MAKEHAM.items()))
    return {"table": str(table), "interest": 0.045}


def simulated(count, seed, times=1.0):
    """Synthetic lives aged 65 to 90 on FIRST, whose force of mortality is `times` that of MAKEHAM."""
    rng = np.random.default_rng(seed)
    born = pl.select(pl.lit(FIRST) - pl.duration(days=pl.Series(rng.integers(65 * 366, 90 * 365, count)))).to_series()
    born = born.set((born.dt.month() == 2) & (born.dt.day() == 29), date(1945, 3, 1))
    forces = -times * np.log1p(-np.array([*MAKEHAM.values()][:-1]))
    left, death = rng.exponential(size=count), np.full(count, np.nan)
    begins = (FIRST - date(1970, 1, 1)).days
    for year in range(FIRST.year - 1, LAST.year + 1):
        opens, closes = (born.dt.replace(year=each).cast(pl.Int32).to_numpy() for each in (year, year + 1))
        daily, since = forces[year - born.dt.year().to_numpy()] / (closes - opens), np.maximum(opens, begins)
        dies = np.isnan(death) & (left < daily * (closes - since))
        death[dies] = np.floor(since + left / daily)[dies]
        left -= daily * np.maximum(closes - since, 0)
    return pl.DataFrame(
        {
            "certificate": np.arange(count),
            "sex": rng.choice(["M", "F"], count),
            "birth_date": born,
            "benefit": rng.lognormal(9, 0.8, count).round(2),
            "death_date": pl.Series(death, nan_to_null=True).cast(pl.Int32).cast(pl.Date),
        }
    ).with_columns(death_date=pl.when(pl.col("death_date") <= LAST).then("death_date"))
