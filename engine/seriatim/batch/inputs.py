"""A job's input files: their digests, and whether they hold still while they are read."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from seriatim.errors import InputError, SeriatimError


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Inputs:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self._stamps = [_stamp(path) for path in paths]
        self._stop = threading.Event()
        self.sizes = [stamp[1] if stamp else 0 for stamp in self._stamps]

    def check(self, files: Sequence[int] | None = None) -> None:
        for file in range(len(self.paths)) if files is None else files:
            if _stamp(self.paths[file]) != self._stamps[file]:
                raise InputError(
                    f"{self.paths[file]} changed while it was being read, so nothing was published. "
                    "Run again when whatever writes it has finished."
                ) from None

    def _digests(self) -> list[str]:
        digests, buffer = [], memoryview(bytearray(1 << 22))
        for path in self.paths:
            digest = hashlib.sha256()
            try:
                with path.open("rb", buffering=0) as file:
                    while size := file.readinto(buffer):
                        if self._stop.is_set():
                            raise SeriatimError("The run was stopped.")
                        digest.update(buffer[:size])
            except OSError as error:
                raise InputError(f"{path} can't be read: {error.strerror}. Check the path and its disk.") from None
            digests.append(digest.hexdigest())
        self.check()
        return digests

    @contextmanager
    def watched(self) -> Iterator["Future[list[str]]"]:
        """Digest the files in the background. A change to one is the better explanation of any failure."""
        with ThreadPoolExecutor(1) as aside:
            try:
                yield aside.submit(self._digests)
            except Exception:
                self.check()
                raise
            finally:
                self._stop.set()
