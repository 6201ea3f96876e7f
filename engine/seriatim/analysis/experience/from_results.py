"""A study's lives, from a series of stored results and a file of exits.

Each result's lives are observed until the next result, on the terms that it has for them.
"""

import hashlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from seriatim.analysis.experience.findings import ON_MEMBERS, Doubt, Findings
from seriatim.analysis.experience.lives import grouped, life_keys
from seriatim.analysis.experience.period import Period, day_number
from seriatim.analysis.experience.piles import Piles
from seriatim.analysis.experience.population import Batch, Setting, Settled
from seriatim.analysis.experience.rows import OWN_LABELS, has_second_life, is_on_a_life, keys_of, rows_of, study_cells
from seriatim.analysis.experience.trials import choose_bases
from seriatim.analysis.movement.exits import is_death, read_exits
from seriatim.analysis.movement.night_folder import NightFolder, date_of
from seriatim.analysis.movement.pairing import as_key
from seriatim.analysis.movement.piles import has_plans, integer_columns
from seriatim.analysis.movement.stored import digest
from seriatim.batch.cores import available_cores
from seriatim.batch.job import Job
from seriatim.errors import InputError
from seriatim.inforce.readers.stream import archive_of
from seriatim.kernel.calendar import NEVER
from seriatim.kernel.records import DEAD, FaultCodes, Records
from seriatim.remarks import Remark, RunWarning
from seriatim.results.bases import stored_bases
from seriatim.results.folder import Results
from seriatim.results.terms import part_numbers, read_terms

MOST_RECORDS = 500_000_000
_DAY = timedelta(1)
_UNEXPLAINED = Doubt(
    "exit_unexplained",
    "certificate",
    "is gone from the next result, and the exits file does not say why",
    "They are taken to have left alive, halfway between the two. If they died, the ratio is too low: add them to it.",
)
_UNUSED_EXIT = Doubt(
    "exit_unmatched",
    "certificate",
    "has an exit that fits no life that left the results",
    "They do not count. That is right for a joint annuitant's death, and for a life that no result has.",
)
_DEAD_ON_ENTRY = Doubt(
    "death_before_entry",
    "certificate",
    "has an exit dated before the first result that has the life",
    "They have no exposure, and no death. Check the dates.",
)


def _opening(results: Results, of_records: bool = False) -> date:
    """The day at whose start its reserve, or else its records, are right."""
    job = results.manifest["job"]
    day = (of_records and job.get("records_as_of")) or job["valuation_date"]
    return date.fromisoformat(day) + timedelta(job["valued_at"] == "close")


def _within(period: Period, first: date, last: date, folder: Path) -> Period:
    if period.first > last or period.last < first:
        raise InputError(
            f"The results in {folder} show who was alive from {first} to {last}, which has no day of the study. "
            "Check --from and --to."
        )
    first, last = max(first, period.first), min(last, period.last)
    return replace(
        period, first=first, last=last, omitted=tuple(o for o in period.omitted if o[0] <= last and o[1] >= first)
    )


class ResultLives:
    """A `Population`. Its bases are the last result's, or else those of `job`."""

    def __init__(
        self, folder: Path, exits: Path, job: Job | None, period: Period, names: Sequence[str], workers: int | None
    ) -> None:
        self._found, self._asked, self._exits_file, self._job = NightFolder(folder), period, exits, job
        by_day = {_opening(each, of_records=True): each for each in self._found.nights}
        days = sorted(by_day)
        if len(days) < 2:
            raise InputError(f"{folder} has results for one date. A study needs those of two dates or more.")
        self._results, self._days = [by_day[day] for day in days], np.array(list(map(day_number, days)), np.int32)
        if (count := sum(each.totals["valued"] for each in self._results)) > MOST_RECORDS:
            raise InputError(
                f"The results in {folder} have {count:,} records in all, and a study takes up to {MOST_RECORDS:,}. "
                "Give a folder with fewer of them, such as one for each month."
            )
        last, self._count = self._results[-1], count
        stored = last.manifest["job"]
        tested = choose_bases(job.bases if job else stored_bases(last), job.scenarios if job else (), names)
        self._basis_names = [basis.name for basis in next(iter(tested.values()))]
        numeric = any("certificate" in integer_columns(each) for each in self._results)
        self._exits, self._numeric = read_exits(exits, numeric, dated_by=days[-1])
        self._exit_piles: pl.Series | None = None
        self._lock = threading.Lock()
        self._schemas = [each.reserves.collect_schema() for each in self._results]
        self.setting = Setting(
            period=_within(period, days[0], days[-1] - _DAY, folder),
            tested=tested,
            cells=study_cells(stored["cells"], ("interest", "weight")),
            files=[*(str(each.folder) for each in self._results), str(exits)],
            valuation_date=date.fromisoformat(date_of(last)),
            opening_date=_opening(last),
            retirement_age=stored["retirement_age"],
            workers=workers or min(available_cores(), 8),
        )

    def _on_our_bases(self, results: Results, records: Records) -> Records:
        """A record keeps the basis of its name. A lone basis takes every record."""
        if len(self._basis_names) == 1:
            return records._replace(basis=np.zeros(0, np.int32))
        names = list(results.manifest["job"]["bases"])
        places = np.array([self._basis_names.index(n) if n in self._basis_names else -1 for n in names], np.int32)
        if (missing := records.basis[places[records.basis] < 0]).size:
            raise InputError(
                f"{results.folder} has records on the basis {names[missing[0]]}, which is not among those of "
                f"{'the job' if self._job else 'the last result'}. Give --job a job that has it, or put every life "
                "on one basis with --basis."
            )
        return records._replace(basis=places[records.basis])

    def _read(self, at: int, part: int, findings: Findings) -> tuple[pl.DataFrame, Sequence[Remark]]:
        results, own = self._results[at], [name for name in self.setting.cells if name not in OWN_LABELS]
        stored = [name for name in own if name in self._schemas[at]]
        records, reserves = read_terms(results, part, list(dict.fromkeys(("row", "certificate", *stored))))
        if reserves.is_empty():
            return reserves, ()
        kept = {}
        for name in own:
            types = {schema[name] for schema in self._schemas if name in schema}
            cells = reserves[name] if name in stored else pl.Series().clear(len(reserves))
            kept[name] = cells.cast(types.pop() if len(types) == 1 else pl.String)
        rows = rows_of(
            self._on_our_bases(results, records),
            self.setting.cells,
            kept | {"certificate": reserves["certificate"].cast(pl.String)},
            row=reserves["row"],
            file=np.full(len(reserves), at, np.int32),
            joint=has_second_life(records),
            **({"key": as_key(reserves["certificate"], True)} if self._numeric else {}),
        )
        used = is_on_a_life(records)
        joint = int(rows["joint"].sum()) if results is self._results[-1] else 0
        findings.counts.update(read=len(rows), on_no_life=int(np.count_nonzero(~used)), joint=joint)
        findings.counts["weighted"] += records.weight.size
        return rows.filter(used), ()

    def batches(self) -> Iterator[Batch]:
        for at, results in enumerate(self._results):
            parts = part_numbers(results)
            for part in parts:
                records = results.totals["valued"] / len(parts)
                yield Batch(round(records), records / max(self._count, 1), partial(self._read, at, part))

    def _exits_in(self, piles: Piles, pile: int) -> pl.DataFrame:
        with self._lock:
            if self._exit_piles is None:
                self._exit_piles = pl.Series(piles.pile_of(self._exits["key"]))
        exits = self._exits.filter(self._exit_piles == pile).sort("key", "date").with_row_index("exit")
        return exits.with_columns(pl.col("date").cast(pl.Int32), died=is_death(pl.col("cause")))

    def _doubt_exits(self, exits: pl.DataFrame, doubt: Doubt, findings: Findings) -> None:
        rows = exits.select(certificate="key", row=None, line=None, file=pl.lit(len(self._results)))
        findings.doubt(rows, np.ones(len(rows), np.bool_), doubt)

    def _lives(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Each `life`: its last `file` alive, the days of its first and last results, and the day it was `gone` by."""
        days, alive = pl.lit(pl.Series([*self._days, NEVER], dtype=pl.Int32)), pl.when(~pl.col("deceased")).then("file")
        lives = rows.with_columns(key=keys_of(rows), alive=alive).group_by("life")
        return (
            lives.agg(
                pl.first("key", "row"),
                first=pl.min("alive"),
                file=pl.max("alive"),
                marked=pl.any("deceased"),
                joint=pl.any("joint"),
            )
            .with_columns(alone=~pl.col("joint") & pl.col("key").is_unique())
            .drop_nulls("file")
            .with_columns(
                seen=days.gather("first"), last_seen=days.gather("file"), gone=days.gather(pl.col("file") + 1)
            )
        )

    def _leavers(self, rows: pl.DataFrame, exits: pl.DataFrame, findings: Findings) -> pl.DataFrame:
        """Each `life` that has left: the `date` on which it did, and whether it `died`."""
        period, lives = self.setting.period, self._lives(rows)
        first, last = day_number(period.first), day_number(period.last)
        has_left, undated = pl.col("gone") < NEVER, pl.col("date").is_null()
        before_gone = pl.col("date") < pl.col("gone")
        # A death may not have reached the last result yet. With a second life, it may be the other's.
        fits = pl.when(has_left).then(undated | before_gone).otherwise(~undated & pl.col("died") & pl.col("alone"))
        # A dated exit is that of the first life to leave after it. One with no date is that of the last to leave.
        nearest = pl.when(undated).then(-pl.col("gone")).otherwise("gone")
        fitting = exits.join(lives, on="key").filter(fits).sort(nearest, "file", "row", "life")
        matched = fitting.unique("exit", keep="first").sort("date", nulls_last=False).unique("life", keep="last")
        unused = exits.join(matched, on="exit", how="anti").filter(undated | pl.col("date").is_between(first, last))
        self._doubt_exits(unused, _UNUSED_EXIT, findings)
        early = matched.filter(pl.col("date") < pl.col("seen"), pl.col("first") > 0)
        self._doubt_exits(early, _DEAD_ON_ENTRY, findings)

        left = lives.join(matched.select("life", "date", "died"), on="life", how="left").filter(has_left | ~undated)
        left = left.with_columns(pl.col("died").fill_null(pl.when("marked").then(True)))
        in_study = left.filter(pl.col("gone") > first, pl.col("last_seen") <= last)
        unexplained = rows.join(in_study.filter(pl.col("died").is_null()), on=["life", "file"], how="semi")
        findings.doubt(unexplained, np.ones(len(unexplained), np.bool_), _UNEXPLAINED)
        findings.counts["undated"] += len(in_study.filter(undated, "died"))
        halfway = (pl.col("last_seen") + pl.col("gone")) // 2
        return left.select("life", pl.col("date").fill_null(halfway), "died")

    def settle(self, rows: pl.DataFrame, piles: Piles, pile: int, findings: Findings) -> Settled | None:
        exits, final = self._exits_in(piles, pile), len(self._results) - 1
        if rows.is_empty():
            self._doubt_exits(exits, _UNUSED_EXIT, findings)
            return None
        deceased = pl.col("status").is_in(DEAD).fill_null(False) if "status" in rows.columns else False
        rows = rows.with_columns(life=life_keys(rows), deceased=deceased, line=None)
        leavers = self._leavers(rows, exits, findings)
        observed = rows.filter(~pl.col("deceased"), pl.col("file") < final)
        findings.counts["unobserved"] += len(rows) - len(observed)
        if observed.is_empty():
            return None
        days = pl.lit(pl.Series(self._days))
        until = days.gather(pl.col("file") + 1)
        rows = observed.join(leavers, on="life", how="left", maintain_order="left").with_columns(
            entry_date=days.gather("file"),
            exit_date=pl.min_horizontal(until, "date").cast(pl.Int32),
            death_date=pl.when("died", pl.col("date") < until).then("date").otherwise(NEVER).cast(pl.Int32),
        )
        people = rows["life"].rank("dense").cast(pl.Int64)
        return Settled(rows, grouped((people * len(self._results) + rows["file"]).to_numpy()), people)

    def _in_force(self, part: int) -> tuple[Records, FaultCodes]:
        records, reserves = read_terms(self._results[-1], part, ["form"])
        is_member = (reserves["form"] == "member").to_numpy()
        return self._on_our_bases(self._results[-1], records), -is_member.astype(np.int16)

    def in_force(self) -> Iterator[Callable[[], tuple[Records, FaultCodes]]]:
        return (partial(self._in_force, part) for part in part_numbers(self._results[-1]))

    def remarks(self, findings: Findings) -> Iterator[Remark]:
        period, asked = self.setting.period, self._asked
        yield from self._found.passed_over()
        yield from (RunWarning("study_results", text) for text in self._found.warnings)
        if (period.first, period.last) != (asked.first, asked.last):
            yield RunWarning(
                "study_past_records",
                f"The results show who was alive only from {period.first} to {period.last}, so the study keeps to "
                "those days. Give them as --from and --to, or add results.",
            )
        if (count := findings.counts["undated"]) and np.diff(self._days).max() > 1:
            yield RunWarning(
                "deaths_undated",
                f"{count:,} of the deaths had no date, so each is put halfway between the last result that has the "
                "life and the next. One that was reported late is then too late. Give the exits file a date column.",
            )
        if rejected := sum(each.totals["rejected"] for each in self._results):
            yield RunWarning(
                "study_results",
                f"The runs rejected {rejected:,} records in all, and a life is not observed while it is rejected. "
                "Mend them and run those dates again.",
            )
        if any(map(has_plans, self._results)):
            yield ON_MEMBERS
        if findings.counts["weighted"]:
            yield RunWarning(
                "study_weights",
                "The results have weights, which a study does not use: each life counts once, with its own benefit. "
                "Study records of single lives.",
            )

    def described(self) -> dict[str, Any]:
        with (archive_of(self._exits_file) or self._exits_file).open("rb") as file:
            exits = {
                "path": str(self._exits_file.absolute()),
                "sha256": hashlib.file_digest(file, "sha256").hexdigest(),
            }
        results = [
            {"folder": str(each.folder.absolute()), "valuation_date": date_of(each), "xxh128": digest(each)}
            for each in self._results
        ]
        job = self._job.described() if self._job else self._results[-1].manifest["job"]
        return {"job": job, "inputs": [exits], "results": results}
