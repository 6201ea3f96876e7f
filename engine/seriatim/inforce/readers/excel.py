"""Records in one sheet of an Excel workbook. The sheet is read whole, and held as text."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl

from seriatim.errors import InputError, suggestion
from seriatim.files.workbook.cells import column_letters, open_reader, survey
from seriatim.files.workbook.survey import UNCOMPUTED, Limits, Sheet, reading, too_large
from seriatim.inforce.layout import Layout
from seriatim.inforce.readers.margins import MOST_COLUMNS, TITLE_ROWS, check_width, header_score, is_totals
from seriatim.inforce.readers.sheets import ROWS_SAMPLED, Likeness, Rows, first_rows
from seriatim.inforce.readers.stream import open_stream
from seriatim.inforce.source import Indexes, Loaded, Malformed, Piece, Raw
from seriatim.remarks import MOST_NAMED, PassedOver, Remark, RunWarning

LIMITS = Limits(unpacked_bytes=4_000_000_000, cells=50_000_000)
MAX_FILE_BYTES = 500_000_000

# One fewer than the required columns, so that a sheet of records with a misspelt header is not passed over.
_RECORDS_SCORE = 3
_LIKE_THOUSANDS = r"^-?[1-9]\d{0,2}\.\d{3}$"
_DAY_ZERO = {1900: "1899-12-31 ", 1904: "1904-01-01 "}
_ERRORS = {"Div0": "#DIV/0!", "NA": "#N/A", "Name": "#NAME?"}


@dataclass(frozen=True)
class _Grid:
    """A sheet's text from A1. `unreadable` has the rows of each column's error cells."""

    sheet: Sheet
    columns: list[pl.Series]
    unreadable: dict[int, list[int]]
    header: int
    score: int


def _row(columns: Sequence[pl.Series], row: int) -> list[str]:
    return [column[row] or "" for column in columns]


def _contents(path: Path) -> bytes:
    chunks, size = [], 0
    with open_stream(path, transcode=False) as stream:
        while chunk := stream.read(1 << 24):
            chunks.append(chunk)
            size += len(chunk)
            if size > MAX_FILE_BYTES:
                raise too_large(path, f"{MAX_FILE_BYTES:,} bytes")
    return b"".join(chunks)


def _error_text(detail: str) -> str:
    """As Excel shows it. What is no error value is a date too far off for the calendar."""
    name = re.search(r"Error\((\w+)\)", detail)
    return _ERRORS.get(name[1], f"#{name[1].upper()}!") if name else "########"


def _padded(column: pl.Series, height: int) -> pl.Series:
    return column.extend_constant(None, height - len(column))


def _load(reader: fastexcel.ExcelReader, sheet: Sheet, layout: Layout, path: Path) -> _Grid:
    loaded = reader.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="string")
    places = [column.absolute_index for column in loaded.selected_columns]
    # The reader's rectangle leaves out formulas that have no value.
    height = max([loaded.height, *(max(rows) + 1 for rows in sheet.uncomputed.values())])
    columns = [pl.Series(dtype=pl.String)] * (max([-1, *places, *sheet.uncomputed]) + 1)
    check_width(str(path), [""] * len(columns))
    unreadable: defaultdict[int, list[int]] = defaultdict(list)
    shown: defaultdict[int, list[str]] = defaultdict(list)
    if places:
        batch, errors = loaded.to_arrow_with_errors()
        del loaded
        for place, cells in zip(places, batch.columns, strict=True):
            columns[place] = pl.Series(cells, dtype=pl.String)
        for error in errors.errors if errors else ():
            row, column = error.offset_position
            unreadable[places[column]].append(row)
            shown[places[column]].append(_error_text(error.detail))
    columns = [_padded(column, height) for column in columns]
    for place, rows in unreadable.items():
        columns[place] = columns[place].scatter(rows, shown[place])
    for place, rows in sheet.uncomputed.items():
        columns[place] = columns[place].scatter(sorted(rows), "(formula)")
    scores = [header_score(_row(columns, row), layout) for row in range(min(height, TITLE_ROWS + 1))] or [0]
    return _Grid(sheet, columns, dict(unreadable), scores.index(max(scores)), max(scores))


def _choose(reader: fastexcel.ExcelReader, sheets: Sequence[Sheet], layout: Layout, path: Path) -> _Grid:
    if layout.sheet is not None:
        for same in str, lambda name: name.strip().casefold():
            if named := [sheet for sheet in sheets if same(sheet.name) == same(layout.sheet)]:
                return _load(reader, named[0], layout, path)
        advice = suggestion(layout.sheet, [sheet.name for sheet in sheets])
        raise InputError(f"{path} has no sheet {layout.sheet!r}, which the layout names. {advice}")
    best, with_records = None, []
    for sheet in sheets:
        if sheet.visible:
            grid = _load(reader, sheet, layout, path)
            with_records += [sheet.name] if grid.score >= _RECORDS_SCORE else []
            best = grid if best is None or grid.score > best.score else best
    if len(with_records) > 1:
        raise InputError(
            f"{path} has records on more than one sheet: {', '.join(map(repr, with_records))}. Choose one in the "
            f'job: [layout] sheet = "{with_records[0]}". To value them all, save each as a file of its own.'
        )
    if best is None or (best.score < _RECORDS_SCORE and len(sheets) > 1):
        names = ", ".join(repr(sheet.name) + ("" if sheet.visible else " (hidden)") for sheet in sheets)
        raise InputError(
            f"{path} has no visible sheet with headers such as certificate, sex, birth_date and benefit. Its sheets "
            f'are: {names or "none"}. Choose one in the job: [layout] sheet = "ITS NAME".'
        )
    return best


def _every_digit(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """The reader's text of a number stops at nine decimals. Text that it can read as one never differs from it."""
    cut = (text.cast(pl.Float64, strict=False) != numbers).arg_true()
    if cut.is_empty():
        return text
    exact = numbers.gather(cut).cast(pl.String)
    if not (tiny := exact.str.contains("e").arg_true()).is_empty():
        exact = exact.scatter(tiny, [np.format_float_positional(float(n), trim="-") for n in exact.gather(tiny)])
    return text.scatter(cut, exact)


def _typed(reader: fastexcel.ExcelReader, grid: _Grid, dtype: fastexcel.DType) -> Iterator[tuple[int, pl.Series]]:
    loaded = reader.load_sheet(grid.sheet.name, header_row=None, skip_rows=0, dtypes=dtype)
    if places := [column.absolute_index for column in loaded.selected_columns]:
        batch = loaded.to_arrow()
        del loaded
        for place, cells in zip(places, batch.columns, strict=True):
            yield place, _padded(pl.Series(cells), len(grid.columns[place]))


def _exact_text(reader: fastexcel.ExcelReader, grid: _Grid) -> list[pl.Series]:
    """Each way of reading a sheet parses it again, so the last is tried only if a cell needs it."""
    columns = grid.columns
    for place, numbers in _typed(reader, grid, "float"):
        columns[place] = _every_digit(columns[place], numbers)
    if any(column.str.contains(_LIKE_THOUSANDS).any() for column in columns):
        # A number can be read as true or false, and text can't: nothing else tells 1.234 from "1.234".
        for place, truths in _typed(reader, grid, "boolean"):
            rows = (columns[place].str.contains(_LIKE_THOUSANDS) & truths.is_not_null()).arg_true()
            columns[place] = columns[place].scatter(rows, columns[place].gather(rows) + "0")
    return columns


def _faults(grid: _Grid, place: int, kind: str, date_system: int) -> Iterator[tuple[Indexes, str]]:
    """The rows of a column's cells that would otherwise pass for empty, or for a value that nobody gave."""
    cells = grid.columns[place]
    merged = np.zeros(len(cells), np.bool_)
    for top, bottom, left, right in grid.sheet.merged:
        if left <= place <= right and grid.header < top < min(bottom, len(cells)) and cells[top] is not None:
            merged[top + 1 : bottom + 1] = True
    for rows, reason in (
        (grid.unreadable.get(place, []), "is an error value"),
        (grid.sheet.uncomputed.get(place, []), UNCOMPUTED[kind]),
        (cells.str.starts_with(_DAY_ZERO[date_system]).arg_true(), "is a time or a zero shown as a date"),
        (np.flatnonzero(merged), "is merged with the cell above (unmerge it and fill it in)"),
    ):
        if len(rows):
            yield np.unique(np.asarray(rows, np.int64)), f"{reason}, in column {column_letters(place)}"


def _above_header(file: str, sheet: Sheet, rows: Rows, likeness: Likeness) -> Iterator[Remark]:
    if titles := [f"row {at} of sheet {sheet.name!r}" for at, row in enumerate(rows, 1) if any(row)]:
        yield PassedOver(file, "above the header", tuple(titles[:MOST_NAMED]), len(titles[MOST_NAMED:]))
    if likeness.any_record(rows):
        yield RunWarning(
            "records_above_header",
            f"{file} has rows that look like records above the header, which is row {len(rows) + 1} of sheet "
            f"{sheet.name!r}. They were not valued. If they should be, move them below the header.",
        )


def _top_rows(reader: fastexcel.ExcelReader, sheet: Sheet) -> Rows:
    """From the first row that is in use, and from column A."""
    loaded = reader.load_sheet(sheet.name, header_row=None, n_rows=ROWS_SAMPLED, dtypes="string")
    places = [column.absolute_index for column in loaded.selected_columns]
    if not places:
        return []
    found = dict(zip(places, loaded.to_arrow().columns, strict=True))
    columns = [pl.Series(found.get(at, []), dtype=pl.String) for at in range(min(max(places) + 1, MOST_COLUMNS))]
    return first_rows([_padded(cells, max(map(len, columns))) for cells in columns])


def _other_sheet(
    reader: fastexcel.ExcelReader, sheet: Sheet, chosen: Sheet, likeness: Likeness, layout: Layout, path: Path
) -> Iterator[Remark]:
    """Why a sheet is not read. Naming another in the layout answers for one with headers, but not for one without."""
    try:
        with reading(path):
            rows = _top_rows(reader, sheet)
    except InputError:
        yield PassedOver(str(path), "its cells can't be read", (f"sheet {sheet.name!r}",))
        return
    headed = any(header_score(row, layout) >= _RECORDS_SCORE for row in rows[: TITLE_ROWS + 1])
    if not any(map(any, rows)):
        reason = "empty"
    elif layout.sheet is not None:
        reason = "the layout names another sheet"
    else:
        reason = "no headers of records" if sheet.visible else "hidden"
    yield PassedOver(str(path), reason, (f"sheet {sheet.name!r}",))
    if layout.sheet is None if headed else likeness.any_record(rows):
        cure = f'If not, set [layout] sheet = "{chosen.name}".' if headed else "If not, remove the sheet."
        yield RunWarning(
            "sheet_may_hold_records",
            f"{path} has a {'' if sheet.visible else 'hidden '}sheet {sheet.name!r} that looks as if it holds "
            f"records, but only {chosen.name!r} was read. If they should be valued, move them to that sheet, or "
            f"save them with headers as a file of their own. {cure}",
        )


class Workbook:
    def __init__(self, path: Path, layout: Layout) -> None:
        self.name = str(path)
        data = _contents(path)
        book = survey(data, path, LIMITS)
        self.date_system = book.date_system
        with reading(path):
            reader = open_reader(data, book)
            grid = _choose(reader, book.sheets, layout, path)
            if not grid.columns:
                raise InputError(f"The sheet {grid.sheet.name!r} of {path} is empty. Check that it is the right file.")
            self._columns = _exact_text(reader, grid)
        self._faults = [list(_faults(grid, at, book.kind, book.date_system)) for at in range(len(self._columns))]

        filled = np.zeros(len(self._columns[0]), np.bool_)
        for cells in self._columns:
            filled |= cells.str.contains(r"\S").fill_null(False).to_numpy()
        header = grid.header if grid.score else int(filled.argmax())
        self.headers = _row(self._columns, header)
        self.types = [pl.String()] * len(self.headers)
        self._rows = np.flatnonzero(filled[header + 1 :]) + header + 1

        likeness = Likeness(self.headers, first_rows(self._columns, header + 1), layout)
        self.remarks = list(_above_header(self.name, grid.sheet, first_rows(self._columns, 0, header), likeness))
        for sheet in book.sheets:
            if sheet is not grid.sheet:
                self.remarks += _other_sheet(reader, sheet, grid.sheet, likeness, layout, path)

        notes = [f"Excel {book.kind}, sheet {grid.sheet.name!r}", f"header on row {header + 1}"]
        self._totals: dict[int, str] = {}
        if self._rows.size and is_totals(
            foot := _row(self._columns, last := int(self._rows[-1])), self.headers, layout
        ):
            self._rows = self._rows[:-1]
            sound = (at for at, faults in enumerate(self._faults) if not any(last in rows for rows, _ in faults))
            self._totals = {at: foot[at] for at in sound if foot[at].strip()}
            place = f"row {last + 1:,} of sheet {grid.sheet.name!r}"
            self.remarks.append(PassedOver(self.name, "a row of totals", (place,)))
            notes.append(f"totals on row {last + 1:,}")
        notes.append(f"{book.date_system} date system")
        if others := [repr(sheet.name) for sheet in book.sheets if sheet is not grid.sheet]:
            notes.append(f"sheets not read: {', '.join(others)}")
        self.description = ", ".join(notes)

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        for start in range(0, len(self._rows), rows):
            wanted = self._rows[start : start + rows]
            columns, malformed = [], []
            for position in positions:
                cells = self._columns[position].gather(wanted)
                for faulty, reason in self._faults[position]:
                    if (indexes := np.flatnonzero(np.isin(wanted, faulty))).size:
                        malformed.append(Malformed(indexes, cells.gather(indexes).to_list(), reason, position))
                        cells = cells.scatter(indexes, None)
                columns.append(cells.str.strip_suffix(" 00:00:00").replace("", None))
            totals = self._totals if start + rows >= len(self._rows) else {}
            yield Loaded(Raw(columns, wanted + 1, malformed, totals), len(wanted) / len(self._rows))
