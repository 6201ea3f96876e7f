"""`seriatim check`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli import options
from seriatim.cli.display import progress_bar
from seriatim.results.summary import Summary


def check(
    job: Annotated[
        Path | None, typer.Argument(metavar="[JOB]", help="The job file. Without one, give --records.")
    ] = None,
    records: options.Records = None,
    date: options.Date = None,
    workers: options.Workers = None,
    format: options.Format = "table",
) -> None:
    """Screen a job's records, and write nothing: how they are read, rejects, and warnings.

    Exit status: 0 usable; 2 a run would stop; 3 more rejects than max_rejects, or warnings that a strict job does
    not accept.
    """
    from seriatim.calls.drafts import assumptions
    from seriatim.reports.summaries.screening import screening_summary

    with progress_bar("Checking") as progress:
        screening = api.check(job, records=records, date=date, workers=workers, progress=progress)
    if format == "json":
        print(json.dumps(screening.details, indent=2))
    else:
        items = [*assumptions(screening.details), *screening_summary(screening.details)]
        print(Summary(items).text())  # any error goes to standard error instead
    if screening.error:
        raise screening.error
