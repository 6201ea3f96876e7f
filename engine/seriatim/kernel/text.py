"""Where the rows of delimited text begin and end, by the same rules of quoting as Arrow's reader.

Arrow can't say which line a row came from, and can't be given a piece that ends inside a row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import WIDE, count_bits, lowest_bit, places_of, places_outside
from seriatim.kernel.jit.rows import Bytes

_FEED, _RETURN, _SPACE, _QUOTE = b'\n\r "'
RUNAWAY, BINARY = -1, -2
"""In place of a count of fields: a quotation that swallows other rows, and a zero byte."""


class Rows(NamedTuple):
    """The rows that are not blank. `lines` counts the line ends before each."""

    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    lines: NDArray[np.int64]
    fields: NDArray[np.int64]


@inline
def four_bytes(text: Bytes, at: int) -> int:
    """As one number, with the first byte lowest. The compiler makes this one load."""
    return int(text[at] | text[at + 1] << 8 | text[at + 2] << 16 | text[at + 3] << 24)


@entry("the text scanner")
def _scan(text: Bytes, delimiter: int, width: int, final: bool, rows: Rows, stopped: NDArray[np.int64]) -> int:
    size, at, line, count = text.size, 0, 0, 0
    while at < size and count < rows.starts.size:
        start, first_line, fields, filled, fault, ended = at, line, 1, False, 0, False
        while at < size and not ended:
            byte = text[at]
            at += 1
            if byte > _QUOTE:
                first, marks = at - 1, int(byte == delimiter)
                while at + WIDE <= size:  # most of the text passes through this loop
                    plain = min(lowest_bit(places_outside(text, at, _QUOTE + 1)), WIDE)
                    marks, at = marks + count_bits(places_of(text, at, delimiter) & (1 << plain) - 1), at + plain
                    if plain < WIDE:
                        break
                while at < size and text[at] > _QUOTE:
                    marks += text[at] == delimiter
                    at += 1
                fields += marks
                filled |= at - first > marks
            elif byte == _QUOTE and (at == start + 1 or text[at - 2] == delimiter):
                opened, inside, closed = line, 0, False
                while at < size and not closed:
                    byte = text[at]
                    at += 1
                    if byte == _QUOTE:
                        closed = at == size or text[at] != _QUOTE
                        at += not closed
                    else:
                        line += byte == _FEED or (byte == _RETURN and at < size and text[at] != _FEED)
                        inside += byte == delimiter
                        filled |= byte > _SPACE
                if not closed or (line > opened and inside >= width - 1):
                    fault = RUNAWAY
            elif byte == _FEED or byte == _RETURN:  # noqa: SIM109
                ended = byte == _FEED or at < size
                at += byte == _RETURN and at < size and text[at] == _FEED
                line += 1
            else:
                fields += byte == delimiter
                filled |= byte > _SPACE
                fault = BINARY if byte == 0 else fault
        if not ended and not final:
            stopped[0] = start
            return count
        if filled or fault:
            rows.starts[count], rows.ends[count], rows.lines[count] = start, at, first_line
            rows.fields[count] = fault or fields
            count += 1
    stopped[0] = at
    return count


def scan(text: Bytes, delimiter: str, width: int, final: bool, most: int) -> tuple[Rows, int]:
    """Up to `most` whole rows, and where the scan stopped. `final` says that no more text follows."""
    rows = Rows(*np.empty((4, min(most, len(text) // 2 + 1)), np.int64))
    stopped = np.zeros(1, np.int64)
    count = _scan(text, ord(delimiter), width, final, rows, stopped)
    # A small file is held until its partition is full, and should not hold all the room that it might have needed.
    found = (column[:count].copy() if 4 * count < len(column) else column[:count] for column in rows)
    return Rows(*found), int(stopped[0])
