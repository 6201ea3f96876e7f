"""The cells of an Excel workbook (.xlsx or .xls) as text, within limits of size.

The reader, fastexcel, allocates the whole rectangle of a sheet and shows a formula with no stored value as
an empty cell. So a workbook is surveyed before the reader opens it.
"""

import io
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from seriatim.errors import InputError

MAX_CELLS = 2_000_000  # of a table; records have limits of their own
MAX_SHEETS = 200

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 22
_LARGEST_INDEX = 1 << 24

# A sheet's XML is searched in lower case, with one kind of quote and of space.
_FOLDED = bytes.maketrans(b"'\t\r\n" + bytes(range(128, 256)), b'"   ' + b"?" * 128).lower()
_TAG = r"(?:[a-z0-9_]+:)?"
_PLACE = r' r *= *"[a-z]+[0-9]+"'
_FORMULA = rf"<{_TAG}c(?: [^<>]*)?> *<{_TAG}f(?:[^<>]*/>|[^<>]*>[^<]*</{_TAG}f>) *"
_NO_VALUE = rf"(?:<{_TAG}v */> *|<{_TAG}v> *</{_TAG}v> *)?</{_TAG}c>"


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int
    cells: int  # of a sheet, from A1 to the farthest in use


TABLE_LIMITS = Limits(unpacked_bytes=100_000_000, cells=MAX_CELLS)


@dataclass
class Sheet:
    """What the reader does not tell of a sheet. Rows and columns count from 0."""

    name: str
    visible: bool
    uncomputed: dict[int, list[int]] = field(default_factory=dict)  # rows of formulas with no value, by column
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, bottom, left, right


@dataclass(frozen=True)
class Survey:
    kind: str
    date_system: int
    sheets: list[Sheet]


def is_workbook(head: bytes) -> bool:
    """Whether a file starts as a workbook does, whatever its name."""
    return head.startswith((_ZIP, _COMPOUND_FILE))


def survey(data: bytes, path: Path, limits: Limits) -> Survey:
    """Refuse a workbook that is small on disk and huge in memory, and describe any other."""
    try:
        found = (_survey_xlsx if data.startswith(_ZIP) else _survey_xls)(data, path, limits)
    except (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError, ValueError, LookupError):
        raise _damaged(path) from None
    if len(found.sheets) > MAX_SHEETS:
        raise too_large(path, f"{MAX_SHEETS} sheets")
    return found


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the reader's failures into advice."""
    import fastexcel

    try:
        yield
    except BaseException as error:
        # A panic in the Rust reader is no Exception, and its class can't be imported.
        if not isinstance(error, fastexcel.FastExcelError) and type(error).__name__ != "PanicException":
            raise
        if cell := re.search(r"cell error value '(.{1,20}?)'", str(error)):
            raise InputError(f"{path} has a cell with the error {cell[1]}. Find it in Excel and mend it.") from None
        raise _damaged(path) from None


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
            # Leaving the old part out of the directory saves packing every sheet again.
            archive.filelist.remove(index)
            del archive.NameToInfo[index.filename]
            archive.writestr(index.filename, xml)
        data = copy.getvalue()
    return fastexcel.read_excel(data)


def read_sheets(data: bytes, path: Path) -> dict[str, list[list[str]]]:
    """The rows of each sheet from row 1, by its name. Numbers keep every digit; an empty cell is ""."""
    book = survey(data, path, TABLE_LIMITS)
    names = [sheet.name for sheet in book.sheets]
    sheets = {}
    cells = 0
    with reading(path):
        reader = open_reader(data, book)
        for name in names:
            texts = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells += texts.width * texts.height
            if cells > MAX_CELLS:
                raise too_large(path, f"{MAX_CELLS:,} cells")
            numbers = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
            columns = [
                map(_cell, text.to_pylist(), number.to_pylist())
                for text, number in zip(texts.to_arrow().columns, numbers.to_arrow().columns, strict=True)
            ]
            sheets[name] = [list(row) for row in zip(*columns, strict=True)]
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


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _column(letters: str) -> int:
    return sum((ord(letter) - 96) * 26**place for place, letter in enumerate(letters[:-9:-1])) - 1


def _elements(archive: zipfile.ZipFile, member: str) -> list[tuple[str, dict[str, str]]]:
    """Each element of a small part, with its attributes, and without their namespaces."""
    from defusedxml import ElementTree

    with archive.open(member) as file:
        try:
            root = ElementTree.fromstring(file.read(_LARGEST_INDEX))
        except SyntaxError as error:
            raise ValueError(member) from error
    return [
        (element.tag.rpartition("}")[2], {key.rpartition("}")[2]: value for key, value in element.items()})
        for element in root.iter()
    ]


def _survey_xlsx(data: bytes, path: Path, limits: Limits) -> Survey:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        # Reading stops at a member's declared size and proves its checksum, so a false size fails.
        if sum(member.file_size for member in archive.infolist()) > limits.unpacked_bytes:
            raise too_large(path, f"{limits.unpacked_bytes:,} bytes unpacked")
        if "xl/workbook.xml" not in members:
            raise InputError(f"{path} is not an Excel workbook of a kind that can be read. Save it as .xlsx or CSV.")
        book = _elements(archive, members["xl/workbook.xml"])
        links = {link.get("Id"): link for _, link in _elements(archive, members["xl/_rels/workbook.xml.rels"])}

        def flagged(tag: str, key: str) -> bool:
            return any(name == tag and values.get(key) in ("1", "true") for name, values in book)

        sheets = {}
        for tag, values in book:
            if tag == "sheet" and links.get(values.get("id") or "", {}).get("Type", "").endswith("/worksheet"):
                target = links[values["id"]]["Target"].lower().lstrip("/").removeprefix("xl/")
                sheets[members[f"xl/{target}"]] = Sheet(values["name"], values.get("state", "visible") == "visible")
        for member in archive.infolist():
            with archive.open(member) as file:
                if member.filename in sheets:
                    _scan(file, sheets[member.filename], flagged("calcPr", "fullCalcOnLoad"), path, limits)
                while file.read(_CHUNK):
                    pass
    return Survey(".xlsx", 1904 if flagged("workbookPr", "date1904") else 1900, list(sheets.values()))


def _whole_rows(file: IO[bytes]) -> Iterator[str]:
    rest = b""
    while chunk := file.read(_CHUNK):
        rows, end, rest = (rest + chunk.translate(_FOLDED)).rpartition(b"row>")
        if len(rest) > 16 * _CHUNK:
            raise ValueError("a row has no end")
        yield (rows + end).decode()
    yield rest.decode()


def _places(tags: Any) -> Any:
    """From a series of text that each starts with an `r` attribute, a frame of its `letters` and `row`."""
    import polars as pl

    place = tags.str.split_exact('"', 1).struct[1]
    row = place.str.strip_chars_start("abcdefghijklmnopqrstuvwxyz").cast(pl.Int64, strict=False).fill_null(2**40)
    return pl.DataFrame({"letters": place.str.strip_chars_end("0123456789"), "row": row})


def _scan(file: IO[bytes], sheet: Sheet, never_calculated: bool, path: Path, limits: Limits) -> None:
    import polars as pl

    # Some programs store 0 for every formula, and mark the workbook for Excel to calculate when it opens.
    zero = rf"(?:<{_TAG}v>0</{_TAG}v> *)?" if never_calculated else ""
    height = width = counted = 0
    for rows in _whole_rows(file):
        xml = pl.Series([rows]).str

        def found(pattern: str, xml: Any = xml) -> Any:
            return xml.extract_all(pattern)[0]

        # A cell that closes itself holds formatting only, and takes no room in the reader.
        filled = _places(found(rf"{_PLACE}[^<>/]*>"))
        height = max(height, filled["row"].max() or 0)
        width = max([width, *(_column(letters) + 1 for letters in filled["letters"].unique())])
        if xml.contains(rf"<{_TAG}c(?: +[^r<> ][^<> ]*)* *>").item():  # cells may also just follow one another
            each = xml.split("row>")[0]
            counted += len(each) - 1
            numbered = found(rf"<{_TAG}row [^<>]*").str.extract(r' r="(\d{1,12})"').cast(pl.Int64)
            height = max(height, counted, numbered.max() or 0)
            width = max(width, each.str.count_matches(rf"<{_TAG}c[ />]").max())
        _check_extent(height, width, path, limits)

        formulas = found(_FORMULA + zero + _NO_VALUE)
        # A formula that gives text may give none, as =IF(A1>0, A1, "") does.
        formulas = formulas.filter(~formulas.str.contains(rf'^[^>]* t="str".*<{_TAG}v(?: */>|> *<)'))
        places = formulas.str.extract(rf"^[^>]*({_PLACE})")
        if places.has_nulls():
            raise InputError(f"{path} has formulas with no stored values. Open it in Excel and save it.")
        for letters, numbers in _places(places).group_by("letters").agg(pl.col("row") - 1).rows():
            sheet.uncomputed.setdefault(_column(letters), []).extend(numbers)
        for merge in found(r'mergecell ref="[a-z]+\d{1,9}:[a-z]+\d{1,9}"'):
            left, top, right, bottom = re.findall(r"[a-z]+|\d+", merge)[2:]
            sheet.merged.append((int(top) - 1, int(bottom) - 1, _column(left), _column(right)))


def _workbook_stream(data: bytes) -> bytes:
    """An .xls is a small file system (a compound file), with the workbook as one stream in it."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory_start, _, small_below, small_start, _, more, _ = struct.unpack_from("<7I", data, 48)
    if size not in (512, 4096):
        raise ValueError("sector size")
    body, last = memoryview(data)[size:], 0xFFFFFFFA

    def numbers(block: bytes | memoryview) -> list[int]:
        return list(struct.unpack(f"<{len(block) // 4}I", block))

    def chain(sector: int, links: list[int], space: bytes | memoryview, step: int) -> bytes:
        parts: list[bytes | memoryview] = []
        while sector < last:
            if len(parts) * step > len(space):
                raise ValueError("the sectors loop")
            parts.append(space[sector * step : (sector + 1) * step])
            sector = links[sector]
        return b"".join(parts)

    tables = numbers(data[76:512])
    while more < last and len(tables) * size < len(data):
        *further, more = numbers(body[more * size : (more + 1) * size])
        tables += further
    links = numbers(b"".join(body[at * size : (at + 1) * size] for at in tables if at < last))
    entries = list(struct.iter_unpack("<64sH50xI I4x", chain(directory_start, links, body, size)))
    streams = {name[: max(used - 2, 0)].decode("utf-16-le", "replace").lower(): rest for name, used, *rest in entries}
    start, length = streams.get("workbook") or streams["book"]
    if length >= small_below:
        return chain(start, links, body, size)[:length]
    small_links = numbers(chain(small_start, links, body, size))
    return chain(start, small_links, chain(entries[0][2], links, body, size), 64)[:length]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The (type, content) of each record in one part of an .xls: its globals, or a sheet."""
    while True:
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == 0x0A:
            return
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _survey_xls(data: bytes, path: Path, limits: Limits) -> Survey:
    date_mode, sheet_entry, password, formula, merges = 0x22, 0x85, 0x2F, 0x06, 0xE5
    cell_records = {formula, 0xBD, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
    stream = _workbook_stream(data)
    heads = list(_records(stream, 0))
    if any(kind == password for kind, _ in heads):
        raise _damaged(path)
    entries = [content for kind, content in heads if kind == sheet_entry]
    if len(entries) > MAX_SHEETS:
        raise too_large(path, f"{MAX_SHEETS} sheets")
    scanned = []
    for entry in entries:
        start, hidden, sort = struct.unpack_from("<IBB", entry)
        sheet, height, width = Sheet("", not hidden & 3), 0, 0
        for kind, content in _records(stream, start):
            if kind in cell_records:
                row, column = struct.unpack_from("<HH", content)
                height, width = max(height, row + 1), max(width, column + 1)
                # A formula that was never calculated is stored just as one that gives empty text.
                if kind == formula and content[6] == 3 and content[12:14] == b"\xff\xff":
                    sheet.uncomputed.setdefault(column, []).append(row)
            elif kind == merges:
                sheet.merged.extend(struct.iter_unpack("<4H", content[2:]))
        _check_extent(height, width, path, limits)
        scanned.append((sheet, sort))
    import fastexcel

    with reading(path):  # it knows the code pages that names are in
        for (sheet, _), name in zip(scanned, fastexcel.read_excel(data).sheet_names, strict=True):
            sheet.name = name
    system = 1904 if (date_mode, b"\x01\x00") in heads else 1900
    return Survey(".xls", system, [sheet for sheet, sort in scanned if sort == 0])


def _check_extent(height: int, width: int, path: Path, limits: Limits) -> None:
    """One stray cell can make the rectangle that the reader allocates billions of cells."""
    if height * width > limits.cells:
        raise too_large(path, f"{limits.cells:,} cells, counting from A1 to the farthest in use")


def too_large(path: Path, limit: str) -> InputError:
    return InputError(
        f"{path} is over the limit of {limit}. Copy the cells that you need to a new workbook, or save them as CSV."
    )


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} can't be read as a workbook: it is damaged, has a password, or is another kind of file. "
        "Save it again as .xlsx or CSV."
    )
