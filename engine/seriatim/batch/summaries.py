"""The files of a result that are written once every partition is in."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from seriatim.batch.job import LABELS
from seriatim.batch.tally import Tally
from seriatim.batch.task import rejects_name, write_empty_part
from seriatim.batch.valuation import reserves_schema
from seriatim.inforce.rejects import SCHEMA
from seriatim.results.bases import write_bases
from seriatim.results.cells import in_money
from seriatim.results.cells_file import write_cells
from seriatim.results.encoding import Entries, write_parquet, write_whole


def _join_rejects(folder: Path, numbers: Sequence[int]) -> Entries:
    written = ((folder / rejects_name(number)).read_bytes() for number in numbers)
    return write_whole(folder, "rejects.csv", chain([(",".join(SCHEMA) + "\n").encode()], written))


def write_summaries(tally: Tally, folder: Path) -> None:
    if not tally.partitions:
        tally.files |= write_empty_part(tally.plan, folder)
    tally.files |= write_cells(folder, tally.cells())
    tally.files |= write_parquet(folder, "profile.parquet", in_money(tally.profile(), LABELS))
    job = tally.plan.job
    tally.files |= write_bases(folder, job.bases)
    if job.cashflows:
        flows = tally.cashflows.frame(job.cashflows, reserves_schema(tally.plan) | dict(tally.plan.wanted.kept))
        tally.files |= write_parquet(folder, "cashflows.parquet", flows)
    if job.scenarios:
        tally.files |= write_parquet(folder, "scenarios.parquet", tally.scenarios())
    tally.files |= _join_rejects(folder, tally.with_rejects)
