"""The files of a result that are written once every partition is in."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from seriatim.batch.job import LABELS
from seriatim.batch.tally import Tally
from seriatim.batch.task import excluded_name, rejects_name, write_empty_part
from seriatim.batch.valuation import reserves_schema
from seriatim.inforce.exclusions import EXCLUDED_SCHEMA
from seriatim.inforce.rejects import SCHEMA
from seriatim.results.bases import write_bases
from seriatim.results.cells import RATE_LABELS, in_money
from seriatim.results.cells_file import write_cells
from seriatim.results.encoding import Entries, write_parquet, write_whole
from seriatim.results.funding import FUNDING, funding_frame


def _end_to_end(folder: Path, name: str, columns: Iterable[str], parts: Iterable[str]) -> Entries:
    written = ((folder / part).read_bytes() for part in parts)
    return write_whole(folder, name, chain([(",".join(columns) + "\n").encode()], written))


def write_summaries(tally: Tally, folder: Path) -> None:
    if not tally.partitions:
        tally.files |= write_empty_part(tally.setup, folder)
    tally.files |= write_cells(folder, tally.cells())
    tally.files |= write_parquet(folder, "profile.parquet", in_money(tally.profile(), LABELS))
    job = tally.setup.job
    tally.files |= write_bases(folder, job.bases)
    if job.cashflows:
        flows = tally.cashflows.frame(job.cashflows, reserves_schema(tally.setup) | dict(tally.setup.wanted.kept))
        tally.files |= write_parquet(folder, "cashflows.parquet", flows)
        tally.files |= write_parquet(folder, "timing.parquet", tally.cashflows.timing())
    if job.has_rates_by_record:
        tally.files |= write_parquet(folder, "by_rate.parquet", in_money(tally.by_rate(), RATE_LABELS))
    if job.plans:
        tally.files |= write_parquet(folder, "by_exit.parquet", tally.by_exit())
    if job.funding and (workings := tally.funding()):
        tally.files |= write_parquet(folder, FUNDING, funding_frame(job.funding.assets, tally.totals(), workings))
    if job.scenarios:
        tally.files |= tally.scenarios.write(folder)
    tally.files |= _end_to_end(folder, "rejects.csv", SCHEMA, map(rejects_name, tally.with_rejects))
    if job.layout.exclude:
        tally.files |= _end_to_end(folder, "excluded.csv", EXCLUDED_SCHEMA, map(excluded_name, tally.with_excluded))
