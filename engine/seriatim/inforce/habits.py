"""A file's habits of writing dates and numbers, settled once from all of it, and only if a cell needs them."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.dates import date_orders
from seriatim.inforce.layout import Layout
from seriatim.inforce.numbers import decimal_marks
from seriatim.inforce.source import Source

_ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_MARKS = {".": "a decimal point", ",": "a decimal comma"}
_SURVEYS: dict[str, tuple[tuple[str, ...], Callable[[pl.Series], dict[str, str]]]] = {
    "dates": (("date",), date_orders),
    "numbers": (("money", "rate", "number"), decimal_marks),
}


class Habits:
    def __init__(self, source: Source, layout: Layout, positions: Mapping[str, int]) -> None:
        self._source, self._layout, self._positions = source, layout, positions
        self._proofs: dict[str, dict[str, str]] = {}
        self._settled: dict[str, str] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Habits, (self._source, self._layout, self._positions)

    def _survey(self, what: str) -> dict[str, str]:
        """Each habit that the file proves, with the first cell that proves it."""
        kinds, examine = _SURVEYS[what]
        with self._lock:
            if what not in self._proofs:
                names = (name for name in self._positions if name in COLUMNS and COLUMNS[name].kind in kinds)
                proofs: dict[str, str] = {}
                for piece in self._source.pieces(sorted({self._positions[name] for name in names}), 200_000):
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

    def has_six_digits(self) -> bool:
        return "six" in self._survey("dates")

    def decimal(self, example: str) -> str:
        if self._layout.decimal:
            return self._layout.decimal
        proofs, delimiter = self._survey("numbers"), getattr(self._source, "delimiter", ",")
        if "." in example and self._source.description.startswith("Excel"):
            # A workbook's number cells prove nothing about its text.
            proofs, delimiter = {mark: cell for mark, cell in proofs.items() if mark != "."}, ";"
        # Where commas part the columns they are not decimal marks, and money seldom has three decimals.
        if not proofs and (delimiter == "," or (delimiter != ";" and "," in example)):
            return "."
        return self._only(proofs, _MARKS, example, "decimal")

    def described(self) -> list[str]:
        """What has been settled so far."""
        return list(self._settled.values())
