"""Finding the grids on a sheet: their titles, their headings and their rows, with ages down or across."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from seriatim.basis.cells import Row, Sheet, is_empty, is_rate
from seriatim.basis.headings import SEX_HEADINGS, YEAR_HEADINGS, age_in, is_age_group, is_age_heading, is_total, year_in
from seriatim.basis.parts import AGES, sex_named, words

_TITLE_ROWS = 100
_MOST_TIERS = 4
_RUN_OF_AGES = 5  # so many in order are not there by chance


@dataclass(frozen=True)
class Grid:
    """A heading for each column, and the rows from the first age on.

    `above` holds the rows before the headings, of which `title` is the text. `caption` tells a grid from others
    that are stacked with it. Where headings repeat, `groups` has the name over each column.
    """

    sheet: Sheet
    title: str
    headings: list[str]
    age_columns: list[int]
    rows: list[Row]
    above: list[Row]
    caption: str = ""
    groups: list[str] = field(default_factory=list)
    ages_across: bool = False

    def column(self, names: set[str]) -> int | None:
        return next((at for at, heading in enumerate(self.headings) if " ".join(words(heading)) in names), None)

    def group(self, column: int) -> str:
        return self.groups[column] if self.groups else ""

    def ages_for(self, column: int) -> int:
        """Tables that stand side by side each have their own ages, on their left."""
        return max((at for at in self.age_columns if at < column), default=self.age_columns[0])


def find_grids(sheet: Sheet) -> list[Grid]:
    """The grids of a sheet, from the top; none if it has no ages, as a sheet of notes has not."""
    if across := _ages_across(sheet):
        return across
    grid = _ages_down(sheet)
    return _stacked(grid) if grid else []


def stray_ages(sheet: Sheet) -> Row | None:
    """On a sheet with no grid, the row that ends a run of ages with numbers beside them."""
    runs: dict[int, tuple[int, int]] = {}
    for row in sheet.rows:
        numbers = [at for at, cell in enumerate(row.cells) if cell and is_rate(cell)]
        for at, cell in enumerate(row.cells[:20]):
            found = re.fullmatch(r"(?i:age|y)?[ _]?(\d{1,3})(\.0+|\.5|\D.{0,15})?", cell)
            if found and int(found[1]) in AGES and any(column != at for column in numbers):
                age, (before, length) = int(found[1]), runs.get(at, (0, 0))
                runs[at] = age, length + (age > before) if 0 <= age - before <= 10 else 1
                if runs[at][1] >= _RUN_OF_AGES and age >= 15:
                    return row
    return None


def text_of(rows: Sequence[Row]) -> str:
    return " ".join(cell for row in rows for cell in row.cells if cell)


def _ages_down(sheet: Sheet) -> Grid | None:
    rows = sheet.rows
    for top, row in enumerate(rows[:_TITLE_ROWS]):
        ages = [at for at, cell in enumerate(row.cells) if is_age_heading(cell)]
        below = range(top + 1, min(top + 4, len(rows)) if ages else 0)
        starts = [first for first in below if age_in(rows[first].cell(ages[0])) is not None]
        starts += [first for first in below if is_age_group(rows[first].cell(ages[0]))]
        if starts:
            return _cut(sheet, top, starts[0], ages)
    # With no heading that says age, the ages are the first column of the first row of numbers.
    for first, row in enumerate(rows[:_TITLE_ROWS]):
        filled = [at for at, cell in enumerate(row.cells) if cell]
        if len(filled) < 2 or not is_rate(row.cells[filled[1]]):
            continue
        if filled[0] and _heads_durations(row, rows[first + 1 : first + 2], filled):
            return _cut(sheet, first, first + 1, [filled[0] - 1])
        groups = [is_age_group(each.cell(filled[0])) for each in rows[first : first + 3]]
        if age_in(row.cells[filled[0]]) is not None or groups == [True] * 3:
            if first and rows[first - 1].cell(filled[1]):
                return _cut(sheet, first - 1, first, filled[:1])
            headings = [""] * filled[0] + ["age"] + [""] * (filled[1] - filled[0] - 1) + ["rate"]
            return Grid(sheet, text_of(rows[:first]), headings, filled[:1], rows[first:], rows[:first])
    return None


def _heads_durations(row: Row, below: list[Row], filled: list[int]) -> bool:
    """Whether a row counts 1, 2, 3 over a select table whose ages have no heading."""
    counts = [row.cells[at] for at in filled[:2]] in (["0", "1"], ["1", "2"])
    return counts and any(age_in(each.cell(filled[0] - 1)) is not None for each in below)


def _cut(sheet: Sheet, top: int, first: int, ages: list[int]) -> Grid:
    """The grid whose headings start at row `top` or above it, and whose ages start at row `first`."""
    rows = sheet.rows
    # In any language, the ages' own heading over other ages marks a second table beside the first.
    ages = ages + [
        at
        for at, cell in enumerate(rows[top].cells)
        if at not in ages and cell and cell == rows[top].cell(ages[0])
        if any(row.cell(at) not in ("", row.cell(ages[0])) and row.cell(at).isdigit() for row in rows[first:])
    ]
    if top:
        above = [cell for cell in rows[top - 1].cells if cell]
        if {"M", "F"} <= set(map(sex_named, above)) or (len(above) > 1 and all(map(year_in, above))):
            top -= 1
    # A group of young ages before the single ages is no tier of the heading.
    grouped = [row for row in rows[top + 1 : first] if is_age_group(row.cell(ages[0]))]
    tiers = [row for row in rows[top:first] if row not in grouped]
    width = max(len(tier.cells) for tier in tiers)
    years = next((tier for tier in tiers if sum(year_in(cell) is not None for cell in tier.cells) > 1), None)
    if years:
        headings = [years.cell(at) or tiers[-1].cell(at) for at in range(width)]
        title = text_of([row for row in rows[:first] if row is not years])
        grid = Grid(sheet, title, headings, ages, rows[first:], rows[:top] + grouped)
        listed = [year for year in map(year_in, headings) if year]
        others = [tier for tier in tiers if tier is not years] or rows[max(top - 1, 0) : top]
        if len(set(listed)) < len(listed) and others:
            return replace(grid, groups=_spans(others, ages, width))
        return grid
    headings = _joined(tiers, ages, width)
    grid = Grid(sheet, text_of(rows[:top]), headings, ages, rows[first:], rows[:top] + grouped)
    # Columns that are headed alike are told apart by the rows above them.
    for upper in reversed(range(max(top - _MOST_TIERS, 0), top)):
        named = [(grid.group(at), heading) for at, heading in enumerate(headings) if heading and at not in ages]
        if len(set(named)) == len(named) or _is_label(rows[upper]):
            break
        grid = replace(grid, groups=_spans(rows[upper:top], ages, width), above=rows[:upper] + grouped)
    return grid


def _spans(tiers: list[Row], ages: list[int], width: int) -> list[str]:
    """The names over each column. Each spans the columns to its right, as far as the next ages."""
    spans, names = [], [""] * len(tiers)
    for at in range(width):
        names = [tier.cell(at) or ("" if at in ages else name) for tier, name in zip(tiers, names, strict=True)]
        spans.append(" ".join(name for name in names if name and not is_age_heading(name)))
    return spans


def _joined(tiers: list[Row], ages: list[int], width: int) -> list[str]:
    """Join the tiers of a heading. A name in an upper tier spans the headed columns to its right."""
    headings = [tiers[-1].cell(at) for at in range(width)]
    for tier in reversed(tiers[:-1]):
        spanning = ""
        for at in range(width):
            spanning = "" if is_age_heading(tier.cell(at)) else tier.cell(at) or spanning
            if at not in ages and (headings[at] or tier.cell(at)):
                headings[at] = f"{spanning} {headings[at]}".strip()
    return headings


def _stacked(grid: Grid) -> list[Grid]:
    """Cut a grid wherever its ages start again after some text. Ages that run on past a page's heading are one grid."""
    keys = [at for at in (grid.column(YEAR_HEADINGS), grid.column(SEX_HEADINGS)) if at is not None]
    blocks: list[tuple[list[Row], list[Row]]] = [([], [])]
    seen: set[tuple[object, ...]] = set()
    between: list[Row] = []
    for row in grid.rows:
        age = age_in(row.cell(grid.age_columns[0]))
        if age is None:
            between.append(row)
            continue
        key = (age, *map(row.cell, keys))
        if between and (key in seen or _moves_columns(grid, between)) and not any(map(_has_decimals, between)):
            blocks.append((between, []))
            seen.clear()
        else:
            blocks[-1][1].extend(between)
        blocks[-1][1].append(row)
        seen.add(key)
        between = []
    if len(blocks) == 1:
        return [grid]
    blocks[-1][1].extend(between)
    head = [row for row in grid.sheet.rows if row.line < grid.rows[0].line]
    labelled = bool(head) and head[-1] not in grid.above and _is_label(head[-1])
    if labelled:  # the first grid's name stands under the headings that all share
        blocks[0] = (head[-1:], blocks[0][1])
        head = head[:-1]
    grids = []
    for lead, rows in blocks:
        own_headings = any(not _is_label(row) for row in lead[-3:])
        block = _ages_down(replace(grid.sheet, rows=(lead if own_headings else head) + rows))
        if block is None or block.rows[0] is not rows[0]:
            return [grid]
        above = block.above if own_headings or not lead else lead
        title = f"{grid.title} {text_of(above)}"
        caption = text_of(above[-1:]) or f"from row {rows[0].line}"
        grids.append(replace(block, sheet=grid.sheet, title=title, above=grid.above + above, caption=caption))
    return grids


def _is_label(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1


def _has_decimals(row: Row) -> bool:
    """Whether a row holds rates, whatever its age may be. A total's row does not count."""
    return any(is_rate(cell) and not cell.isdigit() and not year_in(cell) for cell in row.cells) and not is_total(row)


def _moves_columns(grid: Grid, between: list[Row]) -> bool:
    """Whether headings that come again give a column to the other sex."""
    return any(
        {sex_named(heading), sex_named(row.cell(at))} == {"M", "F"}
        for row in between
        if is_age_heading(row.cell(grid.age_columns[0]))
        for at, heading in enumerate(grid.headings)
    )


def _ages_across(sheet: Sheet) -> list[Grid]:
    """Grids with a column for each age, rewritten with one rate a row. Each row keeps its line."""
    rows = sheet.rows
    first = next((top for top in range(min(len(rows) - 1, _TITLE_ROWS)) if _heads_ages(rows, top)), None)
    if first is None:
        return []
    tops = [top for top in range(first, len(rows) - 1) if _heads_ages(rows, top)]
    grids = []
    for top, end in pairwise([*tops, len(rows)]):
        ages = _ages_in(rows[top])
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
        label = rows[top - 1 : top] if len(tops) > 1 and top and _is_label(rows[top - 1]) else []
        grid = Grid(
            sheet=sheet,
            title=text_of(rows[:first] + label),
            headings=[*headings, "age", "rate"],
            age_columns=[start],
            rows=long,
            above=rows[:first] + notes,
            caption=(text_of(label) or f"from row {rows[top].line}") if len(tops) > 1 else "",
            ages_across=True,
        )
        grids.append(grid)
    return grids


def _ages_in(row: Row) -> dict[int, str]:
    """The cells that head a column with an age. R writes X60 for 60."""
    texts = (re.sub(r"(?i)^(age|x)[ _.]?(?=\d)", "", cell) for cell in row.cells)
    return {at: text for at, text in enumerate(texts) if text and age_in(text) is not None}


def _heads_ages(rows: list[Row], top: int) -> bool:
    """Whether a row runs through ages, and not through a select table's durations, which have ages beneath."""
    found = _ages_in(rows[top])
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
