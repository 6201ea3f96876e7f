"""Delimited text. Every cell is read as text, so that nothing is guessed at before it is checked."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.files.text import decode_value
from seriatim.inforce.headers import most_names_in
from seriatim.inforce.layout import Layout
from seriatim.inforce.readers.aligned import AlignedText, Alignment
from seriatim.inforce.readers.client_rows import TOTALS, Account, ClientRows
from seriatim.inforce.readers.margins import TITLE_ROWS, check_width, header_score, is_prophet, is_totals, title_remarks
from seriatim.inforce.readers.stream import Stream, open_stream
from seriatim.inforce.readers.text_blocks import Block, rows_as_text, without
from seriatim.inforce.source import Piece
from seriatim.kernel.text import BINARY, RUNAWAY, Rows, scan
from seriatim.remarks import PassedOver

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
LONGEST_LINE = 1_000_000
_LARGEST_BLOCK = 12_000_000
_WORDED = re.compile(r"\w")


def _split(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts on the first line, and the number of lines that it takes."""
    reader = csv.reader(lines, delimiter=delimiter)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 1


@dataclass(frozen=True)
class _Header:
    """One way to read the line at index `at` as the header. Quoted line breaks make it take several `lines`."""

    at: int
    delimiter: str
    cells: list[str]
    lines: int = 1
    alignment: Alignment | None = None

    def rank(self, layout: Layout) -> tuple[int, ...]:
        """Where no row names a column of ours, the likeliest is still chosen, for the message to list its cells."""
        score = header_score(self.cells, layout)
        marked = is_prophet(self.cells) or self.alignment is not None
        return (score, 0, 0, -self.at, len(self.cells)) if score else (0, marked, len(self.cells), -self.at)


def _possible_headers(texts: Sequence[str], at: int) -> Iterator[_Header]:
    for mark in DELIMITERS:
        if mark in texts[at]:
            yield _Header(at, mark, *_split(texts[at:], mark))
    if at + 1 < len(texts) and (alignment := Alignment.of(texts[at + 1])):
        yield _Header(at, "\t", alignment.cells(texts[at]), alignment=alignment)


def _find_header(texts: Sequence[str], filled: Sequence[int], layout: Layout) -> _Header:
    """Splitting a hundred rows takes longer than valuing them, so the search ends when no later row can do better."""
    ranked: list[tuple[tuple[int, ...], _Header]] = []
    if not any(mark in texts[at] for at in filled for mark in DELIMITERS):
        whole = _Header(filled[0], ",", [texts[filled[0]].strip()])
        ranked.append((whole.rank(layout), whole))
    best_score = 0
    for at in filled:
        ranked += [(header.rank(layout), header) for header in _possible_headers(texts, at)]
        if (score := max((rank[0] for rank, _ in ranked), default=0)) > best_score:
            best_score = score
            if score > most_names_in("".join(texts[at + 1 :]), layout):
                break
    return max(ranked, key=lambda pair: pair[0])[1]


class _Scan(NamedTuple):
    """A block's text and rows. `others` has the index, kind and text of each row that is not a record."""

    text: NDArray[np.uint8]
    found: Rows
    others: list[tuple[int, str, str]]
    line: int
    offset: int
    last: bool = False


class Delimited:
    date_system = 1900

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.name, self._layout = path, str(path), layout
        with open_stream(path) as stream:
            head = stream.read(2 * LONGEST_LINE)
        if b"\0" in head[:4096]:
            raise InputError(f"{path} is not text, Parquet or a workbook. Export the records as CSV or Parquet.")
        lines = head.splitlines(keepends=True)[: TITLE_ROWS + 50]
        for number, line in enumerate(lines, 1) if len(head) > LONGEST_LINE else ():
            self._check_length(len(line), number)
        texts = [decode_value(line).lstrip("\ufeff") for line in lines]
        filled = [at for at, text in enumerate(texts[:TITLE_ROWS]) if _WORDED.search(text)]
        if not filled:
            raise InputError(f"{path} is empty. Even a file with no records needs its header row.")
        header = _find_header(texts, filled, layout)
        at, self.delimiter, self.headers, self._alignment = header.at, header.delimiter, header.cells, header.alignment
        check_width(self.name, self.headers)
        self._first_line, self._offset = at + header.lines + 1, sum(map(len, lines[: at + header.lines]))
        self._row_length = len(head) // max(head.count(b"\n"), head.count(b"\r"), 1) + 1
        texts = [text.expandtabs() for text in texts] if self._alignment else texts
        self._client_rows = ClientRows(
            header="".join(texts[at : at + header.lines]),
            titles=texts[:at],
            delimiter=self.delimiter,
            prophet=is_prophet(self.headers),
        )
        titles = {
            f"line {number}": self._alignment.cells(text) if self._alignment else _split([text], self.delimiter)[0]
            for number, text in enumerate(texts[:at], 1)
            if text.strip().strip(self.delimiter)
        }
        self.remarks = title_remarks(self.name, titles, self.headers, layout)
        if is_prophet(self.headers):
            self.remarks.append(PassedOver(self.name, "Prophet's marks for its rows", ("the first column",)))
        self.types = [pl.String()] * len(self.headers)
        parted = "lined up with spaces" if self._alignment else f"split by {DELIMITERS[self.delimiter]}"
        self.description = (
            f"{stream.packing}{stream.encoding.removesuffix('-sig')} text {parted}, with its header on line {at + 1}"
        )

    def _check_length(self, length: int, line: int) -> None:
        if length > LONGEST_LINE:
            raise InputError(
                f"{self.path} has a row of more than {LONGEST_LINE:,} bytes at or after line {line:,}. "
                "Look there for a quotation mark that is never closed, or check that this is delimited text."
            )

    def _check_rows(self, found: Rows, line: int) -> None:
        problems = {
            RUNAWAY: "a quotation mark that is not closed on its own row. Close it or remove it",
            BINARY: "zero bytes, so it is damaged. Copy or export it again",
        }
        if found.fields.size:
            at, lengths = found.fields.argmin(), found.ends - found.starts
            if found.fields[at] < 0:
                raise InputError(f"{self.path}, line {line + found.lines[at]:,}, has {problems[found.fields[at]]}.")
            self._check_length(lengths.max(), line + found.lines[lengths.argmax()])

    def _scans(self, stream: Stream, rows: int) -> Iterator[_Scan]:
        """The text, a block at a time. The last two records wait for the next block, since one may be the totals."""
        size = min(max(rows * self._row_length, 1 << 16), _LARGEST_BLOCK)
        stream.skip(self._offset)
        read_after = stream.read_after
        if self._alignment:
            read_after = AlignedText(stream.read, self._alignment, self._client_rows.kinds, LONGEST_LINE).read_after
        text = read_after(np.zeros(0, np.uint8), 2 * LONGEST_LINE)
        line, offset, final, hungry = self._first_line, self._offset, False, True
        most = usual = rows + rows // 10 + 3
        while True:
            if hungry and not final:
                longer = read_after(text, max(size - len(text), size // 2))
                text, final = longer, len(longer) == len(text)
            found, stopped = scan(text, self.delimiter, len(self.headers), final, most)
            self._check_rows(found, line)
            count = len(found.starts)
            hungry = count < most
            if hungry:
                self._check_length(len(text) - stopped, line + (found.lines[-1] if count else 0))
            others = self._client_rows.find(text, found, len(self.headers), partial(rows_as_text, text, found))
            if final and hungry:
                yield _Scan(text, found, others=others, line=line, offset=offset, last=True)
                return
            records = np.delete(np.arange(count), [at for at, _, _ in others]) if others else range(count)
            if len(records) <= 2:
                most *= 1 if hungry else 2
                continue
            cut, most = int(records[-2]), usual
            others = [other for other in others if other[0] < cut]
            yield _Scan(text, Rows(*(column[:cut] for column in found)), others=others, line=line, offset=offset)
            offset += int(found.starts[cut])
            text, line = text[found.starts[cut] :], line + int(found.lines[cut])

    def _totals(self, text: NDArray[np.uint8], found: Rows) -> list[str]:
        """The last row's cells, if it is a row of totals."""
        cells, _ = _split([decode_value(text[found.starts[-1] : found.ends[-1]].tobytes())], self.delimiter)
        return cells if is_totals(cells, self.headers, self._layout) else []

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        """The last piece carries the remarks on all of the rows, so that they do not depend on the pieces' size."""
        account, done = Account(self.name, stated=list(self._client_rows.stated_above)), 0.0
        with open_stream(self.path) as stream:
            for text, found, others, line, offset, last in self._scans(stream, rows):
                for at, kind, row in others:
                    account.pass_over(line + int(found.lines[at]), kind, row)
                records = without(found, [at for at, _, _ in others])
                totals = self._totals(text, records) if last and records.starts.size else []
                if totals:
                    account.pass_over(line + int(records.lines[-1]), TOTALS)
                    records = Rows(*(column[:-1] for column in records))
                if not records.starts.size:
                    return
                account.records += len(records.starts)
                share = stream.share - done
                yield Block(
                    text=text,
                    found=records,
                    first_line=line,
                    delimiter=self.delimiter,
                    width=len(self.headers),
                    positions=positions,
                    share=share,
                    totals=dict(enumerate(totals)) if len(totals) == len(self.headers) else {},
                    remarks=account.remarks(line + int(records.lines[-1])) if last else (),
                    left_out=[at for at, _, _ in others if found.starts[at] < records.starts[-1]],
                    place=(self.path, offset) if stream.plain and not self._alignment else None,
                )
                done += share
