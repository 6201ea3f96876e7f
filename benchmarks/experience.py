"""`experience` beside actxps, on one core, and its memory on more lives. Run as a script, it is one of the programs.

actxps counts years from a policy's issue, so each synthetic life enters on its birthday in the study's first year.
Both then give the same exposure by age under the annual method. Seriatim splits it by calendar year as well.
"""

import json
import math
import os
import sys
import time
from pathlib import Path

FIRST, LAST = "2019-01-01", "2023-12-31"
TABLE = "GAM-1951"  # it has no improvement, so actxps need only join it by sex and age
ONE_CORE = {"POLARS_MAX_THREADS": "1", "OMP_NUM_THREADS": "1"}


def write_lives(count, path):
    import numpy as np
    import polars as pl

    import seriatim

    rng, count = np.random.default_rng(1), int(count)
    born = pl.date(*(pl.Series(rng.integers(*span, count, np.int32)) for span in ((1929, 1960), (1, 13), (1, 29))))
    entry = pl.col("birth_date").dt.replace(year=int(FIRST[:4]))
    death = entry + pl.duration(days=pl.Series(rng.exponential(30 * 365, count).astype(np.int64)))
    pl.select(
        certificate=pl.int_range(count),
        sex=pl.Series(["M", "F"]).gather(rng.integers(0, 2, count)),
        birth_date=born,
        benefit=pl.Series(rng.lognormal(9, 0.8, count).round(2)),
    ).with_columns(entry_date=entry, death_date=pl.when(death.dt.year() <= int(LAST[:4])).then(death)).write_parquet(
        path
    )
    seriatim.table(TABLE).rates.write_parquet(Path(path).with_name("experience-rates.parquet"))


def with_seriatim(path):
    import seriatim

    bases = {"main": {"table": TABLE, "interest": 0.045}}
    job = {"valuation_date": LAST, "records": path, "cells": [], "workers": 1, "bases": bases}

    def study():
        answer = seriatim.experience(job, FIRST, LAST, method="annual")
        totals = answer.ratios.select("deaths_amount", "exposure_amount", "expected_amount").row(0)
        return totals, answer.manifest["timings"]

    return study


def with_actxps(path):
    import actxps
    import polars as pl

    rates = pl.read_parquet(Path(path).with_name("experience-rates.parquet"))
    rates = rates.select(pl.col("age").cast(pl.Int64), M="male", F="female")
    rates = rates.unpivot(index="age", variable_name="sex", value_name="q")

    def study():
        started = time.perf_counter()
        census = pl.read_parquet(path).select(
            "sex",
            "benefit",
            pol_num="certificate",
            issue_date="entry_date",
            term_date="death_date",
            status=pl.when(pl.col("death_date").is_null()).then(pl.lit("alive")).otherwise(pl.lit("dead")),
            entry_age=pl.col("entry_date").dt.year() - pl.col("birth_date").dt.year(),
        )
        timings = {"read": time.perf_counter() - started, "reserve": 0.0}
        exposed = actxps.ExposedDF(census, LAST, FIRST, target_status="dead", default_status="alive")
        age = (pl.col("entry_age") + pl.col("pol_yr") - 1).cast(pl.Int64)
        exposed.data = exposed.data.with_columns(age=age).join(rates, on=["sex", "age"])
        found = exposed.group_by("sex", "age").exp_stats(expected="q", wt="benefit", conf_int=True).data
        return found.select(pl.sum("claims", "exposure"), (pl.col("q") * pl.col("exposure")).sum()).row(0), timings

    return study


def measure(name, path, out):
    """The second study is timed, so that neither program's imports count."""
    study = {"Seriatim": with_seriatim, "actxps": with_actxps}[name](path)
    study()
    started = time.perf_counter()
    totals, timings = study()
    seconds = time.perf_counter() - started - timings["reserve"]  # actxps values nothing
    Path(out).write_text(json.dumps({"seconds": seconds, "computation": seconds - timings["read"], "totals": totals}))


def _lives(shop, count):
    path = shop.folder / f"experience-{count}.parquet"
    if not path.exists():
        shop.once([sys.executable, __file__, "write", str(count), path])
    return path


def compare(shop, count):
    """Prints its own table. ACTXPS_PYTHON may name the Python of another environment that has actxps."""
    count, out = min(count, 1_000_000), shop.folder / "experience.json"
    pythons = {"Seriatim": sys.executable, "actxps": os.environ.get("ACTXPS_PYTHON", sys.executable)}
    runs = {("Seriatim", count): [], ("actxps", count): [], ("Seriatim", 10 * count): []}
    for _ in range(shop.rounds):
        for (name, lives), found in runs.items():
            _, megabytes, _ = shop.once([pythons[name], __file__, name, _lives(shop, lives), out], ONE_CORE)
            found.append(json.loads(out.read_text()) | {"megabytes": megabytes})
    ours, theirs, _ = medians = [sorted(each, key=lambda run: run["seconds"])[len(each) // 2] for each in runs.values()]
    if not all(math.isclose(a, b, rel_tol=1e-9) for a, b in zip(ours["totals"], theirs["totals"], strict=True)):
        raise SystemExit(f"actxps disagrees: {ours['totals']} and {theirs['totals']}")
    print("\n| a study of five years, on one core | computation | ratio | with reading | ratio | peak MB |")
    print("|---|--:|--:|--:|--:|--:|")
    for (name, lives), run in zip(runs, medians, strict=True):
        times = " | ".join(f"{run[key]:.2f} | {run[key] / ours[key]:.1f}" for key in ("computation", "seconds"))
        print(f"| {name}, {lives:,} lives | {times} | {run['megabytes']:.0f} |")


if __name__ == "__main__":
    write_lives(*sys.argv[2:]) if sys.argv[1] == "write" else measure(*sys.argv[1:])
