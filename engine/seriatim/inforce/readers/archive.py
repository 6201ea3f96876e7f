"""The members of a zip archive. One has the path ARCHIVE/MEMBER, and is read in place, never unpacked to the disk."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from seriatim.errors import InputError

MOST_MEMBERS = 1000
_WORKBOOK_PARTS = {"[content_types].xml", "xl/workbook.xml", "mimetype"}
_ENCRYPTED, _UTF8_NAME = 1, 0x800
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError)


def _damaged(path: Path, error: Exception) -> InputError:
    cause = str(error) or "it ends early"
    return InputError(f"{path} is damaged or incomplete ({cause}). Copy or export the archive again.")


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    """macOS and Linux write names in UTF-8 without saying so."""
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return PurePosixPath(name.replace("\\", "/").lstrip("/"))


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]


def members_of(path: Path) -> list[PurePosixPath] | None:
    """The files in an archive, in name order. None for a workbook, which is zipped too."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(map(_name, _files(archive)))
    except (*_DAMAGE, OSError, ValueError) as error:
        if path.suffix.lower() != ".zip":
            return None
        raise _damaged(path, error) from None
    if any(str(name).lower() in _WORKBOOK_PARTS for name in names):
        return None
    if len(names) > MOST_MEMBERS:
        raise InputError(f"{path} holds more than {MOST_MEMBERS:,} files. Unpack it, and name the folder.")
    for name, following in zip(names, [*names[1:], None], strict=False):
        if name == following:
            raise InputError(f"{path} holds two files called {name}. Make the archive again, with only one.")
        if not name.parts or ".." in name.parts or Path(name).anchor:
            raise InputError(f"{path} holds {name}, which lies outside it. Make the archive again, with plain names.")
    return names


@contextmanager
def open_member(archive_path: Path, path: Path) -> Iterator[tuple[Any, int]]:
    """A member's bytes, and how many there are. Its checksum is proved when the last is read."""
    wanted = PurePosixPath(path.relative_to(archive_path).as_posix())
    try:
        with zipfile.ZipFile(archive_path) as archive:
            alike = (each for each in _files(archive) if wanted.name in each.filename or not each.filename.isascii())
            if not (member := next((each for each in alike if _name(each) == wanted), None)):
                raise InputError(f"{archive_path} holds no {wanted}. Check the name.")
            if member.flag_bits & _ENCRYPTED:
                raise InputError(f"{path} is encrypted. Unpack it with its password, and name the file.")
            if member.compress_type not in _METHODS:
                raise InputError(
                    f"{path} is packed by a method that can't be read, such as Deflate64. Unpack it first."
                )
            with archive.open(member) as file:
                yield file, member.file_size
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:  # bzip2 reports damage as an OSError with no number
            raise
        raise _damaged(path, error) from None
