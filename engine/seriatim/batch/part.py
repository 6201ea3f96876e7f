"""The task: value one partition, write its part files, and return its totals. It can safely run twice."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.cells import tally
from seriatim.batch.encoding import Entries, write_parquet, write_whole
from seriatim.batch.plan import Partition, Plan
from seriatim.batch.valuation import Stopwatch, Valuation, reserves_schema, value_partition
from seriatim.inforce.check import stated_benefit
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.kernel.shapes import NOTES


@dataclass(frozen=True)
class Part:
    """What comes back from a partition. Money is in cents."""

    number: int
    file: int
    share: float
    counts: Mapping[str, int]  # read, rejected, benefit, rejected_benefit, and the kernel's NOTES
    reasons: Mapping[tuple[str, str], int]
    profile: NDArray[np.int64]  # as `kernel.sums` gives it
    cells: pl.DataFrame | None  # totals by the job's cells, unless they follow from the profile
    stated_benefit: float | None  # in its file's row of totals, if it is the last part
    files: Entries
    seconds: Mapping[str, float]


def part_name(number: int) -> str:
    return f"reserves/part-{number:08d}.parquet"


def rejects_name(number: int) -> str:
    return f"scratch/rejects-{number:08d}.csv"


def write_empty_part(plan: Plan, folder: Path) -> Entries:
    return write_parquet(folder, part_name(0), reserves_schema(plan).to_frame())


def _write_rejects(valuation: Valuation, folder: Path) -> tuple[dict[tuple[str, str], int], int]:
    """Returns the count for each column and reason, and the rejects' benefit, where it could be read."""
    rejects = valuation.rejects
    text = as_spreadsheet_text(rejects).write_csv(include_header=False)
    write_whole(folder, rejects_name(valuation.partition.number), [text.encode()])
    reasons = {
        (column or "", reason): count for column, reason, count in rejects.group_by("column", "reason").len().rows()
    }
    benefits = valuation.checked.records.benefit[valuation.values.fault != 0]
    return reasons, int(np.floor(benefits * 100 * (1 + 4e-16) + 0.5).astype(np.int64).sum(dtype=object))


def run_part(plan: Plan, partition: Partition, folder: Path) -> Part:
    watch = Stopwatch()
    valuation = value_partition(plan, partition, watch)
    from seriatim.kernel import sums

    records, job = valuation.checked.records, plan.job
    profile = sums.profile(records.basis, len(job.bases), records.sex, valuation.values)
    cells = None
    if job.input_cells:
        cells = tally(pl.DataFrame(valuation.table((*job.cells, "benefit", "reserve"), cents=True)), job.cells)
    watch.lap("total")
    files = write_parquet(folder, part_name(partition.number), valuation.reserves, ["death_reserve"])
    reasons, rejected_benefit = ({}, 0) if valuation.sound is None else _write_rejects(valuation, folder)
    watch.lap("write")
    counts = {"read": partition.piece.rows, "rejected": sum(reasons.values()), "rejected_benefit": rejected_benefit}
    counts |= dict(zip(NOTES, valuation.values.notes.tolist(), strict=True))
    counts["benefit"] = (int(profile[:, 2].sum()) << sums.HALF) + int(profile[:, 3].sum())
    stated = stated_benefit(valuation.checked.raw, plan.extracts[partition.file])
    share, seconds = partition.piece.share, watch.seconds
    return Part(partition.number, partition.file, share, counts, reasons, profile, cells, stated, files, seconds)
