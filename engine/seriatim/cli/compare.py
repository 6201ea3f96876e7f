"""`seriatim compare`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli.display import progress_bar
from seriatim.errors import InputError


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier results' folder, or a folder of results.")],
    new: Annotated[Path | None, typer.Argument(metavar="[NEW]", help="The later results' folder.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the comparison. [default with no NEW: OLD-movement]"),
    ] = None,
    exits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate and cause of each exit in between.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Threads. [default: cores, up to 8]")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Explain the change in reserve between two results, or night by night over a folder of them."""
    from seriatim.results.publish import beside

    if out is None and new is not None:
        raise InputError("Give --out a folder for the comparison.")
    with progress_bar("Comparing", not quiet) as progress:
        folder = out or beside(old, "movement")
        answer = api.compare(old, new, out=folder, exits=exits, workers=workers, progress=progress)
    if not quiet:
        print(answer)
