"""Result columns as Arrow arrays, result files as bytes, and putting them on the disk whole."""

import uuid
from collections.abc import Collection, Iterable, Mapping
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


def from_numpy(array: NDArray[Any], known: NDArray[np.bool_] | None = None) -> Any:
    """`pa.array` would do, but it imports pandas where that is installed."""
    validity = None if known is None else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), [validity, pa.py_buffer(array)])


def from_series(column: pl.Series) -> Any:
    return column.to_arrow(compat_level=pl.CompatLevel.newest())


@cache
def _labels(names: tuple[str, ...]) -> Any:
    return pl.Series(names).to_arrow()


def from_codes(codes: NDArray[Any], names: tuple[str, ...], known: NDArray[np.bool_] | None = None) -> Any:
    return pa.DictionaryArray.from_arrays(from_numpy(codes, known), _labels(names), safe=False)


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


_WRITE_BYTES = 1 << 18
"""A piece stays in the processor's cache from its digest to its writing. Linux also gives a larger write huge pages,
which on a virtual machine took three times as long to fill."""


class Draft:
    """A result file that is written under another name, digested as it goes, and renamed when it is whole."""

    closed = False

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name, self._digest = folder, name, xxhash.xxh3_128()
        self._path = folder / "scratch" / uuid.uuid4().hex
        self._file = self._path.open("wb")
        self.entries: Entries = {}

    def __enter__(self) -> "Draft":
        return self

    def write(self, content: Any) -> None:
        if not (view := memoryview(content)).nbytes:
            return
        view = view.cast("B")
        for start in range(0, len(view), _WRITE_BYTES):
            self._digest.update(piece := view[start : start + _WRITE_BYTES])
            self._file.write(piece)

    def tell(self) -> int:
        return self._file.tell()

    def __exit__(self, failure: object, *_: object) -> None:
        with self._file:
            self.entries = {self._name: {"bytes": self._file.tell(), DIGEST: self._digest.hexdigest()}}
        if failure is None:
            self._path.replace(self._folder / self._name)


def write_whole(folder: Path, name: str, chunks: Iterable[Any]) -> Entries:
    with Draft(folder, name) as draft:
        for chunk in chunks:
            draft.write(chunk)
    return draft.entries


def write_parquet(folder: Path, name: str, rows: Any, sparse: Collection[str] = ()) -> Entries:
    """Write an Arrow table or a Polars frame, each column in the way that costs least to encode and to write.

    Amounts are left plain, since compressing them takes longer than writing them; the `sparse` ones are mostly
    zeros. Integers are plain too: DELTA_BINARY_PACKED is smaller, but fastparquet misreads it without a word.
    No Arrow schema is stored, so every reader sees labels as plain text.
    """
    if isinstance(rows, pl.DataFrame):
        rows = table({column.name: from_series(column) for column in rows})
    with Draft(folder, name) as draft:
        pq.write_table(
            rows,
            draft,
            compression={name: "snappy" if name in sparse else "none" for name in rows.column_names},
            use_dictionary=[field.name for field in rows.schema if pa.types.is_dictionary(field.type)],
            write_statistics=False,
            write_batch_size=1 << 14,
            max_rows_per_page=1 << 16,  # a page is written while it is still in the processor's cache
            store_schema=False,
        )
    return draft.entries


def is_intact(path: Path, entry: Mapping[str, Any]) -> bool:
    """Whether a file is still what its entry says."""
    digest = xxhash.xxh3_128()
    try:
        with path.open("rb") as file:
            while chunk := file.read(1 << 22):
                digest.update(chunk)
            return bool(entry["bytes"] == file.tell() and entry[DIGEST] == digest.hexdigest())
    except OSError:
        return False
