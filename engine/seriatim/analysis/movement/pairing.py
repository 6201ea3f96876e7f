"""Which old row became which new one. A certificate may have several, in any order."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.columns import COLUMNS, JOB_COLUMNS
from seriatim.inforce.parsing.common import as_text
from seriatim.kernel.records import Records

_LIKENESSES = (
    ("fixed", "changing", "labels", "from_job"),
    ("fixed", "changing", "labels"),
    ("fixed", "size", "labels"),
    ("fixed", "size"),
    ("fixed", "labels"),
    ("size", "labels"),
    ("fixed",),
    ("size",),
    ("labels",),
    (),
)
"""What two rows of a certificate must share to be paired, in the order that is tried.

`changing` is the amounts and the status, which time alone can change, and `fixed` is the other columns. `size` is
the benefit to the nearest whole unit, and `labels` are the basis and any contract. `from_job` is the rate, weight and
share ceded: they only tell apart rows that are otherwise the same, so that the rows' order does not have to.
"""


def as_key(certificates: pl.Series, numeric: bool) -> pl.Series:
    """Text to match by. `numeric` says that the other side may have integers, which have lost their zeros."""
    text = as_text(certificates)
    if numeric and not certificates.dtype.is_integer():
        return text.str.strip_chars().str.replace(r"^0+([0-9]+)$", "${1}")
    return text


def numbered(keys: pl.Series) -> NDArray[np.intp]:
    """A number from 0 for each key, which only equal keys share. Sorting their hashes is far quicker than a join."""
    places = np.uint64((1 << len(keys).bit_length()) - 1)
    hashes = np.sort(keys.hash().to_numpy() & ~places | np.arange(len(keys), dtype=np.uint64))
    order, first = (hashes & places).view(np.int64), np.ones(len(keys), np.bool_)
    first[1:] = hashes[1:] ^ hashes[:-1] > places
    repeats = np.flatnonzero(~first)
    if not keys.gather(order[repeats]).equals(keys.gather(order[repeats - 1])):  # two keys share a hash
        return keys.rank("dense").to_numpy().astype(np.intp) - 1
    numbers = np.empty(len(keys), np.intp)
    numbers[order] = np.cumsum(first) - 1
    return numbers


def traits(rows: pl.DataFrame, records: Records, labels: Sequence[str]) -> pl.DataFrame:
    """What `pair` needs: `key`, `labels` and the record's own columns."""
    columns = {name: array for name, array in records._asdict().items() if len(array) == len(rows) and name != "basis"}
    return pl.DataFrame(columns).with_columns(key=rows["key"], labels=rows.select(labels).to_struct())


def _numbers(rows: pl.DataFrame, changing: bool) -> pl.DataFrame:
    """The record's changing columns or its fixed ones, in the order of their names."""
    names = sorted(name for name in rows.columns if name in COLUMNS)
    names = [name for name in names if changing == (name == "status" or COLUMNS[name].kind == "money")]
    return rows.select(pl.col(name).cast(pl.Float64).fill_null(COLUMNS[name].empty).round(6) for name in names)


def _described(old: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each side's likenesses, with a certificate's rows in the order of their benefits and then of their other values.

    So a column's place changes no pair, and nor does a column that is empty. Hashes only say whether rows agree.
    """
    rows = pl.concat([old.with_columns(is_old=True), new.with_columns(is_old=False)], how="diagonal_relaxed")
    fixed, changing, labels = _numbers(rows, changing=False), _numbers(rows, changing=True), rows.select("labels")
    from_job = rows.select(
        pl.col(name).fill_null(column.empty) if name in rows.columns else pl.repeat(column.empty, len(rows)).alias(name)
        for name, column in JOB_COLUMNS.items()
    )
    # Ranking by every column is slow, and matters only among rows of one benefit.
    tied = rows.select("is_old", "key", "benefit").is_duplicated()
    ranks = pl.concat([fixed, changing, labels, from_job], how="horizontal").filter(tied).to_struct().rank("dense")
    rows = rows.select(
        "is_old",
        "at",
        "key",
        "benefit",
        labels=labels.hash_rows(),
        size=pl.col("benefit").round(),
        fixed=fixed.hash_rows(),
        changing=changing.hash_rows(),
        from_job=from_job.hash_rows(),
        rank=pl.zeros(len(rows), pl.UInt32, eager=True).scatter(tied.arg_true(), ranks),
    ).sort("benefit", "rank")
    return rows.filter(is_old=True), rows.filter(is_old=False)


def pair(old: pl.DataFrame, new: pl.DataFrame) -> pl.Series:
    """For each new row, the index of its old one, or null. The old rows have been rolled forward."""
    numbers = numbered(pl.concat([old["key"], new["key"]], rechunk=True))
    olds, news = numbers[: len(old)], numbers[len(old) :]
    # By certificate. Most have one row on each side, and so nothing to choose between.
    size = numbers.max(initial=-1) + 1
    choices, old_row = np.bincount(olds, minlength=size) * np.bincount(news, minlength=size), np.zeros(size, np.uint32)
    old_row[olds] = np.arange(len(old))
    partners = pl.Series(old_row[news]).set(pl.Series(choices[news] != 1), None)
    if not (choices > 1).any():
        return partners
    old, new = _described(
        old.with_row_index("at").with_columns(key=olds).filter(choices[olds] > 1),
        new.with_row_index("at").with_columns(key=news).filter(choices[news] > 1),
    )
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
