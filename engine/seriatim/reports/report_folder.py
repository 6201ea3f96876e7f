"""The folder that `seriatim report` writes: a run's page, workbook and listing, or a comparison's first two."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from seriatim.analysis.movement.nights import read_nights
from seriatim.analysis.movement.stored import Comparison, read_comparison
from seriatim.errors import InputError, SeriatimError
from seriatim.reports.listing import control_columns, listing
from seriatim.reports.movement_page import render_movement, render_nights
from seriatim.reports.movement_sheets import write_movement_workbook, write_nights_workbook
from seriatim.reports.page import render
from seriatim.reports.workbook import write_workbook
from seriatim.results.cells_file import SCENARIO_CELLS
from seriatim.results.encoding import is_intact
from seriatim.results.folder import MANIFEST, Results, kind_of, read_manifest
from seriatim.results.publish import beside

NAMES = ("report.html", "report.xlsx", "listing.txt")
_READ = (
    "cells.parquet",
    "profile.parquet",
    "by_rate.parquet",
    "by_exit.parquet",
    "funding.parquet",
    "cashflows.parquet",
    "scenarios.parquet",
    "rejects.csv",
    "excluded.csv",
)


def _check_unchanged(results: Results, reserves: bool) -> None:
    """A report must not put the manifest's totals over figures that have changed since."""
    for name, entry in results.manifest["files"].items():
        needed = name in (*_READ, SCENARIO_CELLS) or (reserves and name.startswith("reserves/"))
        if needed and not is_intact(results.folder / name, entry):
            problem = "has changed since the run, or can't be read"
            raise InputError(f"{results.folder / name} {problem}. Restore it, or run the job again.")


def _folder(source: Path, out: Path | None) -> Path:
    """Never a folder of results: there they would overwrite its page, and outlast the run that they describe."""
    if out is None:
        out = beside(source, "report")
    for folder in (out.resolve(), *out.resolve().parents):
        if read_manifest(folder):
            raise InputError(f"{folder} holds results, which reports must not alter. Give --out a folder outside it.")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a folder for the reports.")
    return out


def _publish(out: Path, page: str, *writers: Callable[[Path], None]) -> list[Path]:
    """`writers` make the files after the page. Earlier reports stay until all the new ones are whole."""
    names = NAMES[: 1 + len(writers)]
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".seriatim-", dir=out) as drafts:
        html, *others = (Path(drafts, name) for name in names)
        html.write_bytes(page.encode())
        for write, draft in zip(writers, others, strict=True):
            write(draft)
        # The workbook goes first, being the one that another program may have locked.
        for draft in *others, html:
            draft.replace(out / draft.name)
    return [out / name for name in names]


@contextmanager
def _plain_errors(source: Path, out: Path | None, again: str) -> Iterator[None]:
    from jinja2 import UndefinedError

    try:
        yield
    except (KeyError, UndefinedError) as error:
        key = str(error).split()[-1]  # both kinds of message end with it
        raise InputError(f"{source / MANIFEST} has no {key}, so has been edited. {again}") from None
    except OSError as error:
        place = out or f"the folder beside {source}"
        raise SeriatimError(
            f"The reports could not be written to {place}: {error.strerror or error}. "
            "Close any that are open, check the disk's free space and your permissions, or give another --out."
        ) from None


def _check_closes(results: Results, movement: Comparison) -> None:
    closing = movement.manifest["new"]
    ours = {"valuation_date": results.manifest["job"]["valuation_date"], **results.totals}
    if any(closing.get(key) != figure for key, figure in ours.items()):
        found, wanted = (f"{side['reserve']:,.2f} at {side['valuation_date']}" for side in (closing, ours))
        raise InputError(
            f"The movement does not close with the totals of {results.folder}: its reserve is {found}, "
            f"and theirs is {wanted}. Give a comparison that has these results as NEW."
        )


def write_reports(
    results: Results, out: Path | None, by: Sequence[str], reserves: bool, movement: Comparison | None = None
) -> list[Path]:
    """Write the three reports, and return their paths.

    `by` names the listing's columns. `reserves` adds a row for each record to the workbook, and `movement` a sheet.
    """
    with _plain_errors(results.folder, out, "Run the job again."):
        columns, folder = control_columns(results, by), _folder(results.folder, out)
        _check_unchanged(results, reserves)
        if movement:
            _check_closes(results, movement)

        def write_listing(path: Path) -> None:
            with path.open("w", encoding="utf-8") as file:
                file.writelines(listing(results, columns, folder))

        workbook = partial(write_workbook, results, reserves=reserves, movement=movement)
        return _publish(folder, render(results), workbook, write_listing)


def write_comparison_reports(source: Path, out: Path | None) -> list[Path]:
    """The page and workbook of a folder that `compare` wrote."""
    with _plain_errors(source, out, "Compare again."):
        if kind_of(source) == "nights":
            series = read_nights(source)
            return _publish(_folder(source, out), render_nights(series), partial(write_nights_workbook, series))
        comparison = read_comparison(source)
        return _publish(_folder(source, out), render_movement(comparison), partial(write_movement_workbook, comparison))
