"""Active members of the example final-pay plan, which has four exits and uses entry age, against a plain run.

As a script, this keeps the first so many actives of a census.
"""

import json
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "jobs" / "final-pay.toml"


def _actives(shop, count):
    path = shop.folder / f"actives-{count}.parquet"
    if not path.exists():
        shop.ask("plans.py", shop.records(5 * count // 2, "plan"), count, path)
    return path


def race(shop, count):
    """The arguments of `show`: a tenth as many members as plain records, and then as many."""
    rules = EXAMPLE.read_text().split("[layout]")[1].split("[funding]")[0]
    tables = rules.replace('"../', f'"{EXAMPLE.parents[1].as_posix()}/')

    def members(size):
        return shop.seriatim(_actives(shop, size), 'age_rule = "nearest"', bases=f"[layout]{tables}")

    plain = f"{count:,} mixed records"
    shop.race({"compile": members(1000)}, rounds=1)
    timings = shop.race(
        {plain: shop.seriatim(shop.records(count, "benchmark")), f"{count // 10:,} members": members(count // 10)}
    )
    return "a final-pay plan", timings | shop.race({f"{count:,} members": members(count)}, rounds=1), plain


def keep_actives(census, count, out):
    import polars as pl

    actives = pl.scan_parquet(census).filter(pl.col("status") == "active").head(int(count))
    if actives.select(pl.len()).collect().item() < int(count):
        raise SystemExit(f"{census} has fewer than {count} actives.")
    actives.sink_parquet(out, compression="snappy", row_group_size=250_000)


if __name__ == "__main__":
    print(json.dumps(keep_actives(*sys.argv[1:])))
