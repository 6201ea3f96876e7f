"""Columns of text as the kernel reads them, and its answers as columns. Neither is copied."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.kernel.text_fields import Views


def views_of(text: pl.Series) -> Views:
    array = text.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
    filled, views = (np.frombuffer(buffer or b"", np.uint8) for buffer in array.buffers()[:2])
    return Views(views=views, filled=filled, offset=array.offset)


def series_of(values: NDArray[Any], known: NDArray[np.bool_], arrow_type: Any) -> pl.Series:
    buffers = [pa.py_buffer(np.packbits(known, bitorder="little")), pa.py_buffer(values)]
    return pl.Series(pa.Array.from_buffers(arrow_type, len(values), buffers))
