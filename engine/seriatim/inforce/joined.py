"""A file of records, with the columns of the layout's second file after its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from seriatim.inforce.parsing.common import as_text
from seriatim.inforce.source import Malformed, Piece, Raw, Source, text_size

if TYPE_CHECKING:
    from seriatim.inforce.second_file import SecondFile


@dataclass(frozen=True)
class _Piece:
    """`read_at` are the positions that `piece` reads, which include the `key`. `wanted` are those asked for."""

    piece: Piece
    second: "SecondFile"
    key: int
    width: int
    read_at: Sequence[int]
    wanted: Sequence[int]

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
        columns = dict(zip(self.read_at, raw.columns, strict=True))
        certificates, added = columns[self.key], [at for at in self.wanted if at >= self.width]
        rows, problems = self.second.match(certificates)
        for at, cells in zip(added, self.second.columns([at - self.width for at in added]), strict=True):
            columns[at] = cells.gather(rows)
        malformed = list(raw.malformed)
        for indexes, reason in problems:
            if indexes.size:
                # Each joined cell is marked too, lest a formula take it for empty.
                values = as_text(certificates.gather(indexes)).to_list()
                malformed += [Malformed(indexes, values, reason, position) for position in (self.key, *added)]
        return replace(raw, columns=[columns[at] for at in self.wanted], malformed=malformed)


class Joined:
    """`key` is the position of the file's certificates."""

    def __init__(self, file: Source, key: int, second: "SecondFile") -> None:
        self.file, self.key, self.second, self.width = file, key, second, len(file.headers)
        self.name, self.date_system, self.remarks = file.name, file.date_system, file.remarks
        self.headers, self.types = [*file.headers, *second.headers], [*file.types, *second.types]
        self.description = f"{file.description}, joined by certificate to {second.source.name}"

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        own = sorted({self.key, *(at for at in positions if at < self.width)})
        for piece in self.file.pieces(own, rows):
            yield _Piece(piece, self.second, key=self.key, width=self.width, read_at=own, wanted=positions)
