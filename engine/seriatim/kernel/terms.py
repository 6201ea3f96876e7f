"""Terms: a record once it is resolved, with its defaults filled in and its dates on a payment calendar.

Every record starts from terms that are all 0, and each feature sets its own. Dates are ticks.
"""

from seriatim.kernel.book import Book
from seriatim.kernel.calendar import EXACT, NEVER, YEAR, whole_age
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import word
from seriatim.kernel.jit.rows import Row, words_of


class FactorTerms(Row):
    """All that an annuity factor depends on, if no optional term is present. Records that agree here share one."""

    basis: int
    origin: int  # month 0 of the payment calendar: the start's last anniversary at or before T
    period: int  # months between payments
    first_month: int  # the first month in which a payment may fall
    start_year: int  # the year of s
    level_year: int  # the year in which `benefit` is paid without increase
    increase_month: int  # the first month of each year that takes the year's increase, from 0
    certain_month: int  # the first month that is not guaranteed
    end_month: int  # the first month that is not paid, or FOR_LIFE
    table: int  # an index in Book.tables
    deferred_table: int
    table_birth: int  # the birth by which the tables are read: after the age rule, setbacks and any rating
    two_lives: bool
    joint_table: int
    joint_table_birth: int
    cola: float
    level_at_start: float  # what any increases before s make of 1
    survivor_fraction: float  # times the chance of being married, if the spouse is assumed
    interest: float  # if the basis has rates by record


class OwnTerms(Row):
    """The rest of what the fast paths understand."""

    benefit: float
    sex: int
    birth: int  # the true one, or NEVER
    rounded_birth: int  # under the age rule
    true_start: int
    start: int  # under the age rule
    default_start: bool  # the record has no start_date
    start_unknown: bool  # and its status says that payments have begun
    certain_end: int
    end: int  # or 0
    next_increase: int  # the date of the first that is not yet in `benefit`
    deferred_cola: float
    rounded_away: bool  # whole ages lost its last payments, or its last guaranteed ones
    stated_status: int  # or -1
    age: int
    form: int
    age_rating: int
    commutation: int
    joint_sex: int
    joint_commutation: int
    survivor_share: float  # as the record states it
    married: float  # the chance that there is a joint annuitant
    refund: float
    refund_interest: float
    death_benefit: float
    death_benefit_end: int
    has_weight: bool
    weight: float
    ceded: float


class OptionalTerms(Row):
    """Each is 0 when it is absent. A record with any of them takes the general walk, so a new term belongs here."""

    certain_only: bool
    simple_increase: float  # as a share of today's benefit
    has_step: bool
    step_month: int  # the first month paid at step_ratio
    step_ratio: float
    part_certain: float  # how much of the payment in certain_month is guaranteed
    alone_extra: float  # what an annuitant gains, per 1 of benefit, by outliving the joint annuitant
    extra_mortality: float  # the share by which the annuitant's rates are raised
    lump_sum: float
    lump_sum_date: int
    widow_fraction: float
    widow_from: int
    extra_deaths: float  # added to the annuitant's rates
    preretirement_fraction: float  # times the chance of being married
    joint_survives_deferral: bool
    has_survivor_table: bool
    survivor_table: int
    deceased: bool
    died_before_start: bool


class WalkState(Row):
    """Not terms of the benefit, but what a walk of it was told and what it did."""

    known_alive_until: int  # a tick to which both lives are known to survive, or 0
    chance_of_known: float  # p at that tick
    widowed_by_start: float  # see `survivor_table.fill_widowed`
    paid_years: int  # the years of Work.paid and Work.worth that were filled
    claim_years: int  # the years of Work.claims that were filled


class Terms(FactorTerms, OwnTerms, OptionalTerms, WalkState):
    pass


FACTOR_WORDS = len(words_of(FactorTerms, Terms))
_FIRST_OPTIONAL, _AFTER_OPTIONAL = words_of(OptionalTerms, Terms).start, words_of(OptionalTerms, Terms).stop


@inline
def any_optional(terms: Terms) -> bool:
    bits = 0
    for place in range(_FIRST_OPTIONAL, _AFTER_OPTIONAL):
        bits |= word(terms, place)
    return bits != 0


@inline
def deferral_end(book: Book, terms: Terms) -> int:
    """s."""
    return max(book.now, terms.origin + YEAR * terms.start_year)


@inline
def by_age_rule(book: Book, terms: Terms, date: int) -> int:
    """One of the benefit's dates. Under whole ages it moves to one of the annuitant's birthdays."""
    rule = book.bases[terms.basis].age_rule
    if rule == EXACT or terms.certain_only or date == NEVER:
        return date
    return terms.rounded_birth + YEAR * whole_age(max(date - terms.birth, 0), rule)
