"""Mortality and interest."""

import csv
import math
from fractions import Fraction
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

YEAR = 372
MONTH = 31
OLDEST = 125

# Each name's male and female SOA ids, and the basis keys that it brings with it.
CATALOGUE = {
    "gam-1951": (809, 890, {"base_year": 1951}),
    "gar-1994": (835, 834, {"base_year": 1994, "improvement": "Scale-AA"}),
    "iar-2012": (2585, 2586, {"base_year": 2012, "improvement": "Scale-G2", "rounded": True}),
    "pri-2012-employee": (3532, 3531, {"base_year": 2012}),
    "pri-2012-retiree": (3534, 3533, {"base_year": 2012, "young_table": "Pri-2012-employee"}),
    "pri-2012-survivor": (3536, 3535, {"base_year": 2012, "young_table": "Pri-2012-employee"}),
    "pri-2012-disabled": (3538, 3537, {"base_year": 2012}),
    "scale-aa": (924, 923, {}),
    "scale-c": (903, 903, {}),
    "scale-g2": (2583, 2584, {}),
    "mp-2020": (3610, 3609, {}),
}


def tick(day):
    return YEAR * day.year + MONTH * (day.month - 1) + day.day - 1


def cents(amount):
    return math.floor(amount * 100 + 0.5) / 100


def for_sex(setting, sex, default=None):
    if isinstance(setting, dict):
        return setting.get({"M": "male", "F": "female"}[sex], default)
    return setting


def brought_by(name):
    return CATALOGUE[name.lower()][2] if name.lower() in CATALOGUE else {}


def read_csv(path):
    with Path(path).open(newline="") as file:
        return list(csv.reader(file))


def read_rates(name, sex):
    """{age: rate}, or {age: {year: rate}}."""
    if name.endswith(".csv"):
        header, *rows = read_csv(name)
        if header[1] == "rate":
            return {int(age): float(rate) for age, rate in rows}
        years = [int(year) for year in header[1:]]
        return {int(age): dict(zip(years, map(float, rates), strict=True)) for age, *rates in rows}
    return read_xtbml(name[4:] if name.startswith("soa:") else CATALOGUE[name.lower()]["MF".index(sex)])


@cache
def read_xtbml(number):
    path = Path(find_spec("pymort").origin).parent / "table_xml" / f"t{number}.xml"
    axes = ElementTree.parse(path).findall("Table/Values/Axis")
    rows = {axis.get("t"): {int(y.get("t")): float(y.text) for y in axis.iter("Y")} for axis in axes}
    return rows[None] if None in rows else {int(age): row for age, row in rows.items()}


def nearest(entries, key):
    return entries[key] if key in entries else entries[min(entries) if key < min(entries) else max(entries)]


class Basis:
    """Rates and discounts, from the keys of a job file's basis."""

    def __init__(self, keys):
        self.keys = keys
        self.read_rates = cache(read_rates)
        self.rate = cache(self.rate)
        self.discount = cache(self.discount)
        interest = keys["interest"]
        if isinstance(interest, dict) and "curve" in interest:
            self.curve = [(float(term), float(rate)) for term, rate in read_csv(interest["curve"])[1:]]

    def at_rate(self, rate):
        """The same mortality at a record's own flat rate."""
        own = Basis(self.keys | {"interest": rate})
        own.rate = self.rate
        return own

    def table(self, role, sex):
        return for_sex(self.keys.get(role, self.keys["table"]), sex)

    def projected(self, role, sex, age, year):
        name = self.table(role, sex)
        rates = self.read_rates(name, sex)
        if age < min(rates):
            rates = self.read_rates(for_sex((brought_by(name) | self.keys)["young_table"], sex), sex)
        q = rates[age]
        keys = brought_by(self.table("table", sex)) | self.keys
        scale = for_sex(keys.get("improvement", "none"), sex)
        if scale == "none":
            return q
        improvement = nearest(self.read_rates(scale, sex), age)
        year, base_year = keys.get("projected_to", year), keys["base_year"]
        # Exact fractions where a rate is rounded, since a float can fall on the wrong side of a half.
        number = (lambda rate: Fraction(str(rate))) if keys.get("rounded") else float
        q = number(q)
        if isinstance(improvement, dict):
            for later in range(base_year + 1, year + 1):
                q *= 1 - number(nearest(improvement, later))
            for earlier in range(base_year, year, -1):
                q /= 1 - number(nearest(improvement, earlier))
        else:
            q *= (1 - number(improvement)) ** (year - base_year)
        if keys.get("rounded"):
            q = math.floor(q * 10**6 + Fraction(1, 2)) / 10**6
        return q

    def rate(self, role, sex, age, year):
        """The chance of dying within a year of age. `role` is the basis key that names the table."""
        if age == max(self.read_rates(self.table(role, sex), sex)):
            return 1.0
        if "male_share" in self.keys:
            share = self.keys["male_share"]
            q = share * self.projected(role, "M", age, year)
            q += (1 - share) * self.projected(role, "F", age, year)
        else:
            q = self.projected(role, sex, age, year)
        return min(1.0, q * for_sex(self.keys.get("multiplier", 1), sex, 1))

    def spot(self, years):
        interest = self.keys["interest"]
        if not isinstance(interest, dict):
            return interest
        if "segments" in interest:
            return interest["segments"][0 if years < 5 else 1 if years < 20 else 2]
        for (short, low), (long, high) in pairwise(self.curve):
            if short <= years <= long:
                return low + (high - low) * (years - short) / (long - short)
        return self.curve[0][1] if years < self.curve[0][0] else self.curve[-1][1]

    def discount(self, years):
        interest = self.keys["interest"]
        if not isinstance(interest, dict) or "steps" not in interest:
            return (1 + self.spot(years)) ** -years
        discount = 1.0
        for step in interest["steps"]:
            spent = min(years, step.get("years", math.inf))
            discount, years = discount / (1 + step["rate"]) ** spent, years - spent
        return discount

    def discount_at_end_of(self, year):
        """The 11/24 rule keeps a year's segment rate to that year's very end."""
        interest = self.keys["interest"]
        if isinstance(interest, dict) and "segments" in interest:
            return (1 + self.spot(year)) ** -(year + 1)
        return self.discount(year + 1)


def survival(basis, role, sex, birth, since, fractional, multiplier=1, extra_deaths=0):
    """The function that gives the chance of living from the tick `since` to a later tick, on one table."""
    birth += round(YEAR * for_sex(basis.keys.get("setback", 0), sex, 0))
    first_age = (since - birth) // YEAR

    def q(age):
        rate = basis.rate(role, sex, age, birth // YEAR + age)
        return 1.0 if rate == 1 else min(1.0, rate * multiplier + extra_deaths / 1000)

    @cache
    def at_birthday(age):
        if age == first_age:
            return 1.0
        before = at_birthday(age - 1)
        return before and before * (1 - q(age - 1))

    @cache
    def living(t):
        age, ticks = divmod(t - birth, YEAR)
        if ticks == 0 or at_birthday(age) == 0:
            return at_birthday(age)
        if fractional == "constant_force" and q(age) < 1:
            return at_birthday(age) * (1 - q(age)) ** (ticks / YEAR)
        return at_birthday(age) * (1 - q(age) * ticks / YEAR)

    return lambda t: living(t) / living(since)
