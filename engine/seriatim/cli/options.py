"""Options that several commands share, and the job that they describe."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from seriatim.errors import InputError

if TYPE_CHECKING:
    from seriatim.batch.job import Job

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job file.")]
OptionalJob = Annotated[
    Path | None,
    typer.Argument(metavar="[JOB]", help="The job file. Without one, give --table, --interest and --date."),
]
Records = Annotated[
    list[str] | None,
    typer.Option(metavar="PATH", help="A file, folder or pattern of records. May be repeated."),
]
Date = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The valuation date.")]
Table = Annotated[str | None, typer.Option(metavar="NAME", help="With no job file: a table, such as GAR-1994.")]
Improvement = Annotated[str | None, typer.Option(metavar="NAME", help="With no job file: a scale, such as MP-2020.")]
Interest = Annotated[str | None, typer.Option(metavar="RATE", help="With no job file: a rate, such as 4.5%.")]
Format = Annotated[Literal["table", "json"], typer.Option(help="For people, or for programs.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Partitions valued at once. [default: every core]")]


def job_of(path: Path | None, basis: dict[str, str | None], **changes: Any) -> "Job":
    """The job in a file, or else the one-basis job that the options describe."""
    from seriatim.batch.job import UNNAMED_BASIS, load_job

    given = {key: value for key, value in basis.items() if value is not None}
    if path is not None:
        if given:
            raise InputError(f"--{next(iter(given))} is for use with no job file. Set it in {path} instead.")
        return load_job(path, **changes)
    needed = {"--table": basis["table"], "--interest": basis["interest"], "--date": changes["valuation_date"]}
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise InputError(f"Give a job file, or else {' and '.join(missing)}. `seriatim init DIR` writes a job file.")
    return load_job({"bases": {UNNAMED_BASIS: given}}, **changes)
