"""Rows of delimited text, split into columns of Arrow's string views.

A view is 16 bytes. The first four are the text's length. Text of up to 12 bytes follows, padded with zeros. Longer
text stays in the block, and its view has its first four bytes, the number of the buffer, and its place there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import WIDE, count_bits, lowest_bit, places_of
from seriatim.kernel.jit.rows import Bytes, Integers
from seriatim.kernel.text import Rows, four_bytes

_FEED, _RETURN, _QUOTE = b'\n\r"'
IN_VIEW = 12
_CACHED = 1 << 18  # so many bytes stay in the processor's cache
_MASKS = np.array([[255] * length + [0] * (16 - length) for length in range(4, 17)], np.uint8).view(np.int64).ravel()
"""For each length up to 12, the bytes of a view that are in use, as two words."""


class Views(NamedTuple):
    """One column. `filled` has a bit for each view, or is empty if all are. Both start `offset` cells early."""

    views: Bytes
    filled: Bytes
    offset: int


@inline
def is_filled(cells: Views, row: int) -> bool:
    return cells.filled.size == 0 or bool(cells.filled[(row + cells.offset) >> 3] >> ((row + cells.offset) & 7) & 1)


@inline
def filled_rows(cells: Views, first: int, count: int) -> int:
    """A bit for each of the 32 rows from the first, set where it is filled. `count` is the column's length.

    Going from one set bit to the next saves a branch on each row, which the processor could not predict.
    """
    rows, cell, bits = min(count - first, WIDE), first + cells.offset, 0
    if not cells.filled.size:
        return (1 << rows) - 1
    for byte in range(((cell & 7) + rows + 7) >> 3):
        bits |= cells.filled[(cell >> 3) + byte] << 8 * byte
    return bits >> (cell & 7) & (1 << rows) - 1


@inline
def length_of(cells: Views, row: int) -> int:
    return four_bytes(cells.views, 16 * (row + cells.offset))


@inline
def text_at(cells: Views, row: int) -> int:
    """Where a cell of up to 12 bytes lies in `views`."""
    return 16 * (row + cells.offset) + 4


class _Form(NamedTuple):
    delimiter: int
    width: int
    positions: Integers
    has_quotes: bool


class Fields(NamedTuple):
    """Column after column: two words of `views` and one bit of `filled` for each row. `split` has a 1 for each row
    that was split, and the others' fields are empty."""

    views: Integers
    filled: Bytes
    split: Bytes


@inline
def _find_bounds(text: Bytes, start: int, end: int, delimiter: int, bounds: Integers) -> int:
    """Note the place before each field, and return the count of fields.

    Eight places are noted whether or not there are so many, since the processor could not predict how many there are.
    """
    count = 1
    for at in range(start, end, WIDE):
        marks = places_of(text, at, delimiter) & (1 << min(end - at, WIDE)) - 1
        after = count + count_bits(marks)
        while count < after:
            for place in range(8):
                bounds[count + place], marks = at + lowest_bit(marks), marks & marks - 1
            count += 8
        count = after
    return count


@inline
def _find_quoted_bounds(text: Bytes, start: int, end: int, delimiter: int, bounds: Integers) -> int:
    """The same for a row that may be quoted. Returns 0 unless its quotation marks all stand around whole fields."""
    count, quotes = 1, 0
    for at in range(start, end):
        byte = text[at]
        bounds[count] = at
        quotes += byte == _QUOTE
        count += (byte == delimiter) & ~quotes
    bounds[count] = end
    for field in range(count):
        first, last = bounds[field] + 1, bounds[field + 1] - 1
        if quotes and first < last and text[first] == _QUOTE and text[last] == _QUOTE:
            quotes -= 2
    return 0 if quotes else count


@inline
def _upper_half(text: Bytes, at: int) -> int:
    """Four bytes as the upper half of a signed word."""
    return ((four_bytes(text, at) ^ 1 << 31) - (1 << 31)) << 32


@entry("the text splitter")
def _split(text: Bytes, rows: Rows, form: _Form, masks: Integers, bounds: Integers, out: Fields) -> None:
    count, width, used = rows.starts.size, form.width, form.positions
    for row in range(count):
        start, end = rows.starts[row], rows.ends[row]
        end -= text[end - 1] == _FEED
        end -= text[end - 1] == _RETURN
        bounds[0] = start - 1
        if form.has_quotes:
            fields = _find_quoted_bounds(text, start, end, form.delimiter, bounds)
        else:
            fields = _find_bounds(text, start, end, form.delimiter, bounds)
        bounds[fields] = end
        if fields != width or rows.fields[row] != width:
            for column in range(used.size):
                out.views[2 * (column * count + row)] = out.views[2 * (column * count + row) + 1] = 0
            continue
        out.split[row] = 1
        for column in range(used.size):
            first, after = bounds[used[column]] + 1, bounds[used[column] + 1]
            if form.has_quotes:
                quoted = text[first] == _QUOTE
                first, after = first + quoted, after - quoted
            length, cell = after - first, column * count + row
            view = 2 * cell
            if length > IN_VIEW:
                out.views[view], out.views[view + 1] = length | _upper_half(text, first), first << 32
            else:
                rest = four_bytes(text, first + 4) | _upper_half(text, first + 8)
                out.views[view] = (length | _upper_half(text, first)) & masks[2 * length]
                out.views[view + 1] = rest & masks[2 * length + 1]
            out.filled[cell >> 3] |= (length > 0) << (cell & 7)


def split(text: Bytes, rows: Rows, delimiter: str, width: int, positions: Sequence[int], views: Integers) -> Fields:
    """The fields at some positions. A row is split if it has `width` fields, and any quoting is simple.

    `views` has room for two words for each of those fields.
    """
    count, end = len(rows.starts), rows.ends[-1]
    if len(text) <= end + WIDE:  # so many bytes are loaded at once, however short a field is
        text = np.concatenate([text, np.zeros(WIDE + 1, np.uint8)])
    quotes = any((text[at : min(at + _CACHED, end)] == _QUOTE).any() for at in range(rows.starts[0], end, _CACHED))
    form = _Form(delimiter=ord(delimiter), width=width, positions=np.array(positions, np.int64), has_quotes=quotes)
    out = Fields(views, filled=np.zeros(len(positions) * count // 8 + 1, np.uint8), split=np.zeros(count, np.uint8))
    _split(text, rows, form, _MASKS, np.empty((rows.ends - rows.starts).max() + 10, np.int64), out)
    return out
