"""Columns that are held in the names of folders, such as `cola=0.03`, as Hive, Spark and DuckDB write them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote

import polars as pl

from seriatim.inforce.advice import ignoring_advice, quoted
from seriatim.inforce.headers import REQUIRED, known, plain
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing.common import trimmed
from seriatim.inforce.source import Piece, Raw, Source, text_size
from seriatim.remarks import PassedOver, Remark, RunWarning

_EMPTY = ("", "__HIVE_DEFAULT_PARTITION__", "NULL")


@dataclass(frozen=True)
class FolderColumn:
    """One value for all of a file's records. A `doubtful` folder is in the job's own path, and may be just a label."""

    name: str
    value: str | None
    doubtful: bool = False

    def __str__(self) -> str:
        return f"{self.name}={self.value or ''}"


def folder_column(folder: str) -> FolderColumn | None:
    name, equals, value = folder.partition("=")
    if not (equals and name.strip()):
        return None
    return FolderColumn(name=unquote(name), value=None if value in _EMPTY else unquote(value))


def _agree(one: str | None, other: str | None) -> bool:
    def comparable(text: str | None) -> str | float:
        text = (text or "").strip().casefold().partition(" 00:00:00")[0]
        try:
            return round(float(text), 7)  # a single-precision number differs after that
        except ValueError:
            return text

    return comparable(one) == comparable(other)


def _disagreement(folder: FolderColumn, other: str) -> RunWarning:
    text = f"The folder {folder} disagrees with {other}, which is used. Check which is right, and mend the other."
    return RunWarning("folder_disagrees", text)


@dataclass(frozen=True)
class _Piece:
    """`repeated` has the folders that repeat one of the file's columns, by its place among those read."""

    piece: Piece
    own_columns: int
    values: Sequence[str | None]
    repeated: Mapping[int, FolderColumn]

    @property
    def rows(self) -> int:
        return self.piece.rows

    @property
    def share(self) -> float:
        return self.piece.share

    @property
    def text_size(self) -> int:
        return text_size(self.piece)

    def read(self) -> Raw:
        raw = self.piece.read()
        remarks = list(raw.remarks)
        for at, folder in self.repeated.items():
            if not all(_agree(cell, folder.value) for cell in trimmed(raw.columns[at].unique())):
                remarks.append(_disagreement(folder, "the same column in its files"))
        added = [pl.repeat(value, len(raw.columns[0]), dtype=pl.String, eager=True) for value in self.values]
        return replace(raw, columns=[*raw.columns[: self.own_columns], *added], remarks=remarks)


class WithFolderColumns:
    """A file, with its folders' columns after its own. Its own column, or a constant, comes before a folder's."""

    def __init__(self, file: Source, folders: Sequence[FolderColumn], layout: Layout) -> None:
        self.file, self.name = file, file.name
        self.remarks: list[Remark] = list(file.remarks)
        self._added: list[FolderColumn] = []
        self._repeated: dict[int, FolderColumn] = {}
        for folder in folders:
            self._take(folder, layout)
        self.headers = [*file.headers, *(folder.name for folder in self._added)]
        self.types = [*file.types, *[pl.String()] * len(self._added)]
        shown = ", ".join(map(str, self._added))
        self.description = file.description + (shown and f", with {shown} from its folders")

    @property
    def date_system(self) -> int:
        return self.file.date_system

    def __getattr__(self, name: str) -> Any:
        """What only some kinds of file have, such as a delimiter."""
        if name.startswith("_") or name == "file":  # unpickling asks for these before there is a file
            raise AttributeError(name)
        return getattr(self.file, name)

    def _take(self, folder: FolderColumn, layout: Layout) -> None:
        mapped = {plain(header): name for name, header in layout.columns.items()}

        def meant(header: str) -> str:
            """Our column, or else the header itself after an equals sign."""
            ours = known(header)
            return mapped.get(plain(header)) or (ours if ours and ours not in layout.columns else f"={plain(header)}")

        name, asked = meant(folder.name), plain(folder.name) in mapped
        twins = [at for at, header in enumerate(self.file.headers) if meant(header) == name]
        ignored = not asked and plain(folder.name) in map(plain, layout.ignore)
        if folder.doubtful and (ignored or name.startswith("=") or twins or name in layout.constants):
            self.remarks.append(PassedOver("folder names", "taken as a label, not a column", (str(folder),)))
        elif twins:
            self._repeated |= {} if ignored else {twins[0]: folder}
            self.remarks.append(PassedOver("folder names", "the files have that column", (str(folder),)))
        elif name in layout.constants and not ignored:
            self.remarks.append(PassedOver("folder names", "the layout has a constant for it", (str(folder),)))
            if not _agree(layout.constants[name], folder.value):
                self.remarks.append(_disagreement(folder, f"the layout's constant {name}"))
        elif folder.doubtful and not asked and (name not in REQUIRED or name == "benefit"):
            text = (
                f"The path of the records has a folder {folder}, which may be only a label and is not read as a "
                f"column. To read it, map it in the job: [layout.columns] {name} = {quoted(folder.name)}. "
            )
            self.remarks.append(RunWarning("folder_not_read", text + ignoring_advice(folder.name)))
        elif not any(str(folder) == str(other) for other in self._added):
            self._added.append(folder)

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        width = len(self.file.headers)
        own = [at for at in positions if at < width]
        values = [self._added[at - width].value for at in positions if at >= width]
        repeated = {place: self._repeated[at] for place, at in enumerate(own) if at in self._repeated}
        for piece in self.file.pieces(own or [0], rows):  # some column has to be read, to count the records
            yield _Piece(piece, own_columns=len(own), values=values, repeated=repeated)
