"""Which old row became which new one. A certificate may have several, in any order."""

from collections.abc import Sequence

import polars as pl

from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.parsing.common import as_text
from seriatim.kernel.records import Records

_CHANGING = ("basis", "status", *(name for name in Records._fields if COLUMNS[name].kind == "money"))
_LIKENESSES = (
    ("terms", "amounts", "labels"),
    ("terms", "size", "labels"),
    ("terms", "size"),
    ("terms", "labels"),
    ("size", "labels"),
    ("terms",),
    ("size",),
    ("labels",),
    (),
)
"""What two rows of a certificate must share to be paired, in the order that is tried."""


def as_key(certificates: pl.Series, numeric: bool) -> pl.Series:
    """Text to match by. `numeric` says that the other side may have integers, which have lost their zeros."""
    text = as_text(certificates)
    if numeric and not certificates.dtype.is_integer():
        return text.str.strip_chars().str.replace(r"^0+([0-9]+)$", "${1}")
    return text


def traits(rows: pl.DataFrame, records: Records, labels: Sequence[str]) -> pl.DataFrame:
    """What `pair` needs. An absent column is the same as an empty one."""
    columns = pl.DataFrame({name: array for name, array in records._asdict().items() if len(array) == len(rows)})
    return columns.with_columns(key=rows["key"], labels=rows.select(labels).hash_rows())


def _fingerprint(rows: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    empty = (pl.Series(name, [COLUMNS[name].empty]).cast(pl.Float64) for name in names if name not in rows.columns)
    filled = rows.with_columns(pl.lit(cell.item(), pl.Float64).alias(cell.name) for cell in empty)
    return filled.select(pl.col(names).cast(pl.Float64).round(6)).hash_rows()


def _described(rows: pl.DataFrame) -> pl.DataFrame:
    """In an order that the rows' own order has no part in."""
    return rows.select(
        "at",
        "key",
        "labels",
        "benefit",
        size=pl.col("benefit").round(),
        terms=_fingerprint(rows, [name for name in Records._fields if name not in _CHANGING]),
        amounts=_fingerprint(rows, [name for name in _CHANGING if name != "basis"]),
    ).sort("benefit", "terms", "amounts", "labels")


def pair(old: pl.DataFrame, new: pl.DataFrame) -> pl.Series:
    """For each new row, the index of its old one, or null. The old rows have been rolled forward."""
    partners = pl.Series(dtype=pl.UInt32).extend_constant(None, len(new))
    old, new = old.with_row_index("at"), new.with_row_index("at")
    links = new.select("key", "at").filter(pl.col("key").is_unique())
    links = links.join(old.select("key", old="at").filter(pl.col("key").is_unique()), "key")
    partners.scatter(links["at"], links["old"])
    old, new = old.join(links, left_on="at", right_on="old", how="anti"), new.join(links, "at", "anti")
    old, new = _described(old.join(new, "key", "semi")), _described(new.join(old, "key", "semi"))
    for likeness in _LIKENESSES:
        if old.is_empty() or new.is_empty():
            break
        keys = ["key", *likeness]
        turn = pl.int_range(pl.len()).over(keys)
        links = new.select(*keys, "at", turn=turn).join(old.select(*keys, old="at", turn=turn), [*keys, "turn"])
        partners.scatter(links["at"], links["old"])
        old = old.filter(~pl.col("at").is_in(links["old"].implode()))
        new = new.filter(~pl.col("at").is_in(links["at"].implode()))
    return partners
