"""Records carried forward to a later date, and how their reserves build through to it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.basis.book import build_book
from seriatim.basis.generation import Mortality, Projection
from seriatim.basis.interest import Interest
from seriatim.basis.rates import Rates
from seriatim.basis.spec import AssumedSpouse, Basis
from seriatim.kernel import methods
from seriatim.kernel import shapes as s
from seriatim.kernel.shapes import Book, Floats, Records

Faults = NDArray[np.int16]


class BuildThrough(NamedTuple):
    """By record, the old reserve plus interest, less payments, plus survivorship, is the rolled record's worth."""

    records: Records
    faults: Faults
    interest: Floats
    payments: Floats
    survivorship: Floats


def exact(bases: Sequence[Basis]) -> tuple[Basis, ...]:
    """The same bases at exact ages."""
    rules = ("udd" if basis.fractional == "woolhouse" else basis.fractional for basis in bases)
    return tuple(replace(basis, age_rule="exact", fractional=rule) for basis, rule in zip(bases, rules, strict=True))


@cache
def _calendar(now: int, retirement_age: float) -> Book:
    """A book in which any age will do, since rolling forward needs only dates."""
    life = Mortality((Projection(Rates("any", "", 0, np.full(141, 0.5))),))
    lives = (life, life)
    basis = Basis("any", lives, lives, lives, Interest("flat", (0.0,)), assumed_spouse=AssumedSpouse(1.0, 0.0))
    return build_book([basis], now, retirement_age)


def roll_forward(
    records: Records, faults: Faults, now: int, retirement_age: float, until: date
) -> tuple[Records, Faults]:
    """Records that were right at the tick `now`, as they stand at the start of `until` if every life survives."""
    book, count = _calendar(now, retirement_age), len(faults)
    figures, faults = methods.roll(records._replace(basis=records.basis[:0]), book, faults, s.tick(until))
    level, refund, paid, starts_now = figures.T
    today, then = s.FIRST_DAY + int(np.searchsorted(book.ticks, now)), (until - date(1970, 1, 1)).days
    benefit = records.benefit
    if records.step_date.size and records.step_benefit.size:
        benefit = np.where((records.step_date >= today) & (records.step_date < then), records.step_benefit, benefit)
    benefit = np.where(faults == 0, benefit * level, records.benefit)
    changes: dict[str, NDArray[np.generic]] = {"benefit": benefit}
    if records.refund.size:
        changes["refund"] = np.maximum(refund - paid, 0)
    if records.instalment_refund.size:
        changes["instalment_refund"] = np.maximum(records.instalment_refund - paid, 0)
    if records.step_benefit.size:
        changes["step_benefit"] = np.where(records.step_benefit > 0, records.step_benefit * level, records.step_benefit)
    if records.popup_benefit.size:
        ratio = np.divide(records.popup_benefit, records.benefit, out=np.zeros(count), where=records.benefit > 0)
        changes["popup_benefit"] = benefit * ratio
    if records.status.size:  # a start that was "now" must stay where it was, and a deferral may have ended
        starts = records.start_date if records.start_date.size else np.full(count, s.NEVER, np.int32)
        ended = records.end_date < today if records.end_date.size else np.zeros(count, bool)
        changes["start_date"] = np.where((starts == s.NEVER) & (starts_now > 0) & ~ended, np.int32(today), starts)
        changes["status"] = np.where(records.status == s.DEFERRED, np.int8(-1), records.status)
    for array in changes.values():
        array.flags.writeable = False
    return Records._make((records._asdict() | changes).values()), faults


def build_through(records: Records, faults: Faults, book: Book, until: date) -> BuildThrough:
    """`book` is the old valuation's, at exact ages."""
    moved, faults = methods.build_through(records, book, faults, s.tick(until))
    rolled, faults = roll_forward(records, faults, book.now, book.retirement_age, until)
    payments, interest, survivorship = moved.T
    return BuildThrough(rolled, faults, interest, payments, survivorship)
