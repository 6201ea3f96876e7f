"""A job's `[funding]`: its assets, and how a shortfall is paid off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from seriatim.basis.funding import RISE_IN_INTEREST, amortisation_factor
from seriatim.basis.interest import Interest, read_interest
from seriatim.basis.spec import Basis
from seriatim.batch.scenarios import shifted_interest
from seriatim.files.settings import Section

KEYS = ("assets", "amortisation_years", "amortisation_increase", "interest", "index_of_effect")
LARGEST_ASSETS, LONGEST_AMORTISATION = 1e15, 100


@dataclass(frozen=True)
class Funding:
    assets: float
    amortisation_years: int
    amortisation_increase: float
    interest: Interest  # for the instalments
    index_of_effect: bool

    def described(self) -> dict[str, Any]:
        return vars(self) | {"interest": self.interest.described()}

    def _factor(self, interest: Interest) -> dict[str, float]:
        factor = amortisation_factor(interest, self.amortisation_years, self.amortisation_increase)
        return {"amortisation_factor": factor}

    def workings(self, higher: Mapping[str, float] | None) -> dict[str, Any]:
        """What results/funding.py needs besides the totals. `higher` has the job's totals at the higher interest."""
        raised = self._factor(shifted_interest(self.interest, RISE_IN_INTEREST))
        return self._factor(self.interest) | {"higher_interest": higher and {**higher, **raised}}


def _interest(section: Section, bases: Sequence[Basis]) -> Interest:
    example = "Give one for the instalments, as in interest = 0.06."
    if "interest" in section:
        if (interest := read_interest(section)).kind == "by_record":
            raise section.refuse("interest", f"can't be a rate for each record. {example}")
        return interest
    first = bases[0]
    for basis in bases:
        if basis.interest.kind == "by_record":
            raise section.refuse("interest", f"is missing, and bases.{basis.name} has rates by record. {example}")
        if basis.interest != first.interest:
            problem = f"is missing, and bases.{first.name} and bases.{basis.name} have different interest"
            raise section.refuse("interest", f"{problem}. {example}")
    return first.interest


def read_funding(job: Section, job_keys: Sequence[str], bases: Sequence[Basis]) -> Funding:
    """`bases` are those that records and members are valued on."""
    section = job.section("funding")
    section.allow(KEYS, job_keys)
    years = section.whole("amortisation_years", 1, LONGEST_AMORTISATION)
    return Funding(
        assets=section.need("assets", section.number("assets", 0, LARGEST_ASSETS), "25_000_000"),
        amortisation_years=section.need("amortisation_years", years, "20"),
        amortisation_increase=section.rate("amortisation_increase") or 0.0,
        interest=_interest(section, bases),
        index_of_effect=section.flag("index_of_effect", True),
    )
