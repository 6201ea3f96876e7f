"""`seriatim factors`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from seriatim.cli import options
from seriatim.cli.display import print_table
from seriatim.errors import InputError, suggestion


def _ages(text: str) -> range:
    match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", text)
    ages = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not ages or ages[-1] > 130:
        raise InputError(f"--ages is {text!r}. Give an age or a range up to 130, such as 55-90.")
    return ages


def factors(
    job: options.OptionalJob = None,
    basis: Annotated[str | None, typer.Option(metavar="NAME", help="Which of the job's bases.")] = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    date: options.Date = None,
    ages: Annotated[str, typer.Option(metavar="FROM-TO", help="Whole ages at the valuation date.")] = "50-100",
    deferred_to: Annotated[
        int | None, typer.Option(metavar="AGE", min=0, max=120, help="Younger lives start at this age.")
    ] = None,
    frequency: Annotated[int, typer.Option(metavar="N", help="Payments a year: 1, 2, 4 or 12.")] = 12,
    certain_years: Annotated[float, typer.Option(metavar="YEARS", help="The guarantee.")] = 0,
    cola: Annotated[str, typer.Option(metavar="RATE", help="The yearly increase, such as 2%.")] = "0",
    survivor_fraction: Annotated[
        str,
        typer.Option(metavar="SHARE", help="What continues to a joint annuitant of the other sex, such as 50%."),
    ] = "0",
    joint_age_difference: Annotated[
        int,
        typer.Option(metavar="YEARS", min=-99, max=99, help="The joint annuitant's age less the annuitant's."),
    ] = 0,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save as .csv or .parquet.")] = None,
) -> None:
    """Print or save a rate book: the value of 1 a year, by age and sex, for a basis and form."""
    from seriatim.batch.factors import Form, rate_book
    from seriatim.files.settings import Section
    from seriatim.inforce.synthetic import write

    loaded = options.job_of(
        job, {"table": table, "improvement": improvement, "interest": interest}, valuation_date=date
    )
    bases = {each.name: each for each in loaded.bases}
    name = basis or (loaded.bases[0].name if len(bases) == 1 else "")
    if name not in bases:
        raise InputError(f"Choose one of the job's bases with --basis. {suggestion(name, bases)}")
    flags = Section({"cola": cola, "survivor-fraction": survivor_fraction}, "The command", Path(), "--")
    share = flags.number("survivor-fraction", 0, 1)
    form = Form(deferred_to, frequency, certain_years, flags.rate("cola") or 0, share or 0, joint_age_difference)
    book = rate_book(replace(loaded, bases=(bases[name],)), _ages(ages), form)
    if out:
        write([book], out)
        print(f"Wrote {book.height} ages to {out}")
    else:
        print(f"The value of 1 a year at {loaded.valuation_date}, on {table or name}\n")
        print_table(book.columns, book.rows(), decimals=6)
