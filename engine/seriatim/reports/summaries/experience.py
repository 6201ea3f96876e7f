"""The summary of `experience`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.analysis.experience.proposal import heading
from seriatim.analysis.experience.ratios import ALL
from seriatim.analysis.experience.study import Study
from seriatim.files.plurals import counted
from seriatim.files.printable import printable
from seriatim.results.summary import Grid, Heading, Item, passed_over

SEX_NAMES = {"M": "men", "F": "women", None: "both"}


def percent(ratio: float | None) -> str:
    return "" if ratio is None else f"{ratio:.1%}"


def limits(row: dict[str, Any], suffix: str) -> str:
    """The confidence interval of a row of ratios. `suffix` is "" by lives, or "_amount"."""
    low, high = row[f"low{suffix}"], row[f"high{suffix}"]
    return "" if low is None else f"{100 * low:,.1f} to {100 * high:,.1f}"


def _ratios(first: str, labelled: list[tuple[str, dict[str, Any]]]) -> Grid:
    def line(label: str, row: dict[str, Any]) -> list[Any]:
        shown = [text for each in ("", "_amount") for text in (percent(row[f"ratio{each}"]), limits(row, each))]
        return [label, row["deaths"], row["expected"], *shown]

    headers = [first, "deaths", "expected", "by lives", "95% interval", "by amounts", "95% interval"]
    return Grid(headers, [line(*each) for each in labelled], decimals=1, right=True)


def _proposal(manifest: dict[str, Any]) -> Iterator[Item]:
    proposal = manifest["proposal"]
    if not proposal["bases"]:
        yield "The study supports no change of multiplier. Credibility begins at 100 deaths."
        return
    for each in proposal["bases"]:
        yield from (f"Under {printable(heading(each['basis']))}, in place of any multiplier:", f"  {each['line']}")
    before, after = proposal["reserve_before"], proposal["reserve_after"]
    if not before:
        yield f"No reserve is in force at {manifest['valuation_date']} for it to change."
    else:
        yield (
            f"The reserve at {manifest['valuation_date']} would go from {before:,.2f} to {after:,.2f} "
            f"({after / before - 1:+.2%})."
        )


def experience_summary(study: Study, out: Path | None) -> Iterator[Item]:
    manifest, period, totals = study.manifest, study.manifest["period"], study.manifest["totals"]
    main = study.ratios.filter(against=next(iter(manifest["against"])))
    yield Heading(f"Experience from {period['from']} to {period['to']}, by the {period['method']} method")
    yield from (f"Without {first} to {last}" for first, last in period["omit"])
    lives = f"{totals['lives']:,} {'life' if totals['lives'] == 1 else 'lives'}"
    yield f"{lives} and {main['exposure'][0]:,.1f} years of exposure, from {counted(totals['read'], 'record')}"
    groups = [*main.filter(by="sex").to_dicts(), main.row(0, named=True)]
    yield from ("", _ratios("", [(SEX_NAMES.get(row["group"], ALL), row) for row in groups]))
    if len(manifest["against"]) > 1:
        yield from ("", _ratios("against", [(row["against"], row) for row in study.ratios.filter(by=ALL).to_dicts()]))
    lines = [
        [row["basis"], SEX_NAMES[row["sex"]], row["deaths"], row["needed"], row["credibility"], row["multiplier"]]
        for row in study.credibility.filter(against=main["against"][0])
        .with_columns(needed=pl.col("deaths_needed").ceil().cast(pl.Int64))
        .to_dicts()
    ]
    yield from ("", Grid(["basis", "sex", "deaths", "for full credibility", "credibility", "multiplier"], lines, 4), "")
    yield from _proposal(manifest)
    if totals["joint"]:
        yield f"The joint annuitants of {counted(totals['joint'], 'record')} are not observed."
    yield from passed_over(manifest["passed_over"])
    if out:
        yield f"The study and its page are in {out}"
