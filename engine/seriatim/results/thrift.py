"""As much of Thrift's compact protocol as Parquet's headers and footer need."""

from collections.abc import Mapping
from typing import TypeAlias


class Long(int):
    """A 64-bit field. A plain `int` is a 32-bit one."""


Value: TypeAlias = "int | str | list[Value] | Mapping[int, Value | None]"
"""A mapping is a struct, by the numbers of its fields. A field that is None is left out."""


def varint(number: int) -> bytes:
    out = bytearray()
    while number > 0x7F:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes(out) + bytes([number])


def _kind(value: Value) -> int:
    if isinstance(value, int):
        return 6 if isinstance(value, Long) else 5
    return 8 if isinstance(value, str) else 9 if isinstance(value, list) else 12


def encoded(value: Value) -> bytes:
    """Numbers are never negative here, and a struct's fields are in order and under 16 apart."""
    if isinstance(value, int):
        return varint(2 * value)
    if isinstance(value, str):
        return varint(len(text := value.encode())) + text
    if isinstance(value, list):
        head = bytes([min(len(value), 15) << 4 | _kind(value[0] if value else {})])
        return b"".join([head, varint(len(value)) if len(value) >= 15 else b"", *map(encoded, value)])
    out, last = bytearray(), 0
    for number, field in value.items():
        if field is not None:
            out += bytes([number - last << 4 | _kind(field)]) + encoded(field)
            last = number
    return bytes(out) + b"\0"
