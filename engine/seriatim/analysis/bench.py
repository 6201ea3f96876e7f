"""The three methods, on sorted and random order, at whole and exact ages."""

import logging
import multiprocessing
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import polars as pl

from seriatim.batch.in_memory import value_frame
from seriatim.batch.job import Job
from seriatim.batch.runner import run_job
from seriatim.batch.setup import set_up_job, set_up_sources
from seriatim.batch.valuation import Stopwatch, value_partition, without_members
from seriatim.errors import InputError, SeriatimError
from seriatim.inforce import synthetic
from seriatim.inforce.frames import as_frame
from seriatim.inforce.readers.columnar import Frame
from seriatim.kernel.operations.sort import sort_keys
from seriatim.kernel.operations.value import METHODS
from seriatim.results.folder import Results
from seriatim.tuning import tune

STAGES = ("read", "check", "sort", "value", "total", "write")
TOLERANCE = 1e-10
SYNTHETIC_JOB = {"valuation_date": "2026-12-31", "bases": {"main": {"table": "GAR-1994", "interest": 0.045}}}
_TRIALS = 2 * 2 * len(METHODS)


@dataclass(frozen=True)
class Trial:
    ages: str
    order: str
    method: str
    records: int
    cells: int
    seconds: float
    records_per_second: float
    stages: dict[str, float]
    peak_memory_mb: float | None
    reserve: float
    difference: float  # the largest relative difference from the first trial's factors at these ages


def sample_of(job: Job, count: int) -> pl.DataFrame:
    """The job's first records that can be valued, as a clean frame. The methods don't apply to members of plans."""
    setup, frames = set_up_job(job), list[pl.DataFrame]()
    for partition in setup.partitions():
        valuation = value_partition(setup, partition, Stopwatch())
        frame = as_frame(valuation.checked.records, [basis.name for basis in job.bases])
        ordinary = without_members(valuation.values.fault, valuation.census) == 0
        frames.append(frame.with_columns(**valuation.checked.kept).filter(ordinary))
        if sum(map(len, frames)) >= count:
            break
    if not sum(map(len, frames)):
        raise InputError("The job has no record that can be valued, except by a plan, so there is nothing to time.")
    return pl.concat(frames, how="diagonal").head(count)


def _at_ages(job: Job, ages: str) -> Job:
    bases = []
    for basis in job.bases:
        if ages == "exact":
            fractional = "udd" if basis.fractional == "woolhouse" else basis.fractional
            bases.append(replace(basis, age_rule="exact", fractional=fractional))
        else:
            bases.append(replace(basis, age_rule="nearest") if basis.age_rule == "exact" else basis)
    return replace(job.for_clean_records(), bases=tuple(bases))


def _distinct_cells(job: Job, records: pl.DataFrame) -> int:
    setup = set_up_sources(job, [Frame(records)])
    checked = (value_partition(setup, partition, Stopwatch()).checked for partition in setup.partitions())
    keys = np.concatenate([sort_keys(each.records, job.book, each.faults.codes) for each in checked])
    return pl.Series(keys[keys != 0]).n_unique()


def peak_memory_mb() -> float | None:
    if sys.platform == "win32":
        return None
    if sys.platform == "linux":  # where getrusage would count the parent's memory too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _timed(job: Job) -> float | None:
    """Run in a new process, so that its peak memory is its own. Start-up is over before the clock starts."""
    logging.disable()
    value_frame(job, pl.read_parquet(job.records[0], n_rows=10))
    run_job(job)
    return peak_memory_mb()


def _in_new_process(job: Job) -> float | None:
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), tune) as process:
            return process.submit(_timed, job).result()
    except BrokenExecutor:
        raise SeriatimError(
            "A trial's process stopped. It may have run out of memory: try a smaller count. "
            'A script must call bench() under `if __name__ == "__main__":`.'
        ) from None


def write_orders(records: pl.DataFrame, folder: Path) -> float:
    """Write the records in each order, numbered. Returns the seconds that sorting them took."""
    shuffled = records.sample(fraction=1.0, shuffle=True, seed=1).with_columns(certificate=pl.row_index())
    started = perf_counter()
    ordered = shuffled.sort([name for name in ("basis", "sex", "birth_date") if name in records.columns])
    seconds = perf_counter() - started
    for order, frame in ("random", shuffled), ("sorted", ordered):
        frame.write_parquet(folder / f"{order}.parquet", compression="snappy", row_group_size=250_000)
    return seconds


def trials(job: Job, folder: Path) -> Iterator[Trial]:
    """Time the files that `write_orders` left in `folder`."""
    out = folder / "out"
    for ages in "whole", "exact":
        aged, first = _at_ages(job, ages), None
        cells = _distinct_cells(aged, pl.read_parquet(folder / "random.parquet"))
        for order in "sorted", "random":
            for method in METHODS:
                trial = replace(aged, method=method, records=(folder / f"{order}.parquet",), output=out)
                memory = _in_new_process(trial)
                results = Results(out)
                factors = results.reserves.sort("certificate").select("factor").collect().to_series().to_numpy()
                first = factors if first is None else first
                apart = np.abs(factors - first) / np.maximum(first, 1e-300) if len(factors) == len(first) else 1.0
                timings, totals = results.manifest["timings"], results.totals
                yield Trial(
                    ages,
                    order,
                    method,
                    totals["read"],
                    cells,
                    timings["elapsed"],
                    totals["read"] / timings["elapsed"],
                    {stage: timings[stage] for stage in STAGES},
                    memory,
                    totals["reserve"],
                    float(np.max(apart, initial=0.0)),
                )
                shutil.rmtree(out)


def time_methods(
    job: Job, name: str | None, count: int, progress: Callable[[int, float], None] | None
) -> dict[str, Any]:
    """Every trial, as plain values that JSON can hold. A job with no `name` is timed on synthetic records."""
    for basis in job.bases:
        basis.refuse_rates_by_record("a comparison of the methods")
    records = sample_of(job, count) if name else pl.concat(synthetic.generate(count, mix="benchmark"))
    done = list[Trial]()
    with tempfile.TemporaryDirectory() as folder:
        presort = write_orders(records, Path(folder))
        for trial in trials(job, Path(folder)):
            done.append(trial)
            if progress:
                progress(len(done) * trial.records, len(done) / _TRIALS)
    difference = max(trial.difference for trial in done)
    return {
        "records": f"records of {name}" if name else "synthetic records",
        "workers": job.workers,
        "presort_seconds": presort,
        "million_seconds": 1e6 / done[-1].records_per_second,
        "agree": difference <= TOLERANCE,
        "difference": difference,
        "trials": [asdict(trial) for trial in done],
    }
