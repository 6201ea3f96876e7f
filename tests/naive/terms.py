"""A record's terms, and the payments that they promise."""

import math
from dataclasses import dataclass
from datetime import timedelta

from naive.basis import MONTH, OLDEST, YEAR, tick

STARTING_NOW = ("in_pay", "beneficiary", "disabled", "deceased")


@dataclass(frozen=True)
class Terms:
    """A record with its defaults filled in, and its dates as ticks under the age rule."""

    now: int
    whole_ages: bool
    age: int | None
    sex: str | None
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
    certain_only: bool
    alone: float  # the share paid to an annuitant who outlives the joint annuitant
    instalment_refund: float
    simple: bool
    step_date: float
    step_ratio: float
    lump_sum: float
    lump_sum_date: float
    age_rating: float
    mortality_multiplier: float
    widow_fraction: float
    arrears: bool
    first_increase: int
    increase_now_is_past: bool
    deferred_cola: float
    preretirement_fraction: float
    extra_deaths: float
    disabled: bool
    deceased: bool
    died_before_start: bool

    @property
    def deferral_end(self):
        return max(self.start, self.now)

    @property
    def has_joint_life(self):
        return bool(self.survivor_fraction or self.widow_fraction or self.preretirement_fraction)

    def runs(self, t, until):
        """Whether a point of the calendar has a payment, in a term from the start to the tick `until`."""
        return self.start < t <= until if self.arrears else self.start <= t < until


def yearly_increase(given, inflation):
    share, floor = given.get("inflation_share"), given.get("cola_floor", 0)
    if share is None or (share == 0 and floor <= 0):
        return given.get("cola", 0)
    return min(max(share * inflation, floor), given.get("cola_cap", math.inf))


def first_increase(given, start):
    """The tick of the first increase, whether it is past or to come."""
    if "cola_month" not in given:
        return start + YEAR
    in_pay_with_no_start = "start_date" not in given and given.get("status") in STARTING_NOW
    earliest = start if in_pay_with_no_start else start + 1
    return earliest + (MONTH * (given["cola_month"] - 1) - earliest) % YEAR


def resolve(record, now, age_rule, retirement_age, husband_older_by=None, inflation=None):
    given = {name: value for name, value in record.items() if value is not None}
    certain_only = given.get("certain_only", False)
    exact = age_rule == "exact" or certain_only
    birth = tick(given["birth_date"]) if "birth_date" in given else now
    benefit = given["benefit"] if "benefit" in given else 12 * given["monthly_benefit"]
    joint_sex = given.get("joint_sex")
    joint_birth = tick(given["joint_birth_date"]) if "joint_birth_date" in given else None
    if husband_older_by is not None:
        joint_sex = joint_sex or {"M": "F", "F": "M"}[given["sex"]]
        joint_birth = birth + round(YEAR * husband_older_by) * (1 if given["sex"] == "M" else -1)

    def age(born, t):
        return (t - born + (YEAR // 2 if age_rule == "nearest" else 0)) // YEAR

    def taken_birth(born):
        return born if exact else now - YEAR * age(born, now)

    def taken(t):
        return t if exact else taken_birth(birth) + YEAR * age(birth, t)

    def limit(column):
        return taken(tick(given[column])) if column in given else math.inf

    def to_come(column):
        """Rounding never brings back what has already happened."""
        return limit(column) if column in given and tick(given[column]) >= now else math.inf

    if "start_date" in given:
        start = tick(given["start_date"])
    elif given.get("status") in STARTING_NOW:
        start = now
    else:
        start = birth + round(YEAR * given.get("retirement_age", retirement_age))
        if given.get("status") == "deferred":
            start = max(start, now)
    certain_end = taken(start) + MONTH * math.floor(12 * given.get("certain_years", 0) + 0.5)
    end = limit("end_date")
    if certain_only:
        certain_end = end = min(end, certain_end) if given.get("certain_years") else end
    alone = given["popup_benefit"] / benefit if given.get("popup_benefit") else 1
    deceased = given.get("status") in ("deceased", "deceased_before_start") and not certain_only
    died_before_start = deceased and (
        given["status"] == "deceased_before_start" or ("start_date" in given and start >= now)
    )
    return Terms(
        now=now,
        whole_ages=not exact,
        age=age(birth, now) if "birth_date" in given else None,
        sex=given.get("sex"),
        birth=taken_birth(birth),
        beneficiary=given.get("status") == "beneficiary",
        benefit=benefit,
        start=taken(start),
        frequency=given.get("frequency", 12),
        certain_end=certain_end,
        end=end,
        cola=yearly_increase(given, inflation),
        survivor_fraction=given.get("survivor_fraction", 0),
        joint_sex=joint_sex,
        joint_birth=joint_birth and taken_birth(joint_birth),
        refund=given.get("refund", 0),
        refund_interest=given.get("refund_interest", 0),
        death_benefit=given.get("death_benefit", 0),
        death_benefit_end=limit("death_benefit_end"),
        certain_only=certain_only,
        alone=given["survivor_fraction"] if given.get("either_death") else alone,
        instalment_refund=given.get("instalment_refund", 0),
        simple=given.get("cola_type") == "simple",
        step_date=to_come("step_date"),
        step_ratio=given["step_benefit"] / benefit if "step_benefit" in given and benefit else 1,
        lump_sum=given.get("lump_sum", 0),
        lump_sum_date=to_come("lump_sum_date"),
        age_rating=given.get("age_rating", 0),
        mortality_multiplier=given.get("mortality_multiplier", 1),
        widow_fraction=given.get("widow_fraction", 0) if taken(start) > now else 0,
        arrears=given.get("payment_timing") == "arrears",
        first_increase=first_increase(given, taken(start)),
        increase_now_is_past=not exact and "cola_month" not in given,
        deferred_cola=given.get("deferred_cola", 0),
        preretirement_fraction=given.get("preretirement_fraction", 0) if taken(start) > now or died_before_start else 0,
        extra_deaths=given.get("extra_deaths", 0),
        disabled=given.get("status") == "disabled",
        deceased=deceased,
        died_before_start=died_before_start,
    )


def calendar(terms):
    """The points of the payment calendar from now until everyone is dead and the guarantee is over."""
    step = YEAR // terms.frequency
    youngest = max(terms.birth, terms.joint_birth or terms.birth)
    last = max(youngest + YEAR * (OLDEST + 10), terms.certain_end + 1, terms.deferral_end + 50 * YEAR)
    return range(terms.now + (terms.start - terms.now) % step, last, step)


def level(terms, t):
    """What the increases up to and including the tick t have made of 1 of benefit."""
    earliest = terms.now + 1 if terms.increase_now_is_past else terms.now
    past = len(range(terms.first_increase, earliest, YEAR))
    coming = max(len(range(terms.first_increase, t + 1, YEAR)) - past, 0)
    if terms.simple:
        return max(0, (1 + (past + coming) * terms.cola) / (1 + past * terms.cola))
    return (1 + terms.cola) ** coming


def growth(terms, rate, t):
    """What a yearly rate that stops at the start has made of 1 by the tick t."""
    return (1 + rate) ** ((min(t, terms.deferral_end) - terms.now) / YEAR)


def amount(terms, t):
    """The payment due at a point of the calendar, for 1 a year of benefit."""
    if not terms.runs(t, terms.end) or (terms.arrears and terms.whole_ages and t == terms.now):
        return 0.0
    increased = growth(terms, terms.deferred_cola, t) * level(terms, t - 1 if terms.arrears else t)
    return increased * (terms.step_ratio if t >= terms.step_date else 1) / terms.frequency


def guarantees(terms, certain_years=True):
    """The share of the payment at each point of the calendar that is guaranteed, or is by a refund alone."""
    shares, left = {}, terms.instalment_refund
    for t in calendar(terms):
        if t > terms.certain_end and left <= 0:
            break
        if due := terms.benefit * amount(terms, t):
            shares[t] = min(max(left / due, 0), 1)
            left -= due
        if certain_years and terms.runs(t, terms.certain_end):
            shares[t] = 1
    return shares


def rolled(record, as_of, date, *, retirement_age=65, valued_at="close", inflation=None):
    """A record that was right at `as_of`, as it would be at `date` if every life had survived."""
    old_day, day = (each + timedelta(days=valued_at == "close") for each in (as_of, date))
    terms, now = resolve(record, tick(old_day), "exact", retirement_age, inflation=inflation), tick(day)
    record = {name: value for name, value in record.items() if value is not None}
    paid = sum(terms.benefit * amount(terms, t) for t in calendar(terms) if t < now)
    increased = growth(terms, terms.deferred_cola, now) * level(terms, now - 1)
    for column in "benefit", "popup_benefit":
        if column in record:
            record[column] *= increased * (terms.step_ratio if terms.step_date < now else 1)
    if "step_benefit" in record:
        record["step_benefit"] *= increased
    record["refund"] = max(terms.refund * growth(terms, terms.refund_interest, now) - paid, 0)
    record["instalment_refund"] = max(terms.instalment_refund - paid, 0)
    if terms.start == terms.now < now:
        record["start_date"] = old_day
    if terms.start < now and record.get("status") == "deferred":
        del record["status"]
    if terms.died_before_start:
        record["status"] = "deceased_before_start"
    return record
