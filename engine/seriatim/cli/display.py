"""Tables and progress on a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from seriatim.files.printable import printable
from seriatim.remarks import PassedOver

_MOST_PASSED_OVER = 12


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], decimals: int = 2) -> None:
    """Numbers go to the right, with thousands marked."""

    def shown(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.{decimals}f}"
        text = f"{value:,}" if isinstance(value, int) else "" if value is None else str(value)
        return printable(text)

    rows = list(rows)
    lines = [[shown(value) for value in row] for row in ([headers] if any(headers) else []) + rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(headers))]
    for line in lines:
        cells = (
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(line, widths, numeric, strict=True)
        )
        print(("  " + "  ".join(cells)).rstrip())


def print_passed_over(passed_over: Sequence[dict[str, Any]]) -> None:
    if passed_over:
        print("Passed over:")
        print_table(("",), ((PassedOver(**each).text,) for each in passed_over[:_MOST_PASSED_OVER]))
    if (more := len(passed_over) - _MOST_PASSED_OVER) > 0:
        print(f"  and {more:,} more, which --format json lists")


@contextmanager
def progress_bar(action: str, wanted: bool = True) -> Iterator[Callable[[int, float], None] | None]:
    """A callback that draws records done and their share, or None if nobody is watching."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn(action),
        BarColumn(),
        TaskProgressColumn(),
        "{task.description}",
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda records, share: bar.update(task, completed=share, description=f"{records:,} records")
