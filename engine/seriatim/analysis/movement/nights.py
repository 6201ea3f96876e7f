"""Compare each night in a folder of results with the one before.

Each pair is an ordinary comparison, in a subfolder of the output that is named for its later date. That is also how
finished work is kept from one night to the next, or through an interruption.
"""

import contextlib
import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from seriatim.analysis.movement.comparison import compare_results, not_written
from seriatim.analysis.movement.flags import flag
from seriatim.analysis.movement.lines import FORESEEN, LINES, WITH_FEATURES, in_words
from seriatim.analysis.movement.night_folder import NightFolder, date_of
from seriatim.analysis.movement.stored import PAGE, Render, check_output, digest, opened, proved_frame
from seriatim.batch.manifest import as_json
from seriatim.batch.runner import Progress
from seriatim.errors import InputError
from seriatim.results.encoding import is_intact, write_parquet, write_whole
from seriatim.results.folder import FORMAT, MANIFEST, Results, kind_of
from seriatim.version import __version__

NIGHTS = "nights.parquet"


@dataclass(frozen=True)
class NightSeries:
    """A row for each night, and the manifest."""

    by_night: pl.DataFrame
    manifest: dict[str, Any]


class _Step(NamedTuple):
    """What is kept of one pair's comparison."""

    lines: dict[str, float]
    warnings: list[str]
    reused: bool


def _stored(folder: Path, digests: tuple[str, str]) -> _Step | None:
    """The comparison in a folder, if this version made it from the same two results, and it is undamaged."""
    with contextlib.suppress(InputError, KeyError):
        manifest = opened(folder, "movement")
        same = (manifest["old"]["digest"], manifest["new"]["digest"]) == digests
        whole = all(is_intact(folder / name, entry) for name, entry in manifest["files"].items())
        if same and whole and manifest["versions"]["seriatim"] == __version__:
            lines = proved_frame(folder, manifest, "movement.parquet")
            return _Step(dict(lines["line", "amount"].rows()), manifest["warnings"], reused=True)
    return None


def _damage(results: Results) -> str | None:
    for name, entry in results.manifest["files"].items():
        if ("/" in name or name == "rejects.csv") and not is_intact(results.folder / name, entry):
            return f"{results.folder / name} has changed or gone. Restore it from a copy, or run its job again."
    return None


def _steps(
    found: NightFolder, out: Path | None, workers: int | None, progress: Progress | None, render: Render
) -> list[_Step]:
    """One for each night but the first. A damaged night is dropped, and its neighbours are compared."""
    steps: list[_Step] = []

    def onward(records: int, share: float) -> None:
        if progress:
            done = sum(night.totals["valued"] for night in found.nights[1 : len(steps) + 1])
            progress(done + records, (len(steps) + share) / (len(found.nights) - 1))

    while len(steps) + 1 < len(found.nights):
        old, new = found.nights[len(steps) : len(steps) + 2]
        place = out and out / date_of(new)
        if step := place and _stored(place, (digest(old), digest(new))):
            onward(new.totals["valued"], 1.0)
            steps.append(step)
            continue
        try:
            pair = compare_results(old.folder, new.folder, place, workers=workers, progress=onward, render=render)
            steps.append(_Step(dict(pair.lines["line", "amount"].rows()), pair.manifest["warnings"], reused=False))
        except InputError:
            if damage := _damage(new):
                found.drop(new, damage)
            elif damage := _damage(old):
                found.drop(old, damage)
                del steps[-1:]
            else:
                raise
    return steps


def _has_same_extract(old: Results, new: Results) -> bool:
    """A job that rolls an older extract forward means to read the same one."""
    files = [[file["sha256"] for file in results.manifest.get("inputs", ())] for results in (old, new)]
    return files[0] == files[1] and not new.manifest["job"].get("records_as_of")


def _by_night(nights: Sequence[Results], steps: Sequence[_Step]) -> tuple[pl.DataFrame, list[str]]:
    """The rows, and the names of their unforeseen lines. A line that any night has is 0 for the others."""
    used = {line for step in steps for line in step.lines}
    names = [name for name in (*LINES, "residual") if in_words(name) in used or name not in WITH_FEATURES]
    dates = [date.fromisoformat(date_of(night)) for night in nights]

    def amounts(name: str, values: Iterator[float]) -> pl.Series:
        return pl.Series(name, [None, *(round(value, 2) + 0.0 for value in values)], pl.Float64)

    def total(step: _Step, foreseen: bool) -> float:
        return sum(step.lines.get(in_words(name), 0) for name in names if (name in FORESEEN) == foreseen)

    columns = [
        pl.Series("date", dates),
        pl.Series("folder", [night.folder.name.encode(errors="replace").decode() for night in nights]),
        pl.Series("days", [None, *((later - earlier).days for earlier, later in pairwise(dates))], pl.Int64),
        pl.Series("records", [night.totals["valued"] for night in nights]),
        pl.Series("rejected", [night.totals["rejected"] for night in nights]),
        pl.Series("same_extract", [False, *(_has_same_extract(*pair) for pair in pairwise(nights))]),
        amounts("opening", (night.totals["reserve"] for night in nights[:-1])),
        *(amounts(name, (step.lines.get(in_words(name), 0) for step in steps)) for name in names),
        pl.Series("closing", [night.totals["reserve"] for night in nights], pl.Float64),
        amounts("foreseen", (total(step, True) for step in steps)),
        amounts("unforeseen", (total(step, False) for step in steps)),
    ]
    return pl.DataFrame(columns), [name for name in names if name not in FORESEEN]


def flag_in_words(night: dict[str, Any]) -> str:
    """Why a row of `by_night` is flagged."""
    line = night["largest_line"]
    reverses = " It reverses the night before." if night["reverses"] else ""
    return (
        f"Its unforeseen lines come to {night['size']:,.2f}, against a limit of {night['limit']:,.2f}. "
        f'The largest is "{line}", {night[line.replace(" ", "_")]:+,.2f}.{reverses}'
    )


def _check_output(folder: Path, out: Path) -> None:
    check_output(out, "nights")
    if out.resolve() == folder.resolve():
        raise InputError(f"{out} holds the nights themselves. Give --out another folder.")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a folder.")
    for path in (out / name for name in (MANIFEST, NIGHTS, PAGE)):
        if kind_of(out) is None and path.exists():
            raise InputError(f"{path} would be replaced, and is not from a comparison. Give --out another folder.")


def _write(series: NightSeries, out: Path, page: str) -> None:
    """The manifest goes first, so that the folder is known for this command's if it stops among the three."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".seriatim-", dir=out) as name:
        drafts = Path(name)
        (drafts / "scratch").mkdir()
        files = write_parquet(drafts, NIGHTS, series.by_night) | write_whole(drafts, PAGE, [page.encode()])
        write_whole(drafts, MANIFEST, [as_json(series.manifest | {"files": files})])
        for file in MANIFEST, *files:
            (drafts / file).replace(out / file)


def read_nights(folder: Path) -> NightSeries:
    manifest = opened(folder, "nights")
    return NightSeries(proved_frame(folder, manifest, NIGHTS), manifest)


def compare_nights(
    folder: Path,
    out: Path | None,
    *,
    workers: int | None,
    progress: Progress | None,
    render_pair: Render,
    render: Callable[[NightSeries], str],
) -> NightSeries:
    """Of the nights, only the latest and those that were compared afresh have their warnings logged."""
    found = NightFolder(folder)
    if out:
        _check_output(folder, out)
    steps = _steps(found, out, workers, progress, render_pair)
    by_night, rule = flag(*_by_night(found.nights, steps))
    warnings, news = list[str](), list(found.warnings)
    for night, step in zip(by_night[1:].iter_rows(named=True), steps, strict=True):
        texts = [f"{night['date']}: {text}" for text in step.warnings]
        warnings[:0] = texts  # the latest first
        if not step.reused or step is steps[-1]:
            news += [*texts, *([f"{night['date']} is flagged. {flag_in_words(night)}"] if night["flagged"] else [])]
    manifest = {
        "format": FORMAT,
        "kind": "nights",
        "versions": {"seriatim": __version__},
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "folder": folder.absolute(),
        "compared": sum(not step.reused for step in steps),
        "reused": sum(step.reused for step in steps),
        "rule": rule._asdict(),
        "warnings": [*found.warnings, *warnings],
        "passed_over": [asdict(each) for each in found.passed_over()],
    }
    series = NightSeries(by_night, manifest)
    if out:
        try:
            _write(series, out, render(series))
        except OSError as error:
            raise not_written(out, error) from None
    for text in news:
        logging.getLogger("seriatim").warning(text)
    return series
