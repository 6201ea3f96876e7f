"""One field of many cards, from a matrix of bytes (a row to a card) to numbers or text."""

from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from seriatim.inforce.readers.cards.charset import EBCDIC, UNDEFINED, byte_of, characters, decode
from seriatim.inforce.readers.cards.format import Field

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
_BLANK, _BAD, _MINUS = 10, 11, 16


class Integers(NamedTuple):
    """A field's digits, without its implied point. `values` is 0 where it is blank or bad."""

    values: NDArray[np.int64]
    blank: Flags
    bad: Flags


@cache
def _digit_table(encoding: str, overpunched: bool) -> Bytes:
    """Each byte's digit, plus `_MINUS` if it is overpunched with a minus."""
    table = np.full(256, _BAD, np.uint8)
    table[byte_of(" ", encoding)] = _BLANK
    table[byte_of("0", encoding) + np.arange(10)] = np.arange(10)
    if overpunched:
        # In EBCDIC the sign is the byte's upper half, whatever character a code page prints for it.
        ebcdic = [(bytes(range(0xC0, 0xCA)), 0), (bytes(range(0xD0, 0xDA)), _MINUS)]
        translated = [(b"{ABCDEFGHI", 0), (b"}JKLMNOPQR", _MINUS), (b"pqrstuvwxy", _MINUS)]
        for punches, sign in ebcdic if encoding in EBCDIC else translated:
            table[list(punches)] = np.arange(10) + sign
    return table


def _zoned(columns: Bytes, field: Field, encoding: str) -> tuple[NDArray[np.int64], Flags, Flags]:
    """Values, minus signs and faults. Blanks may stand for leading zeros, but not for decimals."""
    count = columns.shape[1]
    values, negative, bad = np.zeros(count, np.int64), np.zeros(count, bool), np.zeros(count, bool)
    places = list(range(field.width))
    if field.sign in ("leading", "trailing"):
        signs = columns[places.pop(0 if field.sign == "leading" else -1)]
        negative = signs == byte_of("-", encoding)
        bad |= ~negative & (signs != byte_of("+", encoding)) & (signs != byte_of(" ", encoding))
    if field.point:
        bad |= columns[places.pop(-1 - field.decimals)] != byte_of(".", encoding)
    overpunched = {"overpunch": places[-1], "leading_overpunch": places[0]}.get(field.sign)
    needed = places[-min(max(field.decimals if field.point else 1, 1), len(places))]
    begun = np.zeros(count, bool)
    for place in places:
        digits = _digit_table(encoding, place == overpunched).take(columns[place])
        if place == overpunched:
            negative = digits >= _MINUS
            digits &= _MINUS - 1
        punched = digits < _BLANK
        begun |= (digits != _BLANK) | (place >= needed)
        bad |= begun & ~punched
        values *= 10
        values += digits * punched
    return values, negative, bad


def _packed(columns: Bytes, field: Field) -> tuple[NDArray[np.int64], Flags, Flags]:
    *halves, signs = (half for column in columns for half in (column >> 4, column & 15))
    values, bad = np.zeros(len(signs), np.int64), signs < 10
    if len(halves) > field.digits:
        bad |= halves.pop(0) != 0
    for digits in halves:
        bad |= digits > 9
        values *= 10
        values += digits
    return values, (signs == 0xD) | (signs == 0xB), bad


def integers(cards: Bytes, field: Field, encoding: str) -> Integers:
    columns = np.ascontiguousarray(cards[:, field.span].T)
    values, negative, bad = _packed(columns, field) if field.packed else _zoned(columns, field, encoding)
    blank = np.logical_and.reduce(columns == byte_of(" ", encoding))
    if field.type == "date":
        bad |= negative
    values[bad] = 0
    return Integers(np.where(negative, -values, values), blank, bad & ~blank)


def _nulled(series: pl.Series, empty: Flags) -> pl.Series:
    return pl.select(pl.when(pl.Series(~empty)).then(series)).to_series() if empty.any() else series


def _strings(matrix: Bytes) -> pl.Series:
    """Each row of a matrix of ASCII, as a string."""
    count, width = matrix.shape
    offsets = np.arange(count + 1, dtype=np.int64) * width
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(np.ascontiguousarray(matrix).reshape(-1))]
    return pl.Series(pa.Array.from_buffers(pa.large_string(), count, buffers))


@cache
def _ascii_table(encoding: str) -> Bytes:
    """Each byte in ASCII; 128 for another printable character, and 255 for none."""
    return np.array(
        [
            min(ord(character), 128)
            if character == "\xa0" or (character.isprintable() and character != UNDEFINED)
            else 255
            for character in characters(encoding)
        ],
        np.uint8,
    )


def _text(cards: Bytes, field: Field, encoding: str) -> tuple[pl.Series, Flags]:
    contents = cards[:, field.span]
    matrix = _ascii_table(encoding)[contents]
    bad = np.zeros(len(cards), bool)
    if matrix.max(initial=0) < 128:
        return _strings(matrix).str.strip_chars().replace("", None), bad
    highest = matrix.max(axis=1)
    bad, accented = highest == 255, np.flatnonzero(highest == 128)
    matrix[highest >= 128] = ord(" ")
    series = _strings(matrix)
    if accented.size:
        series = series.scatter(accented, [decode(contents[at].tobytes(), encoding) for at in accented])
    return series.str.strip_chars().replace("", None), bad


def column(cards: Bytes, field: Field, encoding: str) -> tuple[pl.Series, Flags]:
    """The field of every card, null where it is blank or bad, and which are bad."""
    if field.type == "text":
        return _text(cards, field, encoding)
    values, blank, bad = integers(cards, field, encoding)
    if field.type == "date":
        return _nulled(pl.Series(values), blank | bad).cast(pl.String).str.zfill(field.digits), bad
    numbers = values / float(10**field.decimals)
    # Beyond this an integer is rounded on its way to a float, and the quotient would be rounded twice.
    large = np.flatnonzero(np.abs(values) > 2**53)
    numbers[large] = [value / 10**field.decimals for value in values[large].tolist()]
    return _nulled(pl.Series(numbers), blank | bad), bad


def fault(field: Field, encoding: str) -> str:
    """Why a bad value of this field is a reject."""
    if field.type == "text":
        return f"has a byte that is not a printable character in {encoding}"
    if field.packed:
        return f"is not packed decimal of {field.digits} digits"
    if field.type == "date":
        return f"is not a date of {field.digits} digits"
    signs = {"none": "no sign", "overpunch": "an overpunched sign", "leading_overpunch": "a leading overpunched sign"}
    point = f" and a point before {field.decimals} decimals" if field.point else ""
    return f"is not right-aligned digits with {signs.get(field.sign, f'a {field.sign} sign')}{point}"


def shown(content: bytes, field: Field, encoding: str) -> str:
    """A field's bytes for people: its characters, or its bytes where it has none."""
    text = decode(content, encoding)
    return text if text.isprintable() and UNDEFINED not in text and not field.packed else f"X'{content.hex().upper()}'"
