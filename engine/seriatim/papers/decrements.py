"""Changing a service table: scale, remove, replace or add a cause of decrement."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from seriatim.basis import sources
from seriatim.basis.decrements import force_of, shared_by_forces
from seriatim.errors import InputError, suggestion
from seriatim.files.sheets import MAX_BYTES, read_sheets
from seriatim.files.text import read_bytes
from seriatim.kernel.jit.rows import Floats

METHODS = ("rebuild", "greville", "krall-hickman", "mccracken")


@dataclass(frozen=True)
class ServiceTable:
    """For each cause, the chance at each age of leaving by it while all the others act too."""

    first_age: int
    causes: Mapping[str, Floats]

    @property
    def total(self) -> Floats:
        return np.asarray(np.sum(list(self.causes.values()), axis=0))

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.total))

    def between(self, start: int, end: int) -> Floats:
        """The total rates at the ages from `start`, and before `end`."""
        if not self.ages.start <= start <= end <= self.ages.stop:
            raise InputError(f"The service table has ages {self.ages[0]} to {self.ages[-1]}, not {start} to {end - 1}.")
        return self.total[start - self.first_age : end - self.first_age]

    def survival(self, start: int, end: int) -> float:
        return float(np.prod(1 - self.between(start, end)))

    def frame(self) -> pl.DataFrame:
        """Saved as CSV, it can be read again, and its column `#total` can be a basis's table."""
        return pl.DataFrame({"age": list(self.ages), **self.causes, "total": self.total})


def _checked(table: ServiceTable, what: str) -> ServiceTable:
    wrong = np.flatnonzero(~(table.total <= 1 + 1e-12) | np.any([rates < 0 for rates in table.causes.values()], axis=0))
    if wrong.size:
        raise InputError(f"{what} has rates below 0, or adding up to more than 1, at age {table.ages[wrong[0]]}.")
    return table


def read_service_table(path: str | os.PathLike[str]) -> ServiceTable:
    """A file with a column of ages and a column for each cause. One headed `total` is worked out afresh."""
    rows = [row for sheet in read_sheets(read_bytes(Path(path), MAX_BYTES), Path(path))[:1] for row in sheet.rows]
    heading = next((row.cells for row in rows if "age" in map(str.lower, row.cells)), [])
    names = [name for name in heading if name and name.lower() not in ("age", "total")]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{path} needs a heading `age`, and a different one for each cause, such as death.")
    ages = [name.lower() for name in heading].index("age")
    for row in (row for row in rows if row.cell(ages)[:1].isdigit()):
        for name in names:  # a table may start late, but here a gap would be taken for a rate of 0
            if not any(map(str.isdigit, row.cell(heading.index(name)))):
                raise InputError(
                    f"{path}, line {row.line}, has no rate for {name}. Give one, or 0, or remove the column."
                )
    columns = {name: sources.load(f"{path}#{name}", "M", "table", Path()) for name in names}
    first, last = min(r.first_age for r in columns.values()), max(r.last_age for r in columns.values())
    causes = {name: np.pad(r.values, (r.first_age - first, last - r.last_age)) for name, r in columns.items()}
    return _checked(ServiceTable(first, causes), str(path))


def _by_forces(old: Floats, scales: Floats, absolute: Mapping[int, Floats], interact: bool) -> Floats:
    """Greville's equations 5 and 6, or with `interact` Krall and Hickman's 10, 11, 14 and 15."""
    total = np.minimum(old.sum(axis=0), 1 - 1e-16)
    force = force_of(total)
    forces = old * scales * np.divide(force, total, out=np.ones_like(total), where=total > 0)
    for cause, rates in absolute.items():
        forces[cause] = force_of(rates)
    new = exponent = forces.sum(axis=0)
    if interact:  # A + BC is (1 - e)(1 + eC), where e is the share of the force that is removed
        removed = np.divide(force - new, force, out=np.zeros_like(force), where=force > 0)
        exponent = new * (1 + removed * total * (1 - total / 2) / (1 - total))
    leaving = np.where((old.sum(axis=0) >= 1) & (new > 0), 1, -np.expm1(-np.maximum(exponent, -1)))
    return shared_by_forces(forces, leaving)


def _by_central_rates(
    old: Floats, scales: Floats, absolute: Mapping[int, Floats], exact: Mapping[int, Floats]
) -> Floats:
    """McCracken's method, which takes decrements to be uniform over the year."""
    central = old * scales / (1 - old.sum(axis=0) / 2)
    for cause, rates in absolute.items():
        central[cause] = rates / (1 - rates / 2)
    central[list(exact)] = 0
    new = central * (1 - sum(exact.values()) / 2) / (1 + central.sum(axis=0) / 2)
    for cause, rates in exact.items():
        new[cause] = rates
    return np.asarray(new)


def rates_as_given(
    table: ServiceTable, scale: Mapping[str, float], rates: Mapping[str, Floats], probabilities: Mapping[str, Floats]
) -> ServiceTable:
    """The note's rebuild: each cause changes as stated, and no other responds."""
    scaled = {name: column * scale.get(name, 1.0) for name, column in table.causes.items()}
    return ServiceTable(table.first_age, {**scaled, **rates, **probabilities})


def change_table(
    table: ServiceTable,
    method: str,
    *,
    scale: Mapping[str, float] | None = None,
    rates: Mapping[str, Floats] | None = None,
    probabilities: Mapping[str, Floats] | None = None,
) -> ServiceTable:
    """Scale some causes (0 removes one), and replace or add others, each with a rate for every age of the table.

    `rates` are absolute: those of the cause acting alone. `probabilities` must appear in the new table as they
    are, which only `rebuild` and `mccracken` can do; `rebuild` takes `rates` as they are too.
    """
    scale, rates, probabilities = scale or {}, rates or {}, probabilities or {}
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggestion(method, METHODS)}")
    if probabilities and method not in ("rebuild", "mccracken"):
        raise InputError(f"{method} works on forces, so it can't hold a probability fixed. Use mccracken.")
    for name in scale:
        if name not in table.causes:
            raise InputError(f"The table has no cause {name!r}. {suggestion(name, table.causes)}")
    if len({*scale, *rates, *probabilities}) < len(scale) + len(rates) + len(probabilities):
        raise InputError("A cause is changed in two ways. Give each one change.")
    names = list(dict.fromkeys([*table.causes, *rates, *probabilities]))
    old = np.array([table.causes.get(name, 0 * table.total) for name in names])
    scales = np.array([[scale.get(name, 1.0)] for name in names])
    absolute, exact = (
        {names.index(name): np.asarray(each) for name, each in given.items()} for given in (rates, probabilities)
    )
    if method == "rebuild":
        new = np.array(list(rates_as_given(table, scale, rates, probabilities).causes.values()))
    elif method == "mccracken":
        new = _by_central_rates(old, scales, absolute, exact)
    else:
        new = _by_forces(old, scales, absolute, method == "krall-hickman")
    if method == "krall-hickman" and (high := np.flatnonzero(table.total > 2 - math.sqrt(2))).size:
        logging.getLogger("seriatim").warning(
            f"The total rate is above 2 - sqrt(2) at {high.size} ages, from {table.ages[high[0]]}. "
            "There, by this method, reducing a cause can raise the total."
        )
    return _checked(ServiceTable(table.first_age, dict(zip(names, new, strict=True))), "The changed table")


def quick_ratio(old_sum: float, new_sum: float) -> float:
    """What a change does to the chance of surviving some ages, from the sums of the rates there before and after."""
    return math.exp(old_sum - new_sum)
