"""Expected cash flows by month, for each basis and any chosen cell columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.job import Job
from seriatim.errors import InputError
from seriatim.kernel.calendar import MARGIN, MONTH, MONTHS, YEAR, tick
from seriatim.kernel.flows import MonthlyFlows
from seriatim.kernel.jit.rows import new_rows

MOST_GROUPS = 5000
AMOUNTS = ("payments", "death_benefits", "present_value")
Flows = Mapping[tuple[Any, ...], np.void]
"""Each group's row of the kernel's MonthlyFlows, by its basis's name and its other labels."""


def _check_count(count: int) -> None:
    if count > MOST_GROUPS:
        raise InputError(f"cashflows would have more than {MOST_GROUPS:,} groups. Give it fewer or coarser columns.")


def group_records(labels: pl.DataFrame, sound: NDArray[np.bool_] | None) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct labels of the records that can be valued, and every record's place among them."""
    distinct = labels.unique()
    _check_count(distinct.height)
    numbered = distinct.with_columns(pl.int_range(pl.len(), dtype=pl.Int32).alias(" group"))
    places = labels.join(numbered, on=labels.columns, how="left", nulls_equal=True, maintain_order="left")[" group"]
    if sound is None:
        return distinct.rows(), places.to_numpy()
    groups = np.zeros(len(sound), np.int32)
    groups[sound] = places.to_numpy()
    return distinct.rows(), groups


class CashFlows:
    def __init__(self, job: Job) -> None:
        self._job, self._now = job, tick(job.opening_date)
        self._groups: dict[tuple[Any, ...], Any] = {}

    def add(self, flows: Flows) -> None:
        for labels, row in flows.items():
            if labels not in self._groups:
                self._groups[labels] = new_rows(MonthlyFlows, 1)[0]
            for name in (*AMOUNTS, "value_times_day"):
                self._groups[labels][name] += row[name]
        _check_count(len(self._groups))

    def frame(self, keys: Sequence[str], types: Mapping[str, pl.DataType]) -> pl.DataFrame:
        """A row for each group and month in which a cent or more is expected."""
        labels = pl.DataFrame(list(self._groups), {key: types.get(key, pl.String()) for key in keys}, orient="row")
        amounts = np.array([[row[name] for name in AMOUNTS] for row in self._groups.values()])
        amounts = amounts.reshape(-1, len(AMOUNTS), MONTHS)[:, :, MARGIN:]
        amounts = np.floor(amounts * 100 + 0.5) / 100
        group, month = np.nonzero(amounts.any(axis=1))
        months = (month + self._now // MONTH - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
        columns = {name: amounts[group, at, month] for at, name in enumerate(AMOUNTS)}
        return labels[group].hstack(pl.DataFrame({"month": months, **columns})).sort([*keys, "month"], nulls_last=True)

    def duration(self) -> dict[str, float] | None:
        """In years, and against a parallel shift in the yearly rates. Each month's flows take their mean day."""
        interest = {basis.name: basis.interest for basis in self._job.bases}
        sums = np.zeros(4)
        for (basis, *_), row in self._groups.items():
            worth = row["present_value"][MARGIN:]
            if worth.sum() > 0:
                mean_day = row["value_times_day"] / worth.sum()
                years = (MONTH * np.arange(len(worth)) + mean_day - self._now % MONTH) / YEAR
                slope, bend = interest[basis].sensitivities(years)
                sums += worth.sum(), worth @ years, worth @ slope, worth @ bend
        return (
            dict(zip(("macaulay", "modified", "convexity"), (sums[1:] / sums[0]).tolist(), strict=True))
            if sums[0]
            else None
        )
