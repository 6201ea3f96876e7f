"""The arithmetic of contributions, which a job's funding and the papers share.

Source: Adams, "The Effect of Interest on Pension Contributions". Every contribution is paid at the start of its year.
"""

import numpy as np

from seriatim.basis.decrements import level_rate
from seriatim.basis.interest import Interest

RISE_IN_INTEREST = 0.01
"""Adams measures his index over a whole point."""
_QUARTER_POINT = 0.0025


def amortisation_factor(interest: Interest, years: int, increase: float = 0.0) -> float:
    """The value of yearly instalments in advance. The first is 1, and each is `increase` more than the one before."""
    times = np.arange(years, dtype=np.float64)
    return float((1 + increase) ** times @ interest.discount(times))


def aggregate_contribution(unfunded: float, future_pay: float, payroll: float) -> float:
    """This year's part of the level share of pay that meets what the assets lack of the value of all benefits."""
    return float(level_rate(np.asarray(unfunded), np.asarray(future_pay)) * payroll)


def index_of_effect(before: float, after: float, change: float = RISE_IN_INTEREST, *, geometric: bool = False) -> float:
    """The share by which contributions fall for each quarter point of a rise in interest; Grubbs's if `geometric`."""
    quarters = change / _QUARTER_POINT
    if not before or (geometric and after / before < 0):
        return float("nan")
    return float(1 - (after / before) ** (1 / quarters) if geometric else (1 - after / before) / quarters)
