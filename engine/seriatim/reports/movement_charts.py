"""Lays out the waterfall and the charts by night. templates/movement/charts.html draws them as inline SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from seriatim.reports.charts import Box, Frame, Tick, round_step

_UNITS = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))
_ROW = 24
_THINNEST = 1.0  # so that no amount is drawn as nothing
_DAY_STEPS = (1, 2, 7, 14, 28, 56, 91, 182, 364)


@dataclass(frozen=True)
class Scale:
    """Round amounts that take in a range, and their places on the drawing."""

    low: float
    high: float
    step: float
    start: float
    end: float

    @classmethod
    def over(cls, low: float, high: float, most: int, start: float, end: float) -> "Scale":
        # A cent of a very large reserve would need labels too long to read.
        step = round_step(max(high - low, 1e-8 * abs(high), most), most)
        first = math.floor(low / step)
        return cls(first * step, max(math.ceil(high / step), first + 1) * step, step, start, end)

    def at(self, amount: float) -> float:
        return self.start + (self.end - self.start) * (amount - self.low) / (self.high - self.low)

    @property
    def unit(self) -> tuple[float, str]:
        """The largest in which the ticks need at most two decimals."""
        largest = max(-self.low, self.high)
        return next((each for each in _UNITS if largest >= 2 * each[0] and self.step >= each[0] / 100), (1, ""))

    def label(self, amount: float) -> str:
        decimals = max(0, -math.floor(math.log10(self.step / self.unit[0]) + 1e-9))
        return f"{amount / self.unit[0] + 0.0:,.{decimals}f}"

    @property
    def ticks(self) -> list[Tick]:
        levels = range(round(self.low / self.step), round(self.high / self.step) + 1)
        return [Tick(self.at(level * self.step), self.label(level * self.step)) for level in levels]


def _floor(low: float, high: float) -> float:
    """Where an axis of reserves may start: at zero, unless the changes would then be too small to see."""
    return min(low, 0) if high - low > high / 3 else max(0.0, low - max((high - low) / 4, 1e-8 * high, 1))


class Bar(NamedTuple):
    name: str
    style: str
    cents: int
    box: Box
    reached: float  # the place of the running total, from which the next bar starts
    is_reserve: bool


@dataclass(frozen=True)
class Waterfall:
    frame: Frame
    scale: Scale
    bars: list[Bar]


def waterfall(opening: int, lines: Sequence[tuple[str, str, int]], closing: int) -> Waterfall | None:
    """`lines` are each a name, a style and whole cents. Those of nothing are left out. It needs some reserve."""
    moves: list[tuple[str, str, int, int | None, int]] = [("Opening reserve", "dark", opening, None, opening)]
    level = opening
    for name, style, cents in lines:
        if cents:
            moves.append((name, style, cents, level, level + cents))
            level += cents
    moves.append(("Closing reserve", "dark", closing, None, closing))
    levels = [end / 100 for *_, end in moves]
    if not any(levels):
        return None
    bottom = 8 + _ROW * len(moves)
    frame = Frame(height=bottom + 42, left=168, right=616, top=4, bottom=bottom)
    scale = Scale.over(_floor(min(levels), max(levels)), max(levels), 4, frame.left, frame.right)
    bars = []
    for row, (name, style, cents, start, end) in enumerate(moves):
        left, right = sorted((scale.at(max(scale.low, 0) if start is None else start / 100), scale.at(end / 100)))
        box = Box(left, frame.top + 4 + row * _ROW, max(right - left, _THINNEST if cents else 0), _ROW - 8)
        bars.append(Bar(name, style, cents, box, reached=scale.at(end / 100), is_reserve=start is None))
    return Waterfall(frame, scale, bars)


class Night(NamedTuple):
    day: date
    reserve: float
    unforeseen: float
    added: float  # by the unforeseen lines that are positive
    released: float  # by the others, and so negative
    flagged: bool


@dataclass(frozen=True)
class NightChart:
    frame: Frame
    up: str
    scale: Scale
    ticks_across: list[Tick]
    flags: list[Box]
    points: list[tuple[float, float]]
    columns: list[tuple[str, list[Box]]]  # by style


def night_charts(nights: Sequence[Night]) -> tuple[NightChart, NightChart]:
    """The reserve, and its unforeseen movement, over the same calendar. So a gap shows as one."""
    frame = Frame(height=232, left=72, right=724, top=34, bottom=198)
    first, span = nights[0].day, (nights[-1].day - nights[0].day).days
    nearest = min((later.day - earlier.day).days for earlier, later in pairwise(nights))
    per_day = (frame.right - frame.left) / (span + nearest)
    width = min(max(0.7 * nearest * per_day, _THINNEST), 28)

    def x(day: date) -> float:
        return frame.left + ((day - first).days + nearest / 2) * per_day

    def column(night: Night, top: float, bottom: float, wide: float = width) -> Box:
        return Box(x(night.day) - wide / 2, top, wide, max(bottom - top, _THINNEST))

    every = next((step for step in _DAY_STEPS if span <= 6 * step), 364 * math.ceil(span / 364 / 6))
    days = [first + timedelta(offset) for offset in range(0, span + 1, every)]
    across = [Tick(x(day), f"{day.day} {day:%b %Y}") for day in days]
    flags = [column(night, frame.top, frame.bottom, max(width / 0.7, 4)) for night in nights if night.flagged]
    reserves = [night.reserve for night in nights]
    level = Scale.over(_floor(min(reserves), max(reserves)), max(reserves), 5, frame.bottom, frame.top)
    points = [(x(night.day), level.at(night.reserve)) for night in nights]
    low, high = min(night.released for night in nights), max(night.added for night in nights)
    moved = Scale.over(low, high, 5, frame.bottom, frame.top)
    moving = [night for night in nights if night.added or night.released]
    columns = [
        ("light", [column(night, moved.at(night.added), moved.at(night.released)) for night in moving]),
        ("dark", [column(night, *sorted((moved.at(night.unforeseen), moved.at(0)))) for night in moving]),
    ]
    return (
        NightChart(frame, "Reserve", level, across, flags, points, []),
        NightChart(frame, "Unforeseen movement", moved, across, flags, [], columns),
    )
