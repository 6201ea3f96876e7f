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

_NUMBER_FORMATS = dict.fromkeys(("amount", *EXPECTED), MONEY) | {"age": "0.000", "years": "0.000", "service": "0.000"}
_FACTOR = "0.00000000"
_SUMMED = (*EXPECTED, "reserve", "normal_cost", "future_pay")
_OF_MEMBERS = ("salary", "average_salary", "benefit", "lump_sum", "value_at_exit", *_SUMMED)


def _lines(workings: Workings) -> pl.DataFrame:
    """Each of a member's years is followed by its benefits, which alone have a present value."""
    years, benefits = workings.of_members("years"), workings.of_members("benefits")
    if years is None or benefits is None:
        return workings.stacked()
    kinds = {"service": years.drop("present_value"), "exit": benefits}
    frames = [frame.select("row", pl.lit(kind).alias("kind"), pl.exclude("row")) for kind, frame in kinds.items()]
    lines = pl.concat(frames, how="diagonal").sort("row", "year", maintain_order=True)
    if workings.has_payments:
        lines = pl.concat([workings.stacked(), lines], how="diagonal").sort("row", maintain_order=True)
    return lines


def _csv(workings: Workings) -> bytes:
    frame = _lines(workings).select(pl.lit(workings.certificate).alias("certificate"), pl.all())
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
    yield from ((False, line) for line in (*benefit.splits, *benefit.costs))


def _number_format(column: str) -> str:
    is_money = column in _OF_MEMBERS or column.startswith("balance_of_")
    return _NUMBER_FORMATS.get(column, MONEY if is_money else _FACTOR)


def _add_table(book: WorkbookWriter, name: str, payments: pl.DataFrame) -> None:
    if payments.height + 2 > SHEET_ROWS:
        raise InputError(f"The {payments.height:,} lines are too many for a worksheet. Give --out a .csv file.")
    fractional = (column for column, kind in payments.schema.items() if kind == pl.Float64)
    formats = {column: _number_format(column) for column in fractional}
    book.add_table(
        name, payments, number_formats=formats, summed=[name for name in _SUMMED if name in payments.columns]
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
        years, benefits = workings.of_members("years"), workings.of_members("benefits")
        if years is None or workings.has_payments:
            _add_table(book, "By year", workings.stacked(by_year))
            _add_table(book, "Payments", workings.stacked())
        if years is not None and benefits is not None:
            _add_table(book, "Member years", years)
            _add_table(book, "Member benefits", benefits)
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
