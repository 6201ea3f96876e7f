"""The book as it stands at a member's exit, which may be years before or after T."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from seriatim.basis.book import build_book
from seriatim.basis.interest import Interest
from seriatim.basis.spec import Basis
from seriatim.inforce.columns import MEMBER_COLUMNS
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import AGE_RULES, EXACT, MONTH, tick


def _at_whole_ages(basis: Basis) -> Basis:
    interest = Interest("flat", (0.0,)) if basis.interest.kind == "by_record" else basis.interest  # no member has it
    return replace(basis, age_rule="nearest" if basis.age_rule == "exact" else basis.age_rule, interest=interest)


class ExitBooks:
    """Each book that it gives has one basis. Dates are whole months from T, and bases are places in `bases`."""

    def __init__(self, bases: Sequence[Basis], opening: date, reaches_back: bool) -> None:
        self.bases, self.now, self.year = bases, tick(opening), opening.year
        years_back = int(MEMBER_COLUMNS["service"].high) if reaches_back else 0
        book = build_book([_at_whole_ages(basis) for basis in bases], self.now, 0, years_back)
        # Each table is there again for the spouse of a young leaver, who meets no mortality before its first age.
        tables: Any = np.tile(np.asarray(book.tables), 2)
        self._for_spouses = book.tables.size
        tables["first_age"][self._for_spouses :] = 0
        self._book = book._replace(tables=tables)

    def age_rule(self, basis: int) -> int:
        return AGE_RULES.index(_at_whole_ages(self.bases[basis]).age_rule)

    def discount(self, basis: int, months: int) -> float:
        return float(self.bases[basis].interest.discount(np.array([months / 12]))[0])

    def _row(self, basis: int, months: int) -> Any:
        row: Any = np.asarray(self._book.bases)[basis : basis + 1].copy()
        row["expense_per_record"] = row["expense_share"] = 0.0
        row["joint_table"] += self._for_spouses
        row["survivor_table"] += self._for_spouses
        if months % 12:
            row["age_rule"] = EXACT  # so that half a year of age is not rounded away
        return row

    def _at(self, months: int, row: Any) -> Book:
        row.flags.writeable = False
        return self._book._replace(now=self.now + MONTH * months, bases=row)

    def for_survival(self, basis: int, months: int, role: str) -> Book:
        """One in which every annuitant follows the table that has this role."""
        row = self._row(basis, months)
        row["table"] = row["deferred_table"] = row[role] % self._for_spouses
        return self._at(months, row)

    def valuing_at_exit(self, basis: int, months: int) -> Book:
        """Its interest counts from the exit."""
        return self._at(months, self._row(basis, months))

    def valuing_today(self, basis: int, months: int, members_basis: int, expense_share: float = 0.0) -> Book:
        """It discounts on the member's basis as far as the exit. After that it is on its own, which counts from T."""
        row, scale = self._row(basis, months), self.discount(members_basis, months)
        if self.bases[basis].interest.kind != "flat":
            row["discount"] += months
            row["year_end"] += months
            scale /= self.discount(basis, months)
        row["day_discount"] *= scale
        row["expense_share"] = expense_share
        return self._at(months, row)
