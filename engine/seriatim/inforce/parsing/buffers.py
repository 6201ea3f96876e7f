"""Columns of text as the kernel reads them, and its answers as columns. Neither is copied."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.kernel.column_loops import fill_empty
from seriatim.kernel.text_fields import Views


def views_of(text: pl.Series) -> Views:
    array = text.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
    filled, views = (np.frombuffer(buffer or b"", np.uint8) for buffer in array.buffers()[:2])
    return Views(views=views, filled=filled, offset=array.offset)


def series_of(values: NDArray[Any], known: NDArray[np.bool_], arrow_type: Any) -> pl.Series:
    buffers = [pa.py_buffer(np.packbits(known, bitorder="little")), pa.py_buffer(values)]
    return pl.Series(pa.Array.from_buffers(arrow_type, len(values), buffers))


def numbers_of(column: pl.Series, empty: float) -> NDArray[Any]:
    """A column's numbers, or its dates as days, with `empty` for a null."""
    if not column.has_nulls() or column.dtype not in (pl.Float64, pl.Date):
        return (
            column.to_physical().fill_null(empty).to_numpy() if column.has_nulls() else column.to_physical().to_numpy()
        )
    array = column.rechunk().to_arrow()
    filled, values = array.buffers()
    numbers = np.frombuffer(values, np.int32 if column.dtype == pl.Date else np.float64, array.offset + len(array))
    return fill_empty(numbers, np.frombuffer(filled, np.uint8), array.offset, len(array), empty)
