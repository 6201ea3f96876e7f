"""Writes every workbook: numbers as numbers, and text that can never run as a formula."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import polars as pl

SHEET_ROWS = 1_048_576
"""The most rows that a sheet holds."""

GENERAL, MONEY, COUNT = "General", "#,##0.00", "#,##0"
_DATE = "yyyy-mm-dd"
_LARGEST_WHOLE = 10**15  # a spreadsheet keeps fifteen digits
_ROWS_MEASURED = 1000
_WIDEST_COLUMN = 70
_FORMATTED_WIDTH = 17


class Line(NamedTuple):
    """A row of a sheet that is not a table, such as a name and its value."""

    values: Sequence[Any]
    number_format: str = GENERAL
    bold: bool = False


class _Style(NamedTuple):
    """The fields have XlsxWriter's names. `top` and `bottom` are 1 for a rule."""

    num_format: str = GENERAL
    bold: bool = False
    align: str = ""
    top: int = 0
    bottom: int = 0


class WorkbookWriter:
    """Adds sheets to a workbook that `new_workbook` has opened."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[_Style, Any] = {}

    def _format(self, style: _Style) -> Any:
        if style not in self._formats:
            self._formats[style] = self._book.add_format(style._asdict())
        return self._formats[style]

    def _put(self, sheet: Any, row: int, column: int, value: Any, style: _Style) -> None:
        """By type, since XlsxWriter's own guess would turn a user's text into a formula or a link."""
        if value is None or value == "":
            return
        if (isinstance(value, float) and math.isfinite(value)) or (type(value) is int and abs(value) < _LARGEST_WHOLE):
            sheet.write_number(row, column, value, self._format(style))
        elif type(value) is date and value.year > 1900:  # spreadsheets disagree about earlier days
            sheet.write_datetime(row, column, value, self._format(style._replace(num_format=_DATE)))
        elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup and leave it unescaped. In pieces, it is escaped.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text, self._format(style))

    def add_lines(self, name: str, lines: Iterable[Line], *, widths: Sequence[int]) -> None:
        """A sheet with no headings. `widths` are its columns', in characters."""
        sheet = self._book.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        for row, line in enumerate(lines):
            style = _Style(num_format=line.number_format, bold=line.bold, align="left")
            for column, value in enumerate(line.values):
                self._put(sheet, row, column, value, style)

    def add_table(
        self,
        name: str,
        rows: pl.DataFrame,
        *,
        number_formats: Mapping[str, str],
        summed: Collection[str] = (),
        last_line: str = "",
    ) -> None:
        """A sheet with a row of headings. A row below the table has the totals of `summed`, and `last_line`."""
        from xlsxwriter.utility import xl_range

        if 1 + rows.height + bool(summed or last_line) > SHEET_ROWS:
            raise ValueError(f"The {name} sheet is too long.")  # XlsxWriter would drop the rest in silence
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)
        styles = [_Style(num_format=number_formats.get(heading, GENERAL)) for heading in rows.columns]
        for at, column in enumerate(rows.head(_ROWS_MEASURED)):
            sheet.set_column(at, at, _width(column, formatted=column.name in number_formats))
            align = "right" if column.dtype.is_numeric() or column.dtype == pl.Date else ""
            self._put(sheet, 0, at, column.name, _Style(bold=True, bottom=1, align=align))
        for row, values in enumerate(rows.iter_rows(), 1):
            for at, value in enumerate(values):
                self._put(sheet, row, at, value, styles[at])
        self._put(sheet, rows.height + 1, 0, last_line, _Style())
        for at, column in enumerate(rows):
            if column.name in summed and rows.height:
                formula, style = f"=SUM({xl_range(1, at, rows.height, at)})", styles[at]._replace(bold=True, top=1)
                sheet.write_formula(rows.height + 1, at, formula, self._format(style), column.sum())


def _width(column: pl.Series, formatted: bool) -> int:
    longest = _FORMATTED_WIDTH if formatted else max((len(str(value)) for value in column), default=0)
    return min(max(longest, len(column.name)), _WIDEST_COLUMN) + 3


@contextmanager
def new_workbook(target: Path | BinaryIO) -> Iterator[WorkbookWriter]:
    """For a path, rows wait in working files beside it, so that a long sheet needs little memory."""
    import xlsxwriter

    options = {"constant_memory": True, "tmpdir": target.parent} if isinstance(target, Path) else {"in_memory": True}
    book = xlsxwriter.Workbook(target, options)
    yield WorkbookWriter(book)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError that it wraps
