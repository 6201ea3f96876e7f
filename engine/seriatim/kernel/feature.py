"""What a feature of a benefit declares. Each file in `benefits/` has one, named FEATURE."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from seriatim.kernel.book import Book
from seriatim.kernel.records import Records
from seriatim.kernel.terms import Terms


class Passage(NamedTuple):
    """What passes between T and a later date, if every life survives."""

    opening_day: int  # T's day, in days from 1970
    until_day: int  # the later date: it is reached, but nothing due on it has happened
    until: int  # the same, as a tick
    level: float  # what the increases make of 1 of benefit
    paid: float


Resolve = Callable[[Records, int, Book, Terms], int]
"""Set one record's terms from its columns, and return its fault or SOUND. Earlier features have set theirs."""
Roll = Callable[[Records, int, Book, Terms, Passage, Records], None]
"""Write one record's columns as they stand after a passage, into the last argument."""


@dataclass(frozen=True, kw_only=True)
class Feature:
    columns: tuple[str, ...]  # those of Records that it values
    is_used: Callable[[Records, Book], bool] | None = None  # by a batch, for a feature with no column of its own
    resolve: Resolve
    roll: Roll | None  # None if its columns mean the same at any later date
    rolled_columns: tuple[str, ...] = ()  # those that `roll` writes; each is there only if the batch has it
    needs_a_life: bool  # if so, it is passed over for a certain-only benefit
