"""A finished run's folder."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.rejects import SCHEMA
from seriatim.results.cells import in_cents, in_money, regroup

FORMAT = 1
MANIFEST = "manifest.json"


def is_litter(path: Path) -> bool:
    """Whether a file is one that macOS or Windows leaves in a folder when it shows or copies it."""
    return path.name.startswith("._") or path.name in (".DS_Store", "Thumbs.db", "desktop.ini")


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest of a folder that Seriatim wrote, or None for any other."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        ours = "seriatim" in manifest["versions"] and isinstance(manifest["files"], dict)
        return dict(manifest) if ours and isinstance(manifest["format"], int) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


class Results:
    """The results in a folder, from this run or an earlier one."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        manifest = read_manifest(self.folder)
        if manifest is None:
            raise InputError(f"{folder} has no readable {MANIFEST}. Give the folder that `seriatim run` wrote.")
        if manifest.get("kind", "run") != "run":
            raise InputError(f"{folder} holds a comparison. Give the folder that `seriatim run` wrote.")
        if manifest["format"] > FORMAT:
            raise InputError(f"{folder} is in format {manifest['format']}, from a later Seriatim. Upgrade to open it.")
        self.manifest = manifest

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r}, {self.totals})"

    @property
    def totals(self) -> dict[str, Any]:
        """`read`, `valued`, `rejected`, `benefit`, `rejected_benefit` and `reserve`."""
        return dict(self.manifest["totals"])

    @property
    def reserves(self) -> pl.LazyFrame:
        """One row for each valued record, in input order. Lazy, since it may not fit in memory."""
        parts = sorted(name for name in self.manifest["files"] if name.startswith("reserves/"))
        return pl.scan_parquet([self.folder / name for name in parts], glob=False, hive_partitioning=False)

    @cached_property
    def cells(self) -> pl.DataFrame:
        return self._frame("cells.parquet")

    @cached_property
    def cashflows(self) -> pl.DataFrame | None:
        return self._frame("cashflows.parquet") if "cashflows.parquet" in self.manifest["files"] else None

    @cached_property
    def scenarios(self) -> pl.DataFrame | None:
        return self._frame("scenarios.parquet") if "scenarios.parquet" in self.manifest["files"] else None

    @cached_property
    def rejects(self) -> pl.DataFrame:
        return self._first_rejects(None)

    def verify(self) -> list[str]:
        """What is wrong with these results: nothing, if the files match the manifest and the figures agree."""
        from seriatim.results.verify import verify

        try:
            return verify(self)
        except (KeyError, TypeError, AttributeError) as error:
            return [f"{MANIFEST} is incomplete ({error})."]

    def _first_rejects(self, count: int | None) -> pl.DataFrame:
        rejects = pl.scan_csv(self.folder / "rejects.csv", schema=SCHEMA, glob=False)
        return (rejects if count is None else rejects.head(count)).collect()

    def by(self, *labels: str) -> pl.DataFrame:
        """Records, benefit and reserve, totalled by any of basis, form, sex, status and age."""
        cents = in_cents("benefit", "reserve")
        return in_money(regroup(self._frame("profile.parquet").with_columns(cents), labels), labels)

    def _frame(self, name: str) -> pl.DataFrame:
        try:
            return pl.read_parquet((self.folder / name).read_bytes())
        except (OSError, pl.exceptions.PolarsError) as error:
            raise InputError(f"{self.folder / name} can't be read ({error}). Run the job again.") from None
