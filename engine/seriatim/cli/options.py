"""Options that several commands share, and the job that they describe."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from seriatim.errors import InputError, suggestion

if TYPE_CHECKING:
    from seriatim.basis.spec import Basis
    from seriatim.batch.job import Job
    from seriatim.files.settings import Section

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job file.")]
OptionalJob = Annotated[
    Path | None,
    typer.Argument(metavar="[JOB]", help="The job file. Without one, options such as --table give the basis."),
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
BasisName = Annotated[str | None, typer.Option(metavar="NAME", help="Which of the job's bases.")]
Ages = Annotated[str, typer.Option(metavar="FROM-TO/STEP", help="Whole ages, such as 55-90 or 20-80/5.")]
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


def chosen_basis(job: "Job", name: str | None) -> "Basis":
    bases = {basis.name: basis for basis in job.bases}
    name = name or (job.bases[0].name if len(bases) == 1 else "")
    if name not in bases:
        raise InputError(f"Choose one of the job's bases with --basis. {suggestion(name, bases)}")
    return bases[name]


def span(flag: str, text: str, most: int) -> range:
    match = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4})(?:/([1-9][0-9]?))?)?", text)
    found = range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1)) if match else range(0)
    if not found or found[-1] > most:
        raise InputError(f"--{flag} is {text!r}. Give one number, FROM-TO or FROM-TO/STEP, up to {most}.")
    return found


def _flag(flag: str, text: str | None) -> "Section":
    from seriatim.files.settings import Section

    return Section({flag: text}, "The command", Path(), "--")


def rate(flag: str, text: str | None) -> float | None:
    return _flag(flag, text).rate(flag)


def number(flag: str, text: str, most: float) -> float:
    return _flag(flag, text).number(flag, 0, most) or 0.0
