"""The cells as a tabulator printed them: a line a cell, with totals wherever a control column changes."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import polars as pl

from seriatim.errors import InputError, suggestion
from seriatim.files.printable import printable
from seriatim.reports.columns import Columns, columns_among
from seriatim.results.cells import in_small_units
from seriatim.results.cells_file import count_cells, scan_cells
from seriatim.results.figures import BY_EXIT, figures_among
from seriatim.results.folder import Results
from seriatim.results.reserve_parts import decimals_of_lives, derived, whole_totals
from seriatim.results.sorted_cells import SortedCells

PAGE_LINES = 60
_HEADING_LINES = 5
_WIDEST_LABEL = 40
_READ_ROWS = 250_000
_LEVELS = {0: (), 1: ("MAJOR",), 2: ("MAJOR", "MINOR"), 3: ("MAJOR", "INTERMEDIATE", "MINOR")}
_COUNTS = ("records", "lives")
_STARS = {"MINOR": "*", "INTERMEDIATE": "**", "MAJOR": "***", "FINAL": "****"}

_Line = tuple[Sequence[object], Sequence[int], str]
"""Labels, sums, and the level of total if it is one."""


def control_columns(results: Results, chosen: Sequence[str]) -> list[str]:
    """The columns to list by: the chosen ones, or else the job's cells."""
    cells = results.manifest["job"]["cells"]
    for name in chosen:
        if name not in cells:
            advice = suggestion(name, cells) if cells else "The job has none."
            raise InputError(f"--by {name} is not a cell column of {results.folder}. {advice}")
    return list(dict.fromkeys(chosen or cells))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _shown(label: object) -> str:
    text = "(EMPTY)" if label is None else printable(str(label))
    return text if len(text) <= _WIDEST_LABEL else f"{text[: _WIDEST_LABEL - 3]}..."


def _tabulated(cells: Iterable[pl.DataFrame], levels: Sequence[str], figures: int) -> Iterator[_Line | None]:
    """Sorted cells, whose last columns are their figures, with their totals. None is a blank line."""
    counters = [[0] * figures for _ in range(len(levels) + 1)]  # the final total's, and then each level's
    previous: Sequence[object] = ()

    def totals(down_to: int) -> Iterator[_Line | None]:
        for depth in range(len(levels), down_to, -1):
            yield previous[:depth], counters[depth], levels[depth - 1]
            counters[depth] = [0] * figures
        if down_to < len(levels):
            yield None

    for row in chain.from_iterable(frame.iter_rows() for frame in cells):
        labels, sums = row[:-figures], row[-figures:]
        if previous:
            yield from totals(next((at for at in range(len(levels)) if labels[at] != previous[at]), len(levels)))
        yield labels, sums, ""
        for counter in counters:
            for at, figure in enumerate(sums):
                counter[at] += figure
        previous = labels
    if previous:
        yield from totals(0)
    yield (), counters[0], "FINAL"


def _passes(present: Collection[str]) -> Iterator[tuple[str, Columns]]:
    """Further figures would make a line too wide to print, so the cells go through again for each group of them."""
    yield "", columns_among(present, "records", "lives", "benefit", "reserve")
    if "certain_reserve" in present or "expense_reserve" in present:
        parts = ("life_contingent_reserve", "certain_reserve", "plan_reserve") if "certain_reserve" in present else ()
        yield "PARTS OF THE RESERVE", columns_among(present, *parts, "expense_reserve", "reserve")
    if "plan_reserve" in present:
        yield (
            "PLANS",
            columns_among(present, "present_value", "normal_cost", "payroll", "share_of_payroll", "future_pay"),
        )
    if "ceded_reserve" in present:
        yield "REINSURANCE", columns_among(present, "reserve", "ceded_reserve", "net_reserve")


def _cells(results: Results, by: Sequence[str]) -> Iterator[pl.DataFrame]:
    """Some at a time, in small units, with their labels first."""
    summed = ("benefit", "reserve", *figures_among(results.totals))
    stored = scan_cells(results.folder).select(*map(pl.Expr.alias, map(pl.col, by), _keys(by)), "records", *summed)
    for start in range(0, count_cells(results.folder) or 1, _READ_ROWS):
        some = in_small_units(stored.slice(start, _READ_ROWS).collect())
        yield some.with_columns(**derived({name: pl.col(name) for name in summed}))


def _keys(by: Sequence[str]) -> list[str]:
    """A user's column may have a figure's name."""
    return [f"label {at}" for at in range(len(by))]


def _lines(
    stored: Iterable[pl.DataFrame], by: Sequence[str], columns: Columns, scratch: Path | None
) -> tuple[str, Iterator[str]]:
    """The heading and the lines of one pass."""
    levels = _LEVELS[min(max(len(by) - 1, 0), 3)]
    names = [_shown(name).upper() for name in by]
    keys, summed, decimals = _keys(by), columns.summed, 0
    cells, widths, amounts = SortedCells(keys, scratch), list(map(_width, names)), Counter[str]()
    for some in stored:
        cells.add(some.select(*keys, *dict.fromkeys(("records", *summed))))
        for at, column in enumerate(keys):
            widths[at] = max([widths[at], *map(_width, map(_shown, some[column].unique()))])
        amounts.update({name: int(some[name].abs().sum()) for name in summed})  # no line can be wider
        if "lives" in columns.figures:
            decimals = max(decimals, decimals_of_lives(some["lives"].unique()))
    columns = replace(columns, decimals_of_lives=decimals)
    longest = {name: len(text) + 2 for name, text in zip(columns.figures, columns.shown(amounts), strict=True)}
    for_money = max(16, *(length for name, length in longest.items() if name not in _COUNTS))
    spaces = [max(13, length) if name in _COUNTS else for_money for name, length in longest.items()]

    def line(labels: Sequence[str], sums: Sequence[str], remark: str = "") -> str:
        padded = (text + " " * (width + 2 - _width(text)) for text, width in zip(labels, widths, strict=False))
        left = "".join(padded) + " " * sum(width + 2 for width in widths[len(labels) :])
        return f"{left}{''.join(map(str.rjust, sums, spaces))} {remark}".rstrip()

    def printed(entry: _Line | None) -> str:
        if entry is None:
            return ""
        labels, sums, level = entry
        remark = f"{_STARS[level]:4} {level}" if level else ""
        shown = columns.shown(dict(zip(summed, sums, strict=True)))
        return line([_shown(label) for label in labels], shown, remark)

    heading = line(names, [heading.upper() for heading in columns.headings], "     TOTAL")
    ordered = (frame.select(*keys, *summed) for frame in cells.in_order())
    return heading, map(printed, _tabulated(ordered, levels, len(summed)))


def _tables(results: Results, by: Sequence[str], scratch: Path | None) -> Iterator[tuple[str, str, Iterator[str]]]:
    """The name, heading and lines of each pass, and then of any totals by exit."""
    for name, columns in _passes({"records", *whole_totals(results.totals)}):
        yield name, *_lines(_cells(results, by), by, columns, scratch)
    if results.by_exit is not None:
        labels = ("plan", "exit")
        exits = in_small_units(results.by_exit, BY_EXIT).rename(dict(zip(labels, _keys(labels), strict=True)))
        columns = columns_among(BY_EXIT, *BY_EXIT)
        yield "MEMBERS BY EXIT", *_lines([exits.with_columns(records=0)], labels, columns, scratch)


def listing(results: Results, by: Sequence[str], scratch: Path | None = None) -> Iterator[str]:
    """The pages, each after the first starting with a form feed. Any working file goes in `scratch`."""
    totals, number = results.totals, 0
    counts = "   ".join(
        f"{key.upper()} {totals[key]:,}" for key in ("read", "valued", "rejected", "excluded") if key in totals
    )
    counts += "   AMOUNTS ARE WEIGHTED BY LIVES" if "lives" in totals else ""
    for name, heading, lines in _tables(results, by, scratch):
        title = f"SERIATIM VALUATION AT {results.manifest['job']['valuation_date']}{name and f': {name}'}"
        width = _width(heading) + len("INTERMEDIATE") - len("TOTAL")
        while body := list(islice(lines, PAGE_LINES - _HEADING_LINES)):
            number += 1
            top = title + f" PAGE {number:,}".rjust(width - len(title))
            yield "\f" * (number > 1) + "\n".join([top, counts, "", heading, "-" * width, *body, ""])
