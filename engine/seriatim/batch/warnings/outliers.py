"""Amounts far from the median. They are counted between round numbers, which finds both in one reading."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.doubts import Doubt
from seriatim.batch.warnings.examples import EXAMPLES, Group, examples
from seriatim.kernel.column_loops import count_between
from seriatim.kernel.jit.rows import Floats

_AMOUNTS = {"benefit": (7, 5), "death_benefit": (7, 5), "salary": (3, 3)}
"""For each, an outlier is this many bands under the median's or more, or more than this many over it."""
_LEAST_YEARLY_PAY = 10_000
_EDGES = np.array([digit * 10.0**power for power in range(-4, 15) for digit in (1, 2, 5)])
"""Band b holds the amounts over edge b - 1, up to edge b."""
_FEWEST_FOR_MEDIAN = 20

Bands = dict[tuple[str, int], Group]


def _amounts(valuation: Valuation, name: str) -> Floats:
    if valuation.census:
        from seriatim.batch.warnings.members import valued_amounts

        return valued_amounts(valuation, name)
    return getattr(valuation.checked.records, name, np.zeros(0))


def count_bands(valuation: Valuation) -> Bands:
    """Only a partition's highest and lowest bands get examples, since an outlier is shown from the outside in."""
    bands: Bands = {}
    for name in _AMOUNTS:
        if not (amounts := _amounts(valuation, name)).size:
            continue
        counts, firsts = count_between(amounts, valuation.values.fault, _EDGES, EXAMPLES)
        up_to = counts.cumsum()
        outermost = np.minimum(up_to - counts, up_to[-1] - up_to) < EXAMPLES
        shown = {
            band: firsts[band, : counts[band] * outermost[band]].tolist() for band in np.flatnonzero(counts).tolist()
        }
        found = iter(examples(valuation, [index for indexes in shown.values() for index in indexes], name))
        bands |= {(name, band): Group(int(counts[band]), [next(found) for _ in shown[band]]) for band in shown}
    return bands


def _together(groups: Mapping[int, Group], bands: Sequence[int]) -> Group:
    shown = [example for band in bands for example in groups[band].examples]
    return Group(sum(groups[band].records for band in bands), shown[:EXAMPLES])


def outliers(bands: Mapping[tuple[str, int], Group]) -> Iterator[tuple[Doubt, Group]]:
    """Benefits some 50 times the median or more, and those under a hundredth of it. For pay, it is about ten times."""
    for name, (under, over) in _AMOUNTS.items():
        groups = {band: bands[column, band] for column, band in sorted(bands) if column == name}
        running = np.cumsum([group.records for group in groups.values()])
        if not groups:
            continue
        median = list(groups)[int(np.searchsorted(running, running[-1] / 2))]
        low, high = max(median - under, 0), median + over
        unit = "" if name == "death_benefit" else " a year"
        typical = f"the median is between {_EDGES[median - 1] if median else 0:,.15g} and {_EDGES[median]:,.15g}"
        if name == "salary" and _EDGES[median] <= _LEAST_YEARLY_PAY:
            advice = "Give yearly pay, or if it is monthly, [layout.units] salary = 12"
            reason = f"looks monthly, weekly or hourly, since {typical}. {advice}"
            yield Doubt("pay", name, reason), _together(groups, [b for b in groups if _EDGES[b] <= _LEAST_YEARLY_PAY])
        if running[-1] < _FEWEST_FOR_MEDIAN:
            continue
        period = "; check that it is not monthly or hourly" if name == "salary" else ""
        for reason, chosen in (
            (f"is over {_EDGES[high]:,.15g}{unit}, and {typical}", [band for band in groups if band > high][::-1]),
            (f"is {_EDGES[low]:,.15g} or less{unit}, and {typical}{period}", [band for band in groups if band <= low]),
        ):
            if chosen:
                yield Doubt("outlier", name, reason), _together(groups, chosen)
