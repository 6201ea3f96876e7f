"""Compare two results, and publish the movement between them."""

import contextlib
import tempfile
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from seriatim.analysis.movement.exits import UNLISTED, is_death, read_exits
from seriatim.analysis.movement.lines import FINE, FORESEEN, Moved, in_words, lines_in, move, old_basis, opening_date
from seriatim.analysis.movement.pairing import as_key, numbered
from seriatim.analysis.movement.piles import Piles, has_plans, integer_columns, rejected_certificates
from seriatim.analysis.movement.stored import Comparison, Render, check_output, digest, write_comparison
from seriatim.batch.cores import available_cores
from seriatim.batch.pool import on_threads
from seriatim.batch.runner import Progress
from seriatim.errors import InputError, SeriatimError
from seriatim.results.bases import stored_bases
from seriatim.results.cells import Totals
from seriatim.results.folder import FORMAT, Results
from seriatim.results.publish import publishing
from seriatim.version import __version__

PILE_ROWS = 125_000
MOST_MOVED = 1000
_MOST_PILES = 4096
_MOST_WORKERS = 8  # each holds a pile
_RELEASES = ("records_that_left", "records_now_rejected", "changed_data", "member_exits")
_OF_MEMBERS = " (members)"


class _Summary(NamedTuple):
    """What is kept of a pile. Amounts are in hundredths of a cent."""

    cells: pl.DataFrame
    counts: pl.DataFrame
    moved: pl.DataFrame
    unexplained: pl.DataFrame
    exits: pl.DataFrame
    ceded: pl.DataFrame | None  # one row


def _summed(*names: str) -> pl.Expr:
    return pl.col(names).cast(pl.Int128).sum()


def _cells(rows: pl.DataFrame, labels: Sequence[str]) -> pl.DataFrame:
    """Totals by label. A record's lines stay under its old labels, and its closing reserve goes to its new ones."""
    later, lines = [f"later_{label}" for label in labels], lines_in(rows)
    routes = rows.group_by(*labels, *later).agg(_summed("opening", *lines, "closing"))
    leaving = routes.select(*labels, "opening", *lines, transfers=0 - pl.col("closing"))
    arriving = routes.drop_nulls(later[0]).select(*later, "closing", transfers="closing")
    cells = pl.concat([leaving, arriving.rename(dict(zip(later, labels, strict=True)))], how="diagonal")
    return cells.group_by(labels).agg(_summed("opening", *lines, "transfers", "closing"))


def _most_moved(certificates: pl.DataFrame) -> pl.DataFrame:
    change = (pl.col("closing") - pl.col("opening")).abs()
    certificates = certificates.filter(change > 0)
    least = certificates.select(change.top_k(MOST_MOVED).min()).item() or 0
    return certificates.filter(change >= least).sort(change, "certificate", descending=[True, False]).head(MOST_MOVED)


def _releases(rows: pl.DataFrame, exits: pl.DataFrame, numeric: bool) -> pl.DataFrame:
    """The reserve released by each old certificate that is among the exits, or that lost a record."""
    if "member_exits" not in rows.columns:
        rows = rows.with_columns(member_exits=pl.lit(None, pl.Int64), was_member=False)
    of_an_exit = pl.col("member_exits").is_not_null()
    rows = rows.filter(pl.col("opening").is_not_null() | of_an_exit)
    rows = rows.with_columns(key=as_key(rows["key"], numeric)).join(exits, "key", "left")
    rows = rows.filter(pl.col("cause").is_not_null() | pl.col("records_that_left").is_not_null() | of_an_exit)
    return rows.group_by("key", pl.col("cause").fill_null(UNLISTED), member=pl.col("was_member") | of_an_exit).agg(
        released=(-pl.sum_horizontal(_RELEASES)).cast(pl.Int128).sum(),
        stayed=(pl.col("closing").is_not_null() & ~of_an_exit).any(),
    )


def _unexplained(rows: pl.DataFrame) -> pl.DataFrame:
    """The records whose own residual is not negligible, since a total could hide them: their count, and the worst."""
    residual = (pl.col("closing").fill_null(0) - pl.sum_horizontal("opening", *lines_in(rows))).abs()
    rows = rows.select("certificate", "opening", residual=residual)
    rows = rows.filter(pl.col("residual") > 100 * FINE, pl.col("residual") > pl.col("opening") // 1000)
    return rows.with_columns(records=pl.len()).sort("residual", "certificate").tail(1)


def _movers(rows: pl.DataFrame) -> pl.DataFrame:
    """The lines of the certificates that moved most. Only the likely ones are added up in full."""
    certificates, changes = numbered(rows["key"]), np.zeros(len(rows), np.int64)
    np.add.at(changes, certificates, (rows["closing"].fill_null(0) - rows["opening"].fill_null(0)).to_numpy())
    changes = np.abs(changes)
    least = np.partition(changes, -MOST_MOVED)[-MOST_MOVED] if len(changes) > MOST_MOVED else 0
    moved = rows[np.flatnonzero(changes[certificates] >= max(least, 1))].group_by("key")
    return _most_moved(moved.agg(pl.min("certificate"), _summed("opening", *lines_in(rows), "closing")).drop("key"))


def _summary(moved: Moved, labels: Sequence[str], exits: tuple[pl.DataFrame, bool] | None) -> _Summary:
    rows, ceded = moved
    counted = [line for line in lines_in(rows) if line not in FORESEEN]
    return _Summary(
        _cells(rows, labels),
        rows.select(pl.col(counted).count().cast(pl.Int64), paired=(pl.col("opening") + pl.col("closing")).count()),
        _movers(rows),
        _unexplained(rows),
        _releases(rows, *exits) if exits else pl.DataFrame(),
        None if ceded is None else ceded.select(_summed("opening", *lines_in(ceded), "closing")),
    )


def _in_cents(rows: pl.DataFrame) -> pl.DataFrame:
    """Round each amount, half away from zero."""
    amounts = pl.col(pl.Int128)
    return rows.with_columns((amounts.abs() + FINE // 2) // FINE * (1 - 2 * (amounts < 0).cast(pl.Int128)))


def _with_residual(rows: pl.DataFrame) -> pl.DataFrame:
    ends = [name for name in ("transfers", "closing") if name in rows.columns]
    residual = pl.col("closing") - pl.sum_horizontal("opening", *lines_in(rows), *ends[:-1])
    return rows.select(pl.exclude(ends), residual.alias("residual"), *ends)


def _in_money(rows: pl.DataFrame) -> pl.DataFrame:
    # NumPy divides exactly, where Polars multiplies by the reciprocal.
    cents = rows.select(pl.col(pl.Int128).cast(pl.Float64))
    return rows.with_columns(pl.Series(column.name, column.to_numpy() / 100) for column in cents)


def _by(cells: pl.DataFrame, label: str) -> pl.DataFrame:
    return _in_money(cells.group_by(label).agg(pl.col(pl.Int128).sum()).sort(label, nulls_last=True))


def _by_cause(releases: pl.DataFrame, exits: pl.DataFrame, warn: Callable[[str], None]) -> pl.DataFrame:
    if len(unknown := exits.join(releases, "key", "anti")["key"].sort()):
        warn(f"Exits left out, since the old results don't value them: {len(unknown):,}, such as {unknown[0]!r}.")
    death = is_death(pl.col("cause"))
    if len(stayed := releases.filter(death, "stayed", pl.col("released") <= 0)["key"].sort()):
        warn(f"Deaths that released nothing, and are still in force: {len(stayed):,}, such as {stayed[0]!r}.")
    if len(exits) and exits.filter(death).is_empty():
        warn('No cause in the exits file reads as a death. Write such causes as "death".')
    causes = releases.group_by("cause", "member").agg(
        pl.len().cast(pl.Int64).alias("certificates"), _summed("released")
    )
    # No release is expected of members, so theirs are kept out of the actual release too.
    return (
        _in_cents(causes)
        .with_columns(pl.col("cause") + pl.when("member").then(pl.lit(_OF_MEMBERS)).otherwise(pl.lit("")))
        .with_columns(death=death & ~pl.col("member"))
        .drop("member")
        .sort("death", "certificates", "cause", descending=[True, True, False])
    )


def _described(results: Results) -> dict[str, Any]:
    manifest = results.manifest
    dates = {key: manifest["job"][key] for key in ("valuation_date", "valued_at")}
    source = {"folder": results.folder.absolute(), "digest": digest(results)}
    return {**source, **dates, "finished": manifest["finished"], **results.totals}


def _warnings(old: Results, new: Results, counts: dict[str, int], unexplained: pl.DataFrame) -> list[str]:
    warnings = []
    if len(unexplained):
        worst = unexplained.sort("residual", "certificate").row(-1, named=True)
        warnings.append(
            f"The residual is over 0.1% of the reserve for {unexplained['records'].sum():,} of the records. "
            f"The largest is {worst['residual'] / (100 * FINE):,.2f}, for certificate {worst['certificate']!r}. "
            "Check whether its rates let it live to the new date."
        )
    if old.totals["valued"] and new.totals["valued"] and not counts["paired"]:
        warnings.append("The two results have no certificate in common. Check that both write them the same way.")
    if counts["not_analysed"]:
        warnings.append(
            f"The old bases can't value {counts['not_analysed']:,} of the records at the new date or at exact ages, "
            'as when a life passes the end of its table. Their change is on the line "not analysed".'
        )
    if old.manifest["versions"]["seriatim"] != __version__ or new.manifest["versions"]["seriatim"] != __version__:
        warnings.append(
            "Another version of Seriatim wrote some of these results. Check the residual and changed basis."
        )
    return warnings


def _total(cents: pl.DataFrame, old: Results, new: Results, reserve: str) -> dict[str, float]:
    total = _in_money(cents.select(pl.col(pl.Int128).sum())).row(0, named=True)
    for results, end in (old, "opening"), (new, "closing"):
        if abs(total[end] - results.totals.get(reserve, 0)) > max(0.005, 1e-15 * total[end]):
            raise InputError(f"The reserves in {results.folder} don't add up to its manifest's. Run its job again.")
    return total


def _lines(old: Results, new: Results, cells: pl.DataFrame, piles: Sequence[_Summary]) -> pl.DataFrame:
    """Each line's gross `amount` and, with reinsurance, what is `ceded` of it and what is `net`."""
    names, gross = [*lines_in(cells), "residual"], _total(cells, old, new, "reserve")
    lines = {"line": [in_words(name) for name in names], "amount": [gross[name] for name in names]}
    if shares := [pile.ceded for pile in piles if pile.ceded is not None]:
        ceded = _total(_with_residual(_in_cents(pl.concat(shares).sum())), old, new, "ceded_reserve")
        lines["ceded"] = [ceded.get(name, 0.0) for name in names]
        lines["net"] = [round(gross[name] - ceded.get(name, 0), 2) + 0.0 for name in names]
    return pl.DataFrame(lines)


def _bases_without_interest(old: Results) -> list[str]:
    """Those that have members, and no flat rate."""
    with_members = set(old.by("basis", "form").filter(form="member")["basis"])
    return [each.name for each in stored_bases(old) if each.name in with_members and each.interest.kind != "flat"]


def _movement(
    old: Results,
    new: Results,
    cells: pl.DataFrame,
    moved: pl.DataFrame,
    piles: Sequence[_Summary],
    exits: pl.DataFrame | None,
) -> Comparison:
    """Rounding comes first, by basis and contract, so that every table adds up to the same cents."""
    cells = _with_residual(_in_cents(cells.cast({"basis_name": pl.String}).rename({"basis_name": "basis"})))
    lines = _lines(old, new, cells, piles)
    counts = pl.concat(pile.counts for pile in piles).sum().row(0, named=True)
    warnings = _warnings(old, new, counts, pl.concat(pile.unexplained for pile in piles))
    manifest = {
        "format": FORMAT,
        "kind": "movement",
        "versions": {"seriatim": __version__},
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "old": _described(old),
        "new": _described(new),
        "records": {in_words(name): count for name, count in counts.items()},
        "warnings": warnings,
    }
    if "members_not_analysed" in cells.columns:
        manifest["members_without_interest"] = _bases_without_interest(old)
    causes = None
    if exits is not None:
        causes = _by_cause(pl.concat(pile.exits for pile in piles), exits, warnings.append)
        actual = sum(causes.filter("death")["released"]) / 100
        manifest["release_on_death"] = {"actual": actual, "expected": lines.filter(line="survivorship")["amount"][0]}
    return Comparison(
        lines,
        _by(cells, "basis"),
        _by(cells, "contract") if "contract" in cells.columns else None,
        _in_money(_with_residual(_in_cents(moved))),
        None if causes is None else _in_money(causes),
        manifest,
    )


def _compared(
    old: Results, new: Results, exits_file: Path | None, scratch: Path, workers: int, progress: Progress | None
) -> Comparison:
    numeric = integer_columns(old) | integer_columns(new)
    exits = read_exits(exits_file, "certificate" in numeric) if exits_file else None
    basis = old_basis(old, opening_date(new))
    contracts = all("contract" in results.manifest["job"]["cells"] for results in (old, new))
    labels = ["basis_name", *(["contract"] if contracts else [])]
    names = pl.Enum(sorted({*old.manifest["job"]["bases"], *new.manifest["job"]["bases"]}))
    records = max(old.totals["valued"], new.totals["valued"])
    count, sides = min(records // PILE_ROWS + 1, _MOST_PILES), list[Piles]()
    plans = has_plans(old) or has_plans(new)
    for name, results, other in ("old", old, new), ("new", new, old):
        (scratch / name).mkdir()
        rejected = as_key(rejected_certificates(other), "certificate" in numeric)
        sides.append(Piles(results, scratch / name, count, contracts, names, numeric, rejected, plans))

    reinsured = any("ceded_reserve" in results.totals for results in (old, new))

    def summarise(pile: int) -> _Summary:
        return _summary(move(sides[0].gather(pile), sides[1].gather(pile), basis, labels, reinsured), labels, exits)

    parts = [(side, number) for side in sides for number in side.parts]
    with contextlib.closing(on_threads(lambda part: part[0].deal(part[1]), parts, workers)) as dealt:
        for done, _ in enumerate(dealt, 1):
            if progress:
                progress(0, 0.25 * done / len(parts))
    cells, moved, piles = Totals(labels), pl.DataFrame(), list[_Summary]()
    with contextlib.closing(on_threads(summarise, range(count), workers)) as summaries:
        for done, summary in enumerate(summaries, 1):
            cells.add(summary.cells)
            moved = _most_moved(pl.concat([moved, summary.moved])) if piles else summary.moved
            piles.append(summary._replace(cells=pl.DataFrame(), moved=pl.DataFrame()))
            if progress:
                progress(records * done // count, 0.25 + 0.75 * done / count)
    return _movement(old, new, cells.merged(), moved, piles, exits[0] if exits else None)


def not_written(out: Path | None, error: OSError) -> SeriatimError:
    return SeriatimError(
        f"The comparison could not be written to {out or 'the temporary folder'}: {error.strerror or error}. "
        "Check the disk's free space and your permissions, and try again."
    )


def compare_results(
    old_folder: Path,
    new_folder: Path,
    out: Path | None = None,
    exits: Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    render: Render | None = None,
) -> Comparison:
    """Explain the change in reserve from one result to another. `out` gets that, and the page that `render` makes."""
    old, new = Results(old_folder), Results(new_folder)
    if opening_date(old) > opening_date(new):
        first, second = (
            f"the {r.manifest['job']['valued_at']} of {r.manifest['job']['valuation_date']}" for r in (old, new)
        )
        raise InputError(
            f"{old_folder} is at {first}, later than {new_folder} at {second}. Give the earlier one first."
        )
    workers = workers or min(available_cores(), _MOST_WORKERS)
    try:
        if out is None:
            with tempfile.TemporaryDirectory(prefix="seriatim-") as scratch:
                comparison = _compared(old, new, exits, Path(scratch), workers, progress)
        else:
            check_output(out, "movement")
            with publishing(out) as folder:
                comparison = _compared(old, new, exits, folder / "scratch", workers, progress)
                write_comparison(comparison, folder, render)
                check_output(out, "movement")  # a run may have finished there just before this took the folder
    except OSError as error:
        raise not_written(out, error) from None
    return comparison
