"""A result's records, dealt into piles on the disk by certificate, so that memory does not grow with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from seriatim.analysis.movement.pairing import as_key
from seriatim.errors import InputError
from seriatim.inforce.columns import COLUMNS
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
    numeric: set[str]  # the columns that are integers in either result
    rejected: pl.Series  # the keys of the other result's rejects

    @cached_property
    def parts(self) -> Sequence[int]:
        return part_numbers(self.results)

    def deal(self, number: int) -> int:
        """Returns the number of records."""
        also = "certificate", "basis", "reserve", *(["contract"] if self.contracts else [])
        records, reserves = read_terms(self.results, number, also)
        rows = reserves.rename({"basis": "basis_name"}).with_columns(
            pl.col("certificate").cast(pl.String),
            *(pl.Series(name, array) for name, array in records._asdict().items() if len(array) == len(reserves)),
            key=as_key(reserves["certificate"], "certificate" in self.numeric),
        )
        if self.contracts:
            rows = rows.with_columns(contract=as_key(reserves["contract"], "contract" in self.numeric))
        piles = (rows["key"].hash() % self.count).to_numpy().astype(np.uint16)
        # A slice of text in Arrow's oldest format carries only its own bytes.
        table = rows[np.argsort(piles, kind="stable")].rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
        batch = pa.RecordBatch.from_arrays([column.combine_chunks() for column in table.columns], schema=table.schema)
        sizes = np.bincount(piles, minlength=self.count)
        with pa.ipc.new_file(str(self.folder / str(number)), batch.schema) as writer:
            for end, size in zip(np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
                writer.write_batch(batch.slice(end - size, size))
        return len(rows)

    def _share(self, number: int, pile: int) -> pl.DataFrame:
        with pa.OSFile(str(self.folder / str(number))) as file:
            return pl.DataFrame(pa.ipc.open_file(file).get_batch(pile))

    def gather(self, pile: int) -> pl.DataFrame:
        rows = pl.concat([self._share(number, pile) for number in self.parts], how="diagonal", rechunk=True)
        gaps = (name for name in Records._fields if name in rows.columns and rows[name].has_nulls())
        return rows.with_columns(
            *(pl.col(name).fill_null(COLUMNS[name].empty) for name in gaps),
            rejected=pl.col("key").is_in(self.rejected.implode()),
        )
