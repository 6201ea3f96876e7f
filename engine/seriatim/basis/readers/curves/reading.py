"""A user's file of spot rates by term."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seriatim.basis.readers.curves.candidates import Candidate, Grid, Point, columns_of, plain_figures, row_text
from seriatim.basis.readers.curves.choice import choose
from seriatim.basis.readers.curves.finding import find_candidates
from seriatim.basis.readers.curves.meaning import Wording, as_yearly_effective, check_kind, find_compounding
from seriatim.basis.readers.curves.remarks import doubts_about_points, passed_over
from seriatim.basis.readers.curves.stated import KEYS, Stated
from seriatim.basis.readers.curves.words import (
    LONGEST_TERM,
    RATE_WORDS,
    compoundings_named,
    in_months,
    other_kind,
    term_in_years,
)
from seriatim.basis.readers.tables.parts import divide, words
from seriatim.errors import InputError
from seriatim.files.sheets import (
    MAX_BYTES,
    MAX_COLUMNS,
    Row,
    Sheet,
    is_empty,
    is_rate,
    read_rates,
    read_sheets,
    unit_named,
)
from seriatim.files.text import read_bytes
from seriatim.remarks import Remark, RunWarning

_NOT_TERMS = {"day", "days", "week", "weeks", "quarter", "quarters", "age"}


@dataclass(frozen=True)
class Curve:
    """Terms in years, ascending, and their yearly effective spot rates as decimals."""

    terms: tuple[float, ...]
    rates: tuple[float, ...]
    remarks: tuple[Remark, ...]


class CurveFile(NamedTuple):
    path: Path
    sheets: list[Sheet]
    candidates: list[Candidate]


class _Points(NamedTuple):
    """`entries` are the cells that must be points. Each is `empty`, or is in `by_term`, ascending."""

    entries: list[Point]
    empty: list[Point]
    by_term: dict[float, Point]
    notes: list[Row]


def open_curves(data: bytes, path: Path, most_columns: int = MAX_COLUMNS) -> CurveFile:
    sheets = read_sheets(data, path, most_columns=most_columns)
    candidates = [candidate for sheet in sheets for candidate in find_candidates(sheet)]
    if not candidates:
        raise InputError(
            f"{path} holds no curve. Give two columns, `term` in years and `rate`, "
            "or a row of terms like 6M and 10Y above the rates."
        )
    return CurveFile(path, sheets, candidates)


def read_curve(path: Path, selector: str = "", *, percent: bool | None = None, compounding: str | None = None) -> Curve:
    """The curve that `selector` names in a file. `percent` and `compounding` are the job's keys, if it has them."""
    file = open_curves(read_bytes(path, MAX_BYTES), path)
    chosen, warnings = choose(file.candidates, file.sheets, selector, path)
    reader = SheetReader(chosen.grid, file, Stated(percent, compounding))
    curve, points = reader.read(chosen), reader.points(chosen)
    unused = passed_over(chosen, file.candidates, file.sheets, points.notes, points.empty, path)
    return replace(curve, remarks=(*warnings, *curve.remarks, *unused))


class SheetReader:
    """Reads any of a sheet's curves. What they share is worked out once, since there may be thousands."""

    def __init__(self, grid: Grid, file: CurveFile, stated: Stated) -> None:
        self._grid, self._file, self._stated = grid, file, stated
        curves = [each for each in file.candidates if each.grid is grid]
        with_curves = {each.grid.sheet.name for each in file.candidates}
        self._alone = len(with_curves) == 1
        self._elsewhere = [
            row_text(row) for sheet in file.sheets if sheet.name not in with_curves for row in sheet.rows
        ]
        used = {row.line for rows in {id(each.rows): each.rows for each in curves}.values() for row in rows}
        self._spare_rows = [row for row in grid.body if row.line not in used]
        self._fit = Counter(each.keys for each in curves if not each.unfit)
        self._lone = [each for each in curves if each.keys and len(each.rows) == 1]
        self._asides = _asides(curves)
        self._headed = _two_of_each_kind(curves)
        self._points: dict[tuple[int, int], _Points] = {}

    def read(self, chosen: Candidate) -> Curve:
        """With only its warnings as remarks."""
        grid, sheet, stated = self._grid, self._grid.sheet, self._stated
        if grid.fault:
            raise InputError(f"{sheet.where} {grid.fault}")
        if _NOT_TERMS & set(words(chosen.term_heading)) and any(is_rate(point.term) for point in chosen.points()):
            raise InputError(
                f"{sheet.where} runs by {chosen.term_heading!r}. Give spot rates by term in years or months."
            )
        # Full columns of plain figures beside the same terms have the same points.
        rates, marked = self._plain_rates(chosen)
        place = chosen.term_column, len(rates)
        found = self._points.get(place)
        wording = self._wording(chosen, found.notes if found else self._entries_and_notes(chosen)[1])
        warnings = check_kind(wording)
        compounding, doubts = find_compounding(wording, stated)
        found = found or self.points(chosen)
        points = found.by_term
        if rates and list(points.values()) == found.entries and len(points) == len(rates):
            self._points[place] = found
        else:
            rates, marked = read_rates(sheet, [(point.row, point.column) for point in points.values()])

        named = unit_named(chosen.heading) or unit_named(" ".join(grid.titles), title=True)
        if not (marked or named) and _look_like_factors(list(points), rates):
            text = f"{sheet.where} has figures that fall from {rates[0]:g} as discount factors do. Give spot rates"
            if not stated.percent:
                raise InputError(f"{text}. If these are rates in percent, put % after each.")
            warnings.append(RunWarning("curve_kind_doubtful", f"{text}, or put % after each if they are rates."))
        per = 100 if marked else _curve_unit(sheet.where, rates, named, stated)
        decimals = rates if per == 1 else _divided(rates, per)
        if min(decimals) <= -0.2 or max(decimals) >= 0.5:
            point, rate = next(each for each in zip(points.values(), decimals, strict=True) if not -0.2 < each[1] < 0.5)
            raise InputError(f"{sheet.at(point.row)} has a rate of {rate:.2%}. Keep between -20% and 50%.")
        warnings += [*doubts, *doubts_about_points(chosen, self._lone, found.entries, found.empty, found.notes)]
        terms, effective = as_yearly_effective(list(points), decimals, compounding)
        return Curve(terms=tuple(terms), rates=tuple(effective), remarks=tuple(warnings))

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return columns_of(self._grid.body, max(len(row.cells) for row in self._grid.sheet.rows))

    def _plain_rates(self, chosen: Candidate) -> tuple[list[float], bool]:
        """A column's figures and whether they carry percent signs, if every row has a plain one. Otherwise none."""
        if self._grid.terms_across or chosen.continued or chosen.keys:
            return [], False
        cells = self._columns[chosen.columns[0]]
        if ";" in "".join(cells):
            return [], False
        text = ";".join(cells).rstrip(";") + ";"  # footnotes may follow the last row
        marked = text.count("%;") == text.count(";")
        text = text.replace("%;", ";") if marked else text
        text = text if "." in text else text.replace(",", ".")
        return plain_figures(text[:-1].split(";")) or [], marked

    def points(self, chosen: Candidate) -> _Points:
        sheet = self._grid.sheet
        entries, notes = self._entries_and_notes(chosen)
        wording = self._wording(chosen, notes)
        # Among several curves, some are published for fewer terms than others.
        may_be_empty = bool(self._grid.terms_across) or self._fit[chosen.keys] > (not chosen.unfit)
        empty = [point for point in entries if may_be_empty and is_empty(point.row.cell(point.column))]
        points = _by_term(sheet, entries, months=in_months(chosen.term_heading, [*wording.titles, *wording.notes]))
        points = {
            term: point for term, point in points.items() if not (empty and is_empty(point.row.cell(point.column)))
        }
        if not points:
            raise InputError(
                f"{sheet.where} has no rates in {chosen.place}. Fill them in, or choose another curve with #."
            )
        return _Points(entries, empty, points, notes)

    def _entries_and_notes(self, chosen: Candidate) -> tuple[list[Point], list[Row]]:
        """The cells that must be points, and the rows of the sheet that hold only text."""
        entries = chosen.points()
        if not self._grid.terms_across:
            last = max((point.row.line for point in entries if term_in_years(point.term) is not None), default=0)
            entries = [point for point in entries if _must_be_point(point, below=point.row.line > last)]
        used = {point.row.line for point in entries}
        return entries, sorted([*self._spare_rows, *(row for row in chosen.rows if row.line not in used)])

    def _wording(self, chosen: Candidate, notes: list[Row]) -> Wording:
        grid = self._grid
        # A remark may stand beside the table, in its rows or among its headings.
        beside = [row.cell(at) for row in chosen.rows for at in grid.text_columns] if grid.text_columns else []
        beside += [f"{row.cell(at)} {chosen.rows[0].cell(at)}" for row in grid.headings for at in grid.text_columns]
        beside += [text for each, text in self._asides if each is not chosen]
        footnotes = [*dict.fromkeys(beside), *map(row_text, notes), *map(row_text, grid.parameters)]
        return Wording(
            where=grid.sheet.where,
            heading=_full_heading(chosen),
            titles=[*grid.titles, chosen.term_heading, grid.sheet.name],
            notes=footnotes + self._elsewhere if self._alone else footnotes,
            workbook_notes=[] if self._alone else self._elsewhere,
            file_name=self._file.path.stem,
            neighbours=[_full_heading(each) for each in self._headed if each is not chosen],
            terms=grid.terms_across.cells if grid.terms_across else [],
        )


def _full_heading(candidate: Candidate) -> str:
    return " ".join((candidate.heading, *candidate.keys))


def _asides(curves: list[Candidate]) -> list[tuple[Candidate, str]]:
    """The columns that may be remarks on the others, and what each says."""
    found = [
        (each, each.heading)
        for each in curves
        if each.unfit == "no rates" and (len(words(each.heading)) > 3 or not RATE_WORDS & set(words(each.heading)))
    ]
    # A column of one number may give the compounding as times a year.
    return found + [
        (each, f"{each.heading} {each.rows[0].cell(each.columns[0])}")
        for each in curves
        if each.heading.casefold().startswith("compounding")
    ]


def _two_of_each_kind(curves: list[Candidate]) -> list[Candidate]:
    """Enough of the curves for any one to learn what kinds of rate and compounding its neighbours' headings name."""
    kinds: dict[tuple[str | None, frozenset[str]], list[Candidate]] = {}
    for each in curves:
        if each.unfit != "no rates" or other_kind(each.heading):
            heading = _full_heading(each)
            kinds.setdefault((other_kind(heading, heading=True), compoundings_named(heading)), []).append(each)
    return [each for alike in kinds.values() for each in alike[:2]]


def _must_be_point(point: Point, *, below: bool) -> bool:
    rate = point.row.cell(point.column)
    # A footnote may start with its number, or have a year after a comma.
    if below and len(words(point.term)) > 2 and re.fullmatch(r"(19|20)\d\d|\D*", rate):
        return False
    return is_rate(rate) or point.term[:1].isdigit() or term_in_years(point.term) is not None


def _by_term(sheet: Sheet, entries: list[Point], *, months: bool) -> dict[float, Point]:
    points: dict[float, Point] = {}
    for point in entries:
        term = term_in_years(point.term, months=months)
        if term is None or not 0 <= term <= LONGEST_TERM:
            raise InputError(
                f"{sheet.at(point.row)} has the term {point.term[:40]!r}. Give years from 0 to {LONGEST_TERM}; "
                "for months, head the terms `months` or write them like 6M. Remove anything that is not a point."
            )
        if term in points:
            raise InputError(
                f"{sheet.at(point.row)} repeats the term {point.term}. Give one rate a term, and each curve "
                "its own column, or its name on each of its rows."
            )
        points[term] = point
    return dict(sorted(points.items()))


def _divided(rates: list[float], per: float) -> list[float]:
    """As `divide` gives them. Figures of few digits are whole numbers of a small unit, which divide exactly."""
    figures = np.array(rates)
    units = np.rint(np.clip(figures, -1e4, 1e4) * 1e10)
    if (units / 1e10 == figures).all():
        return list((units / (1e10 * per)).tolist())
    return [divide(rate, per) for rate in rates]


def _look_like_factors(terms: list[float], figures: list[float]) -> bool:
    falling = (
        len(figures) > 2 and figures[0] > 0.5 and figures[-1] > 0 and all(near > far for near, far in pairwise(figures))
    )
    return falling and all(
        -0.01 * term <= -math.log(figure) <= 0.15 * term for term, figure in zip(terms, figures, strict=True)
    )


def _curve_unit(where: str, rates: list[float], named: float | None, stated: Stated) -> float:
    """What bare rates are per. Where both readings are plausible, the user must say."""
    percent, advice, highest, lowest = stated.percent, stated.advice, max(rates), min(rates)
    largest = highest if highest >= -lowest else lowest
    if named and percent is not None and (named == 100) != percent:
        said = "`percent`" if advice is KEYS else advice.percent if percent else advice.decimals
        raise InputError(f"{where} says that its rates are per {named:g}, but {advice.source} does not. Remove {said}.")
    per = named or (100 if percent else 1)
    if per > 1 and 0 < abs(largest) <= 0.1:
        raise InputError(
            f"{where} is said to be in percent, but its largest rate, {largest:g}, looks like a decimal. "
            f"Remove `{advice.percent}` and any % in the heading, or put % after each rate."
        )
    # No market's curve is this high, negative or steep in decimals; one near zero, in percent, is.
    doubtful = highest >= 0.15 or lowest < -0.02 or highest - lowest > 0.08
    if per == 1 and doubtful and (percent is None or abs(largest) >= 0.5):
        otherwise = f" For decimals, set {advice.decimals}." if abs(largest) < 0.5 else ""
        raise InputError(
            f"{where} has rates up to {largest:g}, which would be {largest:.0%}. For percent, set "
            f"{advice.percent}{advice.percent_example}.{otherwise}"
        )
    return per
