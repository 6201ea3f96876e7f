"""One certificate, from its record to its reserve, as the job's own kernel values it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from seriatim.analysis.payments import listed
from seriatim.analysis.terms_in_words import assumptions, defaults_taken, notes, own_settings
from seriatim.batch.job import Job
from seriatim.batch.pool import on_threads
from seriatim.batch.setup import Partition, Setup, set_up_job
from seriatim.batch.valuation import Stopwatch, Valuation, further_sums, value_partition
from seriatim.errors import InputError, SeriatimError
from seriatim.inforce.ages import AGES, real_days
from seriatim.inforce.check import check
from seriatim.inforce.columns import COLUMNS, WITH_MEMBERS
from seriatim.inforce.parsing.common import as_text, trimmed, where
from seriatim.inforce.source import Loaded
from seriatim.kernel.calendar import NEVER
from seriatim.kernel.jit.rows import new_rows
from seriatim.kernel.operations.schedule import Point, schedule
from seriatim.kernel.terms import Terms
from seriatim.remarks import log_warnings
from seriatim.results.figures import BREAKDOWN, FURTHER, units_in_one
from seriatim.results.folder import Results, read_manifest

if TYPE_CHECKING:
    from seriatim.analysis.member_years import MemberYears
    from seriatim.plans.costs import Cohort

MOST_ROWS = 1000
Pairs = Sequence[tuple[str, str]]
_PARTS_IN_WORDS = {
    "certain_reserve": "of the annuity, certain",
    "survivor_reserve": "of the annuity, to the survivor",
    "annuitant_reserve": "of the annuity, on the annuitant's life",
}
_CHANGED = "The records, the job, a table or Seriatim has changed since that run: see its manifest.json."


@dataclass(frozen=True)
class Benefit:
    """One row of the certificate. A rejected or excluded one has only its columns and the reason."""

    row: int
    place: str
    columns: Sequence[tuple[str, str, str]]  # the name, and the value as read and as valued
    reject: str | None = None
    defaults: Sequence[str] = ()
    basis: Pairs = ()
    notes: Sequence[str] = ()
    figures: Sequence[tuple[str, float]] = ()  # what the reserve is made of
    reserve: float = 0.0
    payments: pl.DataFrame | None = None
    excluded: bool = False
    further: Mapping[str, float | None] = field(default_factory=dict)  # its values of `Workings.further`
    member: "MemberYears | None" = None  # in place of payments
    costs: Sequence[tuple[str, float]] = ()  # a member's normal cost and pay

    @property
    def splits(self) -> Iterator[tuple[str, float]]:
        """Other ways to divide the reserve."""
        if self.member:
            return
        for name in BREAKDOWN:
            if (part := self.further.get(name)) is not None:
                yield _PARTS_IN_WORDS[name], part
        if (ceded := self.further.get("ceded_reserve")) is not None:
            yield from _ceded_and_net(self.reserve, ceded)


def _ceded_and_net(reserve: float, ceded: float) -> list[tuple[str, float]]:
    return [("ceded", ceded), ("net of reinsurance", round(reserve - ceded, 2))]


def _total(amounts: Iterable[float]) -> float:
    return sum(round(amount * 100) for amount in amounts) / 100


@dataclass(frozen=True)
class Workings:
    """All that is known of how one certificate was valued."""

    certificate: str
    valuation_date: date
    files: Sequence[str]
    benefits: Sequence[Benefit]
    verdict: str  # on the stored results
    differs: bool
    stored_reserve: float | None  # None if there are no results at this date
    further: Sequence[str]  # the columns that the job's keys add to reserves/
    further_flows: Sequence[str]  # and to cash flows

    @property
    def reserve(self) -> float:
        return _total(benefit.reserve for benefit in self.benefits)

    @property
    def reinsurance(self) -> list[tuple[str, float]]:
        """For all the rows together, if the job has it."""
        ceded = _total(benefit.further.get("ceded_reserve") or 0 for benefit in self.benefits)
        return _ceded_and_net(self.reserve, ceded) if "ceded_reserve" in self.further else []

    @property
    def has_payments(self) -> bool:
        return any(each.payments is not None for each in self.benefits)

    def stacked(self, shape: Callable[[pl.DataFrame], pl.DataFrame] = lambda payments: payments) -> pl.DataFrame:
        """The payments of every row that was valued, each row's put through `shape`."""
        valued = [(each.row, each.payments) for each in self.benefits if each.payments is not None]
        valued = valued or [(0, listed(new_rows(Point, 0), self.further_flows))]  # no rows, but the same columns
        return pl.concat(
            shape(payments).select(pl.lit(row, pl.Int64).alias("row"), pl.all()) for row, payments in valued
        )

    def of_members(self, table: Literal["years", "benefits"]) -> pl.DataFrame | None:
        """That table of every row that was valued as a member, or None if no row was."""
        frames = [
            getattr(each.member, table).select(pl.lit(each.row, pl.Int64).alias("row"), pl.all())
            for each in self.benefits
            if each.member
        ]
        return pl.concat(frames, how="diagonal") if frames else None


def _shown(name: str, number: Any) -> str:
    """A value of the kernel's records, as the user would write it."""
    column = (COLUMNS | WITH_MEMBERS)[name]
    if number == column.empty:
        return ""
    if column.kind == "date":
        return str(date(1970, 1, 1) + timedelta(days=int(real_days(np.array([number]))[0])))
    return str(column.codes[number]) if column.kind == "code" else f"{number:.12g}"


def _as_valued(valuation: Valuation, index: int) -> dict[str, str]:
    columns = valuation.checked.records._asdict().items()
    return {
        name: _shown(name, values[index])
        for name, values in columns
        if values.size and name in COLUMNS.keys() - {"basis"}
    }


def _columns(valuation: Valuation, index: int, valued: dict[str, str]) -> list[tuple[str, str, str]]:
    extract, columns = valuation.checked.portions.holding(index).extract, []
    portion, layout = valuation.checked.portions.holding(index), extract.layout
    for at in sorted(set(extract.computed.positions.values()) - set(extract.positions.values())):
        cell = as_text(portion.at(at).slice(index - portion.span.start, 1)).item()
        columns.append((extract.source.headers[at], cell or "", ""))
    for name in (*COLUMNS, *(name for name in AGES if name in layout.formulas)):
        column = valuation.checked.cells.get(name)
        read = "" if column is None else as_text(column.slice(index, 1)).item() or ""
        header = extract.source.headers[extract.positions[name]] if name in extract.positions else name
        label = name if header == name else f"{name} ({header})"
        label = f"{name} (the layout's)" if name in layout.constants else label
        label = f"{name} (by formula)" if name in layout.formulas else label
        # The kernel can't tell an empty number from one that is written at its default.
        has_default = 0 <= COLUMNS[name].empty < NEVER and name not in ("cola_cap", "cola_month")
        usual = f"{COLUMNS[name].empty:g}" if name in valued and has_default else ""
        if read.strip() or valued.get(name):
            columns.append((label, read, valued.get(name) or usual))
    return columns


def _further(setup: Setup) -> list[str]:
    return [*setup.job.own_columns, *(name for name in further_sums(setup) if name != "lives")]


def _further_flows(setup: Setup) -> list[str]:
    flows = (name for name in setup.job.further_flows if name != "plan_payments")  # a member has no list of payments
    return [name for name in flows if name != "lump_sums" or setup.has("lump_sum")]


def _further_values(valuation: Valuation, index: int) -> Iterator[tuple[str, float | None]]:
    for name in _further(valuation.setup):
        if name == "interest":
            yield name, None if np.isnan(rate := float(valuation.rates[index])) else rate
        elif name == "weight":
            yield name, float(valuation.checked.records.weight[index])
        else:
            yield name, int(valuation.figures([name])[name][index]) / units_in_one(name)


def _figures(valuation: Valuation, index: int, terms: Terms) -> Iterator[tuple[str, float]]:
    values, lives = valuation.values, terms.weight if terms.has_weight else 1
    benefit, factor = float(valuation.checked.records.benefit[index]), float(values.factor[index])
    each = "" if lives == 1 else f" for each of {lives:,.12g} lives"
    others = {}
    if values.death_reserve[index]:
        others["death benefits"] = int(values.death_reserve[index]) / 100
    if terms.lump_sum:
        others["lump sum"] = float(values.lump_sum_reserve[index])
    if values.expense_reserve.size and valuation.setup.job.bases[terms.basis].expenses:
        others["expenses"] = int(values.expense_reserve[index]) / 100
    annuity = benefit * factor
    if values.unrounded_death_reserve.size:  # the parts were rounded so as to add up
        annuity = round(int(values.reserve[index]) / 100 - _total(others.values()), 2)
    yield f"annuity: {benefit:,.2f} a year{each}, times {factor:.10f}", annuity
    yield from others.items()


def _member_columns(cohort: "Cohort", valuation: Valuation, index: int) -> list[tuple[str, str, str]]:
    from seriatim.batch.warnings.members import unvalued_terms

    valued = _as_valued(valuation, index)
    for name in unvalued_terms(cohort.rules, valuation):
        if valued.pop(name, ""):
            valued[name] = "not valued"
    columns = _columns(valuation, index, valued)
    for name, source in cohort.rules.member_columns.items():
        if source is not None:
            read = next((read for header, read, _ in columns if header.strip() == source), "")
            label = name if source == name else f"{name} ({source if isinstance(source, str) else 'by formula'})"
            columns = [each for each in columns if each[0].strip() != source]
            columns.append((label, read, f"{getattr(cohort.members, name)[0]:.12g}"))
    return columns


def _member(valuation: Valuation, index: int, row: int, place: str) -> Benefit:
    from seriatim.analysis import member_in_words, member_years

    cohort = member_years.cohort_of(valuation, index)
    member = member_years.follow(cohort, valuation, place)
    return Benefit(
        row,
        place,
        _member_columns(cohort, valuation, index),
        defaults=list(member_in_words.defaults_taken(cohort, valuation)),
        basis=list(member_in_words.assumptions(cohort, valuation)),
        notes=list(member_in_words.notes(member)),
        figures=list(member_in_words.figures(member)),
        reserve=member.totals["reserve"],
        further=dict(_further_values(valuation, index)),
        member=member,
        costs=list(member_in_words.costs(member)),
    )


def _benefit(valuation: Valuation, index: int) -> Benefit:
    job, checked, values = valuation.setup.job, valuation.checked, valuation.values
    row = valuation.partition.first_row + index
    file = checked.portions.holding(index).extract.source.name
    place = f"{file}, line {checked.portions.line(index)}"
    if index in checked.excluded and job.layout.exclude:
        reason = "is excluded, since " + " ".join(job.layout.exclude.text.split())
        return Benefit(row, place, _columns(valuation, index, {}), reason, excluded=True)
    if values.fault[index]:
        reason = " ".join(checked.faults.reasons[values.fault[index]]).strip()
        if reason.startswith("interest matches "):
            reason += f" ({checked.faults.cells[checked.faults.reasons[values.fault[index]]][index]})"
        return Benefit(row, place, _columns(valuation, index, {}), reason)
    if valuation.census and valuation.census.is_member[index]:
        return _member(valuation, index, row, place)
    walked, valued = schedule(checked.records, index, job.book), _as_valued(valuation, index)
    terms, basis = walked.terms, job.bases[walked.terms.basis]
    payments, reserve = listed(walked.points, _further_flows(valuation.setup)), int(values.reserve[index]) / 100
    total = float(payments["present_value"].sum())
    if not abs(total - reserve) <= 0.00501 + 1e-9 * reserve:
        raise SeriatimError(
            f"The payments of {place} are worth {total:,.2f}, but its reserve is {reserve:,.2f}. "
            "This is a fault in Seriatim: please report it, with the record and the job."
        )
    return Benefit(
        row,
        place,
        _columns(valuation, index, valued),
        defaults=list(defaults_taken(valuation, index, valued, terms, basis)),
        basis=[*assumptions(basis, terms), *own_settings(valuation, index, basis, terms)],
        notes=list(notes(job, basis, terms, valued)),
        figures=list(_figures(valuation, index, terms)),
        reserve=reserve,
        payments=payments,
        further=dict(_further_values(valuation, index)),
    )


def _find(setup: Setup, certificate: str, progress: Callable[[int, float], None] | None) -> list[Benefit]:
    """Every partition is read, since a certificate's rows can be anywhere, but only those with one are valued."""

    def search(partition: Partition) -> tuple[Partition, list[int], list[str]]:
        portions = setup.read(partition)
        loaded = {each.file: Loaded(each.raw, partition.pieces[each.file].share) for each in portions}
        computed = "certificate" in setup.job.layout.formulas
        column = as_text(
            check(portions, setup.wanted).cells["certificate"] if computed else portions.column("certificate")
        )
        near = where(column.str.contains(certificate.lstrip("0"), literal=True))
        names = trimmed(column.gather(near))
        alike = names.filter(names.str.strip_chars_start("0") == certificate.lstrip("0")).head(1).to_list()
        return replace(partition, pieces=loaded), near[where(names == certificate)].tolist(), alike

    benefits, spellings, done = list[Benefit](), list[str](), 0.0
    for partition, indexes, alike in on_threads(search, setup.partitions(), setup.job.workers):
        spellings += alike
        if len(benefits) + len(indexes) > MOST_ROWS:
            raise InputError(
                f"Certificate {certificate!r} has more than {MOST_ROWS:,} rows, which is too many to explain. "
                "Copy the rows that you want to a file, and give it as --records."
            )
        if indexes:
            valuation = value_partition(setup, partition, Stopwatch())
            benefits += [_benefit(valuation, index) for index in indexes]
        done += sum(partition.shares.values()) / len(setup.extracts)
        if progress:
            progress(partition.first_row + partition.rows - 1, done)
    if not benefits:
        files = setup.extracts[0].source.name if len(setup.extracts) == 1 else f"the job's {len(setup.extracts)} files"
        advice = f"Did you mean {spellings[0]!r}?" if spellings else "Give it exactly as the records have it."
        raise InputError(f"There is no certificate {certificate!r} in {files}. {advice}")
    return benefits


def _against_stored(job: Job, certificate: str, benefits: Sequence[Benefit]) -> tuple[str, bool, float | None]:
    """What to say of the job's stored results, whether they differ, and their reserve."""
    if job.output is None:
        return "Not compared with a stored reserve: the job names no folder of results.", False, None
    if read_manifest(job.output) is None:
        return f"Not compared with a stored reserve: there are no results in {job.output}.", False, None
    results = Results(job.output)
    if (day := results.manifest["job"]["valuation_date"]) != job.valuation_date.isoformat():
        return f"Not compared with a stored reserve: the results in {job.output} are at {day}.", False, None
    try:
        named = pl.col("certificate").cast(pl.String).str.strip_chars() == certificate
        rows = results.reserves.filter(named).collect()
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"The reserves in {job.output} can't be read. Run the job again.") from None
    valued, stored = [benefit for benefit in benefits if not benefit.reject], rows["reserve"].to_list()
    found, total = [benefit.reserve for benefit in valued], _total(stored)
    if sorted(stored) == sorted(found):
        for name in (name for name in rows.columns if valued and name in valued[0].further and name in FURTHER):
            if Counter(rows[name]) != Counter(benefit.further[name] for benefit in valued):
                return f"The reserve is as stored in {job.output}, but its {name} DIFFERS. {_CHANGED}", True, total
        how = "agrees with the stored reserve" if found else "agrees with the stored results, which leave it out,"
        return f"This {how} in {job.output}.", False, total
    return (
        f"This DIFFERS from the stored results in {job.output}, which have {total:,.2f} in {len(stored)} "
        f"row(s), against {sum(found):,.2f} in {len(found)} here. {_CHANGED}",
        True,
        total,
    )


def explain(job: Job, certificate: str, progress: Callable[[int, float], None] | None = None) -> Workings:
    if not (certificate := certificate.strip()):
        raise InputError("The certificate is empty. Give one as the records have it.")
    setup = set_up_job(job)
    log_warnings(setup.remarks)
    benefits, files = _find(setup, certificate, progress), [extract.source.name for extract in setup.extracts]
    stored = _against_stored(job, certificate, benefits)
    return Workings(certificate, job.valuation_date, files, benefits, *stored, _further(setup), _further_flows(setup))
