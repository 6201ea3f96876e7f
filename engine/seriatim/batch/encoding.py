"""Result files as bytes, and putting them on the disk whole."""

import uuid
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

DIGEST = "xxh128"
Entries = dict[str, Mapping[str, Any]]
"""Files, as the manifest lists them."""


def _array(column: pl.Series) -> Any:
    if isinstance(column.dtype, pl.Enum):
        labels = column.dtype.categories.to_arrow()  # `pa.array` would import pandas, where it is installed
        return pa.DictionaryArray.from_arrays(column.to_physical().to_arrow(), labels, safe=False)
    return column.to_arrow(compat_level=pl.CompatLevel.newest())


def as_parquet(frame: pl.DataFrame, full: Collection[str] = (), sparse: Collection[str] = ()) -> Any:
    """Each column is encoded in the way that costs least to encode and to write, taken together.

    Amounts are left plain, since compressing them takes longer than writing them. The `sparse` ones are mostly
    zeros, and the `full` ones never have an empty cell. No Arrow schema is stored, so every reader sees labels as
    plain text.
    """
    arrays = {column.name: _array(column) for column in frame}
    fields = [pa.field(name, array.type, nullable=name not in full) for name, array in arrays.items()]
    table = pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields))
    counted = [name for name, kind in frame.schema.items() if kind.is_integer()]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression={name: "snappy" if name in sparse else "none" for name in frame.columns},
        use_dictionary=[name for name, kind in frame.schema.items() if kind == pl.Enum],
        column_encoding=dict.fromkeys(counted, "DELTA_BINARY_PACKED"),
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
