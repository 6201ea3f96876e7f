"""What the fast paths share. Under `udd`, survival to any month is a fixed blend of three neighbouring entries of l."""

from typing import NamedTuple

from seriatim.kernel.book import Book
from seriatim.kernel.calendar import YEAR
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import Lanes, Operand, larger, numbers, quotient
from seriatim.kernel.survival import place
from seriatim.kernel.terms import Terms, any_optional, deferral_end


class Weights(NamedTuple):
    """For each month of a year of the payment calendar, the weights on l[x] and l[x + 2]. The rest is on l[x + 1]."""

    first: Lanes
    third: Lanes


class OnCalendar(NamedTuple):
    """A life at the origin of a payment calendar."""

    weights: Weights
    column: int  # as in `Place`, as the next two are
    entry: int
    years_left: int


class Scales(NamedTuple):
    """What turns stored columns of l into chances."""

    usable: bool  # if not, only the general walk can value the terms
    reaches_start: float  # p(s)
    deferred: float  # 1 over the annuitant's l at T, in the deferred table
    annuitant: float  # 1 over the annuitant's l at s
    survivor: float  # the survivor's share, over the joint annuitant's l at T


@inline
def _month_weights(ticks: int) -> Weights:
    """For a year that starts `ticks` after a birthday."""
    age = numbers() * (1 / 12) + (ticks - YEAR) * (1 / YEAR)  # in years from the next birthday
    return Weights(first=larger(0.0 - age, 0.0), third=larger(age, 0.0))


@inline
def blend(weights: Weights, first: Operand, second: Operand, third: Operand) -> Lanes:
    return weights.first * (first - second) + second + weights.third * (third - second)


@inline
def on_calendar(book: Book, terms: Terms, table: int, birth: int) -> OnCalendar:
    here = place(book, table, birth, terms.origin)
    weights = _month_weights(here.ticks)
    return OnCalendar(weights=weights, column=here.column, entry=here.entry, years_left=here.years_left)


@inline
def alive_in(book: Book, life: OnCalendar, year: int, scale: float) -> Lanes:
    """l in each month of a year of the payment calendar, times a scale."""
    lx, x = book.survivors, life.entry + min(year, life.years_left)
    return blend(life.weights, lx[x] * scale, lx[x + 1] * scale, lx[x + 2] * scale)


@inline
def alive_at(book: Book, table: int, birth: int, origin: int, date: int) -> float:
    """l at any tick. Placing the life at its calendar's origin, as every other use does, saves working it out anew."""
    here, lx = place(book, table, birth, origin), book.survivors
    years = quotient(here.ticks + date - origin, YEAR)
    x, share = here.entry + min(years, here.years_left), (here.ticks + date - origin - YEAR * years) * (1 / YEAR)
    return float(lx[x] + (lx[x + 1] - lx[x]) * share)


@inline
def scales_for(book: Book, terms: Terms) -> Scales:
    """They are not usable if an optional term is present, or a rate of 1 at some earlier age has emptied a column."""
    if any_optional(terms):
        return Scales(usable=False, reaches_start=0.0, deferred=0.0, annuitant=0.0, survivor=0.0)
    begins = deferral_end(book, terms)
    today = alive_at(book, terms.deferred_table, terms.table_birth, terms.origin, book.now)
    then = at_start = alive_at(book, terms.table, terms.table_birth, terms.origin, begins)
    if terms.deferred_table != terms.table:
        then = alive_at(book, terms.deferred_table, terms.table_birth, terms.origin, begins)
    joint, share = 1.0, 0.0
    if terms.two_lives:
        joint = alive_at(book, terms.joint_table, terms.joint_table_birth, terms.origin, book.now)
        share = terms.survivor_fraction / joint
    usable = min(today, min(at_start, joint)) > 1e-100
    return Scales(usable=usable, reaches_start=then / today, deferred=1 / today, annuitant=1 / at_start, survivor=share)
