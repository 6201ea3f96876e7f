"""Stacked columns over whole ages or years, as inline SVG. The stylesheet gives the colours."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from seriatim.reports.page_markup import Markup, escaped, tag

_WIDTH, _HEIGHT = 760, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 744, 28, 210
_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


class Series(NamedTuple):
    name: str
    style: str
    amounts: Mapping[int, float]


def round_step(span: float, most: int) -> float:
    """The least of 1, 2 or 5 times a power of ten that covers a span in at most so many steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(times * power for times in (1, 2, 5, 10) if times * power * most >= span)


def _text(x: float, y: float, words: str, anchor: str, style: str) -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escaped(words)}</text>'


def columns(across: str, up: str, stacked: Sequence[Series], line: Series | None = None) -> Markup:
    """`across` and `up` name the axes. Nothing is drawn if every amount is zero."""
    stacked = [series for series in stacked if any(series.amounts.values())]
    places = sorted({place for series in stacked for place in series.amounts})
    if not places:
        return Markup()
    highest = max(sum(series.amounts.get(place, 0) for series in stacked) for place in places)
    highest = max([highest, *(line.amounts.values() if line else ())])
    step = round_step(highest, 6)
    steps = math.ceil(highest / step)
    unit, unit_name = next((each for each in _UNITS if highest >= 2 * each[0]), (1, ""))
    spare = max(0, 12 - (places[-1] - places[0])) // 2  # a lone age should not fill the chart
    first, last = max(0, places[0] - spare), places[-1] + spare
    pitch, scale = (_RIGHT - _LEFT) / (last - first + 1), (_BOTTOM - _TOP) / (steps * step)

    def centre(place: int) -> float:
        return _LEFT + (place - first + 0.5) * pitch

    marks = [_text(0, 12, f"{up}, {unit_name}" if unit_name else up, "start", "title")]
    for level in range(steps + 1):
        y = _BOTTOM - level * step * scale
        marks.append(f'<path class="{"grid" if level else "axis"}" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        marks.append(_text(_LEFT - 7, y + 4, f"{level * step / unit:,g}", "end", "up"))
    every = max(1, int(round_step(last - first, 12)))
    for place in range(-(-first // every) * every, last + 1, every):
        marks.append(f'<path class="axis" d="M{centre(place):.1f} {_BOTTOM}v4"/>')
        marks.append(_text(centre(place), _BOTTOM + 17, str(place), "middle", "across"))
    marks.append(_text((_LEFT + _RIGHT) / 2, _HEIGHT - 5, across, "middle", "title"))

    tops = dict.fromkeys(places, float(_BOTTOM))
    for series in stacked:
        marks.append(f'<g class="{series.style}">')
        for place, amount in sorted(series.amounts.items()):
            if amount > 0:
                tops[place] -= amount * scale
                marks.append(
                    f'<rect x="{centre(place) - 0.4 * pitch:.1f}" y="{tops[place]:.2f}" '
                    f'width="{0.8 * pitch:.1f}" height="{amount * scale:.2f}"/>'
                )
        marks.append("</g>")
    if line:
        points = (f"{centre(at):.1f},{_BOTTOM - line.amounts.get(at, 0) * scale:.1f}" for at in places)
        marks.append(f'<polyline class="{line.style}" points="{" ".join(points)}"/>')

    keys = (tag("span", tag("i", style=each.style), each.name) for each in (*stacked, *([line] if line else ())))
    name = escaped(f"{up} by {across.lower()}")
    drawing = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{name}">{"".join(marks)}</svg>'
    return tag("figure", tag("figcaption", *keys), Markup(drawing))
