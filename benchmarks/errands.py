"""Work that needs the heavy libraries, kept out of the timing process: errands.py NAME ARGUMENT..."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import peers
import polars as pl


def answers(out):
    """Sums that any misplaced or wrong factor would change."""
    results = pl.scan_parquet(
        Path(out) / "reserves" / "*" if (Path(out) / "reserves").exists() else f"{out}/reserves.*"
    )
    weighted = (pl.col("factor") * (pl.col("row") % 997)).sum()
    return results.select(pl.len(), weighted, pl.col("reserve").sum()).collect().row(0)


def one_row_group(records, out):
    import pyarrow.parquet as pq

    table = pq.read_table(records)
    pq.write_table(table, out, row_group_size=len(table), use_dictionary=["contract", "sex", "joint_sex"])


def with_cola_month(records, out):
    """Every record gets a month, and so a quarter of them get dated increases."""
    month = (pl.row_index() % 12 + 1).cast(pl.Int8)
    pl.scan_parquet(records).with_columns(cola_month=month).sink_parquet(
        out, compression="snappy", row_group_size=250_000
    )


def many_files(records, out, count):
    """The same records as one CSV file, and as a folder of many."""
    frame = pl.read_parquet(records)
    Path(out).mkdir()
    frame.write_csv(f"{out}.csv")
    for number, piece in enumerate(frame.iter_slices(frame.height // int(count))):
        piece.write_csv(Path(out) / f"{number:04d}.csv")


def computation(records, rounds):
    """Records a second, from arrays in memory to factors. Seriatim also resolves dates and money."""
    from seriatim.batch.job import load_job
    from seriatim.batch.setup import set_up_sources
    from seriatim.batch.valuation import Stopwatch, value_partition
    from seriatim.inforce.readers.columnar import Frame
    from seriatim.kernel.operations.value import value

    frame = pl.read_parquet(records, n_rows=250_000).rechunk()
    job = load_job({"valuation_date": "2026-12-31", "bases": {"main": {"table": "GAR-1994", "interest": 0.045}}})
    setup = set_up_sources(job, [Frame(frame)])
    checked = value_partition(setup, next(setup.partitions()), Stopwatch()).checked

    def ticks(dates):
        return (372 * dates.dt.year().cast(int) + 31 * (dates.dt.month().cast(int) - 1) + dates.dt.day() - 1).to_numpy()

    few = frame.head(25_000)  # heavylight is quickest while its arrays stay in the cache
    runs = {
        "heavylight": peers.heavylight_model(
            (few["sex"] == "F").cast(int).to_numpy(), ticks(few["birth_date"]), ticks(few["start_date"])
        ),
        "direct": lambda: value(checked.records, job.book, "direct", checked.faults.codes).values.factor,
        "auto": lambda: value(checked.records, job.book, job.chosen_method, checked.faults.codes).values.factor,
    }
    cores = job.workers
    threads = ThreadPoolExecutor(cores)
    for name in "direct", "auto":
        runs[f"{name}, {cores} cores"] = lambda run=runs[name]: np.concatenate(
            list(threads.map(lambda _: run(), range(4 * cores)))
        )
    speeds, expected = {name: [] for name in runs}, runs["heavylight"]()
    for _ in range(3 * int(rounds)):
        for name, run in runs.items():
            started = time.perf_counter()
            factors = run()
            speeds[name].append(len(factors) / (time.perf_counter() - started))
            np.testing.assert_allclose(factors[: len(few)], expected, rtol=1e-10)
    return {name: float(np.median(values)) for name, values in speeds.items()}


def chart(figures, out):
    import matplotlib.pyplot as plt

    races = json.loads(figures)
    plt.rcParams.update({"font.size": 10, "svg.fonttype": "none", "svg.hashsalt": "seriatim"})
    heights = [len(race) + 0.6 for race in races.values()]
    figure, panels = plt.subplots(
        len(races), sharex=True, figsize=(7.5, 0.4 * sum(heights) + 0.6), height_ratios=heights, layout="constrained"
    )
    for panel, (title, race) in zip(panels, races.items(), strict=True):
        colours = ["#1f5f8b" if name.startswith(("Seriatim", "stored")) else "#b4bcc2" for name in race]
        panel.bar_label(panel.barh(list(race), list(race.values()), color=colours), fmt="%.1f s", padding=4)
        panel.set_title(title, loc="left", fontsize=10, fontweight="bold")
        panel.invert_yaxis()
        panel.margins(x=0.1)
        panel.tick_params(left=False, bottom=False, labelbottom=False)
        panel.spines[:].set_visible(False)
    figure.savefig(out, metadata={"Date": None, "Creator": None} if out.endswith(".svg") else None)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
