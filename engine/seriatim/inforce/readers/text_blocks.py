"""A run of rows of delimited text, and its cells."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.files.text import decode_value
from seriatim.inforce.source import Indexes, Malformed, Raw
from seriatim.kernel.text import Rows, scan
from seriatim.kernel.text_fields import split
from seriatim.remarks import Remark

_SAMPLED_ROWS = 1000


def _series(column: Any) -> pl.Series:
    """A column of bytes, as text."""
    try:
        return pl.Series(column.cast(pa.string()))
    except pa.ArrowInvalid:
        coded = column.combine_chunks().dictionary_encode()
        texts = pl.Series([decode_value(value) for value in coded.dictionary.to_pylist()], dtype=pl.String)
        return texts.gather(pl.Series(coded.indices))


def _decoded(buffers: Sequence[Any], start: int, count: int) -> pl.Series:
    """Some string views that may not be UTF-8, as text."""
    text = pa.Array.from_buffers(pa.string_view(), count, buffers, offset=start)
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        views = pa.Array.from_buffers(pa.binary_view(), count, buffers, offset=start)
        return _series(pa.chunked_array([pl.Series(views).to_arrow()]))
    return pl.Series(text)


def _only(text: NDArray[np.uint8], found: Rows, indexes: Indexes) -> Any:
    """Some of the rows, as an Arrow array of their bytes."""
    bounds = np.column_stack([found.starts, found.ends]).ravel()
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_binary(), len(bounds) - 1, buffers).take(2 * indexes)


def rows_as_text(text: NDArray[np.uint8], found: Rows, indexes: Indexes) -> pl.Series:
    return _series(pa.chunked_array([_only(text, found, indexes)]))


def without(found: Rows, indexes: Sequence[int]) -> Rows:
    return Rows(*(np.delete(column, indexes) for column in found)) if indexes else found


@dataclass(frozen=True)
class Block:
    """`found` has the records alone. `left_out` are the places that other rows had among all that were scanned."""

    text: NDArray[np.uint8]
    found: Rows
    first_line: int
    delimiter: str
    width: int
    positions: Sequence[int]
    share: float
    totals: dict[int, str]
    remarks: Sequence[Remark]
    left_out: Sequence[int]
    place: tuple[Path, int] | None = None  # the file and the text's offset, if it can be read again from there

    @property
    def rows(self) -> int:
        return len(self.found.starts)

    @property
    def text_size(self) -> int:
        return len(self.text)

    def __reduce__(self) -> tuple[Any, ...]:
        """On a cluster, the worker reads the text for itself."""
        if self.place is None:
            return Block, tuple(vars(self).values())
        attributes = {name: value for name, value in vars(self).items() if name not in ("text", "found", "place")}
        return _Stretch, (*self.place, int(self.found.ends[-1]), self.rows, self.share, attributes)

    def _by_arrow(self, indexes: Indexes) -> list[pl.Series]:
        """The cells of some rows, however they are quoted and encoded."""
        size = int((self.found.ends - self.found.starts)[indexes].sum())
        text = _only(self.text, self.found, indexes).buffers()[2].slice(0, size)
        names, used = [str(at) for at in range(self.width)], [str(at) for at in self.positions]
        from pyarrow import csv

        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(use_threads=False, block_size=size + 1, column_names=names),
            csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
            csv.ConvertOptions(
                column_types=dict.fromkeys(used, pa.binary()),
                include_columns=used,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        if table.num_rows != len(indexes):
            raise InputError(f"The rows after line {self.first_line:,} can't be told apart. Check their quotes.")
        return [_series(column) for column in table.columns]

    def _by_kernel(self) -> tuple[list[pl.Series], NDArray[np.bool_]]:
        """The cells of every row, and which rows it could not split. Theirs are null."""
        # Arrow keeps freed memory for the next block. The system would take back so much, and have to clear it again.
        room = np.frombuffer(pa.allocate_buffer(16 * self.rows * len(self.positions)), np.int64)
        fields = split(self.text, self.found, self.delimiter, self.width, self.positions, room)
        buffers = [pa.py_buffer(each) for each in (fields.filled, fields.views, self.text)]
        count, left = self.rows * len(self.positions), fields.split == 0
        starts = range(0, count, self.rows)
        if self.text.max() < 128:
            cells = pl.Series(pa.Array.from_buffers(pa.string_view(), count, buffers))
            return [cells.slice(start, self.rows) for start in starts], left
        return [_decoded(buffers, start, self.rows) for start in starts], left

    def _suits_only_arrow(self) -> bool:
        """Whether the kernel would leave so many rows that trying it first would only cost time and memory."""
        sample = Rows(*(column[:_SAMPLED_ROWS] for column in self.found))
        fields = split(self.text, sample, self.delimiter, self.width, (), np.zeros(0, np.int64))
        return bool(fields.split.mean() < 0.8)

    def _cells(self, sound: NDArray[np.bool_]) -> list[pl.Series]:
        """Those of the `sound` rows, and nulls for the rest. Arrow splits the rows that the kernel can't."""
        if self.rows > 10 * _SAMPLED_ROWS and sound.all() and self._suits_only_arrow():
            return self._by_arrow(np.arange(self.rows))
        columns, left = self._by_kernel()
        left &= sound
        first = sound.argmax()
        # Arrow drops a byte-order mark from the first row that it sees, so that must be the block's first.
        if left.any() or self.text[self.found.starts[first] :][:3].tobytes() == codecs.BOM_UTF8:
            left[first] = sound[first]
        if not left.any():
            return columns
        places = pl.Series(np.where(left, np.cumsum(left) + self.rows - 1, np.arange(self.rows)), dtype=pl.UInt32)
        others = self._by_arrow(np.flatnonzero(left))
        return [pl.concat([column, others.pop(0)], rechunk=True).gather(places) for column in columns]

    def read(self) -> Raw:
        lines, fields = self.found.lines, self.found.fields
        sound = fields == self.width
        columns = self._cells(sound)
        if sound.all():
            return Raw(columns, lines + self.first_line, totals=self.totals, remarks=self.remarks)
        malformed = []
        for indexes, how in (
            (np.flatnonzero(fields < self.width), "fewer"),
            (np.flatnonzero(fields > self.width), "more"),
        ):
            counts = pl.Series(fields[indexes]).cast(pl.String) + " fields"
            reason = f"the row has {how} fields than the header's {self.width}"
            malformed.append(Malformed(indexes, counts.to_list(), reason))
            if self.positions[0] == 0 and indexes.size:  # the first field can't have shifted, and names the row
                rows = rows_as_text(self.text, self.found, indexes)
                first = rows.str.extract(f"^([^{self.delimiter}\r\n]*)").str.strip_chars('"')
                columns[0] = columns[0].scatter(indexes, first)
        return Raw(columns, lines + self.first_line, malformed, totals=self.totals, remarks=self.remarks)


@dataclass(frozen=True)
class _Stretch:
    """A block that is still in its file. `settings` are the block's fields besides its text and rows."""

    path: Path
    offset: int
    size: int
    rows: int
    share: float
    settings: Mapping[str, Any]

    def read(self) -> Raw:
        try:
            text = np.fromfile(self.path, np.uint8, self.size, offset=self.offset)
        except (OSError, ValueError) as error:
            raise InputError(f"A worker can't read {self.path} ({error}). Put it on storage that all share.") from None
        scanned = self.rows + len(self.settings["left_out"])
        found, _ = scan(text, self.settings["delimiter"], self.settings["width"], True, scanned + 1)
        if len(found.starts) != scanned or len(text) != self.size:
            raise InputError(f"A worker sees another {self.path}. Put it on storage that all share, and run again.")
        return Block(text, without(found, self.settings["left_out"]), **self.settings).read()
