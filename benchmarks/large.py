"""The benchmarks of work that can't be done a partition at a time: `compare`, and cells by certificate.

Each returns its table's title, its timings, and the name of the one that the others are measured against. As a script,
this writes the records of a year later.
"""

import shutil
import sys

from workshop import SERIATIM


def compare(shop, count):
    count //= 2
    records, later = shop.records(count, "benchmark"), shop.folder / f"year-later-{count}.parquet"
    if not later.exists():
        shop.ask("large.py", records, later)
    old, new, plain = shop.folder / "old", shop.folder / "new", shop.seriatim(records)
    shop.once(plain(old))
    shop.once([*shop.seriatim(later, "records_as_of = 2026-12-31")(new), "--date", "2027-12-31"])
    programs = {"plain": plain, "`compare`, a year apart": lambda out: [*SERIATIM, "compare", old, new, "--out", out]}
    shop.race(programs, rounds=1)  # to compile
    timings = shop.race(programs)
    for folder in old, new:
        shutil.rmtree(folder)
    return f"{count:,} mixed records", timings, "plain"


def many_cells(shop, count):
    count //= 2
    records, kept = shop.records(count, "benchmark"), shop.folder / "by-certificate"
    by_certificate = shop.seriatim(records, 'cells = ["certificate"]')
    shop.once(by_certificate(kept))
    programs = {
        "plain": shop.seriatim(records),
        "cells by certificate": by_certificate,
        "`verify` of those": lambda _: [*SERIATIM, "verify", kept],
    }
    timings = shop.race(programs)
    shutil.rmtree(kept)
    return f"{count:,} mixed records", timings, "plain"


def write_year_later(records, later):
    """2% of the records leave, 1% change their benefit, and 1% are new."""
    import polars as pl

    old, turn = pl.scan_parquet(records), pl.row_index() % 100
    stayed = old.with_columns(pl.col("benefit") + 50 * (turn == 0)).filter(turn < 98)
    joined = old.filter(turn == 1).with_columns(certificate="N" + pl.col("certificate"))
    pl.concat([stayed, joined]).sink_parquet(later)


if __name__ == "__main__":
    write_year_later(*sys.argv[1:])
    print("null")
