"""The page of `experience`. templates/experience.html has its words."""

import json
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import polars as pl

from seriatim.analysis.experience.proposal import heading
from seriatim.analysis.experience.ratios import ALL, interval
from seriatim.analysis.experience.study import Study
from seriatim.batch.manifest import as_json
from seriatim.reports import basis_words, words
from seriatim.reports.charts import Trace
from seriatim.reports.experience_charts import Estimate, IntervalChart, rates_chart, ratios_chart
from seriatim.reports.summaries.experience import SEX_NAMES, limits, percent

MOST_GROUPS = 20
_STYLES = ("warm", "green", "plum", "grey", "light")
_TITLES = {"sex": "Sex", "age": "Age", "year": "Calendar year", "size": "Yearly benefit"}
_SHORT = ((",000,000", "m"), (",000", "k"))
_Row = dict[str, Any]


class Breakdown(NamedTuple):
    """The ratios by one thing. `more` counts the groups that are not listed."""

    by: str
    title: str
    rows: list[_Row]
    more: int
    chart: IntervalChart | None


def _label(by: str, group: str | None) -> str:
    if by == "sex":
        return SEX_NAMES[group].capitalize()
    return "(empty)" if group is None else words.label(group) if by in ("form", "status") else group


def _under_chart(by: str, label: str, count: int) -> str:
    if by == "size":
        label = label.replace("under ", "<").split()[0] + "+" * (not label.startswith("under"))
        for long, short in _SHORT:
            label = label.replace(long, short)
    room = max(60 // count, 5)
    return label if by in _TITLES or len(label) <= room else f"{label[: room // 2]}…{label[-((room - 1) // 2) :]}"


def _estimates(rows: list[_Row], suffix: str) -> list[Estimate | None]:
    figures = ([row[name + suffix] for name in ("ratio", "low", "high")] for row in rows)
    return [None if each[0] is None else Estimate(*each) for each in figures]


def _breakdowns(ratios: pl.DataFrame) -> Iterator[Breakdown]:
    for (by,), groups in ratios.filter(pl.col("by") != ALL).group_by("by", maintain_order=True):
        if by not in _TITLES and len(groups) == 1:
            continue
        listed = groups
        if by not in _TITLES and len(groups) > MOST_GROUPS:
            listed = groups.sort("expected", descending=True, maintain_order=True).head(MOST_GROUPS)
        rows = [row | {"label": _label(by, row["group"])} for row in listed.to_dicts()]
        title = _TITLES.get(by) or (words.label(by) if by in ("basis", "form", "status") else by)
        labels = [_under_chart(by, row["label"], len(rows)) for row in rows]
        chart = ratios_chart(labels, _estimates(rows, ""), _estimates(rows, "_amount"), title[:40])
        yield Breakdown(by, title, rows, len(groups) - len(listed), chart if len(rows) > 2 else None)


def _rates_charts(study: Study) -> Iterator[tuple[str, IntervalChart]]:
    names = list(study.manifest["against"])[: len(_STYLES)]
    others = study.alternatives
    frames = [study.experience, *(others.filter(against=name) for name in names[1:] if others is not None)]
    low, high = interval(pl.col("deaths"))
    for sex in "M", "F":
        by_age = [
            frame.filter(sex=sex).group_by("age").agg(pl.sum("exposure", "deaths", "expected")).sort("age")
            for frame in frames
        ]
        by_age = [frame.filter(pl.col("exposure") > 0) for frame in by_age]
        crude = by_age[0].select(value="deaths", low=low, high=high) / by_age[0]["exposure"]
        traces = [
            Trace("Expected" + f", {name}" * (len(names) > 1), style, (frame["expected"] / frame["exposure"]).to_list())
            for name, style, frame in zip(names, _STYLES, by_age, strict=False)
        ]
        if chart := rates_chart(by_age[0]["age"].to_list(), [Estimate(*row) for row in crude.rows()], traces):
            yield SEX_NAMES[sex].capitalize(), chart


def render(study: Study) -> str:
    from seriatim.reports.templating import fill

    manifest = json.loads(as_json(study.manifest))
    main = next(iter(manifest["against"]))
    ratios = study.ratios.filter(against=main)
    return fill(
        "experience.html",
        manifest=manifest,
        period=manifest["period"],
        totals=manifest["totals"],
        proposal=manifest["proposal"],
        overall=ratios.row(0, named=True),
        compared=study.ratios.filter(by=ALL).to_dicts(),
        credibility=study.credibility.filter(against=main).to_dicts(),
        rates_charts=list(_rates_charts(study)),
        breakdowns=list(_breakdowns(ratios)),
        bases=[(name, each) for name, own in manifest["against"].items() for each in basis_words.bases(own)],
        inputs=[each | {"name": PureWindowsPath(each["path"]).name} for each in manifest["inputs"]],
        warnings=words.warnings(manifest),
        passed_over=words.passed_over(manifest),
        sexes=SEX_NAMES,
        heading=heading,
        percent=percent,
        limits=limits,
    )
