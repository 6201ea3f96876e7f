"""Text as people's programs save it: UTF-8, UTF-16 and Windows-1252, marked or not."""

import codecs
import stat
from pathlib import Path

from seriatim.errors import InputError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """The Python codec for a file that starts with `head`, which may end in mid-character.

    One of "utf-8", "utf-16-le", "utf-16-be" and "cp1252", or, where there is a byte-order mark,
    "utf-8-sig", "utf-16" or "utf-32", which drop it.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16, every other byte of digits, punctuation and Latin letters is zero.
    sample = head[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // 4, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=False)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_value(data: bytes) -> str:
    """UTF-8 or Windows-1252, judged value by value, since a file may be plain ASCII for a million lines."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole of an ordinary file of at most `limit` bytes."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is not an ordinary file. Save its contents to one, and name that.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} can't be read: {reason}. Check its name and permissions.") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes. Check that it is the right file.")
    return data


def decode(data: bytes, path: Path) -> str:
    """The text of a whole file, with every line ending as a line feed. `path` is for messages."""
    # The line feed settles a last byte that could otherwise be the start of a UTF-8 character.
    encoding = detect_encoding(data + b"\n")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not text, or is damaged: byte {error.start + 1:,} is not valid {encoding}. "
            "Save it as UTF-8 text."
        ) from None
    # DOS programs end a file with Ctrl-Z, and some editors add a second byte-order mark.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line ending as a line feed."""
    return decode(read_bytes(path, limit), path)
