"""`seriatim report`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api


def report(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that a run or a comparison wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the reports. [default: RESULTS-report]")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A cell column for the listing, major first. May be repeated."),
    ] = None,
    reserves: Annotated[bool, typer.Option("--reserves", help="Put each record's reserve in the workbook.")] = False,
    movement: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A comparison that closes with RESULTS, for the workbook.")
    ] = None,
) -> None:
    """Write a run's page, workbook and tabulator listing, or a comparison's page and workbook."""
    for path in api.report(results, out=out, by=by, reserves=reserves, movement=movement):
        print(path)
