"""The yearly expenses of a record."""

from itertools import count

from naive.basis import YEAR
from naive.terms import calendar, guarantees


def in_guarantee(terms):
    """The function that says whether a guarantee or an instalment refund is running at a tick."""
    refunded = guarantees(terms, certain_years=False)
    last_refunded = max((t for t, share in refunded.items() if share), default=terms.start - 1)
    return lambda t: terms.start <= t and (t < terms.certain_end or t <= last_refunded)


def yearly_expenses(terms, basis, chances):
    """(tick, expected amount) of `per_record`."""
    keys = basis.keys.get("expenses", {})
    if not keys.get("per_record"):
        return
    guaranteed = in_guarantee(terms)
    for k in count():
        t = terms.now + k * YEAR
        if t >= min(terms.end, calendar(terms).stop):
            return
        a = chances.reaches_start if guaranteed(t) else chances.p(t)
        yield t, keys["per_record"] * (1 + keys.get("inflation", 0)) ** k * (a + (1 - a) * chances.r(t))
