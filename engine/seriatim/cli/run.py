"""`seriatim run`."""

import json
import logging
import sys
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seriatim.cli import options
from seriatim.cli.display import print_table, progress_bar
from seriatim.remarks import PassedOver

if TYPE_CHECKING:
    from seriatim.batch.results import Results

_MOST_LINES = 12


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
    if duration := manifest["duration"]:
        print("Duration {macaulay:.2f} years, modified {modified:.2f}, convexity {convexity:.1f}".format(**duration))
    if manifest["default_starts"]:
        print(f"Records with no start_date, which took the default: {manifest['default_starts']:,}")
    if manifest["ignored_columns"]:
        print(f"Columns ignored: {', '.join(map(repr, manifest['ignored_columns']))}")
    for passed_over in manifest["passed_over"]:
        print(f"Passed over in {PassedOver(**passed_over).text}")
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
        **{
            key: manifest[key]
            for key in ("totals", "duration", "warnings", "reject_reasons", "default_starts", "ignored_columns")
        },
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

    Exit status: 0 done; 2 nothing was written; 3 done, with more rejects than max_rejects.
    """
    from seriatim.batch.runner import run_job
    from seriatim.reports.page import render
    from seriatim.reports.running import check_rejects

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
    check_rejects(results)
