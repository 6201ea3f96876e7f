"""One partition, from its file to its reserves in memory."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

import numpy as np
import polars as pl

from seriatim.batch.job import LABELS, Job
from seriatim.batch.plan import Partition, Plan
from seriatim.inforce.check import Checked, check
from seriatim.inforce.rejects import list_rejects
from seriatim.kernel.shapes import FORMS, SEXES, STATUSES, Values

RESULT_COLUMNS = (
    "row",
    "certificate",
    "basis",
    "form",
    "sex",
    "age",
    "benefit",
    "factor",
    "death_reserve",
    "reserve",
)
MONEY = ("benefit", "death_reserve", "reserve")


class Stopwatch:
    """Seconds by stage. Each lap goes to the stage that it names."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self._last = perf_counter()

    def lap(self, stage: str) -> None:
        now = perf_counter()
        self.seconds[stage] += now - self._last
        self._last = now


def label_types(job: Job) -> dict[str, pl.Enum]:
    names = [basis.name for basis in job.bases]
    return {
        "basis": pl.Enum(names),
        "form": pl.Enum(FORMS),
        "sex": pl.Enum(SEXES),
        "status": pl.Enum(STATUSES),
    }


def reserves_schema(plan: Plan) -> pl.Schema:
    """The columns of `reserves/`, as a reader sees them."""
    types: Mapping[str, pl.DataType] = {
        "row": pl.Int64(),
        "age": pl.Int32(),
        **dict.fromkeys(label_types(plan.job), pl.String()),
        **dict.fromkeys(("factor", *MONEY), pl.Float64()),
        **plan.wanted.kept,
    }
    return pl.Schema({name: types[name] for name in (*RESULT_COLUMNS, *plan.job.cells)})


@dataclass(frozen=True)
class Valuation:
    plan: Plan
    partition: Partition
    checked: Checked
    values: Values

    @cached_property
    def valued(self) -> pl.DataFrame:
        """The records that have no fault, with their labels as enums and their money in cents."""
        values, records, count = self.values, self.checked.records, len(self.values.fault)
        sound = values.fault == 0
        codes = {
            "basis": records.basis if records.basis.size else np.zeros(count, np.uint8),
            "form": values.form,
            "sex": records.sex,
            "status": values.status,
        }
        rows = np.arange(self.partition.first_row, self.partition.first_row + count)
        figures = {name: getattr(values, name) for name in ("age", "factor", *MONEY)}
        frame = pl.DataFrame({"row": rows, **codes, **figures, **self.checked.kept})
        frame = frame if sound.all() else frame.filter(sound)
        return frame.with_columns(_labelled(frame[name], kind) for name, kind in label_types(self.plan.job).items())

    @property
    def reserves(self) -> pl.DataFrame:
        money = (pl.Series(name, self.valued[name].to_numpy() / 100) for name in MONEY)
        frame = self.valued.with_columns(*money, self.valued["age"].cast(pl.Int32))
        return frame[reserves_schema(self.plan).names()]

    @property
    def profile(self) -> pl.DataFrame:
        """Totals by LABELS, in cents."""
        from seriatim.kernel.sums import HALF, profile

        records, job = self.checked.records, self.plan.job
        labels, count, *money = profile(records.basis, len(job.bases), records.sex, self.values)
        unit = pl.Series([1 << HALF], dtype=pl.Int128)
        benefit, reserve = (pl.Series(high).cast(pl.Int128) * unit + pl.Series(low) for high, low in money)
        codes = {name: pl.Series(name, column) for name, column in zip(LABELS, labels, strict=True)}
        named = {name: _labelled(codes[name], kind) for name, kind in label_types(job).items()}
        age = codes["age"].cast(pl.Int16)
        return pl.DataFrame({**named, "age": age, "records": count, "benefit": benefit, "reserve": reserve})

    @property
    def rejects(self) -> pl.DataFrame:
        file = self.plan.extracts[self.partition.file].source.name
        return list_rejects(self.checked, self.values.fault, self.partition.first_row, file)


def _labelled(codes: pl.Series, kind: pl.Enum) -> pl.Series:
    return pl.Series(codes.name, kind.categories, kind).gather(codes)


def value_partition(plan: Plan, partition: Partition, watch: Stopwatch) -> Valuation:
    raw = partition.piece.read()
    watch.lap("read")
    checked = check(raw, plan.extracts[partition.file], plan.wanted)
    watch.lap("check")
    from seriatim.kernel import methods

    valued = methods.value(checked.records, plan.job.book, plan.job.chosen_method, checked.faults.codes)
    watch.lap("value")
    watch.seconds["value"] -= valued.sort_seconds
    watch.seconds["sort"] += valued.sort_seconds
    return Valuation(plan, partition, checked, valued.values)
