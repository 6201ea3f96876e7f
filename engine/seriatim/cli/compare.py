"""`seriatim compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seriatim.cli.display import print_table, progress_bar

if TYPE_CHECKING:
    import polars as pl

    from seriatim.analysis.movement.comparison import Movement

_MOST_LINES = 8


def _print_largest(title: str, groups: "pl.DataFrame", out: Path) -> None:
    """The groups that moved most, with the change split into what was foreseen and what was not."""
    from seriatim.analysis.movement.lines import FORESEEN

    rows = []
    for group in groups.iter_rows(named=True):
        change, foreseen = group["closing"] - group["opening"], sum(group[line] for line in FORESEEN)
        label = "(none)" if group[title] is None else group[title]
        rows.append((label, group["opening"], foreseen, round(change - foreseen, 2) + 0.0, group["closing"]))
    rows.sort(key=lambda row: -abs(row[-1] - row[1]))
    if rows:
        print()
        print_table((title, "opening", "foreseen", "other", "closing"), rows[:_MOST_LINES])
    if len(rows) > _MOST_LINES:
        print(f"  These moved most. {out / f'by_{title}.parquet'} has {len(rows):,}, line by line.")


def print_summary(movement: "Movement", out: Path) -> None:
    from seriatim.analysis.movement.lines import OCCASIONAL, in_words

    old, new = movement.manifest["old"], movement.manifest["new"]
    counts, hidden = movement.manifest["records"], set(map(in_words, OCCASIONAL))
    print(f"Movement from {old['valuation_date']} to {new['valuation_date']}\n")
    lines = [("  " + line, counts.get(line), amount) for line, amount in movement.lines.rows()]
    rows = [
        ("opening reserve", old["valued"], old["reserve"]),
        *(row for row in lines if row[1] or row[2] or row[0].strip() not in hidden),
        ("closing reserve", new["valued"], new["reserve"]),
    ]
    print_table(("", "records", "amount"), rows)
    if movement.exits is not None:
        print()
        print_table(("cause", "certificates", "released"), movement.exits.drop("death").rows()[: 2 * _MOST_LINES])
        actual, expected = (movement.manifest["release_on_death"][key] for key in ("actual", "expected"))
        ratio = f", ratio {actual / expected:.1%}" if expected > 0 else ""
        print(f"  Released on death: actual {actual:,.2f}, expected {expected:,.2f}{ratio}")
    if len(movement.by_basis) > 1:
        _print_largest("basis", movement.by_basis, out)
    if movement.by_contract is not None:
        _print_largest("contract", movement.by_contract, out)
    _print_largest("certificate", movement.by_certificate, out)
    print("\nForeseen is interest, expected payments, survivorship and age rounding.")
    if movement.by_contract is None:
        print('There is no movement by contract: that needs "contract" among the cells of both jobs.')
    print(f"The comparison is in {out}")


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier results' folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later results' folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the comparison.")],
    exits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate and cause of each exit in between.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Threads. [default: cores, up to 8]")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")] = False,
) -> None:
    """Explain the change in reserve between two results."""
    from seriatim.analysis.movement.comparison import compare_results

    with progress_bar("Comparing", not quiet) as progress:
        movement = compare_results(old, new, out, exits, workers, progress)
    if not quiet:
        print_summary(movement, out)
