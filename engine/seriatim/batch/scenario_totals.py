"""What the scenarios come to: in one partition, and in the whole run."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from seriatim.batch.plan import Plan
from seriatim.batch.valuation import Valuation
from seriatim.kernel.operations.profile import cents_in, labels_of, profile
from seriatim.kernel.operations.value import value
from seriatim.remarks import RunWarning

ScenarioSums = Mapping[tuple[int, int, str], int]  # records and reserve, by scenario and basis


def value_scenarios(valuation: Valuation) -> ScenarioSums:
    """Each scenario starts from the records as checked, since its tables may serve other ages than the job's."""
    job, checked, totals = valuation.plan.job, valuation.checked, Counter[tuple[int, int, str]]()
    for number, book in enumerate(job.scenario_books):
        records, faults = checked.with_rates([basis.interest.source for basis in job.scenarios[number].bases])
        values = value(records, book, job.chosen_method, faults).values
        sums = profile(checked.records.basis, len(job.bases), checked.records.sex, values)
        bases = labels_of(sums["cell"]).basis
        for basis in np.unique(bases).tolist():
            own = sums[bases == basis]
            totals[number, basis, "records"] = int(own["records"].sum())
            totals[number, basis, "reserve"] = cents_in(own, "reserve")
    return totals


class ScenarioTotals:
    def __init__(self, plan: Plan) -> None:
        self._job = plan.job
        self._sums: Counter[tuple[int, int, str]] = Counter()

    def add(self, sums: ScenarioSums) -> None:
        self._sums.update(sums)

    def by_basis(self) -> pl.DataFrame:
        job, sums = self._job, self._sums
        rows = [
            (scenario.name, basis.name, sums[number, at, "records"], sums[number, at, "reserve"] / 100)
            for number, scenario in enumerate(job.scenarios)
            for at, basis in enumerate(job.bases)
        ]
        return pl.DataFrame(rows, {"scenario": str, "basis": str, "records": int, "reserve": float}, orient="row")

    def warnings(self, counts: Mapping[str, int]) -> Iterator[RunWarning]:
        valued = counts["read"] - counts["rejected"] - counts["excluded"]
        for name, count in self.by_basis().group_by("scenario", maintain_order=True).agg(pl.sum("records")).rows():
            if count != valued:
                yield RunWarning(
                    "scenario_records",
                    f"Scenario {name} values {count:,} records and the job {valued:,}, so their reserves don't "
                    "compare. Run the scenario's bases as a job to see which are rejected.",
                )
