"""Scenarios: the job's bases, shifted, scaled or replaced."""

from dataclasses import dataclass, replace
from typing import Any

from seriatim.basis.generation import Mortality
from seriatim.basis.spec import KEYS as BASIS_KEYS
from seriatim.basis.spec import Basis, read_basis
from seriatim.files.settings import Section

KEYS = ("interest_shift", "mortality_multiplier", "improvement_multiplier", "basis", "bases")


@dataclass(frozen=True)
class Scenario:
    """`bases` stand in for the job's own, one for one."""

    name: str
    bases: tuple[Basis, ...]


def _scaled(life: Mortality, mortality: float, improvement: float) -> Mortality:
    projections = (
        replace(p, multiplier=p.multiplier * mortality, improvement_multiplier=p.improvement_multiplier * improvement)
        for p in life.projections
    )
    return Mortality(tuple(projections))


def _changed(basis: Basis, section: Section) -> Basis:
    shift = section.rate("interest_shift") or 0.0
    # Rounding makes 0.045 + 0.01 the 0.055 that a separate job would state.
    rates = tuple(round(rate + shift, 14) for rate in basis.interest.rates) if shift else basis.interest.rates
    mortality, improvement = (
        section.number("mortality_multiplier", 0, 20),
        section.number("improvement_multiplier", 0, 4),
    )
    times = 1.0 if mortality is None else mortality, 1.0 if improvement is None else improvement
    lives: dict[str, Any] = {role: tuple(_scaled(life, *times) for life in pair) for role, pair in basis.tables.items()}
    return replace(basis, interest=replace(basis.interest, rates=rates), **lives)


def _read_scenario(name: str, section: Section, job: Section, bases: tuple[Basis, ...]) -> Scenario:
    own = section.section("bases")
    own.allow([basis.name for basis in bases])
    replaced = []
    for basis in bases:
        if basis.name in own or "basis" in section:
            keys = own.section(basis.name) if basis.name in own else section.section("basis")
            keys.allow([key for key in BASIS_KEYS if not key.startswith("purchased_")])
            if basis.inflation is not None and "inflation" not in keys:
                raise keys.refuse(
                    "inflation",
                    f"is missing, so indexed records could not be valued. A scenario's basis inherits no keys: "
                    f"add inflation = {basis.inflation:g}, as bases.{basis.name} has, or another rate.",
                )
            basis = read_basis(basis.name, keys, job)
        replaced.append(basis)
    improves = any(
        projection.improvement for basis in replaced for life in basis.table for projection in life.projections
    )
    if "improvement_multiplier" in section and not improves:
        raise section.refuse("improvement_multiplier", "would change nothing, since no basis has a scale. Remove it.")
    return Scenario(name, tuple(_changed(basis, section) for basis in replaced))


def read_scenarios(job: Section, job_keys: tuple[str, ...], bases: tuple[Basis, ...]) -> tuple[Scenario, ...]:
    sections, scenarios = job.section("scenarios"), []
    for name in sections.values:
        section = sections.section(name)
        section.allow(KEYS, job_keys)
        scenarios.append(_read_scenario(name, section, job, bases))
    return tuple(scenarios)
