"""Options that several commands share, and the job that they describe."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from seriatim.calls import arguments

if TYPE_CHECKING:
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
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Partitions valued at once. [default: the cores, up to any container's quota]"),
]


def span(flag: str, text: str, most: int) -> range:
    return arguments.span(f"--{flag}", text, most)


def _flag(flag: str, text: str | None) -> "Section":
    from seriatim.files.settings import Section

    return Section({flag: text}, "The command", Path(), "--")


def rate(flag: str, text: str | None) -> float | None:
    return _flag(flag, text).rate(flag)


def number(flag: str, text: str, most: float) -> float:
    return _flag(flag, text).number(flag, 0, most) or 0.0
