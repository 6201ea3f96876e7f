"""Prien's reckoning of the memory and time that a direct valuation needed on an IBM 705."""

from typing import NamedTuple


class Sizing(NamedTuple):
    static_positions: int
    improved_rates: int
    positions: int
    hours: float

    def sentence(self, factors: int) -> str:
        return (
            f"By Prien's reckoning of 1962, {self.improved_rates:,} improved rates and the static tables take "
            f"{self.positions:,} positions of memory, and {factors:,} factors take {self.hours:,.1f} hours."
        )


def prien_sizing(
    factors: int = 1_000_000,
    seconds_each: float = 1.0,
    *,
    ages: range = range(15, 111),
    improved_below: int = 90,
    static_tables: int = 12,
    digits: int = 6,
) -> Sizing:
    """Each generation now living needs its own rate for every age still ahead of it that improves."""
    improved = sum(max(improved_below - age, 0) for age in ages)
    common = sum(age >= improved_below for age in ages)
    positions = digits * (improved + common + static_tables * len(ages))
    return Sizing(digits * len(ages), improved, positions, factors * seconds_each / 3600)
