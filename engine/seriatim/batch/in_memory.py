"""Value a frame without touching the disk."""

import datetime
import logging
from collections.abc import Mapping
from typing import Any

import polars as pl

from seriatim.basis.spec import KEYS
from seriatim.batch.job import UNNAMED_BASIS, Job, load_job
from seriatim.batch.plan import Partition, plan_sources
from seriatim.batch.pool import on_threads
from seriatim.batch.valuation import Stopwatch, reserves_schema, value_partition
from seriatim.batch.warnings.scrutiny import Scrutiny, conclude, scrutinise
from seriatim.batch.warnings.strictness import hold_to_strict
from seriatim.errors import InputError, RejectsError
from seriatim.inforce.readers.columnar import Frame
from seriatim.inforce.rejects import SCHEMA
from seriatim.remarks import Remarks, RunWarning, log_warnings

_FOR_FILES = ("valuation_date", "bases", "records", "output", "control_totals", "cashflows", "scenarios", "report")


def value_frame(job: Job, frame: Any) -> tuple[pl.DataFrame, pl.DataFrame, Remarks]:
    """The reserves, the rejects and any warnings."""
    plan = plan_sources(job, [Frame(frame)])
    schema = reserves_schema(plan)

    def task(partition: Partition) -> tuple[pl.DataFrame, pl.DataFrame, Scrutiny]:
        valuation = value_partition(plan, partition, Stopwatch())
        return pl.DataFrame(valuation.reserves).cast(schema), valuation.rejects, scrutinise(valuation)

    reserves, rejects, scrutiny = [schema.to_frame()], [SCHEMA.to_frame()], Scrutiny()
    for valued, rejected, noticed in on_threads(task, plan.partitions(), job.workers):
        reserves.append(valued)
        rejects.append(rejected)
        scrutiny.add(noticed)
    remarks = conclude(plan, scrutiny).remarks
    # There is no summary to list them in. A strict job has had its warning already.
    if (ignored := plan.extracts[0].unnamed_ignored) and not job.strict:
        remarks.add([RunWarning("unnamed_column", f"Columns ignored: {', '.join(ignored)}.")])
    return pl.concat(reserves), pl.concat(rejects).drop("file", "line"), remarks


def value(frame: Any, basis: Mapping[str, Any], date: datetime.date | str, **settings: Any) -> pl.DataFrame:
    """Value a Polars, Arrow or pandas frame of records, and return the columns of `reserves/`.

    `basis` has the keys of one basis, or several such dictionaries by name. `settings` are other job keys,
    such as `age_rule`, `method` and `max_rejects`. Raises as `run` does.
    """
    if not isinstance(basis, Mapping):
        raise InputError('basis must be a dictionary of keys, as in {"table": "GAR-1994", "interest": 0.045}.')
    for key in settings:
        if key in _FOR_FILES:
            raise InputError(f"value() takes no {key}. To run a whole job, use run().")
    several = all(isinstance(keys, Mapping) and name not in KEYS for name, keys in basis.items())
    job = load_job({"valuation_date": date, "bases": basis if several else {UNNAMED_BASIS: basis}, **settings})
    reserves, rejects, remarks = value_frame(job, frame)
    log_warnings(remarks)
    if rejects.height:
        row, _, column, _, reason = rejects.row(0)
        message = f"{rejects.height:,} records were rejected. The first is row {row}, where {column} {reason}."
        if rejects.height > job.max_rejects:
            raise RejectsError(message, reserves, rejects)
        logging.getLogger("seriatim").warning(message)
    hold_to_strict(job.strict, job.accept, (warning.code for warning in remarks.warnings), reserves)
    return reserves
