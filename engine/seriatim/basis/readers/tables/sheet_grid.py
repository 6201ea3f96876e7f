"""A grid of rates as it stands on a sheet, before its numbers are read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from seriatim.basis.readers.tables.parts import words
from seriatim.files.sheets import Row, Sheet

TITLE_ROWS = 100


@dataclass(frozen=True)
class Grid:
    """A heading for each column, and the rows from the first age on.

    `above` holds the rows before the headings, of which `title` is the text. `caption` tells a grid from others
    that are stacked with it. Where headings repeat, `groups` has the name over each column.
    """

    sheet: Sheet
    title: str
    headings: list[str]
    age_columns: list[int]
    rows: list[Row]
    above: list[Row]
    caption: str = ""
    groups: list[str] = field(default_factory=list)
    ages_across: bool = False
    numbered_last: bool = False  # as for its parts

    def column(self, names: set[str]) -> int | None:
        return next((at for at, heading in enumerate(self.headings) if " ".join(words(heading)) in names), None)

    def group(self, column: int) -> str:
        return self.groups[column] if self.groups else ""

    def ages_for(self, column: int) -> int:
        """Tables that stand side by side each have their own ages, on their left."""
        return max((at for at in self.age_columns if at < column), default=self.age_columns[0])


def text_of(rows: Sequence[Row]) -> str:
    return " ".join(cell for row in rows for cell in row.cells if cell)


def is_label(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1
