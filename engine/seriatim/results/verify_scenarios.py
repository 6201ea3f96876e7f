"""What can be proved of a result's scenarios without valuing them again."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.results.cells import in_small_units, regroup, sums_in
from seriatim.results.cells_file import SCENARIO_CELLS, count_cells, scan_cells
from seriatim.results.figures import BREAKDOWN, PARTS, RISEN
from seriatim.results.reading import read_frame

_ROWS_AT_ONCE = 200_000
_EXACT = 2**50
"""A published sum of more small units than this may have lost its last digits."""


def _exceeds(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return one > other + pl.when(other < _EXACT).then(0).otherwise(other // 10**14)


def _differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return _exceeds(one, other) | _exceeds(other, one)


def _is_unbalanced(totals: pl.DataFrame) -> bool:
    reserve = whole = pl.col("reserve")
    if "plan_reserve" in totals:  # a member's reserve may be under 0, and its expenses with it
        whole = pl.col("present_value")
    faults = [whole < 0]
    if BREAKDOWN[0] in totals:
        faults.append(_differ(pl.sum_horizontal(name for name in PARTS if name in totals), reserve))
    if "ceded_reserve" in totals:
        faults.append(_exceeds(pl.col("ceded_reserve"), whole))
    if RISEN in totals:
        faults.append(pl.col(RISEN) > pl.col("records"))
    return not totals.filter(pl.any_horizontal(faults)).is_empty()


def _beside(totals: pl.DataFrame, other: pl.DataFrame, key: str) -> pl.DataFrame:
    """With the other's sums as NAME_other, which are 0 where it has no row."""
    return totals.join(regroup(other, [key]), on=key, how="left", suffix="_other").fill_null(0)


def _cell_faults(folder: Path, totals: pl.DataFrame) -> Iterator[str]:
    sums, is_unbalanced = [], False
    for start in range(0, count_cells(folder, SCENARIO_CELLS) + 1, _ROWS_AT_ONCE):
        cells = in_small_units(scan_cells(folder, SCENARIO_CELLS).slice(start, _ROWS_AT_ONCE).collect())
        is_unbalanced |= _is_unbalanced(cells)
        sums.append(regroup(cells, ["scenario"]))
    if is_unbalanced:
        yield f"Some totals in {SCENARIO_CELLS} do not agree with their parts."
    both = _beside(regroup(totals, ["scenario"]), pl.concat(sums), "scenario")
    if both.filter(pl.any_horizontal(_differ(pl.col(n), pl.col(f"{n}_other")) for n in sums_in(totals))).height:
        yield f"{SCENARIO_CELLS} does not add up to scenarios.parquet."


def _rise_faults(totals: pl.DataFrame, profile: pl.DataFrame) -> Iterator[str]:
    """Each record that rose added at least a cent, and no other changed."""
    reserve, own, risen = pl.col("reserve"), pl.col("reserve_other"), pl.col(RISEN)
    wrong = _exceeds(own + risen, reserve) | ((risen == 0) & _differ(reserve, own))
    found = _beside(totals, profile, "basis").filter(wrong | (pl.col("records") != pl.col("records_other")))
    for name in found["scenario"].unique(maintain_order=True):
        yield f"Scenario {name} takes only the reserves that rise, but its totals do not follow from the job's."


def scenario_faults(folder: Path, manifest: Mapping[str, Any]) -> Iterator[str]:
    job, totals = manifest["job"], in_small_units(read_frame(folder, "scenarios.parquet"))
    if totals["scenario", "basis"].rows() != [(name, basis) for name in job["scenarios"] for basis in job["bases"]]:
        yield "scenarios.parquet does not have one row for each of the job's scenarios and bases."
    if _is_unbalanced(totals):
        yield "Some totals in scenarios.parquet do not agree with their parts."
    if names := job.get("scenarios_only_rises"):
        profile = in_small_units(read_frame(folder, "profile.parquet"))
        yield from _rise_faults(totals.filter(pl.col("scenario").is_in(names)), profile)
    if names := job.get("scenarios_by_cells"):
        yield from _cell_faults(folder, totals.filter(pl.col("scenario").is_in(names)))
