"""The folder that `seriatim report` writes: a run's page, workbook and listing."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from seriatim.errors import InputError, SeriatimError
from seriatim.reports.listing import control_columns, listing
from seriatim.reports.page import render
from seriatim.reports.workbook import write_workbook
from seriatim.results.encoding import is_intact
from seriatim.results.folder import MANIFEST, Results, read_manifest

NAMES = ("report.html", "report.xlsx", "listing.txt")
_READ = ("cells.parquet", "profile.parquet", "cashflows.parquet", "scenarios.parquet", "rejects.csv", "excluded.csv")


def _check_unchanged(results: Results, reserves: bool) -> None:
    """A report must not put the manifest's totals over figures that have changed since."""
    for name, entry in results.manifest["files"].items():
        needed = name in _READ or (reserves and name.startswith("reserves/"))
        if needed and not is_intact(results.folder / name, entry):
            problem = "has changed since the run, or can't be read"
            raise InputError(f"{results.folder / name} {problem}. Restore it, or run the job again.")


def _folder(results: Results, out: Path | None) -> Path:
    """Never a folder of results: there they would overwrite its page, and outlast the run that they describe."""
    if out is None:
        named = results.folder if results.folder.name not in ("", "..") else results.folder.resolve()
        out = named.with_name(f"{named.name}-report")
    for folder in (out.resolve(), *out.resolve().parents):
        if read_manifest(folder):
            raise InputError(f"{folder} holds results, which reports must not alter. Give --out a folder outside it.")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a folder for the reports.")
    return out


def _write(results: Results, out: Path | None, by: Sequence[str], reserves: bool) -> list[Path]:
    """Earlier reports stay until all three new ones are whole."""
    columns, out = control_columns(results, by), _folder(results, out)
    _check_unchanged(results, reserves)
    page = render(results)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".seriatim-", dir=out) as drafts:
        html, workbook, text = (Path(drafts, name) for name in NAMES)
        html.write_bytes(page.encode())
        write_workbook(results, workbook, reserves)
        with text.open("w", encoding="utf-8") as file:
            file.writelines(listing(results, columns, out))
        # The workbook goes first, being the one that another program may have locked.
        for draft in workbook, html, text:
            draft.replace(out / draft.name)
    return [out / name for name in NAMES]


def write_reports(results: Results, out: Path | None, by: Sequence[str], reserves: bool) -> list[Path]:
    """Write the three reports, and return their paths.

    `by` names the listing's columns, and `reserves` adds a row for each record to the workbook.
    """
    from jinja2 import UndefinedError

    try:
        return _write(results, out, by, reserves)
    except (KeyError, UndefinedError) as error:
        key = str(error).split()[-1]  # both kinds of message end with it
        raise InputError(f"{results.folder / MANIFEST} has no {key}, so has been edited. Run the job again.") from None
    except OSError as error:
        place = out or f"the folder beside {results.folder}"
        raise SeriatimError(
            f"The reports could not be written to {place}: {error.strerror or error}. "
            "Close any that are open, check the disk's free space and your permissions, or give another --out."
        ) from None
