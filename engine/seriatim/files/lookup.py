"""A lookup's file: a column of rates, and columns of conditions, which stay text until their kinds are known."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seriatim.errors import InputError, suggestion
from seriatim.files.sheets import MAX_BYTES, Row, Sheet, read_rates, read_sheets
from seriatim.files.text import read_bytes
from seriatim.remarks import MOST_NAMED, PassedOver, Remark

MOST_ROWS, MOST_COLUMNS = 50_000, 24
_TITLE_ROWS = 100
_RATE = re.compile(r"rate[ _]*(\(?(?:in )?(?:%|pct|per ?cent)\)?)?", re.IGNORECASE)
_BY = ("age", "service", "sex")
_NOTE = re.compile(r"(note|remark|comment)s?", re.IGNORECASE)
_BOUND = re.compile(r"(.*[^\W_].*?)(?:[-_ ]+(?i:(from|before))|(?<=[a-z])(From|Before))")


@dataclass(frozen=True, eq=False)
class Lookup:
    """`cells` are by header. `sheet` is empty for a text file."""

    path: Path
    sheet: str
    digest: str
    rates: tuple[float, ...] = field(repr=False)
    rate_cells: tuple[str, ...] = field(repr=False)
    lines: tuple[int, ...] = field(repr=False)
    cells: Mapping[str, Sequence[str]] = field(repr=False)
    remarks: tuple[Remark, ...] = ()

    @property
    def name(self) -> str:
        return self.path.name + (f"#{self.sheet}" if self.sheet else "")

    @property
    def where(self) -> str:
        return f"{self.path}, sheet {self.sheet!r}," if self.sheet else str(self.path)

    def lines_of(self, *rows: int) -> str:
        """As in "lines 4 and 9"."""
        *others, last = (str(self.lines[row]) for row in rows)
        word = "row" if self.sheet else "line"
        return f"{word}s {', '.join(others)} and {last}" if others else f"{word} {last}"

    def at(self, row: int) -> str:
        return f"{self.where.rstrip(',')}, {self.lines_of(row)},"


@dataclass(frozen=True)
class RateSource:
    """Where each record's rate is from: a column of its own, or a lookup. A stored result keeps all but `lookup`."""

    column: str | None = None
    path: str | None = field(default=None, compare=False)
    sheet: str | None = None
    sha256: str | None = None
    rows: int | None = None
    date_order: str | None = None
    lookup: Lookup | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, lookup: Lookup, date_order: str | None) -> "RateSource":
        path = str(lookup.path.absolute())
        return cls(None, path, lookup.sheet or None, lookup.digest, len(lookup.rates), date_order, lookup)

    def described(self) -> dict[str, Any]:
        keys = {"column": self.column, "lookup": self.path, "sheet": self.sheet, "date_order": self.date_order}
        return {key: value for key, value in (keys | {"sha256": self.sha256, "rows": self.rows}).items() if value}


def bound_in(header: str) -> tuple[str, str]:
    """The name that a header sets a condition on, and "from", "before" or "" for equality."""
    found = _BOUND.fullmatch(header)
    return (found[1].rstrip("-_ "), (found[2] or found[3]).lower()) if found else (header, "")


def _is_rate(header: str) -> bool:
    return _RATE.fullmatch(header) is not None


def _header_at(sheet: Sheet) -> int | None:
    return next((at for at, row in enumerate(sheet.rows[:_TITLE_ROWS]) if any(map(_is_rate, row.cells))), None)


def _choose(sheets: Sequence[Sheet], name: str, path: Path) -> tuple[Sheet, int]:
    """The sheet, and the place of its header among its rows."""
    if name:
        names = [sheet.name for sheet in sheets]
        sheets = [sheet for sheet in sheets if sheet.name.strip().casefold() == name.casefold()]
        if not sheets:
            advice = suggestion(name, names) if any(names) else "It is text, so remove the # and what follows."
            raise InputError(f"{path} has no sheet {name!r}. {advice}")
    found = [(sheet, at) for sheet in sheets if (at := _header_at(sheet)) is not None]
    if not found:
        raise InputError(
            f"{sheets[0].where if len(sheets) == 1 else path} has no column headed `rate`. A lookup has one rate on "
            "each row, under that header, and its conditions in the columns beside it."
        )
    if len(found) > 1:
        shown = ", ".join(repr(sheet.name) for sheet, _ in found[:MOST_NAMED])
        raise InputError(f'{path} has rates on several sheets: {shown}. Choose one: "{path.name}#{found[0][0].name}".')
    return found[0]


def _columns(sheet: Sheet, header: Row, rows: Sequence[Row]) -> dict[str, int]:
    """The position of each header, with the rates' first."""
    for row in rows:
        for at in (at for at, cell in enumerate(row.cells) if cell and not header.cell(at)):
            raise InputError(
                f"{sheet.at(row)} has {row.cells[at][:40]!r} in column {at + 1}, which has no header. Give it one, "
                "or remove it. A number with a decimal comma needs quotes where commas part the columns."
            )
    named = [(cell, at) for at, cell in enumerate(header.cells) if cell and not _NOTE.fullmatch(cell)]
    if len(named) > MOST_COLUMNS + 1:
        raise InputError(f"{sheet.where} is over the limit of {MOST_COLUMNS} columns of conditions. Remove some.")
    keys = ["rate" if _is_rate(cell) else cell for cell, _ in named]
    for key in (key for key in keys if keys.count(key) > 1):
        raise InputError(f"{sheet.at(header)} has more than one column {key!r}. Keep one.")
    return dict(sorted(named, key=lambda each: not _is_rate(each[0])))


def _check_read(sheet: Sheet, header: Row) -> None:
    """A condition that passed for empty would match every record."""
    for row, at, reason in sorted(sheet.unread):
        if row > header.line and header.cell(at) and not _NOTE.fullmatch(header.cell(at)):
            raise InputError(
                f"{sheet.where}, row {row}, has a cell under {header.cell(at)!r} that {reason}. "
                "Give each row of a lookup its own values."
            )


def _rates(sheet: Sheet, rows: Sequence[Row], header: str, at: int, least: float, most_bare: float) -> Iterator[float]:
    written, signed = read_rates(sheet, [(row, at) for row in rows])
    percent = signed or header.lower() != "rate"
    if percent and not signed and 0 < max(map(abs, written)) <= min(most_bare, 0.25):
        raise InputError(
            f"{sheet.where} has the header {header!r} over rates, such as {rows[0].cell(at)!r}, that look like "
            "decimals already. Head the column `rate`, and write 4.5% as 0.045 or with its sign."
        )
    for row, number in zip(rows, written, strict=True):
        rate = round(number / 100, 14) if percent else number  # so that 4.7% is exactly 0.047
        if not least <= rate <= (max(most_bare, 1) if percent else most_bare):
            raise InputError(
                f"{sheet.at(row)} has the rate {row.cell(at)!r}, which is outside {least:.0%} to "
                f"{1 if percent else most_bare:.0%}. Write 4.5% as 0.045 or with its sign, or head the column `rate %`."
            )
        yield rate


def _passed_over(sheets: Sequence[Sheet], sheet: Sheet, top: int, path: Path) -> Iterator[PassedOver]:
    titles = [f"{'row' if sheet.name else 'line'} {row.line}" for row in sheet.rows[:top]]
    others = [f"sheet {each.name!r}" for each in sheets if each is not sheet and each.rows]
    for reason, parts in ("above the header", titles), ("not the lookup", others):
        if parts:
            yield PassedOver(str(path), reason, tuple(parts[:MOST_NAMED]), len(parts[MOST_NAMED:]))


def _with_rates_under(sheet: Sheet, name: str) -> Sheet:
    """A service table has a column for each cause. This is the lookup of one of them, by any age, service and sex."""
    for top, row in enumerate(sheet.rows[:_TITLE_ROWS]):
        if name.casefold() in map(str.casefold, row.cells):
            kept = {at: cell for at, cell in enumerate(row.cells) if bound_in(cell)[0].casefold() in _BY}
            kept |= {at: "rate" for at, cell in enumerate(row.cells) if cell.casefold() == name.casefold()}
            header = row._replace(cells=[cell and kept.get(at, "note") for at, cell in enumerate(row.cells)])
            return replace(sheet, rows=[*sheet.rows[:top], header, *sheet.rows[top + 1 :]])
    return sheet


def read_lookup(
    path: Path, part: str = "", *, least: float = 0, most_bare: float = 1, by_column: bool = False
) -> Lookup:
    """A rate is from `least` to 100%, or to `most_bare` if that is more. Over that, it must be marked as a percentage.

    `part` names a sheet, or with `by_column` it may name the column of rates.
    """
    data = read_bytes(path, MAX_BYTES)
    sheets = read_sheets(data, path, lambda cell: _is_rate(cell) or (by_column and cell.casefold() in _BY))
    if by_column and part and all(sheet.name.strip().casefold() != part.casefold() for sheet in sheets):
        if (columns := [_with_rates_under(sheet, part) for sheet in sheets]) == sheets:
            headers = [cell for sheet in sheets for cell in (sheet.name, *(sheet.rows[0].cells if sheet.rows else ()))]
            raise InputError(f"{path} has no column or sheet {part!r}. {suggestion(part, filter(None, headers))}")
        sheets, part = [new for new, old in zip(columns, sheets, strict=True) if new is not old], ""
    sheet, top = _choose(sheets, part, path)
    header, *rows = sheet.rows[top:]
    _check_read(sheet, header)
    if not rows:
        raise InputError(f"{sheet.where} has no rows under its header. Add its rates.")
    if len(rows) > MOST_ROWS:
        raise InputError(f"{sheet.where} is over the limit of {MOST_ROWS:,} rows. Give the records a column of rates.")
    rate, *conditions = _columns(sheet, header, rows).items()
    return Lookup(
        path=path,
        sheet=sheet.name,
        digest=hashlib.sha256(data).hexdigest(),
        rates=tuple(_rates(sheet, rows, *rate, least, most_bare)),
        rate_cells=tuple(row.cell(rate[1]) for row in rows),
        lines=tuple(row.line for row in rows),
        cells={name: [row.cell(at) for row in rows] for name, at in conditions},
        remarks=tuple(_passed_over(sheets, sheet, top, path)),
    )
