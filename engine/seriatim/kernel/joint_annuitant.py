"""The second life, on file or assumed, for any feature that needs one.

Source: docs/reference/benefits.md, "Joint and survivor" and "An assumed spouse".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import (
    EXACT,
    NEVER,
    YEAR,
    whole_age,
)
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import Records, stated
from seriatim.kernel.survival import set_back_by_birth_year
from seriatim.kernel.terms import Terms


@inline
def age_fault(book: Book, terms: Terms, table: int) -> int:
    age = book.now - terms.joint_table_birth
    if (age < YEAR * book.tables[table].first_age) | (terms.joint_table_birth > book.today):
        return faults.JOINT_TOO_YOUNG
    return faults.JOINT_TOO_OLD if age >= YEAR * (book.tables[table].last_age + 1) else faults.SOUND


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
    if terms.deceased:
        terms.joint_table, terms.joint_commutation = basis.survivor_table[sex], basis.survivor_commutation[sex]
    return age_fault(book, terms, terms.joint_table)
