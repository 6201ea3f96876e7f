"""Ages that head columns, and ages that stand in no arrangement that can be read."""

import re
from itertools import pairwise

from seriatim.basis.readers.tables.headings import age_in, is_age_group, is_age_heading, year_in
from seriatim.basis.readers.tables.parts import AGES, words
from seriatim.basis.readers.tables.sheet_grid import TITLE_ROWS, Grid, is_label, text_of
from seriatim.files.sheets import Row, Sheet, is_empty, is_rate

_RUN_OF_AGES = 5  # so many in order are not there by chance


def ages_across(sheet: Sheet) -> list[Grid]:
    """Grids with a column for each age, rewritten with one rate a row. Each row keeps its line."""
    rows = sheet.rows
    first = next((top for top in range(min(len(rows) - 1, TITLE_ROWS)) if _heads_ages(rows, top)), None)
    if first is None:
        return []
    tops = [top for top in range(first, len(rows) - 1) if _heads_ages(rows, top)]
    grids = []
    for top, end in pairwise([*tops, len(rows)]):
        ages = ages_in(rows[top])
        start = min(ages)
        keys = range(start)
        body = [row for row in rows[top + 1 : end] if any(is_rate(cell) for cell in row.cells[start:])]
        headings = ["" if is_age_heading(rows[top].cell(at)) else rows[top].cell(at) for at in keys]
        for at in keys:
            named = set(words(headings[at]))
            if named <= {"year", "age", "x"} and all(year_in(row.cell(at)) for row in body):
                headings[at] = "year"
        long = [
            Row(row.line, [*map(row.cell, keys), ages.get(at, rows[top].cell(at)), row.cell(at)])
            for row in body
            for at in range(start, max(len(row.cells), max(ages) + 1))
            if at in ages or is_rate(row.cell(at))
        ]
        used = {row.line for row in body}
        notes = [row for row in rows[top + 1 : end] if row.line not in used]
        label = rows[top - 1 : top] if len(tops) > 1 and top and is_label(rows[top - 1]) else []
        grid = Grid(
            sheet=sheet,
            title=text_of(rows[:first] + label),
            headings=[*headings, "age", "rate"],
            age_columns=[start],
            rows=long,
            above=rows[:first] + notes,
            caption=(text_of(label) or f"from row {rows[top].line}") if len(tops) > 1 else "",
            ages_across=True,
            numbered_last=True,
        )
        grids.append(grid)
    return grids


def ages_in(row: Row) -> dict[int, str]:
    """The cells that head a column with an age. R writes X60 for 60."""
    texts = (re.sub(r"(?i)^(age|x)[ _.]?(?=\d)", "", cell) for cell in row.cells)
    return {at: text for at, text in enumerate(texts) if text and age_in(text) is not None}


def _heads_ages(rows: list[Row], top: int) -> bool:
    """Whether a row runs through ages, and not through a select table's durations, which have ages beneath."""
    found = ages_in(rows[top])
    ages = [age_in(text) or 0 for text in found.values()]
    if len(ages) < 2 or ages[1] <= ages[0] or any(later < age for age, later in pairwise(ages[:_RUN_OF_AGES])):
        return False
    start, below = min(found), rows[top + 1]
    labels = [cell for cell in below.cells[:start] if not is_empty(cell)]
    if any(age_in(cell) is not None for cell in labels) or not any(is_rate(below.cell(at)) for at in found):
        return False
    if not labels or any(map(is_rate, rows[top].cells[:start])):
        return False
    in_order = all(later == age + 1 for age, later in pairwise(ages))
    says_age = any(map(is_age_heading, rows[top].cells[:start])) and not any(map(is_age_group, labels))
    return in_order and (says_age or (ages[-1] >= 50 and (len(ages) >= _RUN_OF_AGES or any(map(year_in, labels)))))


def stray_ages(sheet: Sheet) -> Row | None:
    """On a sheet with no grid, a row in a run of ages that have numbers beside or beneath them."""
    runs: dict[int, tuple[int, int]] = {}
    for row, below in pairwise([*sheet.rows, Row(0, [])]):
        across = [age_in(text) or 0 for at, text in ages_in(row).items() if is_rate(below.cell(at))][:_RUN_OF_AGES]
        if len(across) == _RUN_OF_AGES and across[-1] >= 15 and all(0 < b - a <= 10 for a, b in pairwise(across)):
            return row
        numbers = [at for at, cell in enumerate(row.cells) if cell and is_rate(cell)]
        for at, cell in enumerate(row.cells[:20]):
            found = re.fullmatch(r"(?i:age|y)?[ _]?(\d{1,3})(\.0+|\.5|\D.{0,15})?", cell)
            if found and int(found[1]) in AGES and any(column != at for column in numbers):
                age, (before, length) = int(found[1]), runs.get(at, (0, 0))
                runs[at] = age, length + (age > before) if 0 <= age - before <= 10 else 1
                if runs[at][1] >= _RUN_OF_AGES and age >= 15:
                    return row
    return None
