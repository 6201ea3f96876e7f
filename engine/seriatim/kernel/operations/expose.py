"""An experience study's exposure, deaths and expected deaths, added straight into their totals.

Time here is in real days, and not in ticks: a day is 1/365 or 1/366 of its year of age.
Source: docs/reference/experience.md, and Atkinson and McGarry, *Experience Study Calculations* (SOA), section 4.
"""

import math
from typing import NamedTuple

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.benefits import extra_deaths, mortality_multiplier
from seriatim.kernel.benefits.start import retirement
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import FIRST_DAY, NEVER, YEAR
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import quotient
from seriatim.kernel.jit.rows import Floats, Integers, Row, Rows, new_rows
from seriatim.kernel.records import (
    ACTIVE,
    BENEFICIARY,
    DECEASED_BEFORE_START,
    DEFERRED,
    DISABLED,
    IN_PAY,
    Days,
    FaultCodes,
    Records,
    stated,
)
from seriatim.kernel.survival import set_back_by_birth_year

_NEARLY_CERTAIN = 1 - 1e-9


class Sums(Row):
    exposure: float
    deaths: float
    expected: float
    exposure_amount: float
    deaths_amount: float
    expected_amount: float
    expected_square: float  # `expected_amount` times the life's whole benefit, which gives the variance


class Window(NamedTuple):
    """The days of a study, and how its totals are laid out.

    A block of totals serves lives of one year of birth. For each of its `stages` (from the start of payments, and then
    before it), it has two places for each calendar year: before the birthday, and from it.
    """

    opens: Days  # the first day of each stretch that is studied
    closes: Days  # the day after its last
    annual: int  # whether a death's exposure runs on to the next birthday
    first_year: int
    years: int
    stages: int
    first_tick: int
    days: Days  # for each tick from `first_tick`, the first day that is not before it
    sizes: Floats  # the least benefit of each band of size but the first


class Grid(NamedTuple):
    """Each of the book's tables, by age and then by calendar year."""

    rates: Floats
    expected: Floats  # deaths in a year of exposure; infinite where the rate of 1 can't give them
    first_year: int
    years: int
    ages: int


class Lives(NamedTuple):
    """Life k has the records `order[firsts[k] : firsts[k + 1]]`. The other fields are by record."""

    order: Integers
    firsts: Integers
    entry: Days
    exit: Days
    death: Days  # the same in each record of a life
    block: Integers


class Subject(NamedTuple):
    """What decides a record's rates. The dates are ticks."""

    birth: int
    table_birth: int
    start: int
    table: int
    deferred_table: int
    extra_mortality: float
    extra_deaths: float


class Share(NamedTuple):
    """What a record stands for while its life's records stay the same."""

    record: int
    lives: float  # 1 for the first of them, and 0 for the rest
    whole_benefit: float


class Totals(NamedTuple):
    by_block: Rows[Sums]
    by_size: Rows[Sums]


@inline
def _start(records: Records, index: int, book: Book, birth: int) -> int:
    """As in a valuation, but one in pay from an unknown date has been so throughout, and an active never starts."""
    start, status = tick_of(book, records.start_date, index), stated(records.status, index, -1)
    if status == ACTIVE:
        return NEVER
    if start != NEVER or status == DECEASED_BEFORE_START:
        return start
    if status >= IN_PAY:
        return birth
    retires = retirement(records, index, book, birth)
    return max(retires, book.now) if status == DEFERRED else retires


@inline
def _subject(records: Records, index: int, book: Book) -> Subject:
    basis, sex = book.bases[stated(records.basis, index, 0)], records.sex[index]
    birth, status = tick_of(book, records.birth_date, index), stated(records.status, index, -1)
    table, deferred_table = basis.table[sex], basis.deferred_table[sex]
    if status == BENEFICIARY:
        table = deferred_table = basis.survivor_table[sex]
    elif status == DISABLED and basis.disabled_table[sex] >= 0:
        table = deferred_table = basis.disabled_table[sex]
    set_back = birth + basis.setback[sex] - round(stated(records.age_rating, index, 0.0) * YEAR)
    return Subject(
        birth=birth,
        table_birth=set_back_by_birth_year(book, basis, set_back),
        start=_start(records, index, book, birth),
        table=table,
        deferred_table=deferred_table,
        extra_mortality=stated(records.mortality_multiplier, index, 1.0) - 1,
        extra_deaths=stated(records.extra_deaths, index, 0.0) / 1000,
    )


@inline
def _age_fault(book: Book, subject: Subject, first: int, last: int) -> int:
    """Whether the tables have a rate for each tick from `first` through `last`."""
    table, deferred, birth = book.tables[subject.table], book.tables[subject.deferred_table], subject.table_birth
    before, after = first < subject.start, last >= subject.start
    if (first < subject.birth) | (before & (first - birth < YEAR * deferred.first_age)):
        return faults.TOO_YOUNG
    if after & (max(first, subject.start) - birth < YEAR * table.first_age):
        return faults.TOO_YOUNG
    if after & (last - birth >= YEAR * (table.last_age + 1)):
        return faults.TOO_OLD
    too_long = before & (min(last, subject.start - 1) - birth >= YEAR * deferred.age_limit)
    return faults.DEFERRED_TOO_LONG if too_long else faults.SOUND


@entry("the ages of a study")
def _check_ages(records: Records, book: Book, first: Days, last: Days, found: FaultCodes) -> None:
    for index in range(found.size):
        if not found[index] and first[index] <= last[index]:
            subject = _subject(records, index, book)
            found[index] = _age_fault(book, subject, tick_of(book, first, index), tick_of(book, last, index))


@routine
def _own_expected(grid: Grid, subject: Subject, annual: int, table: int, age: int, year: int) -> float:
    """q, or `-ln(1 - q)`. Where q is 1, that is the year before's, or the last that the life had under 1."""
    rate = 1.0
    for back in range(age + 1):
        rate = grid.rates[(table * grid.ages + age - back) * grid.years + max(year - back - grid.first_year, 0)]
        rate = extra_deaths.applied(mortality_multiplier.applied(rate, subject.extra_mortality), subject.extra_deaths)
        if annual or rate < 1:
            break
    return rate if annual else -math.log1p(-(rate if rate < 1 else _NEARLY_CERTAIN))


@inline
def _expected(grid: Grid, subject: Subject, annual: int, deferred: bool, age: int) -> float:
    """Deaths in a year of exposure at an age of the table."""
    table, year = subject.deferred_table if deferred else subject.table, quotient(subject.table_birth, YEAR) + age
    yearly = float(grid.expected[(table * grid.ages + age) * grid.years + year - grid.first_year])
    if (subject.extra_mortality != 0) | (subject.extra_deaths != 0) | (yearly == math.inf):
        return _own_expected(grid, subject, annual, table, age, year)
    return yearly


@inline
def _day_of(window: Window, tick: int) -> int:
    return int(window.days[min(max(tick - window.first_tick, 0), window.days.size - 1)])


@inline
def _last_birthday(birth: int, tick: int) -> int:
    return birth + YEAR * quotient(tick - birth, YEAR)


@inline
def _place(window: Window, block: int, deferred: bool, year: int, birthday: int) -> int:
    stage = block * window.stages + (deferred & (window.stages > 1))
    return 2 * (stage * window.years + year - window.first_year) + (birthday >= YEAR * year)


@inline
def _size(window: Window, benefit: float) -> int:
    band = 0
    for edge in range(window.sizes.size):
        band += benefit >= window.sizes[edge]
    return band


@inline
def _add_exposure(sums: Sums, share: Share, benefit: float, exposure: float, expected: float) -> None:
    sums.exposure += exposure * share.lives
    sums.expected += expected * share.lives
    sums.exposure_amount += exposure * benefit
    sums.expected_amount += expected * benefit
    sums.expected_square += expected * (benefit * share.whole_benefit)


@inline
def _add_death(sums: Sums, share: Share, benefit: float) -> None:
    sums.deaths += share.lives
    sums.deaths_amount += benefit


@inline
def _observe(
    records: Records, book: Book, window: Window, grid: Grid, block: int, share: Share, day: int, end: int, out: Totals
) -> None:
    """Add the days from `day` and before `end`, in pieces that keep to one age, one calendar year and one rate."""
    subject, benefit = _subject(records, share.record, book), records.benefit[share.record]
    tick, start = book.ticks[day - FIRST_DAY], _day_of(window, subject.start)
    year, birthday = quotient(tick, YEAR), _last_birthday(subject.birth, tick)
    table_age = quotient(tick - subject.table_birth, YEAR)
    age_ends, year_ends = _day_of(window, birthday + YEAR), _day_of(window, YEAR * (year + 1))
    each_day = 1 / (age_ends - _day_of(window, birthday))
    all_exposure = all_expected = 0.0
    while day < end:
        deferred, rate_ends = day < start, _day_of(window, subject.table_birth + YEAR * (table_age + 1))
        yearly = _expected(grid, subject, window.annual, deferred, table_age)
        place = _place(window, block, deferred, year, birthday)
        same_rate_until = min(end, min(rate_ends, start) if deferred else rate_ends)
        while day < same_rate_until:
            until = min(same_rate_until, min(age_ends, year_ends))
            exposure = (until - day) * each_day
            _add_exposure(out.by_block[place], share, benefit, exposure, exposure * yearly)
            all_exposure, all_expected, day = all_exposure + exposure, all_expected + exposure * yearly, until
            if day == year_ends:
                year, place, year_ends = year + 1, place + 1, _day_of(window, YEAR * (year + 2))
            if day == age_ends:
                birthday, place, age_ends = birthday + YEAR, place + 1, _day_of(window, birthday + 2 * YEAR)
                each_day = 1 / (age_ends - day)
        table_age += day == rate_ends
    _add_exposure(out.by_size[_size(window, share.whole_benefit)], share, benefit, all_exposure, all_expected)


@inline
def _observe_alive(
    records: Records, book: Book, window: Window, grid: Grid, lives: Lives, life: int, day: int, end: int, out: Totals
) -> None:
    """Add a life's days from `day` and before `end`, in pieces during which none of its records comes or goes."""
    while day < end:
        until, whole_benefit, counted = end, 0.0, 1.0
        for position in range(lives.firsts[life], lives.firsts[life + 1]):
            index = lives.order[position]
            if day < lives.entry[index]:
                until = min(until, lives.entry[index])
            elif day < lives.exit[index]:
                until, whole_benefit = min(until, lives.exit[index]), whole_benefit + records.benefit[index]
        for position in range(lives.firsts[life], lives.firsts[life + 1]):
            index = lives.order[position]
            if lives.entry[index] <= day < lives.exit[index]:
                share = Share(record=index, lives=counted, whole_benefit=whole_benefit)
                _observe(records, book, window, grid, lives.block[index], share, day, until, out)
                counted = 0.0
        day = until


@routine
def _observe_death(
    records: Records, book: Book, window: Window, grid: Grid, lives: Lives, life: int, day: int, out: Totals
) -> None:
    """It counts in each record that had entered, and had not left before that day."""
    whole_benefit, counted, tick = 0.0, 1.0, book.ticks[day - FIRST_DAY]
    for position in range(lives.firsts[life], lives.firsts[life + 1]):
        index = lives.order[position]
        if lives.entry[index] <= day <= lives.exit[index]:
            whole_benefit += records.benefit[index]
    for position in range(lives.firsts[life], lives.firsts[life + 1]):
        index = lives.order[position]
        if lives.entry[index] <= day <= lives.exit[index]:
            subject, block, benefit = _subject(records, index, book), lives.block[index], records.benefit[index]
            share = Share(record=index, lives=counted, whole_benefit=whole_benefit)
            birthday, counted = _last_birthday(subject.birth, tick), 0.0
            place = _place(window, block, tick < subject.start, quotient(tick, YEAR), birthday)
            _add_death(out.by_block[place], share, benefit)
            _add_death(out.by_size[_size(window, whole_benefit)], share, benefit)
            if window.annual:
                _observe(records, book, window, grid, block, share, day, _day_of(window, birthday + YEAR), out)


@entry("the study")
def _expose(records: Records, book: Book, window: Window, grid: Grid, lives: Lives, out: Totals) -> None:
    for life in range(lives.firsts.size - 1):
        death = int(lives.death[lives.order[lives.firsts[life]]])
        for stretch in range(window.opens.size):
            opens, closes = int(window.opens[stretch]), int(window.closes[stretch])
            _observe_alive(records, book, window, grid, lives, life, opens, min(closes, death), out)
            if opens <= death < closes:
                _observe_death(records, book, window, grid, lives, life, death, out)


def check_ages(records: Records, book: Book, first: Days, last: Days, found: FaultCodes) -> None:
    """Add to `found` the records whose tables lack an age that they reach, from a `first` day through a `last`."""
    _check_ages(records, book, first, last, found)


def expose(
    records: Records, book: Book, window: Window, grid: Grid, lives: Lives, blocks: int
) -> tuple[Floats, Floats]:
    """The fields of `Sums`, by block and place, and by band of size. Every record must have passed `check_ages`."""
    places = 2 * window.stages * window.years
    by_block, by_size = new_rows(Sums, blocks * places), new_rows(Sums, window.sizes.size + 1)
    _expose(records, book, window, grid, lives, Totals(by_block, by_size))
    figures = len(by_size.dtype)
    return by_block.view(np.float64).reshape(blocks, places, figures), by_size.view(np.float64).reshape(-1, figures)
