"""The task: value one partition, write its part files, and return its totals. It can safely run twice."""

import io
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xxhash

from seriatim.batch.cells import tally
from seriatim.batch.job import LABELS
from seriatim.batch.plan import Partition, Plan
from seriatim.batch.valuation import Stopwatch, Valuation, reserves_schema, value_partition
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.kernel.shapes import NOTES

DIGEST = "xxh128"


@dataclass(frozen=True)
class Part:
    """What comes back from a partition. Money is in cents."""

    number: int
    file: int
    share: float
    counts: Mapping[str, int]  # read, rejected, rejected_benefit, and the kernel's NOTES
    reasons: Mapping[tuple[str, str], int]
    profile: pl.DataFrame  # totals by LABELS
    cells: pl.DataFrame | None  # totals by the job's cells, unless they follow from the profile
    files: Mapping[str, Mapping[str, Any]]
    seconds: Mapping[str, float]


def write_whole(folder: Path, name: str, content: bytes | memoryview) -> dict[str, Mapping[str, Any]]:
    """Write a file under another name and then rename it. Returns its entry for the manifest."""
    draft = folder / "scratch" / uuid.uuid4().hex
    draft.write_bytes(content)
    draft.replace(folder / name)
    return {name: {"bytes": len(content), DIGEST: xxhash.xxh3_128_hexdigest(content)}}


@cache
def _stated_schema(schema: tuple[tuple[str, pl.DataType], ...]) -> dict[str, str]:
    stated: dict[str, str] = {}
    note = lambda context: stated.update({"ARROW:schema": context.arrow_schema}) or stated  # noqa: E731
    pl.Schema(schema).to_frame().write_parquet(io.BytesIO(), metadata=note)
    return stated


def as_parquet(frame: pl.DataFrame) -> memoryview:
    """Enums are the quick way to write labels. The file calls them text, which is what readers can join on.

    Compression would double the time of a run, and shrinks these columns little.
    """
    schema = tuple((name, pl.String() if kind == pl.Enum else kind) for name, kind in frame.schema.items())
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="uncompressed", statistics=False, metadata=_stated_schema(schema))
    return buffer.getbuffer()


def part_name(number: int) -> str:
    return f"reserves/part-{number:08d}.parquet"


def rejects_name(number: int) -> str:
    return f"scratch/rejects-{number:08d}.csv"


def write_empty_part(plan: Plan, folder: Path) -> dict[str, Mapping[str, Any]]:
    return write_whole(folder, part_name(0), as_parquet(reserves_schema(plan).to_frame()))


def _write_rejects(valuation: Valuation, folder: Path) -> tuple[dict[tuple[str, str], int], int]:
    """Returns the count for each column and reason, and the rejects' benefit, where it could be read."""
    rejects = valuation.rejects
    text = as_spreadsheet_text(rejects).write_csv(include_header=False)
    write_whole(folder, rejects_name(valuation.partition.number), text.encode())
    reasons = {
        (column or "", reason): count for column, reason, count in rejects.group_by("column", "reason").len().rows()
    }
    benefits = valuation.checked.records.benefit[valuation.values.fault != 0]
    return reasons, int(np.floor(benefits * 100 * (1 + 4e-16) + 0.5).astype(np.int64).sum(dtype=object))


def run_part(plan: Plan, partition: Partition, folder: Path) -> Part:
    watch = Stopwatch()
    valuation = value_partition(plan, partition, watch)
    valued, read = valuation.valued, partition.piece.rows
    profile = tally(valued, LABELS)
    cells = tally(valued, plan.job.cells) if plan.job.input_cells else None
    watch.lap("total")
    files = write_whole(folder, part_name(partition.number), as_parquet(valuation.reserves))
    reasons, rejected_benefit = _write_rejects(valuation, folder) if valued.height < read else ({}, 0)
    watch.lap("write")
    counts = {"read": read, "rejected": read - valued.height, "rejected_benefit": rejected_benefit}
    counts |= dict(zip(NOTES, valuation.values.notes.tolist(), strict=True))
    return Part(
        partition.number,
        partition.file,
        partition.piece.share,
        counts,
        reasons,
        profile,
        cells,
        files,
        watch.seconds,
    )
