"""Read the files of a results folder."""

from pathlib import Path

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.exclusions import EXCLUDED_SCHEMA
from seriatim.inforce.rejects import SCHEMA


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} can't be read ({error}). Run the job again.")


def read_frame(folder: Path, name: str) -> pl.DataFrame:
    """One of the small Parquet files."""
    try:
        return pl.read_parquet((folder / name).read_bytes())
    except (OSError, pl.exceptions.PolarsError) as error:
        raise _unreadable(folder / name, error) from None


def scan_rejects(folder: Path) -> pl.LazyFrame:
    return pl.scan_csv(folder / "rejects.csv", schema=SCHEMA, glob=False)


def scan_excluded(folder: Path) -> pl.LazyFrame:
    return pl.scan_csv(folder / "excluded.csv", schema=EXCLUDED_SCHEMA, glob=False)


def read_rejects(folder: Path, most: int | None = None) -> pl.DataFrame:
    rejects = scan_rejects(folder)
    try:
        return (rejects if most is None else rejects.head(most)).collect()
    except (OSError, pl.exceptions.PolarsError) as error:
        raise _unreadable(folder / "rejects.csv", error) from None
