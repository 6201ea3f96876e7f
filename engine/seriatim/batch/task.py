"""The task: value one partition, write its part files, and return its totals. It can safely run twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.cashflows import PartitionFlows, partition_flows
from seriatim.batch.scenario_totals import ScenarioSums, value_scenarios
from seriatim.batch.setup import Partition, Setup
from seriatim.batch.valuation import Stopwatch, Valuation, further_sums, reserves_schema, value_partition
from seriatim.batch.warnings.scrutiny import Scrutiny, scrutinise
from seriatim.inforce.exclusions import list_excluded
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.kernel.operations.profile import cents_in, profile
from seriatim.results.cells import RATE_LABELS, each_in_cents, shown_rate, tally
from seriatim.results.encoding import Entries, write_parquet, write_whole
from seriatim.results.part_writer import write_part
from seriatim.results.terms import write_terms


@dataclass(frozen=True)
class Outcome:
    """What comes back from a partition. Money is in cents."""

    number: int
    shares: Mapping[int, float]  # how much of each file was read
    counts: Mapping[str, int]  # read, rejected and excluded, the last two's benefit, default_starts and factors_walked
    reasons: Mapping[tuple[str, str], int]
    profile: NDArray[np.void]  # the kernel's CellSums
    cells: pl.DataFrame | None  # totals by the job's cells, unless they follow from the profile
    by_rate: pl.DataFrame | None
    flows: PartitionFlows
    scenarios: ScenarioSums
    scrutiny: Scrutiny
    files: Entries
    seconds: Mapping[str, float]
    by_exit: Mapping[tuple[str, str, str], int]  # by plan, exit and figure
    reused: bool = False


def part_name(number: int) -> str:
    return f"reserves/part-{number:08d}.parquet"


def rejects_name(number: int) -> str:
    return f"scratch/rejects-{number:08d}.csv"


def excluded_name(number: int) -> str:
    return f"scratch/excluded-{number:08d}.csv"


def write_empty_part(setup: Setup, folder: Path) -> Entries:
    return write_parquet(folder, part_name(0), reserves_schema(setup).to_frame())


def _write_rejects(valuation: Valuation, folder: Path, files: Entries) -> dict[tuple[str, str], int]:
    """Adds the file to `files`, and returns the count for each column and reason."""
    rejects = valuation.rejects
    text = as_spreadsheet_text(rejects).write_csv(include_header=False)
    files |= write_whole(folder, rejects_name(valuation.partition.number), [text.encode()])
    return {
        (column or "", reason): count for column, reason, count in rejects.group_by("column", "reason").len().rows()
    }


def _write_excluded(valuation: Valuation, folder: Path) -> Entries:
    checked, partition = valuation.checked, valuation.partition
    excluded = list_excluded(checked, each_in_cents(valuation.weighted_benefits[checked.excluded]), partition.first_row)
    text = as_spreadsheet_text(excluded).write_csv(include_header=False, float_precision=2)
    return write_whole(folder, excluded_name(partition.number), [text.encode()])


def _by_rate(valuation: Valuation, further: Sequence[str]) -> pl.DataFrame:
    records = pl.DataFrame(valuation.table(("basis", "interest", "benefit", "reserve", *further), cents=True))
    return tally(records.with_columns(shown_rate()), RATE_LABELS, further)


def run_task(setup: Setup, partition: Partition, folder: Path) -> Outcome:
    watch = Stopwatch()
    valuation = value_partition(setup, partition, watch, with_cash_flows=bool(setup.job.cashflows))
    records, job, sound = valuation.checked.records, setup.job, valuation.sound
    further, cells = further_sums(setup), None
    sums = profile(records.basis, len(job.bases), records.sex, valuation.values, valuation.figures(further))
    if job.input_cells:
        labelled = valuation.table((*job.cells, "benefit", "reserve", *further), cents=True)
        cells = tally(pl.DataFrame(labelled), job.cells, further)
    by_rate = _by_rate(valuation, further) if job.has_rates_by_record else None
    watch.lap("total")
    flows = partition_flows(valuation)
    watch.lap("cashflows")
    scenarios = value_scenarios(valuation)
    watch.lap("scenarios")
    files = write_part(folder, part_name(partition.number), valuation.reserves, ["death_reserve"])
    files |= write_terms(folder, partition.number, records, sound)
    reasons = {} if sound is None else _write_rejects(valuation, folder, files)
    if valuation.checked.excluded.size:
        files |= _write_excluded(valuation, folder)
    watch.lap("write")
    counts = {"default_starts": valuation.counts.default_starts, "factors_walked": valuation.counts.factors_walked}
    counts |= {"read": partition.rows, "rejected": sum(reasons.values())}
    counts |= valuation.left_out(valuation.weighted_benefits)
    unvalued = counts["rejected_benefit"] + counts["excluded_benefit"]
    cents_read = None if job.records_as_of or job.weight else cents_in(sums, "benefit") + unvalued
    scrutiny = scrutinise(valuation, cents_read)
    watch.lap("check")
    by_exit = valuation.members.by_exit if valuation.members else {}
    place = partition.number, partition.shares
    return Outcome(
        *place, counts, reasons, sums, cells, by_rate, flows, scenarios, scrutiny, files, watch.seconds, by_exit
    )
