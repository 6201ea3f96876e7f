"""`seriatim init`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli import options


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the job.")] = Path(),
    records: Annotated[
        list[str] | None,
        typer.Option("--from", metavar="PATH", help="Your own file, folder or pattern of records. May be repeated."),
    ] = None,
    date: options.Date = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")] = None,
    query: Annotated[
        str | None, typer.Option(metavar="SQL", help="The SELECT that gives the records, if --from is a database.")
    ] = None,
) -> None:
    """Draft a job from your own records, or else write one with synthetic records."""
    from seriatim.files.unsettled import unsettled

    job = api.init(folder, records=records, date=date, sheet=sheet, query=query)
    if not records:
        print(f"Wrote {job} and 1,000 synthetic records. Next:\n\n  seriatim run {job}")
        return
    examples = "table and interest" if date else "valuation date, table and interest"
    print(f"Wrote {job}. Its {examples} are examples: replace them.")
    if lines := unsettled(job):
        print("It will not run until you settle these lines. The comments under each give the choices.\n")
        print("".join(f"  {line}\n" for line in lines))
    print(f"{'Then' if lines else 'No line needs settling. Next'}:\n\n  seriatim check {job}")
