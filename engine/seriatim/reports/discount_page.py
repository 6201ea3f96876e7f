"""The page of `discount`. It is as short for a thousand curves as for five. templates/discount.html has its words."""

from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import polars as pl

from seriatim.analysis.discounting.flows import Flows
from seriatim.analysis.discounting.measures import KEY_RATES, KEY_TERMS
from seriatim.analysis.discounting.valuation import Discounting
from seriatim.basis.interest_words import interest_in_words
from seriatim.reports import words
from seriatim.reports.charts import ColumnChart, Plot, Series, Trace, column_chart, grouped_chart, histogram, line_chart
from seriatim.results.figures import worth_of_flows

MOST_LISTED = 100
_STYLES = ("dark", "warm", "green", "plum", "grey", "light")
_RANKS = {"Lowest": 0, "0.5%": 0.005, "5%": 0.05, "25%": 0.25, "Median": 0.5, "75%": 0.75, "95%": 0.95, "99.5%": 0.995}
_LABEL_END = 7  # a long name is cut to so many letters from each end
_Row = dict[str, Any]


def by_rank(totals: pl.DataFrame) -> list[_Row]:
    """The curves at some ranks of present value, each with its `rank` in words."""
    ordered = totals.sort("present_value", maintain_order=True)
    ranks = {name: share for name, share in _RANKS.items() if min(share, 1 - share) * len(totals) >= 1 or not share}
    places = {name: round(share * (len(totals) - 1)) for name, share in (ranks | {"Highest": 1}).items()}
    return [ordered.row(at, named=True) | {"rank": name} for name, at in places.items()]


def _drawn(totals: pl.DataFrame) -> list[_Row]:
    """The curves that the charts name: all, if there are few."""
    if len(totals) <= len(_STYLES):
        return [row | {"label": row["curve"]} for row in totals.to_dicts()]
    chosen = (row for row in by_rank(totals) if row["rank"] in ("Lowest", "Median", "Highest"))
    return [row | {"label": f"{row['curve']} ({row['rank'].lower()} value)"} for row in chosen]


def _curves_chart(discounting: Discounting, drawn: list[_Row]) -> Plot:
    count = len(discounting.totals)
    rates = 100 * discounting.spot_rates["rate"].to_numpy().reshape(count, -1)
    last, curves = rates.shape[1], discounting.curves.by_name
    terms = np.arange(4 * last + 1) / 4 if count == len(drawn) else np.arange(1.0, last + 1)
    traces = [
        Trace(row["label"], style, (100 * curves[row["curve"]].spot(terms)).tolist())
        for row, style in zip(drawn, _STYLES, strict=False)
    ]
    band = Trace(f"All {count:,} curves", "band", rates.min(axis=0).tolist()), Trace("", "", rates.max(axis=0).tolist())
    across, up = "Term, years", "Spot rate, %"
    return line_chart(terms.tolist(), traces, across=across, up=up, band=None if count == len(drawn) else band)


def _shortened(name: str) -> str:
    return f"{name[:_LABEL_END]}…{name[-_LABEL_END:]}" if name[2 * _LABEL_END + 1 :] else name


def _values_chart(totals: pl.DataFrame, reserve: float) -> Plot:
    values = totals["present_value"].to_list()
    if len(values) > len(_STYLES):
        return histogram(values, across="Present value", up="Curves")
    names = list(map(_shortened, totals["curve"]))
    trace = Trace("", "dark", [reserve, *values])
    return grouped_chart(["As valued", *names], [trace], across="Curve", up="Present value")


def _key_rates_chart(drawn: list[_Row]) -> Plot:
    traces = [
        Trace(row["label"], style, [row[name] or 0.0 for name in KEY_RATES])
        for row, style in zip(drawn, _STYLES, strict=False)
    ]
    return grouped_chart(list(map(str, KEY_TERMS)), traces, across="Key term, years", up="Key-rate duration")


def _flows_chart(discounting: Discounting, first: str) -> ColumnChart | None:
    flows: Flows = discounting.flows
    years, gross = flows.years.astype(int), flows.gross.sum(axis=1)
    expenses = np.zeros(len(years)) if flows.expenses is None else flows.expenses.sum(axis=1)

    def series(name: str, style: str, amounts: Any) -> Series:
        return Series(name, style, dict(enumerate(np.bincount(years, amounts).round(2).tolist(), 1)))

    worth = series("Present value", "line", gross * discounting.curves.by_name[first].discount(flows.years))
    stacked = [series("Benefits", "light", gross - expenses), series("Expenses", "plum", expenses)]
    return column_chart(stacked, across="Year from the valuation date", up="Expected amount", line=worth)


def render(discounting: Discounting) -> str:
    from seriatim.reports.templating import fill

    manifest, totals = discounting.manifest, discounting.totals
    own = worth_of_flows(manifest["results"])
    drawn, listed = _drawn(totals), len(totals) <= MOST_LISTED
    first = drawn[0 if len(drawn) == len(totals) else 1]
    interests = {row["curve"]: discounting.curves.by_name[row["curve"]].described() for row in drawn}
    path = manifest["curves"]["path"]
    return fill(
        "discount.html",
        manifest=manifest,
        results=manifest["results"],
        count=len(totals),
        columns=totals.columns,
        ranked=by_rank(totals),
        rows=totals.to_dicts() if listed else by_rank(totals),
        listed=listed,
        drawn=drawn,
        first=first,
        in_words={name: interest_in_words(described) for name, described in interests.items()},
        by_basis=discounting.values.filter(curve=first["curve"]).to_dicts(),
        warnings=words.warnings(manifest | {"job": {}}),
        passed_over=words.passed_over(manifest),
        curves_file=path and PureWindowsPath(path).name,
        curves_chart=_curves_chart(discounting, drawn),
        own=own,
        values_chart=_values_chart(totals, manifest["results"][own]),
        key_rates=KEY_RATES,
        key_rates_chart=_key_rates_chart(drawn),
        flows_chart=_flows_chart(discounting, first["curve"]),
    )
