"""The three methods: one loop over the records, which differ only in where a factor comes from."""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel import shapes as s
from seriatim.kernel.compiled import entry, inline
from seriatim.kernel.death import death_benefits
from seriatim.kernel.resolve import quotient, resolve
from seriatim.kernel.shapes import Book, Records, Row, Values, Work
from seriatim.kernel.stored import NOT_STORED, look_up
from seriatim.kernel.walk import annuity, last_year, lay_out

_STORED, _SORTED, _DIRECT, _KEYS = range(4)
_MODES = {"stored": _STORED, "sorted": _SORTED, "direct": _DIRECT}
_LARGEST = 1e13


class Valued(NamedTuple):
    values: Values
    work: Work
    sort_seconds: float


@inline
def _cents(amount: float) -> int:
    """Round half away from zero. The nudge makes 1.005, which is stored a hair lower, round as typed."""
    return int(amount * 100 * (1 + 4e-16) + 0.5)


@inline
def _cell_key(work: Work) -> np.uint64:
    """Equal for equal cells, and ordered by table and birth so that a sorted walk stays in the cache."""
    mixed = np.uint64(0)
    for word in range(s.CELL_WORDS):
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ work.words[word]) * np.uint64(0x9E3779B97F4A7C15)
    terms: Row = work.terms[0]
    place = np.uint64((terms.table & 0xFF) << 8 | quotient(terms.birth, s.YEAR) & 0xFF)
    return place << np.uint64(48) | mixed >> np.uint64(16)


@inline
def _enters_new_cell(work: Work) -> bool:
    different = np.uint64(0)
    for word in range(s.CELL_WORDS):
        different |= work.words[word] ^ work.last_cell[word]
        work.last_cell[word] = work.words[word]
    return bool(different)


@entry("the valuation kernel")
def _value(records: Records, book: Book, mode: int, order: NDArray[np.uint64], work: Work, values: Values) -> None:
    terms: Row = work.terms[0]
    factor = 0.0
    for position in range(values.fault.size):
        index = np.int64(order[position]) if mode == _SORTED else position
        if values.fault[index]:
            continue
        fault = values.fault[index] = resolve(records, index, book, terms, values)  # type: ignore[arg-type]
        if fault:
            continue
        if mode == _KEYS:
            order[index] = _cell_key(work)
            continue
        if mode == _STORED:
            factor = look_up(book, terms)
        elif mode == _DIRECT or _enters_new_cell(work):
            factor = NOT_STORED
        death = 0.0
        insured = terms.death_benefit + terms.refund > 0
        if insured or factor == NOT_STORED:
            end = last_year(book, terms)
            paid = min(end, quotient(terms.end_month + 11, 12))
            lay_out(book, terms, work, end if insured else max(paid, terms.start_year))
            if factor == NOT_STORED:
                factor = annuity(book, terms, work, paid)
                values.notes[s.FACTORS] += 1
            if insured:
                death = death_benefits(book, terms, work, end)
        reserve = terms.benefit * factor + death
        if not reserve < _LARGEST:
            values.fault[index] = s.TOO_LARGE
            continue
        values.factor[index] = factor
        values.benefit[index] = _cents(terms.benefit)
        values.death_reserve[index] = _cents(death)
        values.reserve[index] = _cents(reserve)


def _new_work() -> Work:
    terms = np.zeros(1, s.TERMS)
    return Work(terms, terms.view(np.uint64), np.zeros(s.CELL_WORDS, np.uint64), *np.zeros((4, s.MONTHS)))


def _new_values(faults: NDArray[np.int16]) -> Values:
    kinds = np.uint8, np.uint8, np.int16, np.float64, np.int64, np.int64, np.int64
    columns = (np.empty(len(faults), kind) for kind in kinds)
    return Values(faults.copy(), *columns, np.zeros(len(s.NOTES), np.int64))  # type: ignore[arg-type, call-arg]


def cell_keys(records: Records, book: Book, faults: NDArray[np.int16]) -> NDArray[np.uint64]:
    """A 64-bit key for each record's valuation cell, or 0 for a record with a fault."""
    keys = np.zeros(len(faults), np.uint64)
    _value(records, book, _KEYS, keys, _new_work(), _new_values(faults))
    return keys


def value(records: Records, book: Book, method: str, faults: NDArray[np.int16]) -> Valued:
    """Value each record whose entry in `faults` is 0, by `stored`, `sorted` or `direct`."""
    order, started = np.zeros(0, np.uint64), perf_counter()
    if method == "sorted":
        # Each key's low bits give way to the record's index, since a plain sort is far faster than an
        # argsort. Cells that then collide only lose some sharing: the kernel compares the terms in full.
        index_bits = np.uint64((1 << len(faults).bit_length()) - 1)
        order = cell_keys(records, book, faults) & ~index_bits | np.arange(len(faults), dtype=np.uint64)
        order.sort()
        order &= index_bits
    sort_seconds = perf_counter() - started
    work, values = _new_work(), _new_values(faults)
    _value(records, book, _MODES[method], order, work, values)
    return Valued(values, work, sort_seconds)
