"""Time. A date is a tick, and every month has 31 of them, so that adding months or years is plain addition.

A benefit's payment calendar counts months from its origin: the start's last anniversary at or before T.
"""

from datetime import date

from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import quotient

YEAR = 372
MONTH = 31
NEVER = 2**30
"""An empty date, whether in days or in ticks."""
FOR_LIFE = 12_000_000
"""The month in which payments end, if no date ends them."""
YEARS = range(1800, 2300)
"""The years that a date may be in."""
FIRST_DAY = (date(YEARS[0], 1, 1) - date(1970, 1, 1)).days
OLDEST = 150
"""Not even a life that needs no table may be as old as this."""
HORIZON = 200
"""No payment is valued more than this many years ahead."""
MARGIN = 24
"""Monthly arrays have this many spare entries at each end, so that whole years load without a test."""
MONTHS = 12 * HORIZON + 2 * MARGIN
"""The length of a monthly array."""

AGE_RULES = ("exact", "nearest", "last")
EXACT, NEAREST = AGE_RULES.index("exact"), AGE_RULES.index("nearest")


def tick(day: date) -> int:
    return YEAR * day.year + MONTH * (day.month - 1) + day.day - 1


@inline
def whole_age(ticks: int, age_rule: int) -> int:
    """The age of a life that is so many ticks old. Exact ages are reported as at the last birthday."""
    return quotient(ticks + (YEAR // 2 if age_rule == NEAREST else 0), YEAR)


@inline
def whole_months(years: float) -> int:
    return int(years * 12 + 0.5)


@inline
def month_of(date: int, origin: int) -> int:
    """The first month of a payment calendar that falls on or after a date."""
    return quotient(max(date - origin, 0) + MONTH - 1, MONTH)


@inline
def years_through(months: int) -> int:
    """How many years of a payment calendar it takes to hold its first so many months."""
    return quotient(months + 11, 12)
