"""A run's results, added up for the tables and charts of its page. Every amount is in whole cents."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from seriatim.reports import words
from seriatim.reports.charts import ColumnChart, Series, column_chart
from seriatim.reports.columns import Columns, columns_among
from seriatim.reports.page_exhibit import ExhibitTable, exhibit_table
from seriatim.reports.page_members import Members, members
from seriatim.reports.page_run_off import RunOff, run_off
from seriatim.results.cells import in_cents, in_small_units, regroup, sums_in
from seriatim.results.exhibit import Sums, added, by_table_and_rate
from seriatim.results.figures import BY_EXIT
from seriatim.results.folder import Results
from seriatim.results.reading import read_frame
from seriatim.results.reserve_parts import decimals_of_lives, derived
from seriatim.results.run_summary import risen_by_scenario

_STATUS_STYLES = {
    "in_pay": "dark",
    "disabled": "green",
    "beneficiary": "warm",
    "deceased": "plum",
    "deceased_before_start": "grey",
    "deferred": "light",
    "active": "teal",
}
_COUNTS, _CEDED = ("records", "lives"), ("ceded_reserve", "net_reserve")


class Total(NamedTuple):
    name: str
    sums: Sums


@dataclass(frozen=True)
class Figures:
    columns: Columns
    total: Total
    by_basis: list[Total]
    by_form: list[Total]
    reserve_by_form_and_basis: dict[tuple[str, str], int]
    exhibit_columns: Columns
    exhibit: list[ExhibitTable]
    by_age: list[Total]
    age_chart: ColumnChart | None
    run_off: RunOff | None
    scenarios: list[dict[str, Any]] | None
    members: Members | None


_Row = dict[str, Any]


def _grouped(rows: Iterable[_Row], key: Callable[[_Row], Any]) -> dict[Any, list[_Row]]:
    groups: dict[Any, list[_Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _total(name: str, rows: Sequence[_Row], summed: Sequence[str]) -> Total:
    sums = added(rows, summed)
    return Total(name, sums | derived(sums))


def _age_bands(ages: Sequence[_Row], summed: Sequence[str]) -> list[Total]:
    bands = _grouped(ages, lambda row: None if row["age"] is None else row["age"] // 10 * 10)
    lifeless = bands.pop(None, None)
    totals = [_total(f"{start} to {start + 9}", bands[start], summed) for start in sorted(bands)]
    return [*totals, _total("No life", lifeless, summed)] if lifeless else totals


def _age_chart(ages: Sequence[_Row]) -> ColumnChart | None:
    by_status = _grouped((row for row in ages if row["age"] is not None), lambda row: row["status"])
    stacked = [
        Series(words.label(status), style, {row["age"]: row["reserve"] / 100 for row in by_status.get(status, ())})
        for status, style in _STATUS_STYLES.items()
    ]
    return column_chart(stacked, across="Age", up="Reserve")


def _scenarios(results: Results) -> list[_Row] | None:
    """`net` is None without reinsurance, and `risen` unless the scenario takes only the reserves that rise."""
    if (scenarios := results.scenarios) is None:
        return None
    money = in_cents(*(name for name in (*BY_EXIT, "payroll", "ceded_reserve") if name in scenarios)).sum()
    rows = scenarios.group_by("scenario", maintain_order=True).agg(pl.sum("records"), money).to_dicts()
    risen = risen_by_scenario(results.manifest, scenarios)
    for row in rows:
        row["change"] = row["reserve"] - words.cents(results.totals["reserve"])
        row["net"] = row["reserve"] - row["ceded_reserve"] if "ceded_reserve" in row else None
        row["risen"] = risen.get(row["scenario"])
    return rows


def figures(results: Results) -> Figures:
    """For a run that valued at least one record."""
    profile = in_small_units(read_frame(results.folder, "profile.parquet"))
    summed, described = sums_in(profile), results.manifest["job"]["bases"]
    # Few enough rows to regroup in Python, which is quicker for them than another query.
    crossed, ages = (regroup(profile, labels).to_dicts() for labels in (("basis", "form"), ("status", "age")))
    bases, forms = _grouped(crossed, lambda row: row["basis"]), _grouped(crossed, lambda row: row["form"])
    total = _total("Total", crossed, summed)
    by_form = [_total(words.label(form), rows, summed) for form, rows in forms.items()]
    groups = by_table_and_rate(described, {name: added(rows, summed) for name, rows in bases.items()}, results.by_rate)
    shown = [*crossed, *ages, *(entry.sums for group in groups for entry in group.entries)]
    decimals = decimals_of_lives(row["lives"] for row in shown) if "lives" in summed else 0
    # A member has no benefit yet, so its place goes to what a member does have.
    amounts = BY_EXIT if "plan_reserve" in summed else ("benefit", "reserve")
    columns = columns_among(total.sums, *_COUNTS, *amounts, *_CEDED, decimals_of_lives=decimals)
    parts = ("reserve", "certain_reserve", "plan_reserve")
    in_exhibit = columns_among(total.sums, *_COUNTS, *parts, *_CEDED, decimals_of_lives=decimals)
    return Figures(
        columns=columns,
        total=total,
        by_basis=[_total(name, bases.get(name, []), summed) for name in described],
        by_form=sorted(by_form, key=lambda each: (-each.sums["reserve"], each.name)),
        reserve_by_form_and_basis={(words.label(row["form"]), row["basis"]): row["reserve"] for row in crossed},
        exhibit_columns=in_exhibit,
        exhibit=list(map(exhibit_table, groups)),
        by_age=_age_bands(ages, summed),
        age_chart=_age_chart(ages),
        run_off=run_off(results.cashflows),
        scenarios=_scenarios(results),
        members=members(results, decimals),
    )
