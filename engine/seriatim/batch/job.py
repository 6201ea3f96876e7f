"""A job, from its file."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.basis.book import build_book
from seriatim.basis.funding import RISE_IN_INTEREST
from seriatim.basis.rates import Rates
from seriatim.basis.spec import Basis, read_bases
from seriatim.batch.controls import ControlTotals, read_control_totals
from seriatim.batch.cores import available_cores
from seriatim.batch.funding import Funding, read_funding
from seriatim.batch.scenarios import Scenario, described_options, read_scenarios, with_shifted_interest
from seriatim.files.settings import Section, read_settings
from seriatim.inforce.folders import places
from seriatim.inforce.layout import Layout, read_layout
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import tick
from seriatim.kernel.operations.value import METHODS
from seriatim.remarks import Remark
from seriatim.results.figures import FLOW_PARTS, further_figures
from seriatim.warning_codes import CODES

if TYPE_CHECKING:
    from seriatim.plans.books import ExitBooks
    from seriatim.plans.spec import PensionPlan

LABELS = ("basis", "form", "sex", "status", "age")
"""The columns that the valuation gives a record, and that cells may use."""
KEYS = (
    "valuation_date",
    "valued_at",
    "records",
    "records_as_of",
    "layout",
    "exclude",
    "output",
    "age_rule",
    "fractional",
    "method",
    "cells",
    "retirement_age",
    "max_rejects",
    "strict",
    "accept",
    "control_totals",
    "workers",
    "partition_size",
    "weight",
    "ceded",
    "breakdown",
    "cashflows",
    "report",
    "bases",
    "scenarios",
    "plans",
    "funding",
)
UNNAMED_BASIS = "default"
_SUMMED = ("row", "records", "benefit", "factor", "death_reserve", "lump_sum_reserve", "reserve", "month", "payments")
_NOT_A_LABEL = "can't group by {}, which is a figure. Use a label, such as contract."


@dataclass(frozen=True)
class Job:
    valuation_date: date
    valued_at: str
    records: tuple[Any, ...]  # each a Path, or a database's Query
    layout: Layout
    output: Path | None
    method: str
    cells: tuple[str, ...]
    retirement_age: float
    max_rejects: int
    control_totals: ControlTotals
    workers: int
    partition_size: int
    bases: tuple[Basis, ...]
    records_as_of: date | None = None
    cashflows: tuple[str, ...] | None = None  # the columns to group them by, starting with basis
    scenarios: tuple[Scenario, ...] = ()
    report: bool = True
    strict: bool = False
    accept: tuple[str, ...] = ()  # the codes of warnings that do not fail a strict job
    weight: str | None = None  # a header of the file, as the next is
    ceded: str | None = None
    breakdown: bool = False
    plans: tuple["PensionPlan", ...] = ()
    funding: Funding | None = None

    @property
    def opening_date(self) -> date:
        """The day whose tick is T."""
        return self.valuation_date + timedelta(days=self.valued_at == "close")

    @property
    def records_date(self) -> date:
        """The day at whose start the records are right."""
        return (self.records_as_of or self.valuation_date) + timedelta(days=self.valued_at == "close")

    @cached_property
    def book(self) -> Book:
        return build_book(self.bases, tick(self.opening_date), self.retirement_age)

    @cached_property
    def at_higher_interest(self) -> Scenario | None:
        """What the index of funding needs: one of the job's own scenarios if it will serve, or else another."""
        if not (self.funding and self.funding.index_of_effect):
            return None
        bases = tuple(with_shifted_interest(self.bases, RISE_IN_INTEREST))
        return next((s for s in self.scenarios if s.bases == bases and not s.only_rises), Scenario("", bases))

    @property
    def valued_scenarios(self) -> tuple[Scenario, ...]:
        """The job's own, and then any that only its funding needs, which no file of scenarios shows."""
        higher = self.at_higher_interest
        return self.scenarios if higher is None or higher in self.scenarios else (*self.scenarios, higher)

    @cached_property
    def scenario_books(self) -> list[Book]:
        return [build_book(each.bases, tick(self.opening_date), self.retirement_age) for each in self.valued_scenarios]

    @cached_property
    def exit_books(self) -> list["ExitBooks"]:
        """For plans: the job's own, and then its scenarios'."""
        from seriatim.plans.books import ExitBooks

        reaches_back = any(plan.cost_method == "entry_age" for plan in self.plans)
        every = (self.bases, *(scenario.bases for scenario in self.valued_scenarios))
        return [ExitBooks(bases, self.opening_date, reaches_back) for bases in every]

    @property
    def bases_of_records(self) -> list[int]:
        """The places of those that no plan keeps for itself, or failing any, that no plan's benefit does."""
        of_benefits = {at for plan in self.plans for each in plan.benefits for at in (each.basis, each.lump_sum_basis)}
        every = list(range(len(self.bases)))
        free = [at for at in every if at not in of_benefits]
        return [at for at in free if all(plan.basis != at for plan in self.plans)] or free or every

    def for_clean_records(self) -> "Job":
        """Only a reserve for each of some other records, which are ordinary ones in our own columns."""
        return replace(
            self,
            layout=Layout(),
            control_totals=ControlTotals(),
            records_as_of=None,
            cashflows=None,
            scenarios=(),
            plans=(),
            funding=None,
            report=False,
            weight=None,
            ceded=None,
        )

    @property
    def chosen_method(self) -> str:
        """`stored` falls back on the others' work without their sorting, so no job makes it the slower."""
        return "stored" if self.method == "auto" else self.method

    @property
    def input_cells(self) -> list[str]:
        return [name for name in self.cells if name not in LABELS]

    @property
    def has_expenses(self) -> bool:
        return any(basis.expenses for basis in self.bases)

    @property
    def has_rates_by_record(self) -> bool:
        return any(basis.interest.kind == "by_record" for basis in self.bases)

    @property
    def own_columns(self) -> list[str]:
        """Those that the job's keys give each record in the results. Cells may use them."""
        return [name for name, given in (("interest", self.has_rates_by_record), ("weight", self.weight)) if given]

    def figures(self, lump_sums: bool = True) -> tuple[str, ...]:
        """The further figures that its totals have."""
        features = {"weight": bool(self.weight), "ceded": bool(self.ceded), "breakdown": self.breakdown}
        return further_figures(**features, expenses=self.has_expenses, lump_sums=lump_sums, plans=bool(self.plans))

    @property
    def further_flows(self) -> list[str]:
        """The columns that its features add to cash flows."""
        ceded = ["ceded_payments", "ceded_present_value"] if self.ceded else []
        parts = (name for name in FLOW_PARTS if (self.plans if name == "plan_payments" else self.breakdown))
        return [*(["expenses"] if self.has_expenses else []), *ceded, *parts]

    @property
    def kept_columns(self) -> list[str]:
        """The file's columns that the results need."""
        labels = dict.fromkeys((*self.cells, *(self.cashflows or ())))
        return [name for name in labels if name not in (*LABELS, *self.own_columns)]

    @property
    def every_basis(self) -> list[Basis]:
        """The job's own bases, and then its scenarios'."""
        return [*self.bases, *(basis for scenario in self.scenarios for basis in scenario.bases)]

    def sources(self) -> list[Rates]:
        """Every table and scale that the bases use."""
        return [rates for basis in self.every_basis for rates in basis.sources()]

    def lookups(self) -> list[dict[str, Any]]:
        """Those of every basis and plan, as the manifest lists them among its tables."""
        found = [basis.interest.source and basis.interest.source.lookup for basis in self.every_basis]
        found += [table for plan in self.plans for table in plan.tables.values()]
        return [
            {"name": each.name, "source": str(each.path.absolute()), "sha256": each.digest, "rows": len(each.rates)}
            for each in {(each.name, each.digest): each for each in found if each}.values()
        ]

    def remarks(self) -> list[Remark]:
        remarks = [remark for basis in self.every_basis for remark in basis.all_remarks()]
        return list(dict.fromkeys([*remarks, *(self.funding.interest.remarks if self.funding else ())]))

    def described(self) -> dict[str, Any]:
        """The job with every default filled in, for the manifest."""
        unused = [key for key in ("weight", "ceded", "breakdown", "plans", "funding") if not getattr(self, key)]
        return {key: getattr(self, key) for key in KEYS if hasattr(self, key) and key not in unused} | {
            "records": [places.described(place) for place in self.records],
            "output": self.output and self.output.absolute(),
            "layout": self.layout.described(),
            "control_totals": asdict(self.control_totals),
            "bases": {basis.name: basis.described() for basis in self.bases},
            "scenarios": {s.name: {basis.name: basis.described() for basis in s.bases} for s in self.scenarios},
            **described_options(self.scenarios),
            **({"plans": {plan.name: plan.described() for plan in self.plans}} if self.plans else {}),
            **({"funding": self.funding.described()} if self.funding else {}),
        }


def _warning_code(section: Section, key: str) -> str | None:
    return section.choice(key, CODES, "") or None


def _header(section: Section, key: str) -> str | None:
    if isinstance(section.values.get(key), int | float):
        raise section.wrong(key, "the name of a column, in quotes. A layout's formula can give all records one value")
    return section.text(key)


def _labels(section: Section, key: str, *first: str) -> tuple[str, ...]:
    labels = tuple(dict.fromkeys((*first, *section.each(key, Section.text))))
    for name in labels:
        if name in _SUMMED:
            raise section.refuse(key, _NOT_A_LABEL.format(name))
    return labels


def _cashflows(section: Section) -> tuple[str, ...] | None:
    wanted = section.values.get("cashflows", False)
    if isinstance(wanted, bool):
        return ("basis",) if wanted else None
    return _labels(section, "cashflows", "basis")


def _job_from(section: Section, given: Section) -> Job:
    section.allow(KEYS)
    day = section.need("valuation_date", section.day("valuation_date"), "2026-12-31")
    as_of = section.day("records_as_of")
    if as_of and not 0 <= (day - as_of).days <= 36_525:
        raise section.refuse("records_as_of", f"is {as_of}. Records roll only forward, to the valuation date {day}.")
    bases = read_bases(section, KEYS)
    retirement_age = section.number("retirement_age", 0, 120)

    def dated(path: Path) -> Path:
        return Path(str(path).replace("{date}", day.isoformat()))

    workers = section.whole("workers", 1, 4096) or available_cores()
    at_once = 250_000 if "plans" in section else 500_000  # a member takes more memory than a pensioner
    output = (given if "output" in given else section).path("output")
    job = Job(
        valuation_date=day,
        valued_at=section.choice("valued_at", ("close", "open"), "close"),
        records=places.read_places(given if "records" in given else section, day),
        layout=read_layout(section, day),
        output=output and dated(output),
        method=section.choice("method", ("auto", *METHODS), "auto"),
        cells=_labels(section, "cells") if "cells" in section else ("basis", "form", "sex", "age"),
        retirement_age=65.0 if retirement_age is None else retirement_age,
        max_rejects=section.whole("max_rejects", 0, 10**15) or 0,
        control_totals=read_control_totals(section),
        workers=workers,
        partition_size=section.whole("partition_size", 1, 10_000_000) or max(at_once // max(workers, 2), 40_000),
        bases=bases,
        records_as_of=as_of if as_of != day else None,
        cashflows=_cashflows(section),
        scenarios=read_scenarios(section, KEYS, bases, day.year),
        report=section.flag("report", True),
        strict=section.flag("strict"),
        accept=section.each("accept", _warning_code),
        weight=_header(section, "weight"),
        ceded=_header(section, "ceded"),
        breakdown=section.flag("breakdown"),
    )
    if "plans" in section:
        from seriatim.plans.spec import read_plans

        job = replace(job, plans=read_plans(section, KEYS, [basis.name for basis in bases], job.layout))
    if "funding" in section:
        served = sorted({*job.bases_of_records, *(plan.basis for plan in job.plans if plan.basis is not None)})
        job = replace(job, funding=read_funding(section, KEYS, [bases[at] for at in served]))
    if job.plans and job.records_as_of:
        raise section.refuse("records_as_of", "can't go with plans, since pay and service can't be rolled forward.")
    for key, labels, figures in ("cells", job.cells, job.figures()), ("cashflows", job.cashflows, job.further_flows):
        for name in set(labels or ()) & set(figures):
            raise section.refuse(key, _NOT_A_LABEL.format(name))
    return job


def load_job(job: str | os.PathLike[str] | Mapping[str, Any], **changes: Any) -> Job:
    """Read a job file, or its keys. `changes` replace keys, and their paths are relative to the working folder."""
    if isinstance(job, Mapping):
        section = Section(job, "The job", Path())
    else:
        section = read_settings(Path(job))
        section = Section({"output": f"out/{Path(job).stem}", **section.values}, section.origin, section.folder)
    changes = {key: value for key, value in changes.items() if value is not None}
    given = Section(changes, "The command", Path())
    given.day("valuation_date")
    given.choice("method", ("auto", *METHODS), "auto")
    given.whole("workers", 1, 4096)
    return _job_from(Section({**section.values, **changes}, section.origin, section.folder), given)
