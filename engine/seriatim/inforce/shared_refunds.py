"""One refund for all the rows of a certificate, spread in proportion to their benefits.

Those rows may be anywhere, so every record is read once beforehand, and the shares are kept by row.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.certificate_index import without_zeros
from seriatim.inforce.check import Amendments, Wanted, check
from seriatim.inforce.layout import SharedRefund
from seriatim.inforce.parsing.common import trimmed
from seriatim.inforce.portions import Portions

MOST_RECORDS = 20_000_000
REFUNDS = ("refund", "instalment_refund")
_INTEREST = "refund_interest"
_TO_COME = tuple(("form", f"needs a {name}") for name in REFUNDS)
_kept = ~pl.col("excluded")


def refund_rows(portions: Portions, wanted: Wanted, first_row: int, bare: bool) -> pl.DataFrame:
    """What sharing needs to know of some records. `bare` says that some file's certificates have lost their zeros."""
    checked, rows = check(portions, wanted, overlooked=_TO_COME), portions.rows
    codes, excluded = checked.faults.codes, np.zeros(rows, bool)
    excluded[checked.excluded] = True
    # A rejected row may hide a refund, in a cell that can't be read or a row that can't be split.
    unread, faulty = np.zeros(rows, bool), np.flatnonzero(codes)
    for name in set(REFUNDS) & set(checked.cells):
        unread[faulty] |= trimmed(checked.cells[name].gather(faulty)).is_not_null().to_numpy()
    unread |= np.isin(codes, [at for at, (column, _) in enumerate(checked.faults.reasons) if at and not column])
    columns = {name: array for name in (*REFUNDS, _INTEREST) if (array := getattr(checked.records, name)).size}
    return pl.DataFrame(
        {
            "row": np.arange(first_row, first_row + rows),
            "certificate": without_zeros(checked.kept["certificate"]) if bare else checked.kept["certificate"],
            "contract": trimmed(checked.cells.get("contract", pl.Series(dtype=pl.String).clear(rows))),
            # Whole millionths add up alike in any order.
            "benefit": np.rint(checked.records.benefit * 1e6).astype(np.int64),
            "excluded": excluded,
            "faulty": codes > 0,
            "unread": unread & ~excluded,
            **columns,
        }
    ).drop_nulls("certificate")


def _faults(names: list[str], setting: SharedRefund) -> Iterator[tuple[str, str, pl.Expr]]:
    """Each column, reason, and condition on all of a certificate's rows."""
    yield "certificate", "shares its refund with a row that is rejected", pl.col("faulty").filter(_kept).any()
    if setting.across_contracts is None:
        reason = "has a refund and several contracts; give shared_refund across_contracts = true or false"
        yield "certificate", reason, pl.col("contract").filter(_kept).n_unique() > 1
    for name in names:
        stated = pl.col(name).filter(_kept)
        if setting.given == "once":
            yield name, "is on several rows of the certificate, but the layout says once", (stated > 0).sum() > 1
            yield name, "is given only on an excluded row", (stated.max() == 0) & (pl.col(name).max() > 0)
        else:
            reason = "differs between the certificate's rows, but the layout says repeated"
            yield name, reason, stated.min() != stated.max()
    no_benefit = (pl.col("benefit").filter(_kept).max() == 0) & (_kept.sum() > 1)
    yield "benefit", "is 0 on every row of the certificate, so its refund can't be shared", no_benefit
    stated = pl.col(_INTEREST).filter(_kept & ((pl.col("refund") > 0) | (pl.col(_INTEREST) != 0)))
    yield _INTEREST, "differs between the rows that share a refund", stated.min() != stated.max()


@dataclass(frozen=True)
class SharedRefunds:
    """`shares` has the rows that share, in order, with their new values, and any `fault` as a place in `reasons`."""

    shares: pl.DataFrame
    reasons: list[tuple[str, str]]

    def within(self, first_row: int, rows: int) -> Amendments:
        start, end = self.shares["row"].search_sorted(pl.Series([first_row, first_row + rows]))
        own = self.shares[start:end]
        indexes, faults = own["row"].to_numpy() - first_row, own["fault"].to_numpy()
        values = {column.name: column.to_numpy() for column in own.drop("row", "fault")}
        return Amendments(indexes, values, [(indexes[faults == at], *each) for at, each in enumerate(self.reasons)])


def share_refunds(frames: Iterable[pl.DataFrame], setting: SharedRefund) -> SharedRefunds | None:
    """`frames` come from `refund_rows`, in order."""
    gathered, count = [], 0
    for frame in frames:
        if (count := count + frame.height) > MOST_RECORDS:
            raise InputError(f"shared_refund serves up to {MOST_RECORDS:,} records. Split the job, as by contract.")
        gathered.append(frame)
    if not gathered:
        return None
    rows, keys = (
        pl.concat(gathered, how="diagonal"),
        ["certificate"] + ["contract"] * (setting.across_contracts is False),
    )
    names = [name for name in REFUNDS if name in rows.columns]
    with_interest = _INTEREST in rows.columns
    rows = rows.with_columns(
        pl.col(n).fill_null(0) if n in rows else pl.lit(0.0).alias(n) for n in (*REFUNDS, _INTEREST)
    )
    holders = rows.filter(pl.any_horizontal(pl.col(REFUNDS) > 0, "unread")).select(keys)
    rows = rows.join(holders, keys, "semi", nulls_equal=True).filter(pl.len().over(keys) > 1)
    faults = list(_faults(names, setting))
    wholes = rows.group_by(keys).agg(
        pl.col(names).filter(_kept).max(),
        pl.col(_INTEREST).filter(_kept & (pl.col("refund") > 0)).max(),
        total=pl.col("benefit").cast(pl.Int128).filter(_kept).sum().cast(pl.Float64),
        fault=pl.coalesce(*(pl.when(test).then(at) for at, (_, _, test) in enumerate(faults)), -1),
    )
    shares = (
        rows.filter(_kept)
        .select("row", "benefit", *keys)
        .join(wholes, keys, nulls_equal=True)
        .select(
            "row",
            "fault",
            *(pl.when(pl.col(name) > 0).then(pl.col(name) * (pl.col("benefit") / pl.col("total"))) for name in names),
            *[_INTEREST] * with_interest,
        )
    )
    return SharedRefunds(shares.sort("row"), [(column, reason) for column, reason, _ in faults])
