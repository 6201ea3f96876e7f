"""A run's cash flows, added up by calendar year for its page. Every amount is in whole cents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from seriatim.reports.charts import ColumnChart, Series, column_chart
from seriatim.reports.columns import Columns
from seriatim.results.cells import in_cents
from seriatim.results.exhibit import Sums, added

_PERIOD_STARTS = (0, 1, 2, 3, 4, 5, 10, 20, 30, 50)
"""The years, counted from the first, in which the rows of the run-off begin."""
_GROSS = {
    "payments": "Payments",
    "plan_payments": "Of which to members",
    "death_benefits": "Death benefits",
    "expenses": "Expenses",
    "present_value": "Present value",
}
_PARTS = {
    "certain_payments": "Certain",
    "annuitant_payments": "Annuitants",
    "survivor_payments": "Survivors",
    "lump_sums": "Lump sums",
    "plan_payments": "Members",
    "payments": "Payments",
}
_REINSURED = {
    "gross": "Gross outgo",
    "ceded_payments": "Ceded",
    "net": "Net outgo",
    "ceded_present_value": "Present value, ceded",
    "net_present_value": "Present value, net",
}


class Period(NamedTuple):
    name: str
    sums: Sums


@dataclass(frozen=True)
class RunOff:
    """There are up to three tables of the periods."""

    periods: list[Period]
    total: Sums
    chart: ColumnChart | None
    gross: Columns
    parts: Columns | None
    reinsured: Columns | None


def _with_net(sums: dict[str, int]) -> Sums:
    if "ceded_payments" not in sums:
        return sums
    gross = sums["payments"] + sums["death_benefits"] + sums.get("expenses", 0)
    worth = sums["present_value"] - sums["ceded_present_value"]
    return sums | {"gross": gross, "net": gross - sums["ceded_payments"], "net_present_value": worth}


def _chart(years: Sequence[Sums]) -> ColumnChart | None:
    def series(name: str, style: str, figure: str, less: Sequence[str] = ()) -> Series:
        cents = {row["year"]: row.get(figure, 0) - sum(row.get(part, 0) for part in less) for row in years}
        return Series(name, style, {year: amount / 100 for year, amount in cents.items()})

    payments = "Other payments" if "plan_payments" in years[0] else "Payments"
    payments = "Life-contingent payments" if "certain_payments" in years[0] else payments
    stacked = [
        series("Certain payments", "green", "certain_payments"),
        series(payments, "light", "payments", less=("certain_payments", "plan_payments")),
        series("Payments to members", "teal", "plan_payments"),
        series("Death benefits", "warm", "death_benefits"),
        series("Expenses", "plum", "expenses"),
    ]
    worth = series("Present value", "line", "present_value")
    return column_chart(stacked, across="Calendar year", up="Expected amount", line=worth)


def run_off(flows: pl.DataFrame | None) -> RunOff | None:
    if flows is None or flows.is_empty():
        return None
    amounts = flows.columns[flows.columns.index("month") + 1 :]
    years = flows.group_by(year=pl.col("month").dt.year()).agg(in_cents(*amounts).sum()).sort("year").to_dicts()
    first, last = years[0]["year"], years[-1]["year"]
    starts = [first + offset for offset in _PERIOD_STARTS if first + offset <= last]
    periods = []
    for start, end in zip(starts, [*starts[1:], last + 1], strict=True):
        name = str(start) if end == start + 1 else f"{start} to {end - 1}"
        periods.append(Period(name, _with_net(added([row for row in years if start <= row["year"] < end], amounts))))
    total = _with_net(added(years, amounts))

    def columns(headings: Mapping[str, str]) -> Columns:
        figures = tuple(filter(total.__contains__, headings))
        return Columns(figures, tuple(headings[figure] for figure in figures))

    return RunOff(
        periods=periods,
        total=total,
        chart=_chart(years),
        gross=columns(_GROSS),
        parts=columns(_PARTS) if "certain_payments" in total else None,
        reinsured=columns(_REINSURED) if "ceded_payments" in total else None,
    )
