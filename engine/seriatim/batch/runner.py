"""Run a job from start to finish."""

import contextlib
from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from seriatim.batch.inputs import Inputs
from seriatim.batch.job import Job
from seriatim.batch.journal import Journal, run_or_reuse
from seriatim.batch.manifest import as_json, build_manifest
from seriatim.batch.pool import on_threads
from seriatim.batch.setup import Setup, files_of, set_up_job
from seriatim.batch.summaries import write_summaries
from seriatim.batch.tally import Tally
from seriatim.batch.task import Outcome
from seriatim.batch.warnings.scrutiny import REPEATS_IN_A_RUN
from seriatim.errors import InputError, SeriatimError
from seriatim.remarks import RunWarning, log_warnings
from seriatim.results.encoding import write_whole
from seriatim.results.folder import MANIFEST, Results
from seriatim.results.publish import publishing

if TYPE_CHECKING:
    from seriatim.batch.cluster import Cluster

Progress = Callable[[int, float], None]
"""Called with the records read so far, and the share of the work that they are."""


def _outcomes(setup: Setup, folder: Path, cluster: "Cluster | None") -> Generator[Outcome]:
    if cluster:
        from seriatim.batch.cluster import on_cluster

        return on_cluster(cluster, setup, setup.partitions(), folder)
    return on_threads(lambda partition: run_or_reuse(setup, partition, folder), setup.partitions(), setup.job.workers)


def _value_all(
    setup: Setup,
    folder: Path,
    inputs: Inputs,
    journal: Journal,
    cluster: "Cluster | None",
    progress: Progress | None,
) -> Tally:
    tally, done, size = Tally(setup), 0.0, sum(inputs.sizes)
    for name in "reserves", "terms":
        (folder / name).mkdir(exist_ok=True)
    with contextlib.closing(_outcomes(setup, folder, cluster)) as outcomes:
        for outcome in outcomes:
            inputs.check(list(outcome.shares))
            journal.record(folder, outcome)
            tally.add(outcome)
            done += sum(share * inputs.sizes[file] for file, share in outcome.shares.items()) / size
            if progress:
                progress(tally.counts["read"], done)
    journal.finish(folder)
    return tally


def _connected(address: str | None) -> "contextlib.AbstractContextManager[Cluster | None]":
    if address is None:
        return contextlib.nullcontext()
    from seriatim.batch.cluster import connected

    return connected(address)


def run_job(
    job: Job,
    progress: Progress | None = None,
    report: Callable[[Results], str] | None = None,
    cluster: str | None = None,
) -> Results:
    """Value a job and publish its results, however many records are rejected. `report` makes their page."""
    if job.output is None:
        raise InputError('The job names no folder for its results. Add output = "out" to it, or give --out.')
    started = perf_counter()
    found = files_of(job, absolute=bool(cluster))  # a cluster's workers stand elsewhere
    inputs = Inputs(found.files)
    try:
        with inputs.watched() as digests, _connected(cluster) as connection:
            setup = replace(set_up_job(job, found), contracts_until=REPEATS_IN_A_RUN)  # which alone needs them
            journal = Journal(job, found.files, digests)
            seconds = {"plan": perf_counter() - started}
            with publishing(job.output, journal.is_resumable) as folder:
                for at, file in enumerate(found.files):
                    if connection and file.spool:
                        file.spool.share_at(folder / f"scratch/rows-{at}")
                tally = _value_all(setup, folder, inputs, journal, connection, progress)
                job.control_totals.prove(tally.counts["read"], tally.scrutiny.cents.total())
                write_summaries(tally, folder)
                manifest = build_manifest(tally, digests.result(), seconds | {"elapsed": perf_counter() - started})
                if connection:
                    manifest["workers"] = connection.worker_versions()
                inputs.check()
                write_whole(folder, MANIFEST, [as_json(manifest)])
                if report and job.report:
                    manifest["files"] |= write_whole(folder, "report.html", [report(Results(folder)).encode()])
                    write_whole(folder, MANIFEST, [as_json(manifest)])
    except OSError as error:
        raise SeriatimError(
            f"The results could not be written to {job.output}: {error.strerror or error}. Any earlier results "
            "there are unchanged. Check the disk's free space and your permissions, and run again."
        ) from None
    log_warnings(map(RunWarning, manifest["warning_codes"], manifest["warnings"]))
    return Results(job.output)
