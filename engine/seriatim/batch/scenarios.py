"""Scenarios: the job's bases, shifted, scaled or replaced."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from seriatim.basis.generation import Mortality, Projection
from seriatim.basis.interest import Interest
from seriatim.basis.spec import KEYS as BASIS_KEYS
from seriatim.basis.spec import Basis, read_basis
from seriatim.files.settings import Section
from seriatim.results.figures import RISEN

KEYS = (
    "interest_shift",
    "inflation_shift",
    "mortality_multiplier",
    "improvement_multiplier",
    "improvement_shift",
    "only_rises",
    "by_cells",
    "basis",
    "bases",
)
LARGEST_IMPROVEMENT_SHIFT = 0.1


@dataclass(frozen=True)
class Scenario:
    """`bases` stand in for the job's own, one for one."""

    name: str
    bases: tuple[Basis, ...]
    only_rises: bool = False  # a record whose reserve would not rise keeps its own
    by_cells: bool = False


def described_options(scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """For the manifest's job: the scenarios that have each option, if any do."""
    named = {key: [each.name for each in scenarios if getattr(each, key)] for key in ("only_rises", "by_cells")}
    return {f"scenarios_{key}": names for key, names in named.items() if names}


def _projections(*bases: Basis) -> Iterator[Projection]:
    lives = (life for basis in bases for pair in basis.tables.values() for life in pair)
    return (projection for life in lives for projection in life.projections)


def _with_each_projection(bases: Sequence[Basis], change: Callable[[Projection], Projection]) -> list[Basis]:
    def tables(basis: Basis) -> dict[str, Any]:
        roles = basis.tables.items()
        return {role: tuple(Mortality(tuple(map(change, life.projections))) for life in pair) for role, pair in roles}

    return [replace(basis, **tables(basis)) for basis in bases]


def _plus(rate: float, shift: float) -> float:
    """Rounding makes 0.045 + 0.01 the 0.055 that a separate job would state."""
    return round(rate + shift, 14)


def _replace(basis: Basis, section: Section, job: Section) -> Basis:
    own = section.section("bases")
    if basis.name not in own and "basis" not in section:
        return basis
    keys = own.section(basis.name) if basis.name in own else section.section("basis")
    keys.allow([key for key in BASIS_KEYS if not key.startswith("purchased_")])
    if basis.inflation is not None and "inflation" not in keys:
        raise keys.refuse(
            "inflation",
            f"is missing, so indexed records could not be valued. A scenario's basis inherits no keys: "
            f"add inflation = {basis.inflation:g}, as bases.{basis.name} has, or another rate.",
        )
    if basis.expenses is not None and "expenses" not in keys:
        stated = ", ".join(f"{key} = {value:.15g}" for key, value in vars(basis.expenses).items() if value)
        raise keys.refuse(
            "expenses",
            "is missing, so the reserve would lose them. A scenario's basis inherits no keys: add "
            f"expenses = {{ {stated or 'per_record = 0'} }}, as bases.{basis.name} has. For none, give per_record = 0.",
        )
    return read_basis(basis.name, keys, job)


def shifted_interest(interest: Interest, shift: float) -> Interest:
    return replace(interest, rates=tuple(_plus(rate, shift) for rate in interest.rates))


def with_shifted_interest(bases: Sequence[Basis], shift: float) -> list[Basis]:
    return [replace(basis, interest=shifted_interest(basis.interest, shift)) for basis in bases]


def _shift_interest(bases: list[Basis], section: Section) -> list[Basis]:
    return with_shifted_interest(bases, shift) if (shift := section.rate("interest_shift")) else bases


def _shift_inflation(bases: list[Basis], section: Section) -> list[Basis]:
    if not (shift := section.rate("inflation_shift")):
        return bases

    def shifted(basis: Basis) -> Basis:
        inflation, expenses = basis.inflation, basis.expenses
        if expenses and expenses.per_record:
            expenses = replace(expenses, inflation=_plus(expenses.inflation, shift))
        return replace(basis, inflation=None if inflation is None else _plus(inflation, shift), expenses=expenses)

    changed = list(map(shifted, bases))
    if changed == bases:
        raise section.refuse(
            "inflation_shift", "would change nothing, since no basis has inflation or expenses per_record. Remove it."
        )
    return changed


def _multiply(bases: list[Basis], section: Section) -> list[Basis]:
    deaths, pace = section.number("mortality_multiplier", 0, 20), section.number("improvement_multiplier", 0, 4)
    if pace is not None and not any(projection.improvement for projection in _projections(*bases)):
        raise section.refuse("improvement_multiplier", "would change nothing, since no basis has a scale. Remove it.")

    def multiplied(old: Projection) -> Projection:
        return replace(
            old,
            multiplier=old.multiplier * (1.0 if deaths is None else deaths),
            improvement_multiplier=old.improvement_multiplier * (1.0 if pace is None else pace),
        )

    return _with_each_projection(bases, multiplied)


def _shift_improvement(bases: list[Basis], section: Section, year: int) -> list[Basis]:
    key = "improvement_shift"
    if not (shift := section.number(key, -LARGEST_IMPROVEMENT_SHIFT, LARGEST_IMPROVEMENT_SHIFT)):
        return bases
    for basis in bases:
        advice = f"Use mortality_multiplier, or replace it under [{section.prefix}bases.{basis.name}]."
        if basis.birth_year_setback:
            problem = f"has no rates of improvement to add to in {basis.name}, where birth_year_setback stands for them"
            raise section.refuse(key, f"{problem}. {advice}")
        if (latest := max(projection.base_year or year for projection in _projections(basis))) > year:
            problem = f"would change the rates of {year} and before in {basis.name}, which go back from {latest}"
            raise section.refuse(key, f"{problem}, its base_year. {advice}")

    def shifted(old: Projection) -> Projection:
        is_past = old.projected_to is not None and old.projected_to <= year
        return old if is_past else replace(old, improvement_shift=shift, shifted_after=year)

    changed = _with_each_projection(bases, shifted)
    if changed == bases:
        raise section.refuse(
            key, f"would change nothing, since every basis has a projected_to of {year} or earlier. Remove it."
        )
    return changed


def _read_scenario(name: str, section: Section, job: Section, bases: tuple[Basis, ...], year: int) -> Scenario:
    section.section("bases").allow([basis.name for basis in bases])
    changed = [_replace(basis, section, job) for basis in bases]
    for change in _shift_interest, _shift_inflation, _multiply:
        changed = change(changed, section)
    changed = _shift_improvement(changed, section, year)
    if by_cells := section.flag("by_cells"):
        for cell in {"scenario", "expense_reserve", RISEN} & set(job.each("cells", Section.text)):
            problem = f"can't group by {cell}, since scenario_cells.parquet keeps that name for a column of its own"
            raise section.refuse("by_cells", f"{problem}. Rename it in the records, or take it out of cells.")
    return Scenario(name, tuple(changed), section.flag("only_rises"), by_cells)


def read_scenarios(
    job: Section, job_keys: tuple[str, ...], bases: tuple[Basis, ...], year: int
) -> tuple[Scenario, ...]:
    """`year` is the valuation date's."""
    sections, scenarios = job.section("scenarios"), []
    for name in sections.values:
        section = sections.section(name)
        section.allow(KEYS, job_keys)
        scenarios.append(_read_scenario(name, section, job, bases, year))
    return tuple(scenarios)
