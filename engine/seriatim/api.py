"""Every public function. A command only parses its arguments, calls one of these and prints.

Each imports what it needs when it is called, so that no command waits for another's libraries.
"""

from __future__ import annotations

import datetime
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from seriatim.calls import arguments
from seriatim.calls.discounting import discount as discount
from seriatim.calls.studies import experience as experience
from seriatim.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from seriatim.calls.answers import Explanation, Movement, Nights, Screening, Table, Timings
    from seriatim.results.folder import Results

Place = str | os.PathLike[str]
JobSource = Place | Mapping[str, Any]
Day = datetime.date | str
Progress = Callable[[int, float], None]
"""Called with the records done so far, and their share of the work."""

OLDEST = 130
_FOR_FILES = (
    "valuation_date",
    "bases",
    "records",
    "output",
    "control_totals",
    "cashflows",
    "scenarios",
    "funding",
    "report",
)


def run(
    job: JobSource | None = None,
    *,
    records: Place | Sequence[Place] | None = None,
    date: Day | None = None,
    out: Place | None = None,
    method: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    table: Place | None = None,
    improvement: Place | None = None,
    interest: float | str | None = None,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run a job, given as its file or as the same keys in a dictionary. The keywords replace its keys.

    With no job, `table`, `improvement` and `interest` describe one basis. `cluster` is the address of a Dask
    scheduler, whose workers then value the partitions.

    Raises `InputError` if the job or a file can't be used. After publishing the results, it raises `RejectsError` if
    more records are rejected than `max_rejects`, and `StrictError` for a warning that a strict job does not accept.
    """
    from seriatim.batch.runner import run_job
    from seriatim.calls.verdicts import judge_run
    from seriatim.reports.page import render

    if not isinstance(cluster, str | None):
        raise arguments.wrong("cluster", cluster, "the address of a Dask scheduler, as text")
    basis = {"table": table, "improvement": improvement, "interest": interest}
    loaded = arguments.job_or_basis(
        job, basis, records=records, valuation_date=date, output=out, method=method, workers=workers, report=report
    )
    results = run_job(loaded, arguments.progress(progress), render, cluster)
    judge_run(results)
    return results


def value(frame: Any, basis: Mapping[str, Any], date: Day, **settings: Any) -> pl.DataFrame:
    """Value a Polars, Arrow or pandas frame of records, and return the columns of `reserves/`.

    `basis` has the keys of one basis, or several such dictionaries by name. `settings` are other job keys,
    such as `age_rule`, `method` and `max_rejects`. Raises as `run` does.
    """
    from seriatim.basis.spec import KEYS
    from seriatim.batch.in_memory import value_frame
    from seriatim.batch.job import UNNAMED_BASIS
    from seriatim.calls.verdicts import judge_frame

    if not isinstance(basis, Mapping):
        raise InputError('basis must be a dictionary of keys, as in {"table": "GAR-1994", "interest": 0.045}.')
    for key in settings:
        if key in _FOR_FILES:
            raise InputError(f"value() takes no {key}. To run a whole job, use run().")
    several = all(isinstance(keys, Mapping) and name not in KEYS for name, keys in basis.items())
    job = arguments.job({"valuation_date": date, "bases": basis if several else {UNNAMED_BASIS: basis}, **settings})
    reserves, rejects, remarks = value_frame(job, frame)
    judge_frame(job, reserves, rejects, remarks)
    return reserves


def check(
    job: JobSource | None = None,
    *,
    records: Place | Sequence[Place] | None = None,
    date: Day | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Screening:
    """Screen a job's records, and write nothing: how they are read, rejects, and warnings.

    Bad records are what it looks for, so they raise nothing. The answer's `error` says why a run would fail.
    With no job, one is drafted from `records`, and the answer's `details["assumed"]` says what that took for granted.
    """
    from seriatim.analysis.screening import screen
    from seriatim.calls import answers, drafts
    from seriatim.calls.verdicts import failure_of

    keys, assumed = drafts.assumed_job(records, date) if job is None else (job, [])
    loaded = arguments.job(keys, records=records, valuation_date=date, workers=workers)
    findings = screen(loaded, arguments.progress(progress)) | ({"assumed": assumed} if assumed else {})
    answer = answers.screening(findings, failure_of(loaded, findings))
    return drafts.with_assumptions(answer) if assumed else answer


def explain(
    job: JobSource,
    certificate: str | int,
    *,
    records: Place | Sequence[Place] | None = None,
    date: Day | None = None,
    out: Place | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """Show how one certificate's reserve is made up. `out` is a .csv or .xlsx file for every payment."""
    from numbers import Integral

    from seriatim.analysis import explanation
    from seriatim.calls import answers
    from seriatim.reports import explanation_files

    if isinstance(certificate, bool) or not isinstance(certificate, str | Integral):
        raise arguments.wrong("certificate", certificate, "one certificate, as the records have it")
    if file := arguments.optional_path("out", out):
        explanation_files.writer_for(file)  # a bad name is refused before the search
    loaded = arguments.job(job, records=records, valuation_date=date)
    workings = explanation.explain(loaded, str(certificate), arguments.progress(progress))
    if file:
        explanation_files.write(workings, file)
    if workings.differs:
        logging.getLogger("seriatim").warning(f"Certificate {workings.certificate} differs from the stored results.")
    return answers.explanation(workings)


@overload
def compare(
    old: Results | Place,
    new: Results | Place,
    *,
    out: Place | None = ...,
    exits: Place | None = ...,
    workers: int | None = ...,
    progress: Progress | None = ...,
) -> Movement: ...
@overload
def compare(
    old: Place,
    new: None = ...,
    *,
    out: Place | None = ...,
    exits: Place | None = ...,
    workers: int | None = ...,
    progress: Progress | None = ...,
) -> Nights: ...
def compare(
    old: Results | Place,
    new: Results | Place | None = None,
    *,
    out: Place | None = None,
    exits: Place | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Movement | Nights:
    """Explain the change in reserve between two results. It is also written to the folder `out`, if that is given.

    `exits` is a file with the certificate and cause of each exit in between. With no `new`, `old` is a folder of
    results: each night is compared with the one before, unless `out` already has that pair.
    """
    from seriatim.calls import comparisons

    return comparisons.compare(old, new, out, exits, workers, progress)


def report(
    results: Results | Place,
    *,
    out: Place | None = None,
    by: str | Sequence[str] | None = None,
    reserves: bool = False,
    movement: Movement | Place | None = None,
) -> list[Path]:
    """Write a run's page, workbook and listing, and return their paths. A comparison's folder gives the first two.

    `out` is their folder, or else RESULTS-report. `by` names the listing's cell columns, major first. `reserves` puts
    each record's reserve in the workbook, and `movement` a comparison that closes with these results.
    """
    from seriatim.calls import reporting

    return reporting.report(results, out, by, reserves, movement)


def factors(
    job: JobSource | None = None,
    *,
    basis: str | None = None,
    table: Place | None = None,
    improvement: Place | None = None,
    interest: float | str | None = None,
    date: Day | None = None,
    ages: int | Iterable[int] | str = "50-100",
    deferred_to: int | None = None,
    frequency: int = 12,
    certain_years: float = 0,
    cola: float | str = 0,
    survivor_fraction: float | str = 0,
    joint_age_difference: int = 0,
    payment_timing: str | None = None,
    cola_month: int | None = None,
    deferred_cola: float | str | None = None,
    inflation_share: float | str | None = None,
    cola_floor: float | str | None = None,
    cola_cap: float | str | None = None,
    preretirement_fraction: float | str | None = None,
    extra_deaths: float | None = None,
    status: str | None = None,
    out: Place | None = None,
) -> pl.DataFrame:
    """A rate book: the value of 1 a year at each `age`, for a `male` and a `female`.

    `basis` names one of the job's bases. With no job, `table`, `improvement`, `interest` and `date` describe one.
    Lives younger than `deferred_to` start at that age. The joint annuitant is of the other sex, and older by
    `joint_age_difference`. The other terms mean what the records' columns of those names do, and `status` is
    `beneficiary` or `disabled`. `out` is a .csv or .parquet file.
    """
    from seriatim.analysis.rate_book import rate_book, read_form
    from seriatim.files.frames import write

    keys = {"table": table, "improvement": improvement, "interest": interest}
    loaded, file = arguments.job_or_basis(job, keys, valuation_date=date), arguments.optional_path("out", out)
    given = arguments.keywords(
        "factors",
        ages=arguments.span("ages", ages, OLDEST) if isinstance(ages, str) else ages,
        deferred_to=deferred_to,
        frequency=frequency,
        certain_years=certain_years,
        cola=cola,
        survivor_fraction=survivor_fraction,
        joint_age_difference=joint_age_difference,
        payment_timing=payment_timing,
        cola_month=cola_month,
        deferred_cola=deferred_cola,
        inflation_share=inflation_share,
        cola_floor=cola_floor,
        cola_cap=cola_cap,
        preretirement_fraction=preretirement_fraction,
        extra_deaths=extra_deaths,
        status=status,
    )
    if not (wanted := arguments.whole_numbers(given, "ages", OLDEST)):
        raise arguments.wrong("ages", ages, "at least one age")
    book = rate_book(replace(loaded, bases=(arguments.chosen_basis(loaded, basis),)), wanted, read_form(given))
    if file:
        write([book], file)
    return book


def tables(search: str = "") -> pl.DataFrame:
    """The tables and scales that ship with Seriatim, or those that have all the words of `search`.

    A search also finds the SOA's other files, if they are installed. Those have only a `name` and a `source`.
    """
    from seriatim.analysis import tables

    if not isinstance(search, str):
        raise arguments.wrong("search", search, "some words, as text")
    return tables.search(search.strip())


def table(name: Place, *, year: int | Iterable[int] | None = None, rates_per: float = 1) -> Table:
    """One table or scale: a catalogue name, soa:ID or file.

    `year` chooses the calendar years of rates that vary by year. `rates_per` is 1000 for a file of rates per thousand.
    """
    from seriatim.analysis.tables import inspect
    from seriatim.calls import answers

    given = arguments.keywords("table", year=year, rates_per=rates_per)
    reference = name if isinstance(name, str) else str(arguments.path("name", name, "a table's name or file"))
    years, per = arguments.whole_numbers(given, "year", 9999), given.number("rates_per", 1, 1e6)
    return answers.table(inspect(reference, years, per or 1))


def generate(
    count: int,
    *,
    out: Place | None = None,
    order: str = "random",
    seed: int = 1,
    mix: str = "mixed",
    basis: str | Sequence[str] | None = None,
    contracts: int = 200,
    date: Day = "2026-12-31",
    encoding: str | None = None,
    packed: bool = False,
    line_ends: str | None = None,
    progress: Progress | None = None,
) -> pl.DataFrame | None:
    """A frame of synthetic records. With `out`, they are streamed to that file instead, and None is returned.

    `out` is a .parquet, .csv, .deck or .deck.gz file. Only a deck has an `encoding`, `packed` fields or `line_ends`.
    """
    import polars as pl

    from seriatim.calls import samples
    from seriatim.inforce import synthetic

    block = {"order": order, "mix": mix, "basis": basis, "contracts": contracts, "date": date}
    frames = samples.frames(
        arguments.keywords("generate", count=count, seed=seed, **block), arguments.progress(progress)
    )
    punch = samples.punch(arguments.keywords("generate", encoding=encoding, packed=packed, line_ends=line_ends))
    if file := arguments.optional_path("out", out):
        synthetic.write(frames, file, punch)
        return None
    if punch:
        raise InputError("Only a deck has an encoding, packed fields or line ends to choose. Give out a .deck file.")
    return pl.concat(frames)


def init(
    folder: Place = ".",
    *,
    records: Place | Sequence[Place] | None = None,
    date: Day | None = None,
    sheet: str | None = None,
    query: str | None = None,
) -> Path:
    """Write a job file, and return its path. Nothing is overwritten.

    With `records`, the job is drafted from them, for the valuation `date` and any workbook's `sheet`. Whatever is in
    doubt is left as "???", and stops a run until it is settled. Otherwise the job comes with synthetic records.
    With a `query`, `records` is the address of a database.
    """
    from seriatim.calls import drafts, samples

    place = arguments.path("folder", folder)
    if records is not None:
        return drafts.write_draft(place, records, date, arguments.keywords("init", sheet=sheet).text("sheet"), query)
    if date is not None or sheet is not None or query is not None:
        raise InputError(
            "--date, --sheet and --query are for a draft. Give your records with --from, or leave them out."
        )
    return samples.write_job(place)


def bench(
    job: JobSource | None = None,
    *,
    count: int = 1_000_000,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Timings:
    """Time the three methods on sorted and random order, at whole and exact ages, on `count` records at most.

    Each trial has a process of its own, so a script must call this under `if __name__ == "__main__":`.
    """
    from seriatim.analysis.bench import SYNTHETIC_JOB, time_methods
    from seriatim.calls import answers
    from seriatim.papers import prien_sizing

    given = arguments.keywords("bench", count=count)
    most = given.need("count", given.whole("count", 1, 10**12), "1000")
    loaded = arguments.job(SYNTHETIC_JOB if job is None else job, workers=workers)
    name = None if job is None else "the job" if isinstance(job, Mapping) else str(job)
    timings = time_methods(loaded, name, most, arguments.progress(progress))
    return answers.timings(timings | {"prien": prien_sizing().sentence(1_000_000)})
