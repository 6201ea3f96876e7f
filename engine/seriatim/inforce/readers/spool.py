"""Rows that can be fetched only once, kept in a temporary file as they arrive so that every reading sees the same."""

import contextlib
import shutil
import tempfile
import threading
import weakref
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol

import pyarrow as pa

from seriatim.errors import InputError, SeriatimError
from seriatim.inforce.readers.loose_types import as_cells, storable, type_of
from seriatim.inforce.readers.margins import check_width
from seriatim.inforce.readers.row_digest import RowDigest
from seriatim.inforce.source import Piece, Raw
from seriatim.remarks import Remark

_SECONDS_TO_STOP = 5
_BATCHES_IN_HAND = 3


class Feed(Protocol):
    """Where a spool's rows come from. `details` are further keys of its entry in the manifest."""

    name: str
    description: str
    details: dict[str, Any]

    def batches(self) -> Generator[Any]:
        """Arrow's record batches, and at least one."""

    def cancel(self) -> None:
        """Called from another thread, to cut short a wait for rows."""

    def failure(self, error: Exception, rows: int) -> str:
        """The message for an error that came after so many rows."""


@dataclass
class _Store:
    """Batches end to end in a file. `rows` and `offsets` have where each starts, and then where the last ends."""

    schema: Any = None
    rows: list[int] = field(default_factory=lambda: [0])
    offsets: list[int] = field(default_factory=lambda: [0])
    digest: str | None = None  # once the last row is in
    failure: str | None = None
    file: IO[bytes] | None = None
    copy: Path | None = None  # for a cluster's workers
    changed: threading.Condition = field(default_factory=threading.Condition)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Store, (self.schema, self.rows, self.offsets, self.digest, self.failure, None, self.copy)

    def end(self, failure: str) -> None:
        with self.changed:
            self.failure = self.failure or failure
            self.changed.notify_all()

    def append(self, batch: Any) -> None:
        data = batch.serialize()
        with self.changed:
            if self.failure:
                return
            try:
                # It has no name, so even a run that is killed leaves no records behind.
                self.file = self.file or tempfile.TemporaryFile(prefix="seriatim-")  # noqa: SIM115
                self.file.seek(self.offsets[-1])
                self.file.write(data)
                self.file.flush()
            except OSError as error:
                self.end(
                    f"The rows can't be kept in the temporary folder ({error.strerror}). Any earlier results are "
                    "unchanged. Free some space there, or name another folder in the environment variable TMPDIR."
                )
                return
            self.offsets.append(self.offsets[-1] + data.size)
            self.rows.append(self.rows[-1] + len(batch))
            self.changed.notify_all()

    def wait_for(self, rows: float) -> None:
        """Until there are so many rows, or the last is in."""
        with self.changed:
            while not (self.failure or self.digest or (self.schema is not None and self.rows[-1] >= rows)):
                self.changed.wait(0.5)  # on Windows, an endless wait can't be interrupted
        if self.failure:
            raise InputError(self.failure)

    def table(self, start: int, count: int) -> Any:
        first, last = bisect_right(self.rows, start) - 1, bisect_left(self.rows, start + count)
        offsets = self.offsets[first : last + 1]
        data = pa.allocate_buffer(offsets[-1] - offsets[0])
        with self.changed, contextlib.ExitStack() as opened:
            file: Any = opened.enter_context(self.copy.open("rb")) if self.copy and not self.file else self.file
            file.seek(offsets[0])
            if file.readinto(memoryview(data)) != data.size:
                raise SeriatimError("The temporary copy of the rows was cut short. Check the disk, and run again.")
        batches = [pa.ipc.read_record_batch(data.slice(at - offsets[0]), self.schema) for at in offsets[:-1]]
        return pa.Table.from_batches(batches).slice(start - self.rows[first], count)


def _keep(store: _Store, digest: RowDigest, batch: Any) -> None:
    with store.changed:
        store.schema = batch.schema
        store.changed.notify_all()
    if len(batch):
        digest.add(batch)
        store.append(batch)


def _fill(store: _Store, feed: Feed) -> None:
    """Fetching is the slowest stage, so another thread keeps each batch while the next is fetched."""
    digest, kept = None, deque[Future[None]]()
    try:
        with contextlib.closing(feed.batches()) as batches, ThreadPoolExecutor(1, "seriatim-keep") as keeper:
            for batch in map(storable, batches):
                digest = digest or RowDigest(batch.schema)
                kept.append(keeper.submit(_keep, store, digest, batch))
                if len(kept) > _BATCHES_IN_HAND:
                    kept.popleft().result()
                if store.failure:
                    return
        for each in kept:
            each.result()
        with store.changed:
            store.digest = digest.hexdigest() if digest else None
            store.changed.notify_all()
    except Exception as error:  # only our words for it leave this thread, since its own may hold a password
        store.end(feed.failure(error, store.rows[-1]))
    finally:
        if not store.digest:
            store.end(f"{feed.name} stopped giving rows. Any earlier results are unchanged. Run again.")


def _stop(store: _Store, feed: Feed, thread: threading.Thread) -> None:
    store.end("The run was stopped.")
    if thread.is_alive() and thread is not threading.current_thread():
        feed.cancel()
        thread.join(_SECONDS_TO_STOP)
    with store.changed, contextlib.suppress(OSError):
        if store.file:
            store.file.close()


@dataclass(frozen=True)
class _Rows:
    spool: "Spool"
    positions: Sequence[int]
    start: int
    rows: int
    share: float

    def read(self) -> Raw:
        table = self.spool.store.table(self.start, self.rows)
        return Raw([as_cells(table.field(at), table.column(at)) for at in self.positions], self.start + 1)


class Spool:
    """A source whose rows one thread fetches, while others value those that have come."""

    date_system = 1900
    has_loose_types = True
    remarks: Sequence[Remark] = ()

    def __init__(self, feed: Feed) -> None:
        self.name, self.description, self.store = feed.name, feed.description, _Store()
        self.details: Mapping[str, Any] = feed.details
        self._thread = threading.Thread(target=_fill, args=(self.store, feed), name="seriatim-fetch", daemon=True)
        self.close = weakref.finalize(self, _stop, self.store, feed, self._thread)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_thread", "close")}

    def open(self) -> "Spool":
        """Start fetching, and wait for the columns. Opening it again gives the same rows."""
        if self._thread.ident is None:
            self._thread.start()
        self.store.wait_for(0)
        self.headers: list[str] = self.store.schema.names
        self.types = [type_of(each) for each in self.store.schema]
        check_width(self.name, self.headers)
        return self

    def digest(self) -> str:
        """Waits for the last row."""
        self.store.wait_for(float("inf"))
        return str(self.store.digest)

    def share_at(self, path: Path) -> None:
        """Copy all the rows to where a cluster's workers can read them."""
        self.digest()
        with self.store.changed, path.open("wb") as copy:
            if self.store.file:
                self.store.file.seek(0)
                shutil.copyfileobj(self.store.file, copy)
        self.store.copy = path

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        """Each has just `rows`, whatever the batches were, so that the same rows make the same partitions."""
        start, reported = 0, 0.0
        while True:
            self.store.wait_for(start + rows + 1)
            whole, known = self.store.digest is not None, self.store.rows[-1]
            if not (count := min(rows, known - start)):
                return
            reached = (start + count) / known if whole else 0.0  # nothing tells how many rows are to come
            yield _Rows(self, positions, start, count, reached - reported)
            start, reported = start + count, reached
