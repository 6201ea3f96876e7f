"""A file of the certificates that left, and why."""

from pathlib import Path

import polars as pl

from seriatim.analysis.movement.pairing import as_key
from seriatim.errors import InputError
from seriatim.inforce.extract import open_source
from seriatim.inforce.folders.finding import one_file
from seriatim.inforce.headers import known, plain
from seriatim.inforce.layout import Layout
from seriatim.inforce.parsing.common import as_text, trimmed
from seriatim.inforce.readers.stream import archive_of
from seriatim.inforce.source import Source

UNLISTED = "(not in the exits file)"
_CAUSES = ("cause", "reason", "exitcause", "exitreason", "causeofexit", "terminationreason")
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


def read_exits(path: Path, numeric: bool) -> tuple[pl.DataFrame, bool]:
    """Each certificate's `key` and `cause`, and whether the keys are without their leading zeros."""
    if not (archive_of(path) or path).is_file():
        raise InputError(f"There is no exits file {path}. Check the path.")
    source = open_source(one_file(path), Layout())
    positions = _positions(source)
    numeric |= source.types[positions[0]].is_numeric()
    frames = [pl.DataFrame(schema={"key": pl.String, "cause": pl.String})]
    for piece in source.pieces(sorted(positions), 250_000):
        raw = piece.read()
        columns = dict(zip(sorted(positions), raw.columns, strict=True))
        key, cause = (trimmed(as_text(columns[position])) for position in positions)
        faults = [(int(rows.indexes[0]), rows.reason) for rows in raw.malformed if len(rows.indexes)]
        faults += [(at, "has no certificate, or no cause") for at in (key.is_null() | cause.is_null()).arg_true()[:1]]
        for at, reason in faults:
            raise InputError(f"{path}, line {raw.line(at)}: the row {reason}. Mend or remove it.")
        frames.append(pl.DataFrame({"key": key, "cause": cause}))
        # A last cause such as "total commutation" makes the reader take its row for the totals.
        last = [raw.totals.get(position, "").strip() for position in positions]
        if all(last):
            frames.append(pl.DataFrame({"key": last[:1], "cause": last[1:]}))
    exits = pl.concat(frames)
    exits = exits.with_columns(pl.col("cause").str.to_lowercase(), key=as_key(exits["key"], numeric)).unique()
    if len(twice := exits.filter(pl.col("key").is_duplicated()).sort("key", "cause")):
        (key, one), (_, other) = twice.head(2).rows()
        raise InputError(f"{path} gives certificate {key} two causes, {one!r} and {other!r}. Keep one.")
    return exits, numeric
