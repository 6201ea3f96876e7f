"""From a record's factor to its money."""

from seriatim.kernel import faults
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Values

_LARGEST_RESERVE = 1e13


@inline
def _cents(amount: float) -> int:
    """Round half away from zero. The nudge makes 1.005, which is stored a hair lower, round as typed."""
    return int(amount * 100 * (1 + 4e-16) + 0.5)


@inline
def report_money(values: Values, index: int, benefit: float, factor: float, death_reserve: float, lump: float) -> None:
    reserve, values.factor[index] = benefit * factor + death_reserve + lump, factor
    if reserve < _LARGEST_RESERVE:
        values.benefit[index] = _cents(benefit)
        values.death_reserve[index] = _cents(death_reserve)
        values.reserve[index] = _cents(reserve)
    else:
        values.fault[index] = faults.TOO_LARGE
