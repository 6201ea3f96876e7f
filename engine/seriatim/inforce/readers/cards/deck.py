"""A file of fixed-width records, as a source of pieces."""

import codecs
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.readers.cards import digits
from seriatim.inforce.readers.cards.charset import EBCDIC, byte_of
from seriatim.inforce.readers.cards.controls import Controls, length_fault
from seriatim.inforce.readers.cards.format import CardFormat
from seriatim.inforce.readers.cards.framing import Cards, find_line_end, line_ends, read_cards
from seriatim.inforce.readers.stream import Stream, open_stream
from seriatim.inforce.source import Malformed, Piece, Raw
from seriatim.remarks import Remark

_LONGEST_SHOWN = 200


@dataclass(frozen=True)
class _Tray:
    cards: Cards
    format: CardFormat
    positions: Sequence[int]
    share: float

    @property
    def rows(self) -> int:
        return len(self.cards)

    @property
    def text_size(self) -> int:
        return self.rows * self.format.length

    def read(self) -> Raw:
        cards, format = self.cards, self.format
        matrix, malformed = cards.matrix, []
        if not cards.sound.all():
            for short in True, False:
                indexes = np.flatnonzero(~cards.sound & ((cards.lengths < format.length) == short))
                if indexes.size:
                    lengths = (pl.Series(cards.lengths[indexes]).cast(pl.String) + " bytes").to_list()
                    malformed.append(Malformed(indexes, lengths, f"the card {length_fault(format, short)}"))
            # Any field may have shifted. A first field of text stays, since it usually names the record.
            first = min(format.fields, key=lambda field: field.first)
            matrix = matrix.copy()
            matrix[~cards.sound, first.last * (first.type == "text") :] = byte_of(" ", format.encoding)
        columns = []
        for position in self.positions:
            field = format.fields[position]
            column, bad = digits.column(matrix, field, format.encoding)
            columns.append(column.alias(field.name))
            if (indexes := np.flatnonzero(bad & cards.sound)).size:
                contents = matrix[indexes, field.span][:, :_LONGEST_SHOWN]
                values = [digits.shown(content.tobytes(), field, format.encoding) for content in contents]
                malformed.append(Malformed(indexes, values, digits.fault(field, format.encoding), position))
        return Raw(columns, cards.lines, malformed)


class Deck:
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, path: Path, format: CardFormat) -> None:
        self.path, self.name, self._format = path, str(path), format
        self.headers = [field.name for field in format.fields]
        self.types = [pl.Float64() if field.type == "number" else pl.String() for field in format.fields]
        self._text = format.encoding not in EBCDIC and not format.packed
        with open_stream(path, transcode=False) as stream:
            self._wide = self._text and stream.read(8).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        with self._open() as (stream, head):
            self._check_head(head)
            self._end = find_line_end(head, format)
        self.description = (
            f"{stream.packing}{format.encoding} cards of {format.length:,} columns, with "
            f"{line_ends(format.encoding).get(self._end, 'no')} line ends"
            f"{' and a trailer to prove' if format.trailer else ''}"
        )

    @contextmanager
    def _open(self) -> Iterator[tuple[Stream, bytes]]:
        """The stream and its first bytes, without the byte-order mark that an editor may have added."""
        with open_stream(self.path, transcode=self._wide) as stream:
            head = stream.read(max(1 << 16, 16 * self._format.length))
            yield stream, head.removeprefix(codecs.BOM_UTF8) if self._text else head

    def _check_head(self, head: bytes) -> None:
        if not head:
            raise InputError(f"{self.path} is empty. Copy or export it again.")
        if head.startswith((b"PAR1\x15", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"ARROW1\0")):
            raise InputError(f"{self.path} is not fixed-width records. Unzip it, or use a layout without [cards].")
        # Digits and blanks fill most of a card, and tell the two families apart.
        counts = np.bincount(np.frombuffer(head, np.uint8), minlength=256)
        as_ascii, as_ebcdic = counts[0x30:0x3A].sum() + counts[0x20], counts[0xF0:0xFA].sum() + counts[0x40]
        ebcdic = self._format.encoding in EBCDIC
        own, other = (as_ebcdic, as_ascii) if ebcdic else (as_ascii, as_ebcdic)
        if other > 20 * own + 10 and 2 * other > len(head) - counts[0]:
            family, name = ("ASCII", "ascii") if ebcdic else ("EBCDIC", "cp037")
            raise InputError(
                f"{self.path} looks like {family}, but is to be read as {self._format.encoding}. "
                f'Set encoding = "{name}", or its own code page, under [cards] in the layout.'
            )

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        """Raises InputError, after the last piece at the latest, if the trailer does not prove."""
        controls, done = Controls(self.name, self._format), 0.0
        with self._open() as (stream, head):
            for cards in read_cards(stream, head, self._end, self._format, rows, self.name):
                if len(records := controls.records(cards)):
                    share, done = stream.share - done, stream.share
                    yield _Tray(records, self._format, tuple(positions), share)
        controls.prove()
