"""Result columns as Arrow arrays, result files as bytes, and putting them on the disk whole."""

import uuid
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash
from numpy.typing import NDArray

DIGEST = "xxh128"
Entries = dict[str, Mapping[str, Any]]
"""Files, as the manifest lists them."""


def from_numpy(array: NDArray[Any]) -> Any:
    """`pa.array` would do, but it imports pandas where that is installed."""
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), [None, pa.py_buffer(array)])


def from_series(column: pl.Series) -> Any:
    return column.to_arrow(compat_level=pl.CompatLevel.newest())


@cache
def _labels(names: tuple[str, ...]) -> Any:
    return pl.Series(names).to_arrow()


def from_codes(codes: NDArray[Any], names: tuple[str, ...]) -> Any:
    return pa.DictionaryArray.from_arrays(from_numpy(codes), _labels(names), safe=False)


def table(columns: Mapping[str, Any], full: Collection[str] = (), rows: NDArray[np.bool_] | None = None) -> Any:
    """The `full` columns never have an empty cell, which saves the writer from saying so of each."""
    fields = [pa.field(name, array.type, nullable=name not in full) for name, array in columns.items()]
    arrays = list(columns.values())
    if rows is not None:
        mask = pl.Series(rows)
        arrays = [
            from_series(pl.Series(array).filter(mask))
            if array.type == pa.string_view()
            else array.filter(mask.to_arrow())
            for array in arrays
        ]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def as_parquet(rows: Any, sparse: Collection[str] = ()) -> Any:
    """An Arrow table or a Polars frame, each column in the way that costs least to encode and to write.

    Amounts are left plain, since compressing them takes longer than writing them; the `sparse` ones are mostly
    zeros. No Arrow schema is stored, so every reader sees labels as plain text.
    """
    if isinstance(rows, pl.DataFrame):
        rows = table({column.name: from_series(column) for column in rows})
    sink = pa.BufferOutputStream()
    pq.write_table(
        rows,
        sink,
        compression={name: "snappy" if name in sparse else "none" for name in rows.column_names},
        use_dictionary=[field.name for field in rows.schema if pa.types.is_dictionary(field.type)],
        column_encoding={field.name: "DELTA_BINARY_PACKED" for field in rows.schema if pa.types.is_integer(field.type)},
        write_statistics=False,
        write_batch_size=1 << 14,
        store_schema=False,
    )
    return sink.getvalue()


def write_whole(folder: Path, name: str, content: Any) -> Entries:
    """Write a file under another name and then rename it."""
    draft = folder / "scratch" / uuid.uuid4().hex
    draft.write_bytes(content)
    draft.replace(folder / name)
    return {name: {"bytes": len(content), DIGEST: xxhash.xxh3_128_hexdigest(content)}}
