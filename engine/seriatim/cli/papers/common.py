"""What the papers' commands share: a basis to work on, and a table to print or save."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from seriatim.calls import arguments
from seriatim.cli.display import print_table
from seriatim.errors import InputError

if TYPE_CHECKING:
    from seriatim.basis.generation import Mortality

Sex = Annotated[Literal["M", "F"], typer.Option(case_sensitive=False, help="Whose rates.")]
Born = Annotated[int | None, typer.Option(metavar="YEAR", min=1700, max=2200, help="The generation, if rates improve.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Save as .csv or .parquet.")]
Retirement = Annotated[int, typer.Option(metavar="AGE", min=1, max=100)]


def life_and_rate(
    job: Path | None, name: str | None, table: str | None, improvement: str | None, interest: str | None, sex: str
) -> tuple["Mortality", float]:
    """From a job's basis, or from the options."""
    loaded = arguments.job_or_basis(
        job, {"table": table, "improvement": improvement, "interest": interest}, valuation_date="2000-01-01"
    )
    basis, at = arguments.chosen_basis(loaded, name), "MF".index(sex)
    if basis.interest.kind != "flat" or basis.setback[at] or basis.birth_year_setback:
        raise InputError(
            f"Basis {basis.name} needs one flat rate of interest, and no setback, for the papers' methods."
        )
    return basis.table[at], basis.interest.rates[0]


def show(frame: Any, out: Path | None, decimals: int = 4) -> None:
    import polars as pl

    from seriatim.files.frames import write

    if out:
        write([frame], out)
        print(f"Wrote {frame.height:,} rows to {out}")
    else:
        years = pl.selectors.by_name("born", require_all=False).cast(pl.String)
        print_table(frame.columns, frame.fill_nan(None).with_columns(years).rows(), decimals)
