"""`seriatim papers`."""

import json

import typer

from seriatim.cli import options
from seriatim.cli.display import print_table
from seriatim.cli.papers import pensions, tables

app = typer.Typer(rich_markup_mode=None)
for command in tables.commutation, tables.factors, tables.fit, tables.setback, tables.reserves, tables.sizing:
    app.command()(command)
app.command()(pensions.decrements)
app.command()(pensions.funding)


def _size(size: float) -> str:
    return f"{size:.6f}".rstrip("0").rstrip(".")


@app.callback(invoke_without_command=True)
def papers(context: typer.Context, format: options.Format = "table") -> None:
    """Use the methods of five classic papers. Alone, check them against the printed figures."""
    if context.invoked_subcommand:
        return
    import polars as pl

    from seriatim.papers import figures

    found = figures()
    if format == "json":
        print(json.dumps(found.to_dicts(), indent=2))
        return
    computed, apart = pl.col("computed").is_not_null(), (pl.col("computed") - pl.col("printed")).abs()
    sums = (
        pl.len(),
        computed.sum(),
        pl.sum("agrees"),
        apart.max().alias("apart"),
        pl.min("tolerance"),
        pl.max("tolerance").alias("widest"),
    )
    rows = found.group_by("paper", "table", maintain_order=True).agg(*sums).rows()
    print_table(
        ("paper", "table", "printed", "computed", "agree", "worst difference", "tolerance"),
        ((*row[:5], _size(row[5]), " to ".join(map(_size, dict.fromkeys(row[6:])))) for row in rows),
    )
    print(f"\n{found['agrees'].sum():,} of {found['computed'].count():,} computed figures agree. Of the rest:\n")
    rest = found.filter(~pl.col("agrees")).group_by("paper", "table", "note", maintain_order=True).len()
    print_table(
        ("", "", ""), ((n, f"{paper}, {table}", note or "No reason is known.") for paper, table, note, n in rest.rows())
    )
    print("\nGershenson prints theorems and no figures. `seriatim papers --help` lists the methods.")
