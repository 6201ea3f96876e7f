"""The job's in-force files: opened, and matched with our columns before any is valued."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import polars as pl

from seriatim.errors import InputError
from seriatim.files.formulas import Operand
from seriatim.files.workbook.cells import is_workbook
from seriatim.inforce.advice import is_flag
from seriatim.inforce.columns import COLUMNS, MEMBER_COLUMNS
from seriatim.inforce.computed import Computed, fit_layout
from seriatim.inforce.folders.finding import RecordsFile
from seriatim.inforce.folders.folder_columns import WithFolderColumns
from seriatim.inforce.headers import known, match_headers, near, plain, position_of
from seriatim.inforce.ignored import ignored_term
from seriatim.inforce.joined import Joined
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing.common import trimmed
from seriatim.inforce.parsing.habits import Habits, Surveyed
from seriatim.inforce.readers.columnar import Parquet
from seriatim.inforce.readers.margins import is_prophet
from seriatim.inforce.readers.stream import archive_of, open_stream
from seriatim.inforce.source import Piece, Source
from seriatim.remarks import Remark, RunWarning

_ROWS_UNDER_BLANK_HEADERS = 50_000
_ROWS_FOR_ADVICE = 1000
_SAS = bytes.fromhex("c2ea8160b31411cf")


def _column_names(headers: Sequence[str]) -> list[str]:
    """The headers, with a name for each blank one by which a layout can map or ignore it."""
    return [header if header.strip() else f"unnamed column {at}" for at, header in enumerate(headers, 1)]


def _width_in_file(source: Source) -> int:
    if isinstance(source, Joined) and isinstance(source.file, WithFolderColumns):
        source = source.file
    return len(source.file.headers if isinstance(source, WithFolderColumns) else source.headers)


def _first_cells(source: Source, positions: Sequence[int], rows: int) -> Sequence[pl.Series]:
    piece = next((piece for piece in source.pieces(positions, rows) if piece.rows), None) if positions else None
    return piece.read().columns if piece else [pl.Series(dtype=pl.String)] * len(positions)


def _first_numbers(source: Source, position: int) -> list[float]:
    (cells,) = _first_cells(source, [position], _ROWS_FOR_ADVICE)
    return trimmed(cells).str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls().drop_nans().to_list()


def _first_texts(source: Source, position: int) -> list[str]:
    return trimmed(_first_cells(source, [position], _ROWS_FOR_ADVICE)[0]).drop_nulls().head(_ROWS_FOR_ADVICE).to_list()


@dataclass(frozen=True)
class Extract:
    """One file, with the position of each column that is used."""

    source: Source
    layout: Layout
    positions: Mapping[str, int]
    computed: Computed = field(default_factory=Computed)

    @cached_property
    def used(self) -> list[int]:
        """The positions that are read, as one of our columns, by a formula, or because the job names them."""
        return sorted({*self.positions.values(), *self.computed.positions.values()})

    def name_at(self, position: int) -> str:
        """Our name for a column, or else its header."""
        return next((name for name, at in self.positions.items() if at == position), self.source.headers[position])

    @cached_property
    def _unused(self) -> dict[int, str]:
        """The columns that are not used, by position. One with neither a header nor data is no column."""
        headers, used = self.source.headers, set(self.used)
        unused = [at for at in range(len(headers)) if at not in used and not (at == 0 and is_prophet(headers))]
        blank = [at for at in unused if not headers[at].strip()]
        first = _first_cells(self.source, blank, _ROWS_UNDER_BLANK_HEADERS)
        empty = {at for at, cells in zip(blank, first, strict=True) if trimmed(cells).is_null().all()}
        names = _column_names(headers)
        return {at: names[at] for at in unused if at not in empty}

    @property
    def ignored(self) -> list[str]:
        return list(self._unused.values())

    @property
    def unnamed_ignored(self) -> list[str]:
        """The ignored columns that the layout does not ignore by name."""
        named = {plain(header) for header in self.layout.ignore}
        return [header for header in self.ignored if plain(header) not in named]

    @cached_property
    def remarks(self) -> list[Remark]:
        """All that there is to say of the file before a record is read."""
        remarks, unnamed = list(self.source.remarks), set(self.unnamed_ignored)
        present = [*self.positions, *self.layout.constants, *filter(self.computed.gives, COLUMNS)]
        for at, header in self._unused.items():
            if header in unnamed and not known(header):  # a known one gave way to the layout's own choice
                like = near(header, present) if at >= _width_in_file(self.source) else None
                warning = ignored_term(header, like, present, partial(_first_numbers, self.source, at))
                remarks += [warning] if warning else []
        for name, header in self.layout.columns.items():
            if (
                name in COLUMNS
                and is_flag(header, name)
                and name not in self.layout.codes
                and name not in self.layout.units
            ):
                text = (
                    f"The layout reads {name} from {header!r}, whose header says that it is a flag, and a 1 in it is "
                    f"taken as the number 1. Say what each code stands for: [layout.codes.{name}] CODE = VALUE."
                )
                remarks.append(RunWarning("mapped_flag", text))
        return remarks

    def described_formulas(self) -> dict[str, dict[str, list[str]]]:
        """The headers that each formula or age reads, under a key that is there only if there are any."""
        read = {name: [self.source.headers[at] for at in places] for name, places in self.computed.reads().items()}
        return {"formulas": read} if read else {}

    def has(self, name: str) -> bool:
        return name in self.positions or name in self.layout.constants or self.computed.gives(name)

    @cached_property
    def habits(self) -> Habits:
        file = self.source.file if isinstance(self.source, Joined) else self.source
        return Habits(file, self.layout, [each for each in self._surveyed if each.position < len(file.headers)])

    def habits_at(self, position: int) -> Habits:
        """Those of the file that a column comes from."""
        if not isinstance(self.source, Joined) or position < (width := self.source.width):
            return self.habits
        added = (each for each in self._surveyed if each.position >= width)
        return self.source.second.habits([each._replace(position=each.position - width) for each in added])

    @property
    def _surveyed(self) -> list[Surveyed]:
        ours = (Surveyed(name, at, COLUMNS[name].kind) for name, at in self.positions.items() if name in COLUMNS)
        operands = (Surveyed(self.name_at(at), at, each.kind) for each, at in self.computed.positions.items())
        return [*ours, *operands]

    def type_of(self, name: str) -> pl.DataType:
        return self.source.types[self.positions[name]] if name in self.positions else pl.String()

    def pieces(self, rows: int) -> Iterator[Piece]:
        return self.source.pieces(self.used, rows)

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each of our columns is among a piece's, and each that a formula reads."""
        operands = {str(operand): at for operand, at in self.computed.positions.items()}
        return {name: self.used.index(position) for name, position in {**self.positions, **operands}.items()}

    @cached_property
    def shape(self) -> dict[str, object]:
        """Files of one shape can be checked together. One whose types are loose has a shape of its own."""
        file = self.source.file if isinstance(self.source, Joined) else self.source
        if getattr(file, "has_loose_types", False):
            return {"": id(file)}
        formulas = self.computed.exclude, self.computed.columns
        operands = {operand: self.source.types[at] for operand, at in self.computed.positions.items()}
        return {name: self.type_of(name) for name in self.positions} | {"": (formulas, operands)}


def open_source(file: RecordsFile, layout: Layout) -> Source:
    """A file's own columns, followed by any that its folders give."""
    source = file.spool.open() if file.spool else _open_file(file.path, layout)
    return WithFolderColumns(source, file.folders, layout) if file.folders else source


def _open_file(path: Path, layout: Layout) -> Source:
    """Open a file by what it holds, whatever its name."""
    if not path.is_file() and not archive_of(path):
        raise InputError(f"{path} is not an ordinary file. Save the records to one, and name that.")
    if layout.cards:
        from seriatim.inforce.readers.cards.deck import Deck

        return Deck(path, layout.cards)
    with open_stream(path, transcode=False) as stream:
        head = stream.read(32)
    if engine := "sqlite" if head.startswith(b"SQLite format 3\0") else "duckdb" if head[8:12] == b"DUCK" else None:
        raise InputError(
            f"{path} is a database. Give it as {engine}:///PATH with init's --query, or in a job, as in "
            f'records = {{ database = "{engine}:///{path.name}", query = "SELECT * FROM ITS_TABLE" }}.'
        )
    parquet, sas = head.startswith(b"PAR1") or path.suffix.lower() == ".parquet", head[12:20] == _SAS
    if (parquet or sas) and stream.packing:
        kind = "SAS" if sas else "Parquet"
        raise InputError(f"{path} is a {stream.packing}{kind} file, which can't be read in pieces. Unpack it first.")
    if sas:
        from seriatim.inforce.readers.sas import SasFile

        return SasFile(path)
    if parquet:
        return Parquet(path)
    if head.startswith((b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")):
        from seriatim.inforce.readers.ipc import ArrowFile

        return ArrowFile(path)
    if is_workbook(head):
        from seriatim.inforce.readers.excel import Workbook

        return Workbook(path, layout)
    from seriatim.inforce.readers.delimited import Delimited

    return Delimited(path, layout)


def _without_member_columns(layout: Layout) -> Layout:
    """Only a plan reads them, and a file that has no members may lack them."""
    if not MEMBER_COLUMNS.keys() & {*layout.columns, *layout.formulas}:
        return layout
    return replace(
        layout,
        columns={name: header for name, header in layout.columns.items() if name not in MEMBER_COLUMNS},
        formulas={name: formula for name, formula in layout.formulas.items() if name not in MEMBER_COLUMNS},
        ignore=(*layout.ignore, *(header for name, header in layout.columns.items() if name in MEMBER_COLUMNS)),
    )


def open_extracts(
    sources: Sequence[Source],
    layout: Layout,
    kept: Sequence[str],
    named: Mapping[Operand, str],
    for_members: Mapping[Operand, str] | None = None,
) -> list[Extract]:
    """Headers are matched once, however many files have them. `named` says why the job reads each other column.

    A job with plans reads those `for_members` too, from the files that have them, and its files need no benefit.
    """
    layout, optional = _without_member_columns(layout), () if for_members is None else ("benefit",)
    matched: dict[object, tuple[dict[str, int], Computed]] = {}
    extracts = []
    for source in sources:
        in_file = _width_in_file(source)
        if (key := (in_file, tuple(source.headers), tuple(source.types))) not in matched:
            samples, names = partial(_first_numbers, source), _column_names(source.headers)
            texts = partial(_first_texts, source)
            wanted = {each: why for each, why in (for_members or {}).items() if plain(each.name) in map(plain, names)}
            own = {each: position_of(source.name, names, each.name, why) for each, why in {**wanted, **named}.items()}
            read = [names[at] for at in own.values()]
            match = partial(
                match_headers,
                source.name,
                names,
                kept=kept,
                named=read,
                samples=samples,
                texts=texts,
                in_file=in_file,
                optional=optional,
            )
            positions, computed = fit_layout(source, names, layout, match)
            matched[key] = positions, replace(computed, positions={**computed.positions, **own})
        extracts.append(Extract(source, layout, *matched[key]))
    return extracts
