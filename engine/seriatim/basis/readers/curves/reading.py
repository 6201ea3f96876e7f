"""A user's file of spot rates by term."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from seriatim.basis.readers.curves.candidates import Candidate, Point, row_text
from seriatim.basis.readers.curves.choice import choose
from seriatim.basis.readers.curves.finding import find_candidates
from seriatim.basis.readers.curves.meaning import Wording, as_yearly_effective, check_kind, find_compounding
from seriatim.basis.readers.curves.remarks import doubts_about_points, passed_over
from seriatim.basis.readers.curves.words import LONGEST_TERM, RATE_WORDS, in_months, other_kind, term_in_years
from seriatim.basis.readers.tables.parts import divide, words
from seriatim.errors import InputError
from seriatim.files.sheets import MAX_BYTES, Row, Sheet, is_empty, is_rate, read_rates, read_sheets, unit_named
from seriatim.files.text import read_bytes
from seriatim.remarks import Remark, RunWarning

_NOT_TERMS = {"day", "days", "week", "weeks", "quarter", "quarters", "age"}


@dataclass(frozen=True)
class Curve:
    """Terms in years, ascending, and their yearly effective spot rates as decimals."""

    terms: tuple[float, ...]
    rates: tuple[float, ...]
    remarks: tuple[Remark, ...]


def read_curve(path: Path, selector: str = "", *, percent: bool | None = None, compounding: str | None = None) -> Curve:
    """The curve that `selector` names in a file. `percent` and `compounding` are the job's keys, if it has them."""
    sheets = read_sheets(read_bytes(path, MAX_BYTES), path)
    candidates = [candidate for sheet in sheets for candidate in find_candidates(sheet)]
    if not candidates:
        raise InputError(
            f"{path} holds no curve. Give two columns, `term` in years and `rate`, "
            "or a row of terms like 6M and 10Y above the rates."
        )
    chosen, warnings = choose(candidates, sheets, selector, path)
    grid, sheet = chosen.grid, chosen.grid.sheet
    if grid.fault:
        raise InputError(f"{sheet.where} {grid.fault}")
    if _NOT_TERMS & set(words(chosen.term_heading)) and any(is_rate(point.term) for point in chosen.points()):
        raise InputError(f"{sheet.where} runs by {chosen.term_heading!r}. Give spot rates by term in years or months.")
    neighbours = [each for each in candidates if each.grid is grid and each is not chosen]
    entries, notes = _entries_and_notes(chosen, neighbours)
    wording = _wording(chosen, candidates, sheets, notes, path)
    warnings += check_kind(wording)
    compounding, doubts = find_compounding(wording, compounding)

    # Among several curves, some are published for fewer terms than others.
    may_be_empty = bool(grid.terms_across) or any(not each.unfit and each.keys == chosen.keys for each in neighbours)
    empty = [point for point in entries if may_be_empty and is_empty(point.row.cell(point.column))]
    points = _by_term(sheet, entries, months=in_months(chosen.term_heading, [*wording.titles, *wording.notes]))
    points = {term: point for term, point in points.items() if not (empty and is_empty(point.row.cell(point.column)))}
    if not points:
        raise InputError(f"{sheet.where} has no rates in {chosen.place}. Fill them in, or choose another curve with #.")
    rates, marked = read_rates(sheet, [(point.row, point.column) for point in points.values()])
    stated = unit_named(chosen.heading) or unit_named(" ".join(grid.titles), title=True)
    if not (marked or stated) and _look_like_factors(list(points), rates):
        text = f"{sheet.where} has figures that fall from {rates[0]:g} as discount factors do. Give spot rates"
        if not percent:
            raise InputError(f"{text}. If these are rates in percent, put % after each.")
        warnings.append(RunWarning("curve_kind_doubtful", f"{text}, or put % after each if they are rates."))
    per = 100 if marked else _curve_unit(sheet.where, rates, stated, percent)
    decimals = [divide(rate, per) for rate in rates]
    for point, rate in zip(points.values(), decimals, strict=True):
        if not -0.2 < rate < 0.5:
            raise InputError(f"{sheet.at(point.row)} has a rate of {rate:.2%}. Keep between -20% and 50%.")
    warnings += [*doubts, *doubts_about_points(chosen, neighbours, entries, empty, notes)]
    terms, effective = as_yearly_effective(list(points), decimals, compounding)
    return Curve(
        terms=tuple(terms),
        rates=tuple(effective),
        remarks=(*warnings, *passed_over(chosen, candidates, sheets, notes, empty, path)),
    )


def _entries_and_notes(chosen: Candidate, neighbours: list[Candidate]) -> tuple[list[Point], list[Row]]:
    """The cells that must be points, and the rows of the sheet that hold only text."""
    entries = chosen.points()
    if not chosen.grid.terms_across:
        last = max((point.row.line for point in entries if term_in_years(point.term) is not None), default=0)
        entries = [point for point in entries if _must_be_point(point, below=point.row.line > last)]
    used = {point.row.line for point in entries}
    if chosen.grid.terms_across or chosen.keys:
        used |= {row.line for each in neighbours if not chosen.keys or each.keys != chosen.keys for row in each.rows}
    return entries, [row for row in chosen.grid.body if row.line not in used]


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


def _wording(
    chosen: Candidate, candidates: list[Candidate], sheets: list[Sheet], notes: list[Row], path: Path
) -> Wording:
    grid = chosen.grid
    with_curves = {each.grid.sheet.name for each in candidates}
    elsewhere = [row_text(row) for sheet in sheets if sheet.name not in with_curves for row in sheet.rows]
    neighbours = [each for each in candidates if each.grid is grid and each is not chosen]
    # A remark may stand beside the table, in its rows or among its headings.
    beside = [row.cell(at) for row in chosen.rows for at in grid.text_columns]
    beside += [f"{row.cell(at)} {chosen.rows[0].cell(at)}" for row in grid.headings for at in grid.text_columns]
    beside += [
        each.heading
        for each in neighbours
        if each.unfit == "no rates" and (len(words(each.heading)) > 3 or not RATE_WORDS & set(words(each.heading)))
    ]
    # A column of one number may give the compounding as times a year.
    beside += [
        f"{each.heading} {each.rows[0].cell(each.columns[0])}"
        for each in neighbours
        if each.heading.casefold().startswith("compounding")
    ]
    footnotes = [*dict.fromkeys(beside), *map(row_text, notes), *map(row_text, grid.parameters)]
    headed = [each for each in neighbours if each.unfit != "no rates" or other_kind(each.heading)]
    alone = len(with_curves) == 1
    return Wording(
        where=grid.sheet.where,
        heading=" ".join((chosen.heading, *chosen.keys)),
        titles=[*grid.titles, chosen.term_heading, grid.sheet.name],
        notes=footnotes + elsewhere if alone else footnotes,
        workbook_notes=[] if alone else elsewhere,
        file_name=path.stem,
        neighbours=[" ".join((each.heading, *each.keys)) for each in headed],
        terms=grid.terms_across.cells if grid.terms_across else [],
    )


def _look_like_factors(terms: list[float], figures: list[float]) -> bool:
    falling = (
        len(figures) > 2 and figures[0] > 0.5 and figures[-1] > 0 and all(near > far for near, far in pairwise(figures))
    )
    return falling and all(
        -0.01 * term <= -math.log(figure) <= 0.15 * term for term, figure in zip(terms, figures, strict=True)
    )


def _curve_unit(where: str, rates: list[float], stated: float | None, percent: bool | None) -> float:
    """What bare rates are per. Where both readings are plausible, the user must say."""
    largest = max(rates, key=abs)
    if stated and percent is not None and (stated == 100) != percent:
        raise InputError(f"{where} says that its rates are per {stated:g}, but the job does not. Remove `percent`.")
    per = stated or (100 if percent else 1)
    if per > 1 and 0 < abs(largest) <= 0.1:
        raise InputError(
            f"{where} is said to be in percent, but its largest rate, {largest:g}, looks like a decimal. "
            "Remove `percent = true` and any % in the heading, or put % after each rate."
        )
    # No market's curve is this high, negative or steep in decimals; one near zero, in percent, is.
    doubtful = max(rates) >= 0.15 or min(rates) < -0.02 or max(rates) - min(rates) > 0.08
    if per == 1 and doubtful and (percent is None or abs(largest) >= 0.5):
        otherwise = " For decimals, set percent = false." if abs(largest) < 0.5 else ""
        raise InputError(
            f"{where} has rates up to {largest:g}, which would be {largest:.0%}. For percent, set "
            f'percent = true, as in interest = {{ curve = "spots.csv", percent = true }}.{otherwise}'
        )
    return per
