"""Lays out stacked columns over whole ages or years. templates/charts.html draws them as inline SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


class Series(NamedTuple):
    """`style` is a class in the stylesheet, which gives the colour. `amounts` are by age or year."""

    name: str
    style: str
    amounts: Mapping[int, float]


class Frame(NamedTuple):
    """The size of the drawing, and the edges of the plot within it. As in all SVG, y runs downwards."""

    width: int = 760
    height: int = 250
    left: int = 40
    right: int = 744
    top: int = 28
    bottom: int = 210


class Tick(NamedTuple):
    position: float
    label: str


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class ColumnChart:
    frame: Frame
    across: str
    up: str
    unit: str
    ticks_across: list[Tick]
    ticks_up: list[Tick]
    stacks: list[tuple[Series, list[Box]]]
    line: Series | None
    line_points: list[tuple[float, float]]


def round_step(span: float, most: int) -> float:
    """The least of 1, 2 or 5 times a power of ten that covers a span in at most so many steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(times * power for times in (1, 2, 5, 10) if times * power * most >= span)


def column_chart(stacked: Sequence[Series], *, across: str, up: str, line: Series | None = None) -> ColumnChart | None:
    """`across` and `up` name the axes. There is no chart if every amount is zero."""
    stacked = [series for series in stacked if any(series.amounts.values())]
    places = sorted({place for series in stacked for place in series.amounts})
    if not places:
        return None
    highest = max(sum(series.amounts.get(place, 0) for series in stacked) for place in places)
    highest = max([highest, *(line.amounts.values() if line else ())])
    step = round_step(highest, 6)
    steps = math.ceil(highest / step)
    unit, unit_name = next((each for each in _UNITS if highest >= 2 * each[0]), (1, ""))
    spare = max(0, 12 - (places[-1] - places[0])) // 2  # a lone age should not fill the chart
    first, last = max(0, places[0] - spare), places[-1] + spare
    frame = Frame()
    pitch, scale = (frame.right - frame.left) / (last - first + 1), (frame.bottom - frame.top) / (steps * step)

    def x(place: int) -> float:
        return frame.left + (place - first + 0.5) * pitch

    def y(amount: float) -> float:
        return frame.bottom - amount * scale

    stacks, reached = [], dict.fromkeys(places, 0.0)
    for series in stacked:
        boxes = []
        for place, amount in sorted(series.amounts.items()):
            if amount > 0:
                reached[place] += amount
                boxes.append(Box(x(place) - 0.4 * pitch, y(reached[place]), width=0.8 * pitch, height=amount * scale))
        stacks.append((series, boxes))
    every = max(1, int(round_step(last - first, 12)))
    return ColumnChart(
        frame=frame,
        across=across,
        up=up,
        unit=unit_name,
        ticks_across=[Tick(x(place), str(place)) for place in range(first, last + 1) if place % every == 0],
        ticks_up=[Tick(y(level * step), f"{level * step / unit:,g}") for level in range(steps + 1)],
        stacks=stacks,
        line=line,
        line_points=[(x(place), y(line.amounts.get(place, 0))) for place in places] if line else [],
    )
