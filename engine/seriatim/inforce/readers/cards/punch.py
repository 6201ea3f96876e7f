"""Punch synthetic records as a deck, and describe the deck in a layout."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import polars as pl

from seriatim.errors import InputError, suggestion
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.readers.cards.charset import EBCDIC, ENCODINGS, byte_of, encode, find_encoding
from seriatim.inforce.readers.cards.controls import as_punched, exact_sum
from seriatim.inforce.readers.cards.digits import Bytes
from seriatim.inforce.readers.cards.format import CardFormat, Field, Header, Mark, Trailer
from seriatim.inforce.source import Indexes

_HEADER, _TRAILER = Mark("HDR"), Mark("TRL")
_DIGITS_AND_DECIMALS = {
    "benefit": (8, 2),
    "refund": (9, 2),
    "death_benefit": (7, 2),
    "cola": (3, 3),
    "refund_interest": (3, 3),
    "survivor_fraction": (5, 4),
    "certain_years": (2, 0),
    "retirement_age": (2, 0),
    "frequency": (2, 0),
    "salary": (9, 2),
    "service": (4, 2),
    "balance": (9, 2),
}
"""Narrow fields, which keep the commonest columns within 80. Any other column has a field for its kind."""
_BY_KIND = {"money": (9, 2), "rate": (6, 4), "number": (5, 2)}
_SIGNED = ("benefit", "refund", "death_benefit")  # besides those that may be negative


class Writable(Protocol):
    def write(self, data: bytes, /) -> int: ...


@dataclass(frozen=True)
class Punch:
    """How to punch. `line_ends` is lf, crlf, nl or none; left out, it is lf for plain text and otherwise none."""

    encoding: str = "ascii"
    packed: bool = False
    line_ends: str | None = None

    @property
    def code_page(self) -> str:
        encoding = find_encoding(self.encoding)
        if encoding is None:
            advice = suggestion(self.encoding, ("ebcdic", *ENCODINGS))
            raise InputError(f"There is no encoding {self.encoding!r}. {advice}")
        return encoding

    @property
    def end(self) -> bytes:
        ebcdic = self.code_page in EBCDIC
        name = self.line_ends or ("none" if ebcdic or self.packed else "lf")
        if name == "nl" and not ebcdic:
            raise InputError("Only EBCDIC has the line end nl. Choose lf, crlf or none, or the encoding ebcdic.")
        return encode({"lf": "\n", "crlf": "\r\n", "nl": "\x85", "none": ""}[name], self.code_page)


def _number(name: str, first: int, digits: int, decimals: int, packed: bool) -> Field:
    width = digits // 2 + 1 if packed else digits
    signed = name in _SIGNED or (name in COLUMNS and COLUMNS[name].low < 0)
    sign = "overpunch" if signed and not packed else "none"
    return Field(name, first, first + width - 1, "number", decimals, sign, packed=packed)


def _text_width(column: pl.Series) -> int:
    """A code's field holds the longest that it can be, which the first frame may not have."""
    codes = COLUMNS[column.name].codes if column.name in COLUMNS else ()
    return max(map(len, codes) if codes else column.str.len_chars().drop_nulls().unique(), default=9)


def design(frame: pl.DataFrame, punch: Punch) -> CardFormat:
    """A card for the generator's columns: 80 columns if they fit, with text as wide as this frame needs."""
    fields, first = [], 1
    for name, kind in frame.schema.items():
        if kind == pl.String:
            width = _text_width(frame[name])
            field = Field(name, first, first + width - 1)
        elif kind == pl.Date:
            field = Field(name, first, first + (4 if punch.packed else 7), "date", packed=punch.packed)
        else:
            digits, decimals = _DIGITS_AND_DECIMALS.get(name) or _BY_KIND[COLUMNS[name].kind]
            field = _number(name, first, digits, decimals, punch.packed)
        fields.append(field)
        first = field.last + 1
    count = _number("count", 4, 11, 0, punch.packed)
    benefit = _number("benefit", count.last + 1, 15, 2, punch.packed)
    births = _number("birth_date", benefit.last + 1, 11, 0, punch.packed)
    trailer = Trailer(_TRAILER, count, totals=(benefit, births))
    length = max(80, -(-fields[-1].last // 10) * 10)
    return CardFormat(length, tuple(fields), punch.code_page, header=Header(_HEADER), trailer=trailer)


def punch_integers(values: Indexes, field: Field, encoding: str) -> Bytes:
    """A row of bytes for each value: packed, unsigned, or with its sign over the last digit."""
    rest, negative = np.abs(values), values < 0
    if (rest >= 10**field.digits).any() or (negative.any() and not field.packed and field.sign == "none"):
        raise InputError(f"A value of {field.name} does not fit its {field.digits} digits. Write Parquet or CSV.")
    digits = np.empty((len(values), 2 * field.width - 1 if field.packed else field.width), np.uint8)
    for place in reversed(range(digits.shape[1])):
        rest, digits[:, place] = np.divmod(rest, 10)
    if field.packed:
        halves = np.column_stack([digits, np.where(negative, 0xD, 0xC).astype(np.uint8)])
        return np.asarray(halves[:, ::2] * 16 + halves[:, 1::2], np.uint8)
    contents = digits + np.uint8(byte_of("0", encoding))
    if field.sign == "overpunch":
        punches = "{ABCDEFGHI}JKLMNOPQR".encode("cp037" if encoding in EBCDIC else "ascii")
        contents[:, -1] = np.frombuffer(punches, np.uint8)[digits[:, -1] + 10 * negative]
    return contents


def _integers(column: pl.Series, field: Field) -> Indexes:
    if field.type == "date":
        column = column.dt.year() * 10_000 + column.dt.month().cast(pl.Int32) * 100 + column.dt.day()
    return np.asarray(np.rint(column.to_numpy().astype(float) * 10**field.decimals), np.int64)


def _text(column: pl.Series, field: Field, encoding: str) -> Bytes:
    text = column.fill_null("").str.pad_end(field.width).str.join().item()
    try:
        contents = encode(text, encoding)
    except UnicodeEncodeError as error:
        problem = f"has {text[error.start]!r}, which {encoding} lacks"
        raise InputError(f"A {field.name} {problem}. Choose another name or encoding.") from None
    if len(contents) != len(column) * field.width:
        raise InputError(f"A {field.name} does not fit its {field.width} columns. Write Parquet or CSV.")
    return np.frombuffer(contents, np.uint8).reshape(len(column), field.width)


def punch_deck(frames: Iterable[pl.DataFrame], format: CardFormat, end: bytes, file: Writable) -> None:
    """A header, a card for each record, and a trailer, in a format from `design`."""
    encoding, trailer = format.encoding, format.trailer
    assert trailer and trailer.count

    def cards(count: int, text: str = "") -> Bytes:
        return np.tile(np.frombuffer(encode(text.ljust(format.length), encoding) + end, np.uint8), (count, 1))

    file.write(cards(1, f"{_HEADER.text} SYNTHETIC RECORDS PUNCHED BY SERIATIM").tobytes())
    totals = {field.name: 0 for field in (trailer.count, *trailer.totals)}
    for frame in frames:
        matrix = cards(frame.height)
        totals[trailer.count.name] += frame.height
        for field in format.fields:
            column = frame[field.name]
            if field.type == "text":
                matrix[:, field.span] = _text(column, field, encoding)
                continue
            values = _integers(column.drop_nulls(), field)
            matrix[column.is_not_null().to_numpy(), field.span] = punch_integers(values, field, encoding)
            if field.name in totals:
                totals[field.name] += exact_sum(values)
        file.write(matrix.tobytes())
    last = cards(1, trailer.mark.text)
    for field in trailer.count, *trailer.totals:
        last[:, field.span] = punch_integers(np.array([as_punched(totals[field.name], field)]), field, encoding)
    file.write(last.tobytes())


def _entries(fields: Sequence[Field], typed: bool) -> list[str]:
    lines = []
    for field in fields:
        keys = [f'columns = "{field.first}-{field.last}"' if field.width > 1 else f"columns = {field.first}"]
        keys += [f'type = "{field.type}"'] * typed
        keys += [f"decimals = {field.decimals}"] * (typed and field.type == "number")
        keys += [f'sign = "{field.sign}"'] * (field.sign != "none") + ["packed = true"] * field.packed
        lines.append(f"{field.name} = {{ {', '.join(keys)} }}")
    return lines


def layout_text(format: CardFormat) -> str:
    """The layout file for a format from `design`."""
    trailer = format.trailer
    assert trailer and trailer.count
    tables = [
        ["# The layout of a synthetic deck, written by `seriatim generate`.", 'date_order = "ymd"'],
        ["[cards]", f"length = {format.length}", f'encoding = "{format.encoding}"'],
        ["[cards.fields]", *_entries(format.fields, typed=True)],
        ["[cards.header]", f'mark = "{_HEADER.text}"'],
        ["[cards.trailer]", f'mark = "{trailer.mark.text}"', *_entries([trailer.count], typed=False)],
        ["[cards.trailer.totals]", *_entries(trailer.totals, typed=False)],
    ]
    return "\n\n".join("\n".join(table) for table in tables) + "\n"
