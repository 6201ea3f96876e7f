"""`seriatim bench`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli import options
from seriatim.cli.display import progress_bar
from seriatim.errors import SeriatimError


def bench(
    job: Annotated[Path | None, typer.Argument(metavar="[JOB]", help="Time this job's records and bases.")] = None,
    count: Annotated[int, typer.Option(metavar="N", min=1, help="How many records, at most.")] = 1_000_000,
    workers: options.Workers = None,
    format: options.Format = "table",
) -> None:
    """Time the three methods on sorted and random order, at whole and exact ages."""
    with progress_bar("Timing") as progress:
        timings = api.bench(job, count=count, workers=workers, progress=progress)
    print(json.dumps(timings.details, indent=2) if format == "json" else timings)
    if not timings.agree:
        raise SeriatimError("The methods disagree. That is a fault in Seriatim: please report it, with the job.")
