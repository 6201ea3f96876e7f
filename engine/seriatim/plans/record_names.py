"""The names by which a plan's formulas see a record: our columns, and the files' own headers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from seriatim.files.formulas import DATE, TEXT
from seriatim.files.lookup import Lookup
from seriatim.inforce.columns import COLUMNS, WITH_MEMBERS
from seriatim.inforce.computed import KINDS, TODAY, known_kind
from seriatim.inforce.headers import plain
from seriatim.inforce.layout import Layout
from seriatim.inforce.lookups import Subject
from seriatim.inforce.naming import subjects_of
from seriatim.inforce.source import Source


class RecordColumn(NamedTuple):
    """One of ours, as it was checked, or else one of the file's own by its header, read as `kind`."""

    name: str
    kind: str
    is_ours: bool


class Found(NamedTuple):
    """`kind` is None if only a formula's use of it can tell. A column of codes has `codes`."""

    name: str
    kind: str | None
    is_ours: bool
    codes: Sequence[str] = ()


class RecordNames:
    def __init__(self, files: Sequence[Source], layout: Layout, bases: Sequence[str]) -> None:
        self._files, self.layout, self._bases = files, layout, bases
        self._headers: dict[str, Found] = {plain(TODAY): Found(TODAY, DATE, False)}
        for file in reversed(files):
            for header, dtype in zip(file.headers, file.types, strict=True):
                self._headers[plain(header)] = Found(header.strip(), known_kind(header, dtype, None), False)
        self._headers.pop("", None)

    @property
    def headers(self) -> list[str]:
        return [found.name for found in self._headers.values()]

    def in_file(self, name: str) -> Found | None:
        return self._headers.get(plain(name))

    def find(self, name: str) -> Found | None:
        """Our own name for a column comes before a header."""
        column = (COLUMNS | WITH_MEMBERS).get(name.casefold())
        if column is None:
            return self.in_file(name)
        codes = (column.codes or self._bases) if column.kind == "code" else ()
        return Found(column.name, KINDS.get(column.kind, TEXT), True, codes)

    def subjects(self, lookup: Lookup, own: Mapping[str, str]) -> list[Subject]:
        """What a table's conditions are about. `own` has the kind of each of the plan's names."""
        return list(subjects_of(lookup, self._files, self.layout, self._bases, own))
