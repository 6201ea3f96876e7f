"""`seriatim discount`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api


def discount(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder of a run with cash flows.")],
    curves: Annotated[
        str, typer.Option(metavar="FILE", help="Spot rates by term, a column for each curve; or TOML that names them.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the values and their page.")],
    percent: Annotated[
        bool | None, typer.Option("--percent/--decimals", help="Whether 4.5 or 0.045 means 4.5%, if that is in doubt.")
    ] = None,
    compounding: Annotated[
        str | None,
        typer.Option(
            metavar="HOW", help="annual, semiannual, quarterly, monthly or continuous. [default: the file's, or annual]"
        ),
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Value a run's cash flows on any number of curves."""
    values = api.discount(results, curves, out=out, percent=percent, compounding=compounding)
    if not quiet:
        print(values)
