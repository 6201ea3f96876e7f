"""A user's own files of tables and scales, however they are arranged."""

from functools import lru_cache
from pathlib import Path

from seriatim.basis.readers.tables import xtbml
from seriatim.basis.readers.tables.across import stray_ages
from seriatim.basis.readers.tables.choice import named
from seriatim.basis.readers.tables.columns import read_grid
from seriatim.basis.readers.tables.grids import find_grids
from seriatim.basis.readers.tables.headings import hints_at_central_rates
from seriatim.basis.readers.tables.parts import Part, sex_named
from seriatim.basis.readers.tables.sheet_grid import Grid, is_label, text_of
from seriatim.errors import InputError
from seriatim.files.sheets import MAX_BYTES, Sheet, read_sheets
from seriatim.files.text import decode, read_bytes
from seriatim.files.workbook.cells import is_workbook
from seriatim.remarks import PassedOver

_HOW_TO_ARRANGE = "Give a column headed `age` beside the rates, or ages down and calendar years across."


def read_parts(path: Path, where: str) -> tuple[list[Part], list[PassedOver]]:
    """Every set of rates in a file, whose kind is told by its contents, and its sheets that have none.

    `where` names an XTbML file.
    """
    return _parts_in(read_bytes(path, MAX_BYTES), path, where)


@lru_cache(maxsize=1)  # each sex and each role of a basis asks for the same file
def _parts_in(data: bytes, path: Path, where: str) -> tuple[list[Part], list[PassedOver]]:
    if not is_workbook(data) and (text := decode(data, path)).lstrip().startswith("<"):
        return xtbml.read_xml(text, path, where), []
    parts: list[Part] = []
    unread, sheets = [], read_sheets(data, path)
    for sheet in sheets:
        grids = _sheet_parts(sheet)
        if not grids:
            unread.append(f"sheet {sheet.name!r}")
        for grid in grids:
            for part in grid:
                part.sheet, part.grid = sheet.name, len(parts)
            parts += grid
    if not parts:
        raise InputError(f"{path} holds no rates by age. {_HOW_TO_ARRANGE}")
    _note_hints(parts, sheets, path)
    return sorted(parts, key=lambda part: part.numbered_last), named(str(path), "holds no rates by age", unread)


def _note_hints(parts: list[Part], sheets: list[Sheet], path: Path) -> None:
    """A footnote, a sheet of notes or the file's name may speak of central rates. It is too far off to be proof."""
    if all(part.says_measure for part in parts):
        return
    with_rates = {part.sheet for part in parts}
    elsewhere = text_of([row for sheet in sheets if sheet.name not in with_rates for row in sheet.rows])
    hints = {}
    for sheet in sheets:
        texts = {
            "a note": text_of(list(filter(is_label, sheet.rows))),
            "another sheet": elsewhere,
            "its name": path.stem,
        }
        hints[sheet.name] = next((place for place, text in texts.items() if hints_at_central_rates(text)), "")
    for part in parts:
        part.central_hint = part.central_hint or hints[part.sheet]


def _sheet_parts(sheet: Sheet) -> list[list[Part]]:
    """The parts of each grid on a sheet. What holds ages and numbers is a part even if it can't be read."""
    sex = sex_named(sheet.name)
    if xtbml.is_export(sheet):
        try:
            return [xtbml.read_export(sheet)]
        except InputError as error:
            return [[Part(sheet.name, sex=sex, fault=str(error))]]
    if grids := find_grids(sheet):
        found = [_grid_parts(grid) for grid in grids]
        for position, (grid, parts) in enumerate(zip(grids, found, strict=True)):
            for part in parts:
                part.numbered_last |= position > 0 or (grid.numbered_last and not sex)
        return found
    if row := stray_ages(sheet):
        fault = f"{sheet.at(row)} seems to be among ages and numbers that can't be read as arranged. {_HOW_TO_ARRANGE}"
        return [[Part(sheet.name, sex=sex, fault=fault, numbered_last=not sex)]]
    # Otherwise the other sex's sheet would be the only part, and would serve both.
    return [[Part(sheet.name, sex=sex, fault=f"{sheet.where} holds no rates by age. Fill it in.")]] if sex else []


def _grid_parts(grid: Grid) -> list[Part]:
    try:
        return read_grid(grid)
    except InputError as error:
        sex = sex_named(grid.caption, initials=False) or sex_named(grid.sheet.name)
        return [Part(f"{grid.sheet.name} {grid.caption}".strip(), sex=sex, fault=str(error))]
