"""An explanation in full, as a CSV file or a workbook."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.analysis.explanation import SUMS, Benefit, Explanation, by_year
from seriatim.errors import InputError
from seriatim.files.frames import whole_file
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.reports.workbook_writer import MONEY, SHEET_ROWS, Line, WorkbookWriter, new_workbook

_NUMBER_FORMATS = dict.fromkeys(SUMS, MONEY) | {"age": "0.000", "years": "0.000"}
_FACTOR = "0.00000000"


def _stacked(explanation: Explanation, shape: Callable[[pl.DataFrame], pl.DataFrame] = lambda x: x) -> pl.DataFrame:
    """The payments of every row that was valued."""
    frames = [
        shape(each.payments).select(pl.lit(each.row, pl.Int64).alias("row"), pl.all())
        for each in explanation.benefits
        if each.payments is not None
    ]
    return pl.concat(frames) if frames else pl.DataFrame(schema={"row": pl.Int64})


def _csv(explanation: Explanation) -> bytes:
    frame = _stacked(explanation).select(pl.lit(explanation.certificate).alias("certificate"), pl.all())
    return as_spreadsheet_text(frame).write_csv().encode()


def _facts(benefit: Benefit) -> Iterator[tuple[bool, tuple[Any, ...]]]:
    """Lines, and whether each is a heading."""
    yield False, ()
    yield True, (f"Row {benefit.row}", benefit.place)
    yield True, ("column", "as read", "as valued")
    yield from ((False, line) for line in benefit.cells)
    if benefit.reject:
        yield True, ("rejected", benefit.reject)
        return
    yield from ((False, ("default", text)) for text in benefit.defaults)
    yield from ((False, line) for line in benefit.basis)
    yield from ((False, ("note", text)) for text in benefit.notes)
    yield from ((False, line) for line in benefit.figures)
    yield True, ("reserve", benefit.reserve)


def _add_payments(book: WorkbookWriter, name: str, payments: pl.DataFrame) -> None:
    if payments.height + 2 > SHEET_ROWS:
        raise InputError(f"The {payments.height:,} payments are too many for a worksheet. Give --out a .csv file.")
    fractional = (column for column, kind in payments.schema.items() if kind == pl.Float64)
    formats = {column: _NUMBER_FORMATS.get(column, _FACTOR) for column in fractional}
    book.add_table(name, payments, number_formats=formats, summed=SUMS[1:])


def _workbook(explanation: Explanation) -> bytes:
    content = io.BytesIO()
    with new_workbook(content) as book:
        lines: list[tuple[bool, tuple[Any, ...]]] = [
            (True, ("Certificate", explanation.certificate)),
            (False, ("Valuation date", str(explanation.valuation_date))),
            (True, ("Reserve", explanation.reserve)),
            (explanation.differs, ("Stored results", explanation.verdict)),
            *(line for benefit in explanation.benefits for line in _facts(benefit)),
        ]
        book.add_lines("Record", (Line(values, MONEY, bold=bold) for bold, values in lines), widths=(46, 24, 24))
        _add_payments(book, "By year", _stacked(explanation, by_year))
        _add_payments(book, "Payments", _stacked(explanation))
    return content.getvalue()


def writer_for(path: Path) -> Callable[[Explanation], bytes]:
    writer = {".csv": _csv, ".xlsx": _workbook}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Can't tell what kind of file {path} is to be. End its name with .csv or .xlsx.")
    return writer


def write(explanation: Explanation, path: Path) -> None:
    """The file appears whole or not at all."""
    if path.resolve() in {Path(file).resolve() for file in explanation.files}:
        raise InputError(f"{path} holds the job's records. Give --out another name.")
    content = writer_for(path)(explanation)
    with whole_file(path) as file:
        file.write(content)
