"""Cells of a sheet that could be a curve, before a job has chosen among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from seriatim.files.sheets import Row, Sheet, is_rate
from seriatim.files.workbook.cells import column_letters

_PLAIN_FIGURES = re.compile(r"(?:-?+[0-9]{1,2}+(?:\.[0-9]{1,30}+)?+(?:e-[0-9]{1,2}+)?+;)++")


class Point(NamedTuple):
    """The cell that should hold a rate, and its term as written."""

    term: str
    row: Row
    column: int


@dataclass(frozen=True)
class Grid:
    """What the curves of a sheet share. `terms_across` is the row of terms, if they do not run down."""

    sheet: Sheet
    titles: list[str]
    body: list[Row]
    headings: list[Row]
    terms_across: Row | None = None
    parameters: list[Row] = field(default_factory=list)
    text_columns: list[int] = field(default_factory=list)
    unit_column: int | None = None
    fault: str | None = None


@dataclass(frozen=True)
class Candidate:
    """Cells that could be the curve. `unfit` says why they would not be taken unasked."""

    grid: Grid
    name: str
    heading: str
    rows: list[Row]
    columns: list[int]
    term_heading: str
    term_column: int = 0
    keys: tuple[str, ...] = ()
    unfit: str | None = None
    continued: tuple["Candidate", ...] = ()  # the further columns of a curve that is printed in several

    @property
    def place(self) -> str:
        if self.grid.terms_across:
            return row_name(self.grid.sheet, self.rows[0])
        return f"column {column_letters(self.columns[0])}"

    def points(self) -> list[Point]:
        if terms := self.grid.terms_across:
            return [Point(terms.cell(column), self.rows[0], column) for column in self.columns]
        unit = self.grid.unit_column
        return [
            Point(row.cell(each.term_column) + ("" if unit is None else row.cell(unit)), row, each.columns[0])
            for each in (self, *self.continued)
            for row in self.rows
        ]

    def shared_texts(self) -> list[str]:
        """The text that all its rows have beside their rates, such as a date or a currency."""
        rows = [row for row in self.rows if is_rate(row.cell(self.columns[0]))] or self.rows
        found = ({row.cell(column) for row in rows} for column in self.grid.text_columns)
        return [text for texts in found if len(texts) == 1 for text in texts if text]


def columns_of(rows: Sequence[Row], width: int) -> list[tuple[str, ...]]:
    padded = ([*row.cells, *[""] * (width - len(row.cells))] for row in rows)
    return list(zip(*padded, strict=True)) if rows else [()] * width


def plain_figures(cells: Sequence[str]) -> list[float] | None:
    """The numbers, if every cell is written as a program writes a rate. Those need no reading one by one."""
    joined = ";".join(cells) + ";"
    return list(map(float, cells)) if joined.count(";") == len(cells) and _PLAIN_FIGURES.fullmatch(joined) else None


def row_name(sheet: Sheet, row: Row) -> str:
    return f"{'row' if sheet.name else 'line'} {row.line}"


def row_text(row: Row) -> str:
    return " ".join(filter(None, row.cells))
