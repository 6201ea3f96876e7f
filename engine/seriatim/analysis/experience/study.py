"""An experience study from start to finish: deal the rows into piles, put each through the kernel, and publish."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.analysis.experience.findings import Findings
from seriatim.analysis.experience.piles import Piles
from seriatim.analysis.experience.population import Batch, Population
from seriatim.analysis.experience.proposal import propose
from seriatim.analysis.experience.ratios import credibility_of, ratios_of
from seriatim.analysis.experience.rows import OWN_LABELS, cell_column
from seriatim.analysis.experience.tally import Blocks, Tally, in_words, summed, tally_pile
from seriatim.analysis.experience.trials import Trial, build_trial
from seriatim.batch.manifest import as_json
from seriatim.batch.pool import on_threads
from seriatim.batch.valuation import Stopwatch
from seriatim.errors import InputError, SeriatimError
from seriatim.inforce.rejects import as_spreadsheet_text
from seriatim.kernel.calendar import tick
from seriatim.remarks import Remark, Remarks, RunWarning, log_warnings
from seriatim.results.encoding import Entries, write_parquet, write_whole
from seriatim.results.folder import FORMAT, MANIFEST, refuse_other_kind
from seriatim.results.publish import publishing
from seriatim.version import __version__

KIND = "experience"
PAGE = "report.html"
_COUNTS = ("read", "observed", "unobserved", "on_no_life", "excluded", "joint", "lives")
_READING = 0.5  # the share of the work that is done when every record has been read
Progress = Callable[[int, float], None]


@dataclass(frozen=True)
class Study:
    """The frames that are written, and their manifest."""

    experience: pl.DataFrame
    alternatives: pl.DataFrame | None
    ratios: pl.DataFrame
    credibility: pl.DataFrame
    rejects: pl.DataFrame
    doubts: pl.DataFrame
    manifest: dict[str, Any]


def _deal(population: Population, folder: Path, findings: Findings, remarks: Remarks, progress: Progress) -> Piles:
    batches = population.batches()
    first = next(batches, None)
    piles = Piles(folder, first.records / first.share if first and first.share else 0)

    def task(numbered: tuple[int, Batch]) -> tuple[Findings, Sequence[Remark], float]:
        (number, batch), found = numbered, Findings(findings.files)
        rows, said = batch.read(found)
        piles.deal(number, rows)
        return found, said, batch.share

    done, work = 0.0, enumerate(chain([first] if first else [], batches))
    with closing(on_threads(task, work, population.setting.workers)) as outcomes:
        for found, said, share in outcomes:
            findings.add(found)
            remarks.add(said)
            done += share
            progress(findings.counts["read"], _READING * done)
    return piles


def _tally(
    population: Population, piles: Piles, trials: Sequence[Trial], findings: Findings, progress: Progress
) -> Tally:
    setting = population.setting
    window = setting.period.window(trials[0].book, stages=1 + ("status" in setting.cells))

    def task(pile: int) -> tuple[Findings, Blocks | None]:
        found = Findings(findings.files)
        settled = population.settle(piles.gather(pile), piles, pile, found)
        return found, tally_pile(settled, trials, window, setting.cells, found) if settled else None

    tally = Tally(trials, window)
    with closing(on_threads(task, range(piles.count), setting.workers)) as outcomes:
        for done, (found, blocks) in enumerate(outcomes, 1):
            findings.add(found)
            if blocks:
                tally.add(blocks)
            progress(findings.counts["read"], _READING + (1 - _READING) * done / piles.count)
    return tally


def _nobody(population: Population, findings: Findings) -> InputError:
    period, advice = population.setting.period, "Check --from and --to against the records' dates."
    if rejected := findings.rejects.counts.total():
        row = findings.rejects.frame.row(0, named=True)
        fault = f"{row['column'] or 'the row'} {row['reason']}"
        advice = f"{rejected:,} were rejected. The first is row {row['row']} of {row['file']}, where {fault}."
    read = findings.counts["read"]
    return InputError(f"None of the {read:,} records is observed from {period.first} to {period.last}. {advice}")


def _by_cell(fine: pl.DataFrame, trial: Trial, cells: Sequence[str]) -> pl.DataFrame:
    keys = ["sex", "age", "year", *(name if name in OWN_LABELS else cell_column(name) for name in cells)]
    return (
        in_words(summed(fine, keys), trial).drop("expected_square").sort("sex", "age", "year", *cells, nulls_last=True)
    )


def conduct(population: Population, progress: Progress | None) -> Study:
    setting, watch, report = population.setting, Stopwatch(), progress or (lambda records, share: None)
    now, findings, remarks = tick(setting.opening_date), Findings(setting.files), Remarks()
    trials = [build_trial(*each, now, setting.retirement_age, setting.period) for each in setting.tested.items()]
    watch.lap("plan")
    try:
        with tempfile.TemporaryDirectory(prefix="seriatim-") as folder:
            piles = _deal(population, Path(folder), findings, remarks, report)
            watch.lap("read")
            tally = _tally(population, piles, trials, findings, report)
    except OSError as error:
        raise SeriatimError(
            f"The study could not keep its work in {tempfile.gettempdir()}: {error.strerror or error}. It needs "
            "about 70 bytes a record. Free some space, or set TMPDIR to another folder."
        ) from None
    remarks.add(remark for trial in trials for basis in trial.bases for remark in basis.all_remarks())
    remarks.add([*population.remarks(findings), *findings.warnings()])
    if not findings.counts["observed"]:
        raise _nobody(population, findings)
    by_cell, ratios, credibility = [], [], []
    for at, trial in enumerate(trials):
        fine = tally.frame(at)
        by_cell.append(_by_cell(fine, trial, setting.cells))
        ratios.append(ratios_of(fine, tally.by_size[at], trial, setting.cells, setting.period.last.year))
        credibility.append(credibility_of(fine, trial))
    watch.lap("study")
    proposal = propose(population, trials[0], credibility[0])
    if left_out := proposal.get("left_out"):
        text = f"{left_out:,} of the records in force can't be valued, so the multiplier's effect leaves them out."
        remarks.add([RunWarning("study_reserve", f"{text} `seriatim check` says why.")])
    watch.lap("reserve")
    manifest = {
        "format": FORMAT,
        "kind": KIND,
        "versions": {"seriatim": __version__},
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "period": setting.period.described(),
        "valuation_date": setting.valuation_date.isoformat(),
        "totals": {name: findings.counts[name] for name in _COUNTS} | {"rejected": findings.rejects.counts.total()},
        "cells": list(setting.cells),
        "against": {trial.name: {basis.name: basis.described() for basis in trial.bases} for trial in trials},
        "proposal": proposal,
        **remarks.described(),
        "reject_reasons": findings.rejects.described(),
        "doubt_reasons": findings.doubts.described(),
        **population.described(),
        "timings": {stage: round(seconds, 4) for stage, seconds in watch.seconds.items()},
    }
    log_warnings(remarks)
    others = [each.select(pl.lit(t.name).alias("against"), pl.all()) for t, each in zip(trials, by_cell, strict=True)]
    return Study(
        experience=by_cell[0],
        alternatives=pl.concat(others[1:]) if others[1:] else None,
        ratios=pl.concat(ratios),
        credibility=pl.concat(credibility),
        rejects=findings.rejects.frame,
        doubts=findings.doubts.frame,
        manifest=manifest,
    )


def check_output(out: Path) -> None:
    refuse_other_kind(out, KIND, "the study")


def publish(study: Study, out: Path, page: str) -> None:
    try:
        with publishing(out) as folder:
            files: Entries = write_whole(folder, PAGE, [page.encode()])
            for name in "experience", "alternatives", "ratios", "credibility":
                if (frame := getattr(study, name)) is not None:
                    files |= write_parquet(folder, f"{name}.parquet", frame)
            for name in "rejects", "doubts":
                files |= write_whole(
                    folder, f"{name}.csv", [as_spreadsheet_text(getattr(study, name)).write_csv().encode()]
                )
            write_whole(folder, MANIFEST, [as_json(study.manifest | {"files": dict(sorted(files.items()))})])
            check_output(out)  # a run may have finished there just before this took the folder
    except OSError as error:
        raise SeriatimError(
            f"The study could not be written to {out}: {error.strerror or error}. "
            "Check the disk's free space and your permissions, and try again."
        ) from None
