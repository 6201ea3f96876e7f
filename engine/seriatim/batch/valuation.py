"""One partition, from its file to its reserves in memory."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.job import Job
from seriatim.batch.setup import Partition, Setup
from seriatim.inforce.check import Checked, check
from seriatim.inforce.portions import Portions
from seriatim.inforce.rejects import list_rejects
from seriatim.kernel.calendar import tick
from seriatim.kernel.faults import MEMBER
from seriatim.kernel.jit.rows import Floats, Integers
from seriatim.kernel.jit.uncompiled import row_at
from seriatim.kernel.money import LARGEST_RESERVE
from seriatim.kernel.operations.cash_flows import prepare_cash_flows
from seriatim.kernel.operations.value import value
from seriatim.kernel.records import FORMS, SEXES, STATUSES, Counts, FaultCodes, Records, Values
from seriatim.results import encoding
from seriatim.results.cells import total_cents
from seriatim.results.figures import FURTHER, units_in_one

if TYPE_CHECKING:
    from seriatim.batch.members import ValuedMembers
    from seriatim.plans.census import Census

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


def label_names(job: Job) -> dict[str, Sequence[str]]:
    return {"basis": [basis.name for basis in job.bases], "form": FORMS, "sex": SEXES, "status": STATUSES}


def further_sums(setup: Setup) -> tuple[str, ...]:
    """The figures that totals have after records, benefit and reserve."""
    return setup.job.figures(lump_sums=setup.has("lump_sum"))


def reserves_columns(setup: Setup) -> tuple[str, ...]:
    job, lump_sums = setup.job, ["lump_sum_reserve"] if setup.has("lump_sum") else []
    further = (name for name in further_sums(setup) if name != "lives")
    return tuple(dict.fromkeys((*RESULT_COLUMNS, *lump_sums, *job.own_columns, *further, *job.cells)))


def figures_of(values: Values, records: Records, names: Iterable[str]) -> dict[str, Integers]:
    """Some figures for each record, in whole small units. Those of a record with a fault mean nothing."""

    def figure(name: str) -> Integers:
        array: NDArray[Any] = records.weight if name == "lives" else getattr(values, name)
        if not array.size:
            return np.zeros(len(values.fault), np.int64)
        return array if array.dtype == np.int64 else np.floor(array * units_in_one(name) + 0.5).astype(np.int64)

    return {name: figure(name) for name in names}


def reserves_schema(setup: Setup) -> pl.Schema:
    """The columns of `reserves/`, as a reader sees them."""
    types: Mapping[str, pl.DataType] = {
        "row": pl.Int64(),
        "age": pl.Int32(),
        **dict.fromkeys(label_names(setup.job), pl.String()),
        **dict.fromkeys(("factor", *MONEY, *FURTHER, *setup.job.own_columns), pl.Float64()),
        **setup.wanted.kept,
    }
    return pl.Schema({name: types[name] for name in reserves_columns(setup)})


@dataclass(frozen=True)
class Valuation:
    setup: Setup
    partition: Partition
    checked: Checked
    values: Values
    benefits_read: Floats  # before any rolling forward
    census: "Census | None" = None  # these two, if the job has plans
    members: "ValuedMembers | None" = None

    @cached_property
    def sound(self) -> NDArray[np.bool_] | None:
        """Which records have no fault, or None if all."""
        return self.values.fault == 0 if self.values.fault.any() else None

    @property
    def counts(self) -> Counts:
        return row_at(self.values.counts, 0)

    def figures(self, names: Iterable[str]) -> dict[str, Integers]:
        return figures_of(self.values, self.checked.records, names)

    @cached_property
    def rates(self) -> Floats:
        """Each record's flat rate, or NaN if its basis has segments, steps or a curve."""
        records, interests = self.checked.records, [basis.interest for basis in self.setup.job.bases]
        basis = records.basis if records.basis.size else np.zeros(len(records.sex), np.int32)
        flat = np.array([each.rates[0] if each.kind == "flat" else np.nan for each in interests])
        by_record = np.array([each.kind == "by_record" for each in interests])
        return np.where(by_record[basis], records.interest if records.interest.size else np.nan, flat[basis])

    @cached_property
    def weighted_benefits(self) -> Floats:
        """For the records that are not valued. One that is too large is held to what a valued one may be."""
        records = self.checked.records
        return np.minimum(records.benefit * records.weight, LARGEST_RESERVE) if records.weight.size else records.benefit

    def _column(self, name: str, cents: bool) -> Any:
        if name in self.checked.kept:
            return encoding.from_series(self.checked.kept[name])
        count, first = len(self.values.fault), self.partition.first_row
        if name == "row":
            return encoding.from_numpy(np.arange(first, first + count))
        if name in FURTHER and name not in MONEY:
            figures = self.figures([name])[name]
            return encoding.from_numpy(figures if cents else figures / units_in_one(name))
        if name == "weight":
            return encoding.from_numpy(self.checked.records.weight)
        if name == "interest":
            return encoding.from_numpy(self.rates, ~np.isnan(self.rates))
        array = getattr(self.checked.records if name in ("basis", "sex") else self.values, name)
        known = array >= 0 if name in self._optional else None
        if labels := label_names(self.setup.job).get(name):
            return encoding.from_codes(array if array.size else np.zeros(count, np.int8), tuple(labels), known)
        return encoding.from_numpy(array / 100 if name in MONEY and not cents else array, known)

    @cached_property
    def _optional(self) -> tuple[str, ...]:
        """The result columns that are empty for a benefit on no life."""
        return ("sex", "age") if self.setup.has("certain_only", "form") else ()

    def table(self, names: Iterable[str], cents: bool = False) -> Any:
        """Some columns of the valued records, as an Arrow table. Nothing is copied unless there are rejects."""
        columns = {name: self._column(name, cents) for name in names}
        return encoding.table(columns, set(RESULT_COLUMNS) - set(self._optional), self.sound)

    @property
    def reserves(self) -> Any:
        return self.table(reserves_columns(self.setup))

    def left_out(self, benefits: Floats) -> dict[str, int]:
        """The cents of these benefits that are rejected, and the count and cents of those excluded."""
        excluded = self.checked.excluded
        unvalued = 0 if self.sound is None else total_cents(benefits[~self.sound])
        cents = total_cents(benefits[excluded])
        return {"rejected_benefit": unvalued - cents, "excluded": len(excluded), "excluded_benefit": cents}

    @property
    def rejects(self) -> pl.DataFrame:
        return list_rejects(self.checked, self.values.fault, self.partition.first_row)


def without_members(codes: FaultCodes, census: "Census | None") -> FaultCodes:
    """Faults that make the kernel pass over the members too."""
    return codes if census is None else np.where(census.is_member & (codes == 0), np.int16(MEMBER), codes)


def _rolled(checked: Checked, job: Job) -> Checked:
    from seriatim.batch.rolling import roll_forward

    then = tick(job.records_date)
    records, checked.faults.codes = roll_forward(
        checked.records, checked.faults.codes, job.book, then, job.opening_date
    )
    return replace(checked, records=records)


def check_partition(setup: Setup, partition: Partition, portions: Portions) -> tuple[Checked, "Census | None"]:
    """With plans, some faults and bases are settled only once it is known who the members are."""
    shares = setup.refunds.within(partition.first_row, partition.rows) if setup.refunds else None
    checked = check(portions, setup.wanted, shares)
    if not setup.rules:
        return checked, None
    from seriatim.plans.census import Census

    census = Census(setup.rules, checked, setup.job.exit_books[0], setup.job.book)
    return replace(checked, records=census.records), census


def value_partition(setup: Setup, partition: Partition, watch: Stopwatch, with_cash_flows: bool = False) -> Valuation:
    """`with_cash_flows` says that they will be asked for next."""
    job, portions = setup.job, setup.read(partition)
    watch.lap("read")
    checked, census = check_partition(setup, partition, portions)
    watch.lap("check")
    if with_cash_flows and job.workers > 1:
        prepare_cash_flows(checked.records, job.book)
    benefits_read = checked.records.benefit
    if job.records_as_of:
        checked = _rolled(checked, job)
    valued = value(
        checked.records, job.book, job.chosen_method, without_members(checked.faults.codes, census), job.breakdown
    )
    members = None
    if census:
        from seriatim.batch.members import value_members

        members = value_members(census, job.exit_books[0], valued.values, checked.faults)
    watch.lap("value")
    watch.seconds["value"] -= valued.sort_seconds
    watch.seconds["sort"] += valued.sort_seconds
    return Valuation(
        setup, partition, checked, members.values if members else valued.values, benefits_read, census, members
    )
