"""Which of a file's columns is which."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache, partial

from seriatim.errors import InputError, suggestion
from seriatim.inforce.advice import Reading, ignoring_advice, mapping_advice, meaning, quoted, says, stated_reading
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.identifiers import is_usual_id, look_national, names_national_number
from seriatim.inforce.later_columns import LATER_COLUMNS, later_column, synonym_of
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
# The columns that every file needs, and the words by which another header may be one of them.
REQUIRED = {
    "certificate": r"id|ref|reference|(member|policy|pol|employee|emp|participant) ?(id|no|num|number)",
    "sex": "sex|gender",
    "birth_date": r"dob|birth\w*|born",
    "benefit": "benefit|pension|annuity|income|amount|amt",
}
OTHER_LIVES = "spouse|joint|beneficiary|survivor|dependant|dependent|secondary"
Samples = Callable[[int], Sequence[float]]
"""The numbers among the first cells of the column at a position."""
Texts = Callable[[int], Sequence[str]]
"""Those cells as they are written."""


@lru_cache(1024)  # a thousand files may have the same headers
def plain(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())


_KNOWN = {
    plain(name): column.name
    for column in COLUMNS.values()
    for name in (column.name, *filter(None, column.synonyms.split(",")))
}


_MOST_SEARCHED = 20_000  # searching more letters than this for every name is not quick
_NOT_LETTERS = bytes(byte for byte in range(128) if not chr(byte).islower())


def _letters(text: str) -> bytes:
    return text.casefold().encode("ascii", "ignore").translate(None, _NOT_LETTERS)


_KNOWN_LETTERS = [_letters(spelling) for name in _KNOWN for spelling in {name, name.removesuffix("pct")}]


def most_names_in(text: str, layout: Layout) -> int:
    """A quick bound on how many of our columns any row of this text names, however it is split into cells."""
    names = [*_KNOWN_LETTERS, *map(_letters, layout.columns.values())]
    letters = _letters(text)
    return len(names) if len(letters) > _MOST_SEARCHED else sum(map(letters.__contains__, names))


@lru_cache(1024)
def known(header: str) -> str | None:
    name = _KNOWN.get(plain(header))
    if name in LATER_COLUMNS:
        return name if header.strip().casefold() == name else None
    return name or (_KNOWN.get(plain(header) + "pct") if "%" in header else None)


def near(header: str, found: Sequence[str]) -> str | None:
    """The column that a header matches so nearly as to stop a run. `found` are those that the file already has."""
    if synonym_of(header):
        return None
    names = {plain(name): name for name in COLUMNS if name not in LATER_COLUMNS}
    missing = {spelling: name for spelling, name in _KNOWN.items() if name not in (*found, *LATER_COLUMNS)}
    for spellings, cutoff in (names, 0.82), (missing, 0.87):
        if close := get_close_matches(plain(header)[:100], spellings, 1, cutoff):
            return spellings[close[0]]
    if later_column(header):
        return None
    shuffled = (name for key, name in names.items() if sorted(key) == sorted(plain(header)) and name != "form")
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    told = (_TELLING_WORDS[word] for word in words if word in _TELLING_WORDS)
    return next((name for name in (*shuffled, *told) if name not in found), None)


def position_of(file: str, headers: Sequence[str], header: str, why: str) -> int:
    for same in str.strip, plain:
        matches = [position for position, other in enumerate(headers) if same(other) == same(header)]
        if len(matches) > 1:
            raise InputError(f"{file} has more than one column {header!r}, {why}. Rename all but one.")
        if matches:
            return matches[0]
    raise InputError(f"{file} has no column {header!r}, {why}. {suggestion(header, headers)}")


def _check_unit(file: str, header: str, name: str, layout: Layout) -> None:
    """Stop at a mapped header that states another unit than our column's, unless the layout settles the unit."""
    reading = stated_reading(header, name)
    if reading != Reading(name) and name not in layout.units and name not in layout.codes:
        holds = f"{meaning(reading.name)} {reading.unit}".strip()
        raise InputError(
            f"{file} has a column {header!r}, which the layout gives for {name}, but its header says that it holds "
            f"{holds}. Put this in place of that mapping: {reading.settings(header)}. "
            f"If the header misleads, keep the mapping and add [layout.units] {name} = 1."
        )


def _missing(file: str, headers: Sequence[str], name: str, unused: Sequence[int], samples: Samples) -> InputError:
    shown = ", ".join(repr(header[:40]) for header in headers[:25]) or "none"
    own = [at for at in unused if not says(headers[at], OTHER_LIVES) and not names_national_number(headers[at])]
    likely = [at for at in own if says(headers[at], REQUIRED[name])]
    likely = [at for at in likely if name != "benefit" or not says(headers[at], "date|id|type|code|start")]
    ages = [headers[at] for at in own if says(headers[at], "age")]
    ids = [at for at in own if is_usual_id(headers[at])] if name == "certificate" else []
    if len(ids) > 1:
        advice = f"It may be {' or '.join(repr(headers[at]) for at in ids)}. Choose one in the job: "
        advice += f"[layout.columns] certificate = {quoted(headers[ids[0]])}."
    elif ids:
        advice = (
            f"It may be {headers[ids[0]]!r}, but that may hold Social Security or national insurance numbers, which "
            f"the results would show. If it does not, map it in the job: [layout.columns] certificate = "
            f"{quoted(headers[ids[0]])}."
        )
    elif len(likely) == 1:
        advice = f"It may be {headers[likely[0]]!r}. "
        advice += mapping_advice(headers[likely[0]], name, partial(samples, likely[0]))
    elif name == "birth_date" and ages and not likely:
        advice = f"It has ages, in {ages[0]!r}. Add a column of the dates, or if these are the exact ages at the "
        advice += f"records' date, map them in the job: [layout.columns] age = {quoted(ages[0])}."
    else:
        advice = f'Map the one that holds {meaning(name)} in the job: [layout.columns] {name} = "ITS HEADER".'
        advice += " For a monthly amount, map monthly_benefit instead." * (name == "benefit")
    return InputError(f"{file} has no {name} column. Its columns are: {shown}. {advice}")


def _usual_id(free: Mapping[int, str], texts: Texts) -> int | None:
    """The position of the only usual id, if its first cells can't be national numbers."""
    ids = [at for at, header in free.items() if is_usual_id(header)]
    cells = texts(ids[0]) if len(ids) == 1 else []
    return ids[0] if cells and not look_national(cells) else None


def match_headers(
    file: str,
    headers: Sequence[str],
    layout: Layout,
    kept: Sequence[str],
    named: Sequence[str],
    samples: Samples,
    texts: Texts,
    in_file: int,
    optional: Sequence[str] = (),
) -> dict[str, int]:
    """The position of each column that is used, under our name for it. `kept` are those named in the job's `cells`.

    `named` are others that the job reads, which are no misspellings of ours.
    The first `in_file` headers are the file's own. The rest are names of folders, where a near match only warns.
    """
    if in_file == 1 and len(headers[0].split()) > 2 and not known(headers[0]) and not layout.columns:
        raise InputError(
            f"{file} can't be split into columns: its header seems to be {headers[0][:80]!r}. Save it with commas, "
            'tabs, semicolons or bars between them. If it holds no records, move it, or use a pattern such as "*.csv".'
        )
    found = {
        name: position_of(file, headers, header, f"which the layout gives for {name}")
        for name, header in layout.columns.items()
    }
    for ours, position in found.items():
        _check_unit(file, headers[position], ours, layout)
    ignored, mapped = {plain(header) for header in layout.ignore}, set(found.values())
    free = {at: header for at, header in enumerate(headers) if at not in mapped and plain(header) not in ignored}
    for position, header in free.items():
        name = known(header)
        if name is None or name in layout.columns:
            continue
        if name in found:
            first, choice = headers[found[name]], f"choose in the job: [layout.columns] {name} = {quoted(header)}"
            raise InputError(
                f"{file} has two columns for {name}: {first!r} and {header!r}. "
                f"Remove one, or {'rename it' if first == header else choice}."
            )
        found[name] = position
    if "certificate" not in found and (usual := _usual_id(free, texts)) is not None:
        found["certificate"] = usual
        del free[usual]
    for name in set(layout.constants) & set(found):
        header = headers[found[name]]
        raise InputError(f"{file} has a column {header!r}, and the layout a constant {name}. Ignore or remove one.")
    asked, present = {plain(name) for name in (*kept, *named)}, [*found, *layout.constants]
    for at, header in free.items():
        if at < in_file and not known(header) and plain(header) not in asked and (name := near(header, present)):
            advice = mapping_advice(header, name, partial(samples, at))
            if name in found:
                advice = f"{headers[found[name]]!r} is read as that already, and only one can be. {advice}"
            raise InputError(
                f"{file} has a column {header!r}, which looks like {name}. {advice} {ignoring_advice(header)}"
            )
    for name in REQUIRED:
        if name not in (*present, *optional) and not (name == "benefit" and "monthly_benefit" in present):
            raise _missing(file, headers, name, [at for at in free if at not in found.values()], samples)
    for name in kept:
        if name not in present:
            found[name] = position_of(file, headers, name, "which the job asks for in its cells")
    return found
