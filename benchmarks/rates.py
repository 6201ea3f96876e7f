"""Two thousand distinct rates of interest, by lookup and by column, against one flat rate."""

import json
import sys
from datetime import date
from pathlib import Path

from workshop import BASIS

QUARTERS, AGES, SIZES = 125, (50, 65, 80), (5_000, 15_000, 50_000)
FIRST_QUARTER = 4 * 1996


def _rate(row):
    return (2000 + 2 * row) / 100_000


def _bands(ends):
    return [f"{low},{high}" for low, high in zip(("", *ends), (*ends, ""), strict=True)]


def write_inputs(records, out, lookup):
    """The lookup, and the records with a purchase date and the rate that it gives each. Runs in its own process."""
    import polars as pl

    starts = [date(quarter // 4, quarter % 4 * 3 + 1, 1) for quarter in range(FIRST_QUARTER, FIRST_QUARTER + QUARTERS)]
    bands = [
        f"{days},{ages},{sizes}" for days in _bands(starts[1:]) for ages in _bands(AGES) for sizes in _bands(SIZES)
    ]
    headers = (f"{name}_from,{name}_before" for name in ("purchase_date", "age_at_purchase", "benefit"))
    lines = [",".join([*headers, "rate"]), *(f"{band},{_rate(row)}" for row, band in enumerate(bands))]
    Path(lookup).write_text("\n".join(lines) + "\n")

    bought, has_joint = pl.col("purchase_date"), pl.col("survivor_fraction") > 0
    born = pl.max_horizontal("birth_date", pl.when(has_joint).then("joint_birth_date"))
    age = (bought.dt.strftime("%Y%m%d").cast(int) - born.dt.strftime("%Y%m%d").cast(int)) // 10_000
    quarter = 4 * bought.dt.year() + bought.dt.quarter() - 1 - FIRST_QUARTER
    row = 16 * quarter + 4 * sum(age >= end for end in AGES) + sum(pl.col("benefit") >= end for end in SIZES)
    days = pl.row_index().hash(1) % (date(2027, 1, 1) - starts[0]).days
    dated = pl.scan_parquet(records).with_columns(purchase_date=pl.lit(starts[0]) + pl.duration(days=days))
    rated = dated.with_columns(valuation_rate=row.replace_strict({at: _rate(at) for at in range(len(bands))}))
    rated.sink_parquet(out, compression="snappy", row_group_size=250_000)


def race(shop, count):
    """The arguments of `show`. The column is worked out apart from the engine, and the two must agree to the cent."""
    plain, rated = shop.records(count, "benchmark"), shop.folder / f"rated-{count}.parquet"
    if not rated.exists():
        shop.ask("rates.py", plain, rated, shop.folder / "lookup.csv")
    own = {"by lookup": '{ lookup = "lookup.csv" }', "by column": '{ column = "valuation_rate" }'}
    programs = {"plain": shop.seriatim(plain)}
    programs |= {name: shop.seriatim(rated, bases=BASIS.replace("0.045", source)) for name, source in own.items()}
    reserves = set()

    def inspect(name, out):
        if name in own:
            reserves.add(json.loads((out / "manifest.json").read_text())["totals"]["reserve"])
        if len(reserves) > 1:
            raise SystemExit(f"The lookup and the column disagree: {reserves}")

    shop.race({"compile": programs["by column"]}, rounds=1)
    return f"{count:,} mixed records at 2,000 rates", shop.race(programs, inspect=inspect), "plain"


if __name__ == "__main__":
    print(json.dumps(write_inputs(*sys.argv[1:])))
