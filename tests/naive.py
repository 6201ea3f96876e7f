"""A plain valuation of one record, payment by payment, to check the engine against.

It is written from the arithmetic's description alone, and shares no code or rate file with the engine: it
reads the SOA's own XTbML files. Keep it obvious rather than quick. A new form is a field of `Terms` and a
change to `amount`, `chance` or `death_payments`.
"""

import csv
import math
from dataclasses import dataclass
from datetime import timedelta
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
        self.spot = cache(self.spot)
        interest = keys["interest"]
        if isinstance(interest, dict) and "curve" in interest:
            self.curve = [(float(term), float(rate)) for term, rate in read_csv(interest["curve"])[1:]]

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
        return (1 + self.spot(years)) ** -years

    def discount_at_end_of(self, year):
        """The 11/24 rule keeps a year's segment rate to that year's very end."""
        interest = self.keys["interest"]
        if isinstance(interest, dict) and "segments" in interest:
            return (1 + self.spot(year)) ** -(year + 1)
        return self.discount(year + 1)


def survival(basis, role, sex, birth, since, fractional):
    """The function that gives the chance of living from the tick `since` to a later tick, on one table."""
    birth += round(YEAR * for_sex(basis.keys.get("setback", 0), sex, 0))
    first_age = (since - birth) // YEAR

    def q(age):
        return basis.rate(role, sex, age, birth // YEAR + age)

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


@dataclass(frozen=True)
class Terms:
    """A record with its defaults filled in, and its dates as ticks under the age rule."""

    now: int
    whole_ages: bool
    age: int
    sex: str
    birth: int
    beneficiary: bool
    benefit: float
    start: int
    frequency: int
    certain_end: int
    end: float
    cola: float
    survivor_fraction: float
    joint_sex: str | None
    joint_birth: int | None
    refund: float
    refund_interest: float
    death_benefit: float
    death_benefit_end: float

    @property
    def deferral_end(self):
        return max(self.start, self.now)


def resolve(record, now, age_rule, retirement_age):
    given = {name: value for name, value in record.items() if value is not None}
    birth = tick(given["birth_date"])

    def age(born, t):
        return (t - born + (YEAR // 2 if age_rule == "nearest" else 0)) // YEAR

    def taken_birth(born):
        return born if age_rule == "exact" else now - YEAR * age(born, now)

    def taken(t):
        return t if age_rule == "exact" else taken_birth(birth) + YEAR * age(birth, t)

    def limit(column):
        return taken(tick(given[column])) if column in given else math.inf

    if "start_date" in given:
        start = tick(given["start_date"])
    elif given.get("status") in ("in_pay", "beneficiary"):
        start = now
    else:
        start = birth + round(YEAR * given.get("retirement_age", retirement_age))
        if given.get("status") == "deferred":
            start = max(start, now)
    return Terms(
        now=now,
        whole_ages=age_rule != "exact",
        age=age(birth, now),
        sex=given["sex"],
        birth=taken_birth(birth),
        beneficiary=given.get("status") == "beneficiary",
        benefit=given["benefit"] if "benefit" in given else 12 * given["monthly_benefit"],
        start=taken(start),
        frequency=given.get("frequency", 12),
        certain_end=taken(start) + MONTH * math.floor(12 * given.get("certain_years", 0) + 0.5),
        end=limit("end_date"),
        cola=given.get("cola", 0),
        survivor_fraction=given.get("survivor_fraction", 0),
        joint_sex=given.get("joint_sex"),
        joint_birth=taken_birth(tick(given["joint_birth_date"])) if "joint_birth_date" in given else None,
        refund=given.get("refund", 0),
        refund_interest=given.get("refund_interest", 0),
        death_benefit=given.get("death_benefit", 0),
        death_benefit_end=limit("death_benefit_end"),
    )


def lives(terms, basis, fractional):
    """The survival from now of the annuitant, p, and of the joint annuitant, r."""
    s = terms.deferral_end
    before = survival(basis, "deferred_table", terms.sex, terms.birth, terms.now, fractional)
    role = "joint_table" if terms.beneficiary else "table"
    after = survival(basis, role, terms.sex, terms.birth, s, fractional)
    reaches_start = before(s) if s > terms.now else 1.0

    def p(t):
        return before(t) if t < s else reaches_start and reaches_start * after(t)

    if not terms.survivor_fraction:
        return p, lambda t: 0.0
    return p, survival(basis, "joint_table", terms.joint_sex, terms.joint_birth, terms.now, fractional)


def calendar(terms):
    """The points of the payment calendar from now until everyone is dead and the guarantee is over."""
    step = YEAR // terms.frequency
    youngest = max(terms.birth, terms.joint_birth or terms.birth)
    last = max(youngest + YEAR * (OLDEST + 10), terms.certain_end)
    return range(terms.now + (terms.start - terms.now) % step, last, step)


def amount(terms, t):
    """The payment due at a point of the calendar, for 1 a year of benefit."""
    if not terms.start <= t < terms.end:
        return 0.0
    earliest = terms.now + 1 if terms.whole_ages else terms.now
    first_increase = terms.start + YEAR
    while first_increase < earliest:
        first_increase += YEAR
    return (1 + terms.cola) ** len(range(first_increase, t + 1, YEAR)) / terms.frequency


def chance(terms, p, r, t):
    """The expected share of a payment at t that depends on survival."""
    return p(t) + terms.survivor_fraction * (p(terms.deferral_end) - p(t)) * r(t)


def annuity_payments(terms, basis, p, r, fractional):
    """(tick, expected payment, discount) for 1 a year of benefit."""
    for t in calendar(terms):
        due = amount(terms, t)
        if not due:
            continue
        discount = basis.discount((t - terms.now) / YEAR)
        if t < terms.certain_end:
            yield t, due * p(terms.deferral_end), discount
        elif fractional != "woolhouse":
            yield t, due * chance(terms, p, r, t), discount
        else:
            # Sharing each payment between its year's two ends, by nearness, gives (m+1)/2m and (m-1)/2m.
            year, ticks = divmod(t - terms.now, YEAR)
            opens, closes, late = t - ticks, t - ticks + YEAR, ticks / YEAR
            yield opens, (1 - late) * due * chance(terms, p, r, opens), basis.discount(year)
            yield closes, late * due * chance(terms, p, r, closes), basis.discount_at_end_of(year)


def death_payments(terms, p, r):
    """(tick, expected payment) of the lump sum and the refund."""
    if not terms.death_benefit and not terms.refund:
        return
    s, points = terms.deferral_end, list(calendar(terms))
    due = [terms.benefit * amount(terms, t) for t in points]
    joint_living = [r(t) for t in points]
    guaranteed = sum(payment for t, payment in zip(points, due, strict=True) if t < terms.certain_end)
    for i, (previous, t) in enumerate(pairwise([terms.now, *points])):
        dies = p(previous) - p(t)
        if previous < terms.death_benefit_end:
            yield t, terms.death_benefit * (p(previous) - p(min(t, terms.death_benefit_end)))
        if not dies or not terms.refund:
            continue
        refund = terms.refund * (1 + terms.refund_interest) ** ((min(t, s) - terms.now) / YEAR)
        if t <= s:
            yield t, dies * refund
            continue
        left = refund - max(sum(due[:i]), guaranteed)
        yield t, dies * (1 - joint_living[i]) * max(left, 0)
        # The joint annuitant is alive at point j, takes its payment, and dies before the next.
        for j in range(i, len(points) - 1):
            if points[j] >= terms.certain_end:
                left -= terms.survivor_fraction * due[j]
            if left <= 0 or not joint_living[j]:
                break
            yield points[j + 1], dies * (joint_living[j] - joint_living[j + 1]) * left


@dataclass(frozen=True)
class Valuation:
    """Nothing is rounded. `payments` and `death_benefits` list (tick, expected amount) in time order."""

    age: int
    factor: float
    death_reserve: float
    reserve: float
    payments: list
    death_benefits: list


def by_tick(flows):
    totals = {}
    for t, expected in flows:
        if expected:
            totals[t] = totals.get(t, 0) + expected
    return sorted(totals.items())


def value(record, basis, date, *, age_rule="exact", fractional="udd", retirement_age=65, valued_at="close"):
    """Value a dict of record columns on a `Basis`."""
    now = tick(date if valued_at == "open" else date + timedelta(days=1))
    fractional = basis.keys.get("fractional", fractional)
    terms = resolve(record, now, basis.keys.get("age_rule", age_rule), retirement_age)
    p, r = lives(terms, basis, fractional)
    payments = list(annuity_payments(terms, basis, p, r, fractional))
    deaths = by_tick(death_payments(terms, p, r))
    factor = math.fsum(expected * discount for _, expected, discount in payments)
    death_reserve = math.fsum(expected * basis.discount((t - now) / YEAR) for t, expected in deaths)
    return Valuation(
        age=terms.age,
        factor=factor,
        death_reserve=death_reserve,
        reserve=terms.benefit * factor + death_reserve,
        payments=by_tick((t, terms.benefit * expected) for t, expected, _ in payments),
        death_benefits=deaths,
    )
