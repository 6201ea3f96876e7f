"""Prove that a results folder is whole, and that its records, cells and totals agree."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import SeriatimError
from seriatim.results.cells import RATE_LABELS, Totals, in_cents, in_small_units, regroup, shown_rate, sums_in, tally
from seriatim.results.cells_file import count_cells, scan_cells
from seriatim.results.encoding import is_intact
from seriatim.results.figures import BREAKDOWN, BY_EXIT, FLOW_PARTS, PARTS, figures_among, units_in_one, worth_of_flows
from seriatim.results.funding import FUNDING, follows_from
from seriatim.results.reading import read_frame, scan_excluded, scan_rejects
from seriatim.results.sorted_cells import SortedCells
from seriatim.results.verify_scenarios import scenario_faults

_PROFILED = ("basis", "form", "sex", "age")
_TIMED = {"benefits": ("payments", "death_benefits"), "expenses": ("expenses",), "ceded": ("ceded_payments",)}


def _altered_files(folder: Path, files: Mapping[str, Any], parts: Iterable[str]) -> Iterator[str]:
    for name, entry in files.items():
        if not is_intact(folder / name, entry):
            yield f"{name} {'differs from the manifest' if (folder / name).exists() else 'is missing'}."
    for name in sorted(parts):
        if name not in files:
            yield f"{name} is not in the manifest."


def _unsound(part: pl.DataFrame, further: Sequence[str]) -> pl.Expr:
    """Whether a record's reserve is not what its other figures make. Each was rounded by up to a cent."""
    reserve, others = pl.col("reserve"), ["death_reserve"]
    others += {"lump_sum_reserve"} & {*part.columns} | {"expense_reserve", "plan_reserve"} & {*further}
    apart = (pl.col("benefit") * pl.col("factor") + pl.sum_horizontal(others) - reserve).abs()
    return ~(apart <= 0.0151 + 0.005 * pl.col("factor") + 1e-15 * reserve.abs())


def _unbalanced(further: Sequence[str]) -> pl.Expr:
    """Whether figures in cents have parts that don't add up, or more ceded than there is."""
    wrong, reserve = pl.lit(False), pl.col("reserve")
    if BREAKDOWN[0] in further:
        wrong |= pl.sum_horizontal(name for name in further if name in PARTS) != reserve
    if "ceded_reserve" in further:
        kept = pl.sum_horizontal(0, *{"expense_reserve", "plan_reserve"} & {*further})
        wrong |= pl.col("ceded_reserve") > reserve - kept
    return wrong


def _in_small_units(part: pl.DataFrame, further: Sequence[str]) -> pl.DataFrame:
    if "lives" in further:
        part = part.with_columns(lives=(pl.col("weight") * units_in_one("lives") + 0.5).floor().cast(pl.Int128))
    return in_small_units(part, ["benefit", "reserve", *(name for name in further if name != "lives")])


def _same_cells(found: pl.DataFrame, stated: pl.DataFrame, keys: list[str] | tuple[str, ...]) -> bool:
    """As published: a sum past 2**53 cents has lost its last digits."""
    a, b = (regroup(cells, keys).sort([*keys, "records"]) for cells in (found, in_small_units(stated)))
    sums = sums_in(a)
    if a.columns != b.columns or a.height != b.height:
        return False
    close = ((a[name].cast(float) - b[name].cast(float)).abs() <= 1e-15 * a[name].cast(float).abs() for name in sums)
    return a.drop(sums).equals(b.drop(sums)) and all(each.all() for each in close)


def _cells_agree(folder: Path, found: SortedCells, keys: list[str]) -> bool:
    start = 0
    for cells in found.in_order():
        if not _same_cells(cells, scan_cells(folder).slice(start, cells.height).collect(), keys):
            return False
        start += cells.height
    return start == count_cells(folder)


def _rounding_in(flows: pl.DataFrame) -> float:
    """The most that a column's sum can be out. Months under half a cent are left out, so all are counted."""
    return 0.005 * 2400 * max(flows.select(flows.columns[: flows.columns.index("month")]).n_unique(), 1)


def _timing_faults(flows: pl.DataFrame, timing: pl.DataFrame) -> Iterator[str]:
    """Both files hold the same cash, though on different days."""
    for kind, names in _TIMED.items():
        cash = sum(float(flows[name].sum()) for name in names if name in flows.columns)
        timed = float(timing.filter(kind=kind)["amount"].sum())
        if not abs(cash - timed) <= len(names) * _rounding_in(flows) + 1e-10 * cash:
            yield f"cashflows.parquet and timing.parquet have different totals for the kind {kind!r}."


def _cash_flow_faults(flows: pl.DataFrame, totals: Mapping[str, Any]) -> Iterator[str]:
    whole = worth_of_flows(totals)
    for column, total in ("present_value", whole), ("ceded_present_value", "ceded_reserve"):
        if total in totals:
            rounding = (0.005 if total == whole else 0.01) * totals["valued"] + _rounding_in(flows)
            if abs(float(flows[column].sum()) - totals[total]) > rounding + 1e-10 * totals[total]:
                yield f"The {column}s in cashflows.parquet do not add up to the {total}.".replace("_", " ")
    if BREAKDOWN[0] in totals:
        parts = pl.sum_horizontal(in_cents(*(name for name in FLOW_PARTS if name in flows.columns)))
        if flows.filter(parts != in_cents("payments")).height:
            yield "The payments in cashflows.parquet are not the sum of their parts."


def _disagreements(folder: Path, manifest: Mapping[str, Any]) -> Iterator[str]:
    totals, keys = manifest["totals"], manifest["job"]["cells"]
    cells, profile, counts, last_row = SortedCells(keys), Totals(_PROFILED), Counter[str](), 0
    further, by_rate, has_rates = figures_among(totals), Totals(RATE_LABELS), "by_rate.parquet" in manifest["files"]
    for name in sorted(name for name in manifest["files"] if name.startswith("reserves/")):
        part = pl.read_parquet(folder / name, glob=False, hive_partitioning=False)
        counts["unsound"] += part.filter(_unsound(part, further)).height
        part = _in_small_units(part, further)
        counts["unbalanced"] += part.filter(_unbalanced(further)).height
        counts["disordered"] += int((part["row"].diff().fill_null(part["row"] - last_row) <= 0).sum())
        counts["rows"] += int(part["row"].cast(pl.Int128).sum())
        last_row = part["row"][-1] if part.height else last_row
        cells.add(tally(part, keys, further))
        if "plan_reserve" in further:
            counts.update(part.filter(form="member").select(pl.col(BY_EXIT).sum()).row(0, named=True))
        profile.add(tally(part, _PROFILED, further))
        if has_rates:
            by_rate.add(tally(part.with_columns(shown_rate()), RATE_LABELS, further))
    rejects = scan_rejects(folder)
    rejected, rejected_rows = rejects.select(pl.len(), pl.col("row").cast(pl.Int128).sum()).collect().row(0)
    valued, benefit, reserve, *others = regroup(profile.merged(), ()).row(0)
    found = {
        "valued": valued,
        "rejected": rejected,
        "read": valued + rejected,
        "benefit": benefit / 100,
        "reserve": reserve / 100,
        **{name: total / units_in_one(name) for name, total in zip(further, others, strict=True)},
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
    if counts["unbalanced"]:
        yield f"{counts['unbalanced']:,} reserves are not the sum of their parts, or are less than what is ceded."
    if counts["disordered"] or counts["rows"] + rejected_rows != found["read"] * (found["read"] + 1) // 2:
        yield "The rows of the reserves and rejects do not run from 1 to the number read."
    if not _cells_agree(folder, cells, keys):
        yield "The records do not add up to cells.parquet."
    if not _same_cells(profile.merged(), read_frame(folder, "profile.parquet"), _PROFILED):
        yield "The records do not add up to profile.parquet."
    if has_rates and not _same_cells(by_rate.merged(), read_frame(folder, "by_rate.parquet"), RATE_LABELS):
        yield "The records do not add up to by_rate.parquet."
    if "plan_reserve" in further:
        by_exit = read_frame(folder, "by_exit.parquet").select(in_cents(*BY_EXIT).sum()).row(0, named=True)
        if any(abs(cents - counts[name]) > 1e-15 * abs(cents) for name, cents in by_exit.items()):
            yield "The members do not add up to by_exit.parquet."
    if FUNDING in manifest["files"] and not follows_from(manifest, read_frame(folder, FUNDING)):
        yield f"{FUNDING} does not follow from the manifest's totals and assets."
    if "cashflows.parquet" in manifest["files"]:
        flows = read_frame(folder, "cashflows.parquet")
        yield from _cash_flow_faults(flows, totals)
        if "timing.parquet" in manifest["files"]:
            yield from _timing_faults(flows, read_frame(folder, "timing.parquet"))
    if "scenarios.parquet" in manifest["files"]:
        yield from scenario_faults(folder, manifest)


def verify(folder: Path, manifest: Mapping[str, Any], parts: Iterable[str]) -> list[str]:
    """What is wrong, if anything. `parts` are the files found in reserves/. No figure is read from an altered file."""
    try:
        return list(_altered_files(folder, manifest["files"], parts)) or list(_disagreements(folder, manifest))
    except OSError as error:
        raise SeriatimError(
            f"{folder} could not be verified: {error.strerror or error}. Check that the temporary folder has room "
            "for its cells, or set TMPDIR to another."
        ) from None
