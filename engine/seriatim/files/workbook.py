"""The cells of an Excel workbook (.xlsx or .xls) as text, within limits of size."""

import io
import math
import re
import zipfile
import zlib
from pathlib import Path

from seriatim.errors import InputError

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 2_000_000
MAX_SHEETS = 200

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
# A cell that closes itself holds formatting only, and takes no room in the reader.
_FILLED_CELL = re.compile(rb"""<(?:\w{1,20}:)?c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>/]*>""")


def is_workbook(head: bytes) -> bool:
    """Whether a file starts as a workbook does, whatever its name."""
    return head.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(data: bytes, path: Path) -> dict[str, list[list[str]]]:
    """The rows of each sheet from row 1, by its name. Numbers keep every digit; an empty cell is ""."""
    import fastexcel

    if data.startswith(_ZIP):
        _check_archive(data, path)
    sheets = {}
    cells = 0
    try:
        reader = fastexcel.read_excel(data)
        if len(reader.sheet_names) > MAX_SHEETS:
            raise _too_large(path, f"{MAX_SHEETS} sheets")
        for name in reader.sheet_names:
            texts = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells += texts.width * texts.height
            if cells > MAX_CELLS:
                raise _too_large(path, f"{MAX_CELLS:,} cells")
            numbers = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
            columns = [
                map(_cell, text.to_pylist(), number.to_pylist())
                for text, number in zip(texts.to_arrow().columns, numbers.to_arrow().columns, strict=True)
            ]
            sheets[name] = [list(row) for row in zip(*columns, strict=True)]
    except BaseException as error:
        # A panic in the Rust reader is no Exception, and its class can't be imported.
        if isinstance(error, fastexcel.FastExcelError) or type(error).__name__ == "PanicException":
            raise _damaged(path) from None
        raise
    return sheets


def _cell(text: str | None, number: float | None) -> str:
    """The reader's text of a number stops at nine decimals, so the number itself is used."""
    if text is None or number is None:
        return text or ""
    try:
        shown = float(text)
    except ValueError:
        return text
    return text if shown == number or not math.isfinite(number) else repr(number)


def _check_archive(data: bytes, path: Path) -> None:
    """Refuse a workbook that is small on disk and huge in memory, before the reader opens it."""
    room = MAX_UNPACKED_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "mimetype" in archive.namelist():
                raise InputError(f"{path} is not an Excel workbook. Save it as .xlsx or CSV.")
            for member in archive.infolist():
                room -= member.file_size
                if room < 0:
                    raise _too_large(path, f"{MAX_UNPACKED_BYTES:,} bytes unpacked")
            # Reading stops at a member's declared size and proves its checksum, so a false size fails.
            for member in archive.infolist():
                with archive.open(member) as file:
                    if _extent(file.read(member.file_size + 1)) > MAX_CELLS:
                        raise _too_large(path, f"{MAX_CELLS:,} cells, counting from A1 to the farthest in use")
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise _damaged(path) from None


def _extent(sheet: bytes) -> int:
    """The cells in the rectangle that the reader would allocate: one stray cell can make it billions."""
    letters, rows = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1].upper())
        rows = max(rows, int(cell[2]))
    columns = (sum((code - 64) * 26**place for place, code in enumerate(name[::-1])) for name in letters)
    return rows * max(columns, default=0)


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path} is over the limit of {limit}. Copy the cells that you need to a new workbook.")


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} can't be read as a workbook: it is damaged, has a password, or is another kind of file. "
        "Save it again as .xlsx or CSV."
    )
