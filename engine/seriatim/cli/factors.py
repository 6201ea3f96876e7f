"""`seriatim factors`."""

from pathlib import Path
from typing import Annotated

import typer

from seriatim import api
from seriatim.calls import arguments
from seriatim.cli import options
from seriatim.cli.display import print_table


def factors(
    job: options.OptionalJob = None,
    basis: options.BasisName = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    date: options.Date = None,
    ages: options.Ages = "50-100",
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
    options.rate("cola", cola)  # a bad one is refused under its flag's name
    book = api.factors(
        job,
        basis=basis,
        table=table,
        improvement=improvement,
        interest=interest,
        date=date,
        ages=options.span("ages", ages, api.OLDEST),
        deferred_to=deferred_to,
        frequency=frequency,
        certain_years=certain_years,
        cola=cola,
        survivor_fraction=options.number("survivor-fraction", survivor_fraction, 1),
        joint_age_difference=joint_age_difference,
        out=out,
    )
    if out:
        print(f"Wrote {book.height} ages to {out}")
        return
    # The heading names what the job may have supplied: the date and the basis.
    keys = {"table": table, "improvement": improvement, "interest": interest}
    loaded = arguments.job_or_basis(job, keys, valuation_date=date)
    name = table or arguments.chosen_basis(loaded, basis).name
    print(f"The value of 1 a year at {loaded.valuation_date}, on {name}\n")
    print_table(book.columns, book.rows(), decimals=6)
