"""A study's lives, from a job's records with their dates of entry, exit and death."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.analysis.experience.findings import ON_MEMBERS, Doubt, Findings
from seriatim.analysis.experience.lives import lives_in
from seriatim.analysis.experience.period import Period, day_number
from seriatim.analysis.experience.piles import Piles
from seriatim.analysis.experience.population import Batch, Setting, Settled
from seriatim.analysis.experience.rows import has_second_life, is_on_a_life, rows_of, study_cells
from seriatim.analysis.experience.trials import choose_bases
from seriatim.analysis.movement.pairing import as_key
from seriatim.batch.inputs import Inputs
from seriatim.batch.job import UNNAMED_BASIS, Job
from seriatim.batch.setup import Partition, set_up_job
from seriatim.batch.valuation import check_partition
from seriatim.batch.warnings.scrutiny import Scrutiny, on_files
from seriatim.errors import InputError
from seriatim.inforce.advice import quoted, says
from seriatim.inforce.ages import real_days
from seriatim.inforce.check import Checked, stated_benefit
from seriatim.inforce.extract import Extract
from seriatim.inforce.folders.finding import Found
from seriatim.inforce.ignored import suggests_death
from seriatim.inforce.joined import Joined
from seriatim.inforce.layout import StudyLayout
from seriatim.inforce.parsing.buffers import numbers_of
from seriatim.inforce.rejects import list_rejects
from seriatim.kernel.calendar import NEVER, tick
from seriatim.kernel.records import BENEFICIARY, DEAD, Days, FaultCodes, Records
from seriatim.remarks import Remark, RunWarning
from seriatim.results.cells import total_cents

_LIKELY = {
    "entry_date": r"entry|entered|joined|(issue|effective|inception) (date|dt)|date of (issue|inception)",
    "exit_date": r"exit\w*|terminat\w*|term (date|dt)|left|leaving|lapse\w*|surrender\w*|withdraw\w*",
}
_DEAD_ON_ENTRY = Doubt(
    "death_before_entry",
    "death_date",
    "is before the entry or the purchase",
    "They have no exposure, and no death. Check the dates.",
)
_DEAD_AFTER_EXIT = Doubt(
    "death_after_exit",
    "death_date",
    "is after exit_date",
    "Their exposure ends at the exit, and the death does not count. Check the dates.",
)
_GONE_ON_ENTRY = Doubt(
    "exit_before_entry", "exit_date", "is before the entry or the purchase", "They have no exposure. Check the dates."
)
_DEAD_ELSEWHERE = Doubt(
    "death_on_some_rows",
    "death_date",
    "is empty, though another row of the same life has one",
    "The death counts for them too. If they are different people, give them different certificates.",
)
_EARLY_BENEFICIARY = Doubt(
    "beneficiary_entry",
    "start_date",
    "is a beneficiary's, and later than the day from which the life is observed",
    "One who had died before it would not be in the records, so the ratio is too low. Give it as their entry_date.",
)
_EXCLUDED_DEATH = Doubt(
    "deaths_excluded",
    "death_date",
    "is in the study, but the job's exclude sets the record aside",
    "If that is because of the death, the ratio is far too low. Study with a job that keeps those who have died.",
)
_TWO_DEATHS = "differs between the rows of one life; mend it, or give different people different certificates"


def _days(checked: Checked, name: str) -> Days:
    cells = checked.cells.get(name) if name != "purchase_date" else checked.parsed.get(name)
    if cells is None:
        return np.full(checked.portions.rows, NEVER, np.int32)
    return np.asarray(numbers_of(cells.cast(pl.Date), NEVER), np.int32)


def _latest(*columns: Days) -> Days:
    """Of those that are not empty."""
    latest = np.full(len(columns[0]), -NEVER, np.int32)
    for days in columns:
        np.maximum(latest, days, out=latest, where=days != NEVER)
    return latest


def _unread_dates(extract: Extract) -> Iterator[RunWarning]:
    for name, pattern in _LIKELY.items():
        for header in extract.unnamed_ignored if not extract.has(name) else ():
            if says(header, pattern) and not says(header, "code|reason|cause|type|age|value|amount"):
                yield RunWarning(
                    "ignored_term",
                    f"The column {header!r} is ignored, but its header suggests the {name} of a study. If so, map it: "
                    f"[layout.columns] {name} = {quoted(header)}. If not, list it in the layout's ignore.",
                )


def _need_deaths(extracts: Sequence[Extract]) -> None:
    """A file of the living need have no such column, if another file has one."""
    for extract in (each for each in extracts if not each.has("death_date")):
        likely = [header for header in extract.unnamed_ignored if suggests_death(header)]
        if likely or not any(each.has("death_date") for each in extracts):
            header = quoted(likely[0]) if likely else '"ITS HEADER"'
            raise InputError(
                f"{extract.source.name} has no death_date column, which a study needs. Map the one that holds the "
                f"dates of death: [layout.columns] death_date = {header}. If a flag marks the exits that are deaths, "
                'compute it: [layout.formulas] death_date = "CASE WHEN died = 1 THEN exit_date END".'
            )


class JobLives:
    """A `Population`."""

    def __init__(
        self, job: Job, found: Found, inputs: Inputs, digests: "Future[list[str]]", period: Period, names: Sequence[str]
    ) -> None:
        tested = choose_bases(job.bases, job.scenarios, names)
        self._given, self._inputs, self._digests = job, inputs, digests
        self._files, self._lock = Scrutiny(), threading.Lock()
        job = replace(job, layout=StudyLayout(**vars(job.layout)), scenarios=(), cashflows=None, funding=None)
        if names:  # a lone basis with no name takes every record, whatever it names
            (first,) = tested[names[0]]
            job = replace(job, bases=(replace(first, name=UNNAMED_BASIS, purchased_from=None, purchased_before=None),))
            job = replace(job, plans=tuple(plan.on_one_basis() for plan in job.plans))
        cells = study_cells(job.cells, job.own_columns)
        try:
            self.setup = set_up_job(job, found)
        except InputError as error:
            if "has no basis column" not in str(error):
                raise
            raise InputError(f"{error} Or, to test every life on each basis, name each with --basis.") from None
        _need_deaths(self.setup.extracts)
        self._mixed_keys = len({each.type_of("certificate").is_numeric() for each in self.setup.extracts}) > 1
        self.setting = Setting(
            period=period,
            tested=tested,
            cells=cells,
            files=[extract.source.name for extract in self.setup.extracts],
            valuation_date=job.valuation_date,
            opening_date=job.opening_date,
            retirement_age=job.retirement_age,
            workers=job.workers,
        )

    def _checked(self, partition: Partition) -> tuple[Checked, NDArray[np.bool_]]:
        """And which records are members of plans."""
        checked, census = check_partition(self.setup, partition, self.setup.read(partition))
        return checked, census.is_member if census else np.zeros(checked.portions.rows, np.bool_)

    def _add_faults(self, checked: Checked, born: Days, dates: dict[str, Days]) -> None:
        def fault(which: NDArray[np.bool_], column: str, reason: str) -> None:
            checked.faults.add(np.flatnonzero(which & on_a_life), column, reason)

        on_a_life, status = is_on_a_life(checked.records), checked.records.status
        latest = day_number(max(self.setting.opening_date, self.setting.period.last))
        fault(born > latest, "birth_date", "is after both the study and the valuation date")
        for name, days in dates.items():
            fault(days < born, name, "is before the birth date (if it stands for none, list it in empty_dates)")
        if status.size:
            undated = np.isin(status, DEAD) & (dates["death_date"] == NEVER)
            fault(undated, "death_date", "is empty, though the status says that the annuitant has died")

    def _total_files(self, checked: Checked) -> None:
        """For the job's control totals, and each file's own."""
        for portion in checked.portions:
            benefits, stated = checked.records.benefit[portion.span], stated_benefit(portion.raw, portion.extract)
            with self._lock:
                self._files.records[portion.file] += len(benefits)
                self._files.cents[portion.file] += total_cents(benefits)
                self._files.stated |= {} if stated is None else {portion.file: stated}

    def _read(self, partition: Partition, findings: Findings) -> tuple[pl.DataFrame, Sequence[Remark]]:
        (checked, _), period = self._checked(partition), self.setting.period
        records, codes, born = checked.records, checked.faults.codes, real_days(checked.records.birth_date)
        dates = {name: _days(checked, name) for name in ("entry_date", "exit_date", "death_date")}
        self._add_faults(checked, born, dates)
        if codes.any():
            findings.rejects.add(list_rejects(checked, codes, partition.first_row))
        self._total_files(checked)
        entry = _latest(born, dates["entry_date"], _days(checked, "purchase_date"))
        exit, death = dates["exit_date"], dates["death_date"]
        files, lines = np.empty(len(codes), np.int32), np.empty(len(codes), np.int64)
        for portion in checked.portions:
            own = portion.raw.lines
            files[portion.span] = portion.file
            lines[portion.span] = np.arange(own, own + len(files[portion.span])) if isinstance(own, int) else own
        numbers = np.arange(partition.first_row, partition.first_row + len(codes))
        more: dict[str, Any] = {"row": numbers, "file": files, "line": lines, **dates, "entry_date": entry}
        more |= {"key": as_key(checked.kept["certificate"], True)} if self._mixed_keys else {}
        rows = rows_of(records, self.setting.cells, checked.kept, **more)

        used, first, last = (codes == 0) & is_on_a_life(records), day_number(period.first), day_number(period.last)
        findings.doubt(rows, used & (death < entry), _DEAD_ON_ENTRY)
        findings.doubt(rows, used & (exit < entry), _GONE_ON_ENTRY)
        if records.status.size and records.start_date.size:
            early = (records.start_date > np.maximum(entry, first)) & (records.start_date != NEVER) & (entry <= last)
            findings.doubt(rows, used & early & (records.status == BENEFICIARY), _EARLY_BENEFICIARY)
        excluded = np.zeros(len(codes), np.bool_)
        excluded[checked.excluded] = True
        findings.doubt(rows, excluded & (death >= first) & (death <= last), _EXCLUDED_DEATH)
        findings.counts.update(
            read=len(codes),
            excluded=len(checked.excluded),
            on_no_life=int(np.count_nonzero((codes == 0) & ~used)),
            joint=int(np.count_nonzero(used & has_second_life(records))),
            later_deaths=int(np.count_nonzero((death >= day_number(self._given.records_date)) & (death != NEVER))),
        )
        self._inputs.check(list(partition.pieces))
        remarks = [remark for each in checked.portions for remark in (*each.raw.remarks, *checked.remarks[each.file])]
        return (rows if used.all() else rows.filter(used)), remarks

    def batches(self) -> Iterator[Batch]:
        sizes = self._inputs.sizes
        for partition in self.setup.partitions():
            share = sum(share * sizes[file] for file, share in partition.shares.items()) / sum(sizes)
            yield Batch(partition.rows, share, partial(self._read, partition))

    def settle(self, rows: pl.DataFrame, piles: Piles, pile: int, findings: Findings) -> Settled | None:
        """A life dies once, so a date of death on any of its rows is that of all."""
        if rows.is_empty():
            return None
        lives, own = lives_in(rows), rows["death_date"].to_numpy()
        exit, life_exit, death = rows["exit_date"].to_numpy(), rows["exit_date"].to_numpy(), own
        if len(lives.firsts) <= len(rows):

            def over_life(reduce: np.ufunc, days: Days) -> Days:
                spread = np.empty_like(days)
                spread[lives.order] = np.repeat(reduce.reduceat(days[lives.order], lives.firsts[:-1]), lives.sizes)
                return spread

            death, life_exit = over_life(np.minimum, own), over_life(np.maximum, exit)
            if (torn := (death != NEVER) & (over_life(np.maximum, _latest(own)) != death)).any():
                findings.reject(rows, torn, "death_date", _TWO_DEATHS)
                return self.settle(rows.filter(~torn), piles, pile, findings)
            findings.doubt(rows, (own != death) & (death <= exit), _DEAD_ELSEWHERE)
        findings.doubt(rows, (own != NEVER) & (own > life_exit), _DEAD_AFTER_EXIT)
        return Settled(rows.with_columns(death_date=death), lives)

    def _in_force(self, partition: Partition) -> tuple[Records, FaultCodes]:
        (checked, is_member), job = self._checked(partition), self.setup.job
        records, day = checked.records, day_number(job.opening_date)
        died = (_days(checked, "death_date") < day) & is_on_a_life(records)
        if records.status.size:
            died &= ~np.isin(records.status, DEAD)  # what is still owed after a death stays in the reserve
        to_come = _latest(_days(checked, "entry_date")) > day
        gone = died | to_come | (_days(checked, "exit_date") < day)
        codes = np.where(gone | is_member, np.int16(-1), checked.faults.codes)
        codes[checked.excluded] = -1
        if not job.records_as_of:
            return records, codes
        from seriatim.batch.rolling import roll_forward

        return roll_forward(records, codes, job.book, tick(job.records_date), job.opening_date)

    def in_force(self) -> Iterator[Callable[[], tuple[Records, FaultCodes]]]:
        return (partial(self._in_force, partition) for partition in self.setup.partitions())

    def remarks(self, findings: Findings) -> Iterator[Remark]:
        job, last = self._given, self.setting.period.last
        job.control_totals.prove(findings.counts["read"], self._files.cents.total())
        # A valuation's advice on a column of deaths is to take the dead out, which would ruin a study.
        ignored = dict.fromkeys(header for extract in self.setup.extracts for header in extract.unnamed_ignored)
        on_deaths = {header: f"The column {header!r} is ignored" for header in ignored if suggests_death(header)}
        yield from (remark for remark in self.setup.remarks if not remark.text.startswith(tuple(on_deaths.values())))
        for header, opening in on_deaths.items():
            advice = (
                f"Check that death_date has every death that it marks, and then: [layout] ignore = [{quoted(header)}]."
            )
            yield RunWarning("ignored_term", f"{opening}, but its header suggests a death. {advice}")
        yield from on_files(self.setup, self._files)
        yield from (warning for extract in self.setup.extracts for warning in _unread_dates(extract))
        if last >= job.records_date and not findings.counts["later_deaths"]:
            yield RunWarning(
                "study_past_records",
                f"The study runs to {last}, but the records are as at {job.records_as_of or job.valuation_date}, and "
                "have no later death. Exposure without its deaths makes the ratio too low. Give an earlier --to.",
            )
        if job.plans:
            yield ON_MEMBERS
        if job.weight:
            yield RunWarning(
                "study_weights",
                "The job has a weight, which a study does not use: each life counts once, with its own benefit. "
                "Study records of single lives.",
            )

    def described(self) -> dict[str, Any]:
        files = [
            {"path": name, "sha256": each}
            for name, each in zip(self.setting.files, self._digests.result(), strict=True)
        ]
        self._inputs.check()
        if isinstance(source := self.setup.extracts[0].source, Joined):
            files.append({"path": source.second.source.name, "sha256": source.second.digest})
        return {"job": self._given.described(), "inputs": files}
