"""Rates on a sheet: in columns by age, age down and year across, or one rate a row."""

import re
from collections import defaultdict
from dataclasses import dataclass

from seriatim.basis.cells import Row, Sheet, is_empty, is_rate, number, read_rates, unit_named
from seriatim.basis.parts import SEX_NAMES, YEARS, Part, sex_named, words
from seriatim.errors import InputError

_TITLE_ROWS = 100
_AGE_WORDS = {"age", "ages", "x"}
_AGE_QUALIFIERS = {"attained", "exact", "nearest", "last", "birthday", "anb", "alb", "in", "years", "year"}
_YEAR_HEADINGS = {"year", "years", "yr", "calendar year", "cal year", "projection year"}
_SEX_HEADINGS = {"sex", "gender"}
_NOT_AGES = {"duration", "term", "year", "years", "month", "months", "service", "issue", "entry", "id", "row"}
# The other columns of a life table, and row numbers. None of them is a rate of death.
_NOT_RATES = re.compile(
    r"([ldpetm]|mu) ?x?|(number )?(living|lives|alive|dying|deaths|survivors)|exposures?|"
    r"(life )?expect\w+( of life)?|surviv(al|orship)( \w+)?|id|index|row|no|unnamed \d+"
)
_Places = dict[tuple[int, int | None], tuple[Row, int]]


@dataclass(frozen=True)
class _Grid:
    """A sheet cut into its title, a heading for each column, and the rows from the first age on."""

    sheet: Sheet
    title: str
    headings: list[str]
    age_columns: list[int]
    rows: list[Row]

    def column(self, names: set[str]) -> int | None:
        return next((at for at, heading in enumerate(self.headings) if " ".join(words(heading)) in names), None)


def read_parts(sheet: Sheet) -> list[Part]:
    """The parts of a sheet; none if it has no ages, as a sheet of notes has not."""
    grid = _find_grid(sheet)
    if grid is None:
        return []
    _check_layout(grid)
    keys = {*grid.age_columns, grid.column(_YEAR_HEADINGS), grid.column(_SEX_HEADINGS)}
    others = [at for at, heading in enumerate(grid.headings) if at not in keys and heading]
    years = {at: year for at in others if (year := _year(grid.headings[at])) is not None}
    if len(years) > 1:
        _check_years(grid, years, others)
        return _parts(grid, "", dict(years))
    columns = [at for at in others if _holds_rates(grid, at)]
    if not columns:
        raise InputError(f"{sheet.where} has ages but no column of rates. Head the rates `rate` or `qx`.")
    return [part for at in columns for part in _parts(grid, grid.headings[at], {at: None})]


def _age(text: str) -> int | None:
    """A whole age. The SOA heads a scale's first row "≤ 20", which Windows-1252 saves as "= 20" or "? 20"."""
    value = number(re.sub(r"^(≤|<=|≥|>=|=|\?) ?| ?(\+|(and|&|or) (over|under|older|younger))$", "", text))
    return int(value) if value is not None and value.is_integer() and 0 <= value < YEARS[0] else None


def _year(text: str) -> int | None:
    found = re.fullmatch(r"[XxYy]?(\d{4})(?:[.,]0+)? ?(?:\+|\.|(?:and|&) (?:later|after))?", text)
    return int(found[1]) if found and int(found[1]) in YEARS else None


def _is_age_heading(text: str) -> bool:
    named = set(words(text))
    return named == {"row", "column"} or bool(named & _AGE_WORDS and named <= _AGE_WORDS | _AGE_QUALIFIERS)


def _find_grid(sheet: Sheet) -> _Grid | None:
    rows = sheet.rows
    for top, row in enumerate(rows[:_TITLE_ROWS]):
        ages = [at for at, cell in enumerate(row.cells) if _is_age_heading(cell)]
        for first in range(top + 1, min(top + 4, len(rows)) if ages else 0):
            if _age(rows[first].cell(ages[0])) is not None:
                return _cut(sheet, top, first, ages)
    # With no heading that says age, the ages are the first column of the first row of numbers.
    for first, row in enumerate(rows[:_TITLE_ROWS]):
        filled = [at for at, cell in enumerate(row.cells) if cell]
        if len(filled) > 1 and _age(row.cells[filled[0]]) is not None and is_rate(row.cells[filled[1]]):
            if first and rows[first - 1].cell(filled[1]):
                return _cut(sheet, first - 1, first, filled[:1])
            headings = [""] * filled[0] + ["age"] + [""] * (filled[1] - filled[0] - 1) + ["rate"]
            return _Grid(sheet, _title(rows[:first]), headings, filled[:1], rows[first:])
    return None


def _title(rows: list[Row]) -> str:
    return " ".join(cell for row in rows for cell in row.cells if cell)


def _cut(sheet: Sheet, top: int, first: int, ages: list[int]) -> _Grid:
    """Join the tiers of a heading. A name in an upper tier spans the columns to its right."""
    rows = sheet.rows
    if top:
        above = [cell for cell in rows[top - 1].cells if cell]
        if {"M", "F"} <= set(map(sex_named, above)) or (len(above) > 1 and all(map(_year, above))):
            top -= 1
    tiers = rows[top:first]
    width = max(len(tier.cells) for tier in tiers)
    years = next((tier for tier in tiers if sum(_year(cell) is not None for cell in tier.cells) > 1), None)
    if years:
        headings = [years.cell(at) or tiers[-1].cell(at) for at in range(width)]
        title = _title([row for row in rows[:first] if row is not years])
        return _Grid(sheet, title, headings, ages, rows[first:])
    headings = [tiers[-1].cell(at) for at in range(width)]
    for tier in reversed(tiers[:-1]):
        spanning = ""
        for at in range(width):
            spanning = "" if _is_age_heading(tier.cell(at)) else tier.cell(at) or spanning
            if at not in ages and (headings[at] or tier.cell(at)):
                headings[at] = f"{spanning} {headings[at]}".strip()
    return _Grid(sheet, _title(rows[:top]), headings, ages, rows[first:])


def _check_layout(grid: _Grid) -> None:
    where, first = grid.sheet.where, grid.age_columns[0]
    corner = grid.headings[first]
    if not _is_age_heading(corner) and set(words(corner)) & _NOT_AGES:
        raise InputError(f"{where} runs by {corner!r}. Give rates by attained age, in a column headed `age`.")
    numbered = [heading for heading in grid.headings if re.fullmatch(r"\d{1,3}\+?", heading)]
    if len(numbered) > 1 or any(re.match(r"dur(ation)?\b|select", " ".join(words(h))) for h in grid.headings):
        raise InputError(
            f"{where} has columns by duration, as a select table has. "
            "Give rates by attained age alone, or with four-digit calendar years across."
        )
    by_year = grid.column(_YEAR_HEADINGS) is not None or sum(map(bool, map(_year, grid.headings))) > 1
    described = " ".join(words(" ".join([grid.title if by_year else "", *grid.headings])))
    if re.search(r"birth year|year of birth|\byob\b|\bcohort\b", described):
        raise InputError(f"{where} seems to run by year of birth. Give its rates by age and calendar year.")
    for row in grid.rows:
        for at, cell in enumerate(row.cells):
            unheaded = at > first and at not in grid.age_columns and not any(grid.headings[at : at + 1])
            if unheaded and is_rate(cell):
                raise InputError(
                    f"{grid.sheet.at(row)} has {cell!r} in a column with no heading. Head each column, as in "
                    "age, male, female; with decimal commas, separate the columns by semicolons."
                )


def _check_years(grid: _Grid, years: dict[int, int], others: list[int]) -> None:
    if len(set(years.values())) < len(years) or grid.column(_YEAR_HEADINGS) is not None:
        raise InputError(f"{grid.sheet.where} gives a year twice. Keep one grid a sheet, with one column a year.")
    for at in others:
        if at not in years and _holds_rates(grid, at):
            raise InputError(
                f"{grid.sheet.where} has a column {grid.headings[at][:40]!r} among its years. "
                "Head it with a calendar year, or remove it."
            )


def _holds_rates(grid: _Grid, column: int) -> bool:
    heading = grid.headings[column]
    named = words(heading)
    if sex_named(heading) and len(named) == 1:
        return True
    # Beside a word for the sex, "m" would be the central death rate; alone, it is the sex.
    rest = " ".join(word for word in named if not sex_named(word, initials=False))
    if _NOT_RATES.fullmatch(rest) or _NOT_RATES.fullmatch(re.sub(r"^[mf] | [mf]$", "", rest)):
        return False
    return any(is_rate(row.cell(column)) for row in grid.rows)


def _parts(grid: _Grid, heading: str, columns: dict[int, int | None]) -> list[Part]:
    """The part in these columns, each with its year if it has one; a sex column makes it two parts."""
    sheet = grid.sheet
    label = f"{sheet.name} {heading}".strip()
    sex = sex_named(heading) or sex_named(sheet.name) or sex_named(grid.title, initials=False)
    try:
        groups = _places(grid, columns)
    except InputError as error:
        return [Part(label, sex=sex, fault=str(error))]
    if grid.column(_SEX_HEADINGS) is None:
        return [_part(grid, heading, Part(label, sex=sex), groups[None])]
    parts = []
    for code, name in SEX_NAMES.items():
        part = _part(grid, heading, Part(f"{label} {name}".strip(), sex=code), groups[code])
        if not groups[code]:
            part.fault = f"{sheet.where} has no {name} rates. Add them, or name the other sex's after a #."
        parts.append(part)
    return parts


def _places(grid: _Grid, columns: dict[int, int | None]) -> dict[str | None, _Places]:
    """The cell of each age and year, by the value in the sex column."""
    sheet = grid.sheet
    # Tables that stand side by side each have their own ages, on their left.
    age_column = max((at for at in grid.age_columns if at < min(columns)), default=grid.age_columns[0])
    year_column, sex_column = grid.column(_YEAR_HEADINGS), grid.column(_SEX_HEADINGS)
    groups: dict[str | None, _Places] = defaultdict(dict)
    for row in grid.rows:
        age = _age(row.cell(age_column))
        if age is None:
            is_total = re.match(r"(grand )?totals?\b|sum\b", _title([row]), re.IGNORECASE)
            if not is_total and any(is_rate(row.cell(at)) and not _year(row.cell(at)) for at in columns):
                raise _bad_key(sheet, row, age_column, "a whole age")
            continue
        sex = year = None
        if sex_column is not None and (sex := sex_named(row.cell(sex_column))) is None:
            raise _bad_key(sheet, row, sex_column, "M, F, male or female")
        if year_column is not None and (year := _year(row.cell(year_column))) is None:
            raise _bad_key(sheet, row, year_column, "a four-digit calendar year")
        for at, column_year in columns.items():
            key = (age, column_year or year)
            if key in groups[sex]:
                raise InputError(
                    f"{sheet.at(row)} repeats age {age}{f' in {year}' if year else ''}. Keep one rate "
                    "an age; for two sexes, use a column `sex`, or columns `male` and `female`."
                )
            groups[sex][key] = (row, at)
    return groups


def _bad_key(sheet: Sheet, row: Row, column: int, wanted: str) -> InputError:
    return InputError(f"{sheet.at(row)} has {row.cell(column)[:40]!r} in column {column + 1}. Give {wanted}.")


def _part(grid: _Grid, heading: str, part: Part, places: _Places) -> Part:
    filled = {key: (row, at) for key, (row, at) in places.items() if not is_empty(row.cell(at))}
    try:
        values, percent = read_rates(grid.sheet, list(filled.values()))
    except InputError as error:
        part.fault = str(error)
        return part
    part.cells = dict(zip(filled, values, strict=True))
    part.per = 100 if percent else unit_named(heading) or unit_named(grid.title, title=True)
    part.marked = percent
    part.blank_ages = {age for age, _ in places} - {age for age, _ in filled}
    named = set(words(heading))
    says_scale, says_table = named & {"improvement", "scale"}, named & {"q", "qx"}
    if bool(says_scale) != bool(says_table):
        part.kind = "scale" if says_scale else "table"
    # A year whose column is empty must not pass for the end of the grid: the year before would repeat.
    lacking = {year for _, year in places} - {year for _, year in filled}
    if filled and lacking:
        part.fault = f"{grid.sheet.where} has no rates for {min(map(str, lacking))}. Fill them in."
    return part
