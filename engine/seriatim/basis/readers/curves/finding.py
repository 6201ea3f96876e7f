"""The curves that a sheet may hold: a column each, a row each, or the rows that share a key."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations, pairwise

from seriatim.basis.readers.curves.candidates import Candidate, Grid, columns_of, plain_figures, row_text
from seriatim.basis.readers.curves.words import (
    LONGEST_TERM,
    MONTH_WORDS,
    PLAIN_TERM_WORDS,
    RATE_WORDS,
    TERM_WORDS,
    YEAR_WORDS,
    heads_terms,
    term_in_years,
)
from seriatim.basis.readers.tables.parts import words
from seriatim.files.sheets import Row, Sheet, is_empty, is_rate, number, unit_named

MOST_KEYS = 3
_HIGHEST_RATE = 0.25  # as a decimal. No curve ends within so many years
DATE = re.compile(r"\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}")
_FRACTIONS = re.compile(r"-?0\.0*+[1-9][0-9]*+(?:;-?+0\.[0-9]++)*+")  # the commonest column, which is quickly seen
# The rows that EIOPA puts between its headings and its first term.
_PARAMETER = re.compile(r"(coupon.freq\w*|llp|fsp|llfr|convergence|ufr|alpha\w*|cra|va)( ?\(.*\))?", re.IGNORECASE)


def find_candidates(sheet: Sheet) -> list[Candidate]:
    for index, row in enumerate(sheet.rows):
        figures = [cell for cell in row.cells if _is_figure(cell)]
        if not figures:
            continue
        above = sheet.rows[index - 1] if index else Row(0, [])
        if columns := _terms_across(row, above, sheet.rows[index + 1 :]):
            return _rows_as_curves(sheet, index, columns)
        # A first point with a bad cell is still a point: as a heading it would be dropped unseen.
        if _filled(above) > 1 and any(TERM_WORDS & set(words(cell)) for cell in above.cells):
            if not all(map(_is_calendar_year, figures)):
                return _columns_as_curves(sheet, index)
        elif len(figures) > 1 and not (all(map(_is_calendar_year, figures)) or _starts_with_term_heading(row)):
            return _columns_as_curves(sheet, index)
    return []


def _is_figure(cell: str) -> bool:
    return bool(cell) and (is_rate(cell) or term_in_years(cell) is not None)


def _is_calendar_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(19|20|21)\d\d", cell))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _first_cell(row: Row) -> str:
    return next(filter(None, row.cells))


def _starts_with_term_heading(row: Row) -> bool:
    return heads_terms(_first_cell(row)) and not _is_figure(_first_cell(row))


def _are_whole_months(cells: Iterable[str]) -> bool:
    terms = (term for cell in cells if (term := term_in_years(cell)) is not None)
    return all(abs(12 * term - round(12 * term)) < 0.05 for term in terms)


def _terms_across(row: Row, above: Row, below: list[Row]) -> list[int]:
    """The columns of the rates, if this row holds their terms. A rising row of rates must not pass for one."""
    terms = {at: term for at, cell in enumerate(row.cells) if (term := term_in_years(cell)) is not None}
    with_units = [at for at in terms if number(row.cells[at]) is None]
    if len(terms) < 2 or not below:
        return []
    first = min(terms)
    if len(with_units) < 2 or any(map(is_rate, row.cells)):
        corner = " ".join(row.cells[:first]).strip()
        sample = [each for each in below[:20] if any(is_rate(each.cell(at)) for at in terms)]
        keys = [term_in_years(each.cell(first - 1)) if first else None for each in sample]
        terms_down = bool(keys) and all(key is not None and key <= LONGEST_TERM for key in keys)
        rising = all(short < long for short, long in pairwise(terms.values()))
        headed = sum(bool(above.cell(at)) for at in terms) > 1 and not _starts_with_term_heading(row)
        if (
            headed
            or not (rising or len(with_units) > 1)
            or _is_calendar_year(row.cells[first])
            or not (heads_terms(corner) or _are_whole_months(row.cells))
            or len(terms) < (2 if heads_terms(corner) else 3 if first else 4)
            or (terms_down and heads_terms(corner))
        ):
            return []
    elif any(term_in_years(each.cell(first)) is not None and not is_rate(each.cell(first)) for each in below[:1]):
        return []
    return [at for at in range(first, len(row.cells)) if row.cells[at]]


def _rows_as_curves(sheet: Sheet, index: int, columns: list[int]) -> list[Candidate]:
    terms, body = sheet.rows[index], sheet.rows[index + 1 :]
    # Rates to the left of the first term that can be read do not belong to a curve's name.
    for at in range(columns[0] - 1, 0, -1):
        if any(is_rate(row.cell(at)) and not row.cell(at).isdigit() for row in body) and not heads_terms(
            terms.cell(at)
        ):
            columns = [at, *columns]
    corner = " ".join(terms.cells[: columns[0]]).strip()
    # The Bank of England gives its terms twice, in months and then in years.
    twice = heads_terms(corner) and set(words(_first_cell(body[0])) or [""]) <= TERM_WORDS
    headings, body = [terms, *body[:twice]], body[twice:]
    width = max((len(row.cells) for row in body), default=0)
    # A column of figures stays among the terms whatever its heading, so that a mistyped term is refused.
    columns = [at for at in range(columns[0], width) if any(is_rate(row.cell(at)) for row in body)]
    columns = sorted({*columns, *(at for at, cell in enumerate(terms.cells) if term_in_years(cell) is not None)})
    others = [at for at in range(width) if at not in columns and any(row.cell(at) for row in body)]
    grid = Grid(sheet, [*map(row_text, sheet.rows[:index]), corner], body, headings, terms, text_columns=others)
    numbered = [row.cell(columns[0] - 1) for row in body if is_rate(row.cell(columns[0]))] if columns[0] else []
    if not corner and len(numbered) > 1 and all(is_rate(key) and len(key) < 4 for key in numbered):
        fault = "has numbers both across and down. Put `term` in the corner if terms run down, or `curve` if across."
        grid = replace(grid, fault=fault)
    if "month" in words(corner) and is_rate(terms.cell(columns[0])) and any(map(is_rate, words(" ".join(numbered)))):
        fault = f"has {corner!r} both over its dates and beside its terms. Write the terms like 6M and 10Y."
        grid = replace(grid, fault=fault)
    found = []
    for row in body:
        name = " ".join(filter(None, row.cells[: columns[0]]))
        if DATE.match(name) or any(is_rate(row.cell(at)) for at in columns) or (name and _filled(row) > len(columns)):
            found.append(Candidate(grid, name, name, [row], columns, term_heading=corner))
    return found


def _is_parameter(row: Row) -> bool:
    return bool(_PARAMETER.fullmatch(_first_cell(row)))


def _heading_rows(above: list[Row], figures: list[int]) -> list[Row]:
    """The rows of headings among those above the first point, from the top down."""
    wide = [at for at, row in enumerate(above) if _filled(row) > 1]
    if above and not wide and len(figures) == 2 and above[-1].cell(figures[1]):
        return above[-1:]
    if not wide or not (wide[-1] == len(above) - 1 or any(map(heads_terms, above[wide[-1]].cells))):
        return []
    found = [above[wide[-1]]]
    for row in reversed(above[: wide[-1]][-2:]):
        names = [found[0].cell(at) for at in figures]
        over_rates = sum(bool(row.cell(at)) for at in figures[1:])
        over_terms = PLAIN_TERM_WORDS & set(words(row.cell(figures[0]))) or not row.cell(figures[0])
        grouping = over_terms and (over_rates > 1 or len(set(names)) < len(names))
        units_below = heads_terms(row.cell(figures[0])) and not any(RATE_WORDS & set(words(name)) for name in names)
        if not (over_rates and (grouping or (over_terms and units_below) or (over_rates > 1 and not names[0]))):
            break
        found.insert(0, row)
    return found


def _column_headings(headings: list[Row], column: int, first_rate: int) -> list[str]:
    """A column's headings from the top down. An upper one reaches across the empty cells to its right."""
    found = []
    for row in headings:
        reach = row.cells[first_rate : column + 1] if row is not headings[-1] and headings[-1].cell(column) else []
        found.append(row.cell(column) or next(filter(None, reversed(reach)), ""))
    return list(filter(None, found))


def _columns_as_curves(sheet: Sheet, first: int) -> list[Candidate]:
    while first < len(sheet.rows) - 1 and _is_parameter(sheet.rows[first]):
        first += 1
    parameters = [row for row in sheet.rows[:first] if _is_parameter(row)]
    above, body = [row for row in sheet.rows[:first] if not _is_parameter(row)], sheet.rows[first:]
    width = max(len(row.cells) for row in sheet.rows)
    figures = [at for at in range(width) if any(_is_figure(row.cell(at)) for row in body)]
    if not figures:
        return []
    headings = _heading_rows(above, figures)
    top = above.index(headings[0]) if headings else len(above)
    body = above[top + len(headings) :] + body
    own = {at: next(filter(None, (row.cell(at) for row in reversed(headings))), "") for at in range(width)}
    named = [at for at in figures if any(heads_terms(row.cell(at)) for row in headings)]
    term = named[0] if named else figures[0]
    values = [row.cell(term) for row in body if _is_figure(row.cell(term))]
    if len(set(values)) < len(values) or all(map(_is_calendar_year, values)):  # the year or month of a date
        term = next((at for at in named if PLAIN_TERM_WORDS & set(words(own[at]))), term)
    points = [row for row in body if term_in_years(row.cell(term)) is not None]
    cells = {at: list(each) for at, each in enumerate(columns_of(points, width)) if at != term}
    texts = [at for at in sorted(cells.keys() - set(figures)) if not all(map(is_empty, cells[at]))]
    units = MONTH_WORDS | YEAR_WORDS | {"m", "y", "d", "w", "day", "days", "week", "weeks"}
    unit = next((at for at in texts if at == term + 1 and {cell.casefold() for cell in cells[at]} <= units), None)
    terms = [row.cell(term) + ("" if unit is None else row.cell(unit)) for row in points]
    keys: tuple[int, ...] = ()
    if len(set(terms)) < len(terms):
        keys = _key_columns(
            terms, {at: each for at, each in cells.items() if at != unit and _could_be_key(each, own[at])}
        )
    rates = [at for at in figures if at != term and at not in keys and (at > term or own[at])]

    fault = None
    dated_rows = any(DATE.match(cell) for at in texts if at < term for cell in cells[at])
    like_rates = len(terms) > 1 and all(is_rate(each) and 0 <= (number(each) or 0) < _HIGHEST_RATE for each in terms)
    if not named and (like_rates or (dated_rows and len(rates) > 1 and not _are_whole_months(terms))):
        fault = "has no terms that can be read. Head a column `term`, or give terms across such as 6M and 10Y."
    if terms and all(map(_is_calendar_year, terms)):
        fault = f"has the term {terms[0]!r}, a calendar year. Give each rate's term in years from the valuation date."
    for at in rates:
        split = all(re.fullmatch(r"-?\d*", cell) for cell in (*cells[at], *cells.get(at - 1, ["."])))
        if split and not (sheet.name or own[at]):
            fault = "has no single column of spot rates. With decimal commas, separate the columns by semicolons."
    text_columns = [at for at in sorted({*texts, *keys}) if at != unit]
    titles = list(map(row_text, above[:top]))
    grid = Grid(sheet, titles, body, headings, None, parameters, text_columns, unit, fault)

    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in body:
        if not keys or _is_figure(row.cell(term)) or any(is_rate(row.cell(at)) for at in rates):
            groups.setdefault(tuple(row.cell(at) for at in keys), []).append(row)
    # A column with a heading and no figures may be the one that was meant, so it can still be chosen.
    columns = sorted({*rates, *(at for at in cells if at > term and own[at] and at not in (*text_columns, unit))})
    stacks = {at: _column_headings(headings, at, term + 1) for at in columns}
    tops = [stack[0] for stack in stacks.values() if stack]
    found, first_term = [], term
    tops_differ, rate_columns = len(set(tops)) == len(tops), set(rates)
    for at in columns:
        # Curves side by side may each have their own terms.
        if at in named and at > term + 1 and (own[at] == own[first_term] or not any(cells.get(at - 1, ["."]))):
            term = at
            continue
        heading = " ".join(stacks[at])
        name = stacks[at][0] if stacks[at] and tops_differ else heading
        unfit = _unfit(cells[at], heading) if at in rate_columns else "no rates"
        for key, rows in groups.items():
            found.append(Candidate(grid, name, heading, rows, [at], own[term], term, key, unfit))
    return _joined(found) if rates else []


def _joined(found: list[Candidate]) -> list[Candidate]:
    """One curve, if each pair of columns takes up its terms where the last left off, as in the IRS's notices."""
    filled = [each for each in found if not each.unfit]
    if len(filled) < 2 or len({each.heading for each in filled}) > 1 or filled[0].keys:
        return found
    terms = [term for each in filled for point in each.points() if (term := term_in_years(point.term)) is not None]
    if all(short < long for short, long in pairwise(terms)):
        return [replace(filled[0], continued=tuple(filled[1:]))]
    return found


def _unfit(cells: list[str], heading: str) -> str | None:
    """Why a column of figures is plainly not one of rates."""
    if heading.casefold() in ("compounding", "compounding frequency"):
        return "not rates"
    if RATE_WORDS & set(words(heading)) or unit_named(heading) or "%" in "".join(cells):
        return None
    if _FRACTIONS.fullmatch(";".join(cells)) and not heads_terms(heading):
        return None
    values = plain_figures(cells) or [value for cell in cells if (value := number(cell)) is not None]
    counts = len(values) > 2 and all(value.is_integer() for value in values) and len(set(values)) == len(values)
    if not values or (heads_terms(heading) and _are_whole_months(cells)):
        return "terms, not rates"
    return "not rates" if max(map(abs, values)) >= 50 or (counts and values[0] <= 1) else None


def _could_be_key(cells: list[str], heading: str) -> bool:
    if not all(cells) or not 1 < len(set(cells)) < len(cells):
        return False
    labels = not any(map(is_rate, cells))
    return labels or (bool(heading) and all(map(str.isdigit, cells)) and not RATE_WORDS & set(words(heading)))


def _key_columns(terms: list[str], columns: dict[int, list[str]]) -> tuple[int, ...]:
    """The fewest columns that tell apart the rows of one term: those that name the curves of a long file."""
    nearest = sorted(columns, key=lambda at: len(set(columns[at])))[:8]
    for count in range(1, MOST_KEYS + 1):
        for keys in combinations(nearest, count):
            if len(set(zip(terms, *(columns[at] for at in keys), strict=True))) == len(terms):
                return tuple(sorted(keys))
    return ()
