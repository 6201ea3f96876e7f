"""The funded ratio and the contributions that follow from a run's totals. Source: docs/reference/funding.md."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from seriatim.basis.funding import aggregate_contribution, index_of_effect
from seriatim.results.figures import FOR_FUNDING

FUNDING = "funding.parquet"
MONEY = ("liability", "assets", "unfunded", "normal_cost", "amortisation", "contribution", "higher_contribution")
SHARES = ("funded_ratio", "share_of_payroll", "index_of_effect", "normal_cost_index")
_SCHEMA = {"method": pl.String} | dict.fromkeys((*MONEY, *SHARES), pl.Float64)


class _Method(NamedTuple):
    """In cents. The aggregate method has no normal cost apart, and no contribution if there is no future pay."""

    liability: int
    contribution: int | None
    normal_cost: int | None = None
    amortisation: int | None = None


def _methods(assets: int, figures: Mapping[str, Any]) -> dict[str, _Method]:
    """`figures` are totals, with their amortisation factor. A job with no plans has only a reserve."""
    reserve = round(100 * figures["reserve"])
    plain = dict.fromkeys(FOR_FUNDING, 0) | {"present_value": reserve}
    cents = {name: round(100 * figures[name]) if name in figures else plain[name] for name in FOR_FUNDING}
    instalment, cost = round((reserve - assets) / figures["amortisation_factor"]), cents["normal_cost"]
    spread = aggregate_contribution(cents["present_value"] - assets, cents["future_pay"], cents["payroll"])
    return {
        "job": _Method(reserve, max(cost + instalment, 0), cost, instalment),
        "aggregate": _Method(cents["present_value"], max(round(spread), 0) if cents["future_pay"] > 0 else None),
    }


def share(part: float | None, whole: float | None) -> float | None:
    return part / whole if part is not None and whole is not None and whole > 0 else None


def _index(before: int | None, after: int | None) -> float | None:
    """A contribution that is held at 0 would have fallen further, so its index would understate the effect."""
    return index_of_effect(before, after) if before and after and min(before, after) > 0 else None


def _rows(assets: int, totals: Mapping[str, Any], workings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    higher = _methods(assets, workings["higher_interest"]) if workings["higher_interest"] else {}
    for name, own in _methods(assets, {**totals, **workings}).items():
        raised = higher.get(name, _Method(0, None))
        cents = own._asdict() | {"assets": assets, "unfunded": own.liability - assets}
        cents["higher_contribution"] = raised.contribution
        yield {
            "method": name,
            **{figure: None if cents[figure] is None else cents[figure] / 100 for figure in MONEY},
            "funded_ratio": share(assets, own.liability),
            "share_of_payroll": share(own.contribution, round(100 * totals.get("payroll", 0))),
            "index_of_effect": _index(own.contribution, raised.contribution),
            "normal_cost_index": _index(own.normal_cost, raised.normal_cost),
        }


def funding_frame(assets: float, totals: Mapping[str, Any], workings: Mapping[str, Any]) -> pl.DataFrame:
    """A row for the job's method and one for the aggregate method. `workings` are the manifest's `funding`."""
    return pl.DataFrame(list(_rows(round(100 * assets), totals, workings)), _SCHEMA)


def follows_from(manifest: Mapping[str, Any], stored: pl.DataFrame) -> bool:
    return stored.equals(funding_frame(manifest["job"]["funding"]["assets"], manifest["totals"], manifest["funding"]))
