"""What the scenarios come to: in one partition, and in the whole run."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from seriatim.batch.setup import Setup
from seriatim.batch.valuation import Valuation, figures_of, further_sums, reserves_schema, without_members
from seriatim.kernel.jit.rows import Integers
from seriatim.kernel.operations.profile import cents_in, labels_of, profile
from seriatim.kernel.operations.value import value
from seriatim.kernel.records import Values
from seriatim.remarks import RunWarning
from seriatim.results.cells import SUMS, in_units, tally
from seriatim.results.cells_file import SCENARIO_CELLS, write_cells
from seriatim.results.encoding import Entries, write_parquet
from seriatim.results.figures import FOR_FUNDING, RISEN, figures_among
from seriatim.results.sorted_cells import SortedCells

_Figures = dict[str, Integers]


class ScenarioSums(NamedTuple):
    """A partition's, in whole small units. Scenarios and bases are given by their places in the job."""

    by_basis: Counter[tuple[int, int, str]]  # by scenario, basis and figure
    lost: Counter[int]  # the records that the job values and the scenario rejects
    cells: list[pl.DataFrame]


def _further(setup: Setup) -> tuple[str, ...]:
    """The job's further figures, and any that only its scenarios have."""
    job = setup.job
    expenses = ["expense_reserve"] if any(basis.expenses for basis in job.every_basis) else []
    risen = [RISEN] if any(scenario.only_rises for scenario in job.scenarios) else []
    return (*figures_among([*further_sums(setup), *expenses]), *risen)


def _taken(job: Valuation, values: Values, only_rises: bool, further: Sequence[str]) -> tuple[Values, _Figures]:
    """What a scenario takes for each record, given the values on its bases."""
    figures = figures_of(values, job.checked.records, (name for name in further if name != RISEN))
    if RISEN not in further:
        return values, figures
    rose = (values.reserve > job.values.reserve) & (values.fault == 0) & (job.values.fault == 0)
    if only_rises:
        figures = {name: np.where(rose, figures[name], own) for name, own in job.figures(figures).items()}
        values = job.values._replace(reserve=np.where(rose, values.reserve, job.values.reserve))
    return values, figures | {RISEN: rose.astype(np.int64)}


def _by_basis(job: Valuation, values: Values, figures: _Figures) -> Iterator[tuple[int, str, int]]:
    records = job.checked.records
    sums = profile(records.basis, len(job.setup.job.bases), records.sex, values, figures)
    bases = labels_of(sums["cell"]).basis
    for basis in np.unique(bases).tolist():
        own = sums[bases == basis]
        yield basis, "records", int(own["records"].sum())
        yield from ((basis, name, cents_in(own, name)) for name in ("reserve", *figures))


def _by_cell(job: Valuation, values: Values, figures: _Figures) -> pl.DataFrame:
    """A record that the job values stays in the job's cell, whatever age or form the scenario gives it."""
    valued, keys = job.values.fault == 0, job.setup.job.cells
    labels = {n: np.where(valued, getattr(job.values, n), getattr(values, n)) for n in ("form", "status", "age")}
    labelled = replace(job, values=values._replace(**labels))
    sound = slice(None) if labelled.sound is None else labelled.sound
    records = pl.DataFrame(labelled.table((*keys, "benefit", "reserve"), cents=True))
    return tally(records.hstack([pl.Series(name, each[sound]) for name, each in figures.items()]), keys, [*figures])


def value_scenarios(valuation: Valuation) -> ScenarioSums:
    """Each scenario starts from the records as checked, since its tables may serve other ages than the job's."""
    job, checked, further = valuation.setup.job, valuation.checked, _further(valuation.setup)
    sums = ScenarioSums(Counter(), Counter(), [])
    for number, (scenario, book) in enumerate(zip(job.valued_scenarios, job.scenario_books, strict=True)):
        records, faults = checked.with_rates([basis.interest.source for basis in scenario.bases])
        values = value(
            records, book, job.chosen_method, without_members(faults, valuation.census), job.breakdown
        ).values
        if valuation.census:
            from seriatim.batch.members import value_members

            values = value_members(valuation.census, job.exit_books[number + 1], values).values
        sums.lost[number] = int(np.count_nonzero((values.fault != 0) & (valuation.values.fault == 0)))
        values, figures = _taken(valuation, values, scenario.only_rises, further)
        for basis, name, total in _by_basis(valuation, values, figures):
            sums.by_basis[number, basis, name] = total
        if scenario.by_cells:
            cells = _by_cell(valuation, values, figures)
            sums.cells.append(cells.select(pl.lit(number, pl.Int32).alias("scenario"), pl.all()))
    return sums


class ScenarioTotals:
    def __init__(self, setup: Setup) -> None:
        self._setup, job = setup, setup.job
        self._sums: Counter[tuple[int, int, str]] = Counter()
        self._lost: Counter[int] = Counter()
        self._cells = SortedCells(("scenario", *job.cells), job.output.resolve().parent if job.output else None)
        self._has_cells = False

    def add(self, sums: ScenarioSums) -> None:
        self._sums.update(sums.by_basis)
        self._lost.update(sums.lost)
        for cells in sums.cells:
            self._cells.add(cells)
            self._has_cells = True

    def _by_basis(self) -> pl.DataFrame:
        job, figures = self._setup.job, ("reserve", *_further(self._setup))
        rows = [
            (scenario.name, basis.name, *(self._sums[number, at, name] for name in ("records", *figures)))
            for number, scenario in enumerate(job.scenarios)
            for at, basis in enumerate(job.bases)
        ]
        schema = {"scenario": pl.String, "basis": pl.String, "records": pl.Int64} | dict.fromkeys(figures, pl.Int128)
        return in_units(pl.DataFrame(rows, schema, orient="row"))

    def _by_cell(self) -> Iterator[pl.DataFrame]:
        setup = self._setup
        if not self._has_cells:
            types = reserves_schema(setup)
            labels = {"scenario": pl.Int32()} | {key: types.get(key, pl.String()) for key in setup.job.cells}
            self._cells.add(pl.DataFrame(schema=labels | dict.fromkeys((*SUMS, *_further(setup)), pl.Int64())))
        names = pl.Series("scenario", [scenario.name for scenario in setup.job.scenarios])
        return (cells.with_columns(names.gather(cells["scenario"])) for cells in self._cells.in_order())

    def write(self, folder: Path) -> Entries:
        """Only once, since that reads the cells."""
        files = write_parquet(folder, "scenarios.parquet", self._by_basis())
        if any(scenario.by_cells for scenario in self._setup.job.scenarios):
            files |= write_cells(folder, self._by_cell(), SCENARIO_CELLS)
        return files

    def at_higher_interest(self, valued: int) -> dict[str, float] | None:
        """The totals for the index of funding, unless it is not wanted or they are of other records than the job's."""
        job = self._setup.job
        if job.at_higher_interest is None:
            return None
        number = job.valued_scenarios.index(job.at_higher_interest)
        names = ("records", "reserve", *(FOR_FUNDING if job.plans else ()))
        sums = {name: sum(self._sums[number, at, name] for at in range(len(job.bases))) for name in names}
        if sums.pop("records") != valued or self._lost[number]:
            return None
        return {name: cents / 100 for name, cents in sums.items()}

    def warnings(self, counts: Mapping[str, int]) -> Iterator[RunWarning]:
        job, valued = self._setup.job, counts["read"] - counts["rejected"] - counts["excluded"]
        for number, scenario in enumerate(job.scenarios):
            count, lost = sum(self._sums[number, at, "records"] for at in range(len(job.bases))), self._lost[number]
            if count != valued:
                problem = f"values {count:,} records and the job {valued:,}, so their reserves don't compare"
            elif not lost:
                continue
            elif scenario.only_rises:
                problem = f"can't value {lost:,} of the job's records. They keep their reserves, so its rise may be low"
            else:
                problem = f"values other records in place of {lost:,} of the job's, so their reserves don't compare"
            advice = "Run the scenario's bases as a job to see which are rejected."
            yield RunWarning("scenario_records", f"Scenario {scenario.name} {problem}. {advice}")
