"""What a run has to say besides its figures: warnings, and what it passed over in its input."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

MOST_NAMED = 20


@dataclass(frozen=True)
class RunWarning:
    """Something that may make the reserve wrong. `text` says what, where and what to do.

    `code` is the name by which a strict job accepts it.
    """

    code: str
    text: str


@dataclass(frozen=True)
class PassedOver:
    """What was not used of an input, and why: sheets, rows, columns, files or folders.

    `parts` names them, as in "line 2" or "sheet 'Notes'". `unnamed` counts any more of the same kind.
    The fields' names are keys of the manifest, so they can't change.
    """

    source: str
    reason: str
    parts: tuple[str, ...]
    unnamed: int = 0

    @property
    def text(self) -> str:
        more = f" and {self.unnamed:,} more" if self.unnamed else ""
        return f"{self.source}: {', '.join(self.parts)}{more} ({self.reason})"


Remark = RunWarning | PassedOver


class Remarks:
    """Remarks as they come in. Each is kept once, and all that was passed over for one reason is listed together."""

    def __init__(self, remarks: Iterable[Remark] = ()) -> None:
        self._warnings: dict[RunWarning, None] = {}
        self._passed_over: dict[tuple[str, str], PassedOver] = {}
        self.add(remarks)

    def add(self, remarks: Iterable[Remark]) -> None:
        for remark in remarks:
            if isinstance(remark, RunWarning):
                self._warnings[remark] = None
                continue
            earlier = self._passed_over.get((remark.source, remark.reason), PassedOver("", "", ()))
            names = tuple(dict.fromkeys((*earlier.parts, *remark.parts)))
            unnamed = earlier.unnamed + remark.unnamed + len(names[MOST_NAMED:])
            joined = PassedOver(remark.source, remark.reason, names[:MOST_NAMED], unnamed)
            self._passed_over[remark.source, remark.reason] = joined

    def __iter__(self) -> Iterator[Remark]:
        return iter([*self.warnings, *self.passed_over])

    @property
    def warnings(self) -> list[RunWarning]:
        return list(self._warnings)

    @property
    def passed_over(self) -> list[PassedOver]:
        return list(self._passed_over.values())

    def described(self) -> dict[str, Any]:
        """As a manifest holds them. `warning_codes` runs beside `warnings`."""
        return {
            "warnings": [warning.text for warning in self.warnings],
            "warning_codes": [warning.code for warning in self.warnings],
            "passed_over": [
                {"source": each.source, "reason": each.reason, "parts": list(each.parts), "unnamed": each.unnamed}
                for each in self.passed_over
            ],
        }


def log_warnings(remarks: Iterable[Remark]) -> None:
    for warning in Remarks(remarks).warnings:
        logging.getLogger("seriatim").warning(f"{warning.text} [{warning.code}]")
