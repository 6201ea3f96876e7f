"""The manifest: what was run, on what, and what came of it."""

import json
import platform
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import polars as pl

from seriatim.batch.results import FORMAT
from seriatim.batch.tally import Tally
from seriatim.batch.valuation import rounding_warning
from seriatim.remarks import RunWarning
from seriatim.version import __version__


def _versions() -> dict[str, str]:
    loaded = [name for name in ("numba", "numpy", "polars", "pyarrow") if name in sys.modules]
    libraries: dict[str, str] = {name: sys.modules[name].__version__ for name in loaded}
    return {"seriatim": __version__, "python": platform.python_version(), **libraries}


def _warnings(tally: Tally) -> list[RunWarning]:
    warnings = []
    if tally.counts["rounded_away"]:
        warnings.append(RunWarning("rounded_away", rounding_warning(tally.counts["rounded_away"])))
    valued = tally.counts["read"] - tally.counts["rejected"]
    for name, count in tally.scenarios().group_by("scenario", maintain_order=True).agg(pl.sum("records")).rows():
        if count != valued:
            warnings.append(
                RunWarning(
                    "scenario_records",
                    f"Scenario {name} values {count:,} records and the job {valued:,}, so their reserves "
                    "don't compare. Run the scenario's bases as a job to see which are rejected.",
                )
            )
    for file, extract in enumerate(tally.plan.extracts):
        if not tally.read_by_file[file]:
            warnings.append(RunWarning("no_records", f"{extract.source.name} has no records."))
        read, stated = tally.benefit_by_file[file] / 100, tally.stated_benefits.get(file)
        if stated is not None and not abs(stated - read) < 0.5:  # totals are often shown in whole units
            warnings.append(
                RunWarning(
                    "totals_row",
                    f"{extract.source.name} ends with a row of totals whose yearly benefit is {stated:,.2f}, "
                    f"but its records add up to {read:,.2f}. Check that it is whole.",
                )
            )
    return warnings


def build_manifest(tally: Tally, digests: Sequence[str], seconds: Mapping[str, float]) -> dict[str, Any]:
    job, extracts = tally.plan.job, tally.plan.extracts
    tally.remarks.add(_warnings(tally))
    tables = {(rates.name, rates.digest): rates for rates in job.sources()}
    return {
        "format": FORMAT,
        "versions": _versions(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "totals": tally.totals(),
        "duration": tally.cashflows.duration(),
        "method": job.chosen_method,
        "default_starts": tally.counts["default_start"],
        "ignored_columns": list(dict.fromkeys(header for extract in extracts for header in extract.ignored)),
        **tally.remarks.described(),
        "reject_reasons": [
            {"column": column, "reason": reason, "records": count}
            for (column, reason), count in sorted(tally.reasons.items(), key=lambda item: (-item[1], item[0]))
        ],
        "job": job.described(),
        "inputs": [
            {
                "path": extract.source.name,
                "sha256": digest,
                "records": tally.read_by_file[file],
                "read_as": extract.source.description,
                "columns": {name: extract.source.headers[at] for name, at in extract.positions.items()},
            }
            for file, (extract, digest) in enumerate(zip(extracts, digests, strict=True))
        ],
        "tables": [
            {"name": name, "source": rates.source, "sha256": digest} for (name, digest), rates in tables.items()
        ],
        "partitions": tally.partitions,
        "reused_partitions": tally.counts["reused"],
        "factors_walked": tally.counts["factors"],
        "timings": {stage: round(value, 4) for stage, value in {**tally.seconds, **seconds}.items()},
        "files": dict(sorted(tally.files.items())),
    }


def as_json(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, indent=2, default=str).encode() + b"\n"
