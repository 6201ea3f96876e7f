"""`seriatim check`."""

import json
from typing import Any

from seriatim.cli import options
from seriatim.cli.display import print_passed_over, print_table, progress_bar
from seriatim.errors import RejectsError
from seriatim.files.printable import printable

_LONGEST_TEXT = 40


def _short(value: Any) -> str:
    text = f"{value:,.15g}" if isinstance(value, int | float) else printable(value)
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."


def _values(column: dict[str, Any]) -> str:
    if column["least"] is None:
        return ", ".join(f"{_short(code)} {count:,}" for code, count in column["commonest"].items())
    return " to ".join(dict.fromkeys(_short(column[end]) for end in ("least", "greatest")))


def _print_file(file: dict[str, Any]) -> None:
    print(f"{file['file']}: {file['records']:,} records\n  {file['description']}")
    for sentence in file["habits"]:
        print(f"  {sentence}")
    print()
    rows = ((_short(c["header"]), c["name"], c["kind"], c["filled"], _values(c)) for c in file["columns"])
    print_table(("header", "read as", "kind", "filled", "values"), rows)
    for name, value in file["constants"].items():
        print(f"  The layout gives every record {name} = {value}")
    if file["ignored_columns"]:
        print(f"\n  Columns ignored: {', '.join(map(repr, file['ignored_columns']))}")
    print()


def _print_groups(title: str, groups: list[dict[str, Any]], name_files: bool) -> None:
    print(f"\n{title}" if groups else f"\nNo {title.lower()}.")
    for group in groups:
        count, code = f"{group['records']:,}  " if group["records"] else "", group.get("code")
        print(f"  {count}" + f"{group['column']} {group['reason']}".strip() + (f" [{code}]" if code else ""))
        for example in group["examples"]:
            place = (f"{example['file']}, " if name_files else "") + f"line {example['line']}"
            certificate = f", certificate {_short(example['certificate'])}" if example["certificate"] else ""
            print(f"      {place}{certificate}" + (f": {_short(example['value'])}" if example["value"] else ""))


def _print_report(report: dict[str, Any]) -> None:
    print(f"Records at {report['valuation_date']}\n")
    for file in report["files"]:
        _print_file(file)
    totals = report["totals"]
    rows = (
        ("accepted", totals["accepted"], totals["benefit"]),
        ("rejected", totals["rejected"], totals["rejected_benefit"]),
        ("read", totals["read"], totals["benefit"] + totals["rejected_benefit"]),
    )
    print_table(("", "records", "benefit"), rows)
    if report["default_starts"]:
        print(f"\nRecords with no start_date, which take the default: {report['default_starts']:,}")
    if report["passed_over"]:
        print()
        print_passed_over(report["passed_over"])
    _print_groups("Rejects", report["rejects"], len(report["files"]) > 1)
    _print_groups("Warnings", report["warnings"], len(report["files"]) > 1)


def check(
    job: options.JobFile,
    records: options.Records = None,
    date: options.Date = None,
    workers: options.Workers = None,
    format: options.Format = "table",
) -> None:
    """Screen a job's records, and write nothing: how they are read, rejects, and warnings.

    Exit status: 0 usable; 2 a run would stop; 3 more rejects than max_rejects, or warnings that a strict job does
    not accept.
    """
    from seriatim.analysis.screening import screen
    from seriatim.batch.job import load_job
    from seriatim.batch.warnings.strictness import hold_to_strict

    loaded = load_job(job, records=records, valuation_date=date, workers=workers)
    with progress_bar("Checking") as progress:
        report = screen(loaded, progress)
    if format == "json":
        print(json.dumps(report, indent=2))
    else:
        _print_report(report)
    totals = report["totals"]
    # After the report, which is what helps to find why a total differs.
    loaded.control_totals.prove(
        totals["read"], round(totals["benefit"] * 100) + round(totals["rejected_benefit"] * 100)
    )
    if totals["rejected"] > loaded.max_rejects:
        raise RejectsError(
            f"{totals['rejected']:,} of {totals['read']:,} records would be rejected, and max_rejects is "
            f"{loaded.max_rejects:,}. Mend them, or raise max_rejects to leave them out of the reserve.",
            report,
        )
    hold_to_strict(loaded.strict, loaded.accept, (warning["code"] for warning in report["warnings"]), report)
