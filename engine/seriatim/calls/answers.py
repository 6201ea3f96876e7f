"""What the public functions return, where a frame is not enough. Each shows the summary that its command prints.

These fields are promised for ever, so they are kept apart from those that the work itself uses.
"""

import datetime
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from seriatim.errors import SeriatimError
from seriatim.results.summary import Heading, Item, Summary

if TYPE_CHECKING:
    from seriatim.analysis.discounting.valuation import Discounting
    from seriatim.analysis.experience.study import Study
    from seriatim.analysis.explanation import Workings
    from seriatim.analysis.movement.nights import NightSeries
    from seriatim.analysis.movement.stored import Comparison
    from seriatim.analysis.tables import Inspection


@dataclass(frozen=True, eq=False, repr=False)
class _Answer:
    _summary: Summary = field(kw_only=True)

    def __repr__(self) -> str:
        return self._summary.text()

    def _repr_html_(self) -> str:
        return self._summary.html()


@dataclass(frozen=True, eq=False, repr=False)
class Screening(_Answer):
    """What `check` found."""

    totals: dict[str, Any]
    """`read`, `accepted`, `rejected`, `benefit` and `rejected_benefit`; and any `excluded` and its benefit."""
    rejects: pl.DataFrame
    """A row for each `column` and `reason`, with its count of `records` and a few `examples`."""
    warnings: pl.DataFrame
    """The same, with each warning's `code`."""
    error: SeriatimError | None
    """Why a run of these records would fail, or None if it would not."""
    details: dict[str, Any]
    """All that `--format json` prints, which includes how each file and column was read."""


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(_Answer):
    """How one certificate's reserve is made up."""

    certificate: str
    valuation_date: datetime.date
    reserve: float
    rows: pl.DataFrame
    """Each of its records: the `row`, its `place` in a file, and its `reserve` or why it is a `reject`.

    Then come the columns that rates by record, weights, expenses, reinsurance and the breakdown add to results.
    """
    payments: pl.DataFrame
    """Every date on which something may be paid, for each `row` that was valued."""
    by_year: pl.DataFrame
    """The same by calendar year."""
    stored_reserve: float | None
    """The reserve in the job's stored results, or None if there are none at this date."""
    member_years: pl.DataFrame | None
    """For each `row` that a plan values, each year's age, service, pay and chances. None if there is no such row."""
    member_benefits: pl.DataFrame | None
    """The same rows' benefits on each exit in each year, with their values. A member has no `payments`."""


@dataclass(frozen=True, eq=False, repr=False)
class Movement(_Answer):
    """The change in reserve between two results."""

    opening: float
    closing: float
    lines: pl.DataFrame
    """Each `line` and its `amount`. They add up to `closing` less `opening`, to the cent.

    With reinsurance, `ceded` and `net` do the same for those reserves.
    """
    by_basis: pl.DataFrame
    by_contract: pl.DataFrame | None
    """None unless `contract` is among the cells of both jobs."""
    by_certificate: pl.DataFrame
    """The 1,000 that moved most."""
    exits: pl.DataFrame | None
    """The reserve released by each cause, if an exits file was given."""
    manifest: dict[str, Any]
    """The two results' totals, the `records` on each line, any `release_on_death`, and `warnings`."""


@dataclass(frozen=True, eq=False, repr=False)
class Nights(_Answer):
    """Each night in a folder of results, compared with the one before."""

    by_night: pl.DataFrame
    """A row for each `date`: its `opening` reserve, each line, its `closing` reserve, and whether it is `flagged`."""
    manifest: dict[str, Any]
    """The `rule` for flags, the `warnings`, and what was `passed_over` in the folder."""


@dataclass(frozen=True, eq=False, repr=False)
class Discounted(_Answer):
    """A run's cash flows, valued on other curves."""

    values: pl.DataFrame
    """A row for each `curve` and `basis`: its `present_value`, `single_rate`, `interest_cost` and durations."""
    totals: pl.DataFrame
    """The same for each `curve`, over all bases."""
    spot_rates: pl.DataFrame
    """Each `curve` as it was read: its yearly effective `rate` at each whole `term`."""
    manifest: dict[str, Any]
    """The run's totals, the file of curves, and `warnings`."""


@dataclass(frozen=True, eq=False, repr=False)
class Experience(_Answer):
    """The deaths in a period, against those that were expected."""

    cells: pl.DataFrame
    """`experience.parquet`: `exposure`, `deaths` and `expected`, by `sex`, `age`, `year` and the job's cells."""
    alternatives: pl.DataFrame | None
    """The same `against` each further basis or scenario, or None if there is none."""
    ratios: pl.DataFrame
    """For each `group` of each way to divide the lives (`by`), the `ratio` and its interval from `low` to `high`."""
    credibility: pl.DataFrame
    """For each `basis` and `sex`, the `credibility` and the `multiplier` that follows."""
    rejects: pl.DataFrame
    doubts: pl.DataFrame
    """Records that are used, but whose dates are in doubt."""
    manifest: dict[str, Any]
    """The `period`, the `totals`, the `proposal` with its lines for the job and its reserves, and `warnings`."""


@dataclass(frozen=True, eq=False, repr=False)
class Table(_Answer):
    """A mortality table or an improvement scale, before any projection."""

    name: str
    kind: str
    """Either "table" or "scale"."""
    rates: pl.DataFrame
    """`age`, then `male` and `female`, or one `rate`. Rates by year have a column for each, such as "male 2020"."""
    warnings: pl.DataFrame
    """The `code` and `reason` of each doubt about how its file was read."""


@dataclass(frozen=True, eq=False, repr=False)
class Timings(_Answer):
    """What `bench` measured."""

    trials: pl.DataFrame
    """A row for each choice of `ages`, `order` and `method`."""
    agree: bool
    """Whether every method gave the same factors."""
    details: dict[str, Any]
    """All that `--format json` prints."""


def screening(findings: dict[str, Any], error: SeriatimError | None) -> Screening:
    from seriatim.reports.summaries.screening import screening_summary

    example = {"row": pl.Int64, "certificate": pl.String, "value": pl.String, "file": pl.String, "line": pl.Int64}
    group = {
        "column": pl.String(),
        "reason": pl.String(),
        "records": pl.Int64(),
        "examples": pl.List(pl.Struct(example)),
    }
    verdict: list[Item] = ["", Heading("A run would fail"), str(error)] if error else []
    return Screening(
        totals=findings["totals"],
        rejects=pl.DataFrame(findings["rejects"], group),
        warnings=pl.DataFrame(findings["warnings"], {"code": pl.String(), **group}),
        error=error,
        details=findings,
        _summary=Summary([*screening_summary(findings), *verdict]),
    )


def explanation(workings: "Workings") -> Explanation:
    from seriatim.analysis.payments import by_year
    from seriatim.reports.summaries.explanation import explanation_summary

    rows = [(each.row, each.place, None if each.reject else each.reserve, each.reject) for each in workings.benefits]
    schema = {"row": pl.Int64, "place": pl.String, "reserve": pl.Float64, "reject": pl.String}
    further = {name: [each.further.get(name) for each in workings.benefits] for name in workings.further}
    return Explanation(
        certificate=workings.certificate,
        valuation_date=workings.valuation_date,
        reserve=workings.reserve,
        rows=pl.DataFrame(rows, schema, orient="row").hstack(
            [pl.Series(name, values, pl.Float64) for name, values in further.items()]
        ),
        payments=workings.stacked(),
        by_year=workings.stacked(by_year),
        stored_reserve=workings.stored_reserve,
        member_years=workings.of_members("years"),
        member_benefits=workings.of_members("benefits"),
        _summary=Summary(explanation_summary(workings)),
    )


def movement(comparison: "Comparison", out: Path | None) -> Movement:
    from seriatim.reports.summaries.movement import movement_summary

    return Movement(
        opening=comparison.manifest["old"]["reserve"],
        closing=comparison.manifest["new"]["reserve"],
        lines=comparison.lines,
        by_basis=comparison.by_basis,
        by_contract=comparison.by_contract,
        by_certificate=comparison.by_certificate,
        exits=comparison.exits,
        manifest=comparison.manifest,
        _summary=Summary(movement_summary(comparison, out)),
    )


def nights(series: "NightSeries", out: Path | None) -> Nights:
    from seriatim.reports.summaries.movement import nights_summary

    return Nights(by_night=series.by_night, manifest=series.manifest, _summary=Summary(nights_summary(series, out)))


def discounted(discounting: "Discounting", out: Path | None) -> Discounted:
    from seriatim.reports.summaries.discounting import discounting_summary

    return Discounted(
        values=discounting.values,
        totals=discounting.totals,
        spot_rates=discounting.spot_rates,
        manifest=discounting.manifest,
        _summary=Summary(discounting_summary(discounting, out)),
    )


def experience(study: "Study", out: Path | None) -> Experience:
    from seriatim.reports.summaries.experience import experience_summary

    return Experience(
        cells=study.experience,
        alternatives=study.alternatives,
        ratios=study.ratios,
        credibility=study.credibility,
        rejects=study.rejects,
        doubts=study.doubts,
        manifest=study.manifest,
        _summary=Summary(experience_summary(study, out)),
    )


def table(inspection: "Inspection") -> Table:
    from seriatim.reports.summaries.table import table_summary

    warnings = [(warning.code, warning.text) for warning in inspection.remarks.warnings]
    return Table(
        name=inspection.facts["name"],
        kind=inspection.facts["kind"],
        rates=inspection.rates,
        warnings=pl.DataFrame(warnings, {"code": pl.String, "reason": pl.String}, orient="row"),
        _summary=Summary(table_summary(inspection)),
    )


def timings(details: dict[str, Any]) -> Timings:
    from seriatim.reports.summaries.timings import timings_summary

    return Timings(
        trials=pl.DataFrame(details["trials"]).unnest("stages"),
        agree=details["agree"],
        details=details,
        _summary=Summary(timings_summary(details)),
    )
