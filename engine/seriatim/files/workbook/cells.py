"""Opening a workbook once it has been surveyed, and its cells as text."""

import io
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from seriatim.files.workbook.survey import MAX_SHEETS, UNCOMPUTED, Limits, Sheet, Survey, damaged, reading, too_large
from seriatim.files.workbook.xls import survey_xls
from seriatim.files.workbook.xlsx import survey_xlsx

MAX_CELLS = 2_000_000  # of a table; records have limits of their own
TABLE_LIMITS = Limits(unpacked_bytes=100_000_000, cells=MAX_CELLS)

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class Unread(NamedTuple):
    """Where cells are given as empty, but are not. `row` counts from 1, and `column` is a place in the rows."""

    row: int
    column: int
    reason: str


class Cells(NamedTuple):
    rows: list[list[str]]
    unread: list[Unread]


def is_workbook(head: bytes) -> bool:
    """Whether a file starts as a workbook does, whatever its name."""
    return head.startswith((_ZIP, _COMPOUND_FILE))


def survey(data: bytes, path: Path, limits: Limits) -> Survey:
    """Refuse a workbook that is small on disk and huge in memory, and describe any other."""
    try:
        found = (survey_xlsx if data.startswith(_ZIP) else survey_xls)(data, path, limits)
    except (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError, ValueError, LookupError):
        raise damaged(path) from None
    if len(found.sheets) > MAX_SHEETS:
        raise too_large(path, f"{MAX_SHEETS} sheets")
    return found


def open_reader(data: bytes, book: Survey) -> Any:
    """The reader, for a workbook that has been surveyed.

    Excel 2013 and later write a second `workbookPr` element among a workbook's extensions. The reader takes it for
    the first, and forgets that dates count from 1904 (calamine's issue 706). So it gets a copy without them.
    """
    import fastexcel

    if book.kind == ".xlsx" and book.date_system == 1904:
        copy = io.BytesIO(data)
        with zipfile.ZipFile(copy, "a") as archive:
            index = next(m for m in archive.infolist() if m.filename.lower().replace("\\", "/") == "xl/workbook.xml")
            xml = re.sub(rb"(?s)<((?:\w+:)?extLst)\b[^>]*(?<!/)>.*?</\1\s*>", b"", archive.read(index))
            # Leaving the old member out of the directory saves packing every sheet again.
            archive.filelist.remove(index)
            del archive.NameToInfo[index.filename]
            archive.writestr(index.filename, xml)
        data = copy.getvalue()
    return fastexcel.read_excel(data)


def read_sheets(data: bytes, path: Path) -> dict[str, Cells]:
    """The rows of each sheet from row 1, by its name. Numbers keep every digit; an empty cell is ""."""
    book = survey(data, path, TABLE_LIMITS)
    sheets = {}
    cells = 0
    with reading(path):
        reader = open_reader(data, book)
        for sheet in book.sheets:
            texts = reader.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="string")
            cells += texts.width * texts.height
            if cells > MAX_CELLS:
                raise too_large(path, f"{MAX_CELLS:,} cells")
            numbers = reader.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="float")
            batch, errors = texts.to_arrow_with_errors() if texts.width else (texts.to_arrow(), None)
            columns = [
                map(_cell, text.to_pylist(), number.to_pylist())
                for text, number in zip(batch.columns, numbers.to_arrow().columns, strict=True)
            ]
            rows = [list(row) for row in zip(*columns, strict=True)]
            places = [column.absolute_index for column in texts.selected_columns]
            faulty = [error.offset_position for error in errors.errors] if errors else []
            unread = [Unread(row + 1, at, "is an error value") for row, at in faulty]
            unread += [*_uncomputed(sheet, rows, places, UNCOMPUTED[book.kind]), *_merged(sheet, rows, places)]
            sheets[sheet.name] = Cells(rows, unread)
    return sheets


def _uncomputed(sheet: Sheet, rows: list[list[str]], places: Sequence[int], reason: str) -> Iterator[Unread]:
    """Each is also emptied, since some programs store 0 for it."""
    for at, place in enumerate(places):
        for row in sheet.uncomputed.get(place, ()):
            if row < len(rows):
                rows[row][at] = ""
            yield Unread(row + 1, at, reason)


def _merged(sheet: Sheet, rows: list[list[str]], places: Sequence[int]) -> Iterator[Unread]:
    columns = {place: at for at, place in enumerate(places)}
    for top, _, left, _ in sheet.merged:
        if top < len(rows) and left in columns and rows[top][columns[left]]:
            yield Unread(top + 1, columns[left], "is merged with others (unmerge it and fill them in)")


def _cell(text: str | None, number: float | None) -> str:
    """The reader's text of a number stops at nine decimals, so the number itself is used."""
    if text is None or number is None:
        return text or ""
    try:
        shown = float(text)
    except ValueError:
        return text
    return text if shown == number or not math.isfinite(number) else repr(number)


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
