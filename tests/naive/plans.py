"""A plain valuation of one member of a plan, year by year and benefit by benefit.

A plan is a dict with a job's keys, in which each formula is a constant or a Python function of a `Year`. A table is
just another of the `values`. Times are ticks.
"""

import math
from collections import Counter, defaultdict, namedtuple
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache

from naive.basis import MONTH, YEAR, for_sex, survival, tick
from naive.chances import Chances, lives
from naive.terms import growth, resolve
from naive.valuation import annuity_payments, death_payments, widows_payments

Day = namedtuple("Day", "year month day")  # unlike a date, it can be any tick
NOT_TERMS = ("exit", "when", "share", "either", "basis", "lump_sum_basis")
RATINGS = ("age_rating", "mortality_multiplier", "extra_deaths")
MONEY = ("benefit", "refund", "death_benefit", "instalment_refund")
AGE_FOR = {"end_date": "end_age", "step_date": "step_age", "death_benefit_end": "death_benefit_end_age"}


def day_of(t):
    return Day(t // YEAR, t % YEAR // MONTH + 1, t % MONTH + 1)


class Year:
    """What a rule sees: the plan's values, then the given names."""

    def __init__(self, plan, names):
        self.rules = names | plan.get("values", {})

    def __getattr__(self, name):
        return self(self.rules[name])

    def __call__(self, rule):
        return rule(self) if callable(rule) else rule


@dataclass(frozen=True)
class Later:
    """A basis from an exit on, `years` after its interest starts to count."""

    basis: object
    years: float

    @property
    def keys(self):
        return self.basis.keys

    def rate(self, role, sex, age, year):
        try:
            return self.basis.rate(role, sex, age, year)
        except KeyError:
            if role not in ("joint_table", "survivor_table") or age > 50:
                raise
            return 0.0  # an assumed spouse who is too young for the table

    def discount(self, years):
        return self.basis.discount(self.years + years) / self.basis.discount(self.years)

    def discount_at_end_of(self, year):
        return self.basis.discount_at_end_of(self.years + year) / self.basis.discount(self.years)


@cache
def payments_of(terms, basis, fractional, spouse_alive):
    """(tick, column, expected payment, its value at the exit) of an ordinary record, and the sum of those values."""
    p, r = lives(terms, basis, fractional)
    chances = Chances(terms, basis, fractional, p, lambda t: spouse_alive * r(t))
    # Woolhouse's years run from the start, which may be no whole number of years after an exit in mid-year.
    lag = (terms.start - terms.now) % YEAR
    aligned, later = replace(terms, now=terms.now + lag), Later(basis.basis, basis.years + lag / YEAR)
    benefit = terms.benefit * growth(terms, terms.deferred_cola, aligned.now)
    flows = [
        (t, "payments", benefit * expected, benefit * worth * basis.discount(lag / YEAR))
        for t, _, expected, worth in annuity_payments(aligned, later, chances, fractional)
        if expected or worth
    ]
    for t, expected in (*death_payments(terms, chances), *widows_payments(terms, basis, chances)):
        flows.append((t, "death_benefits", expected, expected * basis.discount((t - terms.now) / YEAR)))
    return flows, sum(flow[-1] for flow in flows)


def scaled(lots, by):
    return [(by * times, flows, worth) for times, flows, worth in lots]


def worth_of(lots):
    """A lot is (multiple, flows, their value)."""
    return sum(times * worth for times, _, worth in lots)


def paid_at(t, column, amount):
    return amount, [(t, column, 1.0, 1.0)], 1.0


def lot_of(terms, basis, fractional, spouse_alive):
    """Twice the money is worth twice as much, so records of any size share one valuation."""
    size = max(getattr(terms, name) for name in MONEY) or 1.0
    unit = replace(terms, **{name: getattr(terms, name) / size for name in MONEY})
    return size, *payments_of(unit, basis, fractional, spouse_alive if terms.has_joint_life else 1.0)


def from_absolute(rates):
    if 1 in rates.values():
        return {name: (rate == 1) / list(rates.values()).count(1) for name, rate in rates.items()}
    forces = {name: -math.log(1 - rate) for name, rate in rates.items()}
    total = sum(forces.values())
    return {name: force and force / total * (1 - math.exp(-total)) for name, force in forces.items()}


class Member:
    """A record in a plan. `bases` maps names to `Basis`, and the record names its own."""

    def __init__(self, record, plan, bases, date, *, age_rule="exact", fractional="udd", valued_at="close"):
        self.record, self.plan, self.bases, self.job_fractional = record, plan, bases, fractional
        self.now = tick(date if valued_at == "open" else date + timedelta(days=1))
        self.basis = bases[record["basis"]]
        self.job_age_rule = age_rule
        self.age = self.age_at(tick(record["birth_date"]), self.now)
        self.birth = self.now - YEAR * self.age
        self.service = record.get("service") or 0
        self.middle = plan.get("exit_timing") == "middle"
        self.ratings = {name: record[name] for name in RATINGS if record.get(name) is not None}
        for name in "salary", "balances", "career", "by_exit":
            setattr(self, name, cache(getattr(self, name)))

    def age_at(self, birth, t, basis=None):
        rule = (basis or self.basis).keys.get("age_rule", self.job_age_rule)
        return (t - birth + (0 if rule == "last" else YEAR // 2)) // YEAR

    def fractional(self, basis):
        return basis.keys.get("fractional", self.job_fractional)

    def clock(self, k):
        """The names that only count the years."""
        spouse = self.record.get("joint_birth_date")
        return self.record | {
            "age": self.age + k,
            "service": self.service + k,
            "joint_age": spouse and self.age_at(tick(spouse), self.now) + k,
            "years_from_now": k,
            "calendar_year": self.now // YEAR + k,
            "inflation": self.basis.keys.get("inflation"),
        }

    def salary(self, k):
        if k == 0:
            return self.record.get("salary") or 0
        rise = self.plan.get("salary_increase", 0)
        if k < 0:
            return self.salary(k + 1) / (1 + Year(self.plan, self.clock(k))(rise))
        return self.salary(k - 1) * (1 + Year(self.plan, self.clock(k - 1) | {"salary": self.salary(k - 1)})(rise))

    def average_salary(self, k):
        years = min(self.plan.get("average_years", 5), math.floor(self.service + k))
        return sum(self.salary(k - back) for back in range(1, years + 1)) / years if years else self.salary(k)

    def balances(self, k, n, entry):
        """The accounts at the start of year k. They are empty in the year `entry`, if there is one."""
        accounts = self.plan.get("accounts", {})
        if k == entry:
            return dict.fromkeys(accounts, 0.0)
        if k == 0 and entry is None:
            year = Year(self.plan, self.clock(0) | {"salary": self.salary(0)})
            return {name: year(account.get("opening", 0)) for name, account in accounts.items()}
        year = self.year(k - 1, n, entry)
        return {
            name: getattr(year, name) * (1 + year(account.get("interest", 0)))
            + (year(account.get("credit", 0)) if k - 1 < n else 0)
            for name, account in accounts.items()
        }

    def year(self, k, n=math.inf, entry=None, half=0):
        """Year k as V(n) sees it, at its start, or with `half = 0.5` at its middle."""
        ends = (k, k + 1) if half else (k,)
        held = n if self.plan.get("cost_method") == "unit_credit" else math.inf
        names = self.clock(k + half) | {
            "credited_service": self.service + min(k + half, n),
            "salary": self.salary(min(k, held)),
            "average_salary": lambda _: sum(self.average_salary(min(end, held)) for end in ends) / len(ends),
        }
        for name in self.plan.get("accounts", {}):
            names[name] = sum(self.balances(end, n, entry)[name] for end in ends) / len(ends)
        return Year(self.plan, names)

    def lives_on(self, k, years):
        """The chance of living through so much of year k in service."""
        birth, since = self.birth - round(YEAR * self.ratings.get("age_rating", 0)), self.now + YEAR * k
        rating = self.ratings.get("mortality_multiplier", 1), self.ratings.get("extra_deaths", 0)
        life = self.record["sex"], birth, since, self.fractional(self.basis)
        return survival(self.basis, "deferred_table", *life, *rating)(since + round(YEAR * years))

    def career(self, entry=None):
        """The exits as (name, year, part of that year, chance), and the pay expected in each year."""
        exits, pay, k, serving = [], {}, entry or 0, 1.0
        while self.age + k < self.plan["last_age"]:
            year = self.year(k, entry=entry)
            rates = {name: year(rule) for name, rule in self.plan.get("exits", {}).items()}
            if self.plan.get("rates_are") == "absolute":
                rates = from_absolute(rates)
            own_deaths = rates.pop("death", None)
            reach = self.lives_on(k, 0.5) if self.middle and own_deaths is None else 1.0
            leavers = {name: serving * reach * rate for name, rate in rates.items()}
            left = serving - sum(leavers.values())
            if own_deaths is None:
                next_year = serving * (1 - sum(rates.values())) * self.lives_on(k, 1)
            else:
                next_year = left - serving * own_deaths
            exits += [(name, k, self.middle / 2, chance) for name, chance in leavers.items()]
            exits.append(("death", k, 0.5, left - next_year) if self.middle else ("death", k + 1, 0, left - next_year))
            pay[k] = self.salary(k) * ((serving + next_year) / 2 if self.middle else left)
            k, serving = k + 1, next_year
        return [*exits, ("retirement", k, 0, serving)], pay

    def spouses(self, basis, exit_tick, half):
        """(share of members, the spouse's sex and birth, the chance that the spouse reaches the exit)."""
        sex = self.record.get("joint_sex") or {"M": "F", "F": "M"}[self.record["sex"]]
        if on_file := self.record.get("joint_birth_date"):
            birth = self.now - YEAR * self.age_at(tick(on_file), self.now)
            alive = survival(self.basis, "joint_table", sex, birth, self.now, self.fractional(self.basis))
            return 1.0, sex, birth, alive(max(exit_tick, self.now))
        assumed = {"married": 1, "husband_older_by": 3} | basis.keys["assumed_spouse"]
        gap = round(YEAR * assumed["husband_older_by"]) * for_sex({"male": 1, "female": -1}, self.record["sex"])
        birth = self.birth + gap if half else self.now - YEAR * self.age_at(self.birth + gap, self.now, basis)
        return assumed["married"], sex, birth, 1.0

    def dated(self, given, basis, exit_tick, half):
        """A benefit's terms with its ages as dates, and its dates where whole ages put them."""
        born = tick(self.record["birth_date"])

        def at_age(age):
            ticks = MONTH * round(12 * age)
            return self.birth + (ticks if half or given.get("certain_only") else YEAR * self.age_at(0, ticks, basis))

        def at_date(day):
            return at_age((tick(day) - born) // MONTH / 12)

        start = max(exit_tick, at_age(given.pop("retirement_age", 0)))
        if "start_date" in given:
            start = max(exit_tick, at_date(given["start_date"]))
        ticks = {name: at_date(given[name]) for name in AGE_FOR if name in given}
        ticks |= {name: at_age(given.pop(age)) for name, age in AGE_FOR.items() if age in given}
        if "step_date" in ticks:
            ticks["step_date"] = max(ticks["step_date"], start)
        if "end_date" in ticks:
            ticks["end_date"] = max(ticks["end_date"], start)
        return given | {name: day_of(t) for name, t in (ticks | {"start_date": start}).items()}

    def award(self, benefit, year, exit_tick, half):
        """The lots of one benefit, valued at the exit for a member who takes it."""
        given = {name: year(rule) for name, rule in benefit.items() if name not in NOT_TERMS}
        given = {name: value for name, value in given.items() if value is not None}
        died, years = benefit["exit"] == "death", (exit_tick - self.now) / YEAR
        basis = self.bases[benefit.get("lump_sum_basis") or benefit.get("basis") or self.record["basis"]]
        later, fractional = Later(basis, 0 if "lump_sum_basis" in benefit else years), self.fractional(basis)
        sums_are = "death_benefits" if died else "payments"
        lots = [paid_at(exit_tick, sums_are, given.pop("lump_sum", 0))]
        record = self.dated({"benefit": 0} | given, basis, exit_tick, half)
        if not any(record.get(name) for name in (*MONEY, "monthly_benefit")):
            return lots

        def terms_with(**columns):
            life = {"sex": self.record["sex"], "birth_date": day_of(self.birth)} | ({} if died else self.ratings)
            return resolve(life | record | columns, exit_tick, "exact", None, inflation=basis.keys.get("inflation"))

        terms = terms_with()
        if terms.certain_only or not (died or terms.has_joint_life):
            lots.append(lot_of(terms, later, fractional, 1.0))
        else:
            married, sex, birth, alive = self.spouses(basis, exit_tick, half)
            if died:
                widowed = terms_with(sex=sex, birth_date=day_of(birth), status="beneficiary")
                lots += scaled([lot_of(widowed, later, fractional, 1.0)], married * alive)
            else:
                couple = terms_with(joint_sex=sex, joint_birth_date=day_of(birth))
                single = replace(terms, survivor_fraction=0, widow_fraction=0, preretirement_fraction=0, alone=1)
                if terms.alone != 1 and alive < 1 and not basis.keys.get("joint_survives_deferral"):
                    # A pension that has already popped up, or fallen, is guaranteed at that amount.
                    married, alive, single = alive, 1.0, replace(single, benefit=terms.benefit * terms.alone)
                lots += scaled([lot_of(couple, later, fractional, alive)], married)
                lots += scaled([lot_of(single, later, fractional, 1.0)], 1 - married) if married < 1 else []
        return [paid_at(exit_tick, sums_are, worth_of(lots))] if "lump_sum_basis" in benefit else lots

    def benefits(self, n=math.inf, entry=None):
        """The terms of V(n): (exit, the discount from it to T, the lots that are expected)."""
        for name, k, half, chance in self.career(entry)[0]:
            choices, whole = defaultdict(list), self.year(k, entry=entry)
            for number, benefit in enumerate(self.plan["benefits"]):
                if benefit["exit"] == name and chance and whole(benefit.get("when", True)):
                    lots = self.award(benefit, self.year(k, n, entry, half), self.now + round(YEAR * (k + half)), half)
                    choices[benefit.get("either", number)].append(scaled(lots, whole(benefit.get("share", 1))))
            for options in choices.values():
                yield name, self.basis.discount(k + half), scaled(max(options, key=worth_of), chance)

    def value_of_pay(self, entry=None):
        return sum(pay * self.basis.discount(k) for k, pay in self.career(entry)[1].items())

    def by_exit(self):
        """{figure: {exit: amount}}, for one life and without expenses."""

        def values(**how):
            sums = Counter()
            for name, discount, lots in self.benefits(**how):
                sums[name] += discount * worth_of(lots)
            return sums

        method, whole = self.plan.get("cost_method", "projected_unit_credit"), values()
        if method == "present_value":
            reserve, cost = whole, Counter()
        elif method == "entry_age":
            entry = -math.floor(self.service)
            career_pay = self.value_of_pay(entry)
            rates = Counter({name: worth / career_pay for name, worth in values(entry=entry).items() if career_pay})
            reserve = {name: whole[name] - rates[name] * self.value_of_pay() for name in {*whole, *rates}}
            cost = {name: rate * self.career()[1].get(0, 0) for name, rate in rates.items()}
        else:
            reserve = values(n=0)
            cost = {name: worth - reserve[name] for name, worth in values(n=1).items()}
        return {"present_value": whole, "reserve": reserve, "normal_cost": cost}

    @property
    def loading(self):
        return self.basis.keys.get("expenses", {}).get("share_of_payments", 0)

    def figures(self):
        """The result's columns, not rounded."""
        weight, sums = self.record.get("weight", 1), {name: sum(each.values()) for name, each in self.by_exit().items()}
        loaded = {name: (1 + self.loading) * amount for name, amount in sums.items()}
        loaded |= {"plan_reserve": sums["reserve"], "expense_reserve": self.loading * sums["reserve"]}
        pay = {"future_pay": self.value_of_pay(), "payroll": self.career()[1].get(0, 0)}
        return {name: weight * amount for name, amount in (loaded | pay).items()}

    def flows(self):
        """By tick, and then by the name of a column of cash flows."""
        columns, weight = defaultdict(Counter), self.record.get("weight", 1)
        for _, discount, lots in self.benefits():
            for times, flows, _ in scaled(lots, weight):
                for t, column, expected, worth in flows:
                    columns[t][column] += times * expected
                    columns[t]["plan_payments"] += times * expected * (column == "payments")
                    columns[t]["expenses"] += times * expected * self.loading
                    columns[t]["present_value"] += times * worth * discount * (1 + self.loading)
        return columns
