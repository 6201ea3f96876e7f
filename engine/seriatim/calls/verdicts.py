"""Whether finished work has failed all the same: by its rejects, its control totals or a strict job's warnings."""

import logging
from collections.abc import Mapping
from typing import Any

import polars as pl

from seriatim.batch.job import Job
from seriatim.batch.warnings.strictness import hold_to_strict
from seriatim.errors import RejectsError, SeriatimError
from seriatim.remarks import Remarks, log_warnings
from seriatim.results.folder import Results
from seriatim.results.reading import read_rejects

_MOST_REJECTS = 10_000


def judge_run(results: Results) -> None:
    job = results.manifest["job"]
    rejected, allowed = results.totals["rejected"], job["max_rejects"]
    if rejected > allowed:
        raise RejectsError(
            f"{rejected:,} of {results.totals['read']:,} records were rejected, and max_rejects is {allowed:,}. "
            f"The reserve leaves them out. See {results.folder / 'rejects.csv'}.",
            results,
            read_rejects(results.folder, _MOST_REJECTS),
        )
    hold_to_strict(job["strict"], job["accept"], results.manifest["warning_codes"], results)


def judge_frame(job: Job, reserves: pl.DataFrame, rejects: pl.DataFrame, remarks: Remarks) -> None:
    """A frame has no summary, so what does not fail it is logged."""
    log_warnings(remarks)
    if rejects.height:
        row, _, column, _, reason = rejects.row(0)
        message = f"{rejects.height:,} records were rejected. The first is row {row}, where {column} {reason}."
        if rejects.height > job.max_rejects:
            raise RejectsError(message, reserves, rejects)
        logging.getLogger("seriatim").warning(message)
    hold_to_strict(job.strict, job.accept, (warning.code for warning in remarks.warnings), reserves)


def failure_of(job: Job, findings: Mapping[str, Any]) -> SeriatimError | None:
    """Why a run would fail, from what screening found."""
    totals = findings["totals"]
    cents = sum(round(totals.get(key, 0) * 100) for key in ("benefit", "rejected_benefit", "excluded_benefit"))
    try:
        job.control_totals.prove(totals["read"], cents)
        if totals["rejected"] > job.max_rejects:
            raise RejectsError(
                f"{totals['rejected']:,} of {totals['read']:,} records would be rejected, and max_rejects is "
                f"{job.max_rejects:,}. Mend them, or raise max_rejects to leave them out of the reserve."
            )
        hold_to_strict(job.strict, job.accept, (warning["code"] for warning in findings["warnings"]), None)
    except SeriatimError as error:
        return error
    return None
