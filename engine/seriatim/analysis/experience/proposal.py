"""The multiplier that a study supports: as lines for the job, and as a change in the reserve."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from seriatim.analysis.experience.population import Population
from seriatim.analysis.experience.trials import Trial
from seriatim.basis.book import build_book
from seriatim.basis.generation import Mortality
from seriatim.basis.spec import Basis
from seriatim.batch.pool import on_threads
from seriatim.kernel.operations.value import value
from seriatim.kernel.records import SEXES, FaultCodes, Records

_PLACES, _LARGEST = 4, 20.0
Pair = tuple[float, float]


def _multipliers(basis: Basis) -> Pair:
    """A unisex blend has the male rates first and the female last, unless it has only one of them."""
    return basis.table[0].projections[0].multiplier, basis.table[1].projections[-1].multiplier


def _proposed(basis: Basis, credibility: pl.DataFrame) -> Pair:
    """The study's multiplier is of the rates as they stand, so it goes on top of any that the basis has."""
    found: dict[str | None, float] = dict(credibility.filter(basis=basis.name).select("sex", "multiplier").rows())
    factors = (found.get(sex, found.get(None, 1.0)) for sex in SEXES)
    male, female = (
        own if factor == 1 else min(round(own * factor, _PLACES), _LARGEST)
        for own, factor in zip(_multipliers(basis), factors, strict=True)
    )
    return male, female


def _with_multipliers(basis: Basis, pair: Pair) -> Basis:
    def changed(life: Mortality, sex: int) -> Mortality:
        own = pair if len(life.projections) > 1 else [pair[sex]]
        return Mortality(tuple(replace(each, multiplier=m) for each, m in zip(life.projections, own, strict=True)))

    tables: dict[str, Any] = {role: (changed(men, 0), changed(women, 1)) for role, (men, women) in basis.tables.items()}
    return replace(basis, **tables)


def _line(pair: Pair) -> str:
    return f"multiplier = {{ male = {pair[0]}, female = {pair[1]} }}"


def heading(name: str) -> str:
    """A basis's, in a job file."""
    return f"[bases.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else json.dumps(name, ensure_ascii=False)}]"


def _reserves(population: Population, trial: Trial, changed: Sequence[Basis]) -> Counter[Any]:
    """Cents by ("before" or "after", basis), the `records` that they are for, and those `left_out`."""
    setting = population.setting
    book = build_book(changed, trial.book.now, setting.retirement_age)

    def task(read: Callable[[], tuple[Records, FaultCodes]]) -> Counter[Any]:
        records, faults = read()
        sums: Counter[Any] = Counter()
        if (faults >= 0).any():
            before = value(records, trial.book, "stored", faults).values
            after = value(records, book, "stored", before.fault).values
            sound = after.fault == 0
            sums.update(records=int(np.count_nonzero(sound)), left_out=int(np.count_nonzero(after.fault > 0)))
            for at in range(len(changed)):
                own = sound & (records.basis == at) if records.basis.size else sound
                for name, values in ("before", before), ("after", after):
                    sums[name, at] = int(pl.Series(values.reserve[own]).cast(pl.Int128).sum())
        return sums

    total: Counter[Any] = Counter()
    with closing(on_threads(task, population.in_force(), setting.workers)) as parts:
        for part in parts:
            total.update(part)
    return total


def propose(population: Population, trial: Trial, credibility: pl.DataFrame) -> dict[str, Any]:
    """For the manifest. The records are valued only if some multiplier would change."""
    pairs = [_proposed(basis, credibility) for basis in trial.bases]
    changes = [at for at, basis in enumerate(trial.bases) if pairs[at] != _multipliers(basis)]
    if not changes:
        return {"bases": []}
    sums = _reserves(population, trial, list(map(_with_multipliers, trial.bases, pairs)))

    def bases() -> Iterator[dict[str, Any]]:
        for at in changes:
            reserves = {f"reserve_{name}": sums[name, at] / 100 for name in ("before", "after")}
            yield {"basis": trial.bases[at].name, "line": _line(pairs[at]), **reserves}

    totals = {f"reserve_{name}": sum(sums[name, at] for at in range(len(pairs))) / 100 for name in ("before", "after")}
    return {"bases": list(bases()), **totals, "records": sums["records"], "left_out": sums["left_out"]}
