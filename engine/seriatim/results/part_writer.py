"""The part files of reserves/, as the plainest Parquet: one page for each column of a row group.

Arrow's writer, which writes every other file, copies each number twice and encodes labels one at a time. That made it a
fifth of a large run. Here a column of numbers goes to the disk from where it lies. The format is that of parquet.thrift
and Encodings.md in Apache's parquet-format, and the tests read these files with three other libraries.
"""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.kernel.column_loops import lengths_and_text
from seriatim.results.encoding import Draft, Entries
from seriatim.results.thrift import Long, Value, encoded, varint
from seriatim.version import __version__

_MAGIC = b"PAR1"
_MOST_ROWS = 1 << 19  # in a row group
_LARGEST_PAGE = 1 << 30
_BOOLEAN, _INT32, _INT64, _DOUBLE, _BYTE_ARRAY = 0, 1, 2, 5, 6
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_UNCOMPRESSED, _SNAPPY = 0, 1


class _Type(NamedTuple):
    physical: int
    converted: int | None  # what the physical values stand for
    dtype: Any  # of Arrow's values


_TEXT = _Type(_BYTE_ARRAY, 0, None)
_TYPES = {
    pa.string_view(): _TEXT,
    pa.float64(): _Type(_DOUBLE, None, np.float64),
    pa.date32(): _Type(_INT32, 6, np.int32),
    pa.bool_(): _Type(_BOOLEAN, None, None),
    pa.uint8(): _Type(_INT32, 11, np.uint8),
    pa.uint16(): _Type(_INT32, 12, np.uint16),
    pa.uint32(): _Type(_INT32, 13, np.uint32),
    pa.uint64(): _Type(_INT64, 14, np.uint64),
    pa.int8(): _Type(_INT32, 15, np.int8),
    pa.int16(): _Type(_INT32, 16, np.int16),
    pa.int32(): _Type(_INT32, None, np.int32),
    pa.int64(): _Type(_INT64, None, np.int64),
}


def _type_of(kind: Any) -> _Type:
    """A dictionary is one of labels."""
    return _TEXT if pa.types.is_dictionary(kind) else _TYPES[kind]


def _bits(array: Any, buffer: int) -> NDArray[np.bool_]:
    bits = np.unpackbits(np.frombuffer(array.buffers()[buffer], np.uint8), bitorder="little")
    return bits[array.offset :][: len(array)].view(np.bool_)


def _values(array: Any, dtype: Any, known: NDArray[np.bool_] | None) -> NDArray[Any]:
    values = np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]
    return values if known is None else values[known]


def _run(count: int, value: bytes) -> bytes:
    return varint(count << 1) + value


def _packed(count: int, bits_each: int, values: NDArray[Any]) -> list[Any]:
    """Numbers go in eights, so the last eight is made up with zeros."""
    eights = (count + 7) // 8
    return [varint(eights << 1 | 1), values, bytes(eights * bits_each - values.nbytes)]


def _indexes(codes: NDArray[Any], labels: int) -> list[Any]:
    """In as few whole bytes as will do. fastparquet misreads four."""
    width = max(((labels - 1).bit_length() + 7) // 8, 1)
    if not len(codes) or codes.min() == codes.max():
        return [bytes([8 * width]), _run(len(codes), int(codes.max(initial=0)).to_bytes(width, "little"))]
    low_bytes = np.ascontiguousarray(codes.view(np.uint8).reshape(len(codes), -1)[:, :width])
    return [bytes([8 * width]), *_packed(len(codes), 8 * width, low_bytes.ravel())]


def _plain(array: Any, known: NDArray[np.bool_] | None) -> NDArray[Any]:
    kind = _type_of(array.type)
    if kind is _TEXT:
        return lengths_and_text(_values(array, "V16", known).view(np.int64), array.buffers()[2:])
    if kind.physical == _BOOLEAN:
        return np.packbits(_bits(array, 1) if known is None else _bits(array, 1)[known], bitorder="little")
    values = _values(array, kind.dtype, known)
    return values.astype(np.int32) if values.itemsize < 4 else values


def _size(chunks: Sequence[Any]) -> int:
    return sum(memoryview(chunk).nbytes for chunk in chunks)


def _write_page(draft: Draft, chunks: list[Any], codec: int, kind: int, header: Value) -> int:
    """Returns the bytes that it would have taken uncompressed."""
    size = _size(chunks)
    if codec == _SNAPPY:
        chunks = [pa.compress(chunks[0] if len(chunks) == 1 else b"".join(chunks), "snappy")]
    head = encoded({1: kind, 2: size, 3: _size(chunks), 5 if kind == _DATA_PAGE else 7: header})
    for chunk in head, *chunks:
        draft.write(chunk)
    return len(head) + size


def _write_column(draft: Draft, field: Any, array: Any, sparse: bool) -> Value:
    known, labels, codec = _bits(array, 0) if array.null_count else None, None, _UNCOMPRESSED
    if pa.types.is_dictionary(field.type):
        labels = [len(text).to_bytes(4, "little") + text for text in map(str.encode, array.dictionary.to_pylist())]
        chunks = _indexes(_values(array, f"i{field.type.index_type.byte_width}", known), len(labels))
    elif sparse and not _plain(array, known).view(np.uint64).max(initial=0):
        labels, chunks = [bytes(8)], [bytes([8]), _run(len(array) - array.null_count, bytes(1))]
    else:
        chunks, codec = [_plain(array, known)], _SNAPPY if sparse else _UNCOMPRESSED
    if field.nullable:
        present = [_run(len(array), b"\1")]
        if known is not None:
            present = _packed(len(array), 1, np.packbits(known, bitorder="little"))
        chunks = [_size(present).to_bytes(4, "little"), *present, *chunks]
    first, size, encoding = draft.tell(), 0, _PLAIN if labels is None else _RLE_DICTIONARY
    if labels is not None:
        size += _write_page(draft, [b"".join(labels)], codec, _DICTIONARY_PAGE, {1: len(labels), 2: _PLAIN})
    data_page = draft.tell()
    size += _write_page(draft, chunks, codec, _DATA_PAGE, {1: len(array), 2: encoding, 3: _RLE, 4: _RLE})
    described: Value = {
        1: _type_of(field.type).physical,
        2: list(dict.fromkeys([_PLAIN, _RLE, encoding])),
        3: [field.name],
        4: codec,
        5: Long(len(array)),
        6: Long(size),
        7: Long(draft.tell() - first),
        9: Long(data_page),
        11: None if labels is None else Long(first),
    }
    return {2: Long(0), 3: described}


def write_part(folder: Path, name: str, table: Any, sparse: Collection[str] = ()) -> Entries:
    """Write an Arrow table. Only the `sparse` columns, amounts that are mostly 0, are worth compressing."""
    groups: list[Value] = []
    with Draft(folder, name) as draft:
        draft.write(_MAGIC)
        for batch in table.to_batches(min(_MOST_ROWS, _rows_that_fit(table))):
            if batch.num_rows:
                first, pairs = draft.tell(), zip(table.schema, batch.columns, strict=True)
                columns = [_write_column(draft, field, array, field.name in sparse) for field, array in pairs]
                groups.append({1: columns, 2: Long(draft.tell() - first), 3: Long(batch.num_rows)})
        schema: list[Value] = [{4: "schema", 5: table.num_columns}]
        for field in table.schema:
            kind = _type_of(field.type)
            schema.append({1: kind.physical, 3: int(field.nullable), 4: field.name, 6: kind.converted})
        footer = encoded({1: 1, 2: schema, 3: Long(table.num_rows), 4: groups, 6: f"seriatim version {__version__}"})
        draft.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)
    return draft.entries


def _rows_that_fit(table: Any) -> int:
    """However long its texts, a page's size must be a 32-bit number."""
    texts = (array for column in table.columns if column.type == pa.string_view() for array in column.chunks)
    lengths = (_values(array, "V16", None).view(np.uint32)[::4] for array in texts if len(array.buffers()) > 2)
    return max(_LARGEST_PAGE // (16 + max((int(each.max(initial=0)) for each in lengths), default=0)), 1)
