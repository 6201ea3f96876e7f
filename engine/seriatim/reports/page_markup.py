"""The page's pieces of HTML. Text is escaped unless it is already `Markup`."""

import html
from collections.abc import Iterable, Sequence

from seriatim.files.printable import printable

_LONGEST_TEXT = 600


class Markup(str):
    """HTML that is safe as it stands."""


def escaped(text: str) -> str:
    if isinstance(text, Markup):
        return text
    return html.escape(printable(text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"))


def tag(name: str, *content: str, style: str = "") -> Markup:
    """`style` is a class in the stylesheet."""
    opening = f'{name} class="{style}"' if style else name
    return Markup(f"<{opening}>{''.join(map(escaped, content))}</{name}>")


def note(text: str) -> Markup:
    return tag("p", text, style="note")


def lines(texts: Iterable[str]) -> Markup:
    return Markup("<br>".join(escaped(text) for text in texts if text))


def section(name: str, title: str, *content: str) -> Markup:
    return Markup(f'<section id="{name}">{tag("h2", title)}{"".join(map(escaped, content))}</section>\n')


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], total: Sequence[str] = (), *, kinds: str = ""
) -> Markup:
    """`kinds` has a letter for each column: t for text, n for a number. By default only the first is text."""
    styles = ["" if kind == "t" else ' class="n"' for kind in kinds or "t".ljust(len(headings), "n")]

    def row(cells: Sequence[str], name: str = "td") -> str:
        inner = (f"<{name}{style}>{escaped(cell)}</{name}>" for cell, style in zip(cells, styles, strict=True))
        return f"<tr>{''.join(inner)}</tr>\n"

    body = list(map(row, rows))
    foot = f"<tfoot>{row(total)}</tfoot>" if total else ""
    return Markup(
        f'<div class="table{" short" if len(body) <= 16 else ""}"><table><thead>{row(headings, "th")}</thead>'
        f"<tbody>{''.join(body)}</tbody>{foot}</table></div>"
    )


def share(part: int, whole: int) -> Markup:
    if whole <= 0:
        return Markup()
    return Markup(f'<span class="bar"><i style="width:{part / whole:.1%}"></i></span><b>{part / whole:.1%}</b>')


def swing(change: int, largest: int) -> Markup:
    """A bar to the left or right of a centre line."""
    width = abs(change) / (2 * largest or 1)
    left = 0.5 - width if change < 0 else 0.5
    return Markup(f'<span class="bar swing"><i style="margin-left:{left:.1%};width:{width:.1%}"></i></span>')
