"""Each expected payment, and its value."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import accumulate, pairwise

from naive.basis import YEAR, tick
from naive.chances import Chances, lives, ratio
from naive.expenses import yearly_expenses
from naive.terms import amount, calendar, growth, guarantees, resolve, rolled


def annuity_payments(terms, basis, chances, fractional):
    """(tick, part of the breakdown, expected payment, its value) for 1 a year of benefit."""
    sure = guarantees(terms)
    guaranteed_part = "certain" if terms.start <= terms.now or terms.certain_only else "annuitant"
    on_survival = {
        "annuitant": lambda t, guaranteed: (1 - guaranteed) * chances.to_annuitant(t),
        "survivor": lambda t, guaranteed: (1 - guaranteed) * chances.to_survivor(t) + chances.preretirement(t),
    }
    for t in calendar(terms):
        due = amount(terms, t)
        if not due:
            continue
        discount, guaranteed = basis.discount((t - terms.now) / YEAR), sure.get(t, 0)
        if guaranteed:
            expected = guaranteed * due * chances.reaches_start
            yield t, guaranteed_part, expected, expected * discount
        for part, chance in on_survival.items():
            expected = due * chance(t, guaranteed)
            if fractional != "woolhouse":
                yield t, part, expected, expected * discount
                continue
            # Sharing each payment between its year's two ends, by nearness, gives (m+1)/2m and (m-1)/2m.
            year, ticks = divmod(t - terms.now, YEAR)
            opening = chance(t - ticks, guaranteed) * basis.discount(year)
            closing = chance(t - ticks + YEAR, guaranteed) * basis.discount_at_end_of(year)
            yield t, part, expected, due * ((1 - ticks / YEAR) * opening + ticks / YEAR * closing)


def death_payments(terms, chances):
    """(tick, expected payment) of the death benefit and the refund."""
    if not terms.death_benefit and not terms.refund:
        return
    p, s, points = chances.p, terms.deferral_end, list(calendar(terms))
    due = [terms.benefit * amount(terms, t) for t in points]
    u = [chances.u(t) for t in points]
    sure = guarantees(terms)
    guaranteed = sum(payment * sure.get(t, 0) for t, payment in zip(points, due, strict=True))
    for i, (previous, t) in enumerate(pairwise([terms.now, *points])):
        dies = p(previous) - p(t)
        if previous < terms.death_benefit_end:
            yield t, terms.death_benefit * (p(previous) - p(min(t, terms.death_benefit_end)))
        if not dies or not terms.refund:
            continue
        refund = terms.refund * growth(terms, terms.refund_interest, t)
        if t <= s:
            yield t, dies * refund
            continue
        left = refund - max(sum(due[:i]), guaranteed)
        # The joint annuitant's chance of being alive at a point j, from this one on, is `widowed * u[j]`.
        widowed = ratio(chances.r_from_start(t), u[i]) if terms.survivor_fraction else 0.0
        yield t, dies * (1 - widowed * u[i]) * max(left, 0)
        # The joint annuitant is alive at point j, takes its payment, and dies before the next.
        for j in range(i, len(points) - 1):
            if not terms.runs(points[j], terms.certain_end):
                left -= terms.survivor_fraction * due[j]
            if left <= 0 or not widowed * u[j]:
                break
            yield points[j + 1], dies * widowed * (u[j] - u[j + 1]) * left


def widows_payments(terms, basis, chances):
    """(tick, expected payment) to the joint annuitant of one who dies between 55 and the start."""
    if not terms.widow_fraction:
        return
    p, r, u = chances.p, chances.r, chances.u
    points, w, m = list(calendar(terms)), terms.widow_fraction, terms.frequency

    def from_each_point(payment):
        worth = [payment(t) * basis.discount((t - terms.now) / YEAR) for t in points]
        return list(accumulate(worth[::-1]))[::-1]

    # All are values now. Dividing by survival gives them for lives alive at t; the discount to t cancels in R.
    own = from_each_point(lambda t: amount(terms, t) * p(t))
    x, y = from_each_point(lambda t: p(t) / m), from_each_point(lambda t: r(t) / m)
    xy = from_each_point(lambda t: p(t) * r(t) / m)
    yearly = 0.0
    for i, (previous, t) in enumerate(pairwise([terms.now, *points])):
        since = max(previous, terms.birth + 55 * YEAR)
        if since < t <= terms.deferral_end and p(t) and r(t):
            reduction = own[i] / p(t) / (x[i] / p(t) + w * (y[i] / r(t) - xy[i] / (p(t) * r(t))))
            yearly += (p(since) - p(t)) * w * terms.benefit * reduction * ratio(r(t), u(t))
        yield t, yearly * u(t) / m


@dataclass(frozen=True)
class Valuation:
    """Nothing is rounded, and all but `factor` are multiplied by the weight."""

    age: int | None
    benefit: float
    factor: float
    reserves: Counter  # by the name of a result column
    columns: dict  # by tick, and then by the name of a column of cash flows

    @property
    def reserve(self):
        return self.reserves["reserve"]

    @property
    def death_reserve(self):
        return self.reserves["death_reserve"]

    @property
    def lump_sum_reserve(self):
        return self.reserves["lump_sum_reserve"]

    @property
    def flows(self):
        """By tick: the expected payments, the death benefits, and the value of all that falls then."""
        return {t: [at["payments"], at["death_benefits"], at["present_value"]] for t, at in self.columns.items()}


# The columns of cash flows that each part of the reserve goes in.
FLOW_COLUMNS = {
    "certain": ("payments", "certain_payments"),
    "survivor": ("payments", "survivor_payments"),
    "annuitant": ("payments", "annuitant_payments"),
    "lump_sum": ("payments", "lump_sums"),
    "death": ("death_benefits",),
    "expense": ("expenses",),
}


def marital_states(record, basis, now, age_rule, retirement_age):
    """(share, terms): one, or two where a spouse is assumed."""
    inflation = basis.keys.get("inflation")
    terms = resolve(record, now, age_rule, retirement_age, inflation=inflation)
    if not terms.has_joint_life or record.get("joint_birth_date"):
        return [(1, terms)]
    spouse = {"married": 1, "husband_older_by": 3} | basis.keys["assumed_spouse"]
    terms = resolve(record, now, age_rule, retirement_age, spouse["husband_older_by"], inflation)
    single = replace(terms, survivor_fraction=0, widow_fraction=0, preretirement_fraction=0, alone=1)
    return [(spouse["married"], terms), (1 - spouse["married"], single)]


def value(
    record, basis, date, *, age_rule="exact", fractional="udd", retirement_age=65, valued_at="close", records_as_of=None
):
    """Value a dict of record columns on a `Basis`. A weight and a share ceded are the columns of those names."""
    now = tick(date if valued_at == "open" else date + timedelta(days=1))
    if isinstance(interest := basis.keys["interest"], dict) and "column" in interest:
        basis = basis.at_rate(record[interest["column"]])
    if records_as_of:
        rules = {"retirement_age": retirement_age, "valued_at": valued_at, "inflation": basis.keys.get("inflation")}
        record = rolled(record, records_as_of, date, **rules)
    age_rule, fractional = basis.keys.get("age_rule", age_rule), basis.keys.get("fractional", fractional)
    weight, ceded = record.get("weight", 1), record.get("ceded") or 0
    loading = basis.keys.get("expenses", {}).get("share_of_payments", 0)
    reserves, columns, factor = Counter(), defaultdict(Counter), 0.0

    def flow(t, part, expected, worth=None):
        if worth is None:
            worth = expected * basis.discount((t - now) / YEAR)
        if not expected and not worth:
            return
        if part != "expense":
            flow(t, "expense", loading * expected, loading * worth)
            reserves["ceded_reserve"] += ceded * weight * worth
            columns[t]["ceded_payments"] += ceded * weight * expected
            columns[t]["ceded_present_value"] += ceded * weight * worth
        for name in "reserve", f"{part}_reserve":
            reserves[name] += weight * worth
        for name in FLOW_COLUMNS[part]:
            columns[t][name] += weight * expected
        columns[t]["present_value"] += weight * worth

    for share, terms in marital_states(record, basis, now, age_rule, retirement_age):
        p, r = lives(terms, basis, fractional)
        chances = Chances(terms, basis, fractional, p, r)
        for t, part, expected, worth in annuity_payments(terms, basis, chances, fractional):
            factor += share * worth
            flow(t, part, share * terms.benefit * expected, share * terms.benefit * worth)
        for t, expected in (*death_payments(terms, chances), *widows_payments(terms, basis, chances)):
            flow(t, "death", share * expected)
        if terms.lump_sum_date < math.inf:
            flow(terms.lump_sum_date, "lump_sum", share * terms.lump_sum * p(terms.lump_sum_date))
        for t, expected in yearly_expenses(terms, basis, chances):
            flow(t, "expense", share * expected)
    return Valuation(terms.age, weight * terms.benefit, factor, reserves, dict(columns))
