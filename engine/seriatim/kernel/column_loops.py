"""Loops over a column that NumPy would need several passes for. They know nothing of annuities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.rows import Bytes, Floats, Integers
from seriatim.kernel.text_fields import IN_VIEW, Views, is_filled, length_of, text_at


@entry("the writer of text")
def _lengths_and_text(views: Integers, starts: Integers, long_texts: Bytes, out: Bytes) -> int:
    at = 0
    for index in range(0, views.size, 2):
        low, high = views[index], views[index + 1]
        for byte in range(8):  # all sixteen, since the next text writes over what is spare
            out[at + byte] = low >> 8 * byte & 0xFF
        for byte in range(8):
            out[at + 8 + byte] = high >> 8 * byte & 0xFF
        length = low & 0xFFFFFFFF
        if length > IN_VIEW:
            start = starts[high & 0xFFFFFFFF] + (high >> 32)
            for byte in range(length):
                out[at + 4 + byte] = long_texts[start + byte]
        at += 4 + length
    return at


def lengths_and_text(views: Integers, buffers: list[Any]) -> Bytes:
    """Arrow's string views, two words each, as Parquet stores text: four bytes of length before each."""
    size = int(views.view(np.uint32)[::4].sum(dtype=np.int64)) if buffers else IN_VIEW * len(views) // 2
    texts = [np.frombuffer(buffer, np.uint8) for buffer in buffers]
    out, starts = np.empty(size + 2 * len(views) + 16, np.uint8), np.cumsum([0, *map(len, texts)], dtype=np.int64)
    joined = texts[0] if len(texts) == 1 else np.concatenate([np.zeros(0, np.uint8), *texts])
    return out[: _lengths_and_text(views, starts, joined, out)]


@entry("the count of amounts")
def _count_between(
    amounts: Floats,
    bits: Integers,
    skip: NDArray[np.int16],
    edges: Floats,
    below: Bytes,
    counts: Integers,
    firsts: Integers,
) -> None:
    kept = firsts.size // counts.size
    for index in range(amounts.size):
        if amounts[index] > 0 and not skip[index]:
            band = below[bits[index] >> 52]
            band += amounts[index] > edges[band]
            if counts[band] < kept:
                firsts[band * kept + counts[band]] = index
            counts[band] += 1


def count_between(amounts: Floats, skip: NDArray[np.int16], edges: Floats, kept: int) -> tuple[Integers, Integers]:
    """How many positive amounts are over each edge and up to the next, and the indexes of the first few in each.

    Each edge is at least twice the one before, so an amount's exponent leaves only one edge to compare it with.
    """
    powers_of_two = (np.arange(2048, dtype=np.int64) << 52).view(np.float64)
    below, bands = np.searchsorted(edges, powers_of_two).astype(np.uint8), len(edges) + 1
    counts, firsts = np.zeros(bands, np.int64), np.zeros(bands * kept, np.int64)
    _count_between(amounts, amounts.view(np.int64), skip, np.append(edges, np.inf), below, counts, firsts)
    return counts, firsts.reshape(bands, kept)


@entry("the check of labels")
def all_bare(cells: Views, count: int) -> int:
    """Whether each text lies whole in its view, and begins and ends with printable ASCII."""
    for row in range(count):
        length, at = length_of(cells, row), text_at(cells, row)
        if not 0 < length <= IN_VIEW or not (32 < cells.views[at] < 127 and 32 < cells.views[at + length - 1] < 127):
            return 0
    return 1


@entry("the reader of codes")
def _places(cells: Views, words: Integers, codes: Integers, out: NDArray[np.int8]) -> int:
    unknown = 0
    for row in range(out.size):
        low, high, place = words[2 * (row + cells.offset)], words[2 * (row + cells.offset) + 1], 0
        for at in range(0, codes.size, 2):
            place += ((low ^ codes[at] | high ^ codes[at + 1]) == 0) * ((at >> 1) + 1)
        given = int(is_filled(cells, row))
        out[row], unknown = place * given - 1, unknown + (given & (place == 0))
    return unknown


def _view_of(code: str) -> bytes:
    """A code that is too long to lie in its view gets one that no text matches."""
    text = code.encode()
    return len(text).to_bytes(4, "little") + text.ljust(IN_VIEW, b"\0") if len(text) <= IN_VIEW else b"\xff" * 16


def places_among(cells: Views, count: int, codes: Sequence[str]) -> NDArray[np.int8] | None:
    """Each text's place among a few short codes, or -1 where it is absent. None unless every text is one of them."""
    if len(codes) > 8:
        return None
    wanted, out = np.frombuffer(b"".join(map(_view_of, codes)), np.int64), np.empty(count, np.int8)
    return None if _places(cells, cells.views[: len(cells.views) & ~15].view(np.int64), wanted, out) else out


def _as_integers(values: NDArray[Any]) -> NDArray[Any]:
    """The processor can choose between integers without a branch."""
    return values.view(f"i{values.itemsize}")


@entry("the filling of empty cells")
def _fill(values: NDArray[Any], filled: Bytes, offset: int, empty: int, out: NDArray[Any]) -> None:
    for row in range(out.size):
        given = -(filled[(row + offset) >> 3] >> ((row + offset) & 7) & 1)
        out[row] = values[row + offset] & given | empty & ~given


def fill_empty(values: NDArray[Any], filled: Bytes, offset: int, count: int, empty: float) -> NDArray[Any]:
    """An Arrow array's numbers, with `empty` where its bit in `filled` is not set."""
    out = np.empty(count, values.dtype)
    _fill(
        _as_integers(values), filled, offset, int(_as_integers(np.array([empty], values.dtype))[0]), _as_integers(out)
    )
    return out


@entry("the packing of terms")
def _leave_out(values: NDArray[Any], empty: int, given: Bytes, out: NDArray[Any]) -> int:
    count = 0
    for byte in range(given.size):
        bits = 0
        for row in range(8 * byte, min(8 * byte + 8, values.size)):
            out[count], is_given = values[row], int(values[row] != empty)
            bits, count = bits | is_given << (row & 7), count + is_given
        given[byte] = bits
    return count


def leave_out(values: NDArray[Any], empty: float) -> tuple[NDArray[Any], Bytes]:
    """The values that are not `empty`, and a bit for each value that says whether it is among them."""
    out, given = np.empty_like(values), np.empty((len(values) + 7) // 8, np.uint8)
    bits = int(_as_integers(np.array([empty], values.dtype))[0])
    return out[: _leave_out(_as_integers(values), bits, given, _as_integers(out))], given
