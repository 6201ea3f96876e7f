"""`seriatim report`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim.errors import InputError, SeriatimError


def report(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that a run wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the reports. [default: RESULTS-report]")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A cell column for the listing, major first. May be repeated."),
    ] = None,
    reserves: Annotated[bool, typer.Option("--reserves", help="Put each record's reserve in the workbook.")] = False,
) -> None:
    """Write a run's page, workbook and tabulator listing."""
    from seriatim.batch.results import MANIFEST, Results
    from seriatim.reports.workbook_set import write_reports

    opened = Results(results)
    try:
        paths = write_reports(opened, out, by or (), reserves)
    except KeyError as error:
        raise InputError(f"{results / MANIFEST} has no {error}, so has been edited. Run the job again.") from None
    except OSError as error:
        raise SeriatimError(
            f"The reports could not be written to {out or f'the folder beside {results}'}: {error.strerror or error}. "
            "Close any that are open, check the disk's free space and your permissions, or give another --out."
        ) from None
    print("\n".join(map(str, paths)))
