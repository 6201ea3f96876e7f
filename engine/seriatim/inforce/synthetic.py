"""A seeded, synthetic block of group annuities, of any size, in constant memory.

Each record is a pure function of the seed and its rank by sex and birth date. Sorted order counts through
the ranks; random order counts through the certificate numbers, which are a shuffle of the ranks. So both
orders hold the same records, and neither needs the whole block at once.
"""

import gzip
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.errors import InputError, suggestion
from seriatim.files import frames as saving
from seriatim.files.frames import whole_file
from seriatim.inforce import synthetic_census
from seriatim.inforce.readers.cards.format import CardFormat
from seriatim.inforce.readers.cards.punch import Punch, design, layout_text, punch_deck
from seriatim.inforce.synthetic_features import with_benefit_features, with_contract_terms

ORDERS = ("random", "sorted")
MIXES = ("mixed", "all", "benchmark", "single", "plan")
FRAME_ROWS = 250_000

_FEMALE_SHARE = 0.47
# The age profile of a closed plan: the share of lives older than each age.
_OLDER_THAN = (0.0, 0.004, 0.04, 0.14, 0.33, 0.56, 0.74, 0.88, 0.97, 1.0)
_AGES = (103.9, 97.0, 90.0, 82.0, 73.0, 65.0, 57.0, 47.0, 35.0, 25.0)
# Yearly benefits have a long upper tail: the share of benefits below each amount.
_SMALLER_THAN = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995, 1.0)
_BENEFITS = (240.0, 1_100.0, 4_200.0, 9_000.0, 17_500.0, 42_000.0, 95_000.0, 240_000.0)
_RETIREMENT_AGES = (55, 57, 58, 60, 60, 62, 62, 62, 63, 65, 65, 65, 65, 65, 65, 65, 65, 66, 67, 70)
_DAYS_A_YEAR = 365.25

_Array = NDArray[Any]


def generate(
    count: int,
    *,
    seed: int = 1,
    order: str = "random",
    mix: str = "mixed",
    valuation_date: date = date(2026, 12, 31),
    bases: Sequence[str] = (),
    contracts: int = 200,
) -> Iterator[pl.DataFrame]:
    """Stream `count` synthetic records, aged 24 to 104 on `valuation_date`, in frames of 250,000 or fewer.

    `mix` is one of:

    - `single`: monthly life annuities on one life, deferred and in pay.
    - `benchmark`: 35% joint, 20% certain and 10% cash refund; 25% have a COLA. A refund is a form of its
      own here, never joint or certain.
    - `mixed`: the same shares, with a tenth of the refunds joint or certain, and with temporary annuities,
      death benefits, beneficiaries, every frequency, default starts and purchase dates.
    - `all`: `mixed`, with about 1% of the records having each of the features and statuses that `mixed` lacks.
    - `plan`: a pension plan's census. Actives have a salary, service and an account's balance, and no benefit.

    `order` is `random` (by certificate) or `sorted` (by sex and birth date). Each record names one of
    `bases`, if there are any. A count of 0 gives one empty frame, so that the columns are known.
    """
    for name, word, known in (("order", order, ORDERS), ("mix", mix, MIXES)):
        if word not in known:
            raise InputError(f"There is no {name} {word!r}. {suggestion(word, known)}")
    if count < 0:
        raise InputError(f"The number of records must be 0 or more, not {count}.")
    if contracts < 1:
        raise InputError(f"The number of contracts must be 1 or more, not {contracts}.")
    if not 1900 <= valuation_date.year <= 2200:
        raise InputError(f"Synthetic records need a valuation date from 1900 to 2200, not {valuation_date}.")
    block = _Block(
        count=count,
        seed=seed,
        mix=mix,
        calendar=_Calendar(valuation_date),
        contracts=pl.Series([f"GA-{number:04d}" for number in range(1, contracts + 1)]),
        bases=pl.Series(list(bases), dtype=pl.String),
    )
    return (_frame(block, first, order) for first in range(0, max(count, 1), FRAME_ROWS))


def write(frames: Iterable[pl.DataFrame], path: Path, punch: Punch | None = None) -> None:
    """Stream frames to a .parquet file (a row group each), a .csv file, or a deck with its layout beside it.

    Each file appears whole or not at all.
    """
    if layout := layout_path(path):
        _write_deck(iter(frames), path, layout, punch or Punch())
        return
    if punch:
        raise InputError(f"Only a deck has an encoding, packed fields or line ends to choose. Name {path} with .deck.")
    saving.write(frames, path, ", or with .deck or .deck.gz for cards")


def layout_path(path: Path) -> Path | None:
    """Where the layout goes, if the path is a deck's."""
    match = re.fullmatch(r"(.+)\.deck(\.gz)?", path.name, re.IGNORECASE)
    return path.with_name(f"{match[1]}.layout.toml") if match else None


def _card_format(first: pl.DataFrame, punch: Punch) -> CardFormat:
    """Only the mix `all` has the longer statuses, so the other mixes' cards leave no room for them."""
    if "status" not in first.columns or "cola_month" in first.columns:
        return design(first, punch)
    # `design` sizes a code for every value that it can take, and other text for the values that it has.
    format = design(first.with_columns(status=pl.lit("beneficiary")).rename({"status": "text"}), punch)
    fields = (replace(field, name="status") if field.name == "text" else field for field in format.fields)
    return replace(format, fields=tuple(fields))


def _write_deck(frames: Iterator[pl.DataFrame], path: Path, layout: Path, punch: Punch) -> None:
    first = next(frames)
    format, end = _card_format(first, punch), punch.end
    with whole_file(layout) as layout_file, whole_file(path) as file:
        layout_file.write(layout_text(format).encode())
        zipped = path.suffix.lower() == ".gz"
        # With no name or time in it, the same seed gives the same bytes.
        with gzip.GzipFile("", "wb", 1, file, mtime=0) if zipped else nullcontext(file) as deck:
            punch_deck(chain([first], frames), format, end, deck)


class _Calendar:
    """Days since 1970, and month steps by look-up, which is far quicker than numpy's own calendar."""

    def __init__(self, valuation_date: date) -> None:
        self.today = (valuation_date - date(1970, 1, 1)).days
        months = np.datetime64(valuation_date, "M") + np.arange(-110 * 12, 110 * 12)
        self._firsts = months.astype("datetime64[D]").astype(np.int64)
        self._months = np.repeat(np.arange(len(months) - 1), np.diff(self._firsts))

    def first_of_month(self, days: _Array, months_later: _Array | int) -> _Array:
        firsts: _Array = self._firsts[self._months[days - self._firsts[0]] + months_later]
        return firsts


@dataclass(frozen=True)
class _Block:
    count: int
    seed: int
    mix: str
    calendar: _Calendar
    contracts: pl.Series
    bases: pl.Series


def _key(seed: int, purpose: str) -> int:
    return int.from_bytes(hashlib.blake2b(f"{seed} {purpose}".encode(), digest_size=8).digest(), "little")


@dataclass(frozen=True)
class _Draws:
    """Random numbers that depend only on the seed, the record's rank and what they are for."""

    seed: int
    ranks: _Array

    def uniform(self, purpose: str) -> _Array:
        bits = self.ranks * np.uint64(0x9E3779B97F4A7C15)
        bits += np.uint64(_key(self.seed, purpose))
        # The mixing constants of SplitMix64.
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(multiplier)
        bits >>= np.uint64(11)
        return bits.view(np.int64) * 2.0**-53

    def whole(self, purpose: str, below: int) -> _Array:
        return (self.uniform(purpose) * below).astype(np.int64)

    def choice(self, purpose: str, options: Sequence[float]) -> _Array:
        return np.array(options)[self.whole(purpose, len(options))]


def _shuffle(numbers: _Array, count: int, seed: int, *, undo: bool) -> _Array:
    """A one-to-one map of range(count) onto itself, or its inverse."""
    width = max((count - 1).bit_length(), 2)
    mask, half = np.uint64(2**width - 1), np.uint64((width + 1) // 2)
    keys = [_key(seed, f"shuffle {turn}") % 2**width for turn in range(4)]

    def scramble(bits: _Array) -> _Array:
        # An odd multiplier has an inverse, and a fold of the top half undoes itself.
        for key in reversed(keys) if undo else keys:
            if undo:
                bits = bits ^ (bits >> half)
                bits = ((bits - np.uint64(key)) * np.uint64(pow(key | 1, -1, 2**width))) & mask
            else:
                bits = (bits * np.uint64(key | 1) + np.uint64(key)) & mask
                bits ^= bits >> half
        return bits

    # The scramble works on a power of two; repeating it brings a number that fell outside back in range.
    shuffled = scramble(numbers)
    outside = np.flatnonzero(shuffled >= count)
    while outside.size:
        shuffled[outside] = scramble(shuffled[outside])
        outside = outside[shuffled[outside] >= count]
    return shuffled


def _dates(days: _Array) -> pl.Series:
    return pl.Series(days.astype(np.int32)).cast(pl.Date)


def _labels(names: Sequence[str] | pl.Series, indexes: _Array) -> pl.Series:
    return pl.Series(names).gather(indexes.astype(np.uint32))


def _only(where: _Array, values: _Array | pl.Series) -> pl.Expr:
    return pl.when(pl.Series(where)).then(pl.Series(values))


@dataclass(frozen=True)
class _Lives:
    male: _Array
    birth: _Array
    retirement_age: _Array
    start: _Array
    benefit: _Array


def _frame(block: _Block, first: int, order: str) -> pl.DataFrame:
    places = np.arange(first, min(first + FRAME_ROWS, block.count), dtype=np.uint64)
    shuffled = _shuffle(places, block.count, block.seed, undo=order == "sorted")
    ranks, numbers = (places, shuffled) if order == "sorted" else (shuffled, places)
    draws = _Draws(block.seed, ranks)
    lives = _lives(block, draws)
    # Squaring makes a few contracts large and many small.
    contract = (draws.uniform("contract") ** 2 * len(block.contracts)).astype(np.int64)
    columns: dict[str, pl.Series | pl.Expr] = {
        "certificate": pl.Series(numbers + 1).cast(pl.String).str.zfill(max(9, len(str(block.count)))),
        "contract": _labels(block.contracts, contract),
    }
    if len(block.bases):
        columns["basis"] = _labels(block.bases, draws.whole("basis", len(block.bases)))
    columns |= {
        "sex": _labels(("F", "M"), lives.male),
        "birth_date": _dates(lives.birth),
        "benefit": pl.Series(lives.benefit),
        "start_date": _dates(lives.start),
    }
    if block.mix == "plan":
        return _census(columns, block, draws, lives)
    if block.mix != "single":
        form = draws.uniform("form")
        columns |= _common_forms(block, draws, lives, form)
        if block.mix != "benchmark":
            columns |= _mixed_columns(block, draws, lives, form)
    frame = pl.select([column.alias(name) for name, column in columns.items()])
    return _with_all_features(frame, block, draws, lives) if block.mix == "all" else frame


def _lives(block: _Block, draws: _Draws) -> _Lives:
    females = round(block.count * _FEMALE_SHARE)
    male = draws.ranks >= females
    # Each rank owns a slice of its sex's age profile, so birth dates never fall as ranks rise.
    place = draws.ranks + draws.uniform("birth") - male * females
    older_than = synthetic_census.OLDER_THAN if block.mix == "plan" else _OLDER_THAN
    age = np.interp(place / np.where(male, block.count - females, females), older_than, _AGES)
    birth = block.calendar.today - (age * _DAYS_A_YEAR).astype(np.int64)
    retirement_age = draws.choice("retirement age", _RETIREMENT_AGES)
    start = block.calendar.first_of_month(birth, retirement_age * 12 + 1)
    # Most pensions are paid on the first of the month, and a few on the fifteenth.
    start += 14 * (draws.uniform("pay day") < 0.1)
    benefit = np.interp(draws.uniform("benefit"), _SMALLER_THAN, _BENEFITS).round(2)
    return _Lives(male, birth, retirement_age, start, benefit)


def _spouses(block: _Block, draws: _Draws, lives: _Lives) -> tuple[pl.Series, pl.Series]:
    """A sex and a birth date for each life's spouse. Husbands are some three years older than their wives."""
    today = block.calendar.today
    years_younger = np.where(lives.male, 3, -3) + 9 * (draws.uniform("gap") - draws.uniform("other gap"))
    birth = lives.birth + (years_younger * _DAYS_A_YEAR).astype(np.int64)
    birth = birth.clip(today - int(104 * _DAYS_A_YEAR), today - int(24.1 * _DAYS_A_YEAR))
    return _labels(("F", "M"), lives.male == (draws.uniform("same sex") < 0.02)), _dates(birth)


def _census(columns: dict[str, pl.Series | pl.Expr], block: _Block, draws: _Draws, lives: _Lives) -> pl.DataFrame:
    calendar, today = block.calendar, block.calendar.today
    joint_sex, joint_birth = _spouses(block, draws, lives)
    # A pensioner who is under the retirement age that was drawn has retired lately.
    lately = calendar.first_of_month(np.full_like(lives.start, today), -2 - draws.whole("months retired", 12))
    start = _dates(np.minimum(lives.start, lately))
    columns = columns | {"start_date": start, "joint_sex": joint_sex, "joint_birth_date": joint_birth}
    return synthetic_census.with_census(
        pl.select([column.alias(name) for name, column in columns.items()]),
        age=(today - lives.birth) / _DAYS_A_YEAR,
        uniform=draws.uniform,
        deferred_start=_dates(calendar.first_of_month(lives.birth, 65 * 12 + 1)),
    )


def _common_forms(block: _Block, draws: _Draws, lives: _Lives, form: _Array) -> dict[str, pl.Expr]:
    """Forms take stretches of `form` below 0.6; where two stretches overlap a record has both."""
    joint = form < 0.35
    certain = (form >= 0.30) & (form < 0.50)
    refund = (form >= 0.50) & (form < 0.60)
    if block.mix != "benchmark":
        refund = (refund & (form < 0.59)) | (form < 0.005) | ((form >= 0.3475) & (form < 0.3525))
    today = block.calendar.today
    joint_sex, joint_birth = _spouses(block, draws, lives)
    # Less of a refund is left the longer the annuity has been paid.
    years_paid = np.maximum(today - lives.start, 0) / _DAYS_A_YEAR
    refund_left = lives.benefit * (2 + 10 * draws.uniform("refund")) / (1 + years_paid / 4)
    return {
        "certain_years": _only(certain, draws.choice("certain", (5.0, 10.0, 10.0, 10.0, 15.0, 20.0))),
        "cola": _only(draws.uniform("indexed") < 0.25, draws.choice("cola", (0.01, 0.02, 0.025, 0.03))),
        "survivor_fraction": _only(joint, draws.choice("survivor", (0.5, 0.5, 0.5, 0.6667, 0.75, 1.0, 1.0))),
        "joint_sex": _only(joint, joint_sex),
        "joint_birth_date": _only(joint, joint_birth),
        "refund": _only(refund, refund_left.round(2)),
        "refund_interest": _only(refund & (lives.start > today), draws.choice("growth", (0.0, 0.03, 0.05))),
    }


def _mixed_columns(block: _Block, draws: _Draws, lives: _Lives, form: _Array) -> dict[str, pl.Series | pl.Expr]:
    calendar, today = block.calendar, block.calendar.today
    deferred = lives.start > today
    # Close to the valuation date a status could contradict the start, depending on `valued_at`.
    clear = np.abs(lives.start - today) > 62
    temporary = (form >= 0.60) & (form < 0.64)
    beneficiary = (form >= 0.90) & ~deferred & clear
    end = calendar.first_of_month(np.maximum(lives.start, today), 24 + draws.whole("term", 120))
    blank = draws.uniform("blank start")
    default_start = clear & np.where(deferred, blank < 0.3, (blank < 0.03) & (form >= 0.64))
    insured = (draws.uniform("insured") < 0.08) & ~beneficiary
    bought = np.maximum(today - draws.whole("purchase", int(30 * _DAYS_A_YEAR)), lives.birth + 21 * 366)
    status = np.where(beneficiary, 2, np.where(deferred, 0, 1))
    return {
        "start_date": _only(~default_start, _dates(lives.start)),
        "retirement_age": _only(default_start & deferred, lives.retirement_age),
        "frequency": pl.Series(draws.choice("frequency", (12,) * 17 + (4, 2, 1))),
        "end_date": _only(temporary, _dates(end)),
        "death_benefit": _only(insured, draws.choice("lump sum", (1_000.0, 2_500.0, 5_000.0, 10_000.0))),
        "death_benefit_end": _only(insured & deferred & clear, _dates(lives.start)),
        "status": _only(clear, _labels(("deferred", "in_pay", "beneficiary"), status)),
        "purchase_date": _dates(bought),
    }


def _with_all_features(frame: pl.DataFrame, block: _Block, draws: _Draws, lives: _Lives) -> pl.DataFrame:
    calendar = block.calendar
    # The label seeds the draw, so rewording it would change the records.
    frame = with_benefit_features(
        frame,
        draw=pl.Series(draws.uniform("further form")),
        start=_dates(lives.start),
        years_paid=pl.Series((calendar.today - lives.start) / _DAYS_A_YEAR),
        later=_dates(calendar.first_of_month(np.maximum(lives.start, calendar.today), 60)),
    )
    return with_contract_terms(frame, pl.Series(draws.uniform("contract terms")), pl.Series(draws.uniform("status")))
