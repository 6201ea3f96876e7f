"""The running totals of a run, as its partitions come back."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from seriatim.batch.cashflows import CashFlows
from seriatim.batch.job import LABELS
from seriatim.batch.scenario_totals import ScenarioTotals
from seriatim.batch.setup import Setup
from seriatim.batch.task import Outcome
from seriatim.batch.valuation import further_sums, label_names, reserves_schema
from seriatim.batch.warnings.scrutiny import Scrutiny
from seriatim.kernel.operations.profile import HALF, labels_of
from seriatim.results.cells import RATE_LABELS, SUMS, Totals, regroup
from seriatim.results.figures import BY_EXIT, units_in_one
from seriatim.results.sorted_cells import SortedCells


def excluded_totals(counts: Mapping[str, int]) -> dict[str, Any]:
    return {"excluded": counts["excluded"], "excluded_benefit": counts["excluded_benefit"] / 100}


class Tally:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.counts: Counter[str] = Counter()
        self.reasons: Counter[tuple[str, str]] = Counter()
        self._by_exit: Counter[tuple[str, str, str]] = Counter()
        self.scrutiny = Scrutiny()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.files: dict[str, Mapping[str, Any]] = {}
        self.with_rejects: list[int] = []
        self.with_excluded: list[int] = []
        self.partitions = 0
        self.cashflows = CashFlows(setup.job)
        self.scenarios = ScenarioTotals(setup)
        self._sums = (*SUMS, *further_sums(setup))
        self._profile, self._by_rate = Totals(["cell"]), Totals(RATE_LABELS)
        # Beside the results, since the system's temporary folder may itself be in memory.
        self._cells = SortedCells(setup.job.cells, setup.job.output.resolve().parent if setup.job.output else None)

    def add(self, outcome: Outcome) -> None:
        self.partitions += 1
        self.scrutiny.add(outcome.scrutiny)
        self.counts.update(outcome.counts)
        self.reasons.update(outcome.reasons)
        self._by_exit.update(outcome.by_exit)
        self.cashflows.add(outcome.flows)
        self.scenarios.add(outcome.scenarios)
        self.counts["reused"] += outcome.reused
        self.files |= {name: entry for name, entry in outcome.files.items() if not name.startswith("scratch/")}
        if outcome.reasons:
            self.with_rejects.append(outcome.number)
        if outcome.counts["excluded"]:
            self.with_excluded.append(outcome.number)
        for stage, seconds in outcome.seconds.items():
            self.seconds[stage] += seconds
        self._profile.add(
            pl.DataFrame([pl.Series(name, outcome.profile[name].copy()) for name in outcome.profile.dtype.names or ()])
        )
        if outcome.by_rate is not None:
            self._by_rate.add(outcome.by_rate)
        if outcome.cells is not None:
            self._cells.add(outcome.cells)

    def _no_cells(self, keys: tuple[str, ...]) -> pl.DataFrame:
        types = reserves_schema(self.setup)
        schema = {key: types.get(key, pl.String()) for key in keys} | dict.fromkeys(self._sums, pl.Int64())
        return pl.DataFrame(schema=schema)

    def profile(self) -> pl.DataFrame:
        """Totals by LABELS."""
        if not self.partitions:
            return self._no_cells(LABELS)
        sums, names = self._profile.merged(), label_names(self.setup.job)
        codes = labels_of(sums["cell"].to_numpy())._asdict().items()
        labels = (
            pl.Series(n, [*names[n], None]).gather(c) if n in names else pl.Series(n, c, pl.Int32).replace(-1, None)
            for n, c in codes
        )
        money = {n: pl.col(f"{n}_high").cast(pl.Int128) * (1 << HALF) + pl.col(f"{n}_low") for n in self._sums[1:]}
        return sums.select(*labels, "records", **money)

    def by_rate(self) -> pl.DataFrame:
        return self._by_rate.merged() if self.partitions else self._no_cells(RATE_LABELS)

    def by_exit(self) -> pl.DataFrame:
        """The members' figures, as they are published."""
        exits = ((plan.name, name) for plan in self.setup.job.plans for name in plan.exit_names)
        rows = [(*labels, *(self._by_exit[*labels, name] / 100 for name in BY_EXIT)) for labels in exits]
        return pl.DataFrame(rows, ["plan", "exit", *BY_EXIT], orient="row")

    def cells(self) -> Iterator[pl.DataFrame]:
        """In order, a frame at a time. They can be read only once."""
        job = self.setup.job
        if not job.input_cells:
            self._cells.add(self.profile().select(*job.cells, *self._sums))
        elif not self.partitions:
            self._cells.add(self._no_cells(job.cells))
        return self._cells.in_order()

    def funding(self) -> dict[str, Any] | None:
        """The manifest's key of that name."""
        funding = self.setup.job.funding
        return funding.workings(self.scenarios.at_higher_interest(self.totals()["valued"])) if funding else None

    def totals(self) -> dict[str, Any]:
        valued, benefit, reserve, *further = regroup(self.profile(), ()).row(0)
        return {
            "read": self.counts["read"],
            "valued": valued,
            "rejected": self.counts["rejected"],
            "benefit": benefit / 100,
            "rejected_benefit": self.counts["rejected_benefit"] / 100,
            "reserve": reserve / 100,
            **{name: total / units_in_one(name) for name, total in zip(self._sums[len(SUMS) :], further, strict=True)},
        } | (excluded_totals(self.counts) if self.setup.job.layout.exclude else {})
