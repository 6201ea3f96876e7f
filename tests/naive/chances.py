"""Who is alive when, and so the chance of each payment."""

from functools import cache

from naive.basis import YEAR, survival
from naive.terms import calendar


def ratio(above, below):
    return above / below if below else 0.0


def survivors_table(basis):
    return "survivor_table" if "survivor_table" in basis.keys else "joint_table"


def annuitants_tables(terms, basis):
    """The basis keys of the tables before the start, and from it."""
    if terms.beneficiary:
        return survivors_table(basis), survivors_table(basis)
    if terms.disabled and "disabled_table" in basis.keys:
        return "disabled_table", "disabled_table"
    return "deferred_table", "table"


def annuitant(terms, basis, fractional):
    if terms.certain_only:
        return lambda t: 1.0
    if terms.deceased:
        return lambda t: 0.0
    s, birth = terms.deferral_end, terms.birth - round(YEAR * terms.age_rating)
    before, after = (
        survival(basis, role, terms.sex, birth, since, fractional, terms.mortality_multiplier, terms.extra_deaths)
        for role, since in zip(annuitants_tables(terms, basis), (terms.now, s), strict=True)
    )
    reaches_start = before(s) if s > terms.now else 1.0
    return cache(lambda t: before(t) if t < s else reaches_start and reaches_start * after(t))


def joint_annuitant(terms, basis, fractional, role):
    if not terms.has_joint_life:
        return lambda t: 0.0
    return cache(survival(basis, role, terms.joint_sex, terms.joint_birth, terms.now, fractional))


def lives(terms, basis, fractional):
    """The survival from now of the annuitant, p, and of the joint annuitant, r."""
    role = survivors_table(basis) if terms.deceased else "joint_table"
    return annuitant(terms, basis, fractional), joint_annuitant(terms, basis, fractional, role)


class Chances:
    """The chances at the points of a record's calendar. u is the joint annuitant's survival once widowed."""

    def __init__(self, terms, basis, fractional, p, r):
        self.terms, self.p, self.r = terms, p, r
        self.u = joint_annuitant(terms, basis, fractional, survivors_table(basis))
        s = terms.deferral_end
        self.reaches_start = float(not terms.died_before_start) if terms.deceased else p(s)
        self.joint_at_start = r(s) if basis.keys.get("joint_survives_deferral") else 1.0
        # By point: the chance that the joint annuitant is alive, and was widowed before the start, or after it.
        self.widowed_before, self.widowed_after = {}, {}
        if not terms.has_joint_life:
            return
        # Each is a sum over the dates of death d, of the chance of that death times r(d) / u(d).
        before, after = (1 - self.reaches_start, self.reaches_start) if terms.deceased else (0.0, 0.0)
        points, previous = calendar(terms), terms.now
        # The extra year is for Woolhouse's rule, which looks to the end of a payment's year.
        for d in range(points.start, points.stop + YEAR, points.step):
            dies = p(previous) - p(d)
            if d <= s:
                before += dies * ratio(r(d), self.u(d))
            else:
                after += dies * ratio(self.r_from_start(d), self.u(d))
            self.widowed_before[d], self.widowed_after[d] = before * self.u(d), after * self.u(d)
            previous = d

    def r_from_start(self, t):
        """r, or r(t) / r(s) on a basis that takes the joint annuitant to be alive at the start."""
        return ratio(self.r(t), self.joint_at_start)

    def to_annuitant(self, t):
        """The share of a payment that is not guaranteed which the annuitant expects."""
        p, r = self.p(t), self.r_from_start(t)
        return p * r + self.terms.alone * p * (1 - r)

    def to_survivor(self, t):
        """And that which the joint annuitant expects, apart from any pre-retirement share."""
        share = self.terms.survivor_fraction
        return share and share * self.widowed_after[t]

    def preretirement(self, t):
        share = self.terms.preretirement_fraction
        return share and share * self.widowed_before[t]
