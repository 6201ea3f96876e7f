"""Plain numbers such as 1234.56, read from Arrow's string views.

One has at most twelve characters, so its digits are a whole number that a float holds exactly, and so is the power of
ten. Dividing them rounds once, which gives the nearest float, as any correct reader does.
"""

import numpy as np

from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import WIDE, lowest_bit
from seriatim.kernel.jit.rows import Bytes, Floats
from seriatim.kernel.text_fields import IN_VIEW, Views, filled_rows, length_of, text_at

EMPTY, READ, UNREAD = range(3)
_POINT, _ZERO = b".0"
_POWERS = np.array([float(10**power) for power in range(IN_VIEW)])


@inline
def _read_one(cells: Views, row: int, money: bool, powers: Floats, values: Floats, states: Bytes) -> None:
    states[row], length, at = UNREAD, length_of(cells, row), text_at(cells, row)
    if length > IN_VIEW:
        return
    whole, others, decimals = 0, 0, 0
    for place in range(length):
        digit = cells.views[at + place] - _ZERO
        is_digit = (digit >= 0) & (digit <= 9)
        whole = 10 * whole + digit if is_digit else whole
        decimals = decimals if is_digit else length - 1 - place
        others += not is_digit
    pointed = others == 1 and 0 < decimals < length - 1 and cells.views[at + length - 1 - decimals] == _POINT
    if (pointed or (length and not others)) and not (money and decimals == 3):
        values[row], states[row] = whole / powers[decimals], READ


@entry("the number reader")
def _read(cells: Views, money: bool, powers: Floats, values: Floats, states: Bytes) -> None:
    for first in range(0, values.size, WIDE):
        rows = filled_rows(cells, first, values.size)
        while rows:
            _read_one(cells, first + lowest_bit(rows), money, powers, values, states)
            rows &= rows - 1


def read_numbers(cells: Views, count: int, money: bool) -> tuple[Floats, Bytes]:
    """The values, and the state of each. `money` with three decimals is unread, since its point may mark thousands."""
    values, states = np.zeros(count), np.zeros(count, np.uint8)
    _read(cells, money, _POWERS, values, states)
    return values, states
