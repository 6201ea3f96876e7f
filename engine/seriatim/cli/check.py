"""`seriatim check`."""

import json

from seriatim import api
from seriatim.cli import options
from seriatim.cli.display import progress_bar
from seriatim.results.summary import Summary


def check(
    job: options.JobFile,
    records: options.Records = None,
    date: options.Date = None,
    workers: options.Workers = None,
    format: options.Format = "table",
) -> None:
    """Screen a job's records, and write nothing: how they are read, rejects, and warnings.

    Exit status: 0 usable; 2 a run would stop; 3 more rejects than max_rejects, or warnings that a strict job does
    not accept.
    """
    from seriatim.reports.summaries.screening import screening_summary

    with progress_bar("Checking") as progress:
        screening = api.check(job, records=records, date=date, workers=workers, progress=progress)
    if format == "json":
        print(json.dumps(screening.details, indent=2))
    else:
        print(Summary(screening_summary(screening.details)).text())  # any error goes to standard error instead
    if screening.error:
        raise screening.error
