"""The columns that say whose rate a row holds: its sex, its calendar year, and further keys such as a plan."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from seriatim.basis.readers.tables.headings import (
    SEX_HEADINGS,
    YEAR_HEADINGS,
    age_in,
    is_age_group,
    is_sex_alone,
    is_total,
    year_in,
)
from seriatim.basis.readers.tables.measures import Places
from seriatim.basis.readers.tables.parts import BOTH_SEXES, sex_named, words
from seriatim.basis.readers.tables.sheet_grid import Grid
from seriatim.errors import InputError
from seriatim.files.sheets import Row, is_empty, is_rate

MOST_KEYED = 2_000


@dataclass(frozen=True)
class Keys:
    """The key columns of a grid. `slip` tells of a cell that kept a column from being one."""

    sex: int | None
    year: int | None
    further: tuple[int, ...]
    slip: str = ""


def find_keys(grid: Grid) -> Keys:
    """A column is a further key only where ages repeat without it."""
    ages = grid.age_columns[0]
    rows = [row for row in grid.rows if age_in(row.cell(ages)) is not None]
    sex, year = grid.column(SEX_HEADINGS), grid.column(YEAR_HEADINGS)
    further, slip = [], ""
    # Sexes coded 1 and 2, and periods such as 2018-2020, are left for the user to choose among.
    if sex is not None and not any(_sex_in(row.cell(sex)) for row in rows):
        further.append(sex)
        sex = None
    if year is not None and not any(year_in(row.cell(year)) for row in rows):
        further.append(year)
        year = None
    known = [at for at in (ages, sex, year, *further) if at is not None]
    repeats = max(Counter(tuple(map(row.cell, known)) for row in rows).values(), default=0)
    # Where ages run across, a row's label says what its numbers are, even if there is one row.
    for at in range(len(grid.headings)) if repeats > 1 or grid.ages_across else ():
        if at in known or at in grid.age_columns:
            continue
        counts = Counter(row.cell(at).casefold() for row in rows)
        is_text = not any(map(is_rate, counts)) and not all(map(is_empty, counts))
        is_code = all(map(str.isdigit, counts)) and 1 < len(counts) <= repeats
        lone = [row for row in rows if counts[row.cell(at).casefold()] == 1]
        if is_text and len(lone) == 1 and len(counts) > 2:
            slip = f" {grid.sheet.at(lone[0])} alone has {lone[0].cell(at)[:40]!r} in column {at + 1}."
        if (is_text or is_code) and min(counts.values()) > 1 and (len(counts) > 1 or grid.ages_across):
            if sex is None and {"M", "F"} <= set(map(_sex_in, counts)) <= {"M", "F", ""} and _are_sexes(counts):
                sex = at
            else:
                further.append(at)
    return Keys(sex=sex, year=year, further=tuple(further), slip=slip)


def _are_sexes(texts: Counter[str]) -> bool:
    return all(is_sex_alone(text) or _sex_in(text) == "" for text in texts)


def _sex_in(text: str) -> str | None:
    """M or F, or the empty text for both together."""
    named = set(words(text))
    return sex_named(text) or ("" if named & BOTH_SEXES and named <= {*BOTH_SEXES, "sexes"} else None)


def places(grid: Grid, keys: Keys, columns: dict[int, int | None]) -> dict[tuple[str, ...], dict[str, Places]]:
    """The cell of each age and year in these columns, by the further keys and then by sex ("" for none).

    `columns` gives each column's calendar year, if it has one.
    """
    sheet, age_column = grid.sheet, grid.ages_for(min(columns))
    groups: dict[tuple[str, ...], dict[str, Places]] = defaultdict(lambda: defaultdict(dict))
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    sexes = {} if keys.sex is None else {text: _sex_in(text) for text in {row.cell(keys.sex) for row in grid.rows}}
    for row in grid.rows:
        age = age_in(row.cell(age_column))
        if age is None:
            if not is_total(row) and any(is_rate(row.cell(at)) and not year_in(row.cell(at)) for at in columns):
                raise _bad_age(grid, row, age_column)
            continue
        sex: str | None = ""
        year = None
        if keys.sex is not None:
            sex = sexes[row.cell(keys.sex)]
        if sex is None:
            raise _bad_key(grid, row, keys.sex or 0, "M, F, male or female")
        if keys.year is not None and (year := year_in(row.cell(keys.year))) is None:
            raise _bad_key(grid, row, keys.year, "a four-digit calendar year")
        values = tuple(map(row.cell, keys.further))
        group = groups[spellings.setdefault(tuple(map(str.casefold, values)), values)][sex]
        for at, column_year in columns.items():
            key = (age, column_year or year)
            if key in group:
                raise InputError(
                    f"{sheet.at(row)} repeats age {age}{f' in {year}' if year else ''}. Keep one rate an age, or "
                    "add a column that tells the rows apart, such as `sex` or `plan`, and fill it in on every row."
                    + keys.slip
                )
            group[key] = (row, at)
    if len(groups) > MOST_KEYED:
        raise InputError(f"{sheet.where} is over the limit of {MOST_KEYED:,} tables. Keep the rows that you need.")
    return groups


def _bad_age(grid: Grid, row: Row, column: int) -> InputError:
    if is_age_group(row.cell(column)):
        return InputError(
            f"{grid.sheet.at(row)} has the group of ages {row.cell(column)!r}. "
            "Use a table with a rate for each whole age: rates are never interpolated."
        )
    return _bad_key(grid, row, column, "a whole age")


def _bad_key(grid: Grid, row: Row, column: int, wanted: str) -> InputError:
    place = "" if grid.ages_across else f" in column {column + 1}"
    return InputError(f"{grid.sheet.at(row)} has {row.cell(column)[:40]!r}{place}. Give {wanted}.")
