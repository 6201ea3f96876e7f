"""A job's inputs: their digests, and whether its files hold still while they are read."""

import hashlib
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from seriatim.errors import InputError, SeriatimError
from seriatim.inforce.folders.finding import RecordsFile
from seriatim.inforce.readers.stream import archive_of


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Inputs:
    """An archive stands for each of its members. A spool holds still by itself, and has a digest of its rows."""

    def __init__(self, files: Sequence[RecordsFile]) -> None:
        self._spools = [file.spool for file in files]
        self.paths = [archive_of(file.path) or file.path for file in files]
        self._stamps = [None if spool else _stamp(path) for path, spool in zip(self.paths, self._spools, strict=True)]
        self._stop = threading.Event()
        sharing = Counter(self.paths)
        self.sizes = [
            stamp[1] / sharing[path] if stamp else 1 for path, stamp in zip(self.paths, self._stamps, strict=True)
        ]

    def check(self, files: Sequence[int] | None = None) -> None:
        for file in range(len(self.paths)) if files is None else files:
            if not self._spools[file] and _stamp(self.paths[file]) != self._stamps[file]:
                raise InputError(
                    f"{self.paths[file]} changed while it was being read, so nothing was published. "
                    "Run again when whatever writes it has finished."
                ) from None

    def _digests(self) -> list[str]:
        digests, buffer = {}, memoryview(bytearray(1 << 22))
        for path in dict.fromkeys(path for path, spool in zip(self.paths, self._spools, strict=True) if not spool):
            digest = hashlib.sha256()
            try:
                with path.open("rb", buffering=0) as file:
                    while size := file.readinto(buffer):
                        if self._stop.is_set():
                            raise SeriatimError("The run was stopped.")
                        digest.update(buffer[:size])
            except OSError as error:
                raise InputError(f"{path} can't be read: {error.strerror}. Check the path and its disk.") from None
            digests[path] = digest.hexdigest()
        self.check()
        return [
            spool.digest() if spool else digests[path] for path, spool in zip(self.paths, self._spools, strict=True)
        ]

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
                for spool in filter(None, self._spools):
                    spool.close()
