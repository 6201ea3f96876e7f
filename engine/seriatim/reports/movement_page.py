"""A comparison's report.html. templates/movement.html and templates/nights.html have the words."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

import polars as pl

from seriatim.analysis.movement.lines import FORESEEN, in_words
from seriatim.analysis.movement.nights import NightSeries, flag_in_words
from seriatim.analysis.movement.stored import Comparison
from seriatim.reports import movement_words
from seriatim.reports.movement_charts import Night, night_charts, waterfall
from seriatim.reports.templating import fill
from seriatim.reports.words import cents

_MOST_ACROSS = 4
_MOST_GROUPS = 20
_MOST_NIGHTS = 31
_STYLES = {"foreseen": "light", "unforeseen": "warm"}


def _lines_by_basis(by_basis: pl.DataFrame) -> list[tuple[str, list[float]]]:
    """A few bases side by side, with each line that any of them has."""
    if not 1 < len(by_basis) <= _MOST_ACROSS:
        return []
    ends = {"opening": "opening reserve", "closing": "closing reserve"}
    columns = (column for column in by_basis.drop("basis") if column.name in ends or (column != 0).any())
    return [(ends.get(column.name, in_words(column.name)), column.to_list()) for column in columns]


def render_movement(comparison: Comparison) -> str:
    manifest, rows = comparison.manifest, movement_words.movement_rows(comparison)
    opening, *lines, closing = rows
    steps = [(row.name.capitalize(), _STYLES[row.kind], cents(row.amounts[0])) for row in lines]
    groups = {name: getattr(comparison, f"by_{name}") for name in ("basis", "contract", "certificate")}
    return fill(
        "movement.html",
        manifest=manifest,
        sides=[manifest[side] | {"name": PureWindowsPath(manifest[side]["folder"]).name} for side in ("old", "new")],
        warnings=[{"text": text, "mark": "", "accepted": False} for text in manifest["warnings"]],
        rows=rows,
        headings=movement_words.amount_headings(comparison),
        foreseen=sum(cents(row.amounts[0]) for row in lines if row.kind == "foreseen"),
        unforeseen=sum(cents(row.amounts[0]) for row in lines if row.kind == "unforeseen"),
        foreseen_in_words=movement_words.foreseen_in_words(comparison),
        on_members=movement_words.on_members(comparison),
        chart=waterfall(cents(opening.amounts[0]), steps, cents(closing.amounts[0])),
        parts=movement_words.parts(comparison),
        bases=comparison.by_basis["basis"].to_list(),
        lines_by_basis=_lines_by_basis(comparison.by_basis),
        groups={
            name: {"count": len(frame), "rows": movement_words.most_moved(frame, _MOST_GROUPS)}
            for name, frame in groups.items()
            if frame is not None
        },
        exits=None if comparison.exits is None else comparison.exits.to_dicts(),
        release=None if comparison.exits is None else movement_words.release_in_words(comparison),
    )


def _drawn(by_night: pl.DataFrame) -> Iterator[Night]:
    names = by_night.columns
    lines = [name for name in names[names.index("opening") + 1 : names.index("closing")] if name not in FORESEEN]
    for night in by_night.fill_null(0).iter_rows(named=True):
        yield Night(
            day=night["date"],
            reserve=night["closing"],
            unforeseen=night["unforeseen"],
            added=sum(max(night[line], 0) for line in lines),
            released=sum(min(night[line], 0) for line in lines),
            flagged=night["flagged"],
        )


def render_nights(series: NightSeries) -> str:
    manifest, by_night = series.manifest, series.by_night
    nights = [night | {"note": movement_words.night_note(night, manifest)} for night in by_night.to_dicts()]
    return fill(
        "nights.html",
        manifest=manifest,
        nights=nights,
        flagged=[night | {"why": flag_in_words(night)} for night in nights if night["flagged"]],
        most=_MOST_NIGHTS,
        rule=movement_words.rule_in_words(manifest),
        on_members=movement_words.members_in_words(by_night.columns),
        charts=night_charts(list(_drawn(by_night))) if len(nights) > 1 else None,
        warnings=[{"text": text, "mark": "", "accepted": False} for text in manifest["warnings"]],
        unused=list(movement_words.unused(manifest)),
    )
