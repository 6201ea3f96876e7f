"""The manifest: what was run, on what, and what came of it."""

import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from seriatim.basis.expectation import life_expectancy
from seriatim.batch.tally import Tally
from seriatim.batch.warnings.scrutiny import conclude
from seriatim.inforce.joined import Joined
from seriatim.inforce.source import Source
from seriatim.kernel.jit.cache import installed_version
from seriatim.remarks import Remarks
from seriatim.results.folder import FORMAT
from seriatim.version import __version__


def _versions() -> dict[str, str]:
    libraries = {name: installed_version(name) for name in ("numba", "numpy", "polars", "pyarrow")}
    return {"seriatim": __version__, "python": platform.python_version(), **libraries}


def _joined(source: Source) -> dict[str, Any]:
    if not isinstance(source, Joined):
        return {}
    second = source.second
    file = {"path": second.source.name, "sha256": second.digest, "records": len(second.certificates)}
    return {"joined": [file | {"read_as": f"joined by certificate; {second.source.description}"}]}


def build_manifest(tally: Tally, digests: Sequence[str], seconds: Mapping[str, float]) -> dict[str, Any]:
    job, extracts = tally.setup.job, tally.setup.extracts
    remarks = Remarks([*tally.scenarios.warnings(tally.counts), *conclude(tally.setup, tally.scrutiny).remarks])
    tables = {(rates.name, rates.digest): rates for rates in job.sources()}
    return {
        "format": FORMAT,
        "versions": _versions(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "totals": tally.totals(),
        **({"funding": tally.funding()} if job.funding else {}),
        "duration": tally.cashflows.duration(),
        "life_expectancy": {basis.name: life_expectancy(basis, job.opening_date.year) for basis in job.bases},
        "method": job.chosen_method,
        "default_starts": tally.counts["default_starts"],
        "ignored_columns": list(dict.fromkeys(header for extract in extracts for header in extract.ignored)),
        **remarks.described(),
        "reject_reasons": [
            {"column": column, "reason": reason, "records": count}
            for (column, reason), count in sorted(tally.reasons.items(), key=lambda item: (-item[1], item[0]))
        ],
        "job": job.described(),
        "inputs": [
            {
                "path": extract.source.name,
                "sha256": digest,
                "records": tally.scrutiny.records[file],
                "read_as": extract.source.description,
                **getattr(extract.source, "details", {}),
                "columns": {name: extract.source.headers[at] for name, at in extract.positions.items()},
                **extract.described_formulas(),
            }
            for file, (extract, digest) in enumerate(zip(extracts, digests, strict=True))
        ],
        **_joined(extracts[0].source),
        "tables": [{"name": name, "source": rates.source, "sha256": digest} for (name, digest), rates in tables.items()]
        + job.lookups(),
        "partitions": tally.partitions,
        "reused_partitions": tally.counts["reused"],
        "factors_walked": tally.counts["factors_walked"],
        "timings": {stage: round(value, 4) for stage, value in {**tally.seconds, **seconds}.items()},
        "files": dict(sorted(tally.files.items())),
    }


def as_json(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, indent=2, default=str).encode() + b"\n"
