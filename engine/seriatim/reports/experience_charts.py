"""Lays out points with their intervals. templates/experience/charts.html draws them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from seriatim.reports.charts import Frame, Tick, Trace, round_step

_MOST_LETTERS = 96  # that fit side by side under a chart
_HIGHEST_RATIO = 3.0


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Mark(NamedTuple):
    """A point on a line from `bottom` to `top`. One that is off the scale has the line alone."""

    x: float
    y: float | None
    bottom: float
    top: float


@dataclass(frozen=True)
class IntervalChart:
    """It has the fields that `on_axes` draws. `level` is the height of a line to compare with."""

    frame: Frame
    across: str
    up: str
    ticks_across: list[Tick]
    ticks_up: list[Tick]
    legend: list[tuple[str, str]]
    marks: list[tuple[str, list[Mark]]]
    lines: Sequence[tuple[str, list[tuple[float, float]]]] = ()
    level: float | None = None
    unit: str = ""
    is_cut: bool = False  # whether some interval runs off the scale


def _mark(x: float, estimate: Estimate, y: Callable[[float], float], least: float, most: float) -> Mark:
    def within(value: float) -> float:
        return y(min(max(value, least), most))

    point = y(estimate.value) if least <= estimate.value <= most else None
    return Mark(x, point, bottom=within(estimate.low), top=within(estimate.high))


def rates_chart(ages: Sequence[int], crude: Sequence[Estimate], expected: Sequence[Trace]) -> IntervalChart | None:
    """On a log scale, which has no place for an age with no deaths."""
    shown = [rate for trace in expected for rate in trace.values if rate > 0] + [c.value for c in crude if c.value]
    if not shown:
        return None
    frame = Frame(height=300, bottom=260, left=52)
    least = math.floor(math.log10(min(shown)))
    most = max(math.ceil(math.log10(max(shown))), least + 1)
    first, last = ages[0] // 5 * 5, ages[-1] // 5 * 5 + 5

    def x(age: int) -> float:
        return frame.left + (age - first + 0.5) * (frame.right - frame.left) / (last - first + 1)

    def y(rate: float) -> float:
        return frame.bottom - (math.log10(rate) - least) * (frame.bottom - frame.top) / (most - least)

    steps = (1, 2, 5) if most - least <= 3 else (1,)
    powers = range(least, most, math.ceil((most - least) / 10))
    levels = [*(times * 10.0**power for power in powers for times in steps), 10.0**most]
    every = max(1, int(round_step(last - first, 14)))
    marks = [_mark(x(age), each, y, levels[0], levels[-1]) for age, each in zip(ages, crude, strict=True) if each.value]
    lines = [
        (trace.style, [(x(age), y(rate)) for age, rate in zip(ages, trace.values, strict=True) if rate > 0])
        for trace in expected
    ]
    return IntervalChart(
        frame=frame,
        across="Age last birthday",
        up="Deaths for each 1,000 years of exposure, on a log scale",
        ticks_across=[Tick(x(age), str(age)) for age in range(first, last + 1) if age % every == 0],
        ticks_up=[Tick(y(level), f"{1000 * level:,.6g}") for level in levels],
        legend=[("Crude rate, with its 95% interval", "dark"), *((trace.name, trace.style) for trace in expected)],
        marks=[("dark", marks)],
        lines=lines,
    )


def ratios_chart(
    labels: Sequence[str], lives: Sequence[Estimate | None], amounts: Sequence[Estimate | None], across: str
) -> IntervalChart | None:
    """The scale is set by the narrower intervals, so that a group with a handful of lives does not flatten the rest."""
    every = sorted(filter(None, (*lives, *amounts)), key=lambda each: each.high - each.low)
    if not every:
        return None
    telling = [each for each in every if each.high - each.low <= 5 * (every[0].high - every[0].low) or each.high < 2]
    low = min(0.95, *(each.low for each in telling))
    high = max(1.05, min(max(each.high for each in telling), _HIGHEST_RATIO * max(every[0].value, 1)))
    step, frame = round_step(high - low, 6), Frame(height=210, bottom=170, left=52)
    levels = [step * level for level in range(math.floor(low / step), math.ceil(high / step) + 1)]
    pitch = (frame.right - frame.left) / len(labels)

    def y(ratio: float) -> float:
        return frame.bottom - (ratio - levels[0]) * (frame.bottom - frame.top) / (levels[-1] - levels[0])

    def marks(estimates: Sequence[Estimate | None], side: int) -> list[Mark]:
        places = (frame.left + (at + 0.5) * pitch + side * min(pitch / 6, 6) for at in range(len(labels)))
        return [_mark(x, each, y, levels[0], levels[-1]) for x, each in zip(places, estimates, strict=True) if each]

    skip = math.ceil(len(labels) * (max(map(len, labels)) + 1) / _MOST_LETTERS)
    return IntervalChart(
        frame=frame,
        across=across,
        up="Actual against expected, %",
        ticks_across=[
            Tick(frame.left + (at + 0.5) * pitch, label) for at, label in enumerate(labels) if at % skip == 0
        ],
        ticks_up=[Tick(y(level), f"{100 * level:,.6g}") for level in levels],
        legend=[("By lives", "dark"), ("By amounts", "warm")],
        marks=[("dark", marks(lives, -1)), ("warm", marks(amounts, 1))],
        level=y(1),
        is_cut=any(each.low < levels[0] or each.high > levels[-1] for each in every),
    )
