"""A whole run as users see it: the valuation, its page, and the verdict on its rejects."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Any

from seriatim.batch.job import load_job
from seriatim.batch.runner import run_job
from seriatim.batch.warnings.strictness import hold_to_strict
from seriatim.errors import RejectsError
from seriatim.reports.page import render
from seriatim.results.folder import Results

Place = str | os.PathLike[str]


def judge(results: Results) -> None:
    """Raise if a run that has published its results has failed all the same."""
    job = results.manifest["job"]
    rejected, allowed = results.totals["rejected"], job["max_rejects"]
    if rejected > allowed:
        raise RejectsError(
            f"{rejected:,} of {results.totals['read']:,} records were rejected, and max_rejects is {allowed:,}. "
            f"The reserve leaves them out. See {results.folder / 'rejects.csv'}.",
            results,
            results._first_rejects(10_000),
        )
    hold_to_strict(job["strict"], job["accept"], results.manifest["warning_codes"], results)


def run(
    job: Place | Mapping[str, Any],
    *,
    records: Place | Sequence[Place] | None = None,
    date: datetime.date | str | None = None,
    out: Place | None = None,
    method: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Results:
    """Run a job, given as its file or as the same keys in a dictionary. The keywords replace its keys.

    `cluster` is the address of a Dask scheduler, whose workers then value the partitions.

    Raises `InputError` if the job or a file can't be used. After publishing the results, it raises `RejectsError` if
    more records are rejected than `max_rejects`, and `StrictError` for a warning that a strict job does not accept.
    """
    results = run_job(
        load_job(job, records=records, valuation_date=date, output=out, method=method, workers=workers),
        report=render,
        cluster=cluster,
    )
    judge(results)
    return results
