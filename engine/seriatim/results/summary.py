"""A short account of some work, as text for a terminal or as HTML for a notebook.

Every command imports this, so it must import no heavy library.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seriatim.files.printable import printable
from seriatim.remarks import PassedOver

_MOST_PASSED_OVER = 12


@dataclass(frozen=True)
class Heading:
    text: str


class Figure(str):
    """A number that is already text."""


@dataclass(frozen=True)
class Grid:
    """A table. Numbers go to the right, with thousands marked. `right` is for numbers that are already text."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    decimals: int = 2
    right: bool = False
    indent: str = "  "

    def shown(self, value: Any) -> str:
        if isinstance(value, float):
            return f"{value:,.{self.decimals}f}"
        return printable(f"{value:,}" if isinstance(value, int) else "" if value is None else str(value))

    def on_the_right(self) -> list[bool]:
        """For each column."""
        places = range(len(self.headers))
        return [self.right or any(isinstance(row[at], int | float | Figure) for row in self.rows) for at in places]

    def lines(self) -> Iterator[str]:
        rows = [self.headers, *self.rows] if any(self.headers) else self.rows
        texts = [[self.shown(value) for value in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        aligners = [str.rjust if right else str.ljust for right in self.on_the_right()]
        for row in texts:
            padded = (align(text, width) for align, text, width in zip(aligners, row, widths, strict=True))
            yield (self.indent + "  ".join(padded)).rstrip()


Item = str | Heading | Grid
"""Text is a line, or a blank line if it is empty."""


class Summary:
    def __init__(self, items: Iterable[Item]) -> None:
        self.items = list(items)

    def text(self) -> str:
        lines = list[str]()
        for item in self.items:
            lines += item.lines() if isinstance(item, Grid) else [item.text if isinstance(item, Heading) else item]
        return "\n".join(lines)

    def html(self) -> str:
        """A fragment for a notebook, in the notebook's own colours."""
        import jinja2  # only a notebook need wait for it

        source = Path(__file__).with_name("summary.html").read_text("utf-8")
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        return environment.from_string(source).render(items=self.items)


def passed_over(entries: Sequence[Mapping[str, Any]]) -> Iterator[Item]:
    """`entries` are as a manifest holds them."""
    if entries:
        yield Heading("Passed over:")
        yield Grid(("",), [(PassedOver(**each).text,) for each in entries[:_MOST_PASSED_OVER]])
    if (more := len(entries) - _MOST_PASSED_OVER) > 0:
        yield f"  and {more:,} more, which --format json lists"


def unvalued_and_read(totals: Mapping[str, Any]) -> list[tuple[str, int, float]]:
    """The last lines of a table of control totals, each with its records and benefit."""
    lines = [(name, totals[name], totals[f"{name}_benefit"]) for name in ("rejected", "excluded") if name in totals]
    return [*lines, ("read", totals["read"], totals["benefit"] + sum(benefit for _, _, benefit in lines))]
