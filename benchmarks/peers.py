"""What Seriatim is timed against. Each is a whole program: peers.py NAME RECORDS OUT.

All value on GAR-1994 at 4.5% at the close of 2026-12-31. Their factors come from the rate files alone.
"""

import sys
from pathlib import Path

TABLES = Path(__file__).parent.parent / "tables"
INTEREST = 0.045
NOW = 372 * 2027


def rates():
    """q by sex (M, F), year of birth from 1900, and age."""
    import numpy as np

    def column(table):
        rows = np.loadtxt(TABLES / f"soa-{table}.csv", delimiter=",", skiprows=1)
        return np.interp(np.arange(122), rows[:, 0], rows[:, 1])

    years = np.arange(1900, 2028)[:, None] + np.arange(122)
    q = np.stack([column(table) * (1 - column(scale)) ** (years - 1994) for table, scale in ((835, 924), (834, 923))])
    q[:, :, 120:] = 1
    return q


def factor_table():
    """The monthly annuity by the 11/24 rule, for each sex, age nearest birthday and years of deferral."""
    import numpy as np

    q, rows = rates(), {"sex": [], "age": [], "wait": [], "factor": []}
    for code, sex in enumerate("MF"):
        for age in range(20, 111):
            alive = np.append(1, np.cumprod(1 - q[code, 2027 - age - 1900, age:]))
            d = alive * (1 + INTEREST) ** -np.arange(len(alive))
            for name, values in zip(
                rows, ([sex] * len(d), [age] * len(d), range(len(d)), d[::-1].cumsum()[::-1] - 11 / 24 * d), strict=True
            ):
                rows[name].extend(values)
    return rows


def floor(records, out):
    """Read every column that the valuation needs, and write the result columns with Snappy, with no valuation."""
    import polars as pl

    if records.endswith(".csv"):
        frame = pl.scan_csv(records, try_parse_dates=True, infer_schema_length=1000).drop("contract")
    else:
        frame = pl.scan_parquet(records).drop("contract")
    # One cheap use of each column stops Polars from skipping it.
    terms = [name for name in frame.collect_schema() if name not in ("certificate", "sex", "benefit", "birth_date")]
    frame.select(
        row=pl.row_index().cast(pl.Int64) + 1,
        certificate="certificate",
        basis=pl.lit("main", pl.Enum(["main"])),
        form=pl.lit("life", pl.Enum(["life"])),
        sex="sex",
        age=(20818 - pl.col("birth_date").to_physical()) // 365,
        benefit="benefit",
        factor=pl.col("benefit") * 0.001,
        death_reserve=pl.any_horizontal(pl.col(terms).is_null()).cast(pl.Float64),
        reserve=pl.col("benefit") * 11.1,
    ).sink_parquet(out / "reserves.parquet", compression="snappy")


def polars_join(records, out):
    import polars as pl

    def tick(name):
        date = pl.col(name).dt
        return 372 * date.year() + 31 * (date.month().cast(pl.Int32) - 1) + date.day() - 1

    sexes = pl.Enum(["M", "F"])
    factors = pl.LazyFrame(factor_table(), schema={"sex": sexes, "age": pl.Int32, "wait": pl.Int32, "factor": float})
    reserves = (
        pl.scan_parquet(records)
        .with_row_index("row", 1)
        .with_columns(pl.col("sex").cast(sexes), birth=tick("birth_date"), start=tick("start_date"))
        .with_columns(age=(NOW - pl.col("birth") + 186) // 372)
        .with_columns(wait=((pl.col("start") - pl.col("birth") + 186) // 372 - pl.col("age")).clip(0))
        .join(factors, on=["sex", "age", "wait"], how="left", maintain_order="left")
        .select(
            pl.col("row").cast(pl.Int64),
            "certificate",
            pl.lit("main", pl.Enum(["main"])).alias("basis"),
            pl.lit("life", pl.Enum(["life"])).alias("form"),
            *("sex", "age", "benefit", "factor"),
            death_reserve=pl.lit(0.0),
            reserve=(pl.col("benefit") * pl.col("factor")).round(2, "half_away_from_zero"),
        )
    )
    cells = reserves.group_by("sex", "age").agg(pl.len(), pl.col("benefit", "reserve").sum())
    sink = reserves.sink_parquet(out / "reserves.parquet", compression="uncompressed", statistics=False, lazy=True)
    pl.collect_all([sink, cells.sink_parquet(out / "cells.parquet", lazy=True)], engine="streaming")


def duckdb_join(records, out):
    import duckdb
    import pyarrow as pa

    database = duckdb.connect()
    database.register("factors", pa.table(factor_table()))
    # DuckDB's joins do not keep order, and sorting afterwards would only slow it: each row carries its number.
    database.execute(f"""
        create macro tick(d) as 372 * year(d) + 31 * (month(d) - 1) + day(d) - 1;
        copy (
            with lives as (
                select *, ({NOW} - tick(birth_date) + 186) // 372 as age,
                    greatest((tick(start_date) - tick(birth_date) + 186) // 372 - age, 0) as wait
                from read_parquet('{records}', file_row_number = true))
            select file_row_number + 1 as "row", certificate, 'main' as basis, 'life' as form, sex, age::int as age,
                benefit, factor, 0::double as death_reserve, round(benefit * factor, 2) as reserve
            from lives left join factors using (sex, age, wait)
        ) to '{out}/reserves.parquet' (compression uncompressed);
        copy (
            select sex, age, count(*) as records, sum(benefit) as benefit, sum(reserve) as reserve
            from '{out}/reserves.parquet' group by all
        ) to '{out}/cells.parquet'
    """)


def heavylight_model(sex, birth, start):
    """A function that gives the monthly factors at exact ages, for arrays of sex codes and ticks.

    The model is vectorised over the records, and run memory-optimised after one small run, as heavylight advises.
    """
    import heavylight
    import numpy as np

    q = rates()
    alive = np.concatenate([np.ones((*q.shape[:2], 1)), np.cumprod(1 - q, axis=2)], axis=2)[:, :, :122].ravel()
    deaths = alive * q.ravel()

    class Annuity(heavylight.LightModel):
        def Load(self, part):
            self.row = (sex[part] * 128 + birth[part] // 372 - 1900) * 122
            lag = (start[part] - NOW) % 31
            self.first_age, self.first_month = NOW + lag - birth[part], (start[part] - NOW) // 31
            self.scale = (1 + INTEREST) ** (-lag / 372) / 12 / self.Survivors(NOW - birth[part])

        def Survivors(self, ticks):
            age = np.minimum(ticks // 372, 121)
            index = self.row + age
            return alive[index] - deaths[index] * ((ticks - 372 * age) / 372)

        def payment(self, t):
            return self.Survivors(self.first_age + 31 * t) * (self.first_month <= t)

        def value(self, t):
            self.latest = (self.value(t - 1) if t else 0) + self.payment(t) * (1 + INTEREST) ** (-t / 12)
            return self.latest

    model, months = Annuity(agg_function=None), int(121 * 372 - NOW + birth.max()) // 31
    model.Load(slice(10))
    model.RunModel(months)

    def factors():
        model.Load(slice(None))
        model.RunOptimized()
        return model.latest * model.scale

    return factors


if __name__ == "__main__":
    name, records, out = sys.argv[1:]
    Path(out).mkdir()
    globals()[name](records, Path(out))
