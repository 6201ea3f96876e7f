"""The sheets of a comparison: in a workbook of its own, or one among those of the closing valuation."""

from datetime import date
from pathlib import Path

import polars as pl

from seriatim.analysis.movement.nights import NightSeries
from seriatim.analysis.movement.stored import Comparison
from seriatim.files.printable import printable
from seriatim.reports import movement_words
from seriatim.reports.workbook_writer import COUNT, MONEY, SHEET_ROWS, Line, WorkbookWriter, new_workbook

_WIDTHS = (28, 28)


def _add(book: WorkbookWriter, name: str, rows: pl.DataFrame, last_line: str = "") -> None:
    if len(rows) > SHEET_ROWS - 2:
        last_line = f"These are only the first {SHEET_ROWS - 2:,} of {len(rows):,} rows, since a sheet holds no more."
    formats = {column.name: MONEY if column.dtype.is_float() else COUNT for column in rows if column.dtype.is_numeric()}
    book.add_table(name, rows.head(SHEET_ROWS - 2), number_formats=formats, last_line=last_line)


def add_movement_sheets(book: WorkbookWriter, comparison: Comparison) -> None:
    """From the opening reserve to the closing. It states its dates and warnings, since it may stand alone."""
    manifest, headings = comparison.manifest, movement_words.amount_headings(comparison)
    schema = {"line": pl.String, "kind": pl.String, "records": pl.Int64} | dict.fromkeys(headings, pl.Float64)
    rows = [(*row[:-1], *row.amounts) for row in movement_words.movement_rows(comparison)]
    dates = f"From {manifest['old']['valuation_date']} to {manifest['new']['valuation_date']}."
    warnings = (f"Warning: {printable(text)}" for text in manifest["warnings"])
    note = " ".join([dates, *movement_words.on_members(comparison), *warnings])
    _add(book, "Movement", pl.DataFrame(rows, schema, orient="row"), note)
    if parts := movement_words.parts(comparison):
        _add(book, "Movement by part", pl.DataFrame(parts, ["part", "opening", "closing", "change"], orient="row"))


def write_movement_workbook(comparison: Comparison, path: Path) -> None:
    manifest = comparison.manifest
    facts = []
    for name, side in ("Opening", manifest["old"]), ("Closing", manifest["new"]):
        facts += [
            Line((f"{name} date", date.fromisoformat(side["valuation_date"]))),
            Line((f"{name} results", printable(str(side["folder"])))),
            Line((f"{name} run finished", side["finished"])),
        ]
    for key, amount in manifest.get("release_on_death", {}).items():
        facts.append(Line((f"{key.capitalize()} release on death", amount), MONEY))
    facts += [Line(("Seriatim version", manifest["versions"]["seriatim"])), Line(("Finished", manifest["finished"]))]
    with new_workbook(path) as book:
        add_movement_sheets(book, comparison)
        for name in "by_basis", "by_contract", "by_certificate", "exits":
            if (rows := getattr(comparison, name)) is not None:
                _add(book, name.replace("_", " ").capitalize(), rows)
        book.add_lines("Summary", facts, widths=_WIDTHS)


def write_nights_workbook(series: NightSeries, path: Path) -> None:
    manifest = series.manifest
    facts = [
        ("Results", str(manifest["folder"])),
        ("Rule", " ".join(movement_words.rule_in_words(manifest))),
        *(("Members", text) for text in movement_words.members_in_words(series.by_night.columns)),
        *(("Warning", text) for text in manifest["warnings"]),
        *(("Passed over", text) for text in movement_words.unused(manifest)),
        ("Seriatim version", manifest["versions"]["seriatim"]),
        ("Finished", manifest["finished"]),
    ]
    with new_workbook(path) as book:
        _add(book, "By night", series.by_night)
        book.add_lines("Summary", (Line((name, printable(text))) for name, text in facts), widths=_WIDTHS)
