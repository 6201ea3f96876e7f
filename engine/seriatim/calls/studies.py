"""`experience`, which is exported as the functions of `api` are."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.calls import arguments
from seriatim.errors import InputError, RejectsError

if TYPE_CHECKING:
    from seriatim.analysis.experience.period import Period
    from seriatim.batch.job import Job
    from seriatim.calls.answers import Experience

Place = str | os.PathLike[str]
Day = datetime.date | str


def _day(name: str, value: object) -> datetime.date:
    given = arguments.keywords("experience", **{name: value})
    return given.need(name, given.day(name), "2026-12-31")


def _period(first: object, last: object, omit: object, method: object) -> Period:
    from seriatim.analysis.experience.period import METHODS, Period

    omitted = []
    for each in omit if isinstance(omit, Iterable) and not isinstance(omit, str) else [] if omit is None else [omit]:
        ends = each.split("..") if isinstance(each, str) else each
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise arguments.wrong("omit", each, "each period as its first and last day, like 2020-03-01..2021-06-30")
        omitted.append((_day("omit", ends[0]), _day("omit", ends[1])))
    chosen = arguments.keywords("experience", method=method).choice("method", METHODS, METHODS[0])
    return Period(_day("from", first), _day("to", last), tuple(omitted), chosen)


def _judge(answer: Experience, job: Job | None, out: Path | None) -> None:
    """A job's own limits hold for its study. Without a job, no reject is allowed."""
    from seriatim.batch.warnings.strictness import hold_to_strict

    totals, allowed = answer.manifest["totals"], job.max_rejects if job else 0
    if totals["rejected"] > allowed:
        raise RejectsError(
            f"{totals['rejected']:,} of {totals['read']:,} records were rejected, and max_rejects is {allowed:,}. "
            f"The study leaves them out. See {out / 'rejects.csv' if out else 'the rejects of this error'}.",
            answer,
            answer.rejects,
        )
    if job:
        hold_to_strict(job.strict, job.accept, answer.manifest["warning_codes"], answer)


def experience(
    source: Place | Mapping[str, Any],
    from_date: Day,
    to_date: Day,
    *,
    out: Place | None = None,
    method: str = "central",
    omit: str | Sequence[str | tuple[Day, Day]] | None = None,
    basis: str | Sequence[str] | None = None,
    records: Place | Sequence[Place] | None = None,
    exits: Place | None = None,
    job: Place | Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Experience:
    """Compare the deaths from one day through another with those expected. It is written to `out`, if that is given.

    `source` is a job whose records have dates of death. Or it is a folder of results, with a file of `exits`, and
    perhaps a `job` whose bases replace the last result's. `method` is `central` or `annual`. `omit` lists periods to
    leave out, each as its first and last day. `basis` names bases to test every life on, in place of its own.

    Raises as `run` does.
    """
    from seriatim.analysis.experience.study import check_output, conduct, publish
    from seriatim.calls import answers
    from seriatim.files.settings import Section

    period, report = _period(from_date, to_date, omit, method), arguments.progress(progress)
    given = arguments.keywords("experience", basis=basis, workers=workers)
    names, threads = given.each("basis", Section.text), given.whole("workers", 1, 4096)
    if folder := arguments.optional_path("out", out):
        check_output(folder)
    place = None if isinstance(source, Mapping) else arguments.path("source", source, "a job, or a folder of results")
    if place and place.is_dir():
        from seriatim.analysis.experience.from_results import ResultLives

        if exits is None or records is not None:
            raise InputError(
                f"{place} is a folder, so it is taken as a series of results. Give --exits, and no --records."
            )
        loaded = None if job is None else arguments.job(job)
        study = conduct(ResultLives(place, arguments.path("exits", exits), loaded, period, names, threads), report)
    else:
        from seriatim.analysis.experience.from_job import JobLives
        from seriatim.batch.inputs import Inputs
        from seriatim.batch.setup import files_of

        if exits is not None or job is not None:
            raise InputError(
                "--exits and --job go with a folder of results. A job takes its deaths from its records: to bring "
                "them from another file, join it in the layout."
            )
        loaded = arguments.job(source, records=records, workers=threads)
        found = files_of(loaded)
        inputs = Inputs(found.files)
        with inputs.watched() as digests:
            study = conduct(JobLives(loaded, found, inputs, digests, period, names), report)
    if folder:
        from seriatim.reports.experience_page import render

        publish(study, folder, render(study))
    answer = answers.experience(study, folder)
    _judge(answer, loaded, folder)
    return answer
