"""The file that a layout joins to its records by certificate. The columns that are used are held in memory."""

import threading
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.certificate_index import CertificateIndex, without_zeros
from seriatim.inforce.computed import find_header
from seriatim.inforce.extract import Extract, open_source
from seriatim.inforce.folders.finding import one_file
from seriatim.inforce.headers import known, plain
from seriatim.inforce.identifiers import is_usual_id
from seriatim.inforce.joined import Joined
from seriatim.inforce.layout import Join, Layout
from seriatim.inforce.parsing.common import Parsed, trimmed
from seriatim.inforce.parsing.habits import Habits, Surveyed
from seriatim.inforce.readers.loose_types import end_to_end
from seriatim.inforce.source import Indexes, Source
from seriatim.remarks import Remark, RunWarning

MOST_ROWS = 20_000_000
_PIECE_ROWS = 250_000
_MISSING = "is not in the joined file (if it need not be, give the join optional = true)"
_DOUBLED = "has more than one row in the joined file"
_ZEROS = 'is in the joined file only with other leading zeros (give the join leading_zeros = "ignore" or "matter")'


def _key_position(source: Source, likely: str | None, layout: Layout, heading: str) -> int:
    """`likely` is a header to try before our own names for a certificate. With none, the only usual id will do."""
    headers, ignored = list(enumerate(source.headers)), set(map(plain, layout.ignore))
    found = [at for at, header in headers if likely and plain(header) == plain(likely)]
    found = found or [at for at, header in headers if known(header) == "certificate" and plain(header) not in ignored]
    if not found and not likely:
        found = [at for at, header in headers if is_usual_id(header) and plain(header) not in ignored]
    if len(found) != 1:
        shown = ", ".join(repr(header[:40]) for header in source.headers[:25]) or "none"
        raise InputError(
            f"{source.name} needs one column of certificates to be joined by. Its columns are: {shown}. "
            f'Name it in the job: [{heading}] certificate = "ITS HEADER".'
        )
    return found[0]


class SecondFile:
    """Its `headers`, `types` and positions leave out the certificate."""

    def __init__(self, join: Join, layout: Layout, token: str = "") -> None:
        self.join, self._layout, self._token, self.digest = join, layout, token or uuid.uuid4().hex, join.digest
        named = {"certificate": join.certificate} if join.certificate else {}
        own = replace(layout, sheet=join.sheet, cards=join.cards, columns={**layout.columns, **named}, join=None)
        self.source = source = open_source(one_file(join.file), own)
        if join.certificate:
            self._key = find_header(source.name, source.headers, join.certificate, "The join's certificate")
        else:
            self._key = _key_position(source, layout.columns.get("certificate"), layout, "layout.join")
        self._others = [at for at in range(len(source.headers)) if at != self._key]
        self.headers = [f"{join.prefix} {h}".strip() if (h := source.headers[at]).strip() else h for at in self._others]
        self.types = [source.types[at] for at in self._others]
        self.remarks: list[Remark] = list(source.remarks)
        self._cells: dict[int, pl.Series] = {}
        self._indexes: dict[bool, CertificateIndex] = {}
        self._habits: dict[tuple[Surveyed, ...], Habits] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's worker reads the file once, and is not sent it with each partition."""
        return _on_worker, (self.join, self._layout, self._token)

    def _read(self, positions: Sequence[int]) -> None:
        source, parts, rows = self.source, [[pl.Series(dtype=self.source.types[at]) for at in positions]], 0
        for piece in source.pieces(positions, _PIECE_ROWS):
            if (rows := rows + piece.rows) > MOST_ROWS:
                raise InputError(f"{source.name} has over {MOST_ROWS:,} rows, too many to join. Join it beforehand.")
            raw = piece.read()
            for broken in (each for each in raw.malformed if each.indexes.size):
                place = f"{source.name}, line {raw.line(int(broken.indexes[0]))}"
                subject = "" if broken.position is None else f"{source.headers[broken.position]!r} "
                raise InputError(f"{place}: {subject}{broken.reason}. Mend it, since a joined file must be whole.")
            parts.append(list(raw.columns))
            self.remarks += raw.remarks
        if self.join.read_digest() != self.digest:
            raise InputError(f"{source.name} changed while it was being read. Run again when it has been written.")
        for at, cells in zip(positions, zip(*(parts[1:] or parts), strict=True), strict=True):
            self._cells[at] = end_to_end(cells)

    def columns(self, positions: Sequence[int]) -> list[pl.Series]:
        wanted = [self._others[at] for at in positions]
        with self._lock:
            if missing := sorted({self._key, *wanted} - self._cells.keys()):
                self._read(missing)
        return [self._cells[at] for at in wanted]

    @property
    def certificates(self) -> pl.Series:
        self.columns([])
        return self._cells[self._key]

    def habits(self, columns: Sequence[Surveyed]) -> Habits:
        """Its own, since it may come from another system than the records."""
        own = tuple(column._replace(position=self._others[column.position]) for column in columns)
        return self._habits.setdefault(own, Habits(self.source, self._layout, own))

    def _index(self, bare: bool) -> CertificateIndex:
        """`bare` is without leading zeros."""
        with self._lock:
            if bare not in self._indexes:
                keys, other = (without_zeros if bare else trimmed)(self.certificates), self._indexes.get(not bare)
                self._indexes[bare] = other if other and other.keys.equals(keys) else CertificateIndex(keys)
            return self._indexes[bare]

    def _is_bare(self, dtype: pl.DataType) -> bool:
        """A column of numbers has lost any zeros that it had."""
        numeric = dtype.is_numeric() or self.source.types[self._key].is_numeric()
        return self.join.leading_zeros == "ignore" if self.join.leading_zeros else numeric

    def _find(self, certificates: pl.Series, bare: bool) -> Indexes:
        return self._index(bare).find((without_zeros if bare else trimmed)(certificates))

    def match(self, certificates: pl.Series) -> Parsed:
        """Each one's row, or null if it has none or several."""
        bare = self._is_bare(certificates.dtype)
        rows = self._find(certificates, bare)
        doubled, missing = self._index(bare).doubled[rows], np.flatnonzero(rows < 0)
        missing = missing[trimmed(certificates.gather(missing)).is_not_null().to_numpy()]
        problems = [(np.flatnonzero(doubled), _DOUBLED)]
        if missing.size and not bare and not self.join.leading_zeros:
            problems.append((missing[self._find(certificates.gather(missing), bare=True) >= 0], _ZEROS))
        if not self.join.optional:
            problems.append((missing, _MISSING))
        return Parsed(pl.Series(np.where(doubled, -1, rows)).replace(-1, None), problems)

    def unmatched(self, files: Sequence[Joined]) -> Iterator[RunWarning]:
        """This reads the records' certificates once more, so that no partition need report what it matched."""
        if self.certificates.is_empty():
            yield RunWarning("no_records", f"{self.source.name} has no rows, so nothing is joined from it.")
        found: dict[bool, Any] = {}
        for joined in files:
            for piece in joined.file.pieces([joined.key], _PIECE_ROWS):
                bare = self._is_bare((certificates := piece.read().columns[0]).dtype)
                seen = found.setdefault(bare, np.zeros(len(self.certificates) + 1, bool))
                seen[self._find(certificates, bare)] = True
        left = np.ones(len(self.certificates), bool)
        for bare, seen in found.items():
            rows, index = np.flatnonzero(left & ~seen[:-1]), self._index(bare)
            twins = index.find(index.keys.gather(rows))  # of a doubled certificate, only one row was seen
            left[:] = False
            left[rows[(twins < 0) | ~seen[twins]]] = True
        if count := np.count_nonzero(left):
            shown = trimmed(self.certificates.gather(np.flatnonzero(left)[:3])).fill_null("").str.slice(0, 40)
            yield RunWarning(
                "join_unmatched",
                f"{self.source.name} has {count:,} of its {len(left):,} rows matched to no record, and so not valued. "
                f"Their certificates include {', '.join(map(repr, shown))}. Check that no record is missing.",
            )


_reopened: dict[str, SecondFile] = {}


def _on_worker(join: Join, layout: Layout, token: str) -> SecondFile:
    if (second := _reopened.get(token)) is None:
        _reopened.clear()
        second = _reopened[token] = SecondFile(join, layout, token)
    return second


def join_sources(sources: Sequence[Source], join: Join, layout: Layout) -> list[Joined]:
    keys = [_key_position(source, layout.columns.get("certificate"), layout, "layout.columns") for source in sources]
    if sources:  # the second file's certificates are looked for first under the records' header for them
        layout = replace(layout, columns={"certificate": sources[0].headers[keys[0]], **layout.columns})
    second, joined = SecondFile(join, layout), []
    passed = {plain(header) for header in layout.ignore}
    added = {plain(header) for header in second.headers if known(header)} - passed
    for source, key in zip(sources, keys, strict=True):
        if both := [header for header in source.headers if plain(header) in added]:
            raise InputError(
                f"{source.name} and {second.source.name} both have a column {both[0]!r}. Put a word before each of "
                'the second\'s headers, as in [layout.join] prefix = "spouse".'
            )
        joined.append(Joined(source, key, second))
    return joined


def join_remarks(extracts: Sequence[Extract]) -> list[Remark]:
    """Read the second file, and say what was passed over in it."""
    files = [extract.source for extract in extracts if isinstance(extract.source, Joined)]
    if not files:
        return []
    second, width = files[0].second, files[0].width
    second.columns([at - width for at in extracts[0].used if at >= width])
    return [*second.unmatched(files), *second.remarks]
