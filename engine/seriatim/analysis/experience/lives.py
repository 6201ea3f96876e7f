"""Which rows are one life: those with the same certificate, sex and birth date."""

from typing import NamedTuple

import numpy as np
import polars as pl

from seriatim.analysis.experience.rows import keys_of
from seriatim.analysis.movement.pairing import numbered
from seriatim.errors import InputError
from seriatim.kernel.calendar import FIRST_DAY
from seriatim.kernel.jit.rows import Integers

MOST_ROWS = 10_000
_BIRTH_BITS = 18  # enough for the days of the calendar, and its spare ones


class Grouping(NamedTuple):
    """Group k has the rows `order[firsts[k] : firsts[k + 1]]`, in their own order."""

    order: Integers
    firsts: Integers

    @property
    def sizes(self) -> Integers:
        return np.diff(self.firsts)


def life_keys(rows: pl.DataFrame) -> Integers:
    """A number for each row, which only the rows of one life share."""
    certificate = numbered(keys_of(rows)).astype(np.int64)
    born = rows["birth_date"].to_numpy() - FIRST_DAY
    return np.asarray(((2 * certificate + rows["sex"].to_numpy()) << _BIRTH_BITS) + born)


def grouped(keys: Integers) -> Grouping:
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    return Grouping(order, np.concatenate([[0], np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, [len(keys)]]))


def lives_in(rows: pl.DataFrame) -> Grouping:
    """Most certificates have one row, and those need no sorting."""
    hashes = np.sort(keys_of(rows).hash().to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return Grouping(np.arange(len(rows)), np.arange(len(rows) + 1))
    certificate = numbered(keys_of(rows))
    is_alone = np.bincount(certificate)[certificate] == 1
    alone, others = np.flatnonzero(is_alone), np.flatnonzero(~is_alone)
    if not others.size:  # two certificates share a hash
        return Grouping(alone, np.arange(len(alone) + 1))
    rest = grouped(life_keys(rows.select(keys_of(rows), "sex", "birth_date")[others]))
    return Grouping(np.append(alone, others[rest.order]), np.append(np.arange(len(alone)), rest.firsts + len(alone)))


def refuse_crowds(rows: pl.DataFrame, lives: Grouping) -> None:
    """The work on a life grows with the square of its rows."""
    if (sizes := lives.sizes).max() > MOST_ROWS:
        certificate = rows["certificate"][int(lives.order[lives.firsts[sizes.argmax()]])]
        raise InputError(
            f"Certificate {certificate} has {sizes.max():,} rows with one sex and birth date, and a life may have up "
            f"to {MOST_ROWS:,}. Check that the certificate column tells lives apart."
        )
