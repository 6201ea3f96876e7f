"""A finished run's folder."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import InputError, suggestion
from seriatim.results.cells import in_money, in_small_units, regroup, sums_in
from seriatim.results.cells_file import SCENARIO_CELLS, scan_cells
from seriatim.results.encoding import is_intact
from seriatim.results.exhibit import exhibit_frame
from seriatim.results.funding import FUNDING
from seriatim.results.reading import read_frame, read_rejects, scan_excluded
from seriatim.results.run_summary import Frames, run_summary
from seriatim.results.summary import Summary
from seriatim.results.verify import verify

FORMAT = 1
MANIFEST = "manifest.json"
_SUMMARISED = ("profile.parquet", "scenarios.parquet", "by_exit.parquet", FUNDING)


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


def kind_of(folder: Path) -> str | None:
    """`run`, or the `kind` in the manifest of another command's folder. None if Seriatim did not write it."""
    manifest = read_manifest(folder)
    return None if manifest is None else str(manifest.get("kind", "run"))


def refuse_other_kind(out: Path, kind: str, what: str) -> None:
    """`what` is about to be written to `out`, and may replace only results of its own kind."""
    if (found := kind_of(out)) not in (None, kind):
        held = "a run's results" if found == "run" else "another command's results"
        raise InputError(f"{out} holds {held}, which {what} would replace. Give --out another folder.")


class Results:
    """The results in a folder, from this run or an earlier one."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"Results can't be opened from {type(folder).__name__}. Give the folder that a run wrote.")
        self.folder = Path(folder)
        manifest = read_manifest(self.folder)
        if manifest is None:
            raise InputError(f"{folder} has no readable {MANIFEST}. Give the folder that `seriatim run` wrote.")
        if manifest.get("kind", "run") != "run":
            kinds = {"discount": "values on other curves", "experience": "an experience study"}
            held = kinds.get(manifest["kind"], "a comparison")
            raise InputError(f"{folder} holds {held}. Give the folder that `seriatim run` wrote.")
        if manifest["format"] > FORMAT:
            raise InputError(f"{folder} is in format {manifest['format']}, from a later Seriatim. Upgrade to open it.")
        self.manifest = manifest

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        """It must not put this manifest's totals beside the figures of a run that has since taken the folder."""
        files = self.manifest["files"]
        if not all(is_intact(self.folder / name, files[name]) for name in _SUMMARISED if name in files):
            return Summary([f"The results in {self.folder} have changed or gone since they were opened: {self.totals}"])
        try:
            frames = Frames(
                bases=self.by("basis"), scenarios=self.scenarios, by_exit=self.by_exit, funding=self.funding
            )
            return Summary(run_summary(self.folder, self.manifest, frames))
        except KeyError as error:
            return Summary([f"{self.folder / MANIFEST} has no {error}, so has been edited. Run the job again."])

    @property
    def totals(self) -> dict[str, Any]:
        """`read`, `valued`, `rejected`, `benefit`, `rejected_benefit` and `reserve`.

        A job with `exclude` also has `excluded` and `excluded_benefit`. Weights, expenses, reinsurance and the
        breakdown each add their own totals.
        """
        return dict(self.manifest["totals"])

    @property
    def reserves(self) -> pl.LazyFrame:
        """One row for each valued record, in input order. Lazy, since it may not fit in memory."""
        parts = sorted(name for name in self.manifest["files"] if name.startswith("reserves/"))
        return pl.scan_parquet([self.folder / name for name in parts], glob=False, hive_partitioning=False)

    @cached_property
    def cells(self) -> pl.DataFrame:
        """Totals by the job's cells, all read into memory."""
        return read_frame(self.folder, "cells.parquet")

    @cached_property
    def cashflows(self) -> pl.DataFrame | None:
        return read_frame(self.folder, "cashflows.parquet") if "cashflows.parquet" in self.manifest["files"] else None

    @cached_property
    def by_rate(self) -> pl.DataFrame | None:
        """Totals by basis and rate of interest, or None if no basis has rates by record."""
        return read_frame(self.folder, "by_rate.parquet") if "by_rate.parquet" in self.manifest["files"] else None

    @cached_property
    def by_exit(self) -> pl.DataFrame | None:
        """The members' present value, reserve and normal cost by plan and exit, if the job has plans."""
        return read_frame(self.folder, "by_exit.parquet") if "by_exit.parquet" in self.manifest["files"] else None

    @cached_property
    def funding(self) -> pl.DataFrame | None:
        """The funded ratio and contribution by the job's method and the aggregate method, if the job has assets."""
        return read_frame(self.folder, FUNDING) if FUNDING in self.manifest["files"] else None

    @cached_property
    def exhibit(self) -> pl.DataFrame:
        """Totals by mortality table and rate of interest, with the net reserve if any is ceded."""
        return exhibit_frame(self.manifest["job"]["bases"], self.by("basis"), self.by_rate)

    @cached_property
    def scenarios(self) -> pl.DataFrame | None:
        return read_frame(self.folder, "scenarios.parquet") if "scenarios.parquet" in self.manifest["files"] else None

    @property
    def scenario_cells(self) -> pl.LazyFrame | None:
        """Totals by the job's cells for the scenarios with `by_cells`, or None if there are none."""
        return scan_cells(self.folder, SCENARIO_CELLS) if SCENARIO_CELLS in self.manifest["files"] else None

    @cached_property
    def rejects(self) -> pl.DataFrame:
        return read_rejects(self.folder)

    @property
    def excluded(self) -> pl.LazyFrame | None:
        """The records that `exclude` set aside, or None if the job has no such key."""
        return scan_excluded(self.folder) if "excluded.csv" in self.manifest["files"] else None

    def verify(self) -> list[str]:
        """What is wrong with these results: nothing, if the files match the manifest and the figures agree."""
        parts = [f"reserves/{path.name}" for path in self.folder.glob("reserves/*.parquet") if not is_litter(path)]
        try:
            return verify(self.folder, self.manifest, parts)
        except (KeyError, TypeError, AttributeError) as error:
            return [f"{MANIFEST} is incomplete ({error})."]

    def by(self, *labels: str) -> pl.DataFrame:
        """Records, benefit and reserves, totalled by any of basis, form, sex, status and age."""
        profile = read_frame(self.folder, "profile.parquet")
        known = [name for name in profile.columns if name not in sums_in(profile)]
        for label in labels:
            if not isinstance(label, str) or label not in known:
                advice = f"{suggestion(str(label), known)} The job's own cell columns are in `cells`."
                raise InputError(f"Results can't be totalled by {label!r}. {advice}")
        labels = tuple(dict.fromkeys(labels))
        return in_money(regroup(in_small_units(profile), labels), labels)
