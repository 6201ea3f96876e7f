"""An order that brings like records together, so that the processor can foresee the kernel's branches.

It changes no result. Records move only within a block, whose columns stay in the cache.
"""

import numpy as np

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.rows import Integers
from seriatim.kernel.records import Codes, Records

_BLOCK = 2048
_KINDS = 16


@entry("the grouping")
def _group(kinds: Codes, places: Integers, order: Integers) -> None:
    """A counting sort of each block."""
    for first in range(0, kinds.size, _BLOCK):
        end = min(first + _BLOCK, kinds.size)
        for kind in range(_KINDS):
            places[kind] = 0
        for index in range(first, end):
            places[kinds[index]] += 1
        place = first
        for kind in range(_KINDS):
            places[kind], place = place, place + places[kind]
        for index in range(first, end):
            order[places[kinds[index]]] = index
            places[kinds[index]] += 1


def grouped_order(records: Records) -> Integers:
    kinds, order = np.zeros(len(records.sex), np.int8), np.empty(len(records.sex), np.int64)
    for column in records.survivor_fraction, records.refund, records.cola, records.certain_years:
        if column.size:
            kinds += kinds
            kinds += column != 0
    _group(kinds, np.empty(_KINDS, np.int64), order)
    return order
