"""Figures, codes and remarks in words, for pages, workbooks and the listing."""

from collections.abc import Mapping
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

from seriatim.remarks import PassedOver

_STATUSES = {"in_pay": "In pay"}
_FORMS = {"joint_survivor": "Joint and survivor"}
_FIGURES = {"life_contingent_reserve": "Life-contingent reserve"}


def cents(amount: float) -> int:
    return round(100 * amount)


def money(amount: int, signed: bool = False) -> str:
    """Whole cents, without passing through a float."""
    sign = "-" if amount < 0 else "+" if signed and amount else ""
    return f"{sign}{abs(amount) // 100:,}.{abs(amount) % 100:02d}"


def label(code: str) -> str:
    """A form, a status or a figure."""
    return (_FORMS | _STATUSES | _FIGURES).get(code) or code.replace("_", " ").capitalize()


def long_date(text: str) -> str:
    day = date.fromisoformat(text)
    return f"{day.day} {day:%B %Y}"


class StoredWarning(NamedTuple):
    text: str
    code: str  # empty in results of the first release
    accepted: bool

    @property
    def mark(self) -> str:
        """What follows the text."""
        return f"[{self.code}{', accepted' if self.accepted else ''}]" if self.code else ""


def warnings(manifest: Mapping[str, Any]) -> list[StoredWarning]:
    accepted = manifest["job"].get("accept", ())
    pairs = zip_longest(manifest["warnings"], manifest.get("warning_codes", ()), fillvalue="")
    return [StoredWarning(text, code, accepted=code in accepted) for text, code in pairs]


def passed_over(manifest: Mapping[str, Any]) -> list[PassedOver]:
    return [PassedOver(**each) for each in manifest.get("passed_over", ())]


def input_files(manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The files of records, and then any that was joined to them."""
    return [*manifest["inputs"], *manifest.get("joined", ())]
