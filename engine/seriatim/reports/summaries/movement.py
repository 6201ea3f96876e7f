"""The summary of `compare`."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from seriatim.analysis.movement.comparison import Comparison
from seriatim.analysis.movement.lines import FORESEEN, OCCASIONAL, in_words
from seriatim.results.summary import Grid, Heading, Item

_MOST_LINES = 8


def _largest(title: str, groups: pl.DataFrame, out: Path | None) -> Iterator[Item]:
    """The groups that moved most, with the change split into what was foreseen and what was not."""
    rows = []
    for group in groups.iter_rows(named=True):
        change, foreseen = group["closing"] - group["opening"], sum(group[line] for line in FORESEEN)
        label = "(none)" if group[title] is None else group[title]
        rows.append((label, group["opening"], foreseen, round(change - foreseen, 2) + 0.0, group["closing"]))
    rows.sort(key=lambda row: -abs(row[-1] - row[1]))
    if rows:
        yield from ("", Grid((title, "opening", "foreseen", "other", "closing"), rows[:_MOST_LINES]))
    if len(rows) > _MOST_LINES:
        place = out / f"by_{title}.parquet" if out else f"by_{title}"
        yield f"  These moved most. {place} has {len(rows):,}, line by line."


def movement_summary(comparison: Comparison, out: Path | None) -> Iterator[Item]:
    old, new = comparison.manifest["old"], comparison.manifest["new"]
    counts, hidden = comparison.manifest["records"], set(map(in_words, OCCASIONAL))
    yield from (Heading(f"Movement from {old['valuation_date']} to {new['valuation_date']}"), "")
    lines = [("  " + line, counts.get(line), amount) for line, amount in comparison.lines.rows()]
    rows = [
        ("opening reserve", old["valued"], old["reserve"]),
        *(row for row in lines if row[1] or row[2] or row[0].strip() not in hidden),
        ("closing reserve", new["valued"], new["reserve"]),
    ]
    yield Grid(("", "records", "amount"), rows)
    if comparison.exits is not None:
        causes = comparison.exits.drop("death").rows()[: 2 * _MOST_LINES]
        yield from ("", Grid(("cause", "certificates", "released"), causes))
        actual, expected = (comparison.manifest["release_on_death"][key] for key in ("actual", "expected"))
        ratio = f", ratio {actual / expected:.1%}" if expected > 0 else ""
        yield f"  Released on death: actual {actual:,.2f}, expected {expected:,.2f}{ratio}"
    if len(comparison.by_basis) > 1:
        yield from _largest("basis", comparison.by_basis, out)
    if comparison.by_contract is not None:
        yield from _largest("contract", comparison.by_contract, out)
    yield from _largest("certificate", comparison.by_certificate, out)
    yield from ("", "Foreseen is interest, expected payments, survivorship and age rounding.")
    if comparison.by_contract is None:
        yield 'There is no movement by contract: that needs "contract" among the cells of both jobs.'
    if out:
        yield f"The comparison is in {out}"
