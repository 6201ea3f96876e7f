"""Seriatim beside its peers, in one run, interleaved. Prints the tables in docs/speed.md. Needs Linux or macOS."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import database as queries
import discount
import experience as studies
import large
import rates
from workshop import BASIS, PENSION_BASIS, SERIATIM, WHOLE_AGES, Workshop

import plans

METHODS = ("stored", "sorted", "direct")
IMPORTS = "import numpy, polars, pyarrow, typer"


def show(title, timings, against):
    print(f"\n| {title} | seconds | range | ratio | peak MB |\n|---|--:|--:|--:|--:|")
    for name, timing in timings.items():
        ratio = timing.seconds / timings[against].seconds
        spread = f"{timing.fastest:.1f}-{timing.slowest:.1f}"
        print(f"| {name} | {timing.seconds:.2f} | {spread} | {ratio:.2f} | {timing.megabytes:.0f} |", flush=True)


def chart(shop, races, name):
    figures = {title: {name: timing.seconds for name, timing in race.items()} for title, race in races.items()}
    shop.ask("errands.py", "chart", json.dumps(figures), shop.folder / name)


def same_reserve():
    """An inspector that stops the run unless the totals agree, in whatever order the records came."""
    seen = []

    def inspect(name, out):
        seen.append(json.loads((out / "manifest.json").read_text())["totals"]["reserve"])
        if not math.isclose(seen[0], seen[-1], rel_tol=1e-12):
            raise SystemExit(f"{name} disagrees: {seen}")

    return inspect


def agreeing(shop, names):
    """An inspector that stops the run unless these programs give the same answers."""
    seen = []

    def inspect(name, out):
        if name in names:
            seen.append(shop.ask("errands.py", "answers", out))
            if not all(math.isclose(a, b, rel_tol=1e-10) for a, b in zip(seen[0], seen[-1], strict=True)):
                raise SystemExit(f"{name} disagrees: {seen}")

    return inspect


def peers(shop, count):
    single, mixed = shop.records(count, "single"), shop.records(count, "benchmark")
    joins = {
        "Seriatim": shop.seriatim(single, WHOLE_AGES),
        "Polars join": shop.peer("polars_join", single),
        "DuckDB join": shop.peer("duckdb_join", single),
    }
    shop.race({"compile": shop.seriatim(shop.records(1000, "single"), WHOLE_AGES)}, rounds=1)
    whole = shop.race(joins | {"I/O floor": shop.peer("floor", single)}, inspect=agreeing(shop, joins))
    show("single lives, whole ages", whole, "Polars join")
    bases = {"Seriatim, flat": shop.seriatim(mixed), "Seriatim, segments": shop.seriatim(mixed, bases=PENSION_BASIS)}
    exact = shop.race(bases | {"I/O floor": shop.peer("floor", mixed)})
    show("mixed forms, exact ages", exact, "I/O floor")
    races = {f"{count:,} single lives at whole ages": whole, f"{count:,} records of mixed forms at exact ages": exact}
    chart(shop, races, "speed.svg")


def text(shop, count):
    records = shop.records(count // 4, "benchmark", suffix="csv")
    programs = {"Seriatim": shop.seriatim(records), "I/O floor": shop.peer("floor", records)}
    show(f"{count // 4:,} mixed records from CSV", shop.race(programs), "I/O floor")
    if not (folder := shop.folder / "many").exists():
        shop.ask("errands.py", "many_files", shop.records(100_000, "benchmark"), folder, 1000)
    programs = {"one file": shop.seriatim(f"{folder}.csv"), "1,000 files": shop.seriatim(folder)}
    show("100,000 records from CSV", shop.race(programs, inspect=agreeing(shop, programs)), "one file")


def computation(shop, count):
    speeds = shop.ask("errands.py", "computation", shop.records(count, "single"), shop.rounds)
    print("\n| computation alone | million records a second | ratio |\n|---|--:|--:|")
    for name, speed in speeds.items():
        print(f"| {name} | {speed / 1e6:.2f} | {speed / speeds['heavylight']:.0f} |", flush=True)


def start_up(shop, _):
    small, cache = shop.seriatim(shop.records(100, "benchmark"), "cashflows = true"), shop.folder / "cache"

    def first_run(out):
        shutil.rmtree(cache, ignore_errors=True)
        return ["env", f"NUMBA_CACHE_DIR={cache}", *small(out)]

    programs = {
        "importing NumPy, Polars, PyArrow and Typer": lambda _: [sys.executable, "-c", IMPORTS],
        "100 records, with cash flows and the page": small,
        "the same, with nothing compiled": first_run,
        "`--help`": lambda _: [*SERIATIM, "--help"],
    }
    shop.race({"compile": small}, rounds=1)
    show("start-up", shop.race(programs, rounds=3 * shop.rounds), next(iter(programs)))


def cliffs(shop, count):
    count //= 2
    plain, huge = shop.records(count, "benchmark"), shop.folder / f"one-group-{count}.parquet"
    if not huge.exists():
        shop.ask("errands.py", "one_row_group", plain, huge)
    (shop.folder / "curve.csv").write_text("term,rate\n1,0.04\n10,0.045\n30,0.052\n")
    tables = ["GAR-1994", "IAR-2012", "GAM-1983", "GAM-1971"]
    bases = "".join(f'[bases.b{n}]\ntable = "{tables[n % 4]}"\ninterest = {0.02 + n / 4000}\n' for n in range(200))
    named = shop.records(count, "benchmark", *(f"--basis=b{n}" for n in range(200)), name="-bases")
    contracts = shop.records(count, "benchmark", "--contracts=100000", name="-contracts")
    same = {
        "plain": shop.seriatim(plain),
        "CSV": shop.seriatim(shop.records(count, "benchmark", suffix="csv")),
        "one row group": shop.seriatim(huge),
        "cells by 100,000 contracts": shop.seriatim(contracts, 'cells = ["contract"]'),
    }
    others = {
        "yield curve": shop.seriatim(plain, bases=BASIS.replace("0.045", '{ curve = "curve.csv" }')),
        "200 bases": shop.seriatim(named, bases=bases),
    }
    show(f"{count:,} mixed records", shop.race(same | others, inspect=agreeing(shop, same)), "plain")


def extras(shop, count):
    count //= 2
    records = shop.records(count, "benchmark")
    shifts = "".join(f"[scenarios.s{n}]\ninterest_shift = {(n - 4.5) / 400}\n" for n in range(10))
    programs = {
        "plain": shop.seriatim(records),
        "no report": shop.seriatim(records, "report = false"),
        "cash flows": shop.seriatim(records, "cashflows = true"),
        "ten scenarios": shop.seriatim(records, bases=BASIS + shifts),
    }
    shop.race({"compile": shop.seriatim(shop.records(1000, "benchmark"), "cashflows = true")}, rounds=1)
    show(f"{count:,} mixed records", shop.race(programs, inspect=agreeing(shop, programs)), "plain")


def orders(shop, count):
    """Each method on each order."""
    races = {}
    for ages, keys in ("whole", WHOLE_AGES), ("exact", ""):
        programs, few = {}, shop.records(1000, "benchmark")
        shop.race({"compile": shop.seriatim(few, f'{keys}\nmethod = "sorted"')}, rounds=1)
        for order in "sorted", "random":
            records = shop.records(count, "benchmark", f"--order={order}", name="-sorted" * (order == "sorted"))
            programs |= {
                f"{method}, {order} file": shop.seriatim(records, f'{keys}\nmethod = "{method}"') for method in METHODS
            }
        title = f"{count:,} mixed records at {ages} ages"
        races[title] = shop.race(programs, rounds=min(shop.rounds, 2), inspect=same_reserve())
        show(title, races[title], "stored, sorted file")
    chart(shop, races, "orders.svg")


def dated_increases(shop, count):
    plain, dated = shop.records(count // 2, "benchmark"), shop.folder / f"dated-{count // 2}.parquet"
    if not dated.exists():
        shop.ask("errands.py", "with_cola_month", plain, dated)
    programs = {"plain": shop.seriatim(plain), "every record with `cola_month`": shop.seriatim(dated)}
    shop.race({"compile": programs["every record with `cola_month`"]}, rounds=1)
    show(f"{count // 2:,} mixed records", shop.race(programs), "plain")


def compare(shop, count):
    show(*large.compare(shop, count))


def curves(shop, count):
    show(*discount.curves(shop, count))


def experience(shop, count):
    studies.compare(shop, count)


def many_cells(shop, count):
    show(*large.many_cells(shop, count))


def database(shop, count):
    show(*queries.database(shop, count))


def rates_by_record(shop, count):
    show(*rates.race(shop, count // 2))


def members(shop, count):
    show(*plans.race(shop, count // 2))


def memory(shop, count):
    programs = {f"{size:,}": shop.seriatim(shop.records(size, "benchmark")) for size in (count, 5 * count)}
    show("mixed records", shop.race(programs, rounds=1), f"{count:,}")


def cluster(shop, count):
    """Two one-thread workers on this machine, already started, against a local run on two threads."""
    records, file = shop.records(5 * count, "benchmark"), shop.folder / "scheduler.json"
    file.unlink(missing_ok=True)
    common = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"]
    lines = [["scheduler", "--port=0"], *[["worker", "--nthreads=1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *line, *common], stderr=subprocess.DEVNULL) for line in lines
    ]
    try:
        time.sleep(10)
        address = json.loads(file.read_text())["address"]

        def on_cluster(program):
            return lambda out: [*program(out), "--cluster", address]

        local = shop.seriatim(records, "workers = 2")
        shop.race({"warm": on_cluster(shop.seriatim(shop.records(count, "benchmark")))}, rounds=1)
        programs = {"local": local, "cluster": on_cluster(local)}
        timings = shop.race(programs, inspect=agreeing(shop, programs))
        show(f"{5 * count:,} mixed records", timings, "local")
        used = ", ".join(f"{name} {timing.processor:.1f} s" for name, timing in timings.items())
        print(f"\nProcessor time of the command itself: {used}.")
    finally:
        for process in processes:
            process.kill()


def stolen_seconds():
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0


def main():
    races = peers, text, start_up, orders, computation, cliffs, extras, dated_increases, compare, many_cells
    others = curves, experience, database, rates_by_record, members, memory, cluster
    parts = {part.__name__: part for part in (*races, *others)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--records", type=int, default=20_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, default=Path("out/benchmarks"), help="for about 10 GB of files")
    options = parser.parse_args()
    shop = Workshop(options.folder, options.rounds)
    shop.race({"compile": shop.seriatim(shop.records(1000, "benchmark", suffix="csv"))}, rounds=1)
    for name in options.only:
        started, stolen = time.monotonic(), stolen_seconds()
        parts[name](shop, options.records)
        share = (stolen_seconds() - stolen) / (time.monotonic() - started) / os.cpu_count()
        print(f"\nOther virtual machines took {share:.0%} of the processors meanwhile.", flush=True)


if __name__ == "__main__":
    main()
