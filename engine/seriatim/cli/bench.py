"""`seriatim bench`."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from seriatim.cli import options
from seriatim.cli.display import print_table, progress_bar
from seriatim.cli.process import tune
from seriatim.errors import SeriatimError

_USUAL = {"valuation_date": "2026-12-31", "bases": {"main": {"table": "GAR-1994", "interest": 0.045}}}


def _print(report: dict[str, Any]) -> None:
    trials = report["trials"]
    print(f"{trials[0]['records']:,} {report['records']} on {report['workers']} workers, start-up left out\n")
    print_table(
        ("ages", "order", "method", "cells", "records/s", "seconds", *trials[0]["stages"], "peak MB"),
        (
            (
                *(trial[key] for key in ("ages", "order", "method", "cells")),
                int(round(trial["records_per_second"], -3)),
                trial["seconds"],
                *trial["stages"].values(),
                trial["peak_memory_mb"] and round(trial["peak_memory_mb"]),
            )
            for trial in trials
        ),
    )
    print("\nStages are seconds, summed over the workers. `sort` is into cells, within each partition.")
    print(f"Sorting the file beforehand took {report['presort_seconds']:.2f} s more, in memory.")
    print(f"{report['prien']} Here, walking each in random order, they take {report['million_seconds']:.2f} s.")
    print(f"The factors {'agree' if report['agree'] else 'differ'}: at most {report['difference']:.0e} apart.")


def bench(
    job: Annotated[Path | None, typer.Argument(metavar="[JOB]", help="Time this job's records and bases.")] = None,
    count: Annotated[int, typer.Option(metavar="N", min=1, help="How many records, at most.")] = 1_000_000,
    workers: options.Workers = None,
    format: options.Format = "table",
) -> None:
    """Time the three methods on sorted and random order, at whole and exact ages."""
    import polars as pl

    from seriatim.analysis import bench
    from seriatim.batch.job import load_job
    from seriatim.inforce import synthetic
    from seriatim.papers import prien_sizing

    loaded = load_job(job or _USUAL, workers=workers)
    records = bench.sample_of(loaded, count) if job else pl.concat(synthetic.generate(count, mix="benchmark"))
    trials = []
    with tempfile.TemporaryDirectory() as folder, progress_bar("Timing") as progress:
        presort = bench.write_orders(records, Path(folder))
        for trial in bench.trials(loaded, Path(folder), tune):
            trials.append(trial)
            if progress:
                progress(len(trials) * trial.records, len(trials) / 12)
    difference = max(trial.difference for trial in trials)
    report = {
        "records": f"records of {job}" if job else "synthetic records",
        "workers": loaded.workers,
        "presort_seconds": presort,
        "prien": prien_sizing().sentence(1_000_000),
        "million_seconds": 1e6 / trials[-1].records_per_second,
        "agree": difference <= bench.TOLERANCE,
        "difference": difference,
        "trials": [asdict(trial) for trial in trials],
    }
    if format == "json":
        print(json.dumps(report, indent=2))
    else:
        _print(report)
    if not report["agree"]:
        raise SeriatimError("The methods disagree. That is a fault in Seriatim: please report it, with the job.")
