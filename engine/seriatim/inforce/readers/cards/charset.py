"""The code pages that a deck may be in. Each has one byte to a column."""

import codecs
import re
from functools import cache

EBCDIC = ("cp037", "cp273", "cp500", "cp875", "cp1026", "cp1047", "cp1140")
ENCODINGS = ("ascii", "latin-1", "cp1252", "cp437", "cp850", *EBCDIC)
UNDEFINED = "\ufffd"
_ALIASES = {"ebcdic": "cp037", "cp37": "cp037", "latin1": "latin-1", "iso88591": "latin-1", "usascii": "ascii"}


def find_encoding(name: str) -> str | None:
    """Our name for a code page, given any of its usual ones, such as IBM-037 or Windows-1252."""
    plain = re.sub(r"^(ibm|windows)", "cp", re.sub(r"[-_ ]", "", name.lower()))
    plain = _ALIASES.get(plain, plain)
    return plain if plain in ENCODINGS else None


@cache
def characters(encoding: str) -> str:
    """The character of each of the 256 bytes."""
    if encoding == "cp1047":  # Python lacks it; it is cp037 with three pairs exchanged
        return characters("cp037").translate(str.maketrans("^¬[Ý]¨", "¬^Ý[¨]"))
    return bytes(range(256)).decode(encoding, "replace")


def decode(data: bytes, encoding: str) -> str:
    return data.decode("latin-1").translate(characters(encoding))


def encode(text: str, encoding: str) -> bytes:
    """Raises UnicodeEncodeError for a character that the code page lacks."""
    places = {ord(character): byte for byte, character in enumerate(characters(encoding)) if character != UNDEFINED}
    return codecs.charmap_encode(text, "strict", places)[0]


def byte_of(character: str, encoding: str) -> int:
    return characters(encoding).index(character)
