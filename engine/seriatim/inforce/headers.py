"""Which of a file's columns is which."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from seriatim.errors import InputError, suggestion
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Layout

# A header with one of these words probably holds a term that the file would otherwise lack.
_TELLING_WORDS = {
    "cola": "cola",
    "survivor": "survivor_fraction",
    "certain": "certain_years",
    "guarantee": "certain_years",
    "guaranteed": "certain_years",
    "refund": "refund",
    "frequency": "frequency",
    "commencement": "start_date",
    "start": "start_date",
}


def plain(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())


_KNOWN = {
    plain(name): column.name
    for column in COLUMNS.values()
    for name in (column.name, *filter(None, column.synonyms.split(",")))
}


def known(header: str) -> str | None:
    return _KNOWN.get(plain(header)) or (_KNOWN.get(plain(header) + "pct") if "%" in header else None)


def _near(header: str, found: Sequence[str]) -> str | None:
    names = {plain(name): name for name in COLUMNS}
    missing = {spelling: name for spelling, name in _KNOWN.items() if name not in found}
    for spellings, cutoff in (names, 0.82), (missing, 0.87):
        if close := get_close_matches(plain(header)[:100], spellings, 1, cutoff):
            return spellings[close[0]]
    shuffled = (name for key, name in names.items() if sorted(key) == sorted(plain(header)) and name != "form")
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    told = (_TELLING_WORDS[word] for word in words if word in _TELLING_WORDS)
    return next((name for name in (*shuffled, *told) if name not in found), None)


def _position(file: str, headers: Sequence[str], header: str, why: str) -> int:
    for same in str.strip, plain:
        matches = [position for position, other in enumerate(headers) if same(other) == same(header)]
        if len(matches) > 1:
            raise InputError(f"{file} has more than one column {header!r}, {why}. Rename all but one.")
        if matches:
            return matches[0]
    raise InputError(f"{file} has no column {header!r}, {why}. {suggestion(header, headers)}")


def match_headers(file: str, headers: Sequence[str], layout: Layout, kept: Sequence[str]) -> dict[str, int]:
    """The position of each column that is used, under our name for it. `kept` are the cell columns."""
    found = {
        name: _position(file, headers, header, f"which the layout gives for {name}")
        for name, header in layout.columns.items()
    }
    ignored, mapped = {plain(header) for header in layout.ignore}, set(found.values())
    free = {at: header for at, header in enumerate(headers) if at not in mapped and plain(header) not in ignored}
    for position, header in free.items():
        name = known(header)
        if name is None or name in layout.columns:
            continue
        if name in found:
            raise InputError(
                f"{file} has two columns for {name}: {headers[found[name]]!r} and {header!r}. "
                f'Remove one, or choose in the job: [layout.columns] {name} = "{header}".'
            )
        found[name] = position
    for name in set(layout.constants) & set(found):
        header = headers[found[name]]
        raise InputError(f"{file} has a column {header!r}, and the layout a constant {name}. Ignore or remove one.")
    asked, present = {plain(name) for name in kept}, [*found, *layout.constants]
    for header in free.values():
        if not known(header) and plain(header) not in asked and (name := _near(header, present)):
            raise InputError(
                f"{file} has a column {header!r}, which looks like {name}. If it is, rename it or map it in the job: "
                f'[layout.columns] {name} = "{header}". If not, ignore it: [layout] ignore = ["{header}"].'
            )
    for name in "certificate", "sex", "birth_date", "benefit":
        if name not in present and not (name == "benefit" and "monthly_benefit" in present):
            shown = ", ".join(repr(header[:40]) for header in headers[:25]) or "none"
            raise InputError(
                f"{file} has no {name} column. Its columns are: {shown}. "
                f'Rename one, or map it in the job: [layout.columns] {name} = "ITS HEADER".'
            )
    for name in kept:
        if name not in present:
            found[name] = _position(file, headers, name, "which the job asks for in its cells")
    return found
