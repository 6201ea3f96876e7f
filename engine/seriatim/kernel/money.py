"""From a record's factor to its money."""

from seriatim.kernel import faults
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Values

LARGEST_RESERVE = 1e13


@inline
def cents(amount: float) -> int:
    """Round half away from zero. The nudge makes 1.005, which is stored a hair lower, round as typed."""
    return int(amount * 100 * (1 + 4e-16) + 0.5)


@inline
def report_money(values: Values, index: int, benefit: float, factor: float, death_reserve: float, lump: float) -> None:
    reserve, values.factor[index] = benefit * factor + death_reserve + lump, factor
    if reserve < LARGEST_RESERVE:
        values.benefit[index] = cents(benefit)
        values.death_reserve[index] = cents(death_reserve)
        values.reserve[index] = cents(reserve)
    else:
        values.fault[index] = faults.TOO_LARGE
