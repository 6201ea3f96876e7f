"""The operations that are written in LLVM when compiled. Here is what each means, in NumPy.

`Lanes` are twelve floats that the processor works on together, usually the months of one year. A life's walk is some
forty such years, and loops that short defeat the compiler's own vectoriser, so the kernel states its vectors
outright. Lanes add, subtract, multiply and divide with each other and with numbers.
"""

from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from seriatim.kernel.jit.marks import primitive
from seriatim.kernel.jit.rows import Bytes, Floats, Row, Rows
from seriatim.kernel.jit.uncompiled import ArrayView, RowView

Lanes: TypeAlias = Floats
Operand: TypeAlias = Lanes | float
R = TypeVar("R", bound=Row)
LANES = 12
WIDE = 32
"""So many bytes are compared at once."""
MIXER = 0x9E3779B97F4A7C15


@primitive
def load(array: Floats, index: int) -> Lanes:
    """`array[index : index + 12]`."""
    viewed = cast(ArrayView, array)
    return viewed.values[viewed.within(index, LANES)].copy()


@primitive
def store(array: Floats, index: int, value: Operand) -> None:
    """`array[index : index + 12] = value`."""
    viewed = cast(ArrayView, array)
    viewed.values[viewed.within(index, LANES)] = value


@primitive
def numbers() -> Lanes:
    """0, 1, ..., 11."""
    return np.arange(LANES, dtype=np.float64)


@primitive
def spread(value: float) -> Lanes:
    """One number in every lane."""
    return np.full(LANES, value, np.float64)


@primitive
def from_lane(lane: float, value: Operand, before: Operand) -> Lanes:
    """`value` from the given lane on, and `before` in the lanes before it."""
    return np.where(numbers() >= lane, value, before).astype(np.float64)


@primitive
def larger(one: Operand, other: Operand) -> Lanes:
    """The larger of two values, lane by lane."""
    return np.where(spread(0.0) + one > other, one, other).astype(np.float64)


@primitive
def total(lanes: Lanes) -> float:
    """The sum of the lanes."""
    return cast(float, lanes.sum())


@primitive
def running(lanes: Lanes) -> Lanes:
    """In each lane, the sum of the lanes up to and including it."""
    return np.cumsum(lanes)


@primitive
def in_lane(lanes: Lanes, lane: int) -> float:
    """The number in one lane."""
    return cast(float, ArrayView(lanes)[lane])


@primitive
def powers(ratio: float) -> Lanes:
    """1, x, x**2, ..., x**11."""
    return cast(Lanes, ratio ** numbers())


@primitive
def quotient(number: int, divisor: int) -> int:
    """`number // divisor`, where neither is negative or needs over 32 bits. Such a division is half the work."""
    if not (0 <= number < 2**32 and 0 < divisor < 2**32):
        raise ValueError(f"quotient({number}, {divisor}) is out of its range")
    return number // divisor


@primitive
def blank(like: Rows[R]) -> R:
    """A row of zeros on the caller's stack, where the compiler can keep its fields in registers.

    It must not be returned. To pass it to a routine, copy it into an array, or its fields stay in memory throughout.
    """
    return cast(R, RowView(np.zeros(1, cast(ArrayView, like).values.dtype)[0]))


@primitive
def copy_row(row: R, rows: Rows[R], index: int) -> None:
    """`rows[index] = row`."""
    cast(Any, rows)[index] = row


@primitive
def word(row: Row, place: int) -> int:
    """The bits of the field at a place in a row, whatever its type."""
    return int(np.frombuffer(cast(RowView, row).fields.tobytes(), np.int64)[place])


@primitive
def mix(bits: int, salt: int) -> int:
    """A hash of some bits, which is another for each salt. It is never negative, and its high bits are best mixed."""
    multiplier = MIXER * (salt + 1) % 2**64
    return bits * (multiplier ^ multiplier >> 29 | 1) % 2**64 >> 1


@primitive
def places_of(text: Bytes, index: int, byte: int) -> int:
    """A bit for each of the 32 bytes from an index, set where it is this one."""
    viewed = cast(ArrayView, text)
    return sum(1 << int(at) for at in np.flatnonzero(viewed.values[viewed.within(index, WIDE)] == byte))


@primitive
def places_outside(text: Bytes, index: int, least: int) -> int:
    """The same, set where it is under `least` or is not ASCII."""
    viewed = cast(ArrayView, text)
    return sum(1 << int(at) for at in np.flatnonzero(viewed.values[viewed.within(index, WIDE)].view(np.int8) < least))


@primitive
def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set, or 64."""
    return (bits & -bits).bit_length() - 1 if bits else 64


@primitive
def count_bits(bits: int) -> int:
    """Of a number that is not negative."""
    return bits.bit_count()
