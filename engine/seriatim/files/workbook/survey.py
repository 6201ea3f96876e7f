"""What a survey finds out about a workbook, and the errors for one that can't be read.

The reader, fastexcel, allocates the whole rectangle of a sheet and shows a formula with no stored value as
an empty cell. So a workbook is surveyed before the reader opens it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from seriatim.errors import InputError

MAX_SHEETS = 200
UNCOMPUTED = {
    ".xlsx": "is a formula with no stored value (open the workbook in Excel and save it)",
    ".xls": "is a formula with no stored value, or an empty one (save the workbook from Excel as .xlsx)",
}


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int
    cells: int  # of a sheet, from A1 to the farthest in use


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
        raise damaged(path) from None


def check_extent(height: int, width: int, path: Path, limits: Limits) -> None:
    """One stray cell can make the rectangle that the reader allocates billions of cells."""
    if height * width > limits.cells:
        raise too_large(path, f"{limits.cells:,} cells, counting from A1 to the farthest in use")


def too_large(path: Path, limit: str) -> InputError:
    return InputError(
        f"{path} is over the limit of {limit}. Copy the cells that you need to a new workbook, or save them as CSV."
    )


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} can't be read as a workbook: it is damaged, has a password, or is another kind of file. "
        "Save it again as .xlsx or CSV."
    )
