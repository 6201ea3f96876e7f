"""A result's records, dealt into piles on the disk by certificate, so that memory does not grow with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from seriatim.analysis.movement.pairing import as_key
from seriatim.errors import InputError
from seriatim.inforce.columns import EVERY_COLUMN
from seriatim.kernel.records import Records
from seriatim.results.folder import Results
from seriatim.results.terms import part_numbers, read_terms


def rejected_certificates(results: Results) -> pl.Series:
    if not results.totals["rejected"]:
        return pl.Series(dtype=pl.String)
    path = results.folder / "rejects.csv"
    try:
        certificates = pl.read_csv(path, columns=["certificate"], infer_schema=False, glob=False).to_series()
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{path} can't be read. Restore it from a copy, or run its job again.") from None
    # The apostrophe was put there for spreadsheets.
    return certificates.drop_nulls().str.replace(r"^'(\s*[=+\-@]|[\t\r])", "${1}").str.strip_chars().unique()


def has_plans(results: Results) -> bool:
    return "plan_reserve" in results.totals


def integer_columns(results: Results) -> set[str]:
    try:
        return {name for name, kind in results.reserves.collect_schema().items() if kind.is_integer()}
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"{results.folder / 'reserves'} can't be read. Restore it, or run its job again.") from None


@dataclass(frozen=True)
class Piles:
    """Each part file of the results becomes a file with one record batch for each pile."""

    results: Results
    folder: Path
    count: int
    contracts: bool
    bases: pl.Enum  # the names in either result
    numeric: set[str]  # the columns that are integers in either result
    rejected: pl.Series  # the keys of the other result's rejects
    plans: bool = False  # whether either result has any

    @cached_property
    def parts(self) -> Sequence[int]:
        return part_numbers(self.results)

    @cached_property
    def _is_own_key(self) -> bool:
        """Whether each certificate, as text, is its key, which then need not be written."""
        kind = self.results.reserves.collect_schema()["certificate"]
        return kind.is_integer() or (kind == pl.String and "certificate" not in self.numeric)

    def deal(self, number: int) -> None:
        ceded = ["ceded_reserve"] if "ceded_reserve" in self.results.totals else []
        of_members = ["form", "normal_cost"] if has_plans(self.results) else []
        also = "certificate", "reserve", *ceded, *of_members, *(["contract"] if self.contracts else [])
        records, reserves = read_terms(self.results, number, also)
        rows = reserves.with_columns(
            pl.col("certificate").cast(pl.String),
            *(pl.Series(name, array) for name, array in records._asdict().items() if len(array) == len(reserves)),
        )
        if of_members:
            rows = rows.with_columns(member=pl.col("form") == "member").drop("form")
        elif self.plans:
            rows = rows.with_columns(normal_cost=0.0, member=False)
        keys = as_key(reserves["certificate"], "certificate" in self.numeric)
        if not self._is_own_key:
            rows = rows.with_columns(key=keys)
        if self.contracts:
            rows = rows.with_columns(contract=as_key(reserves["contract"], "contract" in self.numeric))
        piles = (keys.hash() % self.count).to_numpy().astype(np.uint16)
        # A slice of text in Arrow's oldest format carries only its own bytes.
        table = rows[np.argsort(piles, kind="stable")].rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
        batch = pa.RecordBatch.from_arrays([column.combine_chunks() for column in table.columns], schema=table.schema)
        sizes = np.bincount(piles, minlength=self.count)
        with pa.ipc.new_file(str(self.folder / str(number)), batch.schema) as writer:
            for end, size in zip(np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
                writer.write_batch(batch.slice(end - size, size))

    def _share(self, number: int, pile: int) -> Any:
        with pa.OSFile(str(self.folder / str(number))) as file:
            return pa.Table.from_batches([pa.ipc.open_file(file).get_batch(pile)])

    def gather(self, pile: int) -> pl.DataFrame:
        shares = pa.concat_tables([self._share(number, pile) for number in self.parts], promote_options="default")
        rows = pl.DataFrame(shares.combine_chunks())
        gaps = (name for name in Records._fields if name in rows.columns and rows[name].has_nulls())
        keys = rows["certificate" if self._is_own_key else "key"]
        return rows.with_columns(
            *(pl.col(name).fill_null(EVERY_COLUMN[name].empty) for name in gaps),
            key=keys,
            basis_name=pl.Series(list(self.results.manifest["job"]["bases"]), dtype=self.bases).gather(rows["basis"]),
            rejected=keys.is_in(self.rejected.implode()) if len(self.rejected) else False,
        )
