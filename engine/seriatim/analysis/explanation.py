"""One certificate, from its record to its reserve, as the job's own kernel values it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.analysis.terms_in_words import assumptions, day_of, defaults_taken, notes
from seriatim.basis.interest_words import percent
from seriatim.batch.job import Job
from seriatim.batch.plan import Partition, Plan, plan_job
from seriatim.batch.pool import on_threads
from seriatim.batch.valuation import Stopwatch, Valuation, value_partition
from seriatim.errors import InputError, SeriatimError
from seriatim.files.lookup import RateSource
from seriatim.inforce.ages import AGES, real_days
from seriatim.inforce.check import check
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.parsing.common import as_text, trimmed, where
from seriatim.inforce.source import Loaded
from seriatim.kernel.calendar import NEVER
from seriatim.kernel.jit.rows import new_rows
from seriatim.kernel.operations.schedule import KINDS, Point, schedule
from seriatim.remarks import log_warnings
from seriatim.results.folder import Results, read_manifest

MOST_ROWS = 1000
SUMS = ("amount", "payments", "death_benefits", "present_value")
Pairs = Sequence[tuple[str, str]]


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

    @property
    def reserve(self) -> float:
        return sum(round(benefit.reserve * 100) for benefit in self.benefits) / 100

    def stacked(self, shape: Callable[[pl.DataFrame], pl.DataFrame] = lambda payments: payments) -> pl.DataFrame:
        """The payments of every row that was valued, each row's put through `shape`."""
        valued = [(each.row, each.payments) for each in self.benefits if each.payments is not None]
        valued = valued or [(0, _payments(new_rows(Point, 0)))]  # no rows, but the same columns
        return pl.concat(
            shape(payments).select(pl.lit(row, pl.Int64).alias("row"), pl.all()) for row, payments in valued
        )


def by_year(payments: pl.DataFrame) -> pl.DataFrame:
    """Each calendar year's sums, beside the age, rate, survival and discount of its first payment date."""
    first = pl.col("age", "mortality_rate", "survival", "joint_survival")
    years = payments.sort("date", maintain_order=True).group_by(year=pl.col("date").dt.year(), maintain_order=True)
    return years.agg(first.first(), pl.col(SUMS[:-1]).sum(), pl.first("discount"), pl.sum("present_value"))


def _shown(name: str, number: Any) -> str:
    """A value of the kernel's records, as the user would write it."""
    column = COLUMNS[name]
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


def _payments(scheduled: NDArray[np.void]) -> pl.DataFrame:
    """The kernel's schedule, up to the last date on which anything is expected."""
    points = pl.DataFrame(scheduled).fill_nan(None)
    lump_sum, amount = pl.col("kind") == KINDS.index("lump_sum"), pl.col("amount")
    expected = pl.any_horizontal(pl.col("payments", "death_benefits", "present_value") != 0)
    points = points.filter(lump_sum | (pl.col("tick") <= pl.col("tick").filter(expected & ~lump_sum).max()))
    return points.sort("tick", maintain_order=True).select(
        pl.Series("date", [day_of(tick) for tick in sorted(points["tick"])], pl.Date),
        pl.col("kind").replace_strict(dict(enumerate(KINDS)), return_dtype=pl.String),
        "years",
        "age",
        pl.col("table_age").cast(pl.Int32),
        "mortality_rate",
        "survival",
        "joint_survival",
        "amount",
        pl.when(amount > 0).then(pl.col("payments") / amount).alias("chance"),
        "payments",
        "death_benefits",
        "discount",
        "present_value",
    )


def _own_rate(valuation: Valuation, index: int, source: RateSource | None) -> Iterator[tuple[str, str]]:
    if source:
        checked = valuation.checked
        yield "its rate", f"{percent(checked.records.interest[index])}, {checked.named_values.why(source, index)}"


def _benefit(valuation: Valuation, index: int) -> Benefit:
    job, checked, values = valuation.plan.job, valuation.checked, valuation.values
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
    walked, valued = schedule(checked.records, index, job.book), _as_valued(valuation, index)
    terms, basis = walked.terms, job.bases[walked.terms.basis]
    payments, reserve = _payments(walked.points), int(values.reserve[index]) / 100
    total = float(payments["present_value"].sum())
    if not abs(total - reserve) <= 0.00501 + 1e-9 * reserve:
        raise SeriatimError(
            f"The payments of {place} are worth {total:,.2f}, but its reserve is {reserve:,.2f}. "
            "This is a fault in Seriatim: please report it, with the record and the job."
        )
    benefit, factor = float(checked.records.benefit[index]), float(values.factor[index])
    figures = [(f"annuity: {benefit:,.2f} a year, times {factor:.10f}", benefit * factor)]
    figures += [("death benefits", int(values.death_reserve[index]) / 100)] if values.death_reserve[index] else []
    figures += [("lump sum", float(values.lump_sum_reserve[index]))] if terms.lump_sum else []
    return Benefit(
        row,
        place,
        _columns(valuation, index, valued),
        defaults=list(defaults_taken(valuation, index, valued, terms, basis)),
        basis=[*assumptions(basis, terms), *_own_rate(valuation, index, basis.interest.source)],
        notes=list(notes(job, basis, terms, valued)),
        figures=figures,
        reserve=reserve,
        payments=payments,
    )


def _find(plan: Plan, certificate: str, progress: Callable[[int, float], None] | None) -> list[Benefit]:
    """Every partition is read, since a certificate's rows can be anywhere, but only those with one are valued."""

    def search(partition: Partition) -> tuple[Partition, list[int], list[str]]:
        portions = plan.read(partition)
        loaded = {each.file: Loaded(each.raw, partition.pieces[each.file].share) for each in portions}
        computed = "certificate" in plan.job.layout.formulas
        column = as_text(
            check(portions, plan.wanted).cells["certificate"] if computed else portions.column("certificate")
        )
        near = where(column.str.contains(certificate.lstrip("0"), literal=True))
        names = trimmed(column.gather(near))
        alike = names.filter(names.str.strip_chars_start("0") == certificate.lstrip("0")).head(1).to_list()
        return replace(partition, pieces=loaded), near[where(names == certificate)].tolist(), alike

    benefits, spellings, done = list[Benefit](), list[str](), 0.0
    for partition, indexes, alike in on_threads(search, plan.partitions(), plan.job.workers):
        spellings += alike
        if len(benefits) + len(indexes) > MOST_ROWS:
            raise InputError(
                f"Certificate {certificate!r} has more than {MOST_ROWS:,} rows, which is too many to explain. "
                "Copy the rows that you want to a file, and give it as --records."
            )
        if indexes:
            valuation = value_partition(plan, partition, Stopwatch())
            benefits += [_benefit(valuation, index) for index in indexes]
        done += sum(partition.shares.values()) / len(plan.extracts)
        if progress:
            progress(partition.first_row + partition.rows - 1, done)
    if not benefits:
        files = plan.extracts[0].source.name if len(plan.extracts) == 1 else f"the job's {len(plan.extracts)} files"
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
        stored = results.reserves.filter(named).select("reserve").collect()["reserve"].to_list()
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(f"The reserves in {job.output} can't be read. Run the job again.") from None
    found = [benefit.reserve for benefit in benefits if not benefit.reject]
    total = sum(round(reserve * 100) for reserve in stored) / 100
    if sorted(stored) == sorted(found):
        how = "agrees with the stored reserve" if found else "agrees with the stored results, which leave it out,"
        return f"This {how} in {job.output}.", False, total
    return (
        f"This DIFFERS from the stored results in {job.output}, which have {total:,.2f} in {len(stored)} "
        f"row(s), against {sum(found):,.2f} in {len(found)} here. The records, the job, a table or Seriatim "
        "has changed since that run: see its manifest.json.",
        True,
        total,
    )


def explain(job: Job, certificate: str, progress: Callable[[int, float], None] | None = None) -> Workings:
    if not (certificate := certificate.strip()):
        raise InputError("The certificate is empty. Give one as the records have it.")
    plan = plan_job(job)
    log_warnings(plan.remarks)
    benefits, files = _find(plan, certificate, progress), [extract.source.name for extract in plan.extracts]
    return Workings(certificate, job.valuation_date, files, benefits, *_against_stored(job, certificate, benefits))
