"""A run's funding in words, the same for its summary, its page and its workbook."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from seriatim.basis.interest_words import interest_in_words, percent
from seriatim.results.funding import MONEY

HEADINGS = {
    "liability": "Liability",
    "assets": "Assets",
    "unfunded": "Unfunded",
    "funded_ratio": "Funded ratio",
    "normal_cost": "Normal cost",
    "amortisation": "Amortisation",
    "contribution": "Contribution",
    "share_of_payroll": "Share of payroll",
    "higher_contribution": "Contribution at 1 point more interest",
    "index_of_effect": "Adams's index of the contribution",
    "normal_cost_index": "Adams's index of the normal cost",
}


def percentage(share: float | None) -> str:
    return "" if share is None else f"{share:z,.2%}"


def method_names(job: Mapping[str, Any]) -> tuple[str, str]:
    """Of the two rows of funding.parquet."""
    methods = {plan["cost_method"] for plan in job.get("plans", {}).values()} or {"present_value"}
    return "Each plan's method" if len(methods) > 1 else methods.pop().replace("_", " ").capitalize(), "Aggregate"


def funding_lines(funding: pl.DataFrame) -> dict[str, list[str]]:
    """Each method's figures as text, by their names. A figure that neither method has is left out."""

    def shown(name: str) -> list[str]:
        if name in MONEY:
            return ["" if amount is None else f"{amount:,.2f}" for amount in funding[name]]
        return list(map(percentage, funding[name]))

    return {name: shown(name) for name in HEADINGS if any(shown(name))}


def _instalments(stated: Mapping[str, Any]) -> str:
    years, increase = stated["amortisation_years"], stated["amortisation_increase"]
    if years == 1:
        return "at once"
    pattern = f"that {'rise' if increase > 0 else 'fall'} by {percent(abs(increase))} a year"
    instalments = f"yearly instalments {pattern}" if increase else "level yearly instalments"
    return f"in {years} {instalments} (interest: {interest_in_words(stated['interest'])})"


def funding_remarks(manifest: Mapping[str, Any], funding: pl.DataFrame) -> Iterator[str]:
    """How the figures were reached, and why any is missing."""
    totals, stated, (own, aggregate) = manifest["totals"], manifest["job"]["funding"], funding.to_dicts()
    gap = "The surplus is credited" if own["unfunded"] < 0 else "The unfunded liability is paid off"
    yield f"{gap} {_instalments(stated)}."
    if aggregate["contribution"] is None:
        yield "There is no future pay to spread the cost over, so the aggregate method gives no contribution."
    if own["normal_cost"] + own["amortisation"] < 0 or (aggregate["contribution"] == 0 and aggregate["unfunded"] < 0):
        yield "A contribution that would be under 0 is shown as 0."
    if not stated["index_of_effect"]:
        pass
    elif not manifest["funding"]["higher_interest"]:
        yield "There is no index, since the higher interest did not value the same records as the job."
    elif any(row["contribution"] is not None and row["index_of_effect"] is None for row in (own, aggregate)):
        yield "A contribution has no index if it is 0 at either rate."
    if "ceded_reserve" in totals:
        yield "The liability is gross of reinsurance, so the assets should include what is ceded."
    if left_out := " or ".join(name for name in ("rejected", "excluded") if totals.get(name)):
        yield f"The liability leaves out the records that were {left_out}, but the assets are as stated."
