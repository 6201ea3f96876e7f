"""The lines of a movement, for some certificates' old and new records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.analysis.movement import members
from seriatim.analysis.movement.pairing import pair, traits
from seriatim.basis.book import build_book
from seriatim.batch.rolling import exact, roll_forward
from seriatim.inforce.columns import EVERY_COLUMN, as_records
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import YEAR, tick
from seriatim.kernel.expenses import has_expenses
from seriatim.kernel.faults import MEMBER
from seriatim.kernel.jit.rows import Floats, Integers
from seriatim.kernel.operations.build_through import BuildThrough, build_through
from seriatim.kernel.operations.value import value
from seriatim.kernel.records import FaultCodes, Records
from seriatim.results.bases import stored_bases
from seriatim.results.folder import Results

FORESEEN = (
    "normal_cost",
    "interest",
    "expected_payments",
    "expected_expenses",
    "survivorship",
    "expenses_restarted",
    "age_rounding",
)
LINES = (
    *FORESEEN,
    "records_that_left",
    "records_now_rejected",
    "new_records",
    "records_no_longer_rejected",
    "changed_data",
    "changed_share_ceded",
    "changed_basis",
    "member_exits",
    "members_not_analysed",
    "not_analysed",
)
"""The lines that are computed. The residual is what they leave."""
OF_MEMBERS = ("normal_cost", "member_exits", "members_not_analysed")
WITH_FEATURES = ("expected_expenses", "expenses_restarted", "changed_share_ceded", *OF_MEMBERS)
"""A comparison has these only if the old result has expenses, or either has reinsurance or plans."""
OCCASIONAL = ("age_rounding", "records_now_rejected", "records_no_longer_rejected", "not_analysed")
_OF_BASIS = ("basis", "interest")
FINE = 100
"""Amounts are whole hundredths of a cent: a night's survivorship on one life may be well under a cent."""


def in_words(line: str) -> str:
    return line.replace("_", " ")


def lines_in(rows: pl.DataFrame) -> list[str]:
    return [line for line in LINES if line in rows.columns]


def opening_date(results: Results) -> date:
    job = results.manifest["job"]
    return date.fromisoformat(job["valuation_date"]) + timedelta(days=job["valued_at"] == "close")


@dataclass(frozen=True)
class OldBasis:
    """The old valuation's bases at both dates, by their own age rules and at exact ages."""

    until: date
    rounds: NDArray[np.bool_]  # by basis: whether it uses whole ages
    before: Book
    after: Book
    exact_before: Book
    exact_after: Book
    without_expenses: Book | None  # `exact_before` again, if there are expenses to keep out of a ceded reserve
    accrual: members.Accrual


def old_basis(old: Results, until: date) -> OldBasis:
    bases, retirement_age = stored_bases(old), old.manifest["job"]["retirement_age"]
    rounds, ticks = np.array([basis.age_rule != "exact" for basis in bases]), (tick(opening_date(old)), tick(until))
    before, after = (build_book(bases, now, retirement_age) for now in ticks)
    exact_before, exact_after = before, after
    if rounds.any():
        exact_before, exact_after = (build_book(exact(bases), now, retirement_age) for now in ticks)
    bare = None
    if "ceded_reserve" in old.totals and has_expenses(before):
        bare = build_book([replace(basis, expenses=None) for basis in exact(bases)], ticks[0], retirement_age)
    accrual = members.accrual(bases, (ticks[1] - ticks[0]) / YEAR)
    return OldBasis(until, rounds, before, after, exact_before, exact_after, without_expenses=bare, accrual=accrual)


def _records(rows: pl.DataFrame) -> Records:
    return as_records({name: rows[name].to_numpy() for name in Records._fields if name in rows.columns})


def _chosen(records: Records, rows: NDArray[np.intp]) -> Records:
    return Records._make(column[rows] if column.size else column for column in records)


def _fine(amounts: Floats, known: NDArray[np.bool_]) -> Integers:
    return np.asarray(np.rint(np.where(known, amounts, 0) * (100 * FINE)), np.int64)


def _where(known: NDArray[np.bool_], amounts: Integers) -> pl.Series:
    return pl.Series(amounts).set(pl.Series(~known), None)


class _Worth(NamedTuple):
    """By record, and 0 for one with a fault."""

    gross: Integers
    ceded: Integers
    yearly_expenses: Floats  # unrounded; of length 0 if no basis has expenses
    faults: FaultCodes


def _worth(records: Records, book: Book, faults: FaultCodes) -> _Worth:
    values = value(records, book, "stored", faults).values
    sound = values.fault == 0
    ceded = np.where(sound, values.ceded_reserve, 0) * FINE if records.ceded.size else np.zeros(len(sound), np.int64)
    return _Worth(np.where(sound, values.reserve, 0) * FINE, ceded, values.yearly_expenses, values.fault)


class _Carried(NamedTuple):
    """The frames have the old rows' foreseen lines, and their worth at the new date: `rolled`, or null."""

    records: Records
    gross: pl.DataFrame
    ceded: pl.DataFrame | None


def _ceded_build(records: Records, built: BuildThrough, basis: OldBasis) -> dict[str, Floats]:
    shares = records.ceded if records.ceded.size else np.zeros(len(built.faults))
    if basis.without_expenses is not None:
        passed_over = np.where(shares > 0, built.faults, np.int16(1))
        built = build_through(records, basis.without_expenses, passed_over, tick(basis.until))
    return {name: amounts * shares for name, amounts in _built_lines(built).items()}


def _built_lines(built: BuildThrough) -> dict[str, Floats]:
    return {"interest": built.interest, "expected_payments": -built.payments, "survivorship": built.survivorship}


def _carried(rows: pl.DataFrame, basis: OldBasis, reinsured: bool) -> _Carried:
    records, passed_over = _records(rows), np.zeros(len(rows), np.int16)
    if "member" in rows.columns:
        passed_over[rows["member"].to_numpy()] = MEMBER
    built = build_through(records, basis.exact_before, passed_over, tick(basis.until))
    later = roll_forward(records, built.faults, basis.before, basis.before.now, basis.until)
    rolled = _worth(later.records, basis.after, later.faults)
    faults, restarted, rounds = rolled.faults, rolled.yearly_expenses, basis.rounds[records.basis]
    rounding: list[tuple[int, _Worth]] = []
    if rounds.any():
        exactly = _worth(later.records, basis.exact_after, np.where(rounds, faults, np.int16(1)))
        earlier = _worth(records, basis.before, exactly.faults)
        earlier_exactly = _worth(records, basis.exact_before, earlier.faults)
        rounding = [(1, rolled), (-1, exactly), (-1, earlier), (1, earlier_exactly)]
        faults = np.where(rounds, earlier_exactly.faults, faults)
        restarted = np.where(rounds, exactly.yearly_expenses, restarted) if restarted.size else restarted
    moved = _built_lines(built)
    if has_expenses(basis.before):
        moved |= {"expected_expenses": -built.expenses, "expenses_restarted": restarted - built.yearly_expenses}
    known = (faults == 0) & np.isfinite(sum(moved.values()))

    def frame(lines: dict[str, Floats], reserve: Callable[[_Worth], Integers]) -> pl.DataFrame:
        added = np.where(known & rounds, sum(sign * reserve(worth) for sign, worth in rounding), 0)
        amounts = pl.DataFrame({name: _fine(each, known) for name, each in lines.items()})
        return amounts.with_columns(age_rounding=added, rolled=_where(known, reserve(rolled)))

    ceded = frame(_ceded_build(records, built, basis), lambda worth: worth.ceded) if reinsured else None
    return _Carried(later.records, frame(moved, lambda worth: worth.gross), ceded)


def _with_members(carried: _Carried, rows: pl.DataFrame, basis: OldBasis) -> _Carried:
    """The kernel passed over them, and so left their lines at 0. They cede nothing."""
    member, own = rows["member"], pl.when(rows["member"])
    lines = {name: _fine(each, member.to_numpy()) for name, each in members.foreseen(rows, basis.accrual).items()}
    rolled = _stored(rows, "reserve") + pl.Series(lines["normal_cost"] + lines["interest"])
    gross = carried.gross.with_columns(
        normal_cost=lines["normal_cost"],
        interest=pl.col("interest") + pl.Series(lines["interest"]),
        rolled=own.then(rolled).otherwise("rolled"),
    )
    ceded = None if carried.ceded is None else carried.ceded.with_columns(rolled=own.then(0).otherwise("rolled"))
    return _Carried(carried.records, gross, ceded)


def _differ(name: str, new: Records, rolled: Records, partners: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether each new record differs in a column from its rolled old one."""
    ours, theirs, empty = getattr(new, name), getattr(rolled, name), EVERY_COLUMN[name].empty
    if not (ours.size or theirs.size):
        return np.zeros(len(partners), np.bool_)
    return np.asarray((ours if ours.size else empty) != (theirs.take(partners) if theirs.size else empty))


class _Revalued(NamedTuple):
    """Each new record's worth on the basis and rate that its old one had. Null if either has no such worth."""

    gross: pl.Series
    ceded_as_before: pl.Series  # at the old share; empty without reinsurance, as the rest are
    ceded: pl.Series
    reshared: pl.Series  # whether the share has changed


def _revalued(new: Records, carried: _Carried, partners: pl.Series, book: Book) -> _Revalued:
    rolled, gross = carried.records, carried.gross["rolled"].gather(partners)
    as_before = pl.Series(dtype=pl.Int64) if carried.ceded is None else carried.ceded["rolled"].gather(partners)
    if gross.null_count() == len(gross):
        return _Revalued(gross, as_before, as_before, as_before.is_not_null())
    rows, known = partners.fill_null(0).to_numpy().astype(np.intp), gross.is_not_null().to_numpy()

    def on_old_basis(chosen: NDArray[np.intp], kept: Sequence[str]) -> tuple[pl.Series, pl.Series]:
        old = _chosen(rolled, rows[chosen])
        records = _chosen(new, chosen)._replace(**{name: getattr(old, name) for name in kept})
        worth = _worth(records, book, np.zeros(len(chosen), np.int16))
        return _where(worth.faults == 0, worth.gross), _where(worth.faults == 0, worth.ceded)

    data = (name for name in Records._fields if name not in (*_OF_BASIS, "ceded"))
    changed = np.flatnonzero(reduce(np.logical_or, (_differ(name, new, rolled, rows) for name in data)) & known)
    changed_gross, changed_ceded = on_old_basis(changed, (*_OF_BASIS, "ceded"))
    gross.scatter(changed, changed_gross)
    if carried.ceded is None:
        return _Revalued(gross, as_before, as_before, as_before.is_not_null())
    as_before.scatter(changed, changed_ceded)
    reshared = _differ("ceded", new, rolled, rows) & known
    chosen = np.flatnonzero(reshared)
    ceded = as_before.clone().scatter(chosen, on_old_basis(chosen, _OF_BASIS)[1])
    return _Revalued(gross, as_before, ceded, pl.Series(reshared))


def _split(reinsured: bool) -> dict[str, pl.Expr]:
    """The other lines, for a row that has an `opening` reserve, a `closing` one or both. Null is not applicable.

    A pair goes from `rolled` to `revalued` by its data, to any `reshared` by its share ceded, and on by its basis.
    """
    opening, closing, rolled, revalued = map(pl.col, ("opening", "closing", "rolled", "revalued"))
    left, joined, rejected = closing.is_null(), opening.is_null(), pl.col("rejected")
    split = rolled.is_not_null() & revalued.is_not_null()
    last = pl.coalesce("reshared", revalued) if reinsured else revalued
    return {
        "records_that_left": pl.when(left & ~rejected).then(-rolled),
        "records_now_rejected": pl.when(left & rejected).then(-rolled),
        "new_records": pl.when(joined & ~rejected).then(closing),
        "records_no_longer_rejected": pl.when(joined & rejected).then(closing),
        "changed_data": pl.when(split & (revalued != rolled)).then(revalued - rolled),
        **({"changed_share_ceded": pl.when(split).then(pl.col("reshared") - revalued)} if reinsured else {}),
        "changed_basis": pl.when(split & (closing != last)).then(closing - last),
        "not_analysed": pl.when(~joined & (rolled.is_null() | (~left & revalued.is_null()))).then(
            closing.fill_null(0) - rolled.fill_null(opening)
        ),
    }


def _stored(rows: pl.DataFrame, name: str) -> pl.Series:
    """A result with no reinsurance cedes nothing."""
    if name not in rows.columns:
        return pl.zeros(len(rows), pl.Int64, eager=True)
    return (rows[name] * 100).round().cast(pl.Int64) * FINE


class Moved(NamedTuple):
    """One row for each pair of records, and for each record that has no partner, with its LINES."""

    gross: pl.DataFrame
    ceded: pl.DataFrame | None


def move(old: pl.DataFrame, new: pl.DataFrame, basis: OldBasis, labels: Sequence[str], reinsured: bool) -> Moved:
    """In `gross`, `labels` are the old record's, or the new one's if there is no other. `later_` ones are the new's.

    If either result has plans, both sides say which rows are a `member`.
    """
    carried, records, has_plans = _carried(old, basis, reinsured), _records(new), "member" in old.columns
    alike, split = (traits(old, carried.records, labels), traits(new, records, labels)), _split(reinsured)
    if has_plans:
        partners = members.pair_with_members(
            *(each.hstack(rows.select("member", "reserve")) for each, rows in zip(alike, (old, new), strict=True))
        )
        # An old member has no worth yet, so neither side of a pair with a member is valued again.
        revalued = _revalued(records, carried, partners.clone().set(new["member"], None), basis.after)
        carried, split = _with_members(carried, old, basis), members.with_member_lines(split)
    else:
        partners = pair(*alike)
        revalued = _revalued(records, carried, partners, basis.after)
    successors = pl.Series(dtype=pl.UInt32).extend_constant(None, len(old))
    successors = successors.scatter(partners.drop_nulls(), partners.is_not_null().arg_true())

    def lines(reserve: str, own: Sequence[str], foreseen: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
        later = later.with_columns(closing=_stored(new, reserve))
        before = old.select(own).with_columns(opening=_stored(old, reserve))
        if has_plans:
            before = before.with_columns(key=old["key"], was_member=old["member"])
            later, own = later.with_columns(is_member=new["member"]), list(dict.fromkeys((*own, "key")))
        stayed = pl.concat([before, foreseen, later[successors]], how="horizontal")
        joined = pl.concat([new.select(own), later], how="horizontal").filter(partners.is_null())
        return pl.concat([stayed, joined], how="diagonal", rechunk=True).with_columns(**split)

    later = new.select(*(pl.col(label).alias(f"later_{label}") for label in labels), revalued=revalued.gross)
    ceded = None
    if carried.ceded is not None:
        reshared = pl.when(revalued.reshared)
        later = later.with_columns(reshared=reshared.then(revalued.gross))
        shares = pl.select(revalued=revalued.ceded_as_before, reshared=reshared.then(revalued.ceded))
        ceded = lines("ceded_reserve", ["rejected"], carried.ceded, shares)
    return Moved(lines("reserve", ["key", "certificate", "rejected", *labels], carried.gross, later), ceded)
