"""Prove that a results folder is whole, and that its records, cells and totals agree."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import SeriatimError
from seriatim.results.cells import SUMS, Totals, in_cents, regroup, tally
from seriatim.results.cells_file import count_cells, scan_cells
from seriatim.results.encoding import is_intact
from seriatim.results.reading import read_frame, scan_excluded, scan_rejects
from seriatim.results.sorted_cells import SortedCells

_PROFILED = ("basis", "form", "sex", "age")


def _altered_files(folder: Path, files: Mapping[str, Any], parts: Iterable[str]) -> Iterator[str]:
    for name, entry in files.items():
        if not is_intact(folder / name, entry):
            yield f"{name} {'differs from the manifest' if (folder / name).exists() else 'is missing'}."
    for name in sorted(parts):
        if name not in files:
            yield f"{name} is not in the manifest."


def _in_cents(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(in_cents("benefit", "reserve"))


def _same_cells(found: pl.DataFrame, stated: pl.DataFrame, keys: list[str] | tuple[str, ...]) -> bool:
    """As published: a sum past 2**53 cents has lost its last digits."""
    a, b = (regroup(cells, keys).sort([*keys, "records"]) for cells in (found, _in_cents(stated)))
    close = ((a[name].cast(float) - b[name].cast(float)).abs() <= 1e-15 * a[name].cast(float) for name in SUMS)
    return a.height == b.height and a.drop(SUMS).equals(b.drop(SUMS)) and all(each.all() for each in close)


def _cells_agree(folder: Path, found: SortedCells, keys: list[str]) -> bool:
    start = 0
    for cells in found.in_order():
        if not _same_cells(cells, scan_cells(folder).slice(start, cells.height).collect(), keys):
            return False
        start += cells.height
    return start == count_cells(folder)


def _disagreements(folder: Path, manifest: Mapping[str, Any]) -> Iterator[str]:
    totals, keys = manifest["totals"], manifest["job"]["cells"]
    cells, profile, counts, last_row = SortedCells(keys), Totals(_PROFILED), Counter[str](), 0
    for name in sorted(name for name in manifest["files"] if name.startswith("reserves/")):
        part = pl.read_parquet(folder / name, glob=False, hive_partitioning=False)
        rest = pl.sum_horizontal(pl.selectors.ends_with("_reserve"))
        apart = (pl.col("benefit") * pl.col("factor") + rest - pl.col("reserve")).abs()
        # Each stored amount was rounded by up to half a cent.
        sound = apart <= 0.0151 + 0.005 * pl.col("factor") + 1e-15 * pl.col("reserve")
        counts["unsound"] += part.filter(~sound).height
        counts["disordered"] += int((part["row"].diff().fill_null(part["row"] - last_row) <= 0).sum())
        counts["rows"] += int(part["row"].cast(pl.Int128).sum())
        last_row = part["row"][-1] if part.height else last_row
        cells.add(tally(_in_cents(part), keys))
        profile.add(tally(_in_cents(part), _PROFILED))
    rejects = scan_rejects(folder)
    rejected, rejected_rows = rejects.select(pl.len(), pl.col("row").cast(pl.Int128).sum()).collect().row(0)
    valued, benefit, reserve = regroup(profile.merged(), ()).row(0)
    found = {
        "valued": valued,
        "rejected": rejected,
        "read": valued + rejected,
        "benefit": benefit / 100,
        "reserve": reserve / 100,
    }
    if "excluded" in totals:
        sums = pl.len(), pl.col("row").cast(pl.Int128).sum(), in_cents("benefit").sum()
        excluded, rows, cents = scan_excluded(folder).select(sums).collect().row(0)
        found |= {"excluded": excluded, "read": found["read"] + excluded, "excluded_benefit": cents / 100}
        counts["rows"] += rows
    for name, value in found.items():
        if totals[name] != value:
            yield f"The manifest's {name} is {totals[name]:,}, but the records give {value:,}."
    if counts["unsound"]:
        yield f"{counts['unsound']:,} reserves are not their benefit times their factor, plus the other reserves."
    if counts["disordered"] or counts["rows"] + rejected_rows != found["read"] * (found["read"] + 1) // 2:
        yield "The rows of the reserves and rejects do not run from 1 to the number read."
    if not _cells_agree(folder, cells, keys):
        yield "The records do not add up to cells.parquet."
    if not _same_cells(profile.merged(), read_frame(folder, "profile.parquet"), _PROFILED):
        yield "The records do not add up to profile.parquet."
    if "cashflows.parquet" in manifest["files"]:
        flows = read_frame(folder, "cashflows.parquet")
        rounding = 0.005 * (valued + 2400 * flows.drop("month", pl.selectors.float()).n_unique())
        if abs(float(flows["present_value"].sum()) - totals["reserve"]) > rounding + 1e-10 * totals["reserve"]:
            yield "The present values in cashflows.parquet do not add up to the reserve."


def verify(folder: Path, manifest: Mapping[str, Any], parts: Iterable[str]) -> list[str]:
    """What is wrong, if anything. `parts` are the files found in reserves/. No figure is read from an altered file."""
    try:
        return list(_altered_files(folder, manifest["files"], parts)) or list(_disagreements(folder, manifest))
    except OSError as error:
        raise SeriatimError(
            f"{folder} could not be verified: {error.strerror or error}. Check that the temporary folder has room "
            "for its cells, or set TMPDIR to another."
        ) from None
