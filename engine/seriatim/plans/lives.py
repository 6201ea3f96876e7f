"""Members who are alike in all that mortality depends on. Each kind goes through the kernel once."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from seriatim.inforce.ages import days_at
from seriatim.inforce.columns import as_records
from seriatim.inforce.source import Indexes
from seriatim.kernel.calendar import MONTH, YEAR
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.operations.survive import survive
from seriatim.kernel.records import Days, FaultCodes
from seriatim.plans.books import ExitBooks
from seriatim.plans.members import NO_SPOUSE, Members


class Kinds(NamedTuple):
    """`places` gives each row's kind, and `examples` a row of each kind."""

    places: Indexes
    examples: Indexes


def _renumbered(codes: Indexes, size: int) -> Kinds:
    if size > 4 * len(codes) + 4096:
        _, examples, places = np.unique(codes, return_index=True, return_inverse=True)
        return Kinds(places, examples)
    examples = np.full(size, -1)
    examples[codes] = np.arange(len(codes))
    used = examples >= 0
    return Kinds(codes if used.all() else (np.cumsum(used) - 1)[codes], examples[used])


def kinds_of(codes: Indexes, size: int, columns: Iterable[Any] = ()) -> Kinds:
    """The rows that agree in a code, which is under `size`, and in every column that is an array."""
    for column in (each for each in columns if np.ndim(each)):
        if len(distinct := np.sort(pl.Series(column).unique().to_numpy())) > 1:
            if size > len(codes):
                codes, examples = _renumbered(codes, size)
                size = len(examples)
            codes, size = codes * len(distinct) + np.searchsorted(distinct, column), size * len(distinct)
    return _renumbered(codes, size)


class Lives:
    def __init__(self, members: Members, books: ExitBooks, basis: int) -> None:
        self.members, self.books, self.basis = members, books, basis
        self.alone = kinds_of(
            np.zeros(len(members), np.int64), 1, (members.age, members.sex, *members.ratings.values())
        )
        self._spouses_alive: tuple[int, Floats] | None = None

    @cached_property
    def couples(self) -> Kinds:
        return kinds_of(self.alone.places, len(self.alone.examples), (self.members.joint_age, self.members.joint_sex))

    def days(self, ages: Any) -> Days:
        """The births of lives who are at these ages at T."""
        return days_at(self.books.now - YEAR * ages)

    def surviving(self, count: int, since: int, until: int) -> tuple[Floats, FaultCodes | None]:
        """For the first members, the chance of living in service between two dates, and the kernel's faults if any."""
        members, (places, examples) = self.members, self.alone
        book = self.books.for_survival(self.basis, since, "deferred_table")
        life = {"sex": members.sex[examples], "birth_date": self.days(members.age[examples])}
        life |= {name: rating[examples] for name, rating in members.ratings.items()}
        records = as_records(life | {"benefit": np.ones(len(examples)), "start_date": days_at(book.now + 0 * examples)})
        chances, faults = survive(records, book, self.books.now + MONTH * until)
        return chances[places[:count]], faults[places[:count]] if faults.any() else None

    def spouses_alive(self, months: int, rows: Indexes) -> Floats:
        """The chance for a spouse on file, from T. It is 1 for any other, and NaN if the table lacks the age."""
        if self._spouses_alive is None or self._spouses_alive[0] != months:
            members, examples = self.members, self.couples.examples
            on_file = np.flatnonzero((members.joint_age[examples] != NO_SPOUSE) & (members.joint_sex[examples] >= 0))
            chances, spouses = np.ones(len(examples)), examples[on_file]
            if months > 0 and spouses.size:
                book = self.books.for_survival(self.basis, 0, "joint_table")
                life = {"sex": members.joint_sex[spouses], "birth_date": self.days(members.joint_age[spouses])}
                records = as_records(life | {"benefit": np.ones(len(spouses)), "start_date": self.days(0 * spouses)})
                alive, faults = survive(records, book, book.now + MONTH * months)
                chances[on_file] = np.where(faults, np.nan, alive)
            self._spouses_alive = months, chances
        return self._spouses_alive[1][self.couples.places[rows]]
