"""A job's files, opened and cut into partitions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from seriatim.batch.job import UNNAMED_BASIS, Job
from seriatim.batch.pool import on_threads
from seriatim.errors import InputError
from seriatim.files.formulas import Operand
from seriatim.inforce.check import Wanted
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.extract import Extract, open_extracts, open_source
from seriatim.inforce.folders.finding import Found, find_files
from seriatim.inforce.layout import SharedRefund
from seriatim.inforce.naming import check_subjects, find_named
from seriatim.inforce.portions import Portions
from seriatim.inforce.readers.columnar import without_column
from seriatim.inforce.second_file import join_remarks, join_sources
from seriatim.inforce.shared_refunds import REFUNDS, SharedRefunds, refund_rows, share_refunds
from seriatim.inforce.source import Piece, Source, text_size
from seriatim.kernel.calendar import tick
from seriatim.remarks import Remark

if TYPE_CHECKING:
    from seriatim.plans.rules import Rules

MOST_FILES = 1000
MOST_TEXT = 12_000_000
"""The most files that share a partition, and the most bytes of text that they hold."""


@dataclass(frozen=True)
class Partition:
    """The unit of work: a piece of one file, or of each of several small ones.

    The keys of `pieces` index the setup's extracts, and `first_row` counts on across them.
    """

    number: int
    first_row: int
    pieces: Mapping[int, Piece]

    @property
    def rows(self) -> int:
        return sum(piece.rows for piece in self.pieces.values())

    @property
    def shares(self) -> dict[int, float]:
        """How much of each file it is, for the progress bar."""
        return {file: piece.share for file, piece in self.pieces.items()}


@dataclass(frozen=True)
class Setup:
    """All that a partition needs besides its own records."""

    job: Job
    extracts: Sequence[Extract]
    wanted: Wanted
    remarks: Sequence[Remark]  # all that is known before a record is read
    contracts_until: float = math.inf  # past this row, a contract is read only if the results keep it
    refunds: SharedRefunds | None = None
    rules: Sequence["Rules"] = ()  # of the job's pension plans

    def has(self, *names: str) -> bool:
        """Whether any file has any of these columns."""
        return any(extract.has(name) for extract in self.extracts for name in names)

    def _grouped_pieces(self) -> Iterator[dict[int, Piece]]:
        """Small pieces that follow one another go together, if they are of different files with the same columns."""
        size, group, rows, text = self.job.partition_size, dict[int, Piece](), 0, 0
        for file, extract in enumerate(self.extracts):
            for piece in extract.pieces(size):
                if not piece.rows:
                    continue
                small = piece.rows <= size // 4  # copying a larger one would cost more than its own partition
                fits = rows + piece.rows <= size and text + text_size(piece) <= MOST_TEXT and len(group) < MOST_FILES
                if group and not (
                    small and fits and file not in group and extract.shape == self.extracts[next(iter(group))].shape
                ):
                    yield group
                    group, rows, text = {}, 0, 0
                if small:
                    group[file], rows, text = piece, rows + piece.rows, text + text_size(piece)
                else:
                    yield {file: piece}
        if group:
            yield group

    def partitions(self) -> Iterator[Partition]:
        """Lazily, since a text file has to be read to be cut."""
        row = 1
        for number, pieces in enumerate(self._grouped_pieces()):
            yield (partition := Partition(number, row, pieces))
            row += partition.rows

    def read(self, partition: Partition) -> Portions:
        pieces = dict(partition.pieces)
        if partition.first_row > self.contracts_until and len(pieces) == 1 and "contract" not in self.wanted.kept:
            ((file, piece),) = pieces.items()
            places = self.extracts[file].places
            if list(places.values()).count(places.get("contract", -1)) == 1:
                pieces[file] = without_column(piece, places["contract"])
        return Portions(self.extracts, {file: piece.read() for file, piece in pieces.items()})


def _kept_type(name: str, extracts: Sequence[Extract]) -> pl.DataType:
    """One type for a column that reaches the results, though the files may differ."""
    kind = COLUMNS[name].kind if name in COLUMNS else "text"
    if kind != "text":
        return {"date": pl.Date(), "code": pl.String()}.get(kind, pl.Float64())
    types = {extract.type_of(name) for extract in extracts}
    if all(dtype.is_integer() for dtype in types):
        return types.pop() if len(types) == 1 else pl.Int64()
    return types.pop() if types in ({pl.Date()}, {pl.Boolean()}) else pl.String()


def _shared_refunds(setup: Setup, setting: SharedRefund) -> SharedRefunds | None:
    if not setup.has(*REFUNDS):
        raise InputError(
            "The layout has shared_refund, but the records have no refund. Map its column, or remove the key."
        )
    bare = len({extract.type_of("certificate").is_numeric() for extract in setup.extracts}) > 1

    def read(partition: Partition) -> pl.DataFrame:
        return refund_rows(setup.read(partition), setup.wanted, partition.first_row, bare)

    with closing(on_threads(read, setup.partitions(), setup.job.workers)) as frames:
        return share_refunds(frames, setting)


def _open_with_rules(
    job: Job, sources: Sequence[Source], named: Mapping[Operand, str]
) -> tuple[list[Extract], Sequence["Rules"]]:
    if not job.plans:
        return open_extracts(sources, job.layout, job.kept_columns, named), ()
    from seriatim.batch.members import check_columns, operands_of, ready_rules

    rules = ready_rules(job, sources)
    extracts = open_extracts(sources, job.layout, job.kept_columns, named, operands_of(rules))
    check_columns(rules, extracts)
    return extracts, rules


def set_up_sources(job: Job, sources: Sequence[Source], found: Sequence[Remark] = ()) -> Setup:
    layout, names = job.layout, [basis.name for basis in job.bases]
    if layout.join:
        sources = join_sources(sources, layout.join, layout)
    shares = {key: name for key, name in (("weight", job.weight), ("ceded", job.ceded)) if name}
    rates = [basis.interest.source for basis in job.every_basis]
    named = find_named(shares, rates[: len(names)], rates[len(names) :], sources, layout, names)
    extracts, rules = _open_with_rules(job, sources, named.operands)
    default = job.bases_of_records[0] if len(job.bases_of_records) == 1 else -1
    has_default = default >= 0 or (bool(rules) and all(plan.basis is not None for plan in job.plans))
    check_subjects(named, extracts)
    for at, extract in enumerate(extracts):
        if names == [UNNAMED_BASIS]:  # no record can name it, so a basis column is one of those ignored
            extracts[at] = replace(extract, positions={k: v for k, v in extract.positions.items() if k != "basis"})
        by_date = extract.has("purchase_date") and any(basis.purchases for basis in job.bases)
        if not has_default and not by_date and not extract.has("basis"):
            raise InputError(
                f"{extract.source.name} has no basis column, and the job has {len(names)} bases. Add the column, "
                "or give the records a purchase_date and the bases purchased_from and purchased_before."
            )
    kept = {name: _kept_type(name, extracts) for name in ("certificate", *job.kept_columns)}
    _ = job.book, job.scenario_books  # a basis that can't be built stops the job here, before any work
    purchases = {basis.name: basis.purchases for basis in job.bases}
    wanted = Wanted(job.valuation_date, purchases, kept, tick(job.records_date), named, job.book, bool(rules), default)
    remarks = [*job.remarks(), *named.remarks(), *(remark for each in rules for remark in each.remarks()), *found]
    remarks += [*(remark for extract in extracts for remark in extract.remarks), *join_remarks(extracts)]
    setup = Setup(job, extracts, wanted, remarks, rules=rules)
    return replace(setup, refunds=_shared_refunds(setup, layout.shared_refund)) if layout.shared_refund else setup


def files_of(job: Job, absolute: bool = False) -> Found:
    if not job.records:
        raise InputError('The job names no records. Add records = "inforce.csv" to it, or give --records.')
    return find_files([each.absolute() if absolute and isinstance(each, Path) else each for each in job.records])


def set_up_job(job: Job, found: Found | None = None) -> Setup:
    found = found or files_of(job)
    return set_up_sources(job, [open_source(file, job.layout) for file in found.files], found.remarks)
