"""Lays out columns, bars and lines. templates/charts.html draws them as inline SVG."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))
_SLIVER = 0.02  # of a step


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


def _unit(largest: float) -> tuple[float, str]:
    return next((each for each in _UNITS if largest >= 2 * each[0]), (1, ""))


def column_chart(stacked: Sequence[Series], *, across: str, up: str, line: Series | None = None) -> ColumnChart | None:
    """`across` and `up` name the axes. Amounts under 0 stack downwards. There is no chart if every one is zero."""
    stacked = [series for series in stacked if any(series.amounts.values())]
    places = sorted({place for series in stacked for place in series.amounts})
    if not places:
        return None
    highest = max(sum(max(series.amounts.get(place, 0), 0) for series in stacked) for place in places)
    highest = max([highest, *(line.amounts.values() if line else ())])
    lowest = min(sum(min(series.amounts.get(place, 0), 0) for series in stacked) for place in places)
    step = round_step(highest - lowest, 6)
    # The first tick is the axis. A sliver under it has room without a step of its own.
    below = math.ceil(-lowest / step) if -lowest > _SLIVER * step else 0
    levels = [*range(math.ceil(highest / step) + 1), *range(-below, 0)]
    steps = len(levels) - 1
    unit, unit_name = _unit(max(highest, -lowest))
    spare = max(0, 12 - (places[-1] - places[0])) // 2  # a lone age should not fill the chart
    first, last = max(0, places[0] - spare), places[-1] + spare
    frame = Frame()
    pitch, scale = (frame.right - frame.left) / (last - first + 1), (frame.bottom - frame.top) / (steps * step)

    def x(place: int) -> float:
        return frame.left + (place - first + 0.5) * pitch

    def y(amount: float) -> float:
        return frame.bottom - (amount + below * step) * scale

    stacks, reached = [], defaultdict[tuple[int, bool], float](float)
    for series in stacked:
        boxes = []
        for place, amount in sorted(series.amounts.items()):
            if amount:
                top = y(reached[place, amount > 0] + max(amount, 0))
                reached[place, amount > 0] += amount
                boxes.append(Box(x(place) - 0.4 * pitch, top, width=0.8 * pitch, height=abs(amount) * scale))
        stacks.append((series, boxes))
    every = max(1, int(round_step(last - first, 12)))
    return ColumnChart(
        frame=frame,
        across=across,
        up=up,
        unit=unit_name,
        ticks_across=[Tick(x(place), str(place)) for place in range(first, last + 1) if place % every == 0],
        ticks_up=[Tick(y(level * step), f"{level * step / unit:,g}") for level in levels],
        stacks=stacks,
        line=line,
        line_points=[(x(place), y(line.amounts.get(place, 0))) for place in places] if line else [],
    )


class Trace(NamedTuple):
    """A line, or a set of columns. `style` names one of the stylesheet's colours."""

    name: str
    style: str
    values: Sequence[float]


@dataclass(frozen=True)
class Plot:
    """Any of lines, boxes and a band, against two axes. `legend` has the name and style of each thing drawn."""

    frame: Frame
    across: str
    up: str
    unit: str
    ticks_across: list[Tick]
    ticks_up: list[Tick]
    legend: list[tuple[str, str]]
    lines: Sequence[tuple[str, list[tuple[float, float]]]] = ()
    boxes: Sequence[tuple[str, list[Box]]] = ()
    band: Sequence[tuple[float, float]] = ()


class _Axis:
    """Round figures that cover some values, between two edges of the plot."""

    def __init__(self, values: Sequence[float], start: float, end: float, most: int) -> None:
        low, high = min(values), max(values)
        if high - low <= 1e-9 * abs(high):  # a level line lies in the middle
            low, high = (low - abs(low) / 5, high + abs(high) / 5) if high else (0, 1)
        step = round_step(high - low, most)
        levels = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
        self._low, self._start = levels[0] * step, start
        self._scale = (end - start) / ((len(levels) - 1) * step)
        unit, self.unit = _unit(max(abs(low), abs(high)))
        self.ticks = [Tick(self.at(level * step), f"{level * step / unit:,.10g}") for level in levels]

    def at(self, value: float) -> float:
        return self._start + (value - self._low) * self._scale


def line_chart(
    places: Sequence[float], traces: Sequence[Trace], *, across: str, up: str, band: tuple[Trace, Trace] | None = None
) -> Plot:
    """Each trace has a value at each of `places`. A `band` lies between two more, and takes the name of the first."""
    frame = Frame(left=48)
    x = _Axis([0, *places], frame.left, frame.right, 12)
    values = [value for trace in (*traces, *(band or ())) for value in trace.values]
    below = min(values) - (max(values) - min(values)) / 1000  # so that no line hides in the axis
    y = _Axis([below, max(values)], frame.bottom, frame.top, 6)

    def points(trace: Trace) -> list[tuple[float, float]]:
        return [(x.at(place), y.at(value)) for place, value in zip(places, trace.values, strict=True)]

    return Plot(
        frame=frame,
        across=across,
        up=up,
        unit=y.unit,
        ticks_across=x.ticks,
        ticks_up=y.ticks,
        legend=[(trace.name, trace.style) for trace in (*traces, *(band or ())[:1])],
        lines=[(trace.style, points(trace)) for trace in traces],
        band=[*points(band[0]), *reversed(points(band[1]))] if band else [],
    )


def grouped_chart(labels: Sequence[str], traces: Sequence[Trace], *, across: str, up: str) -> Plot:
    """Over each label, a column for each trace."""
    frame = Frame(left=48)
    y = _Axis([0, *(value for trace in traces for value in trace.values)], frame.bottom, frame.top, 6)
    pitch = (frame.right - frame.left) / len(labels)
    width = min(0.8 * pitch / len(traces), 44)
    middles = [frame.left + (at + 0.5) * pitch for at in range(len(labels))]

    def column(left: float, value: float) -> Box:
        return Box(left, y.at(max(value, 0)), width, abs(y.at(value) - y.at(0)))

    boxes = []
    for at, trace in enumerate(traces):
        lefts = (middle + (at - len(traces) / 2) * width for middle in middles)
        boxes.append((trace.style, list(map(column, lefts, trace.values))))
    ticks = list(map(Tick, middles, labels))
    legend = [(trace.name, trace.style) for trace in traces if trace.name]
    return Plot(frame, across, up, y.unit, ticks, y.ticks, legend, boxes=boxes)


def histogram(values: Sequence[float], *, across: str, up: str) -> Plot:
    """How many of the values lie in each of some equal ranges."""
    frame = Frame(left=48)
    x = _Axis(values, frame.left, frame.right, 10)
    ranges = (len(x.ticks) - 1) * (5 if len(values) >= 200 else 2)
    width, counts = (frame.right - frame.left) / ranges, [0] * ranges
    for value in values:
        counts[min(int((x.at(value) - frame.left) / width), ranges - 1)] += 1
    y = _Axis([0, 5, *counts], frame.bottom, frame.top, 5)
    boxes = [
        Box(frame.left + at * width + 0.5, y.at(count), width - 1, frame.bottom - y.at(count))
        for at, count in enumerate(counts)
        if count
    ]
    across = ", ".join(filter(None, (across, x.unit)))
    return Plot(frame, across, up, y.unit, x.ticks, y.ticks, legend=[], boxes=[("dark", boxes)])
