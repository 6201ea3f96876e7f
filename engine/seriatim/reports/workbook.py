"""A run's results as a workbook: numbers as numbers, and text that can never run as a formula."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import xlsxwriter

from seriatim.basis.interest_words import interest_in_words
from seriatim.batch.results import Results
from seriatim.reports import page_words as words

SHEET_ROWS = 1_048_576
_MONEY = ("benefit", "reserve", "death_reserve", "lump_sum_reserve", "payments", "death_benefits", "present_value")
_LARGEST_WHOLE = 10**15  # a spreadsheet keeps fifteen digits


class _Sheet(NamedTuple):
    name: str
    rows: pl.DataFrame
    length: int  # counting all the rows, some of which may not have been read
    whole: str  # where they all are

    @property
    def shortfall(self) -> str:
        if self.length < SHEET_ROWS:
            return ""
        return (
            f"The {self.name} sheet has only the first {SHEET_ROWS - 2:,} of {self.length:,} rows, "
            f"since a sheet holds no more. They are all in {self.whole}."
        )


def _bases(job: dict[str, Any]) -> pl.DataFrame:
    rows = [
        (
            scenario,
            name,
            words.purchases(b),
            "; ".join(words.mortality(b)),
            interest_in_words(b["interest"]),
            words.conventions(b),
        )
        for scenario, bases in [(None, job["bases"]), *job.get("scenarios", {}).items()]
        for name, b in bases.items()
    ]
    names = ("scenario", "basis", "serves", "mortality", "interest", "conventions")
    return pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")


def _sheets(results: Results, reserves: bool) -> Iterator[_Sheet]:
    manifest, totals = results.manifest, results.totals
    sources = [(file["path"], file["read_as"], file["records"], file["sha256"]) for file in manifest["inputs"]]
    sources += [(rates["name"], rates["source"], None, rates["sha256"]) for rates in manifest["tables"]]
    sources = [(words.printable(name), words.printable(source), *rest) for name, source, *rest in sources]
    schema = {"name": str, "source": str, "records": int, "sha256": str}
    for name, rows, whole in (
        ("By basis", results.by("basis"), "profile.parquet"),
        ("By basis and form", results.by("basis", "form"), "profile.parquet"),
        ("By age", results.by("age", "sex", "status"), "profile.parquet"),
        ("Cells", results.cells, "cells.parquet"),
        ("Cash flows", results.cashflows, "cashflows.parquet"),
        ("Scenarios", results.scenarios, "scenarios.parquet"),
        ("Bases", _bases(manifest["job"]), "manifest.json"),
        ("Sources", pl.DataFrame(sources, schema, orient="row"), "manifest.json"),
    ):
        if rows is not None:
            yield _Sheet(name, rows, rows.height, whole)
    if totals["rejected"]:
        yield _Sheet("Rejects", results._first_rejects(SHEET_ROWS), totals["rejected"], "rejects.csv")
    if reserves:
        yield _Sheet("Reserves", results.reserves.head(SHEET_ROWS).collect(), totals["valued"], "the reserves folder")


def _summary(results: Results, shortfalls: Iterable[str]) -> Iterator[tuple[str, Any, str]]:
    """Each line's name, its value, and the format of that."""
    manifest, job, totals = results.manifest, results.manifest["job"], results.totals
    for key in "valuation_date", "records_as_of":
        if job.get(key):
            yield words.label(key), date.fromisoformat(job[key]), "plain"
    for key in "read", "valued", "rejected":
        yield f"Records {key}", totals[key], "count"
    for key in "benefit", "rejected_benefit", "reserve":
        yield words.label(key), totals[key], "money"
    for key, figure in job["control_totals"].items():
        if figure is not None:
            yield f"Control total: {key.replace('_', ' ')}", figure, "count" if key == "records" else "money"
    for key, figure in (manifest.get("duration") or {}).items():
        yield "Convexity" if key == "convexity" else f"{key.capitalize()} duration", figure, "money"
    yield "Default starts", manifest["default_starts"], "count"
    yield from (("Column ignored", name, "plain") for name in manifest["ignored_columns"])
    yield from (("Warning", words.printable(text), "plain") for text in (*words.warnings(manifest), *shortfalls))
    yield from (("Passed over", words.printable(text), "plain") for text in words.passed_over(manifest))
    yield "Seriatim version", manifest["versions"]["seriatim"], "plain"
    yield "Finished", manifest["finished"], "plain"


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats = {
            "plain": None,
            "money": book.add_format({"num_format": "#,##0.00"}),
            "count": book.add_format({"num_format": "#,##0"}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "heading": book.add_format({"bold": True, "bottom": 1}),
            "figure heading": book.add_format({"bold": True, "bottom": 1, "align": "right"}),
        }

    def _put(self, sheet: Any, row: int, column: int, value: Any, style: str) -> None:
        if value is None or value == "":
            return
        if (type(value) is float and math.isfinite(value)) or (type(value) is int and abs(value) < _LARGEST_WHOLE):
            sheet.write_number(row, column, value, self._formats[style])
        elif type(value) is date and value.year > 1900:
            sheet.write_datetime(row, column, value, self._formats["date"])
        elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup and leave it unescaped. In pieces, it is escaped.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text, self._formats[style])

    def summary(self, lines: Iterable[tuple[str, Any, str]]) -> None:
        sheet = self._book.add_worksheet("Summary")
        sheet.set_column(0, 1, 28)
        for row, (name, value, style) in enumerate(lines):
            self._put(sheet, row, 0, name, "plain")
            self._put(sheet, row, 1, value, style)

    def table(self, content: _Sheet) -> None:
        sheet = self._book.add_worksheet(content.name)
        rows = content.rows.head(SHEET_ROWS - 2) if content.shortfall else content.rows
        styles = ["money" if name in _MONEY else "count" if name == "records" else "plain" for name in rows.columns]
        for at, column in enumerate(rows.head(1000)):
            sample: Sequence[Any] = [column.name, *column]
            longest = 17 if styles[at] == "money" else max(len(str(value)) for value in sample)
            sheet.set_column(at, at, min(longest, 70) + 3)
            self._put(sheet, 0, at, column.name, "figure heading" if column.dtype.is_numeric() else "heading")
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)
        for row, values in enumerate(rows.iter_rows(), 1):
            for at, value in enumerate(values):
                self._put(sheet, row, at, value, styles[at])
        self._put(sheet, rows.height + 1, 0, content.shortfall, "plain")


def write_workbook(results: Results, path: Path, reserves: bool = False) -> None:
    """`reserves` adds a row for each valued record. Working files go beside `path`."""
    sheets = list(_sheets(results, reserves))
    shortfalls = [sheet.shortfall for sheet in sheets if sheet.shortfall]
    for shortfall in shortfalls:
        logging.getLogger("seriatim").warning(shortfall)
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent})
    writer = _Writer(book)
    writer.summary(_summary(results, shortfalls))
    for sheet in sheets:
        writer.table(sheet)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps
