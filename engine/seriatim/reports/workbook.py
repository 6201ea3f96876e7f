"""The sheets of a run's workbook."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seriatim.analysis.movement.stored import Comparison
from seriatim.files.printable import printable
from seriatim.reports import basis_words, plan_words, words
from seriatim.reports.movement_sheets import add_movement_sheets
from seriatim.reports.workbook_writer import COUNT, MONEY, SHEET_ROWS, Line, new_workbook
from seriatim.results.cells import in_small_units, in_units, sums_in
from seriatim.results.cells_file import CELLS, SCENARIO_CELLS, count_cells, scan_cells
from seriatim.results.figures import BY_EXIT, FLOW_PARTS, FOR_FUNDING, PARTS, RISEN
from seriatim.results.folder import Results
from seriatim.results.funding import SHARES, share
from seriatim.results.funding_words import HEADINGS, funding_remarks, method_names
from seriatim.results.reading import read_rejects, scan_excluded
from seriatim.results.reserve_parts import whole_totals, with_derived
from seriatim.results.run_summary import risen_by_scenario

_FLOWS = (
    "payments",
    "death_benefits",
    "expenses",
    "ceded_payments",
    "present_value",
    "ceded_present_value",
    *FLOW_PARTS,
)
_RESERVES = ("reserve", *PARTS, "life_contingent_reserve", "ceded_reserve", "net_reserve")
_PERCENT = "0.00%"
_NUMBER_FORMATS = dict.fromkeys(("benefit", *_RESERVES, *_FLOWS, *FOR_FUNDING), MONEY)
_NUMBER_FORMATS |= {"records": COUNT, RISEN: COUNT, "rate": "0.00####%"}
_ON_MEMBERS = (
    "Benefit is that in the records. It leaves out what a plan's rules give its members.",
    "Cash flows and durations are those of all benefits, earned or not, so they go with the present value.",
    "Members are under the table and rate that they have in service. Their reserve also rests on the Plans sheet.",
)


class _Sheet(NamedTuple):
    name: str
    rows: pl.DataFrame
    length: int  # counting all the rows, some of which may not have been read
    whole: str  # where they all are
    summed: Sequence[str] = ()

    @property
    def shortfall(self) -> str:
        if self.length + bool(self.summed) < SHEET_ROWS:
            return ""
        return (
            f"The {self.name} sheet has only the first {SHEET_ROWS - 2:,} of {self.length:,} rows, "
            f"since a sheet holds no more. They are all in {self.whole}."
        )


def _bases(job: dict[str, Any]) -> pl.DataFrame:
    rows = [
        (scenario, each.name, each.purchases, "; ".join(each.mortality), each.interest, each.conventions, each.expenses)
        for scenario, bases in [(None, job["bases"]), *job.get("scenarios", {}).items()]
        for each in basis_words.bases(bases)
    ]
    names = ("scenario", "basis", "serves", "mortality", "interest", "conventions", "expenses")
    stated = pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")
    return stated if any(stated["expenses"]) else stated.drop("expenses")


def _exhibit(results: Results) -> Iterator[_Sheet]:
    """A flat rate is a number, and only other interest needs its words."""
    exhibit = results.exhibit
    figures = sums_in(exhibit)
    by_table = in_units(in_small_units(exhibit).group_by("mortality", maintain_order=True).agg(pl.col(figures).sum()))
    yield _Sheet("By table", by_table, by_table.height, "profile.parquet", figures)
    exhibit = exhibit.with_columns(pl.when(pl.col("rate").is_null()).then("interest"))
    exhibit = exhibit if exhibit["rate"].has_nulls() else exhibit.drop("interest")
    yield _Sheet("By table and rate", exhibit, exhibit.height, "by_rate.parquet", figures)


def _plans(results: Results) -> Iterator[_Sheet]:
    if (by_exit := results.by_exit) is not None:
        yield _Sheet("By exit", by_exit, by_exit.height, "by_exit.parquet", BY_EXIT)
        job = results.manifest["job"]
        stated = [["\n".join(map(printable, text.splitlines())) for text in rule] for rule in plan_words.rules(job)]
        rules = pl.DataFrame(stated, dict.fromkeys(plan_words.Rule._fields, pl.String), orient="row")
        yield _Sheet("Plans", rules, rules.height, "manifest.json")


def _funding(results: Results, funding: pl.DataFrame) -> Iterator[Line]:
    yield Line(("", *method_names(results.manifest["job"])), bold=True)
    for name, heading in HEADINGS.items():
        yield Line((heading, *funding[name]), _PERCENT if name in SHARES else MONEY)
    yield Line(())
    yield from (Line((remark,)) for remark in funding_remarks(results.manifest, funding))


def _sheets(results: Results, reserves: bool) -> Iterator[_Sheet]:
    manifest, totals = results.manifest, results.totals
    sources = [
        (
            file["path"],
            file["read_as"] + (f": {file['query']}" if "query" in file else ""),
            file["records"],
            file["sha256"],
        )
        for file in words.input_files(manifest)
    ]
    sources += [(rates["name"], rates["source"], None, rates["sha256"]) for rates in manifest["tables"]]
    sources = [(printable(name), printable(source), *rest) for name, source, *rest in sources]
    schema = {"name": str, "source": str, "records": int, "sha256": str}
    yield from _plans(results)
    yield from _exhibit(results)
    for name, labels in (
        ("By basis", ["basis"]),
        ("By basis and form", ["basis", "form"]),
        ("By age", ["age", "sex", "status"]),
    ):
        sums = with_derived(results.by(*labels))
        yield _Sheet(name, sums, sums.height, "profile.parquet")
    cells = with_derived(scan_cells(results.folder).head(SHEET_ROWS).collect())
    yield _Sheet("Cells", cells, count_cells(results.folder), CELLS)
    for name, rows, whole in (
        ("Cash flows", results.cashflows, "cashflows.parquet"),
        ("Scenarios", None if results.scenarios is None else with_derived(results.scenarios), "scenarios.parquet"),
        ("Bases", _bases(manifest["job"]), "manifest.json"),
        ("Sources", pl.DataFrame(sources, schema, orient="row"), "manifest.json"),
    ):
        if rows is not None:
            yield _Sheet(name, rows, rows.height, whole)
    if (by_cells := results.scenario_cells) is not None:
        length = count_cells(results.folder, SCENARIO_CELLS)
        yield _Sheet("Scenario cells", with_derived(by_cells.head(SHEET_ROWS).collect()), length, SCENARIO_CELLS)
    if totals["rejected"]:
        yield _Sheet("Rejects", read_rejects(results.folder, SHEET_ROWS), totals["rejected"], "rejects.csv")
    if totals.get("excluded"):
        excluded = scan_excluded(results.folder).head(SHEET_ROWS).collect()
        yield _Sheet("Excluded", excluded, totals["excluded"], "excluded.csv")
    if reserves:
        records = with_derived(results.reserves.head(SHEET_ROWS).collect(), totals)
        yield _Sheet("Reserves", records, totals["valued"], "the reserves folder")


def _summary(results: Results, shortfalls: Iterable[str]) -> Iterator[Line]:
    manifest, job, totals = results.manifest, results.manifest["job"], results.totals
    for key in "valuation_date", "records_as_of":
        if job.get(key):
            yield Line((words.label(key), date.fromisoformat(job[key])))
    for key in filter(totals.__contains__, ("read", "valued", "rejected", "excluded")):
        yield Line((f"Records {key}", totals[key]), COUNT)
    for key in filter(totals.__contains__, ("benefit", "rejected_benefit", "excluded_benefit", "reserve")):
        yield Line((words.label(key), totals[key]), MONEY)
    sums = whole_totals(totals)
    for key in filter(sums.__contains__, _RESERVES[1:]):
        yield Line((words.label(key), sums[key] / 100), MONEY)
    if "plan_reserve" in totals:
        yield from (Line((words.label(key), totals[key]), MONEY) for key in FOR_FUNDING)
        yield Line(("Normal cost to payroll", share(totals["normal_cost"], totals["payroll"])), _PERCENT)
        yield from (Line(("Note", note)) for note in _ON_MEMBERS)
    if "lives" in totals:
        yield Line(("Lives", totals["lives"]))
        yield Line(("Amounts weighted by", printable(job["weight"])))
    if "ceded_reserve" in totals:
        yield Line(("Share ceded", printable(job["ceded"])))
    if condition := job["layout"].get("exclude"):
        yield Line(("Excluded where", printable(" ".join(condition.split()))))
    for key, figure in job["control_totals"].items():
        if figure is not None:
            yield Line((f"Control total: {key.replace('_', ' ')}", figure), COUNT if key == "records" else MONEY)
    for key, figure in (manifest.get("duration") or {}).items():
        yield Line(("Convexity" if key == "convexity" else f"{key.capitalize()} duration", figure), MONEY)
    for name, risen in risen_by_scenario(manifest, results.scenarios).items():
        yield Line(("Reserves that rise", risen, f"{printable(name)} takes only these"), COUNT)
    yield Line(("Default starts", manifest["default_starts"]), COUNT)
    yield from (Line(("Column ignored", name)) for name in manifest["ignored_columns"])
    warnings = (f"{warning.text} {warning.mark}".rstrip() for warning in words.warnings(manifest))
    yield from (Line(("Warning", printable(text))) for text in (*warnings, *shortfalls))
    yield from (Line(("Passed over", printable(each.text))) for each in words.passed_over(manifest))
    yield Line(("Seriatim version", manifest["versions"]["seriatim"]))
    yield Line(("Finished", manifest["finished"]))


def write_workbook(results: Results, path: Path, reserves: bool = False, movement: Comparison | None = None) -> None:
    """`reserves` adds a row for each valued record, and `movement` a sheet. Working files go beside `path`."""
    sheets = list(_sheets(results, reserves))
    shortfalls = [sheet.shortfall for sheet in sheets if sheet.shortfall]
    for shortfall in shortfalls:
        logging.getLogger("seriatim").warning(shortfall)
    with new_workbook(path) as book:
        book.add_lines("Summary", _summary(results, shortfalls), widths=(28, 28))
        if results.funding is not None:
            book.add_lines("Funding", _funding(results, results.funding), widths=(40, 24, 24))
        if movement:
            add_movement_sheets(book, movement)
        for sheet in sheets:
            rows, summed = (sheet.rows.head(SHEET_ROWS - 2), ()) if sheet.shortfall else (sheet.rows, sheet.summed)
            book.add_table(sheet.name, rows, number_formats=_NUMBER_FORMATS, summed=summed, last_line=sheet.shortfall)
