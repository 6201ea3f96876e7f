"""The summaries of `compare`: of two results, and of a folder of nights."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from seriatim.analysis.movement.nights import NightSeries, flag_in_words
from seriatim.analysis.movement.stored import Comparison
from seriatim.files.plurals import counted
from seriatim.reports import movement_words
from seriatim.results.summary import Grid, Heading, Item

_MOST_LINES = 8
_MOST_NIGHTS = 14


def _largest(title: str, groups: pl.DataFrame, out: Path | None) -> Iterator[Item]:
    """The groups that moved most, with the change split into what was foreseen and what was not."""
    if rows := [group[:-1] for group in movement_words.most_moved(groups, _MOST_LINES)]:
        yield from ("", Grid((title, "opening", "foreseen", "unforeseen", "closing"), rows))
    if len(groups) > _MOST_LINES:
        place = out / f"by_{title}.parquet" if out else f"by_{title}"
        yield f"  These moved most. {place} has {len(groups):,}, line by line."


def movement_summary(comparison: Comparison, out: Path | None) -> Iterator[Item]:
    old, new = comparison.manifest["old"], comparison.manifest["new"]
    yield from (Heading(f"Movement from {old['valuation_date']} to {new['valuation_date']}"), "")
    rows = [
        (row.name if row.kind == "reserve" else f"  {row.name}", row.records, *row.amounts)
        for row in movement_words.movement_rows(comparison)
    ]
    yield Grid(("", "records", *movement_words.amount_headings(comparison)), rows)
    if parts := movement_words.parts(comparison):
        yield from ("", Grid(("", "opening", "closing", "change"), parts))
    if comparison.exits is not None:
        causes = comparison.exits.drop("death").rows()[: 2 * _MOST_LINES]
        yield from ("", Grid(("cause", "certificates", "released"), causes))
        yield f"  {movement_words.release_in_words(comparison)}"
    if len(comparison.by_basis) > 1:
        yield from _largest("basis", comparison.by_basis, out)
    if comparison.by_contract is not None:
        yield from _largest("contract", comparison.by_contract, out)
    yield from _largest("certificate", comparison.by_certificate, out)
    yield from ("", movement_words.foreseen_in_words(comparison), *movement_words.on_members(comparison))
    if comparison.by_contract is None:
        yield 'There is no movement by contract: that needs "contract" among the cells of both jobs.'
    if out:
        yield f"The comparison is in {out}"


def _flagged(series: NightSeries) -> Iterator[Item]:
    flagged = series.by_night.filter("flagged")
    yield Heading(f"Flagged: {counted(len(flagged), 'night')}" if len(flagged) else "No night is flagged.")
    if len(flagged) > _MOST_NIGHTS:
        yield f"  These are the latest {_MOST_NIGHTS}."
    for night in flagged.tail(_MOST_NIGHTS).iter_rows(named=True):
        yield f"  {night['date']}: {flag_in_words(night)}"
    yield from movement_words.rule_in_words(series.manifest)


def nights_summary(series: NightSeries, out: Path | None) -> Iterator[Item]:
    nights, manifest = series.by_night, series.manifest
    yield from (Heading(f"Movement by night, from {nights['date'][0]} to {nights['date'][-1]}"), "")
    shown = "date", "records", "foreseen", "unforeseen", "closing"
    rows = [
        (*(night[name] for name in shown), movement_words.night_note(night, manifest))
        for night in nights.tail(_MOST_NIGHTS).iter_rows(named=True)
    ]
    yield Grid((*shown[:-1], "reserve", ""), rows)
    if len(nights) > _MOST_NIGHTS:
        yield f"  These are the latest of {len(nights):,}."
    yield ""
    yield from _flagged(series) if len(nights) > 1 else ["There is only one night, and so nothing to compare yet."]
    yield from movement_words.members_in_words(nights.columns)
    if unused := list(movement_words.unused(manifest)):
        yield from ("", Heading("Passed over:"), Grid(("",), [(text,) for text in unused]))
    if out:
        counts = f"Nights compared now: {manifest['compared']:,}. Kept from before: {manifest['reused']:,}."
        yield from ("", f"{counts} The comparison is in {out}")
