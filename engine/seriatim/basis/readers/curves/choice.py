"""Which of a file's curves a job means, by what follows the # in its reference."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from seriatim.basis.readers.curves.candidates import Candidate
from seriatim.basis.readers.curves.finding import DATE
from seriatim.basis.readers.curves.words import RATE_WORDS, SPOT_WORDS, heads_terms, other_kind, says_spot
from seriatim.basis.readers.tables.parts import words
from seriatim.errors import InputError
from seriatim.files.sheets import Sheet
from seriatim.remarks import RunWarning

_MOST_LISTED = 12
# A date or a signed number is one word, so that 2026-01-12 is not 2026-12-01, nor +100 the same as -100.
_WHOLE = re.compile(rf"({DATE.pattern}|(?<![\w.])[+-]\d+(?:\.\d+)?|\d+\.\d+)")


def choose(
    candidates: Sequence[Candidate], sheets: Sequence[Sheet], selector: str, path: Path
) -> tuple[Candidate, list[RunWarning]]:
    """The one curve that `selector` names, by words of its sheet, heading and keys, or else by its number."""
    labels = labels_of(candidates)
    found = matching(candidates, labels, sheets, selector, path)
    with_curves = {candidate.grid.sheet.name for candidate in candidates}
    unread = [sheet for sheet in sheets if not selector and sheet.name not in with_curves and has_headings(sheet)]
    warnings = [
        RunWarning(
            "curve_choice_assumed",
            f"{sheet.where} is headed like a curve but has no rates that can be read, so another sheet was used. "
            f"Fill it in, or choose the other with #{_tidy(candidates[0].grid.sheet.name)} after the file's name.",
        )
        for sheet in unread[:1]
    ]
    if len(found) == 1 or all(_own_kind(candidates[at]) or candidates[at].grid.fault for at in found):
        return candidates[found[0]], warnings  # of several that will each be refused, the first gives the cause
    if picked := _by_heading([candidates[at] for at in found]):
        chosen, rivals = picked
        text = (
            f"{chosen.grid.sheet.where}: the curve was taken from {chosen.name!r}, but "
            f"{', '.join(repr(rival.name) for rival in rivals[:3])} could be it too. To say which, put # and its "
            f"name after the file's, as in #{labels[next(at for at in found if candidates[at] is chosen)]}."
        )
        return chosen, [RunWarning("curve_choice_assumed", text), *warnings] if rivals else warnings
    alike = f" that could be {selector!r}" if selector else ""
    raise InputError(f"{path} holds more than one curve{alike}. {_menu(candidates, labels, found)}")


def matching(
    candidates: Sequence[Candidate], labels: list[str], sheets: Sequence[Sheet], selector: str, path: Path
) -> list[int]:
    """The places of all the curves that `selector` could name. There is at least one."""
    found = _matches(candidates, labels, selector)
    with_curves = {candidate.grid.sheet.name for candidate in candidates}
    for sheet in sheets:
        if sheet.name not in with_curves and selector and _names(sheet.name) == _names(selector):
            found = [at for at in found if labels[at] == selector]
            if not found:
                raise InputError(f"{sheet.where} holds no curve. {_menu(candidates, labels, range(len(labels)))}")
    if not found:
        _check_sheet_named(candidates, labels, selector)
        raise InputError(f"{path} has no curve {selector!r}. {_menu(candidates, labels, range(len(labels)))}")
    return found


def _check_sheet_named(candidates: Sequence[Candidate], labels: list[str], selector: str) -> None:
    """Where a selector names a sheet but none of its columns, another sheet's curves would be the wrong advice."""
    wanted = _names(selector)
    sheets = {each.grid.sheet.name: each.grid.sheet for each in candidates}
    named = [sheet for name, sheet in sheets.items() if name and _names(name) <= wanted]
    if not named or len(sheets) == 1:
        return
    sheet = max(named, key=lambda sheet: len(_names(sheet.name)))
    own = [at for at, each in enumerate(candidates) if each.grid.sheet is sheet]
    if any(candidates[at].name for at in own):
        raise InputError(f"{sheet.where} has no curve {selector!r}. {_menu(candidates, labels, own)}")
    raise InputError(
        f"{sheet.where} has no curve {selector!r}, for its columns have no headings. If they are formulas, the "
        "figures under them may be stale too: calculate the workbook in Excel and save it. Otherwise head them."
    )


def has_headings(sheet: Sheet) -> bool:
    short = ([cell for cell in row.cells if len(cell) < 40] for row in sheet.rows[:20])
    return any(any(map(heads_terms, cells)) and RATE_WORDS & set(words(" ".join(cells))) for cells in short)


def _tidy(text: str) -> str:
    """Text that can be pasted between quotes after a #. A workbook gives a date with its midnight."""
    return " ".join(re.sub(r"""[#"\\;\x00-\x1f]|[ T]00:00:00\b""", " ", text).split())


def _names(text: str) -> set[str]:
    pieces = _WHOLE.split(_tidy(text))
    return {*pieces[1::2], *(word for piece in pieces[::2] for word in words(piece))}


def labels_of(candidates: Sequence[Candidate]) -> list[str]:
    """A different name for each curve, with no more in it than tells the curve from the others."""
    columns = Counter(name for name, _ in {(each.grid.sheet.name, each.place) for each in candidates})
    labels = []
    for candidate in candidates:
        sheet = candidate.grid.sheet.name
        needs_name = columns[sheet] > 1 or len(candidates) == 1
        name = (_tidy(candidate.name)[:80] or candidate.place) if needs_name else ""
        labels.append(
            _tidy(" ".join((sheet if len(columns) > 1 or len(candidates) == 1 else "", *candidate.keys, name)))
        )
    for further in [each.place for each in candidates], [f"number {at + 1}" for at in range(len(labels))]:
        counts = Counter(label.casefold() for label in labels)
        labels = [
            label if label and counts[label.casefold()] == 1 else f"{label} {further[at]}".strip()
            for at, label in enumerate(labels)
        ]
    return labels


def _matches(candidates: Sequence[Candidate], labels: list[str], selector: str) -> list[int]:
    if not selector:
        return list(range(len(labels)))
    if exact := [at for at, label in enumerate(labels) if label.casefold() == _tidy(selector).casefold()]:
        return exact
    wanted = _names(selector)
    names = [
        _names(" ".join((label, each.grid.sheet.name, each.name, *each.shared_texts())))
        for label, each in zip(labels, candidates, strict=True)
    ]
    standard = _standard_dates({name for each in names for name in each if DATE.fullmatch(name)})
    found = [at for at, each in enumerate(names) if wanted <= each.union(*(standard.get(name, ()) for name in each))]
    if not found and selector in map(str, range(1, len(labels) + 1)):
        return [int(selector) - 1]
    return ([at for at in found if _names(labels[at]) == wanted] or found) if wanted else []


def _standard_dates(dates: set[str]) -> dict[str, tuple[str, str]]:
    """Each date as year-month-day, and its year, where the file's dates prove their order."""
    fields = {date: [int(field) for field in re.split(r"\D", date)] for date in dates}
    year_last = [each for each in fields.values() if each[2] > 1000]
    day_first, month_first = (any(each[at] > 12 for each in year_last) for at in (0, 1))
    found = {}
    for date, (first, second, third) in fields.items():
        if first > 1000:
            found[date] = f"{first}-{second:02}-{third:02}", str(first)
        elif third > 1000 and day_first != month_first:
            month, day = (second, first) if day_first else (first, second)
            found[date] = f"{third}-{month:02}-{day:02}", str(third)
    return found


def _own_kind(candidate: Candidate) -> str | None:
    return other_kind(" ".join((candidate.heading, *candidate.keys)), heading=True)


def _is_usable(candidate: Candidate) -> bool:
    return not (candidate.grid.fault or candidate.unfit or _own_kind(candidate))


def _by_heading(found: list[Candidate]) -> tuple[Candidate, list[Candidate]] | None:
    """The one column of a sheet that is headed as its rates, and any others that could be spot rates."""
    if any(each.grid is not found[0].grid for each in found):
        return None
    usable = [each for each in found if _is_usable(each)]
    if len(usable) == 1:
        plain = RATE_WORDS & set(words(usable[0].heading))
        return usable[0], [each for each in found if each.unfit == "no rates" and not (plain or _own_kind(each))]
    if found[0].grid.terms_across or any(each.keys != found[0].keys or not each.heading for each in found):
        return None
    for wanted in SPOT_WORDS, RATE_WORDS:
        if headed := [each for each in usable if wanted & set(words(each.heading))]:
            return (headed[0], [each for each in usable if each is not headed[0]]) if len(headed) == 1 else None
    return None


def _menu(candidates: Sequence[Candidate], labels: list[str], found: Sequence[int]) -> str:
    if len(candidates) == 1:
        return f"Its one curve is #{labels[0]}. If that is the one, leave out the # and what follows it."
    usable = [at for at in found if _is_usable(candidates[at])]
    usable = [at for at in usable if not other_kind(candidates[at].grid.sheet.name)] or usable or list(found)
    # A long list shows the likeliest curves, and some of each sheet rather than the start of the first.
    likely = [at for at in usable if candidates[at].name and says_spot(candidates[at].grid.sheet.name)]
    shown = likely if len(likely) >= _MOST_LISTED else usable
    by_sheet: dict[str, list[int]] = {}
    for at in shown:
        by_sheet.setdefault(candidates[at].grid.sheet.name, []).append(at)
    rank = {at: place for each in by_sheet.values() for place, at in enumerate(each)}
    listed = sorted(sorted(shown, key=rank.__getitem__)[:_MOST_LISTED])
    more = f"; and {len(usable) - len(listed):,} more" if len(usable) > len(listed) else ""
    return f"After its name, put # and the name of a curve: {'; '.join(f'#{labels[at]}' for at in listed)}{more}"
