"""Totals of a batch by basis, form, sex, status and age: a third of the time that a general group-by takes."""

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.compiled import at, entry
from seriatim.kernel.shapes import FORMS, PROFILE_SUMS, SEXES, STATUSES, Codes, Values

_AGES = 200
_SHAPE = (len(FORMS), len(SEXES) + 1, len(STATUSES), _AGES)
_CELLS_A_BASIS = int(np.prod(_SHAPE))
HALF = 32
"""Cents are summed in a high and a low half, of this many bits, so that no sum can overflow."""


@entry("the totals")
def _sum(bases: NDArray[np.int32], sex: Codes, values: Values, rows: NDArray[np.int32], sums: NDArray[np.int64]) -> int:
    used = 0
    for index in range(values.fault.size):
        if values.fault[index]:
            continue
        cell = ((values.form[index] * _SHAPE[1] + sex[index] + 1) * _SHAPE[2] + values.status[index]) * _AGES
        cell += values.age[index] + 1 + (bases[index] * _CELLS_A_BASIS if bases.size else 0)
        if not at(rows, cell):
            used += 1
            rows[cell] = used
            sums[used, 0] = cell
        row = np.uint64(at(rows, cell))
        sums[row, 1] += 1
        sums[row, 2] += values.benefit[index] >> HALF
        sums[row, 3] += values.benefit[index] & (1 << HALF) - 1
        sums[row, 4] += values.reserve[index] >> HALF
        sums[row, 5] += values.reserve[index] & (1 << HALF) - 1
    return used


def profile(bases: NDArray[np.int32], basis_count: int, sex: Codes, values: Values) -> NDArray[np.int64]:
    """A row of PROFILE_SUMS for each cell that has records."""
    rows = np.zeros(basis_count * _CELLS_A_BASIS, np.int32)
    sums = np.zeros((min(len(rows), len(sex)) + 1, len(PROFILE_SUMS)), np.int64)
    return sums[1 : _sum(bases, sex, values, rows, sums) + 1].copy()


def labels_of(cells: NDArray[np.int64]) -> tuple[NDArray[np.intp], ...]:
    """Each cell's basis, form, sex, status and age. The sex and age are -1 where there is no life."""
    form, sex, status, age = np.unravel_index(cells % _CELLS_A_BASIS, _SHAPE)
    return cells // _CELLS_A_BASIS, form, sex - 1, status, age - 1
