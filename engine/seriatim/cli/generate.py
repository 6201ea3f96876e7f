"""`seriatim generate`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from seriatim import api
from seriatim.cli.display import progress_bar


def generate(
    count: Annotated[int, typer.Argument(metavar="N", min=0, help="How many records.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .parquet, .csv, .deck or .deck.gz file.")],
    order: Annotated[Literal["random", "sorted"], typer.Option(help="Sorted is by sex and birth date.")] = "random",
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same records.")] = 1,
    mix: Annotated[
        Literal["mixed", "all", "benchmark", "single", "plan"],
        typer.Option(
            help="A typical block; every feature; the benchmarks' mix; single lives only; or a plan's census."
        ),
    ] = "mixed",
    basis: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A basis for records to name. May be repeated.")
    ] = None,
    contracts: Annotated[int, typer.Option(metavar="N", min=1, help="How many contracts.")] = 200,
    date: Annotated[
        datetime,
        typer.Option(
            "--date",
            metavar="DATE",
            formats=["%Y-%m-%d"],
            show_default="2026-12-31",
            help="The block's valuation date.",
        ),
    ] = datetime(2026, 12, 31),
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A deck's code page: ascii (the default), ebcdic, cp500, ...")
    ] = None,
    packed: Annotated[
        bool, typer.Option("--packed", help="Punch a deck's numbers and dates as packed decimal.")
    ] = False,
    line_ends: Annotated[
        Literal["lf", "crlf", "nl", "none"] | None,
        typer.Option(help="A deck's line ends. The default is lf, or none if it is EBCDIC or packed."),
    ] = None,
) -> None:
    """Write a synthetic block of records. A deck of cards gets its layout beside it."""
    from seriatim.inforce import synthetic

    with progress_bar("Generating") as progress:
        api.generate(
            count,
            out=out,
            order=order,
            seed=seed,
            mix=mix,
            basis=basis,
            contracts=contracts,
            date=date,
            encoding=encoding,
            packed=packed,
            line_ends=line_ends,
            progress=progress,
        )
    print(f"Wrote {count:,} synthetic records in {order} order to {out}")
    if layout := synthetic.layout_path(out):
        print(f"Wrote its layout to {layout}")
