"""`seriatim verify`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim.errors import InputError


def verify(folder: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that a run wrote.")]) -> None:
    """Prove that results match their manifest, and that records, cells and totals agree."""
    from seriatim.results.folder import Results

    results = Results(folder)
    if problems := results.verify():
        listed = "".join(f"\n  {problem}" for problem in problems[:20])
        raise InputError(f"{folder} can't be relied on:{listed}\nRestore it from a copy, or run the job again.")
    totals = results.totals
    print(f"All {len(results.manifest['files']):,} files match the manifest.")
    *first, last = (f"{totals[key]:,} {key}" for key in ("valued", "rejected", "excluded") if key in totals)
    print(f"{', '.join(first)} and {last} records make up the {totals['read']:,} read.")
    print(f"Records add up to their cells, and to a reserve of {totals['reserve']:,.2f}.")
