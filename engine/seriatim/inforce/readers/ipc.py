"""Records in Arrow's own formats: the IPC file (Feather version 2) and the IPC stream."""

import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from seriatim.errors import InputError
from seriatim.inforce.readers.arrow_types import as_series, polars_type
from seriatim.inforce.readers.stream import GZIP, open_bytes
from seriatim.inforce.source import Loaded, Piece, Raw
from seriatim.remarks import Remark

_FILE = b"ARROW1"
_FAILURES = (
    OSError,
    EOFError,
    ValueError,
    MemoryError,
    zlib.error,
    pa.ArrowException,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)


class _Watched(io.RawIOBase):
    """Arrow takes a stream that stops between two batches for a whole one, so this notes running out of bytes."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file, self.ran_out = file, False

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.ran_out |= len(data) < size
        return data


class ArrowFile:
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, path: Path) -> None:
        self.path, self.name, self._size = path, str(path), 0
        with self._open() as (file, _):
            head = file.read(len(_FILE))
            if head.startswith(b"FEA1"):
                raise InputError(f"{path} is in Feather version 1. Save it as version 2, or as Parquet.")
            self._indexed = head == _FILE
            file.seek(0)
            schema = (pa.ipc.open_file if self._indexed else pa.ipc.open_stream)(file).schema
            self.headers: list[str] = schema.names
        self.description = "Arrow IPC file" if self._indexed else "Arrow IPC stream"
        self.types = [polars_type(field.type) for field in schema]

    @contextmanager
    def _open(self) -> Iterator[tuple[io.BufferedIOBase, io.BufferedReader]]:
        """The contents, and the file that they come from, which differ if it is gzipped."""
        try:
            with open_bytes(self.path) as (file, self._size, _):
                yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP) else file, file
        except _FAILURES as error:
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(f"{self.path} is damaged or incomplete ({cause}). Copy or export it again.") from None

    def _batches(self, file: io.BufferedIOBase, positions: list[int]) -> Iterator[Any]:
        # Arrow's own threads would call back into Python for the file's bytes, even as it exits.
        options = pa.ipc.IpcReadOptions(included_fields=positions, use_threads=False)
        if self._indexed:
            reader = pa.ipc.open_file(file, options=options)
            yield from map(reader.get_batch, range(reader.num_record_batches))
            return
        watched = _Watched(file)
        yield from pa.ipc.open_stream(watched, options=options)
        if watched.ran_out:
            raise ValueError("the stream has no end marker")
        if file.read(1):
            raise ValueError("more follows the end of the stream")

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        included = sorted(set(positions))
        line, reported = 1, 0.0

        def piece(batches: list[Any], reached: float) -> Piece:
            nonlocal line, reported
            table = pa.Table.from_batches(batches)
            columns = [as_series(self.headers[at], table.column(included.index(at))) for at in positions]
            loaded = Loaded(Raw(columns, line), max(reached - reported, 0))
            line, reported = line + len(table), max(reached, reported)
            return loaded

        with self._open() as (contents, file):
            size, waiting, count, before = self._size, [], 0, 0.0
            for batch in self._batches(contents, included):
                batch.validate(full=True)  # the format has no checksum, and Polars trusts its offsets
                start, after = 0, file.tell() / size
                while start < len(batch):
                    waiting.append(batch.slice(start, rows - count))
                    start, count = start + len(waiting[-1]), count + len(waiting[-1])
                    if count == rows:
                        yield piece(waiting, before + (after - before) * start / len(batch))
                        waiting, count = [], 0
                before = after
            if waiting:
                yield piece(waiting, 1.0)
