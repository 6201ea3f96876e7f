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
    payment_timing: Annotated[
        str | None, typer.Option(metavar="WHEN", help="advance (the default) or arrears.")
    ] = None,
    cola_month: Annotated[
        int | None, typer.Option(metavar="MONTH", help="Increases fall on the first of this month, from 1 to 12.")
    ] = None,
    deferred_cola: Annotated[
        str | None, typer.Option(metavar="RATE", help="The benefit's yearly growth until it starts.")
    ] = None,
    inflation_share: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Increases are this share of the basis's inflation.")
    ] = None,
    cola_floor: Annotated[str | None, typer.Option(metavar="RATE", help="The least indexed increase.")] = None,
    cola_cap: Annotated[str | None, typer.Option(metavar="RATE", help="The greatest indexed increase.")] = None,
    preretirement_fraction: Annotated[
        str | None, typer.Option(metavar="SHARE", help="The joint annuitant's share on a death before the start.")
    ] = None,
    extra_deaths: Annotated[
        float | None, typer.Option(metavar="N", help="Deaths per thousand, added to the annuitant's rates.")
    ] = None,
    status: Annotated[
        str | None, typer.Option(metavar="WORD", help="beneficiary or disabled, for the basis's table for such lives.")
    ] = None,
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
        payment_timing=payment_timing,
        cola_month=cola_month,
        deferred_cola=deferred_cola,
        inflation_share=inflation_share,
        cola_floor=cola_floor,
        cola_cap=cola_cap,
        preretirement_fraction=preretirement_fraction,
        extra_deaths=extra_deaths,
        status=status,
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
