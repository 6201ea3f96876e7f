"""Value a frame without touching the disk."""

from typing import Any

import polars as pl

from seriatim.batch.job import Job
from seriatim.batch.pool import on_threads
from seriatim.batch.setup import Partition, set_up_sources
from seriatim.batch.valuation import Stopwatch, reserves_schema, value_partition
from seriatim.batch.warnings.scrutiny import Scrutiny, conclude, scrutinise
from seriatim.inforce.readers.columnar import Frame
from seriatim.inforce.rejects import SCHEMA
from seriatim.remarks import Remarks, RunWarning


def value_frame(job: Job, frame: Any) -> tuple[pl.DataFrame, pl.DataFrame, Remarks]:
    """The reserves, the rejects and any warnings."""
    setup = set_up_sources(job, [Frame(frame)])
    schema = reserves_schema(setup)

    def task(partition: Partition) -> tuple[pl.DataFrame, pl.DataFrame, Scrutiny]:
        valuation = value_partition(setup, partition, Stopwatch())
        return pl.DataFrame(valuation.reserves).cast(schema), valuation.rejects, scrutinise(valuation)

    reserves, rejects, scrutiny = [schema.to_frame()], [SCHEMA.to_frame()], Scrutiny()
    for valued, rejected, noticed in on_threads(task, setup.partitions(), job.workers):
        reserves.append(valued)
        rejects.append(rejected)
        scrutiny.add(noticed)
    remarks = conclude(setup, scrutiny).remarks
    # There is no summary to list them in. A strict job has had its warning already.
    if (ignored := setup.extracts[0].unnamed_ignored) and not job.strict:
        remarks.add([RunWarning("unnamed_column", f"Columns ignored: {', '.join(ignored)}.")])
    return pl.concat(reserves), pl.concat(rejects).drop("file", "line"), remarks
