"""A job drafted from the user's own records: written by `init`, or assumed by `check`."""

import calendar
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.analysis.drafting.lines import IGNORE, comment, toml
from seriatim.calls import arguments
from seriatim.errors import InputError
from seriatim.files.plurals import counted
from seriatim.files.printable import printable
from seriatim.files.unsettled import OPEN
from seriatim.results.summary import Heading, Item, Summary

if TYPE_CHECKING:
    from seriatim.analysis.drafting.draft import Draft
    from seriatim.calls.answers import Screening
    from seriatim.inforce.readers.database.query import Query

_BASIS = {"table": "GAR-1994", "interest": "4.5%"}
_EXAMPLE = "an example: replace it"


def _places(records: object) -> list[Path]:
    listed = records if isinstance(records, list | tuple) and records else [records]
    return [arguments.path("records", each, "a path, or a list of paths") for each in listed]


def _as_found(records: object, day: date) -> "Sequence[Path | Query]":
    """The records as a job would take them, with its checks and any {date} filled in."""
    return arguments.job({"valuation_date": day, "records": records, "bases": {"main": _BASIS}}).records


def _day(given: object) -> date:
    today = date.today()
    month_end = today.replace(day=calendar.monthrange(today.year, today.month)[1])
    return arguments.keywords("The command", date=given).day("date") or month_end


def _seen_from(folder: Path, place: Path) -> str:
    """A job's paths start from its own folder. One that was given in full stays so."""
    if place.is_absolute():
        return place.as_posix()
    try:
        return Path(os.path.relpath(place.parent.resolve() / place.name, folder.resolve())).as_posix()
    except ValueError:  # they are on different drives
        return place.absolute().as_posix()


def _job_lines(draft: "Draft", records: str, day: date, dated: bool) -> Iterator[str]:
    from seriatim.analysis.drafting.survey import MOST_FILES, MOST_RECORDS

    found = draft.found
    whole = found.records < MOST_RECORDS and draft.files <= MOST_FILES
    yield from comment(f"Drafted from {'' if whole else 'the first '}{counted(found.records)}.")
    yield "# Paths are relative to this file."
    if draft.sheet.questions():
        yield f'# It will not run until each "{OPEN}" is settled. The comments under each give the choices.'
    yield f"valuation_date = {day}" + ("" if dated else f"  # {_EXAMPLE}")
    yield f"records = {records}"
    yield 'output = "out"'
    yield "strict = true  # any warning, or any column not used or ignored by name, gives exit status 3"
    yield "# accept = []  # the codes of warnings that are as meant"
    yield "# retirement_age = 65  # for those not yet paid who have no start_date"
    yield from ("", "[bases.main]")
    yield f"table = {toml(_BASIS['table'])}  # {_EXAMPLE}. `seriatim tables` lists the names"
    yield f"interest = {toml(_BASIS['interest'])}  # {_EXAMPLE}"
    yield from draft.sheet.written()


def _from_files(folder: Path, records: object) -> tuple[object, str]:
    """A job's `records`, as seen from here, and as they are written in `folder`."""
    places = _places(records)
    for place in places:
        if place.is_dir() and folder.resolve().is_relative_to(place.resolve()):
            raise InputError(f"{folder} is among the records, in {place}. Give a folder outside them.")
    seen = [_seen_from(folder, place) for place in places]
    return places, toml(seen[0] if len(seen) == 1 else seen)


def _from_query(folder: Path, records: object, query: str) -> tuple[object, str]:
    from seriatim.inforce.readers.database import address

    database = records[0] if isinstance(records, list | tuple) and len(records) == 1 else records
    if not isinstance(database, str) or not (address.SCHEME.match(database) or address.VARIABLE.match(database)):
        raise InputError("With --query, give --from one address, such as sqlite:///PATH or postgresql://HOST/NAME.")
    if address.has_password(database):
        raise InputError(
            "The draft would keep the password. Put it in an environment variable, and write the address in single "
            "quotes, as in 'postgresql://USER:${PASSWORD}@HOST/NAME'."
        )
    seen = database
    if (file := address.EMBEDDED.match(database)) and not file[2].startswith(("$", "~")):
        seen = file[1] + _seen_from(folder, Path(file[2]))
    return {"database": database, "query": query}, f"{{ database = {toml(seen)}, query = {toml(query)} }}"


def write_draft(folder: Path, records: object, given_date: object, sheet: str | None, query: str | None) -> Path:
    from seriatim.analysis.drafting.draft import draft_layout
    from seriatim.batch.setup import set_up_job

    job, day = folder / "job.toml", _day(given_date)
    taken = InputError(f"{job} is already there, and is left as it is. Give another folder.")
    if os.path.lexists(job):
        raise taken
    places, written = _from_query(folder, records, query) if query is not None else _from_files(folder, records)
    draft = draft_layout(_as_found(places, day), day, sheet)
    if not draft.sheet.questions():  # whatever else would stop a run is said now
        set_up_job(arguments.job(_job_keys(draft, places, day)))
    lines = _job_lines(draft, written, day, given_date is not None)
    text = "".join(f"{line}\n" for line in lines)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with job.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        problem = InputError(f"{folder} can't be written to: {error.strerror}. Give another folder.")
        raise (taken if isinstance(error, FileExistsError) and folder.is_dir() else problem) from None
    return job


def _job_keys(draft: "Draft", places: object, day: date) -> dict[str, Any]:
    return {"valuation_date": day, "records": places, "layout": draft.sheet.keys(), "bases": {"main": _BASIS}}


def assumed_job(records: object, given_date: object) -> tuple[dict[str, Any], list[str]]:
    """A job's keys for records that have none, and a sentence for each thing that they assume."""
    from seriatim.analysis.drafting.draft import draft_layout

    if records is None:
        raise InputError("Give a job file, or else --records with a file to check.")
    places, day = _places(records), _day(given_date)
    draft = draft_layout(_as_found(places, day), day)
    keys = _job_keys(draft, places, day)
    assumed = [] if given_date is not None else [f"The valuation date is {day}, the end of this month. --date sets it."]
    assumed.append(f"Ages are checked against the table {_BASIS['table']}.")
    for table, line in draft.sheet.questions():
        if table == IGNORE:
            answer = "Ignored."
        elif table.startswith(("codes.", "forms")):
            answer = f"{toml(line.key)} is rejected."
        elif line.key == "certificate" and line.likely is None:
            keys["layout"]["formulas"], answer = {"certificate": "'unknown'"}, "None: records are known by their lines."
        elif table == "columns" and line.likely is None:
            headers = ", ".join(repr(seen.header[:40]) for seen in draft.found.columns[:25])
            raise InputError(
                f"{line.note} The records do not show it, so they can't be checked with no job. Their columns are: "
                f"{headers}. `seriatim init DIR --from FILE` drafts a job in which to say."
            )
        elif line.likely is None:
            answer = {"exclude": "None is.", "status": "Those are taken as deferred."}.get(line.key or "", "Not set.")
        elif table == "units" and line.key == "benefit":
            answer = "Taken as yearly."
        else:
            answer = f"Taken as {line.key} = {toml(line.likely)}."
        assumed.append(f"{line.note.rstrip('.')}{'' if line.note.endswith('?') else '.'} {answer}")
    return keys, assumed


def assumptions(findings: Mapping[str, Any]) -> list[Item]:
    if "assumed" not in findings:
        return []
    listed = [f"  {printable(sentence)}" for sentence in findings["assumed"]]
    return [
        Heading("Assumed, with no job"),
        *listed,
        "  `seriatim init DIR --from FILE` drafts a job to settle these.",
        "",
    ]


def with_assumptions(answer: "Screening") -> "Screening":
    return replace(answer, _summary=Summary([*assumptions(answer.details), *answer._summary.items]))
