"""A lump sum on the annuitant's death before `death_benefit_end`.

At each point t of the payment calendar, the claim is `death_benefit * (p(t') - p(t))`, where t' is the point before.
Source: docs/reference/benefits.md, "Death benefit".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    MARGIN,
    NEVER,
    YEAR,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    from_lane,
    larger,
    load,
    powers,
    store,
)
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.terms import Terms, by_age_rule
from seriatim.kernel.work import Work

FORM = FORMS.index("death_benefit")


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    end = tick_of(book, records.death_benefit_end, index)
    if end < terms.birth:
        return faults.COVER_BEFORE_BIRTH
    terms.death_benefit, terms.death_benefit_end = (
        stated(records.death_benefit, index, 0.0),
        by_age_rule(book, terms, end),
    )
    terms.form = max(terms.form, FORM * ((terms.benefit == 0) & (terms.death_benefit > 0)))
    return faults.SOUND


@inline
def years_of_cover(terms: Terms) -> float:
    """At least as many years of the payment calendar as can have a claim."""
    return (terms.death_benefit_end - terms.origin) / YEAR + 2 if terms.death_benefit > 0 else 0.0


@inline
def add_sum_on_death(
    book: Book, terms: Terms, work: Work, amount: float, growth: float, floor: float, months: int
) -> None:
    """Add the claims in the first so many months, for a sum that is `amount` in month 0 and has a monthly `growth`.

    Cover ends where p falls to `floor`.
    """
    amounts = load(book.due, 12 * terms.period) * powers(growth) * amount
    for month in range(0, months, 12):
        here = MARGIN + month
        deaths = larger(load(work.annuitant, here - terms.period), floor) - larger(load(work.annuitant, here), floor)
        store(work.claims, here, load(work.claims, here) + from_lane(months - month, 0.0, deaths * amounts))
        amounts = amounts * growth**12


@inline
def add_claims(book: Book, terms: Terms, work: Work) -> None:
    floor = 0.0 if terms.death_benefit_end == NEVER else annuitant_survival(book, terms, terms.death_benefit_end)
    add_sum_on_death(book, terms, work, terms.death_benefit, growth=1.0, floor=floor, months=12 * terms.claim_years)


FEATURE = Feature(columns=("death_benefit", "death_benefit_end"), resolve=resolve, roll=None, needs_a_life=True)
