"""One column's cells, from whatever type the file has to the type that we need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.source import Indexes


class Parsed(NamedTuple):
    """`values` is null where a cell is empty or can't be read. `problems` says which can't, and why."""

    values: pl.Series
    problems: Sequence[tuple[Indexes, str]] = ()


def where(mask: pl.Series) -> Indexes:
    return mask.arg_true().to_numpy().astype(np.int64)


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Duration, pl.Binary):
        return pl.Series(cells.name, [None if cell is None else str(cell) for cell in cells], pl.String)
    return cells if cells.dtype == pl.String else cells.cast(pl.String)


def trimmed(cells: pl.Series) -> pl.Series:
    return as_text(cells).str.strip_chars().replace("", None)


def _unread(cells: pl.Series, values: pl.Series, reason: str) -> Parsed:
    if values.null_count() == cells.null_count():
        return Parsed(values)
    return Parsed(values, [(where(values.is_null() & trimmed(cells).is_not_null()), reason)])


def parse_number(cells: pl.Series) -> Parsed:
    if cells.dtype.is_numeric():
        return Parsed(cells.cast(pl.Float64))
    return _unread(cells, as_text(cells).cast(pl.Float64, strict=False), "is not a number")


def parse_date(cells: pl.Series) -> Parsed:
    if cells.dtype == pl.Date:
        return Parsed(cells)
    if cells.dtype == pl.Datetime:
        return Parsed(cells.dt.date())
    return _unread(cells, as_text(cells).str.to_date("%Y-%m-%d", strict=False, cache=False), "is not a date")


def _is(text: pl.Series, code: str) -> NDArray[np.int8]:
    same = (text == code).to_arrow()
    valid, bits = (buffer and np.frombuffer(buffer, np.uint8) for buffer in same.buffers())
    bits = bits if valid is None else bits[: len(valid)] & valid[: len(bits)]
    return np.unpackbits(bits, bitorder="little")[same.offset :][: len(same)].view(np.int8)


def parse_code(cells: pl.Series, codes: Sequence[str]) -> Parsed:
    """Each cell's position among `codes`, or -1."""
    text = as_text(cells)
    if len(codes) <= 3:  # comparing is several times quicker than hashing
        hits = [_is(text, code) for code in codes]
        if sum(map(np.count_nonzero, hits)) + text.null_count() == len(text):
            places = (hit * (at + 1) for at, hit in enumerate(hits))
            return Parsed(pl.Series(sum(places, np.full(len(text), -1, np.int8))))
    values = text.cast(pl.Enum(codes), strict=False)
    if values.null_count() > text.null_count():
        values = trimmed(cells).cast(pl.Enum(codes), strict=False)
    values = values.to_physical().cast(pl.Int32)
    problems = _unread(cells, values, f"is not one of {', '.join(codes[:12])}").problems
    return Parsed(values.fill_null(-1), problems)
