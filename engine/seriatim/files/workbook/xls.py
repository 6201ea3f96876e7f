"""The survey of an .xls workbook: binary records in a compound file."""

import struct
from collections.abc import Iterator
from pathlib import Path

from seriatim.files.workbook.survey import MAX_SHEETS, Limits, Sheet, Survey, check_extent, damaged, reading, too_large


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
        sectors: list[bytes | memoryview] = []
        while sector < last:
            if len(sectors) * step > len(space):
                raise ValueError("the sectors loop")
            sectors.append(space[sector * step : (sector + 1) * step])
            sector = links[sector]
        return b"".join(sectors)

    tables = numbers(data[76:512])
    while more < last and len(tables) * size < len(data):
        *listed, more = numbers(body[more * size : (more + 1) * size])
        tables += listed
    links = numbers(b"".join(body[at * size : (at + 1) * size] for at in tables if at < last))
    entries = list(struct.iter_unpack("<64sH50xI I4x", chain(directory_start, links, body, size)))
    streams = {name[: max(used - 2, 0)].decode("utf-16-le", "replace").lower(): rest for name, used, *rest in entries}
    start, length = streams.get("workbook") or streams["book"]
    if length >= small_below:
        return chain(start, links, body, size)[:length]
    small_links = numbers(chain(small_start, links, body, size))
    return chain(start, small_links, chain(entries[0][2], links, body, size), 64)[:length]


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The (type, content) of each record in one section of an .xls: its globals, or a sheet."""
    while True:
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == 0x0A:
            return
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def survey_xls(data: bytes, path: Path, limits: Limits) -> Survey:
    date_mode, sheet_entry, password, formula, merges = 0x22, 0x85, 0x2F, 0x06, 0xE5
    cell_records = {formula, 0xBD, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
    stream = _workbook_stream(data)
    heads = list(_records(stream, 0))
    if any(kind == password for kind, _ in heads):
        raise damaged(path)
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
        check_extent(height, width, path, limits)
        scanned.append((sheet, sort))
    import fastexcel

    with reading(path):  # it knows the code pages that names are in
        for (sheet, _), name in zip(scanned, fastexcel.read_excel(data).sheet_names, strict=True):
            sheet.name = name
    system = 1904 if (date_mode, b"\x01\x00") in heads else 1900
    return Survey(".xls", system, [sheet for sheet, sort in scanned if sort == 0])
