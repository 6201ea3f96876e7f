"""Totals of a batch by basis, form, sex, status and age: a third of the time that a general group-by takes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.rows import Integers, Row, Rows, new_rows
from seriatim.kernel.records import FORMS, SEXES, STATUSES, Codes, Values, stated

HALF = 32
"""Cents are summed in a high and a low half, of this many bits, so that no sum can overflow."""
_SEXES, _STATUSES, _AGES = len(SEXES) + 1, len(STATUSES), 200  # a benefit on no life has the sex and age -1
_SHAPE = (len(FORMS), _SEXES, _STATUSES, _AGES)
_CELLS_A_BASIS = math.prod(_SHAPE)
_LOW_BITS = (1 << HALF) - 1


class CellSums(Row):
    cell: int
    records: int
    benefit_high: int
    benefit_low: int
    reserve_high: int
    reserve_low: int


class Labels(NamedTuple):
    basis: NDArray[np.intp]
    form: NDArray[np.intp]
    sex: NDArray[np.intp]
    status: NDArray[np.intp]
    age: NDArray[np.intp]


@entry("the totals")
def _profile(
    bases: NDArray[np.int32], sex: Codes, values: Values, places: NDArray[np.int32], sums: Rows[CellSums]
) -> int:
    used = 0
    for index in range(values.fault.size):
        if values.fault[index]:
            continue
        cell = ((values.form[index] * _SEXES + sex[index] + 1) * _STATUSES + values.status[index]) * _AGES
        cell += values.age[index] + 1 + stated(bases, index, 0) * _CELLS_A_BASIS
        if not places[cell]:
            used += 1
            places[cell], sums[used].cell = used, cell
        row = sums[places[cell]]
        row.records += 1
        row.benefit_high += values.benefit[index] >> HALF
        row.benefit_low += values.benefit[index] & _LOW_BITS
        row.reserve_high += values.reserve[index] >> HALF
        row.reserve_low += values.reserve[index] & _LOW_BITS
    return used


def profile(
    bases: NDArray[np.int32],
    basis_count: int,
    sex: Codes,
    values: Values,
    further: Mapping[str, Integers] | None = None,
) -> NDArray[np.void]:
    """CellSums for each cell that has records, with a high and a low half for any further figures, by record."""
    places = np.zeros(basis_count * _CELLS_A_BASIS, np.int32)
    sums: NDArray[np.void] = new_rows(CellSums, min(len(places), len(sex)) + 1)
    sums = sums[1 : _profile(bases, sex, values, places, sums) + 1].copy()
    if not further:
        return sums
    halves = [(f"{name}_{half}", np.int64) for name in further for half in ("high", "low")]
    every = np.zeros(len(sums), [*sums.dtype.descr, *halves])
    every[list(sums.dtype.names or ())] = sums
    for name, figures in further.items():
        sums = profile(bases, basis_count, sex, values._replace(reserve=figures))
        every[f"{name}_high"], every[f"{name}_low"] = sums["reserve_high"], sums["reserve_low"]
    return every


def cents_in(sums: NDArray[np.void], name: str) -> int:
    """The total of a figure in some CellSums."""
    return (int(sums[f"{name}_high"].sum()) << HALF) + int(sums[f"{name}_low"].sum())


def labels_of(cells: NDArray[np.int64]) -> Labels:
    form, sex, status, age = np.unravel_index(cells % _CELLS_A_BASIS, _SHAPE)
    return Labels(basis=cells // _CELLS_A_BASIS, form=form, sex=sex - 1, status=status, age=age - 1)
