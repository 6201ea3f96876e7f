"""A setback that grows with the year of birth, in place of a scale of improvement."""

from dataclasses import dataclass

import numpy as np

from seriatim.files.settings import Section

RULES = ("trapnell", "bierschbach", "parabolic")


@dataclass(frozen=True)
class SetbackRule:
    """One of RULES, or else a fitted one: `rates` a year of birth after `from_year`, in a line between `ages`."""

    name: str
    from_year: int = 1878
    ages: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()

    def _rate(self, born: int, age: int) -> float:
        if self.rates:
            return float(np.interp(age, self.ages, self.rates))
        if age >= 90:
            return 0.0
        if age < 67:
            return 0.094 if self.name != "bierschbach" else 0.095 if age < 62 else 0.0004 * (183 + age)
        if self.name == "parabolic":
            peak = min((2034 - born) / 2, 89)
            return max(0.1 * (1 - ((age - peak) / (90 - peak)) ** 2), 0.0)
        return 0.0013 * (144 - age) if age < 77 else 0.0065 * (90.5 - age)

    def years(self, born: int, age: int) -> float:
        """The setback for a life born in a year, at its whole age on the valuation date."""
        return self._rate(born, age) * (born - (1876 if self.name == "bierschbach" and age >= 72 else self.from_year))


def read_rule(basis: Section, key: str) -> SetbackRule:
    if not basis.is_table(key):
        return SetbackRule(basis.choice(key, RULES, ""))
    section = basis.section(key)
    section.allow(("from_year", "ages", "rates"))
    ages = section.each("ages", lambda each, key: each.number(key, 0, 130))
    rates = section.each("rates", lambda each, key: each.number(key, -1, 1))
    if not ages or len(ages) != len(rates) or list(ages) != sorted(set(ages)):
        raise section.refuse(
            "ages", "must rise, and have one of `rates` each. `seriatim papers fit` prints such a rule."
        )
    return SetbackRule("fitted", section.need("from_year", section.whole("from_year", 1000, 3000), "1878"), ages, rates)
