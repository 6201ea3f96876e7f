"""The summary of `discount`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seriatim.analysis.discounting.valuation import Discounting
from seriatim.files.plurals import counted
from seriatim.reports.discount_page import by_rank
from seriatim.results.figures import worth_of_flows
from seriatim.results.summary import Grid, Heading, Item, passed_over

_MOST_LINES = 20


def _shown(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def discounting_summary(discounting: Discounting, out: Path | None) -> Iterator[Item]:
    totals, results = discounting.totals, discounting.manifest["results"]
    listed = len(totals) <= _MOST_LINES
    yield from (Heading(f"Cash flows at {results['valuation_date']}, on {counted(len(totals), 'curve')}"), "")
    labels = ["curve"] if listed else ["rank", "curve"]
    money = [name for name in ("present_value", "ceded", "net") if name in totals.columns]

    def line(row: dict[str, Any]) -> list[Any]:
        figures = _shown(row["single_rate"], "11.5%"), row["modified_duration"], row["interest_cost"]
        return [*(row[name] for name in (*labels, *money)), *figures]

    headers = [*labels, *(name.replace("_", " ") for name in money), "single rate", "duration", "interest cost"]
    yield Grid(headers, list(map(line, totals.to_dicts() if listed else by_rank(totals))))
    if not listed:
        yield f"  These are ranked by present value. {out / 'totals.parquet' if out else 'totals'} has every curve."
    own = worth_of_flows(results)
    yield from ("", f"The run's own {own.replace('_', ' ')} is {results[own]:,.2f}.")
    yield from passed_over(discounting.manifest["passed_over"])
    if out:
        yield f"The values and their page are in {out}"
