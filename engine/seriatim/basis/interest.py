"""Interest: a flat rate, three segments, or a curve of spot rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seriatim.files.settings import Section
from seriatim.kernel.shapes import Floats

SEGMENT_ENDS = (5.0, 20.0)


@dataclass(frozen=True)
class Interest:
    """Yearly effective rates. `terms` are in years: a curve's points, or the ends of the segments."""

    kind: str
    rates: tuple[float, ...]
    terms: tuple[float, ...] = ()

    def spot(self, years: Floats) -> Floats:
        if self.kind == "curve":
            return np.asarray(np.interp(years, self.terms, self.rates))
        return np.array(self.rates)[np.searchsorted(self.terms, years, side="right")]

    def discount(self, years: Floats) -> Floats:
        return np.exp(-years * np.log1p(self.spot(years)))

    def closing_discount(self, years: Floats) -> Floats:
        """For Woolhouse's rule: the discount at the end of the years that start at these times."""
        return (1 + self.spot(years)) ** -(years + 1) if self.kind == "segments" else self.discount(years + 1)

    def described(self) -> Any:
        if self.kind == "curve":
            return {"curve": {"terms": self.terms, "rates": self.rates}}
        return self.rates[0] if self.kind == "flat" else {self.kind: self.rates}


def read_interest(basis: Section) -> Interest:
    if not basis.is_table("interest"):
        return Interest("flat", (basis.need("interest", basis.rate("interest"), "0.045"),))
    section = basis.section("interest")
    if "curve" in section:
        from seriatim.basis.grids import read_curve

        section.allow(("curve", "percent"))
        path = section.need("curve", section.path("curve"), '"spots.csv"')
        terms, rates = read_curve(path, percent=section.flag("percent") if "percent" in section else None)
        return Interest("curve", tuple(rates.tolist()), tuple(terms.tolist()))
    section.allow(("segments", "curve"))
    segments = section.each("segments", Section.rate)
    if len(segments) != 3:
        raise section.refuse("segments", "needs three rates, as in segments = [0.0475, 0.05, 0.057].")
    return Interest("segments", segments, SEGMENT_ENDS)
