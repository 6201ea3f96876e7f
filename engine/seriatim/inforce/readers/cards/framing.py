"""Where one card ends and the next begins."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seriatim.errors import InputError
from seriatim.inforce.readers.cards.charset import EBCDIC, byte_of, characters
from seriatim.inforce.readers.cards.digits import Bytes, Flags
from seriatim.inforce.readers.cards.format import CardFormat
from seriatim.inforce.readers.stream import Stream
from seriatim.inforce.source import Indexes

LONGEST_LINE = 1_000_000
_LARGEST_BLOCK = 12_000_000
_CR, _END_OF_FILE = 0x0D, b"\x1a"
_ASCII_ENDS = {b"\r\n": "CRLF", b"\n": "LF", b"\r": "CR"}
_EBCDIC_ENDS = {b"\r\x25": "CRLF", b"\r\x15": "CRNL", b"\x15": "NL", b"\x25": "LF"} | _ASCII_ENDS


@dataclass(frozen=True)
class Cards:
    """A row of `matrix` for each card, padded with blanks or cut to length. `sound` cards needed neither, or
    lost only blanks. `lengths` are as they were in the file, and `lines` count from 1."""

    matrix: Bytes
    lengths: Indexes
    sound: Flags
    lines: Indexes

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | Flags) -> "Cards":
        return Cards(self.matrix[rows], self.lengths[rows], self.sound[rows], self.lines[rows])


def line_ends(encoding: str) -> dict[bytes, str]:
    return _EBCDIC_ENDS if encoding in EBCDIC else _ASCII_ENDS


def _walk(data: bytes, end: bytes, length: int) -> tuple[Indexes, Indexes, int]:
    """Lines whose data may look like a line end: one is believed early only if none is where it belongs."""
    stride = length + len(end)
    count = len(data) // stride
    ends = np.frombuffer(data, np.uint8, count * stride).reshape(count, stride)[:, length:]
    regular = int(np.append((ends == np.frombuffer(end, np.uint8)).all(axis=1), False).argmin())
    at, starts, stops = regular * stride, [], []
    while at + stride <= len(data):
        stop = at + length if data.startswith(end, at + length) else data.find(end, at)
        if stop < 0:
            break
        starts.append(at)
        stops.append(stop)
        at = stop + len(end)
    first = np.arange(regular, dtype=np.int64) * stride
    return np.append(first, np.array(starts, np.int64)), np.append(first + length, np.array(stops, np.int64)), at


def _split(data: bytes, end: bytes) -> tuple[Indexes, Indexes, int]:
    """Lines of text, each with or without a carriage return."""
    text = np.frombuffer(data, np.uint8)
    bounds = np.append(0, np.flatnonzero(text == end[-1]) + 1)
    starts, stops = bounds[:-1], bounds[1:] - 1
    return starts, stops - ((stops > starts) & (text[stops - 1] == _CR)), int(bounds[-1])


def find_line_end(head: bytes, format: CardFormat) -> bytes:
    """The line end that the start of a file shows, or nothing if its cards abut."""
    if format.line_ends is False:
        return b""
    ends = line_ends(format.encoding)

    def regular_bytes(end: bytes) -> int:
        starts, stops, _ = _walk(head, end, format.length)
        return int(np.count_nonzero(stops - starts == format.length)) * (format.length + len(end))

    best = max(ends, key=regular_bytes)
    if 2 * regular_bytes(best) > len(head):
        return best
    # Of two that are as common, CRLF comes before its own halves.
    commonest = max(ends, key=head.count)
    if format.line_ends or format.trimmed:
        return commonest
    body = head.rstrip(_END_OF_FILE).removesuffix(commonest)
    if format.packed or (commonest not in body and len(body) % format.length == 0):
        return b""
    # Packed fields that the layout leaves out hold line ends by chance, among many other control bytes.
    controls = bytes(byte for byte, character in enumerate(characters(format.encoding)) if character < " ")
    others = body.translate(None, b"".join(ends))
    return commonest if head.count(commonest) > len(others) - len(others.translate(None, controls)) else b""


def _cut(data: bytes, starts: Indexes, stops: Indexes, lines: Indexes, format: CardFormat) -> Cards:
    length, blank = format.length, byte_of(" ", format.encoding)
    text, lengths = np.frombuffer(data, np.uint8), stops - starts
    if starts[-1] + length > len(text):
        text = np.append(text, np.zeros(length, np.uint8))
    matrix = sliding_window_view(text, length)[starts]
    sound, short = lengths == length, lengths < length
    if short.any():
        matrix[np.arange(length) >= lengths[:, None]] = blank
        if format.trimmed:  # a line that still ends in a blank lost something else
            sound |= short & (text[stops - 1] != blank)
    cards = Cards(matrix, lengths, sound, lines)
    empty = (matrix[:, 0] == blank) & (lengths <= length)
    empty[empty] = (matrix[empty] == blank).all(axis=1)
    return cards[~empty] if empty.any() else cards


def _last_lines(rest: bytes, end: bytes, format: CardFormat, name: str) -> list[bytes]:
    """What follows the last whole card. Editors and transfers add a line end or an end-of-file byte."""
    if not end:
        if rest.strip(b"".join(line_ends(format.encoding)) + _END_OF_FILE):
            raise InputError(
                f"{name} has no line ends, and {len(rest):,} bytes are left after its last whole card of "
                f"{format.length:,}, so its fields may have shifted. Check cards.length and cards.line_ends in the "
                "layout, or copy the file again as binary."
            )
        return []
    if len(rest) == format.length and format.packed:
        return [rest]
    return rest.removesuffix(_END_OF_FILE).split(end)


def read_cards(stream: Stream, head: bytes, end: bytes, format: CardFormat, rows: int, name: str) -> Iterator[Cards]:
    """The cards of `head` and the rest of the stream, at most `rows` at a time, without the blank ones."""
    length, data, line = format.length, head, 1
    rows = max(min(rows, _LARGEST_BLOCK // length), 1)
    while True:
        more = stream.read(max(rows * (length + len(end)) - len(data), 1 << 16))
        data += more
        if end:
            starts, stops, used = _walk(data, end, length) if format.packed else _split(data, end)
        else:
            used = len(data) - len(data) % length
            starts = np.arange(0, used, length, dtype=np.int64)
            stops = starts + length
        if len(data) - used > LONGEST_LINE:
            raise InputError(
                f"{name}, line {line + len(starts):,}, is more than {LONGEST_LINE:,} bytes long. "
                "If the cards have no line ends, set line_ends = false under [cards] in the layout."
            )
        if not more:
            for last in _last_lines(data[used:], end, format, name):
                starts, stops = np.append(starts, used), np.append(stops, used + len(last))
                used += len(last) + len(end)
        elif len(starts) > rows and (spare := len(starts) % rows):  # they start the next piece
            starts, stops, used = starts[:-spare], stops[:-spare], int(starts[-spare])
        filled = np.flatnonzero(stops > starts)
        for first in range(0, len(filled), rows):
            some = filled[first : first + rows]
            yield _cut(data, starts[some], stops[some], some + line, format)
        if not more:
            return
        data, line = data[used:], line + len(starts)
