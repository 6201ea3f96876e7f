"""What a run prints when it ends, and what its `Results` show."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seriatim.results.cells import in_small_units
from seriatim.results.figures import BY_EXIT, FOR_FUNDING, RISEN
from seriatim.results.funding import share
from seriatim.results.funding_words import HEADINGS, funding_lines, funding_remarks, method_names, percentage
from seriatim.results.reserve_parts import decimals_of_lives, derived, lives_in_words, reserve_lines, whole_totals
from seriatim.results.summary import Figure, Grid, Heading, Item, passed_over, unvalued_and_read

_MOST_LINES = 12
_HEADERS = {
    "basis": "",
    "records": "records",
    "lives": "lives",
    "benefit": "benefit",
    "reserve": "reserve",
    "ceded_reserve": "ceded",
    "net_reserve": "net",
}


class Frames(NamedTuple):
    """Those of the results that a summary draws on. `bases` has the totals by basis."""

    bases: pl.DataFrame
    scenarios: pl.DataFrame | None
    by_exit: pl.DataFrame | None
    funding: pl.DataFrame | None


def by_scenario(scenarios: pl.DataFrame | None, figure: str = "reserve") -> dict[str, float]:
    """Each scenario's total."""
    cents: Counter[str] = Counter()
    for name, amount in [] if scenarios is None else scenarios["scenario", figure].rows():
        cents[name] += round(100 * amount)
    return {name: total / 100 for name, total in cents.items()}


def risen_by_scenario(manifest: Mapping[str, Any], scenarios: pl.DataFrame | None) -> dict[str, int]:
    """For each scenario that takes only the reserves that rise, how many do."""
    names = manifest["job"].get("scenarios_only_rises", ())
    return {} if scenarios is None else {name: int(scenarios.filter(scenario=name)[RISEN].sum()) for name in names}


def _totals(totals: Mapping[str, Any], bases: pl.DataFrame) -> Grid:
    valued = {"basis": "valued", "records": totals["valued"], **whole_totals(totals)}
    by_basis = in_small_units(bases).to_dicts() if 1 < len(bases) <= _MOST_LINES else []
    rows: list[dict[str, Any]] = [*(row | derived(row) for row in by_basis), valued]
    headers = {figure: header for figure, header in _HEADERS.items() if figure in valued}
    decimals = decimals_of_lives(row.get("lives", 0) for row in rows)
    for row in rows:
        row |= {figure: row[figure] / 100 for figure in headers if figure not in ("basis", "records", "lives")}
        if "lives" in row:
            row["lives"] = Figure(lives_in_words(row["lives"], decimals))
    rows += [
        {"basis": name, "records": count, "benefit": benefit} for name, count, benefit in unvalued_and_read(totals)
    ]
    return Grid(list(headers.values()), [[row.get(figure) for figure in headers] for row in rows])


def _parts(totals: Mapping[str, Any]) -> Iterator[Item]:
    """Reinsurance alone is already in the totals."""
    if "expense_reserve" in totals or "certain_reserve" in totals:
        lines = reserve_lines(totals)
        rows = [("  " * (line.kind == "detail") + line.name.lower(), line.cents / 100) for line in lines]
        yield from ("", Grid(("part", "reserve"), rows))


def _members(totals: Mapping[str, Any], by_exit: pl.DataFrame) -> Iterator[Item]:
    """By exit; or by plan, or in one line, if those would be too many."""
    cents, sums = in_small_units(by_exit, BY_EXIT), whole_totals(totals)
    labels = pl.concat_str("plan", "exit", separator=", "), pl.col("plan"), pl.lit("members")
    grouped = (cents.group_by(name=label, maintain_order=True).agg(pl.col(BY_EXIT).sum()) for label in labels)
    rows = next(each for each in grouped if each.height <= _MOST_LINES).rows()
    if any(others := [sums[name] - int(cents[name].sum()) for name in BY_EXIT]):
        rows.append(("other records", *others))
    rows.append(("valued", *(sums[name] for name in BY_EXIT)))
    headers = ("plan and exit", *(name.replace("_", " ") for name in BY_EXIT))
    yield from ("", Grid(headers, [(name, *(each / 100 for each in amounts)) for name, *amounts in rows]))
    if cost := percentage(share(totals["normal_cost"], totals["payroll"])):
        yield f"  The normal cost is {cost} of a payroll of {totals['payroll']:,.2f}."
        yield f"  Future pay is worth {totals['future_pay']:,.2f}."


def _funding(manifest: Mapping[str, Any], funding: pl.DataFrame) -> Iterator[Item]:
    rows = [(HEADINGS[name], *map(Figure, texts)) for name, texts in funding_lines(funding).items()]
    yield from ("", Grid(("Funding", *method_names(manifest["job"])), rows))
    yield from (f"  {remark}" for remark in funding_remarks(manifest, funding))


def _scenarios(manifest: Mapping[str, Any], scenarios: pl.DataFrame) -> Iterator[Item]:
    totals = manifest["totals"]
    further = {name.replace("_", " "): by_scenario(scenarios, name) for name in FOR_FUNDING[:2] if name in totals}
    rows = [
        (name, reserve, reserve - totals["reserve"], *(each[name] for each in further.values()))
        for name, reserve in by_scenario(scenarios).items()
    ]
    yield from ("", Grid(("scenario", "reserve", "change", *further), rows))
    for name, risen in risen_by_scenario(manifest, scenarios).items():
        yield f"  {name} takes only the reserves that rise: {risen:,} of {totals['valued']:,}"


def _remarks(manifest: Mapping[str, Any]) -> Iterator[Item]:
    if duration := manifest.get("duration"):
        name = "Duration of the present value" if "present_value" in manifest["totals"] else "Duration"
        yield name + " {macaulay:.2f} years, modified {modified:.2f}, convexity {convexity:.1f}".format(**duration)
    if weight := manifest["job"].get("weight"):
        yield f"Benefits and reserves are weighted by the column {weight!r}."
    if manifest["default_starts"]:
        yield f"Records with no start_date, which took the default: {manifest['default_starts']:,}"
    if manifest["ignored_columns"]:
        yield f"Columns ignored: {', '.join(map(repr, manifest['ignored_columns']))}"
    yield from passed_over(manifest.get("passed_over", ()))
    if count := len(manifest["warnings"]):
        codes = ", ".join(dict.fromkeys(manifest.get("warning_codes", ())))
        yield f"Warnings: {count:,}{f' ({codes})' if codes else ''}. Each is in the manifest and the report."
    if reused := manifest.get("reused_partitions"):
        yield f"Partitions reused from a stopped run: {reused:,} of {manifest['partitions']:,}"


def run_summary(folder: Path, manifest: Mapping[str, Any], frames: Frames) -> Iterator[Item]:
    """The keys that are read with `get` are those that earlier results may lack."""
    totals = manifest["totals"]
    yield from (Heading(f"Valuation at {manifest['job']['valuation_date']}"), "", _totals(totals, frames.bases))
    yield from _parts(totals)
    if frames.by_exit is not None:
        yield from _members(totals, frames.by_exit)
    if frames.funding is not None:
        yield from _funding(manifest, frames.funding)
    if reasons := manifest["reject_reasons"][:_MOST_LINES]:
        yield from ("", Heading("Rejects"))
        yield Grid(("", ""), [(row["records"], f"{row['column']} {row['reason']}".strip()) for row in reasons])
    if frames.scenarios is not None:
        yield from _scenarios(manifest, frames.scenarios)
    if expectations := [(name, *years.values()) for name, years in manifest.get("life_expectancy", {}).items()]:
        yield from ("", Grid(("expectation of life at 65", "men", "women"), expectations[:_MOST_LINES], decimals=1))
    if len(expectations) > _MOST_LINES:
        yield f"  The report has all {len(expectations):,} bases."
    yield ""
    yield from _remarks(manifest)
    seconds = manifest["timings"]["elapsed"]
    speed = f", {totals['read'] / seconds / 1e6:.1f} million records a second" if totals["read"] >= 1e6 else ""
    yield f"Method {manifest['method']}, {seconds:.1f} s{speed}. Results are in {folder}"
