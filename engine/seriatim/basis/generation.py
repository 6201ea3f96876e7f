"""Rates of mortality by age and calendar year: a table, projected by a scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seriatim.basis.rates import Rates
from seriatim.errors import InputError
from seriatim.kernel.jit.rows import Floats

Whole = NDArray[np.int64]


@dataclass(frozen=True)
class Projection:
    """One sex's table, and all that turns it into rates for a calendar year."""

    table: Rates
    young_table: Rates | None = None
    improvement: Rates | None = None
    base_year: int | None = None
    projected_to: int | None = None
    decimals: int | None = None
    multiplier: float = 1.0
    improvement_multiplier: float = 1.0
    share: float = 1.0  # of a unisex blend
    improvement_shift: float | None = None  # a scenario's, added to the rates of improvement
    shifted_after: int | None = None  # the last calendar year that the shift leaves alone

    @property
    def first_age(self) -> int:
        return min(self.table.first_age, (self.young_table or self.table).first_age)

    @property
    def first_year(self) -> int:
        """The earliest calendar year for which it has rates."""
        printed = (rates.first_year or 0 for rates in (self.table, self.young_table) if rates)
        return max(*printed, ((self.improvement and self.improvement.first_year) or 1) - 1)

    def rates(self, ages: Whole, years: Whole) -> Floats:
        """q, with ages down and years across, before the cap at 1."""
        if self.projected_to is not None:
            years = np.full_like(years, self.projected_to)
        rates = self._printed(ages, years)
        if self.improvement is not None and self.base_year is not None:
            rates = rates * self._improved(self.improvement, self.base_year, ages, years)
        elif self.shifted_after is not None:
            rates = rates * self._shifted_without_scale(self.shifted_after, ages, years)
        if self.decimals is not None:
            # The nudge rounds up a product that is a half in decimals and a hair less in binary.
            rates = np.floor(rates * 10**self.decimals + (0.5 + 1e-9)) / 10**self.decimals
        return np.where(ages[:, None] >= self.table.last_age, 1.0, rates * self.multiplier)

    def _printed(self, ages: Whole, years: Whole) -> Floats:
        rates = _grid(self.table, ages, years)
        if self.young_table is None:
            return rates
        return np.where(ages[:, None] < self.table.first_age, _grid(self.young_table, ages, years), rates)

    def _improved(self, scale: Rates, base_year: int, ages: Whole, years: Whole) -> Floats:
        earliest = min(base_year, int(years.min()))
        span = np.arange(earliest + 1, max(base_year, int(years.max())) + 1)
        since = np.ones((len(ages), len(span) + 1))
        left = 1 - _grid(scale, ages, span) * self.improvement_multiplier
        if self.improvement_shift and self.shifted_after is not None:
            left = np.maximum(left - self.improvement_shift * (span > self.shifted_after), 0.0)
        np.cumprod(left, axis=1, out=since[:, 1:])
        return since[:, years - earliest] / since[:, [base_year - earliest]]

    def _shifted_without_scale(self, after: int, ages: Whole, years: Whole) -> Floats:
        """What the shift multiplies the printed rates by. They improve as they fall from year to year, if they do."""
        printed = self._printed(ages, np.arange(after, max(after, int(years.max())) + 1))
        before, now = printed[:, :-1], printed[:, 1:]
        rise = np.divide(before, now, out=np.ones(now.shape), where=(before > 0) & (now > 0))
        since = np.ones(printed.shape)
        np.cumprod(np.maximum(1 - (self.improvement_shift or 0.0) * rise, 0.0), axis=1, out=since[:, 1:])
        return since[:, np.maximum(years - after, 0)]

    def sources(self) -> list[Rates]:
        return [rates for rates in (self.table, self.young_table, self.improvement) if rates is not None]

    def described(self) -> dict[str, Any]:
        named = {key: value.name if isinstance(value, Rates) else value for key, value in vars(self).items()}
        return {key: value for key, value in named.items() if value is not None}


def _grid(rates: Rates, ages: Whole, years: Whole) -> Floats:
    """Printed rates by age and year. The nearest age stands in for one outside, and the last year repeats."""
    rows = rates.values[np.clip(ages - rates.first_age, 0, len(rates.values) - 1)]
    if rates.first_year is None:
        return np.broadcast_to(rows[:, None], (len(ages), len(years)))
    if years.size and years.min() < rates.first_year:
        raise InputError(
            f"{rates.name} starts in {rates.first_year}, but this valuation needs its rates from {years.min()}. "
            "Check base_year and the valuation date, or add the earlier years to the file."
        )
    return rows[:, np.minimum(years - rates.first_year, rows.shape[1] - 1)]


@dataclass(frozen=True)
class Mortality:
    """What one kind of life meets: a projection, or a unisex blend of two."""

    projections: tuple[Projection, ...]

    @property
    def first_age(self) -> int:
        return max(projection.first_age for projection in self.projections)

    @property
    def last_age(self) -> int:
        return max(projection.table.last_age for projection in self.projections)

    @property
    def stops_short(self) -> bool:
        """Whether closing the table at its last age would kill many who are plainly still alive."""
        return any(
            projection.table.last_age < 100 and projection.table.values[-1].max() < 0.25
            for projection in self.projections
        )

    def rates(self, years: Whole) -> Floats:
        """q for every age from 0 to the last, by year. It is 0 below the first age and 1 at the last."""
        ages = np.arange(self.last_age + 1)
        rates = np.minimum(
            sum(projection.share * projection.rates(ages, years) for projection in self.projections), 1.0
        )
        rates[: self.first_age] = 0.0
        rates[-1] = 1.0
        return np.asarray(rates)
