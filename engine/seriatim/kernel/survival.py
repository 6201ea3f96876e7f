"""A life's chances of surviving, from its generation's yearly rates.

Source: docs/reference/arithmetic.md, "Between birthdays".
"""

import math
from typing import NamedTuple

from seriatim.kernel.benefits import extra_deaths, mortality_multiplier
from seriatim.kernel.book import CONSTANT_FORCE, SETBACKS, TAIL, BasisRow, Book
from seriatim.kernel.calendar import MARGIN, MONTH, YEAR
from seriatim.kernel.jit.marks import inline, routine
from seriatim.kernel.jit.primitives import from_lane, larger, load, numbers, powers, quotient, store
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.terms import Terms, deferral_end
from seriatim.kernel.work import Work


class Life(NamedTuple):
    table: int
    birth: int
    extra_mortality: float
    extra_deaths: float


class Place(NamedTuple):
    """Where a life stands in its table at a date."""

    column: int  # its year of age, as an index within the table's block
    entry: int  # the same, as an index in Book.rates and Book.survivors
    ticks: int  # since its birthday
    years_left: int  # the years of age that the table has left, this one included


@inline
def set_back_by_birth_year(book: Book, basis: BasisRow, birth: int) -> int:
    """A birth, moved by the basis's `birth_year_setback` if it has one (Trapnell's rule, or one like it)."""
    if basis.by_birth_year < 0 or birth > book.today:
        return birth
    age_plus_years = quotient(book.today - birth, YEAR) + quotient(book.today, YEAR) - quotient(birth, YEAR)
    return int(birth + book.setbacks[basis.by_birth_year + min(age_plus_years, SETBACKS - 1)])


@inline
def place(book: Book, table: int, birth: int, date: int) -> Place:
    """The date may be up to a year before T."""
    last_age, offset = book.tables[table].last_age, book.tables[table].offset
    age = quotient(date - birth + YEAR, YEAR) - 1
    generation = quotient(book.today, YEAR) - quotient(birth, YEAR)
    column = generation * (book.lead + last_age + TAIL) + age - generation + book.lead
    return Place(column=column, entry=offset + column, ticks=date - birth - YEAR * age, years_left=last_age + 1 - age)


@inline
def on_no_table(terms: Terms) -> bool:
    """Whether p is the same throughout, and the annuitant's age may be in no table."""
    return bool(terms.certain_only or terms.deceased)


@inline
def annuitant_on(terms: Terms, table: int) -> Life:
    return Life(
        table=table, birth=terms.table_birth, extra_mortality=terms.extra_mortality, extra_deaths=terms.extra_deaths
    )


@inline
def _joint_annuitant_on(terms: Terms, table: int) -> Life:
    return Life(table=table, birth=terms.joint_table_birth, extra_mortality=0.0, extra_deaths=0.0)


@inline
def rate_in(book: Book, life: Life, here: Place, years_on: int) -> float:
    """q, so many years of age after a place. Past the table's end it is the last rate, which is 1."""
    rate = book.rates[here.entry + min(years_on, here.years_left - 1)]
    return extra_deaths.applied(mortality_multiplier.applied(rate, life.extra_mortality), life.extra_deaths)


@inline
def _within_year(rate: float, ticks: int, constant_force: bool) -> float:
    """The share of those alive on a birthday who are alive some ticks later."""
    return math.pow(1 - rate, ticks / YEAR) if constant_force and rate < 1 else 1 - rate * ticks / YEAR


@routine
def _survives(book: Book, terms: Terms, life: Life, since: int, until: int) -> float:
    constant_force = book.bases[terms.basis].fractional == CONSTANT_FORCE
    here = place(book, life.table, life.birth, since)
    years = quotient(here.ticks + until - since, YEAR)
    if years >= here.years_left:
        return 0.0
    alive = 1 / _within_year(rate_in(book, life, here, 0), here.ticks, constant_force)
    for year in range(years):
        alive *= 1 - rate_in(book, life, here, year)
    ticks_then = here.ticks + until - since - YEAR * years
    return alive * _within_year(rate_in(book, life, here, years), ticks_then, constant_force)


@routine
def annuitant_survival(book: Book, terms: Terms, date: int) -> float:
    """p at any tick, on the payment calendar or not."""
    if on_no_table(terms):
        return 0.0 if terms.deceased else 1.0
    now, begins = book.now, deferral_end(book, terms)
    alive = _survives(book, terms, annuitant_on(terms, terms.deferred_table), now, max(now, min(date, begins)))
    if date > begins:
        alive *= _survives(book, terms, annuitant_on(terms, terms.table), begins, date)
    return min(alive / terms.chance_of_known, 1.0) if terms.chance_of_known else alive


@routine
def _fill(out: Floats, book: Book, terms: Terms, life: Life, first_year: int, last_year: int, alive: float) -> None:
    """Fill some years of the payment calendar with a life's survival.

    The life has the chance `alive` at the start of the first, or at T if that is later. Each turn of the loop takes one
    year of age, and writes its twelve months wherever they fall on the payment calendar.
    """
    constant_force = book.bases[terms.basis].fractional == CONSTANT_FORCE
    since = max(book.now, terms.origin + YEAR * first_year)
    here = place(book, life.table, life.birth, since)
    alive /= _within_year(rate_in(book, life, here, 0), here.ticks, constant_force)
    birthday = since - here.ticks
    month = quotient(birthday - terms.origin + 2 * YEAR + MONTH - 1, MONTH) - 24  # the first on or after it
    lag = (terms.origin + MONTH * month - birthday) / YEAR
    shares = numbers() * (1 / 12) + lag
    earlier = load(out, MARGIN + 12 * first_year - 12)
    for years_on in range(last_year + 3 - quotient(month + 24, 12)):
        rate = rate_in(book, life, here, years_on)
        if constant_force and rate < 1:
            force = math.log1p(-rate)
            months = powers(math.exp(force / 12)) * (alive * math.exp(force * lag))
        else:
            months = alive - shares * (alive * rate)
        store(out, MARGIN + month + 12 * years_on, months)
        alive *= 1 - rate
    store(out, MARGIN + 12 * first_year - 12, earlier)


@inline
def _alive_before_now(out: Floats, book: Book, terms: Terms) -> None:
    store(out, MARGIN - 12, 1.0)
    store(out, MARGIN, from_lane((book.now - terms.origin) / MONTH, load(out, MARGIN), 1.0))


@inline
def _given_survival(chances: Floats, chance_of_known: float, last_year: int) -> None:
    """Divide by the chance of what is known, up to 1."""
    scale = 1 / chance_of_known if chance_of_known else 1.0
    for month in range(MARGIN, MARGIN + 12 * last_year + 12, 12):
        store(chances, month, 1 - larger(1 - load(chances, month) * scale, 0.0))


@inline
def _fill_annuitant(book: Book, terms: Terms, p: Floats, last_year: int) -> None:
    """The annuitant is on the deferred table until s, and then the main one."""
    if on_no_table(terms):
        for month in range(-12, 12 * last_year + 12, 12):
            store(p, MARGIN + month, 0.0 if terms.deceased else 1.0)
        return
    year, alive = 0, 1.0
    if terms.deferred_table != terms.table:
        year = terms.start_year
        _fill(p, book, terms, annuitant_on(terms, terms.deferred_table), 0, year, 1.0)
        alive = p[MARGIN + 12 * year]
    _fill(p, book, terms, annuitant_on(terms, terms.table), year, last_year, alive)
    _alive_before_now(p, book, terms)


@inline
def reaches_start(terms: Terms, work: Work) -> float:
    """p(s), once p has been filled."""
    if terms.deceased:
        return 0.0 if terms.died_before_start else 1.0
    return float(work.annuitant[MARGIN + 12 * terms.start_year])


@inline
def fill_survival(book: Book, terms: Terms, work: Work, last_year: int) -> None:
    """Fill p, r and u by month, through a year."""
    p, r = work.annuitant, work.joint
    _fill_annuitant(book, terms, p, last_year)
    if terms.two_lives:
        _fill(r, book, terms, _joint_annuitant_on(terms, terms.joint_table), 0, last_year, 1.0)
        _alive_before_now(r, book, terms)
    if terms.has_survivor_table:
        _fill(work.survivor, book, terms, _joint_annuitant_on(terms, terms.survivor_table), 0, last_year, 1.0)
        _alive_before_now(work.survivor, book, terms)
    if terms.known_alive_until:
        terms.chance_of_known = annuitant_survival(book, terms, terms.known_alive_until)
        _given_survival(p, terms.chance_of_known, last_year)
        if terms.two_lives:
            known = _survives(
                book, terms, _joint_annuitant_on(terms, terms.joint_table), book.now, terms.known_alive_until
            )
            _given_survival(r, known, last_year)


@inline
def years_to_walk(book: Book, terms: Terms) -> int:
    """The first year by whose start both lives have died and the guarantee has run out."""
    years = quotient(terms.certain_month + 11 + (terms.part_certain > 0), 12)
    if not on_no_table(terms):
        years = max(years, place(book, terms.table, terms.table_birth, terms.origin).years_left)
    if terms.two_lives:
        years = max(years, place(book, terms.joint_table, terms.joint_table_birth, terms.origin).years_left)
    if terms.has_survivor_table:
        years = max(years, place(book, terms.survivor_table, terms.joint_table_birth, terms.origin).years_left)
    return years


@routine
def _fill_yearly(out: Floats, book: Book, terms: Terms, life: Life, since: int, years: int, alive: float) -> None:
    """A life's survival to those of T's first so many anniversaries that are not before a date, when it is `alive`."""
    constant_force = book.bases[terms.basis].fractional == CONSTANT_FORCE
    here, first = place(book, life.table, life.birth, since), quotient(since - book.now + YEAR - 1, YEAR)
    alive /= _within_year(rate_in(book, life, here, 0), here.ticks, constant_force)
    ticks, years_on = here.ticks + book.now + YEAR * first - since, 0
    if ticks >= YEAR:
        alive, ticks, years_on = alive * (1 - rate_in(book, life, here, 0)), ticks - YEAR, 1
    for year in range(first, years):
        rate = rate_in(book, life, here, years_on + year - first)
        out[year] = alive * _within_year(rate, ticks, constant_force)
        alive *= 1 - rate


@inline
def fill_yearly_survival(book: Book, terms: Terms, work: Work, years: int, known_until: int) -> float:
    """Fill p and r by year from T, and not by month, for lives that are known to reach a tick. Returns p(s)."""
    p, now, begins = work.annuitant, book.now, deferral_end(book, terms)
    if on_no_table(terms):
        at_start = 0.0 if terms.died_before_start else 1.0
        for year in range(years):
            p[year] = 0.0 if terms.deceased else 1.0
    else:
        known = annuitant_survival(book, terms, known_until) if known_until > now else 1.0
        at_start = annuitant_survival(book, terms, begins) if begins > now else 1.0
        scale, deferred_years = 1 / (known or 1.0), min(years, terms.start_year + 1) if begins > now else 0
        _fill_yearly(p, book, terms, annuitant_on(terms, terms.deferred_table), now, deferred_years, scale)
        _fill_yearly(p, book, terms, annuitant_on(terms, terms.table), begins, years, at_start * scale)
        at_start *= scale
    if terms.two_lives:
        life = _joint_annuitant_on(terms, terms.joint_table)
        known = _survives(book, terms, life, now, known_until) if known_until > now else 1.0
        _fill_yearly(work.joint, book, terms, life, now, years, 1 / (known or 1.0))
    return min(at_start, 1.0)
