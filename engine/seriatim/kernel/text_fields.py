"""Rows of delimited text, split into columns of Arrow's string views.

A view is 16 bytes. The first four are the text's length. Text of up to 12 bytes follows, padded with zeros. Longer
text stays in the block, and its view has its first four bytes, the number of the buffer, and its place there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.rows import Integers
from seriatim.kernel.text import Rows

Bytes = NDArray[np.uint8]
_FEED, _RETURN, _QUOTE = b'\n\r"'
_IN_VIEW = 12
_MASKS = np.array([[255] * length + [0] * (16 - length) for length in range(4, 17)], np.uint8).view(np.int64).ravel()
"""For each length up to 12, the bytes of a view that are in use, as two words."""


class Fields(NamedTuple):
    """Column after column: two words of `views` and one bit of `filled` for each row. `split` has a 1 for each row
    that was split, and the others' fields mean nothing."""

    views: Integers
    filled: Bytes
    split: Bytes


@inline
def _four_bytes(text: Bytes, at: int) -> int:
    """The compiler makes this one load."""
    return int(text[at] | text[at + 1] << 8 | text[at + 2] << 16 | text[at + 3] << 24)


@inline
def _find_bounds(text: Bytes, start: int, end: int, delimiter: int, bounds: Integers) -> int:
    """Note the place before each field, as if nothing were quoted. Returns the count of fields, or 0 if the row has
    a quotation mark or is not ASCII. Nothing here branches on the text, since the processor could not predict it."""
    count, odd = 1, 0
    for at in range(start, end):
        byte = text[at]
        bounds[count] = at
        count += byte == delimiter
        odd |= byte | (byte == _QUOTE) << 7
    return 0 if odd > 127 else count


@inline
def _find_quoted_bounds(text: Bytes, start: int, end: int, delimiter: int, bounds: Integers) -> int:
    """The same for a row with quotation marks. Returns 0 unless they all stand in pairs around whole fields."""
    count, quotes, odd = 1, 0, 0
    for at in range(start, end):
        byte = text[at]
        bounds[count] = at
        quotes += byte == _QUOTE
        count += (byte == delimiter) & ~quotes
        odd |= byte
    bounds[count] = end
    for field in range(count):
        first, last = bounds[field] + 1, bounds[field + 1] - 1
        if first < last and text[first] == _QUOTE and text[last] == _QUOTE:
            quotes -= 2
    return 0 if quotes or odd > 127 else count


@entry("the text splitter")
def _split(
    text: Bytes, rows: Rows, delimiter: int, width: int, used: Integers, masks: Integers, bounds: Integers, out: Fields
) -> None:
    count, quoted = rows.starts.size, False
    for row in range(count):
        start, end = rows.starts[row], rows.ends[row]
        end -= text[end - 1] == _FEED
        end -= text[end - 1] == _RETURN
        bounds[0] = start - 1
        fields = 0 if quoted else _find_bounds(text, start, end, delimiter, bounds)
        if not fields:
            fields = _find_quoted_bounds(text, start, end, delimiter, bounds)
            quoted = text[start] == _QUOTE  # then the next row is likely to be quoted too
        if fields != width or rows.fields[row] != width:
            continue
        bounds[width], out.split[row] = end, 1
        for column in range(used.size):
            first = bounds[used[column]] + 1
            marks = text[first] == _QUOTE
            length = bounds[used[column] + 1] - first - 2 * marks
            first += marks
            short, view = min(length, _IN_VIEW), 2 * (column * count + row)
            rest = (_four_bytes(text, first + 4) | _four_bytes(text, first + 8) << 32) & masks[2 * short + 1]
            out.views[view] = (length | _four_bytes(text, first) << 32) & masks[2 * short]
            out.views[view + 1] = rest if length == short else first << 32
            out.filled[column * ((count + 7) >> 3) + (row >> 3)] |= (length > 0) << (row & 7)


def split(text: Bytes, rows: Rows, delimiter: str, width: int, positions: Sequence[int]) -> Fields:
    """The fields at some positions, of the rows that have `width` fields, are ASCII, and are quoted simply or not."""
    count, columns = len(rows.starts), len(positions)
    if len(text) <= rows.ends[-1] + _IN_VIEW:  # twelve bytes are loaded from each field, however short
        text = np.concatenate([text, np.zeros(_IN_VIEW + 1, np.uint8)])
    out = Fields(
        views=np.zeros(2 * columns * count, np.int64),
        filled=np.zeros(columns * ((count + 7) // 8), np.uint8),
        split=np.zeros(count, np.uint8),
    )
    bounds = np.empty((rows.ends - rows.starts).max() + 2, np.int64)
    _split(text, rows, ord(delimiter), width, np.array(positions, np.int64), _MASKS, bounds, out)
    return out
