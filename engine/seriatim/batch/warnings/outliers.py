"""Amounts far from the median. They are counted between round numbers, which finds both in one reading."""

from collections.abc import Iterator, Mapping

import numpy as np

from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.doubts import Doubt
from seriatim.batch.warnings.examples import EXAMPLES, Group, examples
from seriatim.kernel.column_loops import count_between

_AMOUNTS = ("benefit", "death_benefit")
_EDGES = np.array([digit * 10.0**power for power in range(-4, 15) for digit in (1, 2, 5)])
"""Band b holds the amounts over edge b - 1, up to edge b."""
_FEWEST_FOR_MEDIAN = 20

Bands = dict[tuple[str, int], Group]


def count_bands(valuation: Valuation) -> Bands:
    """Only a partition's highest and lowest bands get examples, since an outlier is shown from the outside in."""
    bands: Bands = {}
    for name in _AMOUNTS:
        if not (amounts := getattr(valuation.checked.records, name)).size:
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


def outliers(bands: Mapping[tuple[str, int], Group]) -> Iterator[tuple[Doubt, Group]]:
    """Amounts some 50 times the median or more, and those under a hundredth of it."""
    for name in _AMOUNTS:
        groups = {band: bands[column, band] for column, band in sorted(bands) if column == name}
        running = np.cumsum([group.records for group in groups.values()])
        if not groups or running[-1] < _FEWEST_FOR_MEDIAN:
            continue
        median = list(groups)[int(np.searchsorted(running, running[-1] / 2))]
        low, high = max(median - 7, 0), median + 5
        unit = " a year" if name == "benefit" else ""
        typical = f"the median is between {_EDGES[median - 1] if median else 0:,.15g} and {_EDGES[median]:,.15g}"
        for reason, chosen in (
            (f"is over {_EDGES[high]:,.15g}{unit}, and {typical}", [band for band in groups if band > high][::-1]),
            (f"is {_EDGES[low]:,.15g} or less{unit}, and {typical}", [band for band in groups if band <= low]),
        ):
            if chosen:
                shown = [example for band in chosen for example in groups[band].examples]
                records = sum(groups[band].records for band in chosen)
                yield Doubt("outlier", name, reason), Group(records, shown[:EXAMPLES])
