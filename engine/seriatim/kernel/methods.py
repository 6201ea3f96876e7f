"""What Python calls: each function allocates, and hands the loop its arrays."""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel import loop
from seriatim.kernel import shapes as s
from seriatim.kernel.shapes import Book, Extras, Floats, Records, Values, Work

Faults = NDArray[np.int16]
_MODES = {"stored": loop.STORED, "sorted": loop.SORTED, "direct": loop.DIRECT}
_NO_ORDER = np.zeros(0, np.uint64)


class Valued(NamedTuple):
    values: Values
    work: Work
    sort_seconds: float
    lump_sums: Floats  # their unrounded values, if the records have any


def _new_work() -> Work:
    terms, count = np.zeros(1, s.TERMS), len(Work._fields) - 4
    cells, factors = np.zeros(s.CELL_WORDS << loop.SLOT_BITS, np.uint64), np.zeros(1 << loop.SLOT_BITS)
    months = np.zeros(count * s.MONTHS + 8)
    aligned = months[-months.ctypes.data % 64 // 8 :][: count * s.MONTHS]
    return Work(terms, terms.view(np.uint64), cells, factors, *aligned.reshape(count, -1))


def _new_values(faults: Faults) -> Values:
    kinds = np.int8, np.int8, np.int32, np.float64, np.int64, np.int64, np.int64
    columns = (np.empty(len(faults), kind) for kind in kinds)
    return Values._make([faults.copy(), *columns, np.zeros(len(s.NOTES), np.int64)])


def _extras(records: Records, groups: NDArray[np.int32] | None = None, until: int = 0, figures: int = 0) -> Extras:
    groups = np.zeros(0, np.int32) if groups is None else groups.astype(np.int32)
    flows = np.zeros((groups.max(initial=-1) + 1, s.FLOWS))
    return Extras(np.zeros(len(records.lump_sum)), groups, flows, until, np.zeros((len(records.sex), figures)))


def _run(
    records: Records,
    book: Book,
    mode: int,
    order: NDArray[np.uint64],
    faults: Faults,
    extras: Extras,
    full: bool = False,
) -> Valued:
    """Only a job that needs the full kernel waits for it to compile."""
    work, values = _new_work(), _new_values(faults)
    if full or any(map(len, records[s.FURTHER :])):
        loop.full(records, book, mode, order, work, values, extras)
    else:
        plain = mode == loop.STORED and not any(map(len, records[s.OPTIONS :]))
        loop.usual(records, book, loop.PLAIN if plain else mode, order, work, values)
    return Valued(values, work, 0.0, extras.lump_sums)


def cell_keys(records: Records, book: Book, faults: Faults) -> NDArray[np.uint64]:
    """A 64-bit key for each record's valuation cell, or 0 for a record with a fault."""
    keys = np.zeros(len(faults), np.uint64)
    _run(records, book, loop.KEYS, keys, faults, _extras(records))
    return keys


def value(records: Records, book: Book, method: str, faults: Faults, full: bool = False) -> Valued:
    """Value each record whose entry in `faults` is 0, by `stored`, `sorted` or `direct`.

    `full` uses the full kernel whatever the records, which saves compiling both if it is needed anyway.
    """
    order, started = _NO_ORDER, perf_counter()
    if method == "sorted":
        # Each key's low bits give way to the record's index, since a plain sort is far faster than an
        # argsort. Cells that then collide only lose some sharing: the kernel compares the terms in full.
        index_bits = np.uint64((1 << len(faults).bit_length()) - 1)
        order = cell_keys(records, book, faults) & ~index_bits | np.arange(len(faults), dtype=np.uint64)
        order.sort()
        order &= index_bits
    seconds = perf_counter() - started
    return _run(records, book, _MODES[method], order, faults, _extras(records), full)._replace(sort_seconds=seconds)


def cash_flows(records: Records, book: Book, faults: Faults, groups: NDArray[np.int32]) -> Floats:
    """A row of FLOWS for each group of records."""
    extras = _extras(records, groups)
    _run(records, book, loop.FLOWS, _NO_ORDER, faults, extras, True)
    return extras.flows


def walk_one(record: Records, book: Book) -> Valued:
    """Leave every month of one record's walk in `work`."""
    extras = _extras(record, np.zeros(1, np.int32))
    return _run(record, book, loop.SCHEDULE, _NO_ORDER, np.zeros(1, np.int16), extras, True)


def roll(records: Records, book: Book, faults: Faults, until: int) -> tuple[Floats, Faults]:
    """By record, at the tick `until`: what increases have made of 1, the grown refund, the payments made, and
    whether the benefit started at T."""
    extras = _extras(records, None, until, 4)
    return extras.figures, _run(records, book, loop.ROLL, _NO_ORDER, faults, extras, True).values.fault


def build_through(records: Records, book: Book, faults: Faults, until: int) -> tuple[Floats, Faults]:
    """By record, from T to the tick `until`: expected payments, interest and survivorship."""
    extras = _extras(records, None, until, 3)
    return extras.figures, _run(records, book, loop.BUILD_THROUGH, _NO_ORDER, faults, extras, True).values.fault
