"""Propose the fields of fixed-width text, from the kinds of character in each of its columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from seriatim.analysis.drafting.lines import Line, Sheet
from seriatim.inforce.headers import known
from seriatim.inforce.readers.cards.format import MOST_DIGITS
from seriatim.inforce.readers.stream import open_stream

MOST_CARDS = 2000
LONGEST_CARD = 1000
_HEAD = 1 << 20
_MARKS = {"header": "HDR|HEADER", "trailer": "TRL|TLR|TRAILER|EOF"}
_OVERPUNCH = set("{}ABCDEFGHIJKLMNOPQR")
Span = tuple[int, int]


@dataclass(frozen=True)
class _Text:
    cards: list[str]
    encoding: str
    last: str  # the file's last card, which may lie far beyond the others


def _period(text: str) -> int | None:
    """The length of cards that have no line ends: the least at which digits and blanks fall as they did before."""
    kinds = np.array([letter.isdigit() + 2 * (letter == " ") for letter in text[:50_000]])
    lengths = range(10, min(LONGEST_CARD, len(kinds) // 3) + 1)
    agreement = {length: float(np.mean(kinds[length:] == kinds[:-length])) for length in lengths}
    best = max(agreement.values(), default=0)
    return next((length for length, share in agreement.items() if share > max(best - 0.03, 0.7)), None)


def _read(path: Path) -> _Text | None:
    with open_stream(path) as stream:
        head = tail = stream.read(_HEAD)
        ebcdic = 2 * sum(map(head.count, b"\x40\xf0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9")) > len(head)
        encoding = "cp037" if ebcdic else "ascii" if head.removeprefix(b"\xef\xbb\xbf").isascii() else "latin-1"
        text = head.removeprefix(b"\xef\xbb\xbf").decode(encoding)
        ends = "\r\n|[\r\n\x85]" if ebcdic else "\r\n|[\r\n]"
        cards = re.split(ends, text.rstrip("\x1a"))[: -1 if len(head) >= _HEAD else None]
        length = _period(text) if len(cards) < 2 else None
        cards = [text[at : at + length] for at in range(0, len(text), length)] if length else cards
        cards = [card for card in cards if card.strip()][:MOST_CARDS]
        if b"\0" in head or not _is_fixed(cards):
            return None
        while more := stream.read(_HEAD):
            tail = tail[-2 * LONGEST_CARD :] + more
    ending = tail.decode("cp037" if ebcdic else "latin-1").rstrip("\r\n\x85\x1a")
    return _Text(cards, encoding, ending[-length:] if length else re.split(ends, ending)[-1])


def _is_fixed(cards: Sequence[str]) -> bool:
    """Whether no delimiter or rule marks the columns, and the cards either have one length or keep common gaps."""
    if len(cards) < 2 or max(map(len, cards)) > LONGEST_CARD:
        return False
    delimited = any(2 * sum(card.count(mark) >= 3 for card in cards) > len(cards) for mark in ",;|\t")
    headed = any(sum(bool(known(cell)) for cell in re.split("[,;|\t]", card)) >= 2 for card in cards[:100])
    if delimited or headed or any(re.fullmatch(r"[-= ]*[-=] +[-=][-= ]*", card) for card in cards[:100]):
        return False
    one_length = 5 * Counter(map(len, cards)).most_common(1)[0][1] >= 4 * len(cards)
    return any(map(str.isdigit, cards[-1])) and (one_length or len(list(_spans(_padded(cards[1:])))) >= 4)


def _padded(cards: Sequence[str]) -> list[str]:
    length = max(map(len, cards))
    return [card.ljust(length) for card in cards]


def _is_date(digits: str) -> set[str]:
    orders = set()
    for order, parts in {"ymd": (0, 4, 6), "mdy": (4, 0, 2), "dmy": (4, 2, 0)}.items():
        year, month, day = (digits[at : at + size] for at, size in zip(parts, (4, 2, 2), strict=True))
        try:
            orders |= {order} if 1840 <= date(int(year), int(month), int(day)).year <= 2150 else set()
        except ValueError:
            continue
    return orders


def _holds_dates(cards: Sequence[str], start: int) -> bool:
    cells = {card[start : start + 8] for card in cards} - {" " * 8, "0" * 8, "99991231", "9" * 8}
    fits = Counter(order for cell in cells if cell.isdigit() for order in _is_date(cell))
    return bool(fits) and 10 * max(fits.values()) >= 9 * len(cells)


def _kind(column: Sequence[str]) -> str:
    letters = set(column) - {" "}
    if not letters:
        return "blank"
    if letters <= set("MF"):
        return "sex"
    if "{" in letters and letters <= _OVERPUNCH:
        return "digits"
    return "digits" if letters <= set("0123456789.,/-") else "letters"


def _spans(cards: Sequence[str]) -> Iterator[Span]:
    """A field ends at a blank column, where letters meet digits, after a sign, and at each end of a date.

    Digits also part where each of two columns is filled in some card that leaves the other blank.
    """
    columns, start = list(zip(*cards, strict=True)), 0
    filled = [{at for at, letter in enumerate(column) if letter != " "} for column in columns]
    for kind, run in groupby(map(_kind, columns)):
        end = start + len(list(run))
        cuts, at = {start, end}, start
        while kind == "digits" and at < end:
            if at + 8 <= end and _holds_dates(cards, at):
                cuts |= {at, at + 8}
                at += 8
                continue
            at += 1
            if at < end and ("{" in columns[at - 1] or (filled[at - 1] - filled[at] and filled[at] - filled[at - 1])):
                cuts.add(at)
        yield from () if kind == "blank" else pairwise(sorted(cuts))
        start = end


def _headed_spans(cards: Sequence[str]) -> dict[str, Span] | None:
    """The fields by name, if the first card is a header whose words stand over the columns."""
    blank = [set(column) == {" "} for column in zip(*cards, strict=True)]
    runs = [run.span() for run in re.finditer("x+", "".join(" " if gap else "x" for gap in blank))]
    spans: list[Span] = []
    for start, end in runs:
        unnamed, bare = not cards[0][start:end].strip(), not any(card[start:end].strip() for card in cards[1:])
        if spans and (unnamed or (bare and start - spans[-1][1] == 1)):
            start = spans.pop()[0]
        spans.append((start, end))
    named = {cards[0][start:end].strip(): (start, end) for start, end in spans}
    return named if len(named) == len(spans) >= 3 and not re.search(r"\d{4}", cards[0]) and "" not in named else None


def _field(cards: Sequence[str], span: Span, name: str) -> Line:
    cells = [cell for card in cards if (cell := card[slice(*span)].strip())]
    keys: dict[str, object] = {"columns": f"{span[0] + 1}-{span[1]}", "type": "text"}
    if span[1] - span[0] == 8 and _holds_dates(cards, span[0]):
        return Line(name, keys, "dates")
    if any(cell.endswith("{") for cell in cells) and span[1] - span[0] <= MOST_DIGITS:
        keys |= {"type": "number", "decimals": 0, "sign": "overpunch"}
        return Line(name, keys, "a signed number, read as whole: its unit places the point")
    return Line(name, keys, "digits, which may be several fields" if cells and all(map(str.isdigit, cells)) else "")


def propose_cards(path: Path, sheet: Sheet) -> bool:
    """Add a [cards] table to the sheet, if the file is fixed-width text."""
    if (text := _read(path)) is None:
        return False
    cards, marks = text.cards, {}
    for place, card in ("header", cards[0]), ("trailer", text.last):
        mark = re.match(_MARKS[place], card)
        if mark and sum(other.startswith(mark[0]) for other in cards) <= 1:
            marks[place], cards = mark[0], [other for other in cards if other != card]
    if not cards:
        return False
    padded = _padded(cards)
    if spans := None if "header" in marks else _headed_spans(padded):
        marks["header"], padded = cards[0].rstrip()[:20], padded[1:]
    sheet.add("cards", Line("length", max(map(len, text.cards))), Line("encoding", text.encoding))
    if len(set(map(len, text.cards))) > 1:
        sheet.add("cards", Line("trimmed", True, "the lines differ in length"))
    spans = spans or {f"field_{start + 1}_{end}": (start, end) for start, end in _spans(padded)}
    sheet.add("cards.fields", *(_field(padded, span, name) for name, span in spans.items()))
    for place, text_of_mark in marks.items():
        sheet.add(f"cards.{place}", Line("mark", text_of_mark))
    return True
