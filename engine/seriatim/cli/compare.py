"""`seriatim compare`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.cli.display import progress_bar


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier results' folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later results' folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the comparison.")],
    exits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate and cause of each exit in between.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Threads. [default: cores, up to 8]")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Explain the change in reserve between two results."""
    with progress_bar("Comparing", not quiet) as progress:
        movement = api.compare(old, new, out=out, exits=exits, workers=workers, progress=progress)
    if not quiet:
        print(movement)
