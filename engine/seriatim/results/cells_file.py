"""cells.parquet, which may be too large for memory, and so is written and read a frame at a time."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from seriatim.results.cells import in_units
from seriatim.results.encoding import Draft, Entries, from_series, table

CELLS, SCENARIO_CELLS = "cells.parquet", "scenario_cells.parquet"


def write_cells(folder: Path, ordered: Iterator[pl.DataFrame], name: str = CELLS) -> Entries:
    """From at least one frame of totals in cents. Each is a row group, encoded as `write_parquet` would."""
    tables = (table({column.name: from_series(column) for column in in_units(cells)}) for cells in ordered)
    first = next(tables)
    coded = [field.name for field in first.schema if pa.types.is_dictionary(field.type)]
    options = {"compression": "none", "use_dictionary": coded, "write_statistics": False, "store_schema": False}
    with Draft(folder, name) as draft, pq.ParquetWriter(draft, first.schema, **options) as writer:
        for rows in chain([first], tables):
            writer.write_table(rows)
    return draft.entries


def scan_cells(folder: Path, name: str = CELLS) -> pl.LazyFrame:
    return pl.scan_parquet(folder / name, glob=False, hive_partitioning=False)


def count_cells(folder: Path, name: str = CELLS) -> int:
    return int(scan_cells(folder, name).select(pl.len()).collect().item())
