"""A user's file of spot rates by term."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seriatim.basis.cells import MAX_BYTES, Row, Sheet, is_rate, number, read_rates, read_sheets, unit_named
from seriatim.basis.parts import divide, words
from seriatim.errors import InputError
from seriatim.files.text import read_bytes

_LONGEST_TERM = 150
_TERM_WORDS = {
    "term",
    "terms",
    "maturity",
    "tenor",
    "duration",
    "time",
    "t",
    "year",
    "years",
    "month",
    "months",
}


def read_curve(path: Path, *, percent: bool | None = None) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The terms in years, ascending, and the spot rates as decimals, of a file with a column of each.

    `percent` is the job's word on whether bare numbers are in percent.
    """
    sheets = read_sheets(read_bytes(path, MAX_BYTES), path)
    found = [(sheet, first) for sheet in sheets if (first := _first_point(sheet)) is not None]
    if not found:
        raise InputError(f"{path} holds no curve. Give two columns, `term` in years and `rate`.")
    if len(found) > 1:
        raise InputError(f"{path} has numbers on {len(found)} sheets. Save the curve's sheet by itself.")
    sheet, first = found[0]
    headed = first > 0 and sum(map(bool, sheet.rows[first - 1].cells)) > 1
    heading = sheet.rows[first - 1] if headed else Row(0, [])
    title = " ".join(cell for row in sheet.rows[: first - headed] for cell in row.cells)
    term_column, rate_column = _curve_columns(sheet, heading, sheet.rows[first:])
    points: dict[float, Row] = {}
    for row in sheet.rows[first:]:
        text = row.cell(term_column)
        term = _term(text, heading.cell(term_column))
        if term is None and not is_rate(row.cell(rate_column)) and not text[:1].isdigit():
            continue
        if term is None or not 0 <= term <= _LONGEST_TERM:
            raise InputError(
                f"{sheet.at(row)} has the term {text[:40]!r}. "
                f"Give years from 0 to {_LONGEST_TERM}, or head the column `months`."
            )
        if term in points:
            raise InputError(f"{sheet.at(row)} repeats the term {text}. Keep one curve, with one rate a term.")
        points[term] = row
    terms = sorted(points)
    rates, marked = read_rates(sheet, [(points[term], rate_column) for term in terms])
    stated = unit_named(heading.cell(rate_column)) or unit_named(title, title=True)
    per = 100 if marked else _curve_unit(sheet.where, rates, stated, percent)
    decimals = [divide(rate, per) for rate in rates]
    for term, rate in zip(terms, decimals, strict=True):
        if not -0.2 < rate < 0.5:
            raise InputError(f"{sheet.at(points[term])} has a rate of {rate:.2%}. Keep between -20% and 50%.")
    return np.array(terms), np.array(decimals)


def _first_point(sheet: Sheet) -> int | None:
    for index, row in enumerate(sheet.rows):
        numeric = [cell for cell in row.cells if is_rate(cell) or _term(cell, "") is not None]
        # A first point with a bad cell is still a point: as a heading it would be dropped unseen.
        under_heading = index and any(set(words(cell)) & _TERM_WORDS for cell in sheet.rows[index - 1].cells)
        if len(numeric) > 1 or (numeric and under_heading and sum(map(bool, sheet.rows[index - 1].cells)) > 1):
            return index
    return None


def _term(text: str, heading: str) -> float | None:
    """A term in years, from a number in its heading's unit, or from one such as 6M or 10 yr."""
    found = re.fullmatch(r"([\d.,e+-]+) ?(?:(y|yrs?|years?)|(m|mos?|mths?|months?))?", text.casefold())
    value = number(found[1]) if found else None
    if found is None or value is None:
        return None
    months = found[3] or (not found[2] and set(words(heading)) & {"month", "months", "mo", "mos", "mths"})
    return value / 12 if months else value


def _curve_columns(sheet: Sheet, heading: Row, rows: list[Row]) -> tuple[int, int]:
    filled = {at for row in rows for at, cell in enumerate(row.cells) if is_rate(cell) or _term(cell, "")}
    named = {at: set(words(heading.cell(at))) for at in sorted(filled)}
    rate_words = {"rate", "rates", "spot", "zero", "yield", "interest"}
    terms = [at for at, names in named.items() if names & _TERM_WORDS and not names & rate_words]
    term = terms[0] if terms else min(filled)
    rates = [at for at in named if at != term and at not in terms and (at > term or named[at])]
    if len(rates) > 1 and all(named[at] for at in rates):
        spots = [at for at in rates if named[at] & {"spot", "zero"}]
        rates = spots or [at for at in rates if named[at] & rate_words]
    if len(rates) != 1:
        raise InputError(
            f"{sheet.where} has no single column of spot rates. Keep two columns, `term` and `rate`; "
            "with decimal commas, separate them by semicolons."
        )
    other_rates = {"forward", "fwd", "par", "factor", "factors", "df", "price", "continuous", "continuously"}
    if named[rates[0]] & other_rates or named[term] & {"day", "days", "weeks", "quarter", "quarters", "age"}:
        raise InputError(
            f"{sheet.where} has {heading.cell(rates[0])!r} by {heading.cell(term)!r}. "
            "Give yearly effective spot rates, by term in years or months."
        )
    return term, rates[0]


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
