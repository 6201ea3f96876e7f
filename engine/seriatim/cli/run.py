"""`seriatim run`."""

import json
import logging
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seriatim import api
from seriatim.cli import options
from seriatim.cli.display import progress_bar
from seriatim.errors import RejectsError, StrictError

if TYPE_CHECKING:
    from seriatim.results.folder import Results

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


def _for_schedulers(results: "Results") -> dict[str, Any]:
    from seriatim.results.run_summary import by_scenario

    manifest = results.manifest
    return {
        "valuation_date": manifest["job"]["valuation_date"],
        "folder": str(results.folder.absolute()),
        **{key: manifest[key] for key in _FOR_SCHEDULERS},
        "scenarios": by_scenario(results.scenarios),
        **({} if results.funding is None else {"funding": results.funding.to_dicts()}),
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
    if quiet:
        logging.getLogger("seriatim").setLevel(logging.WARNING)
    failure = None
    try:
        with progress_bar("Valuing", not quiet) as progress:
            results = api.run(
                job,
                records=records,
                date=date,
                out=out,
                method=method,
                workers=workers,
                cluster=cluster,
                table=table,
                improvement=improvement,
                interest=interest,
                report=report,
                progress=progress,
            )
    except (RejectsError, StrictError) as error:
        results, failure = error.results, error  # they are published, so their summary is still printed
    except KeyboardInterrupt:
        print("Stopped. Any earlier results are whole. To go on from where it was, run it again.", file=sys.stderr)
        raise typer.Exit(130) from None
    if format == "json":
        print(json.dumps(_for_schedulers(results), indent=2))
    elif not quiet:
        print(results)
    if failure:
        raise failure
