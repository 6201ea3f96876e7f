"""How the records write dates and numbers. The readers are asked, and what they can't settle becomes a question.

Their messages quote cells, which may be dates of birth, so none is copied.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from seriatim.analysis.drafting.leavers import holds_death_dates
from seriatim.analysis.drafting.lines import Line, question, toml
from seriatim.analysis.drafting.survey import Seen, Survey, is_no_date, without_time
from seriatim.errors import InputError
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing.dates import DateReader
from seriatim.inforce.parsing.day_numbers import Reading
from seriatim.inforce.parsing.habits import Habits, Surveyed
from seriatim.inforce.parsing.numbers import parse_number

_PERHAPS_NO_DATE = re.compile(r"1900\W?01\W?01|0?1\W0?1\W1900|1899\W?12\W?3[01]|12\W3[01]\W1899|3[01]\W12\W1899")
_PIECE = 50_000
_QUESTIONS = {
    "date_order": question(
        "date_order",
        "Which comes first in a date? The file does not show it.",
        '"mdy" for the month, "dmy" for the day, or "ymd" for the year.',
        likely="mdy",
    ),
    "date_system": question(
        "date_system",
        "What are the bare numbers that stand for dates?",
        '"excel", "sas" or "unix" for their days, or "digits" that lost a leading zero, with a date_order.',
        likely="excel",
    ),
    "decimal": question("decimal", "Which is the decimal mark? The file does not show it.", '"." or ",".', likely="."),
    "earliest_birth_year": question(
        "earliest_birth_year",
        "In which hundred years do the two-digit years of birth lie?",
        "The first of them, such as 1920.",
    ),
    "time_zone": question(
        "time_zone",
        "In which time zone do the times of day become dates?",
        'Its name, such as "America/New_York", or "UTC" to keep the dates as they are written.',
    ),
}


@dataclass
class _Asked:
    """A file's habits. Where they would stop a run, the key that settles them is noted, and reading goes on."""

    habits: Habits
    unsettled: set[str]
    orders: set[str] = field(default_factory=set)
    has_numbers: bool = False

    def date_order(self, example: str) -> str:
        try:
            self.orders.add(order := self.habits.date_order(example))
        except InputError:
            self.unsettled.add("date_order")
            return "mdy"
        return order

    def day_numbers(self, today: date) -> Reading:
        self.has_numbers = True
        try:
            return self.habits.day_numbers(today)
        except InputError:
            self.unsettled.add("date_system")
            return Reading(1900)

    def decimal(self, example: str) -> str:
        try:
            return self.habits.decimal(example)
        except InputError:
            self.unsettled.add("decimal")
            return "."


def habit_lines(
    found: Survey, used: Mapping[str, Seen], deaths: Sequence[Seen], today: date
) -> tuple[list[Line], pl.Series]:
    """The lines, and the dates of birth in the first piece of each file."""
    read = [(name, COLUMNS[name].kind, seen) for name, seen in used.items() if name in COLUMNS]
    read += [(seen.header, "date", seen) for seen in deaths if holds_death_dates(seen)]
    cells = sorted({without_time(cell) for _, kind, seen in read if kind == "date" for cell in seen.values})
    empty, doubtful = list(filter(is_no_date, cells)), list(filter(_PERHAPS_NO_DATE.fullmatch, cells))
    layout, unsettled, births = Layout(empty_dates=tuple(empty)), set[str](), pl.Series(dtype=pl.Date)
    for file, source in enumerate(found.sources):
        own = [Surveyed(name, seen.files[file], kind) for name, kind, seen in read if file in seen.files]
        own.sort(key=lambda column: column.position)
        asked = _Asked(Habits(source, layout, own), unsettled)
        piece = next(iter(source.pieces([column.position for column in own], _PIECE)), None) if own else None
        for column, first in zip(own, piece.read().columns, strict=True) if piece else ():
            if column.kind == "date":
                days = _read_dates(first.alias(column.name), DateReader(layout, asked, "", today), unsettled)
                births = pl.concat([births, days.alias("")]) if column.name == "birth_date" else births
            elif column.kind == "money":
                parse_number(first, COLUMNS[column.name], 1, asked.decimal)
    lines = [line for key, line in _QUESTIONS.items() if key in unsettled]
    # The key would also change how bare numbers are read, and would bind other files.
    if asked.orders and not (asked.has_numbers or "date_order" in unsettled or len(found.sources) > 1):
        lines.append(Line("date_order", asked.orders.pop(), "some of the dates can be read in no other order"))
    return [*lines, *_placeholders(empty, doubtful)], births


def _read_dates(cells: pl.Series, reader: DateReader, unsettled: set[str]) -> pl.Series:
    days, problems = reader.parse(cells, None)
    reasons = " ".join(reason for indexes, reason in problems if indexes.size)
    unsettled.update(key for key in ("date_order", "earliest_birth_year") if key in reasons)
    keys = {"date_system_unproved": "date_system", "time_zone_unknown": "time_zone"}
    unsettled.update(keys[warning.code] for warning in reader.warnings if warning.code in keys)
    return days


def _placeholders(empty: list[str], doubtful: list[str]) -> Iterator[Line]:
    if doubtful:
        advice = f"{toml([*empty, *doubtful])} if it does, or else {toml(empty)}."
        yield question("empty_dates", f"Does {doubtful[0]} stand for no date?", advice, likely=[*empty, *doubtful])
    elif empty:
        yield Line("empty_dates", empty, "no real date is written so")
