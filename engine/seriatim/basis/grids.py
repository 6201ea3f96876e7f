"""A user's own files of tables and scales, in any of their layouts."""

from pathlib import Path

from seriatim.basis import layouts, xtbml
from seriatim.basis.cells import MAX_BYTES, Sheet, read_sheets
from seriatim.basis.parts import Part, sex_named
from seriatim.errors import InputError
from seriatim.files.text import decode, read_bytes
from seriatim.files.workbook import is_workbook


def read_parts(path: Path, where: str) -> list[Part]:
    """Every set of rates in a file, whose kind is told by its contents. `where` names an XTbML file."""
    data = read_bytes(path, MAX_BYTES)
    if not is_workbook(data) and (text := decode(data, path)).lstrip().startswith("<"):
        return xtbml.read_xml(text, path, where)
    parts = [part for sheet in read_sheets(data, path) for part in _sheet_parts(sheet)]
    if not parts:
        raise InputError(
            f"{path} holds no rates by age. Give a column headed `age` beside the rates, "
            "or ages down and calendar years across."
        )
    return parts


def _sheet_parts(sheet: Sheet) -> list[Part]:
    sex = sex_named(sheet.name)
    try:
        parts = xtbml.read_export(sheet) if xtbml.is_export(sheet) else layouts.read_parts(sheet)
    except InputError as error:
        return [Part(sheet.name, sex=sex, fault=str(error))]
    if sex and not parts:
        # Otherwise the other sex's sheet would be the only part, and would serve both.
        return [Part(sheet.name, sex=sex, fault=f"{sheet.where} holds no rates by age. Fill it in.")]
    return parts
