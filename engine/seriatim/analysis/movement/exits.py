"""A file of the certificates that left, and why."""

from datetime import date
from pathlib import Path

import polars as pl

from seriatim.analysis.movement.pairing import as_key
from seriatim.errors import InputError
from seriatim.inforce.extract import open_source
from seriatim.inforce.folders.finding import one_file
from seriatim.inforce.headers import known, plain
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing.common import as_text, trimmed
from seriatim.inforce.parsing.dates import DateReader
from seriatim.inforce.parsing.habits import Habits, Surveyed
from seriatim.inforce.readers.stream import archive_of
from seriatim.inforce.source import Source

UNLISTED = "(not in the exits file)"
_CAUSES = ("cause", "reason", "exitcause", "exitreason", "causeofexit", "terminationreason")
_DATES = ("date", "exitdate", "dateofexit", "deathdate", "dateofdeath", "dod")
_DEATH = r"^d$|(^|[^a-z])(deaths?|died|dead|deceased)([^a-z]|$)"


def is_death(cause: pl.Expr) -> pl.Expr:
    return cause.str.contains(_DEATH)


def _positions(source: Source) -> tuple[int, int]:
    certificates = [at for at, header in enumerate(source.headers) if known(header) == "certificate"]
    causes = [at for at, header in enumerate(source.headers) if plain(header) in _CAUSES]
    for name, found in ("certificate", certificates), ("cause", causes):
        if len(found) != 1:
            shown = ", ".join(repr(header[:40]) for header in source.headers[:25]) or "none"
            raise InputError(f"{source.name} needs one {name} column. Its columns are: {shown}. Rename or add one.")
    return certificates[0], causes[0]


def _date_position(source: Source) -> int | None:
    found = [at for at, header in enumerate(source.headers) if plain(header) in _DATES]
    if len(found) > 1:
        shown = " and ".join(repr(source.headers[at]) for at in found)
        raise InputError(f"{source.name} has more than one column for the date of an exit: {shown}. Keep one.")
    return found[0] if found else None


def read_exits(path: Path, numeric: bool, dated_by: date | None = None) -> tuple[pl.DataFrame, bool]:
    """Each certificate's `key` and `cause`, and whether the keys are without their leading zeros.

    With `dated_by`, the day by which a two-digit year is judged, each also has any `date` that the file gives. A
    certificate may then have an exit on each of several dates.
    """
    if not (archive_of(path) or path).is_file():
        raise InputError(f"There is no exits file {path}. Check the path.")
    source = open_source(one_file(path), Layout())
    positions = _positions(source)
    numeric |= source.types[positions[0]].is_numeric()
    dated = _date_position(source) if dated_by else None
    read = sorted(positions if dated is None else (*positions, dated))
    habits = Habits(source, Layout(), [] if dated is None else [Surveyed("exit_date", dated, "date")])
    frames = [pl.DataFrame(schema={"key": pl.String, "cause": pl.String, "date": pl.Date})]
    for piece in source.pieces(read, 250_000):
        raw = piece.read()
        columns = dict(zip(read, raw.columns, strict=True))
        key, cause = (trimmed(as_text(columns[position])) for position in positions)
        faults = [(int(rows.indexes[0]), rows.reason) for rows in raw.malformed if len(rows.indexes)]
        faults += [(at, "has no certificate, or no cause") for at in (key.is_null() | cause.is_null()).arg_true()[:1]]
        days = pl.Series(dtype=pl.Date).clear(len(key))
        if dated_by and dated is not None:
            reader = DateReader(Layout(), habits, source.name, dated_by)
            days, problems = reader.parse(columns[dated].alias("exit_date"), None)
            faults += [(int(each[0]), "has a date that can't be read as one") for each, _ in problems if len(each)]
        for at, reason in faults:
            raise InputError(f"{path}, line {raw.line(at)}: the row {reason}. Mend or remove it.")
        frames.append(pl.DataFrame({"key": key, "cause": cause, "date": days}))
        # A last cause such as "total commutation" makes the reader take its row for the totals.
        last = [raw.totals.get(position, "").strip() for position in positions]
        if all(last):
            frames.append(pl.DataFrame({"key": last[:1], "cause": last[1:]}))
    exits = pl.concat(frames, how="diagonal")
    exits = exits.with_columns(pl.col("cause").str.to_lowercase(), key=as_key(exits["key"], numeric)).unique()
    if len(twice := exits.filter(pl.struct("key", "date").is_duplicated()).sort("key", "date", "cause")):
        (key, one, _), (_, other, _) = twice.head(2).rows()
        raise InputError(f"{path} gives certificate {key} two causes, {one!r} and {other!r}. Keep one.")
    return (exits if dated_by else exits.drop("date")), numeric
