"""A job's files, opened and cut into partitions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from seriatim.batch.job import UNNAMED_BASIS, Job
from seriatim.errors import InputError
from seriatim.inforce.check import Wanted
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.extract import Extract, open_extract, open_source
from seriatim.inforce.folders.finding import Found, find_files
from seriatim.inforce.source import Piece, Source
from seriatim.remarks import Remark


@dataclass(frozen=True)
class Partition:
    """The unit of work. `file` indexes the plan's extracts, and `first_row` counts on across them."""

    number: int
    file: int
    first_row: int
    piece: Piece


@dataclass(frozen=True)
class Plan:
    """All that a partition needs besides its own records."""

    job: Job
    extracts: Sequence[Extract]
    wanted: Wanted
    remarks: Sequence[Remark]  # all that is known before a record is read

    def has(self, *names: str) -> bool:
        """Whether any file has any of these columns."""
        return any(extract.has(name) for extract in self.extracts for name in names)

    def partitions(self) -> Iterator[Partition]:
        """Lazily, since a text file has to be read to be cut."""
        number, row = 0, 1
        for file, extract in enumerate(self.extracts):
            for piece in extract.pieces(self.job.partition_size):
                if piece.rows:
                    yield Partition(number, file, row, piece)
                    number, row = number + 1, row + piece.rows


def _kept_type(name: str, extracts: Sequence[Extract]) -> pl.DataType:
    """One type for a column that reaches the results, though the files may differ."""
    kind = COLUMNS[name].kind if name in COLUMNS else "text"
    if kind != "text":
        return {"date": pl.Date(), "code": pl.String()}.get(kind, pl.Float64())
    types = {extract.type_of(name) for extract in extracts}
    if all(dtype.is_integer() for dtype in types):
        return types.pop() if len(types) == 1 else pl.Int64()
    return types.pop() if types in ({pl.Date()}, {pl.Boolean()}) else pl.String()


def plan_sources(job: Job, sources: Sequence[Source], found: Sequence[Remark] = ()) -> Plan:
    layout, names = job.layout, [basis.name for basis in job.bases]
    extracts = [open_extract(source, layout, job.kept_columns) for source in sources]
    for at, extract in enumerate(extracts):
        if names == [UNNAMED_BASIS]:  # no record can name it, so a basis column is one of those ignored
            extracts[at] = replace(extract, positions={k: v for k, v in extract.positions.items() if k != "basis"})
        by_date = "purchase_date" in extract.positions and any(basis.purchases for basis in job.bases)
        if len(names) > 1 and not by_date and not extract.has("basis"):
            raise InputError(
                f"{extract.source.name} has no basis column, and the job has {len(names)} bases. Add the column, "
                "or give the records a purchase_date and the bases purchased_from and purchased_before."
            )
    kept = {name: _kept_type(name, extracts) for name in ("certificate", *job.kept_columns)}
    _ = job.book, job.scenario_books  # a basis that can't be built stops the job here, before any work
    wanted = Wanted(job.valuation_date, {basis.name: basis.purchases for basis in job.bases}, kept)
    return Plan(job, extracts, wanted, [*job.remarks(), *found, *(r for extract in extracts for r in extract.remarks)])


def files_of(job: Job, absolute: bool = False) -> Found:
    if not job.records:
        raise InputError('The job names no records. Add records = "inforce.csv" to it, or give --records.')
    return find_files([path.absolute() if absolute else path for path in job.records])


def plan_job(job: Job, found: Found | None = None) -> Plan:
    found = found or files_of(job)
    return plan_sources(job, [open_source(file, job.layout) for file in found.files], found.remarks)
