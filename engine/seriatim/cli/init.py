"""`seriatim init`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")] = Path()) -> None:
    """Write a job file and sample records, ready to run."""
    job = api.init(folder)
    print(f"Wrote {job} and 1,000 synthetic records. Next:\n\n  seriatim run {job}")
