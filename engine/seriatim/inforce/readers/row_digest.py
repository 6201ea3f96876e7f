"""A digest of rows in their order, which is the same however they are cut into batches."""

import hashlib
import json
from typing import Any

import numpy as np
import pyarrow as pa

_OFFSETS = {pa.string(): np.int32, pa.binary(): np.int32, pa.large_string(): np.int64, pa.large_binary(): np.int64}


def _bits(buffer: Any, column: Any) -> Any:
    """A byte for each of a column's bits."""
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
    return bits[column.offset : column.offset + len(column)]


class RowDigest:
    """Each column has three running digests: of which rows are null, of its texts' lengths, and of its values."""

    def __init__(self, schema: Any) -> None:
        self._columns = [(field.name, str(field.type)) for field in schema]
        self._digests = [(hashlib.sha256(), hashlib.sha256(), hashlib.sha256()) for _ in schema]

    def add(self, batch: Any) -> None:
        """The batch has rows, and its columns are `storable`."""
        for column, (nulls, lengths, values) in zip(batch.columns, self._digests, strict=True):
            column = getattr(column, "storage", column)
            nulls.update(_bits(column.buffers()[0], column) if column.null_count else b"\1" * len(column))
            if column.null_count == len(column):
                continue
            column = column.drop_null()  # what lies under a null is arbitrary
            buffers, start, end = column.buffers(), column.offset, column.offset + len(column)
            if column.type in _OFFSETS:
                offsets: Any = np.frombuffer(buffers[1], _OFFSETS[column.type], end + 1)[start:]
                lengths.update(np.diff(offsets).astype("<i4", copy=False).data)
                values.update(memoryview(buffers[2] or b"")[offsets[0] : offsets[-1]])
            elif pa.types.is_boolean(column.type):
                values.update(_bits(buffers[1], column))
            else:
                width = column.type.byte_width
                values.update(memoryview(buffers[1])[start * width : end * width])

    def hexdigest(self) -> str:
        parts = [[digest.hexdigest() for digest in three] for three in self._digests]
        return hashlib.sha256(json.dumps([self._columns, parts]).encode()).hexdigest()
