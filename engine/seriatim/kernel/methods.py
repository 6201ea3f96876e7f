"""The three methods: one loop over the records, which differ only in where a factor comes from."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple, cast

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from seriatim.kernel import shapes as s
from seriatim.kernel.compiled import at, entry, inline, quotient, routine, scratch
from seriatim.kernel.death import death_benefits, last_year_of_cover
from seriatim.kernel.resolve import resolve
from seriatim.kernel.shapes import Book, Records, Row, Values, Work
from seriatim.kernel.stored import NOT_STORED, look_up
from seriatim.kernel.survival import Start, reaching_start
from seriatim.kernel.walk import annuity, last_year, lay_out, straight_walk

_STORED, _SORTED, _DIRECT, _KEYS, _PLAIN = range(5)
_MODES = {"stored": _STORED, "sorted": _SORTED, "direct": _DIRECT}
_LARGEST = 1e13
_SLOT_BITS = 15


class Valued(NamedTuple):
    values: Values
    work: Work
    sort_seconds: float


@inline
def _cents(amount: float) -> int:
    """Round half away from zero. The nudge makes 1.005, which is stored a hair lower, round as typed."""
    return int(amount * 100 * (1 + 4e-16) + 0.5)


@inline
def _cell_hash(work: Work) -> np.uint64:
    mixed = np.uint64(0)
    for word in range(s.CELL_WORDS):
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ work.words[word]) * np.uint64(0x9E3779B97F4A7C15)
    return mixed


@inline
def _cell_key(work: Work) -> np.uint64:
    """Equal for equal cells, and ordered by table and birth so that a sorted walk stays in the cache."""
    terms: Row = work.terms[0]
    place = np.uint64((terms.table & 0xFF) << 8 | quotient(terms.birth, s.YEAR) & 0xFF)
    return place << np.uint64(48) | _cell_hash(work) >> np.uint64(16)


@inline
def _recall(work: Work, slot: int) -> float:
    """The factor in a slot, if it is this cell's. If it is not, the slot becomes this cell's."""
    different = np.uint64(0)
    for word in range(s.CELL_WORDS):
        place = np.uint64(slot * s.CELL_WORDS + word)
        different |= work.words[word] ^ work.cells[place]
        work.cells[place] = work.words[word]
    return NOT_STORED if different else float(work.factors[slot])


@routine
def _walk(book: Book, work: Work, factor: float, start: Start) -> tuple[float, float]:
    """The factor, unless it is already known, and the death reserve, for the terms in `work`."""
    terms: Row = work.terms[0]
    end, insured = last_year(book, terms), terms.death_benefit + terms.refund > 0
    paid = min(end, quotient(terms.end_month + 11, 12))
    if factor == NOT_STORED and start[0] >= 0 and at(book.bases, terms.basis).fractional == s.UDD:
        factor = straight_walk(book, terms, start, paid)
    if factor != NOT_STORED and not insured:
        return factor, 0.0
    covered = last_year_of_cover(book, terms, end) if insured else terms.start_year
    lay_out(book, terms, work, max(covered, paid) if factor == NOT_STORED else covered)
    if factor == NOT_STORED:
        factor = annuity(book, terms, work, paid)
    return factor, death_benefits(book, terms, work, covered) if insured else 0.0


@inline
def _each(records: Records, book: Book, mode: int, order: NDArray[np.uint64], work: Work, values: Values) -> None:
    terms = scratch(work.terms)
    for position in range(values.fault.size):
        index: Any = order[position] if mode == _SORTED else np.uint64(position)
        if values.fault[index]:
            continue
        fault = resolve(records, index, book, terms, values)
        if fault:
            values.fault[index] = fault
            continue
        start, death = reaching_start(book, terms), 0.0
        factor = look_up(book, terms, start) if mode == _STORED and start[0] >= 0 else NOT_STORED
        insured = terms.death_benefit + terms.refund > 0
        if insured or factor == NOT_STORED:
            work.terms[0] = terms
            if mode == _KEYS:
                order[index] = _cell_key(work)
                continue
            whole_ages = at(book.bases, terms.basis).age_rule != s.EXACT
            shared = factor == NOT_STORED and (mode == _SORTED or (mode == _STORED and whole_ages))
            slot = int(np.int64(_cell_hash(work) >> np.uint64(64 - _SLOT_BITS))) if shared and mode == _STORED else 0
            if shared:
                factor = _recall(work, slot)
            values.notes[s.FACTORS] += factor == NOT_STORED
            if insured or factor == NOT_STORED:
                factor, death = _walk(book, work, factor, start)
            if shared:
                work.factors[slot] = factor
        reserve = terms.benefit * factor + death
        if not reserve < _LARGEST:
            values.fault[index] = s.TOO_LARGE
            continue
        values.factor[index] = factor
        values.benefit[index] = _cents(terms.benefit)
        values.death_reserve[index] = _cents(death)
        values.reserve[index] = _cents(reserve)


def _without_options(_: Any, records: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        columns = args[0]
        for place in range(s.OPTIONS, len(records)):
            columns = builder.insert_value(columns, context.get_constant_null(records[place]), place)
        return columns

    return records(records), lower


without_options = cast(Callable[[Records], Records], intrinsic(_without_options))


@entry("the valuation kernel")
def _value(records: Records, book: Book, mode: int, order: NDArray[np.uint64], work: Work, values: Values) -> None:
    # Both branches run the same loop. In the first, the compiler sees that the options are absent, and drops them.
    if mode == _PLAIN:
        _each(without_options(records), book, _STORED, order, work, values)
    else:
        _each(records, book, mode, order, work, values)


def _new_work() -> Work:
    terms = np.zeros(1, s.TERMS)
    cells, factors = np.zeros(s.CELL_WORDS << _SLOT_BITS, np.uint64), np.zeros(1 << _SLOT_BITS)
    months = np.zeros(4 * s.MONTHS + 8)
    aligned = months[-months.ctypes.data % 64 // 8 :][: 4 * s.MONTHS]
    return Work(terms, terms.view(np.uint64), cells, factors, *aligned.reshape(4, -1))


def _new_values(faults: NDArray[np.int16]) -> Values:
    kinds = np.int8, np.int8, np.int32, np.float64, np.int64, np.int64, np.int64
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
    plain = method == "stored" and not any(map(len, records[s.OPTIONS :]))
    _value(records, book, _PLAIN if plain else _MODES[method], order, work, values)
    return Valued(values, work, sort_seconds)
