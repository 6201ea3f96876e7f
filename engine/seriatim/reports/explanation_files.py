"""An explanation in full, as a CSV file or a workbook."""

import io
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import InputError
from seriatim.files.frames import whole_file
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.reports.explanation import SUMS, Benefit, Explanation, by_year

_FORMATS = dict.fromkeys(SUMS, "#,##0.00") | {"age": "0.000", "years": "0.000", "date": "yyyy-mm-dd"}
_SHEET_ROWS = 1_048_576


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


def _put(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    """By type, since xlsxwriter's own guess would turn a user's text into a formula or a link."""
    if isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    elif value is not None:
        sheet.write_number(row, column, value, style)


def _table(book: Any, name: str, frame: pl.DataFrame) -> None:
    if frame.height + 2 > _SHEET_ROWS:
        raise InputError(f"The {frame.height:,} payments are too many for a worksheet. Give --out a .csv file.")
    sheet, heading = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1, "align": "right"})
    total = book.add_format({"bold": True, "top": 1, "num_format": "#,##0.00"})
    sheet.freeze_panes(1, 0)
    for column, cells in enumerate(frame):
        usual = "0.00000000" if cells.dtype == pl.Float64 else "General"
        style = book.add_format({"num_format": _FORMATS.get(cells.name, usual), "align": "right"})
        sheet.set_column(column, column, 16 if cells.dtype == pl.Float64 else 11)
        sheet.write_string(0, column, cells.name, heading)
        for row, value in enumerate(cells, 1):
            _put(sheet, row, column, value, style)
        if cells.name in SUMS[1:] and frame.height:
            letter = chr(ord("A") + column)
            formula = f"=SUM({letter}2:{letter}{frame.height + 1})"
            sheet.write_formula(frame.height + 1, column, formula, total, cells.sum())


def _workbook(explanation: Explanation) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Record")
        sheet.set_column(0, 0, 46)
        sheet.set_column(1, 2, 24)
        styles = [book.add_format({"bold": bold, "num_format": "#,##0.00", "align": "left"}) for bold in (False, True)]
        lines: list[tuple[bool, tuple[Any, ...]]] = [
            (True, ("Certificate", explanation.certificate)),
            (False, ("Valuation date", str(explanation.valuation_date))),
            (True, ("Reserve", explanation.reserve)),
            (explanation.differs, ("Stored results", explanation.verdict)),
            *(line for benefit in explanation.benefits for line in _facts(benefit)),
        ]
        for row, (bold, line) in enumerate(lines):
            for column, value in enumerate(line):
                _put(sheet, row, column, value, styles[bold])
        _table(book, "By year", _stacked(explanation, by_year))
        _table(book, "Payments", _stacked(explanation))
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
