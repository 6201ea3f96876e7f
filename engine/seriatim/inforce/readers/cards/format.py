"""A layout's `[cards]` table: where each field of a fixed-width record lies, and how it is punched."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from seriatim.errors import suggestion
from seriatim.files.settings import Section
from seriatim.inforce.readers.cards.charset import ENCODINGS, encode, find_encoding

LONGEST_CARD = 100_000
MOST_FIELDS = 2_000
MOST_DIGITS = 18
TYPES = ("text", "number", "date")
SIGNS = ("none", "overpunch", "leading_overpunch", "leading", "trailing")
_NUMBER_KEYS = ("decimals", "sign", "point", "packed")


@dataclass(frozen=True)
class Field:
    """`first` and `last` are card columns, counted from 1."""

    name: str
    first: int
    last: int
    type: str = "text"
    decimals: int = 0
    sign: str = "none"
    point: bool = False
    packed: bool = False

    @property
    def span(self) -> slice:
        return slice(self.first - 1, self.last)

    @property
    def width(self) -> int:
        return self.last - self.first + 1

    @property
    def digits(self) -> int:
        if self.packed:
            # Eighteen digits and a sign leave half of ten bytes spare, as do six or eight digits of a date.
            return 2 * self.width - 1 - (self.width == 10 or self.type == "date")
        return self.width - self.point - (self.sign in ("leading", "trailing"))


@dataclass(frozen=True)
class Mark:
    """The text, starting in `column`, that tells a control card from a record."""

    text: str
    column: int = 1


@dataclass(frozen=True)
class Header:
    mark: Mark | None
    cards: int = 1


@dataclass(frozen=True)
class Trailer:
    """Each of `totals` has the name of the field that it sums. `counts` is "records" or "cards"."""

    mark: Mark
    count: Field | None = None
    counts: str = "records"
    totals: tuple[Field, ...] = ()


@dataclass(frozen=True)
class CardFormat:
    """`line_ends` is None where the file is left to show whether it has them."""

    length: int
    fields: tuple[Field, ...]
    encoding: str = "ascii"
    line_ends: bool | None = None
    trimmed: bool = False
    header: Header | None = None
    trailer: Trailer | None = None

    @property
    def packed(self) -> bool:
        """Whether any byte may be data, even one that looks like a line end."""
        controls = (self.trailer.count, *self.trailer.totals) if self.trailer else ()
        return any(field and field.packed for field in (*self.fields, *controls))


def read_card_format(section: Section) -> CardFormat:
    section.allow(("length", "encoding", "line_ends", "trimmed", "fields", "header", "trailer"))
    length = section.need("length", section.whole("length", 1, LONGEST_CARD), "80")
    named = section.text("encoding") or "ascii"
    encoding = find_encoding(named)
    if encoding is None:
        advice = suggestion(named, ("ebcdic", *ENCODINGS))
        raise section.refuse("encoding", f"is {named!r}, which is not a known code page of one byte a column. {advice}")
    fields = _fields(section, length)
    trailer = _trailer(section.section("trailer"), fields, length, encoding) if "trailer" in section else None
    header = _header(section.section("header"), trailer, length, encoding) if "header" in section else None
    line_ends = section.flag("line_ends") if "line_ends" in section else None
    cards = CardFormat(length, fields, encoding, line_ends, section.flag("trimmed"), header, trailer)
    if cards.trimmed and (cards.packed or line_ends is False):
        raise section.refuse("trimmed", "needs line ends and no packed fields. Remove it, and copy the file as binary.")
    return cards


def _fields(cards: Section, length: int) -> tuple[Field, ...]:
    section = cards.section("fields")
    if not 1 <= len(section.values) <= MOST_FIELDS:
        example = 'certificate = { columns = "1-9", type = "text" }'
        raise cards.refuse("fields", f"needs from 1 to {MOST_FIELDS:,} fields, each like {example}.")
    fields = tuple(_field(section.section(name), name, length) for name in section.values)
    _check_apart(section, fields)
    return fields


def _check_apart(section: Section, fields: Sequence[Field]) -> None:
    """Text may lie within text, as a contract's number within a certificate's. Any other overlap is a slip."""
    for at, field in enumerate(fields):
        for other in fields[:at]:
            if field.first <= other.last and other.first <= field.last and {field.type, other.type} != {"text"}:
                where = f"{other.name}, in columns {other.first}-{other.last}"
                raise section.refuse(field.name, f"overlaps {where}. Check the columns of both.")


def _columns(section: Section, length: int) -> tuple[int, int]:
    given = section.need("columns", section.values.get("columns"), '"1-9"')
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[-\u2013]\s*([0-9]{1,9})\s*)?", str(given))
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= length:
        raise section.wrong("columns", f'the first and last columns, from 1 to {length}, like "11-18"')
    return int(match[1]), int(match[2] or match[1])


def _field(section: Section, name: str, length: int) -> Field:
    section.allow(("columns", "type", *_NUMBER_KEYS))
    # Neither of these has a default: a benefit that lost its decimals would be valued a hundred times over.
    section.need("type", section.text("type"), '"text", "number" or "date"')
    kind = section.choice("type", TYPES, "text")
    if kind == "number":
        section.need("decimals", section.values.get("decimals"), "2 for cents, or 0 for a whole number")
        return _number(section, name, length, 0)
    for key in _NUMBER_KEYS:
        if key in section and (kind, key) != ("date", "packed"):
            raise section.refuse(key, f'does not apply to a {kind} field. Remove it, or set type = "number".')
    field = Field(name, *_columns(section, length), kind, packed=section.flag("packed"))
    if kind == "date" and field.digits not in (6, 8):
        raise section.wrong("columns", 'a date 6 or 8 columns, or 4 or 5 if packed. For 1950-03-14, set type = "text"')
    return field


def _number(section: Section, name: str, length: int, usual_decimals: int) -> Field:
    decimals = section.whole("decimals", 0, MOST_DIGITS)
    field = Field(
        name,
        *_columns(section, length),
        "number",
        usual_decimals if decimals is None else decimals,
        section.choice("sign", SIGNS, "none"),
        section.flag("point"),
        section.flag("packed"),
    )
    if field.packed and (field.point or field.sign != "none"):
        raise section.refuse("packed", "fields carry their own sign and have no point. Remove sign and point.")
    if not 1 <= field.digits <= MOST_DIGITS:
        raise section.wrong("columns", f"a number room for 1 to {MOST_DIGITS} digits")
    if field.point and not 1 <= field.decimals <= field.digits:
        raise section.refuse("point", f"needs from 1 to {field.digits} decimals after it. Check decimals and columns.")
    return field


def _mark(section: Section, length: int, encoding: str) -> Mark | None:
    text = section.text("mark")
    if text is None:
        return None
    # Blanks around a mark belong to it.
    mark = Mark(str(section.values["mark"]), section.whole("mark_column", 1, length) or 1)
    try:
        fits = mark.column - 1 + len(encode(mark.text, encoding)) <= length
    except UnicodeEncodeError:
        fits = False
    if not fits:
        raise section.wrong("mark", f"text in {encoding} that ends by column {length}")
    return mark


def _header(section: Section, trailer: Trailer | None, length: int, encoding: str) -> Header:
    section.allow(("mark", "mark_column", "cards"))
    mark = _mark(section, length, encoding)
    if not (trailer and trailer.count):  # nothing else would notice a record skipped in place of a lost header
        section.need("mark", mark, '"HDR"')
    return Header(mark, section.whole("cards", 1, 1_000) or 1)


def _trailer(section: Section, fields: Sequence[Field], length: int, encoding: str) -> Trailer:
    section.allow(("mark", "mark_column", "count", "counts", "totals"))
    mark = section.need("mark", _mark(section, length, encoding), '"TRL"')
    count = None
    if "count" in section:
        section.section("count").allow(("columns", "sign", "packed"))
        count = _number(section.section("count"), "count", length, 0)
    summed, totals = {field.name: field for field in fields}, section.section("totals")
    totals.allow(list(summed))
    found = tuple(_total(totals, summed[name], length) for name in totals.values)
    _check_apart(totals, [replace(count, name="the count"), *found] if count else found)
    return Trailer(mark, count, section.choice("counts", ("records", "cards"), "records"), found)


def _total(totals: Section, field: Field, length: int) -> Field:
    section = totals.section(field.name)
    section.allow(("columns", *_NUMBER_KEYS))
    if field.digits > MOST_DIGITS:
        raise totals.refuse(field.name, f"sums a field of more than {MOST_DIGITS} digits. Remove this total.")
    total = _number(section, field.name, length, field.decimals)
    if total.decimals != field.decimals:
        raise section.wrong("decimals", f"{field.decimals}, as in the field that it sums")
    return total
