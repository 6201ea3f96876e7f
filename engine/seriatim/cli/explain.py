"""`seriatim explain`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli import options
from seriatim.cli.display import progress_bar


def explain(
    job: options.JobFile,
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="As the records have it.")],
    records: options.Records = None,
    date: options.Date = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every payment to a .csv or .xlsx file.")
    ] = None,
) -> None:
    """Show how one certificate's reserve is made up, and compare it with the stored one."""
    with progress_bar("Searching") as progress:
        explanation = api.explain(job, certificate, records=records, date=date, out=out, progress=progress)
    print(explanation)
    if out:
        print(f"Wrote every {'payment' if explanation.member_years is None else 'line'} to {out}")
