"""The survey of an .xlsx workbook: a zip archive of XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from seriatim.errors import InputError
from seriatim.files.workbook.survey import Limits, Sheet, Survey, check_extent, too_large

_CHUNK = 1 << 22
_LARGEST_INDEX = 1 << 24

# A sheet's XML is searched in lower case, with one kind of quote and of space.
_FOLDED = bytes.maketrans(b"'\t\r\n" + bytes(range(128, 256)), b'"   ' + b"?" * 128).lower()
_TAG = r"(?:[a-z0-9_]+:)?"
_PLACE = r' r *= *"[a-z]+[0-9]+"'
_FORMULA = rf"<{_TAG}c(?: [^<>]*)?> *<{_TAG}f(?:[^<>]*/>|[^<>]*>[^<]*</{_TAG}f>) *"
_NO_VALUE = rf"(?:<{_TAG}v */> *|<{_TAG}v> *</{_TAG}v> *)?</{_TAG}c>"


def _column(letters: str) -> int:
    return sum((ord(letter) - 96) * 26**place for place, letter in enumerate(letters[:-9:-1])) - 1


def _elements(archive: zipfile.ZipFile, member: str) -> list[tuple[str, dict[str, str]]]:
    """Each element of a small member of the archive, with its attributes, and without their namespaces."""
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


def survey_xlsx(data: bytes, path: Path, limits: Limits) -> Survey:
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
        check_extent(height, width, path, limits)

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
