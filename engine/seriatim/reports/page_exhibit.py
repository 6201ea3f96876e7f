"""The exhibit by mortality table and rate, cut to a length that a page can show."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from seriatim.files.plurals import counted
from seriatim.results.exhibit import Entry, MortalityGroup, Sums, added
from seriatim.results.reserve_parts import derived

MOST_RATES = 20
"""For one table. More are shown in bands."""
_MILLION = 1_000_000
_BAND_WIDTHS = (10, 50, 100, 500, 1000, 2500, 5000, 10_000, 20_000, 50_000, 100_000, _MILLION)  # in millionths


class ExhibitRow(NamedTuple):
    interest: str
    remark: str
    sums: Sums


class ExhibitTable(NamedTuple):
    mortality: tuple[str, ...]
    bases: tuple[str, ...]
    rows: list[ExhibitRow]
    subtotal: Sums
    banded_rates: int  # 0 if each has its own row


def _sums(entries: Sequence[Entry]) -> Sums:
    sums = added([entry.sums for entry in entries], entries[0].sums)
    return sums | derived(sums)


def _aligned(rates: Sequence[float]) -> list[str]:
    """With the same number of decimals, and at least two."""
    decimals = max([2, *(len(f"{100 * rate:.8f}".rstrip("0").partition(".")[2]) for rate in rates)])
    return [f"{rate:.{decimals}%}" for rate in rates]


def _bands(flat: Sequence[tuple[float, Entry]]) -> list[ExhibitRow]:
    """The narrowest of a round width that are few enough. A band with no records has no row."""
    millionths = [round(rate * _MILLION, 4) for rate, _ in flat]
    width = next(each for each in _BAND_WIDTHS if len({rate // each for rate in millionths}) <= MOST_RATES)
    banded = groupby(zip(millionths, flat, strict=True), lambda pair: int(pair[0] // width))
    bands = {number: [entry for _, (_, entry) in pairs] for number, pairs in banded}
    bounds = _aligned([(number + end) * width / _MILLION for number in bands for end in (0, 1)])
    return [
        ExhibitRow(f"{low} to under {high}", counted(len(entries), "rate"), _sums(entries))
        for low, high, entries in zip(bounds[::2], bounds[1::2], bands.values(), strict=True)
    ]


def exhibit_table(group: MortalityGroup) -> ExhibitTable:
    flat = [(entry.rate, entry) for entry in group.entries if entry.rate is not None]
    banded = len(flat) > MOST_RATES
    if banded:
        rows = _bands(flat)
    else:
        names = _aligned([rate for rate, _ in flat])
        rows = [ExhibitRow(name, "", _sums([entry])) for name, (_, entry) in zip(names, flat, strict=True)]
    for entry in group.entries[len(flat) :]:
        rows.append(ExhibitRow(entry.interest, ", ".join(entry.bases) if group.bases[1:] else "", _sums([entry])))
    return ExhibitTable(group.mortality, group.bases, rows, _sums(group.entries), len(flat) if banded else 0)
