"""A survivor's share f. After any guarantee, the chance of a payment is `p(t) + f (p(s) - p(t)) r(t)`.

Where the basis assumes a spouse for a record that has none, f is multiplied by the chance of being married.
Source: docs/reference/benefits.md, "Joint and survivor" and "An assumed spouse".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    EXACT,
    MARGIN,
    NEVER,
    YEAR,
    whole_age,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import (
    Lanes,
    load,
)
from seriatim.kernel.records import FORMS, Records, stated
from seriatim.kernel.survival import set_back_by_birth_year
from seriatim.kernel.terms import Terms
from seriatim.kernel.work import Work

_FORM = FORMS.index("joint_survivor")


@inline
def resolve_joint_annuitant(records: Records, index: int, book: Book, terms: Terms) -> int:
    basis, now = book.bases[terms.basis], book.now
    sex, birth = stated(records.joint_sex, index, -1), tick_of(book, records.joint_birth_date, index)
    terms.two_lives, terms.married = True, 1.0
    if birth == NEVER and basis.married >= 0:
        birth = min(terms.birth + (1 - 2 * terms.sex) * basis.husband_older_by, now)
        sex, terms.married = 1 - terms.sex if sex < 0 else sex, basis.married
    if sex < 0:
        return faults.NO_JOINT_SEX
    if birth > now:
        return faults.NO_JOINT_BIRTH if birth == NEVER else faults.JOINT_UNBORN
    if basis.age_rule != EXACT:
        birth = now - YEAR * whole_age(now - birth, basis.age_rule)
    terms.joint_sex, terms.joint_table_birth = sex, set_back_by_birth_year(book, basis, birth + basis.setback[sex])
    terms.joint_table, terms.joint_commutation = basis.joint_table[sex], basis.joint_commutation[sex]
    table, age = book.tables[terms.joint_table], now - terms.joint_table_birth
    if age < YEAR * table.first_age:
        return faults.JOINT_TOO_YOUNG
    return faults.JOINT_TOO_OLD if age >= YEAR * (table.last_age + 1) else faults.SOUND


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    share = stated(records.survivor_fraction, index, 0.0)
    if not share > 0:
        return faults.SOUND
    fault = resolve_joint_annuitant(records, index, book, terms)
    terms.survivor_share, terms.survivor_fraction, terms.form = share, share * terms.married, max(terms.form, _FORM)
    return fault


@inline
def chances(terms: Terms, work: Work, month: int, at_start: float) -> Lanes:
    """The chances of twelve months' payments, apart from any guarantee. `at_start` is p(s).

    `either_death` and `popup` add `alone_extra p(t) (1 - r(t))`.
    """
    p = load(work.annuitant, MARGIN + month)
    if not terms.two_lives:
        return p
    r = load(work.joint, MARGIN + month)
    shared: Lanes = p + (at_start - p) * r * terms.survivor_fraction
    if terms.alone_extra:
        shared = shared + p * (1 - r) * terms.alone_extra
    return shared


FEATURE = Feature(
    columns=("survivor_fraction", "joint_sex", "joint_birth_date"), resolve=resolve, roll=None, needs_a_life=True
)
