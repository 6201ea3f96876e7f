"""The reserve by mortality table and rate of interest, as in an annual statement's exhibit."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import polars as pl

from seriatim.basis.interest_words import interest_in_words, is_by_record
from seriatim.basis.mortality_words import Described, mortality_in_words
from seriatim.results.cells import in_small_units, in_units, sums_in
from seriatim.results.reserve_parts import with_derived

Sums = Mapping[str, int]
"""`records` and the other figures of some totals, in small units."""


class Entry(NamedTuple):
    """`rate` is None unless the interest is one flat rate."""

    interest: str
    rate: float | None
    bases: tuple[str, ...]
    sums: Sums


class MortalityGroup(NamedTuple):
    """The bases that have the same mortality. Their entries are in order of rate, and any that have none come last."""

    mortality: tuple[str, ...]
    bases: tuple[str, ...]
    entries: list[Entry]


def added(rows: Sequence[Mapping[str, Any]], figures: Iterable[str]) -> dict[str, int]:
    return {figure: sum(row[figure] for row in rows) for figure in figures}


def _parts(name: str, interest: Any, sums: Sums, by_rate: pl.DataFrame | None) -> list[Entry]:
    """One basis's entries."""
    if by_rate is not None and is_by_record(interest):
        rows = in_small_units(by_rate.filter(basis=name)).iter_rows(named=True)
        return [Entry(interest_in_words(row["interest"]), row["interest"], (name,), added([row], sums)) for row in rows]
    return [Entry(interest_in_words(interest), None if isinstance(interest, Mapping) else interest, (name,), sums)]


def _merged(alike: Sequence[Entry]) -> Entry:
    if len(alike) == 1:
        return alike[0]
    bases = tuple(name for entry in alike for name in entry.bases)
    return alike[0]._replace(bases=bases, sums=added([entry.sums for entry in alike], alike[0].sums))


def by_table_and_rate(
    bases: Mapping[str, Described], by_basis: Mapping[str, Sums], by_rate: pl.DataFrame | None
) -> list[MortalityGroup]:
    """The tables are in the job's order. A basis that valued no record is left out."""
    names: dict[tuple[str, ...], list[str]] = {}
    for name in filter(by_basis.__contains__, bases):
        names.setdefault(tuple(mortality_in_words(bases[name])), []).append(name)
    groups = []
    for mortality, served in names.items():
        alike: dict[float | str, list[Entry]] = {}
        for name in served:
            interest = bases[name]["interest"]
            for entry in _parts(name, interest, by_basis[name], by_rate):
                # Not by their words, since two curves may read alike.
                alike.setdefault(repr(interest) if entry.rate is None else entry.rate, []).append(entry)
        entries = sorted(map(_merged, alike.values()), key=lambda each: math.inf if each.rate is None else each.rate)
        groups.append(MortalityGroup(mortality, tuple(served), entries))
    return groups


def exhibit_frame(bases: Mapping[str, Described], by_basis: pl.DataFrame, by_rate: pl.DataFrame | None) -> pl.DataFrame:
    """From published totals."""
    figures = sums_in(by_basis)
    sums = {row.pop("basis"): row for row in in_small_units(by_basis).to_dicts()}
    rows = [
        ("; ".join(group.mortality), entry.interest, entry.rate, ", ".join(entry.bases), *entry.sums.values())
        for group in by_table_and_rate(bases, sums, by_rate)
        for entry in group.entries
    ]
    labels = {"mortality": pl.String, "interest": pl.String, "rate": pl.Float64, "bases": pl.String}
    schema = labels | dict.fromkeys(figures, pl.Int128) | {"records": pl.Int64}
    return with_derived(in_units(pl.DataFrame(rows, schema, orient="row")))
