"""The job's in-force files: opened, and matched with our columns before any is valued."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from seriatim.errors import InputError
from seriatim.files.workbook import is_workbook
from seriatim.inforce.columnar import Parquet
from seriatim.inforce.finding import RecordsFile
from seriatim.inforce.habits import Habits
from seriatim.inforce.headers import match_headers, plain
from seriatim.inforce.layout import Layout
from seriatim.inforce.source import Piece, Source
from seriatim.inforce.stream import open_stream
from seriatim.remarks import Remark


@dataclass(frozen=True)
class Extract:
    """One file, with the position of each column that is used."""

    source: Source
    layout: Layout
    positions: Mapping[str, int]

    @property
    def ignored(self) -> list[str]:
        used = set(self.positions.values())
        return [header for at, header in enumerate(self.source.headers) if at not in used and header.strip()]

    @property
    def unnamed_ignored(self) -> list[str]:
        """The ignored columns that the layout does not ignore by name."""
        named = {plain(header) for header in self.layout.ignore}
        return [header for header in self.ignored if plain(header) not in named]

    @property
    def remarks(self) -> list[Remark]:
        """All that there is to say of the file before a record is read."""
        return list(self.source.remarks)

    def has(self, name: str) -> bool:
        return name in self.positions or name in self.layout.constants

    @cached_property
    def habits(self) -> Habits:
        return Habits(self.source, self.layout, self.positions)

    def type_of(self, name: str) -> pl.DataType:
        return self.source.types[self.positions[name]] if name in self.positions else pl.String()

    def pieces(self, rows: int) -> Iterator[Piece]:
        return self.source.pieces(sorted(set(self.positions.values())), rows)

    def named(self, columns: Sequence[pl.Series]) -> dict[str, pl.Series]:
        """A piece's columns, under our names."""
        by_position = dict(zip(sorted(set(self.positions.values())), columns, strict=True))
        constants = {name: pl.repeat(cell, len(columns[0]), eager=True) for name, cell in self.layout.constants.items()}
        found = {name: by_position[position] for name, position in self.positions.items()}
        return {name: cells.alias(name) for name, cells in (found | constants).items()}


def open_source(file: RecordsFile, layout: Layout) -> Source:
    """Open a file by what it holds, whatever its name."""
    path = file.path
    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Save the records to one, and name that.")
    if layout.cards:
        from seriatim.inforce.cards.deck import Deck

        return Deck(path, layout.cards)
    with open_stream(path, transcode=False) as stream:
        head = stream.read(8)
    if head.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        if stream.gzipped:
            raise InputError(f"{path} is a gzipped Parquet file, which can't be read in pieces. Unpack it first.")
        return Parquet(path)
    if head.startswith((b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")):
        from seriatim.inforce.ipc import ArrowFile

        return ArrowFile(path)
    if is_workbook(head):
        from seriatim.inforce.excel import Workbook

        return Workbook(path, layout)
    from seriatim.inforce.delimited import Delimited

    return Delimited(path, layout)


def open_extract(source: Source, layout: Layout, kept: Sequence[str]) -> Extract:
    return Extract(source, layout, match_headers(source.name, source.headers, layout, kept))
