"""Expected cash flows by month, for each basis and any chosen cell columns, and their timing within the month."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.job import Job
from seriatim.batch.valuation import Valuation, without_members
from seriatim.errors import InputError
from seriatim.kernel.calendar import MARGIN, MONTH, MONTHS, YEAR, tick
from seriatim.kernel.flows import TIMING_DAYS
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.operations.cash_flows import cash_flows
from seriatim.results.figures import FLOW_PARTS

MOST_GROUPS = 5000
MOST_GROUPS_WITH_FURTHER_FLOWS = 1000
AMOUNTS = ("payments", "death_benefits", "present_value")
KINDS = ("benefits", "expenses", "ceded")


class PartitionFlows(NamedTuple):
    """The kernel's rows. A group's labels start with its basis's name."""

    monthly: Mapping[tuple[Any, ...], np.void] = {}
    further: Mapping[tuple[Any, ...], np.void] = {}
    timing: Mapping[tuple[str, str], np.void] = {}  # by basis and kind
    of_members: Mapping[tuple[Any, ...], np.void] = {}  # the part of `monthly` that plans pay


def _check_count(count: int, job: Job) -> None:
    most = MOST_GROUPS_WITH_FURTHER_FLOWS if job.further_flows else MOST_GROUPS
    if count > most:
        raise InputError(f"cashflows would have more than {most:,} groups. Give it fewer or coarser columns.")


def _group_records(valuation: Valuation, keys: Sequence[str]) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct labels of the records that can be valued, and every record's place among them."""
    job, records, sound = valuation.setup.job, valuation.checked.records, valuation.sound
    if len(keys) == 1:
        groups = records.basis if records.basis.size else np.zeros(len(records.sex), np.int32)
        return [(basis.name,) for basis in job.bases], groups
    labels = pl.DataFrame(valuation.table(keys))
    distinct = labels.unique()
    _check_count(distinct.height, job)
    numbered = distinct.with_columns(pl.int_range(pl.len(), dtype=pl.Int32).alias(" group"))
    places = labels.join(numbered, on=labels.columns, how="left", nulls_equal=True, maintain_order="left")[" group"]
    if sound is None:
        return distinct.rows(), places.to_numpy()
    groups = np.zeros(len(sound), np.int32)
    groups[sound] = places.to_numpy()
    return distinct.rows(), groups


def _add_members(valuation: Valuation, groups: NDArray[np.int32], flows: Any) -> Any:
    """Returns the rows that they add to `flows.monthly`."""
    from seriatim.plans.cash_flows import MemberFlows, add_members

    records, sound = valuation.checked.records, valuation.values.fault == 0
    pensions, on_death = np.zeros_like(flows.monthly), np.zeros_like(flows.monthly)
    into = MemberFlows(flows._replace(monthly=pensions), flows._replace(monthly=on_death))
    for cohort in valuation.members.cohorts if valuation.members else ():
        add_members(cohort, sound * (records.weight if records.weight.size else 1.0), groups, into)
    on_death["death_benefits"], on_death["payments"] = on_death["payments"], 0.0
    for name in pensions.dtype.names:
        pensions[name] += on_death[name]
        flows.monthly[name] += pensions[name]
    return pensions


def partition_flows(valuation: Valuation) -> PartitionFlows:
    job, records = valuation.setup.job, valuation.checked.records
    if not job.cashflows:
        return PartitionFlows()
    labels, groups = _group_records(valuation, job.cashflows)
    faults = without_members(valuation.values.fault, valuation.census)
    flows: Any = cash_flows(records, job.book, faults, groups, job.breakdown)
    used = range(len(job.bases)) if job.plans else np.unique(records.basis).tolist() or [0]
    of_members = dict(zip(labels, _add_members(valuation, groups, flows), strict=False)) if job.plans else {}
    timing = {
        (job.bases[at].name, kind): rows[at] for kind in KINDS if len(rows := getattr(flows, kind)) for at in used
    }
    monthly, further = (dict(zip(labels, rows, strict=False)) for rows in (flows.monthly, flows.further))
    return PartitionFlows(monthly, further, timing, of_members)


def _add_rows(totals: dict[Any, Any], rows: Mapping[Any, np.void]) -> None:
    for key, row in rows.items():
        if key not in totals:
            totals[key] = np.zeros((), row.dtype)
        for name in row.dtype.names or ():
            totals[key][name] += row[name]


def _cents(amounts: Floats) -> Floats:
    return np.floor(amounts * 100 + 0.5)


class CashFlows:
    def __init__(self, job: Job) -> None:
        self._job, self._now = job, tick(job.opening_date)
        self._groups: dict[tuple[Any, ...], Any] = {}
        self._further: dict[tuple[Any, ...], Any] = {}
        self._of_members: dict[tuple[Any, ...], Any] = {}
        self._timing: dict[tuple[str, str], Any] = {}

    def add(self, flows: PartitionFlows) -> None:
        _add_rows(self._groups, flows.monthly)
        _add_rows(self._further, flows.further)
        _add_rows(self._of_members, flows.of_members)
        _add_rows(self._timing, flows.timing)
        _check_count(len(self._groups), self._job)

    def _amounts(self, name: str) -> Floats:
        """By group, and by month from that of T."""
        rows, nothing = self._groups if name in AMOUNTS else self._further, np.zeros(MONTHS)
        if name == "plan_payments":
            rows, name = self._of_members, "payments"
        months = [rows[labels][name] if labels in rows else nothing for labels in self._groups]
        return np.array(months).reshape(-1, MONTHS)[:, MARGIN:]

    def _in_cents(self, has_lump_sums: bool) -> dict[str, Floats]:
        """As for a record, it is the running total of the breakdown's parts that is rounded."""
        names = [*AMOUNTS, *self._job.further_flows]
        cents = {name: _cents(self._amounts(name)) for name in names if name not in FLOW_PARTS}
        if self._job.plans:
            cents["plan_payments"] = _cents(self._amounts("plan_payments"))
        if self._job.breakdown:
            parts = [name for name in FLOW_PARTS if name in names and (has_lump_sums or name != "lump_sums")]
            running = np.minimum(_cents(np.cumsum([self._amounts(name) for name in parts[:-1]], 0)), cents["payments"])
            cents |= zip(parts, np.diff(running, axis=0, prepend=0, append=[cents["payments"]]), strict=True)
        return cents

    def frame(self, keys: Sequence[str], types: Mapping[str, pl.DataType]) -> pl.DataFrame:
        """A row for each group and month in which a cent or more is expected. `types` are those of reserves/."""
        labels = pl.DataFrame(list(self._groups), {key: types.get(key, pl.String()) for key in keys}, orient="row")
        cents = self._in_cents(has_lump_sums="lump_sum_reserve" in types)
        group, month = np.nonzero(np.any(list(cents.values()), axis=0))
        months = (month + self._now // MONTH - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
        columns = {name: amounts[group, month] / 100 for name, amounts in cents.items()}
        return labels[group].hstack(pl.DataFrame({"month": months, **columns})).sort([*keys, "month"], nulls_last=True)

    def timing(self) -> pl.DataFrame:
        """Amounts at times from T, which any curve gives the value that it would give the payments themselves."""
        schema = {"basis": pl.String, "kind": pl.String, "years": pl.Float64, "amount": pl.Float64}
        frames = [pl.DataFrame(schema=schema)]
        for (basis, kind), row in sorted(self._timing.items()):
            amounts = np.array([row[name][MARGIN:] for name in row.dtype.names]).T
            month, day = np.nonzero(amounts)
            years = (MONTH * month + np.take(TIMING_DAYS, day)) / YEAR
            frames.append(pl.DataFrame({"basis": basis, "kind": kind, "years": years, "amount": amounts[month, day]}))
        return pl.concat(frames)

    def duration(self) -> dict[str, float] | None:
        """In years, and against a parallel shift in the yearly rates. Each month's flows take their mean day."""
        interest = {basis.name: basis.interest for basis in self._job.bases}
        sums = np.zeros(4)
        for (basis, *_), row in self._groups.items():
            worth = row["present_value"][MARGIN:]
            if worth.sum() > 0:
                mean_day = row["value_times_day"] / worth.sum()
                years = (MONTH * np.arange(len(worth)) + mean_day - self._now % MONTH) / YEAR
                slope, bend = row["slope"], row["bend"]
                if interest[basis].kind != "by_record":
                    slope, bend = (worth @ each for each in interest[basis].sensitivities(years))
                sums += worth.sum(), worth @ years, slope, bend
        return (
            dict(zip(("macaulay", "modified", "convexity"), (sums[1:] / sums[0]).tolist(), strict=True))
            if sums[0]
            else None
        )
