"""The members of plans in a movement. A result does not keep a plan's working, so they are never valued again."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from seriatim.analysis.movement.pairing import pair
from seriatim.basis.spec import Basis
from seriatim.kernel.jit.rows import Floats


class Accrual(NamedTuple):
    """Between the two dates. The arrays are by basis, and have 0 for one with no flat rate."""

    years: float
    interest_on_reserve: Floats
    interest_on_cost: Floats  # on a normal cost of 1 a year


def accrual(bases: Sequence[Basis], years: float) -> Accrual:
    """Each year's normal cost, or the part of it that has accrued, earns interest from the start of that year."""
    is_flat = np.array([basis.interest.kind == "flat" for basis in bases])
    growth = 1 + np.array([basis.interest.rates[0] for basis in bases]) * is_flat
    on_cost = (min(years - k, 1) * (growth ** (years - k) - 1) for k in range(math.ceil(years)))
    return Accrual(years, growth**years - 1, sum(on_cost, np.zeros(len(bases))))


def foreseen(old: pl.DataFrame, between: Accrual) -> dict[str, Floats]:
    """For every old row, though only a member's mean anything."""
    basis, reserve, cost = (old[name].to_numpy() for name in ("basis", "reserve", "normal_cost"))
    interest = reserve * between.interest_on_reserve[basis] + cost * between.interest_on_cost[basis]
    return {"normal_cost": cost * between.years, "interest": interest}


def pair_with_members(old: pl.DataFrame, new: pl.DataFrame) -> pl.Series:
    """As `pair` does, but like with like first. A member who is left over then goes with any record that is.

    Each side also has `member` and `reserve`. Members' rows may differ only in their reserves, so those order them.
    """
    by_size = pl.when("member").then("reserve").otherwise("benefit").alias("benefit")
    old, new = (rows.with_columns(by_size).with_row_index("place") for rows in (old, new))
    partners = pl.Series(dtype=pl.UInt32).extend_constant(None, len(new))
    for chosen in ~pl.col("member"), pl.col("member"), pl.lit(True):
        olds = old.filter(chosen, ~pl.col("place").is_in(partners.drop_nulls().implode()))
        news = new.filter(chosen, partners.is_null())
        if len(olds) and len(news):
            partners.scatter(news["place"], olds["place"].gather(pair(olds, news)))
    return partners


def with_member_lines(lines: dict[str, pl.Expr]) -> dict[str, pl.Expr]:
    """The rows have `was_member` unless they are new, and `is_member` unless they have left.

    A member may become several records, or several rows one, and all those are part of the same exit.
    """
    was, now = pl.col("was_member"), pl.col("is_member")
    exits = (was & ~now).fill_null(False).any().over("key") & was.fill_null(True) & ~now.fill_null(False)
    stays = was.is_not_null() & now.fill_null(False)
    rest = pl.col("closing").fill_null(0) - pl.coalesce("rolled", "opening", 0)
    others = {name: pl.when(~exits & ~stays).then(line) for name, line in lines.items()}
    return others | {"member_exits": pl.when(exits).then(rest), "members_not_analysed": pl.when(stays).then(rest)}
