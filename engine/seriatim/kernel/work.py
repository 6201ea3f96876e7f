"""One thread's scratch space."""

from typing import NamedTuple

import numpy as np

from seriatim.kernel.calendar import MONTHS
from seriatim.kernel.jit.rows import Floats, Rows, new_rows
from seriatim.kernel.terms import Terms


class Work(NamedTuple):
    """It describes the last record that was walked. Each array is by month of the payment calendar, from -MARGIN."""

    terms: Rows[Terms]  # one row
    amounts: Floats  # each payment per 1 of benefit
    annuitant: Floats  # p
    joint: Floats  # r
    survivor: Floats  # u, if there is a survivor's table
    widowed: Floats  # the chance that only the joint annuitant is alive, in that case
    paid: Floats  # expected payments per 1 of benefit
    worth: Floats  # the same, discounted but for `Discounts.scale`
    claims: Floats  # expected death benefits
    certain: Floats  # the part of `paid` that depends on no life
    to_survivor: Floats  # the part that goes to the joint annuitant
    spare: Floats  # for a feature's own use while it adds its claims


def _monthly() -> Floats:
    """It starts on a cache line, so that no vector of a year straddles two."""
    months = np.zeros(MONTHS + 8)
    return months[-months.ctypes.data % 64 // 8 :][:MONTHS]


def new_work() -> Work:
    return Work(terms=new_rows(Terms, 1), **{name: _monthly() for name in Work._fields if name != "terms"})
