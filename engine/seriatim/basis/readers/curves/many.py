"""Every curve of a file, by name: a sheet of spot rates, or TOML that names any kinds of interest."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from seriatim.basis.interest import Interest, read_interest
from seriatim.basis.readers.curves.candidates import Candidate, Grid, row_name
from seriatim.basis.readers.curves.choice import has_headings, labels_of, matching
from seriatim.basis.readers.curves.reading import Curve, CurveFile, SheetReader, open_curves
from seriatim.basis.readers.curves.stated import Stated
from seriatim.basis.readers.curves.words import heads_terms
from seriatim.basis.readers.tables.parts import words
from seriatim.errors import InputError
from seriatim.files.settings import LARGEST_FILE, Section, read_settings
from seriatim.files.sheets import number
from seriatim.files.text import read_bytes
from seriatim.files.workbook.cells import column_letters
from seriatim.remarks import MOST_NAMED, PassedOver, Remark, RunWarning

MOST_CURVES = 10_000
MOST_BYTES = 50_000_000
_KINDS = ("segments", "steps", "curve")
_BY_RECORD = ("column", "lookup")
_REMARK_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks", "source", "date", "currency", "unit"}
_MOST_FAULTS = 5
_Read = tuple[Candidate, Curve]


@dataclass(frozen=True)
class Curves:
    """In the file's order. Curves that were given in a dictionary have no `path`."""

    by_name: dict[str, Interest]
    remarks: list[Remark]
    path: Path | None = None
    read_with: Mapping[str, object] = field(default_factory=dict)  # for the manifest


def read_curves(reference: Path, stated: Stated) -> Curves:
    """`reference` is a file, and after any # the words that choose among its curves."""
    path, selector = reference, ""
    if "#" in str(reference) and not os.path.isfile(reference):  # noqa: PTH113 (Path's raises for a long name)
        name, _, selector = str(reference).rpartition("#")
        path, selector = Path(name), selector.strip()
    is_toml = path.suffix.lower() == ".toml"
    data = read_bytes(path, LARGEST_FILE if is_toml else MOST_BYTES)
    if is_toml and selector:
        raise InputError(f"{path} is TOML, whose curves are all used. Leave out the # and what follows it.")
    curves = named_curves(read_settings(path), stated) if is_toml else _from_sheets(data, path, selector, stated)
    said = {"chosen": selector or None, "percent": stated.percent, "compounding": stated.compounding}
    return replace(curves, path=path, read_with={"sha256": hashlib.sha256(data).hexdigest(), **said})


def _check_count(count: int, origin: object) -> None:
    if count > MOST_CURVES:
        raise InputError(f"{origin} has {count:,} curves, over the limit of {MOST_CURVES:,}. Give fewer at a time.")


def named_curves(top: Section, stated: Stated) -> Curves:
    """Each key names a curve, at the top or under `curves`. It holds what `interest` may, or that key itself."""
    if stated.percent is not None or stated.compounding:
        raise InputError(
            f"{top.origin} names its curves as a job does, so --percent, --decimals and --compounding don't apply. "
            "Put `percent` and `compounding` beside each `curve` that needs them."
        )
    found: dict[str, Interest] = {}
    for section, name, keys in _entries(top):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{top.origin} has a curve named {name!r}. Give each a name, as text.")
        if name in found:
            raise section.refuse(name, "names two curves. Rename one.")
        _check_count(len(found) + 1, top.origin)
        found[name] = _interest(replace(section, values={name: keys}), name)
    if not found:
        raise InputError(f"{top.origin} names no curve. Give each a line, as in base = 0.045.")
    return Curves(found, [remark for interest in found.values() for remark in interest.remarks])


def _entries(top: Section) -> Iterator[tuple[Section, str, object]]:
    for name, keys in top.values.items():
        if name in ("curves", "curve") and isinstance(keys, list):  # [[curves]], each with its name
            for each in top.each(name, Section.section):
                rest = {key: value for key, value in each.values.items() if key != "name"}
                yield each, each.need("name", each.text("name"), '"base"'), rest
        elif name == "curves" and isinstance(keys, Mapping):
            yield from ((top.section(name), inner, value) for inner, value in keys.items())
        else:
            yield top, name, keys


def _interest(section: Section, name: str) -> Interest:
    """As if it were the `interest` of a basis of that name."""
    basis = replace(section, values={"interest": section.values[name]}, prefix=f"{section.prefix}{name}.")
    if section.is_table(name):
        inner = section.section(name)
        inner.allow(("interest", "rate", *_KINDS, *_BY_RECORD, "percent", "compounding"))
        if not inner.values:
            raise section.refuse(name, "is empty. Give it a rate, as in interest = 0.045.")
        if own := next((key for key in ("interest", "rate") if key in inner), None):
            inner.allow((own,))
            basis = replace(inner, values={"interest": inner.values[own]})
    if basis.is_table("interest") and any(key in basis.section("interest") for key in _BY_RECORD):
        raise section.refuse(
            name,
            "gives each record its own rate, but the stored cash flows are added up over the records. "
            "Run the job on those rates, or as a scenario.",
        )
    return read_interest(basis)


def _from_sheets(data: bytes, path: Path, selector: str, stated: Stated) -> Curves:
    file = open_curves(data, path, MOST_CURVES + MOST_NAMED)
    labels = labels_of(file.candidates)
    selectors = [each.strip() for each in selector.split(";") if each.strip()] or [""]
    places = sorted({at for each in selectors for at in matching(file.candidates, labels, file.sheets, each, path)})
    _check_count(len(places), path)
    by_sheet: dict[str, list[Candidate]] = {}
    for at in places:
        if not _is_aside(file.candidates[at]):
            by_sheet.setdefault(file.candidates[at].grid.sheet.name, []).append(file.candidates[at])

    read: list[_Read] = []
    remarks: list[Remark] = []
    left_out: list[str] = []
    unread: dict[str, str] = {}
    has_names = any(each.name or each.keys for chosen in by_sheet.values() for each in chosen)
    for chosen in by_sheet.values():
        grid = chosen[0].grid
        if has_names and len(chosen) > 1 and not any(each.name or each.keys for each in chosen):
            left_out.append(f"{grid.sheet.where} has no headings, as when its formulas were never calculated.")
            continue
        curves, faults = _read_sheet(chosen, SheetReader(grid, file, stated))
        faults |= {} if selector else _columns_of_text(grid, chosen[0])
        if faults and (curves or selector):
            raise InputError(_in_words(faults, len(curves)))
        if faults:  # a workbook may have other tables by term
            unread |= {f"{grid.sheet.name} {name}".strip(): cause for name, cause in faults.items()}
            left_out.append(f"{grid.sheet.where} has no spot rates that can be read, in {_listed(list(faults))}.")
            continue
        read += curves
        remarks += [*(remark for _, curve in curves for remark in curve.remarks), *_doubtful_terms(chosen[0])]
        remarks += _unused(chosen)
    if unread and len(unread) >= len(read):
        raise InputError(_in_words(unread, len(read)))
    if not read:
        raise InputError(f"{path} has no rates there. After its name, put # and the name of a curve, or nothing.")
    if not selector:
        with_curves = {each.grid.sheet.name for each in file.candidates}
        headed = (sheet for sheet in file.sheets if sheet.name not in with_curves and has_headings(sheet))
        left_out += [f"{sheet.where} is headed like a curve, but has no rates that can be read." for sheet in headed]
    advice = "The sheet was left out. To say which sheets you mean, put # and their names after the file's."
    remarks += [RunWarning("curve_sheet_left_out", f"{reason} {advice}") for reason in left_out]
    remarks += _other_sheets(file, {each.grid.sheet.name for each, _ in read})
    interests = (Interest("curve", rates=curve.rates, years=curve.terms) for _, curve in read)
    return Curves(dict(zip(_names([each for each, _ in read]), interests, strict=True)), remarks)


def _doubtful_terms(first: Candidate) -> Iterator[RunWarning]:
    """In a file of rates in percent that has no terms, the first curve would pass for them."""
    grid, heading = first.grid, first.term_heading
    if grid.terms_across or not heading or any(heads_terms(row.cell(first.term_column)) for row in grid.headings):
        return
    if any((number(point.term) or 0) % 1 for point in first.points()):
        yield RunWarning(
            "curve_terms_doubtful",
            f"{grid.sheet.where}: the terms were taken from the column {heading[:40]!r}. Head it `term` if they are "
            "terms. If it is a curve, add a column of terms before it.",
        )


def _is_aside(candidate: Candidate) -> bool:
    """Whether a column only says something about the curves."""
    if candidate.unfit and candidate.heading.casefold().startswith("compounding"):
        return True
    return candidate.unfit == "no rates" and bool(_REMARK_WORDS & set(words(candidate.heading)))


def _called(candidate: Candidate) -> str:
    name = " ".join(filter(None, (*candidate.keys, candidate.name)))[:80]
    return f"{candidate.place} ({name!r})" if name else candidate.place


def _read_sheet(chosen: Sequence[Candidate], reader: SheetReader) -> tuple[list[_Read], dict[str, str]]:
    """The curves that can be read, and why each other one can't."""
    curves, faults = [], {}
    for each in chosen:
        if each.unfit == "terms, not rates":
            faults[_called(each)] = f"{each.grid.sheet.where} seems to have terms there. If not, head it `rate`."
            continue
        try:
            curves.append((each, reader.read(each)))
        except InputError as error:
            faults[_called(each)] = str(error)
    return curves, faults


def _heading_at(grid: Grid, column: int) -> str:
    return next(filter(None, (row.cell(column) for row in grid.headings)), "")


def _columns_of_text(grid: Grid, first: Candidate) -> dict[str, str]:
    """A headed column among the curves is meant as one, even if none of its cells is a number."""
    if grid.terms_across or first.keys:
        return {}
    faults = {}
    for at in grid.text_columns:
        heading = _heading_at(grid, at)
        if at > first.term_column and heading and not {*_REMARK_WORDS, "compounding"} & set(words(heading)):
            row = next(row for row in grid.body if row.cell(at))
            faults[f"column {column_letters(at)} ({heading[:80]!r})"] = (
                f"{grid.sheet.at(row)} has {row.cell(at)[:40]!r} where a rate should be. Give a number."
            )
    return faults


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_FAULTS:,} more" if names[_MOST_FAULTS:] else ""
    return ", ".join(names[:_MOST_FAULTS]) + more


def _in_words(faults: Mapping[str, str], sound: int) -> str:
    by_cause: dict[str, list[str]] = {}
    for name, cause in faults.items():
        by_cause.setdefault(cause, []).append(name)
    lines = [f"  {_listed(names)}: {cause}" for cause, names in list(by_cause.items())[:_MOST_FAULTS]]
    if rest := [name for names in list(by_cause.values())[_MOST_FAULTS:] for name in names]:
        lines.append(f"  Nor can {_listed(rest)}.")
    if sound:
        lines.append("Mend or remove them, or put # and the others' names after the file's, with ; between them.")
    return "\n".join([f"{len(faults):,} of {len(faults) + sound:,} curves can't be read.", *lines])


def _names(chosen: Sequence[Candidate]) -> list[str]:
    """Each curve's own heading, where that is enough to tell them apart."""
    own = [" ".join(each.keys) or each.name for each in chosen]
    one_sheet = all(each.grid is chosen[0].grid for each in chosen)
    return own if one_sheet and all(own) and len(set(own)) == len(own) else labels_of(chosen)


def _passed_over(source: str, reason: str, places: Sequence[str]) -> list[PassedOver]:
    return [PassedOver(source, reason, tuple(places[:MOST_NAMED]), len(places[MOST_NAMED:]))] if places else []


def _other_sheets(file: CurveFile, used: set[str]) -> list[PassedOver]:
    others = [f"sheet {sheet.name!r}" for sheet in file.sheets if sheet.name not in used]
    return _passed_over(str(file.path), "no curve was taken", others)


def _unused(chosen: Sequence[Candidate]) -> list[PassedOver]:
    """The columns and rows of a sheet that gave none of the chosen curves."""
    grid, sheet = chosen[0].grid, chosen[0].grid.sheet
    pieces = [piece for each in chosen for piece in (each, *each.continued)]
    used = {grid.unit_column, *(at for each in pieces for at in (each.term_column, *each.columns))}
    used |= {at for at in grid.text_columns if chosen[0].rows[0].cell(at) in chosen[0].keys}
    used |= set(range(chosen[0].columns[0])) if grid.terms_across else set()
    spare = [at for at in range(max(len(row.cells) for row in grid.body)) if at not in used]
    columns = [
        f"column {heading[:40]!r}" if (heading := _heading_at(grid, at)) else f"column {column_letters(at)}"
        for at in spare
        if any(row.cell(at) for row in (*grid.headings, *grid.body))
    ]
    tables = {id(each.rows): each for each in chosen}.values()
    lines = {row.line for row in grid.headings} | {
        row.line for each in tables for row in each.rows if any(row.cell(at) for at in each.columns)
    }
    lines |= {row.line for each in tables for row in each.rows if row.cell(each.term_column)[:1].isdigit()}
    rows = [row_name(sheet, row) for row in sheet.rows if row.line not in lines]
    reason = "no part of a chosen curve"
    return [*_passed_over(sheet.where, reason, columns), *_passed_over(sheet.where, reason, rows)]
