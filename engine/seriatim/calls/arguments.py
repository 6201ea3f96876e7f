"""The arguments of the public functions, checked. A bad one raises `InputError`, as a bad key of a job does."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.errors import InputError, suggestion
from seriatim.files.urls import not_a_path, url_scheme

if TYPE_CHECKING:
    from seriatim.basis.spec import Basis
    from seriatim.batch.job import Job
    from seriatim.files.settings import Section
    from seriatim.results.folder import Results

_LONGEST_VALUE = 60


def wrong(name: str, value: object, wanted: str) -> InputError:
    shown = repr(value)
    if len(shown) > _LONGEST_VALUE or "\n" in shown:
        shown = f"a {type(value).__name__}"
    return InputError(f"{name} is {shown}. Give {wanted}.")


def keywords(function: str, **values: Any) -> "Section":
    """Keywords, to be read as a job's keys are. A range, array or series stands for a list."""
    from seriatim.files.settings import Section

    def listed(value: Any) -> Any:
        return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) else value

    return Section({key: listed(value) for key, value in values.items() if value is not None}, function, Path())


def path(name: str, value: object, wanted: str = "a path") -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise wrong(name, value, wanted)
    if name != "records" and (scheme := url_scheme(text)):  # a job has more to say of its records
        raise InputError(f"{name} {not_a_path(scheme)}")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises for a name like ~$book)


def optional_path(name: str, value: object) -> Path | None:
    return None if value is None else path(name, value)


def progress(value: Callable[[int, float], None] | None) -> Callable[[int, float], None] | None:
    if value is not None and not callable(value):
        raise wrong("progress", value, "a function that takes the records done and their share of the work")
    return value


def results(name: str, value: object) -> "Results":
    """Opened afresh, since a later run may have replaced the files that a `Results` was opened on."""
    from seriatim.results.folder import Results

    if not isinstance(value, Results):
        return Results(path(name, value, "Results, or the folder that a run wrote"))
    if (now := Results(value.folder)).manifest != value.manifest:
        raise InputError(
            f"{name}: another run has replaced the results in {value.folder} since they were opened. "
            "Give each run its own folder with out=."
        )
    return now


def job(source: object, **changes: Any) -> "Job":
    """A job, from its file or its keys. `changes` replace keys."""
    from seriatim.batch.job import load_job
    from seriatim.files.unsettled import refuse_unsettled

    records = changes.get("records")
    for each in records if isinstance(records, list | tuple) else [] if records is None else [records]:
        if not isinstance(each, str | Path):
            raise wrong("records", each, "a path, or a list of paths. For a frame of records, use value()")
    if not isinstance(source, Mapping):
        source = path("job", source, "the path of a job file, or a dictionary of its keys")
        refuse_unsettled(source)
    return load_job(source, **changes)


def job_or_basis(source: object, basis: Mapping[str, Any], **changes: Any) -> "Job":
    """A job, or else the one-basis job that `table`, `improvement` and `interest` describe."""
    from seriatim.batch.job import UNNAMED_BASIS

    given = {key: value for key, value in basis.items() if value is not None}
    if source is not None:
        if given:
            place = "the job" if isinstance(source, Mapping) else source
            raise InputError(f"--{next(iter(given))} is for use with no job file. Set it in {place} instead.")
        return job(source, **changes)
    needed = {"--table": basis["table"], "--interest": basis["interest"], "--date": changes["valuation_date"]}
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise InputError(f"Give a job file, or else {' and '.join(missing)}. `seriatim init DIR` writes a job file.")
    return job({"bases": {UNNAMED_BASIS: given}}, **changes)


def chosen_basis(job: "Job", name: str | None) -> "Basis":
    if not isinstance(name, str | None):
        raise wrong("basis", name, "the name of one of the job's bases")
    bases = {basis.name: basis for basis in job.bases}
    name = name or (job.bases[0].name if len(bases) == 1 else "")
    if name not in bases:
        raise InputError(f"Choose one of the job's bases with --basis. {suggestion(name, bases)}")
    return bases[name]


def span(name: str, text: str, most: int) -> range:
    match = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4})(?:/([1-9][0-9]?))?)?", text)
    found = range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1)) if match else range(0)
    if not found or found[-1] > most:
        raise wrong(name, text, f"one number, FROM-TO or FROM-TO/STEP, up to {most}")
    return found


def whole_numbers(given: "Section", key: str, most: int) -> tuple[int, ...]:
    """One number from 0 to `most`, or several."""
    return given.each(key, lambda section, key: section.whole(key, 0, most))
