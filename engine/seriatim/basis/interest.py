"""Interest: a flat rate, three segments, a curve of spot rates, rates that step by duration, or each record's own."""

from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from seriatim.files.lookup import RateSource, read_lookup
from seriatim.files.settings import LARGEST_BARE_RATE, Section
from seriatim.kernel.jit.rows import Floats
from seriatim.remarks import Remark

SEGMENT_ENDS = (5.0, 20.0)


@dataclass(frozen=True)
class Interest:
    """Yearly effective rates. `years` are a curve's points, or the ends of the segments or steps.

    Of the kind "by_record", each record has a rate from `source`, and the one in `rates` is added to it.
    """

    kind: str
    rates: tuple[float, ...]
    years: tuple[float, ...] = ()
    remarks: tuple[Remark, ...] = field(default=(), compare=False)  # from reading a curve's file
    source: RateSource | None = None

    def spot(self, years: Floats) -> Floats:
        if self.kind == "steps":
            ends, later = np.array([0, *self.years, 1e4]), np.maximum(years, 1e-9)
            forces = np.cumsum([0, *(np.diff(ends) * np.log1p(self.rates))])
            return np.asarray(np.expm1(np.interp(later, ends, forces) / later))
        if self.kind == "curve":
            return np.asarray(np.interp(years, self.years, self.rates))
        return np.array(self.rates)[np.searchsorted(self.years, years, side="right")]

    def discount(self, years: Floats) -> Floats:
        return np.exp(-years * np.log1p(self.spot(years)))

    def closing_discount(self, years: Floats) -> Floats:
        """For Woolhouse's rule: the discount at the end of the years that start at these times."""
        return (1 + self.spot(years)) ** -(years + 1) if self.kind == "segments" else self.discount(years + 1)

    def sensitivities(self, years: Floats) -> tuple[Floats, Floats]:
        """For payments at these times, -v'/v and v''/v when every rate moves together."""
        if self.kind != "steps":
            growth = 1 + self.spot(years)
            return years / growth, years * (years + 1) / growth**2
        spent = np.diff(np.minimum(years[:, None], [0, *self.years, np.inf]))  # at each rate
        growth = 1 + np.array(self.rates)
        slope = spent @ (1 / growth)
        return slope, slope**2 + spent @ growth**-2

    def described(self) -> Any:
        if self.kind == "by_record":
            source = self.source.described() if self.source else {"column": "interest"}
            return source | ({"shift": self.rates[0]} if self.rates[0] else {})
        if self.kind == "curve":
            return {"curve": {"terms": self.years, "rates": self.rates}}
        if self.kind == "steps":
            lengths = [{"years": years} for years in np.diff([0, *self.years]).tolist()]
            return {"steps": [step | {"rate": rate} for step, rate in zip([*lengths, {}], self.rates, strict=True)]}
        return self.rates[0] if self.kind == "flat" else {self.kind: self.rates}


def _read_steps(section: Section) -> Interest:
    steps = section.each("steps", Section.section)
    for step in steps:
        step.allow(("years", "rate"))
    if not steps or "years" in steps[-1]:
        example = "[{ years = 20, rate = 0.06 }, { rate = 0.05 }]"
        raise section.refuse("steps", f"must end with a rate that has no years and lasts for ever, as in {example}.")
    ends = accumulate(step.need("years", step.number("years", 0.01, 200), "20") for step in steps[:-1])
    return Interest("steps", tuple(step.need("rate", step.rate("rate"), "0.05") for step in steps), tuple(ends))


def _read_curve(section: Section) -> Interest:
    from seriatim.basis.readers.curves.meaning import COMPOUNDINGS
    from seriatim.basis.readers.curves.reading import read_curve

    section.allow(("curve", "percent", "compounding"))
    curve = read_curve(
        *section.path_and_part("curve", '"spots.csv"'),
        percent=section.flag("percent") if "percent" in section else None,
        compounding=section.choice("compounding", COMPOUNDINGS, "") or None,
    )
    return Interest("curve", rates=curve.rates, years=curve.terms, remarks=curve.remarks)


def _read_source(section: Section) -> RateSource:
    if "column" in section:
        section.allow(("column",))
        return RateSource(column=section.text("column"))
    section.allow(("lookup", "date_order"))
    path, sheet = section.path_and_part("lookup", '"rates.csv"')
    lookup = read_lookup(path, sheet, least=-LARGEST_BARE_RATE, most_bare=LARGEST_BARE_RATE)
    return RateSource.of(lookup, section.choice("date_order", ("mdy", "dmy"), "") or None)


def read_interest(basis: Section) -> Interest:
    if not basis.is_table("interest"):
        return Interest("flat", (basis.need("interest", basis.rate("interest"), "0.045"),))
    section = basis.section("interest")
    if "curve" in section:
        return _read_curve(section)
    if "compounding" in section:
        raise section.refuse("compounding", "goes only with `curve`. Give other rates as yearly effective rates.")
    if "column" in section or "lookup" in section:
        return Interest("by_record", (0.0,), source=_read_source(section))
    if "steps" in section:
        section.allow(("steps",))
        return _read_steps(section)
    section.allow(("segments", "curve", "steps", "column", "lookup"))
    segments = section.each("segments", Section.rate)
    if len(segments) != 3:
        raise section.refuse("segments", "needs three rates, as in segments = [0.0475, 0.05, 0.057].")
    return Interest("segments", segments, SEGMENT_ENDS)
