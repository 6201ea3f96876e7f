"""A file's bytes from start to end, unpacked if it is gzipped or in a zip archive, and as UTF-8 if it is UTF-16."""

import codecs
import gzip
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.files.text import detect_encoding

GZIP = b"\x1f\x8b"


class Stream:
    def __init__(self, file: BufferedReader, size: int, transcode: bool, zipped: bool = False) -> None:
        self._file, self._size = file, size
        gzipped = file.read(2) == GZIP
        self.packing = "gzipped " if gzipped else "zipped " if zipped else ""
        file.seek(0)
        self._unpacked = gzip.GzipFile(fileobj=file) if gzipped else file
        self.encoding = detect_encoding(self._unpacked.read(1 << 16)) if transcode else "utf-8"
        self._unpacked.seek(0)
        wide = self.encoding.startswith(("utf-16", "utf-32"))
        self._decoder = codecs.getincrementaldecoder(self.encoding)() if wide else None
        self._waiting = b""

    @property
    def plain(self) -> bool:
        """Whether what is read is the file's own bytes, so that a piece can be found again by its place."""
        return not self.packing and self._decoder is None

    @property
    def share(self) -> float:
        """How much of the file has been read."""
        return self._file.tell() / max(self._size, 1)

    def read(self, size: int) -> bytes:
        """About `size` bytes. Empty only at the end."""
        if self._waiting:
            data, self._waiting = self._waiting, b""
            return data
        data = self._unpacked.read(max(size, 8))
        return self._decoder.decode(data, final=not data).encode() if self._decoder else data

    def read_after(self, text: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
        """`text`, followed by what `read` would give, which a plain file puts straight in its place."""
        if self._waiting or not self.plain:
            return np.concatenate([text, np.frombuffer(self.read(size), np.uint8)])
        longer = np.empty(len(text) + min(size, max(self._size - self._file.tell(), 0) + 1), np.uint8)
        longer[: len(text)] = text
        return longer[: len(text) + self._file.readinto(longer[len(text) :].data)]

    def skip(self, size: int) -> None:
        """Pass over exactly `size` of the bytes that `read` would give."""
        while size > 0 and (data := self.read(size)):
            self._waiting, size = data[size:], size - len(data)


def archive_of(path: Path) -> Path | None:
    """The zip archive that a path leads into, as in `extract.zip/inforce.csv`. Only an archive has files under it."""
    while not os.path.exists(path) and path != path.parent:  # noqa: PTH110 (Path's raises for a long name)
        if os.path.isfile(path := path.parent):  # noqa: PTH113
            return path
    return None


@contextmanager
def open_bytes(path: Path) -> Iterator[tuple[BufferedReader, int, bool]]:
    """A file or an archive's member, its size, and whether it is a member."""
    if archive := archive_of(path):
        from seriatim.inforce.readers.archive import open_member

        with open_member(archive, path) as (member, size):
            yield member, size, True
    else:
        with path.open("rb") as file:
            yield file, path.stat().st_size, False


@contextmanager
def open_stream(path: Path, transcode: bool = True) -> Iterator[Stream]:
    try:
        with open_bytes(path) as (file, size, zipped):
            yield Stream(file, size, transcode, zipped)
    except (EOFError, gzip.BadGzipFile, zlib.error, UnicodeDecodeError) as error:
        raise InputError(f"{path} is damaged or incomplete ({error}). Copy or export it again.") from None
    except OSError as error:
        raise InputError(
            f"{path} can't be read: {error.strerror or error}. Check the path and its permissions."
        ) from None
