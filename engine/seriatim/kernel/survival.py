"""A life's chances of surviving, from its generation's yearly rates."""

import math

from seriatim.kernel.compiled import at, inline, quotient, routine
from seriatim.kernel.lanes import Lanes, from_lane, larger, load, numbers, powers, store
from seriatim.kernel.shapes import CONSTANT_FORCE, LEAD, MARGIN, MONTH, TAIL, YEAR, Book, Floats, Row, Work

Blend = tuple[Lanes, Lanes, Lanes]
Start = tuple[float, float, float]
Life = tuple[int, int, float]
"""A table, a birth, and the share by which its rates are raised."""


@inline
def place(book: Book, table: int, birth: int, date: int) -> tuple[int, int, int]:
    """Where a life stands at a date, which may be up to a year before T.

    Returns its year of age as an index within the table's block, the ticks since its birthday, and the
    number of years of age that the table has left, this one included.
    """
    last_age = at(book.tables, table).last_age
    age = quotient(date - birth + YEAR, YEAR) - 1
    generation = quotient(book.now, YEAR) - quotient(birth, YEAR)
    index = generation * (last_age + TAIL) + age - generation + LEAD
    return index, date - birth - YEAR * age, last_age + 1 - age


@inline
def month_weights(ticks: int) -> Blend:
    """For each month of a year that starts `ticks` after a birthday, the weights on l[x], l[x+1], l[x+2]."""
    age = numbers() * MONTH + ticks
    before, after = larger(YEAR - age, 0.0), larger(age - YEAR, 0.0)
    return before * (1 / YEAR), (YEAR - before - after) * (1 / YEAR), after * (1 / YEAR)


@inline
def blend(weights: Blend, a: float, b: float, c: float) -> Lanes:
    return weights[0] * a + weights[1] * b + weights[2] * c


@inline
def alive_at(book: Book, table: int, birth: int, date: int) -> float:
    """l under `udd`."""
    index, ticks, _ = place(book, table, birth, date)
    index += at(book.tables, table).offset
    return float(at(book.survivors, index) * (YEAR - ticks) + at(book.survivors, index + 1) * ticks) * (1 / YEAR)


@inline
def reaching_start(book: Book, terms: Row) -> Start:
    """What turns the stored columns of l into chances under `udd`.

    Returns p(s), 1/l at s, and the survivor's share over the joint annuitant's l at T. The first is -1 if a
    rate of 1 at some earlier age has emptied a column.
    """
    begins = max(book.now, terms.origin + YEAR * terms.start_year)
    today = alive_at(book, terms.deferred_table, terms.birth, book.now)
    then = at_start = alive_at(book, terms.table, terms.birth, begins)
    if terms.deferred_table != terms.table:
        then = alive_at(book, terms.deferred_table, terms.birth, begins)
    joint, share = 1.0, 0.0
    if terms.joint_table >= 0:
        joint = alive_at(book, terms.joint_table, terms.joint_birth, book.now)
        share = terms.survivor_fraction / joint
    return then / today if min(today, at_start, joint) > 1e-100 else -1.0, 1 / at_start, share


@inline
def _within(rate: float, ticks: int, geometric: bool) -> float:
    """The share of those alive on a birthday who are alive some ticks later."""
    return math.pow(1 - rate, ticks / YEAR) if geometric and rate < 1 else 1 - rate * ticks / YEAR


@inline
def _rate(book: Book, index: int, extra: float) -> float:
    rate: float = at(book.rates, index)
    return min(rate * (1 + extra), 1.0) if extra and rate < 1 else rate


@routine
def _survive(book: Book, terms: Row, life: Life, since: int, until: int) -> float:
    table, birth, extra = life
    geometric = at(book.bases, terms.basis).fractional == CONSTANT_FORCE
    index, ticks, years_left = place(book, table, birth, since)
    index += at(book.tables, table).offset
    years, ticks_then = divmod(ticks + until - since, YEAR)
    if years >= years_left:
        return 0.0
    alive = 1 / _within(_rate(book, index, extra), ticks, geometric)
    for year in range(years):
        alive *= 1 - _rate(book, index + year, extra)
    return alive * _within(_rate(book, index + years, extra), ticks_then, geometric)


@inline
def _annuitant(terms: Row, table: int) -> Life:
    return table, terms.birth, terms.extra_mortality


@inline
def annuitant_survival(book: Book, terms: Row, date: int) -> float:
    """p at any tick, on the payment calendar or not."""
    begins = max(book.now, terms.origin + YEAR * terms.start_year)
    alive = _survive(book, terms, _annuitant(terms, terms.deferred_table), book.now, max(book.now, min(date, begins)))
    if date > begins:
        alive *= _survive(book, terms, _annuitant(terms, terms.table), begins, date)
    return min(alive / terms.given, 1.0) if terms.given else alive


@routine
def _fill(out: Floats, book: Book, terms: Row, life: Life, years: tuple[int, int], alive: float) -> None:
    """Fill two years and those between with the survival of a life.

    The life has the chance `alive` at the start of the first, or at T if that is later. Each step takes one
    year of age and writes its twelve months wherever they fall on the payment calendar.
    """
    (table, birth, extra), (year, end) = life, years
    geometric = at(book.bases, terms.basis).fractional == CONSTANT_FORCE
    since = max(book.now, terms.origin + YEAR * year)
    index, ticks, years_left = place(book, table, birth, since)
    index += at(book.tables, table).offset
    alive /= _within(_rate(book, index, extra), ticks, geometric)
    month = quotient(since - ticks - terms.origin + 2 * YEAR + MONTH - 1, MONTH) - 24  # first after the birthday
    lag = (terms.origin + MONTH * month - (since - ticks)) / YEAR
    shares = numbers() * (1 / 12) + lag
    earlier = load(out, MARGIN + 12 * year - 12)
    for age in range(end + 1 - quotient(month + 24, 12) + 2):
        rate = _rate(book, index + min(age, years_left - 1), extra)
        if geometric and rate < 1:
            force = math.log1p(-rate)
            months = powers(math.exp(force / 12)) * (alive * math.exp(force * lag))
        else:
            months = alive - shares * (alive * rate)
        store(out, MARGIN + month + 12 * age, months)
        alive *= 1 - rate
    store(out, MARGIN + 12 * year - 12, earlier)


@inline
def _alive_before_now(out: Floats, book: Book, terms: Row) -> None:
    store(out, MARGIN - 12, 1.0)
    store(out, MARGIN, from_lane((book.now - terms.origin) / MONTH, load(out, MARGIN), 1.0))


@inline
def fill_annuitant(out: Floats, book: Book, terms: Row, end: int) -> None:
    """p by month to the end of year `end`: on the deferred table until s, then on the main one."""
    year, alive = 0, 1.0
    if terms.lifeless:
        for month in range(-12, 12 * end + 12, 12):
            store(out, MARGIN + month, 1.0)
        return
    if terms.deferred_table != terms.table:
        year = terms.start_year
        _fill(out, book, terms, _annuitant(terms, terms.deferred_table), (0, year), 1.0)
        alive = out[MARGIN + 12 * year]
    _fill(out, book, terms, _annuitant(terms, terms.table), (year, end), alive)
    _alive_before_now(out, book, terms)


@inline
def fill_joint(out: Floats, book: Book, terms: Row, end: int) -> None:
    """r by month to the end of year `end`."""
    _fill(out, book, terms, (terms.joint_table, terms.joint_birth, 0.0), (0, end), 1.0)
    _alive_before_now(out, book, terms)


@inline
def _raise(chances: Floats, given: float, end: int) -> None:
    for month in range(MARGIN, MARGIN + 12 * end + 12, 12):
        store(chances, month, 1 - larger(1 - load(chances, month) * (1 / given if given else 1.0), 0.0))


@routine
def given_survival(book: Book, terms: Row, work: Work, end: int) -> None:
    """Turn p and r into the chances for lives that are known to reach `terms.given_until`."""
    if not terms.lifeless:
        terms.given = annuitant_survival(book, terms, terms.given_until)
        _raise(work.annuitant, terms.given, end)
    if terms.joint_table >= 0:
        joint = (terms.joint_table, terms.joint_birth, 0.0)
        _raise(work.joint, _survive(book, terms, joint, book.now, terms.given_until), end)
