"""The Society of Actuaries' tables: XTbML files, and the same content as its site exports it to CSV."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from seriatim.basis.readers.tables.parts import YEARS, Part, sex_named, words
from seriatim.errors import InputError
from seriatim.files.sheets import Row, Sheet, is_empty, number

MAX_ELEMENTS = 500_000

_NOT_RATES = {
    "life table": "numbers living",
    "selection factors": "selection factors",
    "claim cost (in disability)": "claim costs",
}


@dataclass
class _Table:
    """One table as the file has it. A cell is its one or two axis values, outer first, and its text."""

    description: str = ""
    scaling: str = ""
    axes: list[str] = field(default_factory=list)
    cells: list[tuple[tuple[str, ...], str]] = field(default_factory=list)


def read_xml(text: str, path: Path, where: str) -> list[Part]:
    """A part for each table of an XTbML document."""
    if text.count("<") > 2 * MAX_ELEMENTS:
        raise InputError(f"{path} is over the limit of {MAX_ELEMENTS:,} XML elements. Keep one table a file.")
    try:
        root: Element = fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{path} declares a DOCTYPE or entities, which XTbML never needs. Remove them.") from None
    except ParseError as error:
        raise InputError(f"{path} is not well-formed XML ({error}). Download or export it again.") from None
    tables = [_table(element) for element in root.findall("{*}Table")]
    if not tables or root.tag.rpartition("}")[2].casefold() != "xtbml":
        raise InputError(f"{path} is not an XTbML file with a table in it. Give XTbML, CSV or a workbook.")
    name, content = (_text(root, f"{{*}}ContentClassification/{{*}}{tag}") for tag in ("TableName", "ContentType"))
    return _parts(name, content, tables, where)


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _table(element: Element) -> _Table:
    table = _Table(
        _text(element, "{*}MetaData/{*}TableDescription"),
        _text(element, "{*}MetaData/{*}ScalingFactor"),
        # ScaleType is often wrong in the SOA's files, where the axis's name is right.
        [_text(axis, "{*}AxisName") or axis.get("id", "") for axis in element.findall("{*}MetaData/{*}AxisDef")],
    )
    for outer in element.findall("{*}Values/{*}Axis"):
        table.cells += [((cell.get("t", ""),), cell.text or "") for cell in outer.findall("{*}Y")]
        for cell in outer.findall("{*}Axis/{*}Y"):
            table.cells.append(((outer.get("t", ""), cell.get("t", "")), cell.text or ""))
    return table


def is_export(sheet: Sheet) -> bool:
    """Whether a sheet has the key lines of the SOA site's export."""
    return any(_key(row) == "table" and "#" in row.cells[0] for row in sheet.rows[:100]) and any(
        _key(row) == "row column" for row in sheet.rows[:100]
    )


def read_export(sheet: Sheet) -> list[Part]:
    """A part for each table of an export: key lines, then a grid under `Row\\Column`, for each."""
    keys: dict[str, str] = {}
    tables: list[_Table] = []
    heading: list[str] = []
    last_row = ""
    for row in sheet.rows:
        key, values = _key(row), [cell for cell in row.cells[1:] if cell]
        if key == "table":
            tables.append(_Table())
            heading, last_row = [], ""
        elif not tables:
            keys[key] = " ".join(values)
        elif key == "row column":
            heading = values
        elif heading:
            _add_row(tables[-1], heading, row, sheet)
        elif key == "table description":
            tables[-1].description = " ".join(values)
        elif key == "scaling factor":
            tables[-1].scaling = " ".join(values)
        elif key.endswith(("applicable id", "axis name", "axisname")):
            tables[-1].axes = values
        elif key.replace(" ", "").endswith("maxscalevalue") and values:
            last_row = values[0]
    if (number(sheet.rows[-1].cells[0]) or 0) < (number(last_row) or 0):
        raise InputError(f"{sheet.where} stops before row {last_row}, which it says is its last. Export it again.")
    return _parts(keys.get("table name", ""), keys.get("content type", ""), tables, sheet.where)


def _key(row: Row) -> str:
    return " ".join(words(row.cells[0]))


def _add_row(table: _Table, heading: list[str], row: Row, sheet: Sheet) -> None:
    if any(row.cells[len(heading) + 1 :]):
        raise InputError(f"{sheet.at(row)} has more cells than its Row\\Column line. Export the table again.")
    for column, text in zip(heading, row.cells[1:], strict=False):
        table.cells.append(((row.cells[0], column) if len(heading) > 1 else (row.cells[0],), text))


def _parts(name: str, content: str, tables: Sequence[_Table], where: str) -> list[Part]:
    selects = sum(map(_is_select, tables))
    parts = []
    for position, table in enumerate(tables, 1):
        label = table.description
        if selects == 1 and len(tables) == 2:
            label = "select" if _is_select(table) else "ultimate"
        part = Part(label, title=name, sex=sex_named(f"{name} {table.description}", initials=False))
        if content:
            part.kind = "scale" if content.casefold() == "projection scale" else "table"
            part.title = f"{name} ({content})"
        place = where if len(tables) == 1 else f"{where}#{position}"
        try:
            _check_content(name, content, part, place)
            _fill(part, table, place)
            if label == "ultimate":
                _check_ultimate(part, next(filter(_is_select, tables)), place)
            _check_convention(f"{name} {table.description}", part, place)
        except InputError as error:
            part.fault = str(error)
        parts.append(part)
    return parts


def _is_select(table: _Table) -> bool:
    two_way = any(len(keys) == 2 for keys, _ in table.cells[:1])
    # Some of the SOA's files spell it "Duation".
    return two_way and any(axis.casefold().startswith("du") for axis in table.axes)


def _check_content(name: str, content: str, part: Part, where: str) -> None:
    held = _NOT_RATES.get(content.casefold())
    if part.kind == "table" and "factors" in words(name):
        held = "adjustment factors"
    if held:
        raise InputError(f"{where} ({name}) holds {held}, not yearly rates. Choose a table of rates by age.")


def _fill(part: Part, table: _Table, where: str) -> None:
    if _is_select(table):
        raise _select_refusal(where)
    if table.scaling and number(table.scaling) != 0:
        raise InputError(f"{where} has a scaling factor of {table.scaling}. Give the rates unscaled, with factor 0.")
    # An ultimate table may declare a duration axis that its values do not have.
    depth = max((len(keys) for keys, _ in table.cells), default=1)
    axes = [axis.casefold().removeprefix("attained ") for axis in table.axes[:depth]]
    if len(table.axes) > 2 or len(axes) < depth or sorted(axes) not in (["age"], ["age", "year"]):
        raise _not_by_age(where, table)
    for keys, text in table.cells:
        if is_empty(text.strip()):
            continue
        value, positions = number(text), [number(key) for key in keys]
        whole = [int(position) for position in positions if position is not None and position.is_integer()]
        place = ", ".join(f"{axis} {key[:20]}" for axis, key in zip(axes, keys, strict=False))
        if value is None or not math.isfinite(value) or len(whole) != depth:
            raise InputError(f"{where} has {text[:40]!r} at {place}. Give a number, at a whole age.")
        at = dict(zip(axes, whole, strict=True))
        if at.get("year", YEARS[0]) not in YEARS:
            raise _not_by_age(where, table)
        if (at["age"], at.get("year")) in part.rates:
            raise InputError(f"{where} has two rates at {place}. Keep one.")
        part.rates[at["age"], at.get("year")] = value


def _check_ultimate(part: Part, select: _Table, where: str) -> None:
    """Some files keep the ultimate column as it is printed: in the row of the age at issue."""
    issue_ages = {number(keys[0]) for keys, _ in select.cells}
    oldest = max((age for age, _ in part.rates), default=0)
    if {age for age, _ in part.rates} == issue_ages and part.rates.get((oldest, None), 1) < 1:
        raise InputError(
            f"{where} has the same ages as its select table, so it seems to run by age at issue. "
            "Give its rates by attained age, in a CSV file."
        )


def _not_by_age(where: str, table: _Table) -> InputError:
    axes = " and ".join(axis.lower() for axis in table.axes) or "no named axis"
    return InputError(f"{where} runs by {axes}. Choose rates by age alone, or by age and calendar year.")


def _select_refusal(where: str) -> InputError:
    return InputError(
        f"{where} is a select table, by age at issue and duration. "
        "Use rates by attained age, such as the #ultimate part of a file that has one."
    )


def _check_convention(title: str, part: Part, where: str) -> None:
    """Refuse published rates that are laid out like ours and mean something else."""
    by_year = any(year is not None for _, year in part.rates)
    if part.kind != "scale" and by_year and re.search(r"generation table|cohort|of birth", title, re.IGNORECASE):
        raise InputError(f"{where} runs by year of birth. Give its rates by age and calendar year.")
    if part.kind != "scale" or not part.rates:
        return
    if re.search(r"lamb?da|trend factor", title, re.IGNORECASE):
        raise InputError(f"{where} holds exponents of a trend. Give yearly improvement rates, in a CSV file.")
    if max(part.rates.values()) <= 0 and min(part.rates.values()) < 0:
        raise InputError(f"{where} writes improvement as a negative change. Reverse the signs, in a CSV file.")
