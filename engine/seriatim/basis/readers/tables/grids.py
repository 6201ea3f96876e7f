"""Finding the grids on a sheet: their titles, their headings and their rows, with ages down or across."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

from seriatim.basis.readers.tables.across import ages_across
from seriatim.basis.readers.tables.headings import (
    SEX_HEADINGS,
    YEAR_HEADINGS,
    age_in,
    is_age_group,
    is_age_heading,
    is_age_range_heading,
    is_total,
    year_in,
)
from seriatim.basis.readers.tables.parts import FOREIGN_SEX_WORDS, YEARS, sex_named, words
from seriatim.basis.readers.tables.sheet_grid import TITLE_ROWS, Grid, is_label, text_of
from seriatim.files.sheets import Row, Sheet, is_rate, number

_MOST_TIERS = 4


def find_grids(sheet: Sheet) -> list[Grid]:
    """The grids of a sheet, from the top; none if it has no ages, as a sheet of notes has not."""
    grid = _under_age_heading(sheet)
    if grid is None and (across := ages_across(sheet)):
        return across
    grid = grid or _without_age_heading(sheet)
    if grid is None and (grid := _under_age_heading(sheet, is_age_range_heading)):
        return [replace(each, numbered_last=True) for each in _stacked(grid)]
    return _stacked(grid) if grid else []


def _under_age_heading(sheet: Sheet, heads_ages: Callable[[str], bool] = is_age_heading) -> Grid | None:
    rows = sheet.rows
    for top, row in enumerate(rows[:TITLE_ROWS]):
        ages = [at for at, cell in enumerate(row.cells) if heads_ages(cell)]
        below = range(top + 1, min(top + 4, len(rows)) if ages else 0)
        starts = [first for first in below if age_in(rows[first].cell(ages[0])) is not None]
        starts += [first for first in below if is_age_group(rows[first].cell(ages[0]))]
        if starts:
            return _cut(sheet, top, starts[0], ages)
    return None


def _without_age_heading(sheet: Sheet) -> Grid | None:
    """The ages are taken to be the first column of the first row of numbers."""
    rows = sheet.rows
    for first, row in enumerate(rows[:TITLE_ROWS]):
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
        sexes = {sex_named(cell) for cell in above if FOREIGN_SEX_WORDS.keys().isdisjoint(words(cell))}
        if {"M", "F"} <= sexes or (len(above) > 1 and all(map(year_in, above))):
            top -= 1
    # Rates before the first single age, such as those for a group of young ages, are no tier of the heading.
    ageless = [row for row in rows[top + 1 : first] if is_age_group(row.cell(ages[0])) or _is_all_rates(row, ages)]
    tiers = [row for row in rows[top:first] if row not in ageless]
    width = max(len(tier.cells) for tier in tiers)
    years = next((tier for tier in tiers if sum(year_in(cell) is not None for cell in tier.cells) > 1), None)
    if years:
        headings = [years.cell(at) or tiers[-1].cell(at) for at in range(width)]
        title = text_of([row for row in rows[:first] if row is not years])
        grid = Grid(sheet, title, headings, ages, rows[first:], rows[:top] + ageless)
        listed = [year for year in map(year_in, headings) if year]
        others = [tier for tier in tiers if tier is not years] or rows[max(top - 1, 0) : top]
        if len(set(listed)) < len(listed) and others:
            return replace(grid, groups=_spans(others, ages, width))
        return grid
    headings = _joined(tiers, ages, width)
    grid = Grid(sheet, text_of(rows[:top]), headings, ages, rows[first:], rows[:top] + ageless)
    # Columns that are headed alike are told apart by the rows above them.
    for upper in reversed(range(max(top - _MOST_TIERS, 0), top)):
        named = [(grid.group(at), heading) for at, heading in enumerate(headings) if heading and at not in ages]
        if len(set(named)) == len(named) or is_label(rows[upper]):
            break
        grid = replace(grid, groups=_spans(rows[upper:top], ages, width), above=rows[:upper] + ageless)
    return grid


def _is_all_rates(row: Row, ages: list[int]) -> bool:
    """Whether a row holds only numbers, and not just the whole numbers that count columns or name years."""
    numbers = [number(cell) for at, cell in enumerate(row.cells) if cell and at not in ages]
    return None not in numbers and any(each and (each % 1 or each > YEARS[-1]) for each in numbers)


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
    ages = grid.age_columns[0]
    for has_ages, run in groupby(grid.rows, lambda row: age_in(row.cell(ages)) is not None):
        if not has_ages:
            between = list(run)
            continue
        rows = list(run)
        held = {(age_in(row.cell(ages)), *map(row.cell, keys)) for row in rows}
        if between and (held & seen or _moves_columns(grid, between)) and not any(map(_has_decimals, between)):
            blocks.append((between, rows))
            seen.clear()
        else:
            blocks[-1][1].extend(between + rows)
        seen |= held
        between = []
    if len(blocks) == 1:
        return [grid]
    blocks[-1][1].extend(between)
    head = [row for row in grid.sheet.rows if row.line < grid.rows[0].line]
    labelled = bool(head) and head[-1] not in grid.above and is_label(head[-1])
    if labelled:  # the first grid's name stands under the headings that all share
        blocks[0] = (head[-1:], blocks[0][1])
        head = head[:-1]
    grids = []
    for lead, rows in blocks:
        own_headings = any(not is_label(row) for row in lead[-3:])
        alone = replace(grid.sheet, rows=(lead if own_headings else head) + rows)
        block = _under_age_heading(alone) or _without_age_heading(alone)
        if block is None or block.rows[0] is not rows[0]:
            return [grid]
        above = block.above if own_headings or not lead else lead
        title = f"{grid.title} {text_of(above)}"
        caption = text_of(above[-1:]) or f"from row {rows[0].line}"
        grids.append(replace(block, sheet=grid.sheet, title=title, above=grid.above + above, caption=caption))
    return grids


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
