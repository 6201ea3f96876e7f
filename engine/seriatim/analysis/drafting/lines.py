"""A draft's lines, and how they are written as TOML. Users' text is only ever written by `toml`, so it stays text."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from seriatim.files.printable import printable
from seriatim.files.unsettled import OPEN

_WIDTH = 110
IGNORE = "ignore"


def _escaped(letter: str) -> str:
    if letter in '"\\':
        return f"\\{letter}"
    return (
        letter if letter.isprintable() else f"\\u{ord(letter):04x}" if letter <= "\uffff" else f"\\U{ord(letter):08x}"
    )


def toml(value: Any) -> str:
    if isinstance(value, str):
        return f'"{"".join(map(_escaped, value))}"'
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return str(value).lower()


@dataclass(frozen=True)
class Line:
    """One setting, with a `note` beside it and any `advice` below. With no key it is an item of a list.

    An open line's note is its question. `likely` is the answer that `check` assumes when it has no job.
    """

    key: str | None
    value: Any
    note: str = ""
    advice: Sequence[str] = ()
    likely: Any = None
    commented: bool = False

    @property
    def is_open(self) -> bool:
        return bool(self.value == OPEN)

    def written(self) -> Iterator[str]:
        if self.key is None:
            indent, setting = "  ", f"{toml(self.value)},"
        else:
            key = self.key if re.fullmatch(r"[a-z][a-z0-9_]*", self.key) else toml(self.key)
            indent, setting = "", f"{key} = {toml(self.value)}"
        setting = setting if self.value is not None else toml(self.key)
        yield f"{indent}{'# ' * self.commented}{setting}" + (self.note and f"  # {printable(self.note)}")
        for text in map(printable, self.advice):
            to_copy = " = " in text or " IN (" in text
            yield from (f"{indent}#     {row}" for row in ([text] if to_copy else textwrap.wrap(text, _WIDTH)))


def question(key: str | None, text: str, *advice: str, likely: Any = None) -> Line:
    return Line(key, OPEN, text, advice, likely)


def comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), _WIDTH, initial_indent="# ", subsequent_indent="# ", break_long_words=False)


@dataclass
class Sheet:
    """A layout in the making. `tables` are by their names under [layout], and "" is that table itself."""

    tables: dict[str, list[Line]] = field(default_factory=lambda: {"": [], IGNORE: [], "columns": [], "units": []})

    def add(self, table: str, *lines: Line) -> None:
        self.tables.setdefault(table, []).extend(lines)

    def questions(self) -> list[tuple[str, Line]]:
        return [(table, line) for table, lines in self.tables.items() for line in lines if line.is_open]

    def keys(self) -> dict[str, Any]:
        """The layout as a job's dictionary holds it, with the likely answer to each question that has one."""
        layout: dict[str, Any] = {}
        for table, lines in self.tables.items():
            pairs = [(line.key, line.likely if line.is_open else line.value) for line in lines if not line.commented]
            if table == IGNORE:
                layout[IGNORE] = [value for _, value in pairs if value]
            elif answered := {key or "": value for key, value in pairs if value is not None}:
                place = layout
                for name in filter(None, table.split(".")):
                    place = place.setdefault(name, {})
                place.update(answered)
        return layout

    def written(self) -> Iterator[str]:
        for table, lines in self.tables.items():
            heading = [f"{IGNORE} = ["] if table == IGNORE else ["", f"[{f'layout.{table}'.rstrip('.')}]"]
            if table.startswith("codes.") and all(line.commented for line in lines):
                heading = ["", f"# {heading[1]} is not needed, since every code is known:"]
            if lines or table != IGNORE:
                yield from heading
                yield from (text for line in lines for text in line.written())
                yield from ["]"] * (table == IGNORE)
