"""Loops over a column that NumPy would need several passes for. They know nothing of annuities."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.rows import Floats, Integers

Bytes = NDArray[np.uint8]
_INLINE = 12  # Arrow's view of a text holds this many of its bytes, after four of length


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
        if length > _INLINE:
            start = starts[high & 0xFFFFFFFF] + (high >> 32)
            for byte in range(length):
                out[at + 4 + byte] = long_texts[start + byte]
        at += 4 + length
    return at


def lengths_and_text(views: Integers, buffers: list[Any]) -> Bytes:
    """Arrow's string views, two words each, as Parquet stores text: four bytes of length before each."""
    size = int(views.view(np.uint32)[::4].sum(dtype=np.int64)) if buffers else _INLINE * len(views) // 2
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
def all_bare(views: Bytes) -> int:
    """Whether each of Arrow's string views holds its whole text, and that begins and ends with printable ASCII."""
    for at in range(0, views.size, 16):
        length = views[at] | (views[at + 1] | views[at + 2] | views[at + 3]) << 8
        if not 0 < length <= _INLINE or not (32 < views[at + 4] < 127 and 32 < views[at + 3 + length] < 127):
            return 0
    return 1


@entry("the reader of codes")
def _places(views: Integers, present: Bytes, codes: Integers, out: NDArray[np.int8]) -> int:
    unknown = 0
    for index in range(out.size):
        low, high, place = views[2 * index], views[2 * index + 1], 0
        for at in range(0, codes.size, 2):
            place += ((low ^ codes[at] | high ^ codes[at + 1]) == 0) * (at // 2 + 1)
        given = present[index >> 3] >> (index & 7) & 1 if present.size else 1
        out[index], unknown = place * given - 1, unknown + (given & (place == 0))
    return unknown


def places_among(views: Integers, present: Bytes, codes: Sequence[str]) -> NDArray[np.int8] | None:
    """Each text's place among a few short codes, or -1 where it is absent. None unless every text is one of them."""
    if len(codes) > 8:
        return None
    # A code that is too long to lie in its view gets one that no text matches.
    texts = (code.encode() for code in codes)
    slots = (
        len(text).to_bytes(4, "little") + text.ljust(_INLINE, b"\0") if len(text) <= _INLINE else b"\xff" * 16
        for text in texts
    )
    wanted = np.frombuffer(b"".join(slots), np.int64)
    out = np.empty(len(views) // 2, np.int8)
    return None if _places(views, present, wanted, out) else out
