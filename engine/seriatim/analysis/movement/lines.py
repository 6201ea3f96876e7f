"""The lines of a movement, for some certificates' old and new records."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.analysis.movement.pairing import pair, traits
from seriatim.basis.book import build_book
from seriatim.batch.rolling import exact, roll_forward
from seriatim.inforce.columns import EVERY_COLUMN
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import tick
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.operations.build_through import build_through
from seriatim.kernel.operations.value import value
from seriatim.kernel.records import FaultCodes, Records
from seriatim.results.bases import stored_bases
from seriatim.results.folder import Results
from seriatim.results.terms import as_records

FORESEEN = ("interest", "expected_payments", "survivorship", "age_rounding")
LINES = (
    *FORESEEN,
    "records_that_left",
    "records_now_rejected",
    "new_records",
    "records_no_longer_rejected",
    "changed_data",
    "changed_basis",
    "not_analysed",
)
"""The lines that are computed. The residual is what they leave."""
OCCASIONAL = ("age_rounding", "records_now_rejected", "records_no_longer_rejected", "not_analysed")
FINE = 100
"""Amounts are whole hundredths of a cent: a night's survivorship on one life may be well under a cent."""


def in_words(line: str) -> str:
    return line.replace("_", " ")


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


def old_basis(old: Results, until: date) -> OldBasis:
    bases, retirement_age = stored_bases(old), old.manifest["job"]["retirement_age"]
    rounds, ticks = np.array([basis.age_rule != "exact" for basis in bases]), (tick(opening_date(old)), tick(until))
    books = [build_book(bases, now, retirement_age) for now in ticks]
    exact_books = [build_book(exact(bases), now, retirement_age) for now in ticks] if rounds.any() else books
    return OldBasis(until, rounds, *books, *exact_books)


def _records(rows: pl.DataFrame) -> Records:
    return as_records({name: rows[name].to_numpy() for name in Records._fields if name in rows.columns})


def _fine(amounts: Floats) -> NDArray[np.int64]:
    return np.rint(amounts * (100 * FINE)).astype(np.int64)


def _worth(records: Records, book: Book, faults: FaultCodes) -> tuple[NDArray[np.int64], FaultCodes]:
    values = value(records, book, "stored", faults).values
    return np.where(values.fault == 0, values.reserve, 0) * FINE, values.fault


def _carried(rows: pl.DataFrame, basis: OldBasis) -> tuple[pl.DataFrame, Records]:
    """The old rows' foreseen lines, and their worth at the new date: `rolled`, which is null if it can't be had."""
    records, sound = _records(rows), np.zeros(len(rows), np.int16)
    built = build_through(records, basis.exact_before, sound, tick(basis.until))
    later = roll_forward(records, built.faults, basis.before, basis.before.now, basis.until)
    rolled, faults = _worth(later.records, basis.after, later.faults)
    rounding, rounds = np.zeros(len(rows), np.int64), basis.rounds[records.basis]
    if rounds.any():
        passed_over = np.where(rounds, faults, np.int16(1))
        for these, book, sign in (
            (later.records, basis.exact_after, -1),
            (records, basis.before, -1),
            (records, basis.exact_before, 1),
        ):
            worth, passed_over = _worth(these, book, passed_over)
            rounding += sign * worth
        rounding, faults = np.where(rounds, rounding + rolled, 0), np.where(rounds, passed_over, faults)
    moved = built.interest, -built.payments, built.survivorship
    known = (faults == 0) & np.isfinite(sum(moved))
    amounts = [*(_fine(np.where(known, each, 0)) for each in moved), np.where(known, rounding, 0)]
    lines = pl.DataFrame(dict(zip(FORESEEN, amounts, strict=True)))
    return lines.with_columns(rolled=pl.when(pl.Series(known)).then(pl.Series(rolled))), later.records


def _unchanged(new: Records, rolled: Records, partners: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether each new record is the same as its rolled old one, apart from its basis."""
    same = np.ones(len(partners), np.bool_)
    for name, ours in new._asdict().items():
        theirs = getattr(rolled, name)
        if name != "basis" and (ours.size or theirs.size):
            empty = EVERY_COLUMN[name].empty
            same &= (ours if ours.size else empty) == (theirs.take(partners) if theirs.size else empty)
    return same


def _revalued(new: Records, rolled: Records, rolled_worth: pl.Series, partners: pl.Series, book: Book) -> pl.Series:
    """Each new record's worth on the basis that its old one had, or null if either of the two has no such worth."""
    known = rolled_worth.gather(partners)
    if known.null_count() == len(known):
        return known
    rows = partners.fill_null(0).to_numpy().astype(np.intp)
    changed = np.flatnonzero(~_unchanged(new, rolled, rows) & known.is_not_null().to_numpy())
    records = Records._make(column[changed] if column.size else column for column in new)
    worth, faults = _worth(records._replace(basis=rolled.basis[rows[changed]]), book, np.zeros(len(changed), np.int16))
    return known.scatter(changed, pl.Series(worth).set(pl.Series(faults != 0), None))


def _split() -> dict[str, Any]:
    """The other lines, for a row that has an `opening` reserve, a `closing` one or both. Null is not applicable."""
    opening, closing, rolled, revalued = map(pl.col, ("opening", "closing", "rolled", "revalued"))
    left, joined, rejected = closing.is_null(), opening.is_null(), pl.col("rejected")
    split = rolled.is_not_null() & revalued.is_not_null()
    return {
        "records_that_left": pl.when(left & ~rejected).then(-rolled),
        "records_now_rejected": pl.when(left & rejected).then(-rolled),
        "new_records": pl.when(joined & ~rejected).then(closing),
        "records_no_longer_rejected": pl.when(joined & rejected).then(closing),
        "changed_data": pl.when(split & (revalued != rolled)).then(revalued - rolled),
        "changed_basis": pl.when(split & (closing != revalued)).then(closing - revalued),
        "not_analysed": pl.when(~joined & (rolled.is_null() | (~left & revalued.is_null()))).then(
            closing.fill_null(0) - rolled.fill_null(opening)
        ),
    }


def move(old: pl.DataFrame, new: pl.DataFrame, basis: OldBasis, labels: Sequence[str]) -> pl.DataFrame:
    """One row for each pair of records, and for each record that has no partner, with its LINES.

    `labels` are the old record's, or the new one's if there is no other. `later_` ones are the new record's.
    """
    foreseen, rolled = _carried(old, basis)
    records = _records(new)
    partners = pair(traits(old, rolled, labels), traits(new, records, labels))
    reserve = (pl.col("reserve") * 100).round().cast(pl.Int64) * FINE
    revalued = _revalued(records, rolled, foreseen["rolled"], partners, basis.after)
    later = new.select(*(pl.col(label).alias(f"later_{label}") for label in labels), closing=reserve, revalued=revalued)
    successors = pl.Series(dtype=pl.UInt32).extend_constant(None, len(old))
    successors = successors.scatter(partners.drop_nulls(), partners.is_not_null().arg_true())
    own = "key", "certificate", "rejected", *labels
    stayed = pl.concat([old.select(*own, opening=reserve), foreseen, later[successors]], how="horizontal")
    joined = pl.concat([new.select(own), later], how="horizontal").filter(partners.is_null())
    return pl.concat([stayed, joined], how="diagonal", rechunk=True).with_columns(**_split())
