"""Columns that a database can't give in one of our types: decimals of any length, SQLite's values, endless dates.

A number must not pass for text, or 1.234 could be read by a file's habits as a thousand and more.
"""

from collections.abc import Sequence
from typing import Any

import polars as pl
import pyarrow as pa

from seriatim.files.text import decode_value
from seriatim.inforce.parsing.common import as_text
from seriatim.inforce.readers.arrow_types import as_series, polars_type

KIND, DECIMAL, LITERAL = b"seriatim", b"decimal", b"literal"
"""A key of a field's metadata, and its values: for decimal numbers as text, and for SQL literals."""
_EXACT = 2.0**53
_DAYS = (-719_162, 2_932_896)  # the years 1 to 9999
# What PostgreSQL's infinite dates and timestamps become when its driver moves them to Arrow's first day.
_ENDLESS = {
    -2147472692: "infinity",
    -2147472691: "-infinity",
    -9222425352054775809: "infinity",
    -9222425352054775808: "-infinity",
}


def _kind(field: Any) -> bytes | None:
    kind: bytes | None = (field.metadata or {}).get(KIND)
    return kind


def storable(batch: Any) -> Any:
    """The batch with only plain columns: text, bytes, and values of a fixed width."""
    fields, columns = [], []
    for field, column in zip(batch.schema, batch.columns, strict=True):
        kind = _kind(field)
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if getattr(column.type, "type_name", "") == "numeric" or pa.types.is_decimal256(column.type):
            kind, column = DECIMAL, getattr(column, "storage", column).cast(pa.string())
        if isinstance(column.type, pa.BaseExtensionType) and not isinstance(column.type, pa.UuidType):
            column = column.storage
        if pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        elif pa.types.is_binary_view(column.type):
            column = column.cast(pa.large_binary())
        elif pa.types.is_nested(column.type) or pa.types.is_null(column.type):
            column = pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
        fields.append(pa.field(field.name, column.type, metadata={KIND: kind} if kind else None))
        columns.append(column)
    return pa.RecordBatch.from_arrays(columns, schema=pa.schema(fields))


def declared(dtype: pl.DataType) -> pl.DataType:
    """Any piece's dates may turn out to be text. So they are declared as timestamps, which as labels are text."""
    return pl.Datetime() if dtype == pl.Date else dtype


def type_of(field: Any) -> pl.DataType:
    return pl.Float64() if _kind(field) == DECIMAL else declared(polars_type(field.type))


def unmistakable(numbers: pl.Series) -> pl.Series:
    """Numbers that must stand among text. No habit reads a point that has four digits after it as a separator."""
    return numbers.str.replace(r"\.0*$", "").str.replace(r"(\.\d{3})$", "${1}0")


def as_loose_text(cells: pl.Series) -> pl.Series:
    """Numbers or dates as they must be written to stand among text."""
    return unmistakable(as_text(cells)) if cells.dtype.is_numeric() else as_text(cells)


def end_to_end(pieces: Sequence[pl.Series]) -> pl.Series:
    """One column's pieces. If any has had to be text, all are."""
    alike = all(piece.dtype == pieces[0].dtype for piece in pieces)
    return pl.concat(pieces if alike else map(as_loose_text, pieces), rechunk=True)


def _numbers(text: pl.Series) -> pl.Series:
    """Floats, unless one is so large that it would lose digits, as a long certificate would."""
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() > text.null_count() or (numbers.abs() >= _EXACT).any():
        return unmistakable(text)
    return numbers


def _from_literals(literals: pl.Series) -> pl.Series:
    literals = literals.replace("NULL", None)
    quoted = literals.str.ends_with("'")
    if not quoted.any():
        return _numbers(literals)
    text = literals.str.strip_prefix("'").str.strip_suffix("'").str.replace_all("''", "'", literal=True)
    if (blobs := literals.str.starts_with("X").arg_true()).len():
        stored = literals.gather(blobs).str.strip_chars("X'").str.decode("hex")
        text = text.scatter(blobs, as_text(stored))
    if (bare := (~quoted).arg_true()).len():
        text = text.scatter(bare, unmistakable(as_text(_numbers(literals.gather(bare)))))
    return text


def _dates(name: str, column: Any) -> pl.Series:
    """A date beyond the calendar makes its column text, in which it is a reject unless the layout calls it empty."""
    dates = as_series(name, column)
    per_day = {"ms": 86_400_000, "us": 86_400_000_000, "ns": 86_400_000_000_000}.get(
        getattr(dates.dtype, "time_unit", ""), 1
    )
    stored = dates.to_physical()
    beyond = (~(stored // per_day).is_between(*_DAYS)).arg_true()
    if beyond.is_empty():
        return dates
    words = [_ENDLESS.get(each, "beyond the years 1 to 9999") for each in stored.gather(beyond)]
    return stored.clone().scatter(beyond, None).cast(dates.dtype).cast(pl.String).scatter(beyond, words)


def as_cells(field: Any, column: Any) -> pl.Series:
    """A column of `storable` batches, for the checks."""
    if pa.types.is_date(field.type) or pa.types.is_timestamp(field.type):
        return _dates(field.name, column)
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:  # SQLite keeps text in whatever encoding it was given
        stored = column.cast(pa.large_binary()).to_pylist()
        column = pa.array([None if cell is None else decode_value(cell) for cell in stored], pa.string())
    cells = as_series(field.name, column)
    if _kind(field) == DECIMAL:
        return _numbers(cells)
    return _from_literals(cells) if _kind(field) == LITERAL else cells
