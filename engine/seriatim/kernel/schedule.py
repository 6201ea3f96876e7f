"""One record's payments, point by point, read from the scratch space of its own walk."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel import methods
from seriatim.kernel import shapes as s
from seriatim.kernel.shapes import MARGIN, MONTH, YEAR, Book, Floats, Records, Row


class Schedule(NamedTuple):
    """A row for each point on the payment calendar from T on, and a last one for any lump sum."""

    ticks: NDArray[np.int64]
    amount: Floats
    rate: Floats  # the annuitant's rate of mortality in that year of age
    annuitant: Floats
    joint: Floats  # NaN for one life
    payments: Floats  # expected
    death_benefits: Floats  # expected
    discount: Floats
    present_value: Floats
    terms: Row


def _rates(book: Book, terms: Row, ticks: NDArray[np.int64]) -> Floats:
    table = book.tables[np.where(ticks < terms["start"], terms["deferred_table"], terms["table"])]
    generation, age = book.now // YEAR - terms["birth"] // YEAR, (ticks - terms["birth"]) // YEAR
    column = np.minimum(age, table["last_age"]) - generation + s.LEAD
    rates = book.rates[table["offset"] + generation * (table["last_age"] + s.TAIL) + column]
    rated = np.where(rates < 1, np.minimum(rates * (1 + terms["extra_mortality"]), 1), 1)
    return np.zeros(len(ticks)) if terms["lifeless"] else rated


def _discounts(book: Book, terms: Row, ticks: NDArray[np.int64]) -> Floats:
    basis, (month, day) = book.bases[terms["basis"]], np.divmod(ticks - book.now, MONTH)
    return np.asarray(
        book.discount[basis["discount"] + day * basis["day_stride"] + MARGIN + month] * basis["day_discount"][day]
    )


def schedule(records: Records, index: int, book: Book) -> Schedule:
    """For a record that has no fault."""
    one = Records._make(column[index : index + 1] for column in records)
    valued = methods.walk_one(one, book)
    work, terms = valued.work, valued.work.terms[0]
    months = np.arange(0, 12 * max(terms["paid_years"], terms["claim_years"]), terms["step"])
    months = months[terms["origin"] + MONTH * months >= book.now]
    ticks, here = terms["origin"] + MONTH * months, MARGIN + months
    paying = (months >= terms["first_month"]) & (months < 12 * terms["paid_years"])
    amount, paid, worth = (
        np.where(paying, x[here] * terms["benefit"], 0) for x in (work.amounts, work.paid, work.worth)
    )
    claims, discount = (
        np.where(months < 12 * terms["claim_years"], work.claims[here], 0),
        _discounts(book, terms, ticks),
    )
    worth = worth * book.bases[terms["basis"]]["day_discount"][(terms["origin"] - book.now) % MONTH] + claims * discount
    joint = work.joint[here] if terms["joint_table"] >= 0 else np.full(len(here), np.nan)
    columns = [ticks, amount, _rates(book, terms, ticks), work.annuitant[here], joint, paid, claims, discount, worth]
    if terms["lump_sum"]:
        tick, lump, value = np.array([terms["lump_date"]]), terms["lump_sum"], valued.lump_sums[0]
        v = _discounts(book, terms, tick)
        row: tuple[Any, ...] = tick, lump, _rates(book, terms, tick), value / v / lump, np.nan, value / v, 0.0, v, value
        columns = [np.append(column, cell) for column, cell in zip(columns, row, strict=True)]
    return Schedule._make([*columns, terms])
