"""A job's bases in words, from the manifest's description of them."""

from collections.abc import Mapping
from typing import NamedTuple

from seriatim.basis.expenses import expenses_in_words
from seriatim.basis.interest_words import interest_in_words, percent
from seriatim.basis.mortality_words import Described, mortality_in_words

_AGES = {"exact": "exact ages", "nearest": "age nearest birthday", "last": "age last birthday"}
_FRACTIONS = {"udd": "uniform deaths", "constant_force": "constant force", "woolhouse": "Woolhouse's rule"}


class BasisInWords(NamedTuple):
    name: str
    purchases: str
    mortality: tuple[str, ...]
    interest: str
    conventions: str
    expenses: str  # empty if it has none


class ScenarioChange(NamedTuple):
    """How a scenario differs from the job, for the bases named. What it leaves unchanged is empty."""

    scenario: str
    bases: str
    mortality: tuple[str, ...]
    interest: str
    conventions: str
    expenses: str


def _interest(basis: Described) -> str:
    inflation = f"; inflation {percent(basis['inflation'])}" if "inflation" in basis else ""
    return interest_in_words(basis["interest"]) + inflation


def _conventions(basis: Described) -> str:
    return f"{_AGES[basis['age_rule']]}, {_FRACTIONS[basis['fractional']]}".capitalize().replace("wool", "Wool")


def _purchases(basis: Described) -> str:
    limits = [f"{word} {basis[key]}" for word in ("from", "before") if (key := f"purchased_{word}") in basis]
    return f"Purchased {', '.join(limits)}" if limits else ""


def bases(described: Mapping[str, Described]) -> list[BasisInWords]:
    return [
        BasisInWords(
            name=name,
            purchases=_purchases(basis),
            mortality=tuple(mortality_in_words(basis)),
            interest=_interest(basis),
            conventions=_conventions(basis),
            expenses=expenses_in_words(basis["expenses"]) if basis.get("expenses") else "",
        )
        for name, basis in described.items()
    ]


def scenario_changes(job: Described) -> list[ScenarioChange]:
    """Bases that a scenario changes in the same way share an entry."""
    own = {basis.name: basis for basis in bases(job["bases"])}
    changes = []
    for scenario, described in job.get("scenarios", {}).items():
        alike: dict[ScenarioChange, list[str]] = {}
        for new in bases({name: basis for name, basis in described.items() if basis != job["bases"][name]}):
            old = own[new.name]
            # Not by their words, since two curves may read alike.
            same_interest = all(
                described[new.name].get(key) == job["bases"][new.name].get(key) for key in ("interest", "inflation")
            )
            change = ScenarioChange(
                scenario=scenario,
                bases="",
                mortality=() if new.mortality == old.mortality else new.mortality,
                interest="" if same_interest else new.interest,
                conventions="" if new.conventions == old.conventions else new.conventions,
                expenses="" if new.expenses == old.expenses else new.expenses or "none",
            )
            alike.setdefault(change, []).append(new.name)
        for change, names in alike.items():
            changes.append(change._replace(bases="all bases" if len(names) == len(described) else ", ".join(names)))
    return changes
