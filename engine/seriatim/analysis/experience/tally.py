"""A pile's lives through the kernel, and the totals of all the piles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from seriatim.analysis.experience.findings import Findings
from seriatim.analysis.experience.lives import refuse_crowds
from seriatim.analysis.experience.period import SIZES
from seriatim.analysis.experience.population import Settled
from seriatim.analysis.experience.rows import FIGURES, OWN_LABELS, cell_column, records_of
from seriatim.analysis.experience.trials import Trial
from seriatim.analysis.movement.pairing import numbered
from seriatim.errors import InputError
from seriatim.kernel.calendar import FIRST_DAY, NEVER, YEAR
from seriatim.kernel.faults import FAULTS
from seriatim.kernel.jit.rows import Floats, Integers
from seriatim.kernel.operations.expose import Lives, Window, check_ages, expose
from seriatim.kernel.records import (
    ACTIVE,
    BENEFICIARY,
    DEFERRED,
    DISABLED,
    FORMS,
    IN_PAY,
    SEXES,
    STATUSES,
    Days,
    Records,
)

MOST_TOTALS = 20_000_000
_MOST_COUNTED = 1 << 22


@dataclass(frozen=True)
class Blocks:
    """Totals for lives that share their `labels`, which include the year of birth. Each list has one for each trial."""

    labels: pl.DataFrame
    by_block: list[Floats]
    by_size: list[Floats]


def _dense(keys: Integers) -> Integers:
    """The same distinctions between keys that are not negative, by numbers from 0 with no gap."""
    if keys.max() > _MOST_COUNTED:
        return numbered(pl.Series(keys)).astype(np.int64)
    used = np.bincount(keys) > 0
    return (np.cumsum(used) - 1)[keys]


def number_groups(labels: pl.DataFrame) -> tuple[Integers, pl.DataFrame]:
    """A number from 0 for each row, which only equal rows share, and the row that each number stands for."""
    keys = np.zeros(len(labels), np.int64)
    for column in labels:
        if column.dtype in (pl.Int8, pl.Int16) and not column.has_nulls():
            codes = column.to_numpy().astype(np.int64)
            codes -= codes.min()
        else:
            codes = numbered(column).astype(np.int64)
        keys = (_dense(keys) if keys.max() > _MOST_COUNTED else keys) * (codes.max() + 1) + codes
    numbers = _dense(keys)
    examples = np.empty(numbers.max() + 1, np.int64)
    examples[numbers] = np.arange(len(numbers))
    return numbers, labels[examples]


def _labels(rows: pl.DataFrame, records: Records, trial: Trial, cells: Sequence[str]) -> pl.DataFrame:
    born = (trial.book.ticks[records.birth_date - FIRST_DAY] // YEAR).astype(np.int16)
    basis = records.basis.astype(np.int16) if records.basis.size else np.zeros(len(rows), np.int16)
    labels = pl.DataFrame({"basis": basis, "sex": records.sex, "born": born})
    if "status" in cells:  # any other is deferred and then in pay, by the day
        status = records.status if records.status.size else np.full(len(rows), IN_PAY, np.int8)
        is_kept = np.isin(status, (BENEFICIARY, DISABLED, ACTIVE))
        labels = labels.with_columns(status=np.where(is_kept, status, np.int8(IN_PAY)))
    own = (
        "form" if name == "form" else cell_column(name) for name in cells if name == "form" or name not in OWN_LABELS
    )
    return labels.with_columns(rows[name] for name in own)


def _observed_days(window: Window, entry: Days, exit: Days, death: Days) -> tuple[Days, Days]:
    """Each record's first and last day in the study, with the day of its death. One with none has them reversed."""
    first, last = np.full(len(entry), NEVER, np.int32), np.full(len(entry), -NEVER, np.int32)
    final = np.where(death <= exit, death, exit - 1)
    for opens, closes in zip(window.opens, window.closes, strict=True):
        since, until = np.maximum(entry, opens), np.minimum(final, closes - 1)
        within = since <= until
        first, last = np.where(within, np.minimum(first, since), first), np.where(within, until, last)
    return first, last


def _refuse_too_many(blocks: int, window: Window, trials: int) -> None:
    if blocks * 2 * window.stages * window.years * trials > MOST_TOTALS:
        raise InputError(
            f"The job's cells, by sex, age, year and basis, make over {MOST_TOTALS:,} totals, which is the limit. "
            "Give the job fewer cells, or compare fewer bases at once."
        )


def tally_pile(
    settled: Settled, trials: Sequence[Trial], window: Window, cells: Sequence[str], findings: Findings
) -> Blocks:
    """A record that any trial has no rate for is rejected from all, so that they are tested on the same lives."""
    rows, lives, people = settled
    refuse_crowds(rows, lives)
    records, found = records_of(rows), np.zeros(len(rows), np.int16)
    entry, exit, death = (rows[name].to_numpy() for name in ("entry_date", "exit_date", "death_date"))
    first, last = _observed_days(window, entry, exit, death)
    for trial in trials:
        sound = found == 0
        check_ages(records, trial.book, first, last, found)
        for code in np.unique(found[sound & (found > 0)]):
            column, reason = FAULTS[code]
            where = f" (on {trial.name})" * (trial is not trials[0])
            findings.reject(rows, sound & (found == code), column, reason + where)
    observed = (first <= last) & (found == 0)
    if people is not None:
        count = people.filter(observed).n_unique()
    else:
        count = int(np.count_nonzero(np.logical_or.reduceat(observed[lives.order], lives.firsts[:-1])))
    unobserved = int(np.count_nonzero(first > last))
    findings.counts.update(lives=count, observed=int(np.count_nonzero(observed)), unobserved=unobserved)
    numbers, labels = number_groups(_labels(rows, records, trials[0], cells))
    _refuse_too_many(len(labels), window, len(trials))
    kernel_lives = Lives(lives.order, lives.firsts, np.where(observed, entry, np.int32(NEVER)), exit, death, numbers)
    sums = [expose(records, trial.book, window, trial.grid, kernel_lives, len(labels)) for trial in trials]
    return Blocks(labels, [by_block for by_block, _ in sums], [by_size for _, by_size in sums])


class Tally:
    """The piles' totals, added in their order, so that the last digit does not depend on the threads."""

    def __init__(self, trials: Sequence[Trial], window: Window) -> None:
        self._trials, self._window = trials, window
        self._places: dict[tuple[object, ...], int] = {}
        self._labels: list[pl.DataFrame] = []
        self._by_block = [np.zeros((0, 2 * window.stages * window.years, len(FIGURES))) for _ in trials]
        self.by_size = [np.zeros((len(SIZES) + 1, len(FIGURES))) for _ in trials]

    def add(self, blocks: Blocks) -> None:
        known, numbers = len(self._places), self._places
        places = np.array([numbers.setdefault(row, len(numbers)) for row in blocks.labels.iter_rows()])
        _refuse_too_many(len(numbers), self._window, len(self._trials))
        self._labels.append(blocks.labels.filter(places >= known))
        for at, totals in enumerate(self._by_block):
            if len(totals) < len(numbers):
                self._by_block[at] = np.zeros((len(numbers) * 5 // 4, *totals.shape[1:]))
                self._by_block[at][:known] = totals[:known]
            self._by_block[at][places] += blocks.by_block[at]
            self.by_size[at] += blocks.by_size[at]

    def frame(self, at: int) -> pl.DataFrame:
        """One trial's figures by basis, sex, age, year and the job's cells, under the rows' names for those."""
        window, totals = self._window, self._by_block[at]
        exposed = [FIGURES.index(name) for name in ("exposure", "deaths", "exposure_amount", "deaths_amount")]
        block, place = np.nonzero(totals[:, :, exposed].any(axis=2))
        stage, year, had_birthday = np.unravel_index(place, (window.stages, window.years, 2))
        labels, year = pl.concat(self._labels, how="vertical_relaxed")[block], year + window.first_year
        age = year - labels["born"].to_numpy() - 1 + had_birthday
        labels = labels.drop("born").with_columns(age=age.astype(np.int16), year=year.astype(np.int16))
        if window.stages > 1:
            deferred = pl.Series(stage > 0) & (labels["status"] == IN_PAY)
            labels = labels.with_columns(labels["status"].set(deferred, DEFERRED))
        return labels.with_columns(pl.DataFrame(totals[block, place], list(FIGURES), orient="row"))


def summed(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The figures by some labels, in order. Polars's own sums of floats differ from run to run."""
    numbers, labels = number_groups(frame.select(keys))
    figures = {name: np.bincount(numbers, frame[name].to_numpy()) for name in FIGURES}
    return labels.with_columns(**figures).sort(keys, nulls_last=True)


def in_words(frame: pl.DataFrame, trial: Trial) -> pl.DataFrame:
    """With names in place of codes, and the job's own names for its cells."""
    names = {"basis": [basis.name for basis in trial.bases], "sex": SEXES, "form": FORMS, "status": STATUSES}
    frame = frame.with_columns(pl.Series(key, words).gather(frame[key]) for key, words in names.items() if key in frame)
    frame = frame.with_columns(pl.col("deaths").cast(pl.Int64), pl.col("^(age|year)$").cast(pl.Int32))
    return frame.rename(lambda name: name.removeprefix(cell_column("")))
