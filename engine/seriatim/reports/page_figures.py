"""A run's results, added up for the tables and charts of its page. Every amount is in whole cents."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from seriatim.reports import words
from seriatim.reports.charts import ColumnChart, Series, column_chart
from seriatim.results.cells import in_cents
from seriatim.results.folder import Results
from seriatim.results.reading import read_frame
from seriatim.results.run_summary import risen_by_scenario

_STATUS_STYLES = {
    "in_pay": "dark",
    "disabled": "green",
    "beneficiary": "warm",
    "deceased": "plum",
    "deceased_before_start": "grey",
    "deferred": "light",
}
_PERIOD_STARTS = (0, 1, 2, 3, 4, 5, 10, 20, 30, 50)
"""The years, counted from the first, in which the rows of the run-off begin."""


class Total(NamedTuple):
    name: str
    records: int
    benefit: int
    reserve: int


class Period(NamedTuple):
    name: str
    payments: int
    death_benefits: int
    present_value: int


@dataclass(frozen=True)
class RunOff:
    periods: list[Period]
    total: Period
    chart: ColumnChart | None


@dataclass(frozen=True)
class Figures:
    total: Total
    by_basis: list[Total]
    by_form: list[Total]
    reserve_by_form_and_basis: dict[tuple[str, str], int]
    by_age: list[Total]
    age_chart: ColumnChart | None
    run_off: RunOff | None
    scenarios: list[dict[str, Any]] | None


_Row = dict[str, Any]


def _sums(profile: pl.DataFrame, *labels: str) -> list[_Row]:
    """Few enough rows to regroup in Python, which is quicker for them than another query."""
    return profile.group_by(labels).agg(pl.col("records", "benefit", "reserve").sum()).to_dicts()


def _grouped(rows: Iterable[_Row], key: Callable[[_Row], Any]) -> dict[Any, list[_Row]]:
    groups: dict[Any, list[_Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _total(name: str, rows: Sequence[_Row]) -> Total:
    return Total(name, **{figure: sum(row[figure] for row in rows) for figure in Total._fields[1:]})


def _period(name: str, years: Sequence[_Row]) -> Period:
    return Period(name, **{figure: sum(year[figure] for year in years) for figure in Period._fields[1:]})


def _age_bands(ages: Sequence[_Row]) -> list[Total]:
    bands = _grouped(ages, lambda row: None if row["age"] is None else row["age"] // 10 * 10)
    lifeless = bands.pop(None, None)
    totals = [_total(f"{start} to {start + 9}", bands[start]) for start in sorted(bands)]
    return [*totals, _total("No life", lifeless)] if lifeless else totals


def _age_chart(ages: Sequence[_Row]) -> ColumnChart | None:
    by_status = _grouped((row for row in ages if row["age"] is not None), lambda row: row["status"])
    stacked = [
        Series(words.label(status), style, {row["age"]: row["reserve"] / 100 for row in by_status.get(status, ())})
        for status, style in _STATUS_STYLES.items()
    ]
    return column_chart(stacked, across="Age", up="Reserve")


def _run_off(flows: pl.DataFrame | None) -> RunOff | None:
    if flows is None or flows.is_empty():
        return None
    amounts = in_cents("payments", "death_benefits", "present_value").sum()
    years = flows.group_by(year=pl.col("month").dt.year()).agg(amounts).sort("year").to_dicts()
    first, last = years[0]["year"], years[-1]["year"]
    starts = [first + offset for offset in _PERIOD_STARTS if first + offset <= last]
    periods = []
    for start, end in zip(starts, [*starts[1:], last + 1], strict=True):
        name = str(start) if end == start + 1 else f"{start} to {end - 1}"
        periods.append(_period(name, [row for row in years if start <= row["year"] < end]))

    def series(figure: str, style: str) -> Series:
        return Series(words.label(figure), style, {row["year"]: row[figure] / 100 for row in years})

    stacked = [series("payments", "light"), series("death_benefits", "warm")]
    chart = column_chart(stacked, across="Calendar year", up="Expected amount", line=series("present_value", "line"))
    return RunOff(periods=periods, total=_period("Total", years), chart=chart)


def _scenarios(results: Results) -> list[_Row] | None:
    """`net` is None without reinsurance, and `risen` unless the scenario takes only the reserves that rise."""
    if (scenarios := results.scenarios) is None:
        return None
    money = in_cents(*(name for name in ("reserve", "ceded_reserve") if name in scenarios)).sum()
    rows = scenarios.group_by("scenario", maintain_order=True).agg(pl.sum("records"), money).to_dicts()
    risen = risen_by_scenario(results.manifest, scenarios)
    for row in rows:
        row["change"] = row["reserve"] - words.cents(results.totals["reserve"])
        row["net"] = row["reserve"] - row["ceded_reserve"] if "ceded_reserve" in row else None
        row["risen"] = risen.get(row["scenario"])
    return rows


def figures(results: Results) -> Figures:
    """For a run that valued at least one record."""
    profile = read_frame(results.folder, "profile.parquet").with_columns(in_cents("benefit", "reserve"))
    crossed, ages = _sums(profile, "basis", "form"), _sums(profile, "status", "age")
    bases, forms = _grouped(crossed, lambda row: row["basis"]), _grouped(crossed, lambda row: row["form"])
    by_form = [_total(words.label(form), rows) for form, rows in forms.items()]
    return Figures(
        total=_total("Total", crossed),
        by_basis=[_total(name, bases.get(name, [])) for name in results.manifest["job"]["bases"]],
        by_form=sorted(by_form, key=lambda total: (-total.reserve, total.name)),
        reserve_by_form_and_basis={(words.label(row["form"]), row["basis"]): row["reserve"] for row in crossed},
        by_age=_age_bands(ages),
        age_chart=_age_chart(ages),
        run_off=_run_off(results.cashflows),
        scenarios=_scenarios(results),
    )
