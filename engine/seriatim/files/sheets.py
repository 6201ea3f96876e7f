"""Small files of numbers, as text or workbooks: their rows of cells, and numbers as people write them."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from seriatim.errors import InputError
from seriatim.files import spellings
from seriatim.files.text import decode
from seriatim.files.workbook import cells as workbook

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 1_000

_WITH_POINT, _WITH_COMMA = re.compile(spellings.WITH_POINT, re.ASCII), re.compile(spellings.WITH_COMMA, re.ASCII)
_GROUPING, _NEGATIVE = re.compile(spellings.GROUPING), re.compile(spellings.NEGATIVE)
_THOUSAND_OR_DECIMAL = re.compile(spellings.THOUSAND_OR_DECIMAL)
_PLAIN = re.compile(r"[0-9]+\.?[0-9]*")  # nearly every cell, which needs none of the above
_ONLY_FIGURES = re.compile(r"[0-9.,%e-]*")
_DASHES = str.maketrans(
    dict.fromkeys(spellings.MINUS_SIGN + spellings.DASHES_AMONG_RATES, "-") | dict.fromkeys(spellings.INVISIBLE)
)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, of a text file (whose `name` is empty) or of one sheet."""

    name: str
    where: str
    rows: list[Row]
    unread: Sequence[workbook.Unread] = ()

    def at(self, row: Row) -> str:
        return f"{self.where}, {'row' if self.name else 'line'} {row.line},"


def read_sheets(
    data: bytes, path: Path, is_heading: Callable[[str], bool] | None = None, most_columns: int = MAX_COLUMNS
) -> list[Sheet]:
    """The sheets of a workbook, or the one sheet of delimited text. A known heading shows the text's delimiter."""
    if not workbook.is_workbook(data):
        return [_sheet("", str(path), _split(decode(data, path), path, is_heading), most_columns)]
    sheets = []
    for name, (rows, unread) in workbook.read_sheets(data, path).items():
        numbered = [Row(*row) for row in enumerate(rows, 1)]
        sheets.append(replace(_sheet(name, f"{path}, sheet {name!r}", numbered, most_columns), unread=unread))
    return sheets


def _sheet(name: str, where: str, rows: list[Row], most_columns: int) -> Sheet:
    cleaned = (row if _is_clean(row) else Row(row.line, [clean(cell) for cell in row.cells]) for row in rows)
    sheet = Sheet(name, where, [row for row in cleaned if any(row.cells)])
    if any(any(row.cells[most_columns:]) for row in sheet.rows):
        raise InputError(f"{where} is over the limit of {most_columns:,} columns. Keep one table a file.")
    return sheet


def _is_clean(row: Row) -> bool:
    return bool(_ONLY_FIGURES.fullmatch("".join(row.cells)))


def clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    cell = cell.strip()
    # Spreadsheets mark a number kept as text in these two ways.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'")


def _split(text: str, path: Path, is_heading: Callable[[str], bool] | None) -> list[Row]:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_ROWS:,} lines. Check that it is the right file.")
    if sum(map(text.count, ",;\t| ")) > 5 * workbook.MAX_CELLS:
        raise InputError(f"{path} has too many cells for a table. Check that it is the right file.")
    delimiter = (_delimiter_beside(text, is_heading) if is_heading else None) or _delimiter(text)
    if delimiter is None:
        return [Row(line, content.split()) for line, content in enumerate(text.split("\n"), 1)]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [Row(reader.line_num, cells) for cells in reader]
    except csv.Error:
        raise InputError(
            f"{path}, line {reader.line_num}, has a cell of over {csv.field_size_limit():,} characters. "
            "Look for a quotation mark that is never closed."
        ) from None


def _delimiter_beside(text: str, is_heading: Callable[[str], bool]) -> str | None:
    """The delimiter of the first line that has the heading as a cell."""
    for line in text.split("\n", 200)[:200]:
        for delimiter in ";", "\t", "|", ",":
            if any(is_heading(clean(cell.strip().strip('"'))) for cell in line.split(delimiter)[:MAX_COLUMNS]):
                return delimiter
    return None


def _delimiter(text: str) -> str | None:
    """The delimiter under which most lines hold two numbers, or None for runs of spaces.

    A comma comes last: in "60;0,012" it also splits the line, but not into numbers.
    """
    lines = list(islice((line[:2000] for line in text.split("\n") if line.strip()), 200))
    scores: Counter[str | None] = Counter()
    for line in lines:
        for delimiter in (";", "\t", "|", ",", None):
            cells = [clean(cell.strip().strip('"')) for cell in line.split(delimiter)[:8]]
            numeric = [bool(re.fullmatch(r"[^;\t|]*\d[^;\t|]*", cell)) for cell in cells]
            if delimiter == ",":
                numeric = [fits and not re.search(r"\d +\d", cell) for fits, cell in zip(numeric, cells, strict=True)]
            scores[delimiter] += sum(numeric) >= 2 and not (delimiter is None and re.search(r"[,;|] ", line))
    best = max(scores.values(), default=0)
    # Rows with an empty cell score nothing, so a real delimiter need not beat the spaces in titles.
    return next((each for each in (";", "\t", "|", ",") if 2 * scores[each] >= best > 0), None if best else ",")


def is_empty(text: str) -> bool:
    return text.casefold() in spellings.EMPTY_AMONG_RATES


def number(text: str) -> float | None:
    """The number in a cell, with a decimal point or comma. A minus may follow it or be brackets."""
    text = text.strip()
    if len(text) > 60:
        return None
    if _PLAIN.fullmatch(text):
        return float(text)
    negative = _NEGATIVE.match(text)
    digits = _GROUPING.sub(" ", "".join(negative.groups("")) if negative else text.removeprefix("+"))
    if "." in digits and _WITH_POINT.match(digits):
        value = float(re.sub("[, ]", "", digits))
    elif _WITH_COMMA.match(digits):
        value = float(re.sub("[. ]", "", digits).replace(",", "."))
    elif _WITH_POINT.match(digits):
        value = float(digits.replace(",", ""))
    else:
        return None
    return (-value if negative else value) if math.isfinite(value) else None


def is_rate(text: str) -> bool:
    return number(_without_percent(text)) is not None


def _without_percent(text: str) -> str:
    return re.sub(spellings.PERCENT_SIGN, r"\1", text) if "%" in text else text


def read_rates(sheet: Sheet, places: Sequence[tuple[Row, int]]) -> tuple[list[float], bool]:
    """The numbers in these cells as written, and whether they carry percent signs: all must, or none."""
    texts = [row.cell(column) for row, column in places]
    percent = any("%" in text for text in texts)
    plain = (text for text in texts if not _THOUSAND_OR_DECIMAL.fullmatch(text))
    marks = {found[1] for text in plain if (found := re.search(r"([.,])\d*$", text))}
    values = []
    for (row, _), text in zip(places, texts, strict=True):
        value = number(_without_percent(text))
        if value is None:
            raise InputError(f"{sheet.at(row)} has {text[:40]!r} where a rate should be. Give a number.")
        if percent and value and "%" not in text:
            raise InputError(f"{sheet.at(row)} has {text!r} among rates with a % sign. Write them all one way.")
        if marks and _THOUSAND_OR_DECIMAL.fullmatch(text) and text[-4] not in marks:
            raise InputError(
                f"{sheet.at(row)} has {text!r}, where other rates have another decimal mark. "
                "Use one mark, and no separator of thousands."
            )
        values.append(value)
    return values, percent


def unit_named(text: str, *, title: bool = False) -> float | None:
    """What a heading says its rates are per. A title must say so plainly: "50 percent male" does not."""
    text = text.casefold().replace("_", " ")
    count = r"(1(?:[,. ]?0){2,6})(?![\d,.]?\d)"
    if found := re.search(rf"(?:\bper|\bx|\u00d7|\*) ?{count}|\b{count} ?[*x\u00d7]? ?q", text):
        return float(re.sub(r"\D", "", found[1] or found[2]))
    if re.search(r"per ?(thousand|mille?\b)|\u2030", text):
        return 1000
    if re.search(r"\bbps?\b|basis points", text):
        return 10_000
    percent = r"(%|per ?cent(age)?s?\b|pct\b)"
    return 100 if re.search(rf"(\bin |\(){percent}" if title else rf"(?<!\d)(?<!\d ){percent}", text) else None
