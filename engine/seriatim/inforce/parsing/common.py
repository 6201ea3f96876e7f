"""What the readers of numbers, dates and codes share."""

import contextlib
import uuid
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from seriatim.files import spellings
from seriatim.inforce.parsing.buffers import views_of
from seriatim.inforce.source import Indexes
from seriatim.kernel.column_loops import all_bare


class Parsed(NamedTuple):
    """`values` is null where a cell is empty or can't be read. `problems` says which can't, and why."""

    values: pl.Series
    problems: Sequence[tuple[Indexes, str]] = ()


def where(mask: pl.Series) -> Indexes:
    return mask.arg_true().to_numpy().astype(np.int64)


def _decoded(cell: bytes) -> str:
    """Bytes are text where they can be. Sixteen others are a UUID, and the rest are shown in hexadecimal."""
    with contextlib.suppress(UnicodeDecodeError):
        text = cell.decode().rstrip("\0")
        if "".join(text.split()).isprintable() and (text or len(cell) != 16):
            return text
    return str(uuid.UUID(bytes=cell)) if len(cell) == 16 else f"0x{cell.hex()}"


def as_text(cells: pl.Series) -> pl.Series:
    """Cells as a text file would hold them. A whole number has no point and no exponent, whatever its type."""
    if cells.dtype == pl.String:
        return cells
    if isinstance(cells.dtype, pl.BaseExtension):
        return as_text(cells.ext.storage())
    if cells.dtype.is_float():
        text = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        long = where(text.str.contains("e+", literal=True))
        return text.scatter(long, [f"{cell:.0f}" for cell in cells.gather(long)]) if long.size else text
    if cells.dtype.is_decimal():
        return cells.cast(pl.String).str.replace(r"\.0*$", "")
    if cells.dtype == pl.Binary:
        return pl.Series(cells.name, [None if cell is None else _decoded(cell) for cell in cells], pl.String)
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Duration):
        return pl.Series(cells.name, [None if cell is None else str(cell) for cell in cells], pl.String)
    return cells.cast(pl.String)


def _is_bare(text: pl.Series) -> bool:
    """A quick proof that short labels need no trimming, which would slow a clean Parquet file."""
    return not text.has_nulls() and bool(all_bare(views_of(text), len(text)))


def trimmed(cells: pl.Series) -> pl.Series:
    text = as_text(cells)
    return text if _is_bare(text) else text.str.strip_chars().replace("", None)


def unpadded(cells: pl.Series) -> pl.Series:
    return as_text(cells).str.strip_chars(" \t\r\n\xa0\u202f\x1a'\"" + spellings.INVISIBLE)


def tidy(cells: pl.Series) -> pl.Series:
    """The text of cells that hold a number, date or code, without padding or a database's words for empty."""
    text = unpadded(cells)
    return text.set(text.is_in(spellings.EMPTY).fill_null(False), None)


def mended(values: pl.Series, indexes: Indexes, second: pl.Series, reasons: pl.Series) -> Parsed:
    """`values`, with a second reading of the cells at `indexes`. `reasons` is null where that succeeded."""
    problems = [(indexes[where(reasons == reason)], reason) for reason in reasons.drop_nulls().unique().sort()]
    return Parsed(values.clone().scatter(indexes, second), problems)
