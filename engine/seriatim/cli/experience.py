"""`seriatim experience`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli import options
from seriatim.cli.display import progress_bar
from seriatim.errors import RejectsError, StrictError


def experience(
    source: Annotated[
        Path, typer.Argument(metavar="JOB", help="A job whose records have a death_date; or a folder of results.")
    ],
    from_date: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD", help="The study's first day.")],
    to_date: Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="Its last day.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the study and its page.")],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="A death's exposure ends at death (central) or a birthday (annual).")
    ] = "central",
    omit: Annotated[
        list[str] | None,
        typer.Option(metavar="FIRST..LAST", help="Days to leave out, as in 2020-03-01..2021-06-30. May be repeated."),
    ] = None,
    basis: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Test every life on this basis. May be repeated. [default: each life's own]"),
    ] = None,
    records: options.Records = None,
    exits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With results: the certificate, cause and date of each exit.")
    ] = None,
    job: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With results: a job whose bases replace the last result's.")
    ] = None,
    workers: options.Workers = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Test the mortality basis: actual deaths against expected, and the multiplier that they support.

    Exit status: 0 done; 2 stopped; 3 more rejects than max_rejects, or warnings that a strict job does not accept.
    """
    failure = None
    try:
        with progress_bar("Studying", not quiet) as progress:
            study = api.experience(
                source,
                from_date,
                to_date,
                out=out,
                method=method,
                omit=omit,
                basis=basis,
                records=records,
                exits=exits,
                job=job,
                workers=workers,
                progress=progress,
            )
    except (RejectsError, StrictError) as error:
        study, failure = error.results, error
    if not quiet:
        print(study)
    if failure:
        raise failure
