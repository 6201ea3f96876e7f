"""`seriatim generate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from seriatim.cli.display import progress_bar


def generate(
    count: Annotated[int, typer.Argument(metavar="N", min=0, help="How many records.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .parquet or .csv file.")],
    order: Annotated[Literal["random", "sorted"], typer.Option(help="Sorted is by sex and birth date.")] = "random",
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same records.")] = 1,
    mix: Annotated[
        Literal["mixed", "benchmark", "single"],
        typer.Option(help="Every form; the benchmarks' mix of the main forms; or single lives only."),
    ] = "mixed",
    basis: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A basis for records to name. May be repeated.")
    ] = None,
    contracts: Annotated[int, typer.Option(metavar="N", min=1, help="How many contracts.")] = 200,
) -> None:
    """Write a synthetic block of records, as at 31 December 2026."""
    from seriatim.inforce import synthetic

    with progress_bar("Generating") as progress:

        def frames() -> Iterator[Any]:
            done = 0
            for frame in synthetic.generate(
                count, seed=seed, order=order, mix=mix, bases=basis or (), contracts=contracts
            ):
                yield frame
                done += frame.height
                if progress:
                    progress(done, done / max(count, 1))

        synthetic.write(frames(), out)
    print(f"Wrote {count:,} synthetic records in {order} order to {out}")
