"""`seriatim run`."""

import json
import logging
import sys
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seriatim.cli import options
from seriatim.cli.display import print_passed_over, print_table, progress_bar

if TYPE_CHECKING:
    from seriatim.results.folder import Results

_MOST_LINES = 12
_FOR_SCHEDULERS = (
    "totals",
    "duration",
    "life_expectancy",
    "warnings",
    "warning_codes",
    "passed_over",
    "reject_reasons",
    "default_starts",
    "ignored_columns",
)


def _by_scenario(results: "Results") -> dict[str, float]:
    cents: Counter[str] = Counter()
    for name, reserve in [] if results.scenarios is None else results.scenarios["scenario", "reserve"].rows():
        cents[name] += round(100 * reserve)
    return {name: total / 100 for name, total in cents.items()}


def print_summary(results: "Results") -> None:
    manifest, totals = results.manifest, results.totals
    print(f"Valuation at {manifest['job']['valuation_date']}\n")
    bases = results.by("basis").rows()
    rows = [*bases] if 1 < len(bases) <= _MOST_LINES else []
    rows.append(("valued", totals["valued"], totals["benefit"], totals["reserve"]))
    rows.append(("rejected", totals["rejected"], totals["rejected_benefit"], None))
    rows.append(("read", totals["read"], totals["benefit"] + totals["rejected_benefit"], None))
    print_table(("", "records", "benefit", "reserve"), rows)
    if manifest["reject_reasons"]:
        print("\nRejects")
        reasons = manifest["reject_reasons"][:_MOST_LINES]
        print_table(("", ""), ((row["records"], f"{row['column']} {row['reason']}".strip()) for row in reasons))
    if scenarios := _by_scenario(results):
        print()
        changes = ((name, reserve, reserve - totals["reserve"]) for name, reserve in scenarios.items())
        print_table(("scenario", "reserve", "change"), changes)
    print()
    expectations = [(name, *years.values()) for name, years in manifest["life_expectancy"].items()]
    print_table(("expectation of life at 65", "men", "women"), expectations[:_MOST_LINES], decimals=1)
    if len(expectations) > _MOST_LINES:
        print(f"  The report has all {len(expectations):,} bases.")
    print()
    if duration := manifest["duration"]:
        print("Duration {macaulay:.2f} years, modified {modified:.2f}, convexity {convexity:.1f}".format(**duration))
    if manifest["default_starts"]:
        print(f"Records with no start_date, which took the default: {manifest['default_starts']:,}")
    if manifest["ignored_columns"]:
        print(f"Columns ignored: {', '.join(map(repr, manifest['ignored_columns']))}")
    print_passed_over(manifest["passed_over"])
    if codes := manifest["warning_codes"]:
        print(f"Warnings: {len(codes):,} ({', '.join(dict.fromkeys(codes))}). Each is in the manifest and the report.")
    if manifest["reused_partitions"]:
        print(f"Partitions reused from a stopped run: {manifest['reused_partitions']:,} of {manifest['partitions']:,}")
    seconds = manifest["timings"]["elapsed"]
    speed = f", {totals['read'] / seconds / 1e6:.1f} million records a second" if totals["read"] >= 1e6 else ""
    print(f"Method {manifest['method']}, {seconds:.1f} s{speed}. Results are in {results.folder}")


def _summary(results: "Results") -> dict[str, Any]:
    manifest = results.manifest
    return {
        "valuation_date": manifest["job"]["valuation_date"],
        "folder": str(results.folder.absolute()),
        **{key: manifest[key] for key in _FOR_SCHEDULERS},
        "scenarios": _by_scenario(results),
        "seconds": manifest["timings"]["elapsed"],
    }


def run(
    job: options.OptionalJob = None,
    records: options.Records = None,
    date: options.Date = None,
    out: Annotated[str | None, typer.Option(metavar="DIR", help="The folder for the results.")] = None,
    method: Annotated[str | None, typer.Option(metavar="M", help="auto, stored, sorted or direct.")] = None,
    workers: options.Workers = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    table: options.Table = None,
    improvement: options.Improvement = None,
    interest: options.Interest = None,
    report: Annotated[bool | None, typer.Option(help="Write report.html. [default: the job's, or yes]")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings, errors and any JSON.")] = False,
    format: options.Format = "table",
) -> None:
    """Value a job's records and write the results.

    Exit status: 0 done; 2 nothing was written; 3 done, with more rejects than max_rejects, or with warnings
    that a strict job does not accept.
    """
    from seriatim.batch.runner import run_job
    from seriatim.reports.page import render
    from seriatim.reports.running import judge

    basis = {"table": table, "improvement": improvement, "interest": interest}
    loaded = options.job_of(
        job, basis, records=records, valuation_date=date, output=out, method=method, workers=workers, report=report
    )
    if quiet:
        logging.getLogger("seriatim").setLevel(logging.WARNING)
    try:
        with progress_bar("Valuing", not quiet) as progress:
            results = run_job(loaded, progress, render, cluster)
    except KeyboardInterrupt:
        print("Stopped. Any earlier results are whole. To go on from where it was, run it again.", file=sys.stderr)
        raise typer.Exit(130) from None
    if format == "json":
        print(json.dumps(_summary(results), indent=2))
    elif not quiet:
        print_summary(results)
    judge(results)
