"""A file's habits of writing dates and numbers, settled once from all of it, and only if a cell needs them."""

import threading
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import DIGITS, Layout
from seriatim.inforce.parsing.dates import date_orders
from seriatim.inforce.parsing.day_numbers import OTHER_SYSTEMS, Evidence, Reading
from seriatim.inforce.parsing.numbers import decimal_marks
from seriatim.inforce.source import Source

_ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_MARKS = {".": "a decimal point", ",": "a decimal comma"}
_SURVEYS: dict[str, tuple[tuple[str, ...], Callable[[pl.Series], dict[str, str]]]] = {
    "dates": (("date",), date_orders),
    "numbers": (("money", "rate", "number"), decimal_marks),
}


class Surveyed(NamedTuple):
    """A column that is read. `name` is ours for it, or else its header."""

    name: str
    position: int
    kind: str


class NeedsOneFileError(Exception):
    """A cell can be read only by the habits of its own file."""


class NoHabits:
    """Stands in for the habits of several files that are read together, so that none settles another's."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def date_order(self, example: str) -> str:
        raise NeedsOneFileError

    def day_numbers(self, today: date) -> Reading:
        raise NeedsOneFileError

    def decimal(self, example: str) -> str:
        if self._layout.decimal:
            return self._layout.decimal
        raise NeedsOneFileError


class Habits:
    def __init__(self, source: Source, layout: Layout, columns: Sequence[Surveyed]) -> None:
        self._source, self._layout, self._columns = source, layout, columns
        self._proofs: dict[str, dict[str, str]] = {}
        self._settled: dict[str, str] = {}
        self._readings: dict[date, Reading | InputError] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Habits, (self._source, self._layout, self._columns)

    def _survey(self, what: str) -> dict[str, str]:
        """Each habit that the file proves, with the first cell that proves it."""
        kinds, examine = _SURVEYS[what]
        with self._lock:
            if what not in self._proofs:
                positions = sorted({column.position for column in self._columns if column.kind in kinds})
                proofs: dict[str, str] = {}
                for piece in self._source.pieces(positions, 200_000):
                    for cells in piece.read().columns:
                        if not cells.dtype.is_temporal() and (what == "dates" or not cells.dtype.is_numeric()):
                            proofs = examine(cells) | proofs
                self._proofs[what] = proofs
            return self._proofs[what]

    def _only(self, proofs: Mapping[str, str], meanings: Mapping[str, str], example: str, key: str) -> str:
        found = {habit: cell for habit, cell in proofs.items() if habit in meanings}
        shown = " and ".join(f"{cell!r} has {meanings[habit]}" for habit, cell in sorted(found.items()))
        if len(found) == 1:
            self._settled[key] = f"{shown}, so all are read that way."
            return next(iter(found))
        choices = " or ".join(f'{key} = "{habit}" ({meanings[habit]})' for habit in list(meanings)[:2])
        raise InputError(
            f"{self._source.name} has {example!r}, which can be read in two ways, and "
            f"{shown or 'nothing else in it shows which'}. Under [layout] in the job, set {choices}."
        )

    def date_order(self, example: str) -> str:
        return self._only(self._survey("dates"), _ORDERS, example, "date_order")

    def day_numbers(self, today: date) -> Reading:
        """How the file's bare numbers are read as dates."""
        if today not in self._readings:
            with self._lock:
                if today not in self._readings:
                    try:
                        self._readings[today] = self._weigh_numbers(today)
                    except InputError as error:  # kept, lest each partition read the file again to find it
                        self._readings[today] = error
        if isinstance(reading := self._readings[today], InputError):
            raise reading
        return reading

    def _weigh_numbers(self, today: date) -> Reading:
        stated, order = self._layout.date_system, self._layout.date_order
        if stated == DIGITS:
            return Reading(None)
        system = stated if isinstance(stated, int) else self._source.date_system
        # With both keys set, dates of six digits may still show that the shorter numbers are not Excel's.
        if stated and (system in OTHER_SYSTEMS or not order):
            return Reading(system)
        dates = {column.name: column.position for column in self._columns if column.kind == "date"}
        names = [name for name in dict.fromkeys((*COLUMNS, *dates)) if name in dates and name not in self._layout.codes]
        positions = sorted({dates[name] for name in names})
        evidence = Evidence(self._source.name, self._layout, system, today)
        for piece in self._source.pieces(positions, 200_000) if positions else ():
            columns = dict(zip(positions, piece.read().columns, strict=True))
            evidence.add({name: columns[dates[name]] for name in names})
        reading = evidence.reading(order_has_other_use=lambda: "any" in self._survey("dates"))
        how = f"days in Excel's {system} system" if reading.system else "digits that lost a leading zero"
        self._settled["date_system"] = f"Bare numbers for dates are read as {how}."
        return reading

    def decimal(self, example: str) -> str:
        if self._layout.decimal:
            return self._layout.decimal
        proofs, delimiter = self._survey("numbers"), getattr(self._source, "delimiter", ",")
        if "." in example and self._source.description.startswith("Excel"):
            # A workbook's number cells prove nothing about its text.
            proofs, delimiter = {mark: cell for mark, cell in proofs.items() if mark != "."}, ";"
        # Where commas separate the columns they are not decimal marks, and money seldom has three decimals.
        if not proofs and (delimiter == "," or (delimiter != ";" and "," in example)):
            return "."
        return self._only(proofs, _MARKS, example, "decimal")

    def described(self) -> list[str]:
        """What has been settled so far."""
        return list(self._settled.values())
