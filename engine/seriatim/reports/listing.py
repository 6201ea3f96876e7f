"""The cells as a tabulator printed them: a line a cell, with totals wherever a control column changes."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import polars as pl

from seriatim.errors import InputError, suggestion
from seriatim.files.printable import printable
from seriatim.reports.words import money
from seriatim.results.cells import in_cents
from seriatim.results.cells_file import count_cells, scan_cells
from seriatim.results.folder import Results
from seriatim.results.sorted_cells import SortedCells

PAGE_LINES = 60
_HEADING_LINES = 5
_WIDEST_LABEL = 40
_READ_ROWS = 250_000
_LEVELS = {0: (), 1: ("MAJOR",), 2: ("MAJOR", "MINOR"), 3: ("MAJOR", "INTERMEDIATE", "MINOR")}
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


def _tabulated(cells: Iterable[pl.DataFrame], levels: Sequence[str]) -> Iterator[_Line | None]:
    """Sorted cells with their totals. None is a blank line."""
    counters = [[0, 0, 0] for _ in range(len(levels) + 1)]  # the final total's, and then each level's
    previous: Sequence[object] = ()

    def totals(down_to: int) -> Iterator[_Line | None]:
        for depth in range(len(levels), down_to, -1):
            yield previous[:depth], counters[depth], levels[depth - 1]
            counters[depth] = [0, 0, 0]
        if down_to < len(levels):
            yield None

    for row in chain.from_iterable(frame.iter_rows() for frame in cells):
        labels, sums = row[:-3], row[-3:]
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


def listing(results: Results, columns: Sequence[str], scratch: Path | None = None) -> Iterator[str]:
    """The pages, each after the first starting with a form feed. Any working file goes in `scratch`."""
    levels = _LEVELS[min(max(len(columns) - 1, 0), 3)]
    names = [_shown(name).upper() for name in columns]
    cells, widths, amounts = SortedCells(columns, scratch), list(map(_width, names)), Counter[str]()
    stored = scan_cells(results.folder).select(*columns, "records", in_cents("benefit", "reserve"))
    for start in range(0, count_cells(results.folder) or 1, _READ_ROWS):
        some = stored.slice(start, _READ_ROWS).collect()
        cells.add(some)
        for at, column in enumerate(columns):
            widths[at] = max([widths[at], *map(_width, map(_shown, some[column].unique()))])
        amounts.update({name: int(some[name].sum()) for name in ("benefit", "reserve")})
    figures = max(16, *(len(money(amount)) + 2 for amount in amounts.values()))

    def line(labels: Sequence[str], sums: Sequence[str], remark: str = "") -> str:
        padded = (text + " " * (width + 2 - _width(text)) for text, width in zip(labels, widths, strict=False))
        left = "".join(padded) + " " * sum(width + 2 for width in widths[len(labels) :])
        return f"{left}{sums[0]:>13}{sums[1]:>{figures}}{sums[2]:>{figures}} {remark}".rstrip()

    def printed(entry: _Line | None) -> str:
        if entry is None:
            return ""
        labels, (records, benefit, reserve), level = entry
        remark = f"{_STARS[level]:4} {level}" if level else ""
        return line([_shown(label) for label in labels], (f"{records:,}", money(benefit), money(reserve)), remark)

    totals, title = results.totals, f"SERIATIM VALUATION AT {results.manifest['job']['valuation_date']}"
    heading = line(names, ("RECORDS", "YEARLY BENEFIT", "RESERVE"), "     TOTAL")
    counts = "   ".join(
        f"{key.upper()} {totals[key]:,}" for key in ("read", "valued", "rejected", "excluded") if key in totals
    )
    width, lines, number = (
        _width(heading) + len("INTERMEDIATE") - len("TOTAL"),
        map(printed, _tabulated(cells.in_order(), levels)),
        0,
    )
    while body := list(islice(lines, PAGE_LINES - _HEADING_LINES)):
        number += 1
        top = title + f"PAGE {number:,}".rjust(width - len(title))
        yield "\f" * (number > 1) + "\n".join([top, counts, "", heading, "-" * width, *body, ""])
