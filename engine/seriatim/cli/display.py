"""Tables and progress on a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from seriatim.results.summary import Grid


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]], decimals: int = 2, indent: str = "  ") -> None:
    for line in Grid(headers, list(rows), decimals, indent=indent).lines():
        print(line)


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
