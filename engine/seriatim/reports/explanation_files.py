"""An explanation in full, as a CSV file or a workbook."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.analysis.explanation import Benefit, Workings
from seriatim.analysis.payments import EXPECTED, by_year
from seriatim.errors import InputError
from seriatim.files.frames import whole_file
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.reports.workbook_writer import MONEY, SHEET_ROWS, Line, WorkbookWriter, new_workbook

_NUMBER_FORMATS = dict.fromkeys(("amount", *EXPECTED), MONEY) | {"age": "0.000", "years": "0.000"}
_FACTOR = "0.00000000"


def _csv(workings: Workings) -> bytes:
    frame = workings.stacked().select(pl.lit(workings.certificate).alias("certificate"), pl.all())
    return as_spreadsheet_text(frame).write_csv().encode()


def _facts(benefit: Benefit) -> Iterator[tuple[bool, tuple[Any, ...]]]:
    """Lines, and whether each is a heading."""
    yield False, ()
    yield True, (f"Row {benefit.row}", benefit.place)
    yield True, ("column", "as read", "as valued")
    yield from ((False, line) for line in benefit.columns)
    if benefit.reject:
        yield True, ("excluded" if benefit.excluded else "rejected", benefit.reject)
        return
    yield from ((False, ("default", text)) for text in benefit.defaults)
    yield from ((False, line) for line in benefit.basis)
    yield from ((False, ("note", text)) for text in benefit.notes)
    yield from ((False, line) for line in benefit.figures)
    yield True, ("reserve", benefit.reserve)
    yield from ((False, line) for line in benefit.splits)


def _add_payments(book: WorkbookWriter, name: str, payments: pl.DataFrame) -> None:
    if payments.height + 2 > SHEET_ROWS:
        raise InputError(f"The {payments.height:,} payments are too many for a worksheet. Give --out a .csv file.")
    fractional = (column for column, kind in payments.schema.items() if kind == pl.Float64)
    formats = {column: _NUMBER_FORMATS.get(column, _FACTOR) for column in fractional}
    book.add_table(
        name, payments, number_formats=formats, summed=[name for name in EXPECTED if name in payments.columns]
    )


def _workbook(workings: Workings) -> bytes:
    content = io.BytesIO()
    with new_workbook(content) as book:
        lines: list[tuple[bool, tuple[Any, ...]]] = [
            (True, ("Certificate", workings.certificate)),
            (False, ("Valuation date", str(workings.valuation_date))),
            (True, ("Reserve", workings.reserve)),
            *((False, (words.capitalize(), amount)) for words, amount in workings.reinsurance),
            (workings.differs, ("Stored results", workings.verdict)),
            *(line for benefit in workings.benefits for line in _facts(benefit)),
        ]
        book.add_lines("Record", (Line(values, MONEY, bold=bold) for bold, values in lines), widths=(46, 24, 24))
        _add_payments(book, "By year", workings.stacked(by_year))
        _add_payments(book, "Payments", workings.stacked())
    return content.getvalue()


def writer_for(path: Path) -> Callable[[Workings], bytes]:
    writer = {".csv": _csv, ".xlsx": _workbook}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Can't tell what kind of file {path} is to be. End its name with .csv or .xlsx.")
    return writer


def write(workings: Workings, path: Path) -> None:
    """The file appears whole or not at all."""
    if path.resolve() in {Path(file).resolve() for file in workings.files}:
        raise InputError(f"{path} holds the job's records. Give --out another name.")
    content = writer_for(path)(workings)
    with whole_file(path) as file:
        file.write(content)
