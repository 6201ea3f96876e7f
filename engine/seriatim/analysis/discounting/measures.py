"""The value of cash flows on each of many curves, and what follows from it.

With a(t) the amount at t years, s(t) the spot rate and w(t) = a(t) (1 + s(t))^-t, the present value is the sum of w.

- The single rate i has the same value: the sum of a(t) (1 + i)^-t.
- Durations and convexity are the means, weighted by w, of t and of `Interest.sensitivities`.
- A key-rate duration is the part of the modified duration under one key term's tent (Ho, 1992).
- The interest cost is the sum of w(t) ((1 + s(t))^min(t, 1) - 1): the spot-rate approach to ASC 715 and IAS 19.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from seriatim.analysis.discounting.flows import Flows
from seriatim.basis.interest import Interest
from seriatim.kernel.jit.rows import Floats

KEY_TERMS = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50)
KEY_RATES = tuple(f"key_rate_{term}y" for term in KEY_TERMS)
MEANS = ("macaulay_duration", "modified_duration", "convexity", *KEY_RATES)
_AT_ONCE = 16  # curves, whose arrays then stay in the processor's cache
_FORCE_STEP = 0.001
Figures = dict[str, Floats]
"""Each has a row for each curve, and a column for each basis."""


def _tents(years: Floats) -> Iterator[tuple[slice, Floats]]:
    """For each key term, the times that its rate moves and by how much. At every time they add up to 1."""
    for peak in np.eye(len(KEY_TERMS)):
        heights = np.interp(years, KEY_TERMS, peak)
        under = np.flatnonzero(heights)
        span = slice(under[0], under[-1] + 1) if len(under) else slice(0, 0)
        yield span, heights[span]


def _sums(flows: Flows, curves: Sequence[Interest]) -> Figures:
    """Every figure as a sum over time, so that it can also be added up over the bases."""
    years, gross = flows.years, flows.gross
    parts = {"present_value": gross, "expenses": flows.expenses, "ceded": flows.ceded}
    on_discounts = {name: amounts for name, amounts in parts.items() if amounts is not None}
    on_discounts["macaulay_duration"] = gross * years[:, None]
    tents = [(span, gross[span] * heights[:, None]) for span, heights in _tents(years)]
    sums = {name: np.empty((len(curves), len(flows.bases))) for name in (*on_discounts, *MEANS, "interest_cost")}
    within = int(np.searchsorted(years, 1))
    for first in range(0, len(curves), _AT_ONCE):
        rows = slice(first, first + _AT_ONCE)
        spot = np.array([curve.spot(years) for curve in curves[rows]])
        force = np.log1p(spot)
        v, yearly = np.exp(force * -years), 1 / (1 + spot)
        slope = yearly * years
        bend = slope * (slope + yearly)
        for at, curve in enumerate(curves[rows]):
            if curve.kind == "steps":  # whose own rates move, as in a run, and not the spot rates that they make
                slope[at], bend[at] = curve.sensitivities(years)
        slope *= v
        for name, amounts in on_discounts.items():
            sums[name][rows] = v @ amounts
        for name, (span, amounts) in zip(KEY_RATES, tents, strict=True):
            sums[name][rows] = slope[:, span] @ amounts
        sums["modified_duration"][rows] = slope @ gross
        sums["convexity"][rows] = (bend * v) @ gross
        spot[:, :within] = np.expm1(force[:, :within] * years[:within])
        sums["interest_cost"][rows] = (spot * v) @ gross
    return sums


def _single_rates(years: Floats, amounts: Floats, values: Floats, curves: Sequence[Interest]) -> Floats:
    """NaN where no rate matters, since nothing is paid after T.

    A single rate lies among its curve's own. So the amounts are valued once on a grid of forces of interest, and each
    value is looked up in it. The force is a smooth function of the value's logarithm, which a cubic follows to 1e-9.
    """
    ends = min(min(curve.rates) for curve in curves), max(max(curve.rates) for curve in curves)
    low, high = np.log1p(ends) / _FORCE_STEP
    forces = np.arange(np.ceil(high) + 1, np.floor(low) - 2, -1) * _FORCE_STEP  # so that values ascend
    v = np.exp(np.outer(-forces, years))
    flat, timed = v @ amounts, v @ (amounts * years[:, None])
    rates = np.full(values.shape, np.nan)
    for at in np.flatnonzero((flat > 0).all(axis=0) & (timed > 1e-9 * flat).all(axis=0)):
        logs, slopes, wanted = np.log(flat[:, at]), -flat[:, at] / timed[:, at], np.log(values[:, at])
        left = np.clip(np.searchsorted(logs, wanted) - 1, 0, len(logs) - 2)
        width, rise = logs[left + 1] - logs[left], -_FORCE_STEP
        x = (wanted - logs[left]) / width
        bow = (1 - x) * (slopes[left] * width - rise) - x * (slopes[left + 1] * width - rise)
        rates[:, at] = np.expm1(forces[left] + x * rise + x * (1 - x) * bow)
    return rates


def _cents(amounts: Floats) -> Floats:
    return np.asarray(np.sign(amounts) * np.floor(np.abs(amounts) * 100 + 0.5) + 0.0)


def measure(flows: Flows, curves: Sequence[Interest]) -> Figures:
    """The figures in the order of their columns. A last column is for all bases, whose money it adds in cents."""

    def with_total(by_basis: Floats) -> Floats:
        return np.column_stack([by_basis, by_basis.sum(axis=1)])

    sums = _sums(flows, curves)
    money = {name: with_total(_cents(sums[name])) for name in sums if name not in MEANS}
    if "ceded" in money:
        money["net"] = money["present_value"] - money["ceded"]
    values = with_total(sums["present_value"])
    figures: Figures = {
        name: money[name] / 100 for name in ("present_value", "expenses", "ceded", "net") if name in money
    }
    figures["single_rate"] = _single_rates(flows.years, with_total(flows.gross), values, curves)
    figures["interest_cost"] = money["interest_cost"] / 100
    return figures | {name: with_total(sums[name]) / np.where(values > 0, values, np.nan) for name in MEANS}
