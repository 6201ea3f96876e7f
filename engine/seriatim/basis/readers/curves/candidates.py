"""Cells of a sheet that could be a curve, before a job has chosen among them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from seriatim.files.sheets import Row, Sheet, is_rate
from seriatim.files.workbook.cells import column_letters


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


def row_name(sheet: Sheet, row: Row) -> str:
    return f"{'row' if sheet.name else 'line'} {row.line}"


def row_text(row: Row) -> str:
    return " ".join(filter(None, row.cells))
