"""Delimited text. Every cell is read as text, so that nothing is guessed at before it is checked."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.inforce.layout import Layout
from seriatim.inforce.margins import TITLE_ROWS, check_width, header_score, is_totals
from seriatim.inforce.source import Malformed, Piece, Raw
from seriatim.inforce.stream import Stream, open_stream
from seriatim.kernel.text import BINARY, RUNAWAY, Rows, scan
from seriatim.remarks import Remark

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
LONGEST_LINE = 1_000_000
_LARGEST_BLOCK = 12_000_000


def _decode(data: bytes) -> str:
    """UTF-8 or Windows-1252, judged value by value, since a file may be plain ASCII for a million lines."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _series(column: Any) -> pl.Series:
    """A column of bytes, as text."""
    try:
        return pl.Series(column if column.type == pa.string() else column.cast(pa.string()))
    except pa.ArrowInvalid:
        coded = column.combine_chunks().dictionary_encode()
        texts = pl.Series([_decode(value) for value in coded.dictionary.to_pylist()], dtype=pl.String)
        return texts.gather(pl.Series(coded.indices))


def _split(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts on the first line, and the number of lines that it takes."""
    reader = csv.reader(lines, delimiter=delimiter)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 1


@dataclass(frozen=True)
class _Block:
    text: NDArray[np.uint8]
    found: Rows
    first_line: int
    delimiter: str
    width: int
    positions: Sequence[int]
    share: float
    totals: dict[int, str]
    place: tuple[Path, int] | None = None  # the file and the text's offset, if it can be read again from there

    @property
    def rows(self) -> int:
        return len(self.found.starts)

    def __reduce__(self) -> tuple[Any, ...]:
        """On a cluster, the worker reads the text for itself."""
        if self.place is None:
            return _Block, tuple(vars(self).values())
        terms = self.first_line, self.delimiter, self.width, self.positions, self.share, self.totals
        return _Stretch, (*self.place, int(self.found.ends[-1]), self.rows, self.share, terms)

    def _only(self, indexes: NDArray[np.int64]) -> Any:
        """Some of the rows, as an Arrow array of their bytes."""
        bounds = np.column_stack([self.found.starts, self.found.ends]).ravel()
        buffers = [None, pa.py_buffer(bounds), pa.py_buffer(self.text)]
        return pa.Array.from_buffers(pa.large_binary(), len(bounds) - 1, buffers).take(2 * indexes)

    def _parse(self, text: Any, count: int) -> list[pl.Series]:
        if not count:
            return [pl.Series(dtype=pl.String) for _ in self.positions]
        names, used = [str(at) for at in range(self.width)], [str(at) for at in self.positions]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=text.size + 1, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(used, pa.string() if self.text.max() < 128 else pa.binary()),
                check_utf8=False,
                include_columns=used,
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
        if table.num_rows != count:
            raise InputError(f"The rows after line {self.first_line:,} can't be told apart. Check their quotes.")
        return [_series(column) for column in table.columns]

    def read(self) -> Raw:
        starts, ends, lines, fields = self.found
        sound = fields == self.width
        if sound.all() and np.array_equal(starts[1:], ends[:-1]):
            text = pa.py_buffer(self.text[starts[0] : ends[-1]])
            return Raw(self._parse(text, self.rows), lines + self.first_line, totals=self.totals)
        text = self._only(np.flatnonzero(sound)).buffers()[2].slice(0, int((ends - starts)[sound].sum()))
        places = pl.Series(np.cumsum(sound) - 1).scatter(np.flatnonzero(~sound), None)
        columns = [column.gather(places) for column in self._parse(text, int(sound.sum()))]
        malformed = []
        for indexes, how in (
            (np.flatnonzero(fields < self.width), "fewer"),
            (np.flatnonzero(fields > self.width), "more"),
        ):
            counts = pl.Series(fields[indexes]).cast(pl.String) + " fields"
            reason = f"the row has {how} fields than the header's {self.width}"
            malformed.append(Malformed(indexes, counts.to_list(), reason))
            if self.positions[0] == 0 and indexes.size:  # the first field can't have shifted, and names the row
                rows = _series(pa.chunked_array([self._only(indexes)]))
                first = rows.str.extract(f"^([^{self.delimiter}\r\n]*)").str.strip_chars('"')
                columns[0] = columns[0].scatter(indexes, first)
        return Raw(columns, lines + self.first_line, malformed, self.totals)


@dataclass(frozen=True)
class _Stretch:
    """A block that is still in its file. `terms` are the block's fields after its text and rows."""

    path: Path
    offset: int
    size: int
    rows: int
    share: float
    terms: tuple[Any, ...]

    def read(self) -> Raw:
        try:
            text = np.fromfile(self.path, np.uint8, self.size, offset=self.offset)
        except (OSError, ValueError) as error:
            raise InputError(f"A worker can't read {self.path} ({error}). Put it on storage that all share.") from None
        _, delimiter, width, *_ = self.terms
        found, _ = scan(text, delimiter, width, True, self.rows + 1)
        if len(found.starts) != self.rows or len(text) != self.size:
            raise InputError(f"A worker sees another {self.path}. Put it on storage that all share, and run again.")
        return _Block(text, found, *self.terms).read()


class Delimited:
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.name, self._layout = path, str(path), layout
        with open_stream(path) as stream:
            head = stream.read(2 * LONGEST_LINE)
        if b"\0" in head[:4096]:
            raise InputError(f"{path} is not text, Parquet or a workbook. Export the records as CSV or Parquet.")
        lines = head.splitlines(keepends=True)[: TITLE_ROWS + 50]
        for number, line in enumerate(lines, 1):
            self._check_length(len(line), number)
        texts = [_decode(line).lstrip("\ufeff") for line in lines]
        filled = [at for at, text in enumerate(texts[:TITLE_ROWS]) if re.search(r"\w", text)]
        if not filled:
            raise InputError(f"{path} is empty. Even a file with no records needs its header row.")
        candidates = [
            (at, mark, *_split(texts[at:], mark)) for at in filled for mark in DELIMITERS if mark in texts[at]
        ]
        at, self.delimiter, self.headers, taken = max(
            candidates or [(filled[0], ",", [texts[filled[0]].strip()], 1)],
            key=lambda row: (header_score(row[2], layout), -row[0], len(row[2])),
        )
        check_width(self.name, self.headers)
        self._first_line, self._offset = at + taken + 1, sum(map(len, lines[: at + taken]))
        self._row_length = len(head) // max(head.count(b"\n"), head.count(b"\r"), 1) + 1
        self.types = [pl.String()] * len(self.headers)
        self.description = (
            f"{'gzipped ' if stream.gzipped else ''}{stream.encoding.removesuffix('-sig')} text split by "
            f"{DELIMITERS[self.delimiter]}, with its header on line {at + 1}"
        )

    def _check_length(self, length: int, line: int) -> None:
        if length > LONGEST_LINE:
            raise InputError(
                f"{self.path} has a row of more than {LONGEST_LINE:,} bytes at or after line {line:,}. "
                "Look there for a quotation mark that is never closed, or check that this is delimited text."
            )

    def _check_rows(self, found: Rows, line: int) -> None:
        problems = {
            RUNAWAY: "a quotation mark that is not closed on its own row. Close it or remove it",
            BINARY: "zero bytes, so it is damaged. Copy or export it again",
        }
        if found.fields.size:
            at, lengths = found.fields.argmin(), found.ends - found.starts
            if found.fields[at] < 0:
                raise InputError(f"{self.path}, line {line + found.lines[at]:,}, has {problems[found.fields[at]]}.")
            self._check_length(lengths.max(), line + found.lines[lengths.argmax()])

    def _blocks(self, stream: Stream, rows: int) -> Iterator[tuple[NDArray[np.uint8], Rows, int, int, list[str]]]:
        """Each block of text with its rows, first line, offset and totals. The last rows wait for the next."""
        size = min(max(rows * self._row_length, 1 << 16), _LARGEST_BLOCK)
        text = np.frombuffer(stream.read(2 * LONGEST_LINE), np.uint8)[self._offset :].copy()
        line, offset, final, hungry = self._first_line, self._offset, False, True
        while True:
            if hungry and not final:
                more = stream.read(max(size - len(text), size // 2))
                text, final = np.concatenate([text, np.frombuffer(more, np.uint8)]), not more
            most = rows + rows // 10 + 3
            found, stopped = scan(text, self.delimiter, len(self.headers), final, most)
            self._check_rows(found, line)
            count, last = len(found.starts), final and len(found.starts) < most
            hungry = count < most
            if hungry:
                self._check_length(len(text) - stopped, line + (found.lines[-1] if count else 0))
            totals = self._totals(text, found) if last and count else []
            count -= min(count, 2) if not last else bool(totals)
            if count:
                yield text, Rows(*(column[:count] for column in found)), line, offset, totals
            if last:
                return
            if count:
                offset += int(found.starts[count])
                text, line = text[found.starts[count] :], line + int(found.lines[count])

    def _totals(self, text: NDArray[np.uint8], found: Rows) -> list[str]:
        """The last row's cells, if it is a row of totals."""
        cells, _ = _split([_decode(text[found.starts[-1] : found.ends[-1]].tobytes())], self.delimiter)
        return cells if is_totals(cells, self.headers, self._layout) else []

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        with open_stream(self.path) as stream:
            done = 0.0
            for text, found, line, offset, totals in self._blocks(stream, rows):
                stated = dict(enumerate(totals)) if len(totals) == len(self.headers) else {}
                width, share = len(self.headers), stream.share - done
                place = (self.path, offset) if stream.plain else None
                yield _Block(text, found, line, self.delimiter, width, positions, share, stated, place)
                done += share
