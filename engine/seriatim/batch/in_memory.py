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
from seriatim.batch.valuation import Stopwatch, reserves_schema, rounding_warning, value_partition
from seriatim.errors import InputError, RejectsError
from seriatim.inforce.columnar import Frame
from seriatim.inforce.rejects import SCHEMA
from seriatim.kernel.shapes import ROUNDED_AWAY

_FOR_FILES = ("valuation_date", "bases", "records", "output", "control_totals", "cashflows", "scenarios", "report")


def value_frame(job: Job, frame: Any) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
    """The reserves, the rejects and any warnings."""
    plan = plan_sources(job, [Frame(frame)])
    schema = reserves_schema(plan)

    def task(partition: Partition) -> tuple[pl.DataFrame, pl.DataFrame, int]:
        valuation = value_partition(plan, partition, Stopwatch())
        return pl.DataFrame(valuation.reserves).cast(schema), valuation.rejects, valuation.values.notes[ROUNDED_AWAY]

    parts = list(on_threads(task, plan.partitions(), job.workers))
    ignored, rounded_away = plan.extracts[0].ignored, sum(part[2] for part in parts)
    warnings = [f"Columns ignored: {', '.join(ignored)}."] if ignored else []
    warnings += [rounding_warning(rounded_away)] if rounded_away else []
    reserves = pl.concat([schema.to_frame(), *(part[0] for part in parts)])
    rejects = pl.concat([SCHEMA.to_frame(), *(part[1] for part in parts)])
    return reserves, rejects.drop("file", "line"), warnings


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
    reserves, rejects, warnings = value_frame(job, frame)
    log = logging.getLogger("seriatim")
    for warning in warnings:
        log.warning(warning)
    if rejects.height:
        row, _, column, _, reason = rejects.row(0)
        message = f"{rejects.height:,} records were rejected. The first is row {row}, where {column} {reason}."
        if rejects.height > job.max_rejects:
            raise RejectsError(message, reserves, rejects)
        log.warning(message)
    return reserves
