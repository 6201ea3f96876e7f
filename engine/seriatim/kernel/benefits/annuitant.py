"""The annuitant's life: `deferred_table` until s and `table` from then.

A beneficiary, or a disabled life, has one table throughout. A setback moves the birth later, for mortality only.
Source: docs/reference/arithmetic.md, "Mortality".
"""

from seriatim.kernel import faults
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import (
    HORIZON,
    YEAR,
)
from seriatim.kernel.feature import Feature
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.records import BENEFICIARY, DISABLED, Records
from seriatim.kernel.survival import set_back_by_birth_year
from seriatim.kernel.terms import Terms


@inline
def _age_fault(book: Book, terms: Terms, birth: int) -> int:
    """Whether the tables have every age that a life born then needs."""
    age, age_at_start = book.now - birth, max(terms.start, book.now) - birth
    table, deferred = book.tables[terms.table], book.tables[terms.deferred_table]
    if (age < YEAR * deferred.first_age) | (age_at_start < YEAR * table.first_age) | (birth > book.today):
        return faults.TOO_YOUNG
    if age >= YEAR * (deferred.last_age + 1):
        return faults.TOO_OLD
    if (age_at_start >= YEAR * (table.last_age + 1)) | (age_at_start > max(age, YEAR * deferred.age_limit)):
        return faults.DEFERRED_TOO_LONG
    return faults.SOUND


@inline
def resolve(records: Records, index: int, book: Book, terms: Terms) -> int:
    basis, sex, status = book.bases[terms.basis], records.sex[index], terms.stated_status
    set_back = terms.rounded_birth + basis.setback[sex]
    terms.sex, terms.table_birth = sex, set_back_by_birth_year(book, basis, set_back - terms.age_rating)
    terms.table, terms.commutation = basis.table[sex], basis.commutation[sex]
    terms.deferred_table = basis.deferred_table[sex] if terms.start > book.now else terms.table
    if status == BENEFICIARY:
        terms.table = terms.deferred_table = basis.survivor_table[sex]
        terms.commutation = basis.survivor_commutation[sex]
    elif status == DISABLED and basis.disabled_table[sex] >= 0:
        terms.table = terms.deferred_table = basis.disabled_table[sex]
        terms.commutation = basis.disabled_commutation[sex]
    fault = faults.SOUND if terms.deceased else _age_fault(book, terms, terms.table_birth)
    if fault:
        # Blame whatever took the age outside the table.
        if not _age_fault(book, terms, set_back_by_birth_year(book, basis, set_back)):
            return faults.RATED_OUT_OF_TABLE
        return fault if _age_fault(book, terms, terms.rounded_birth) else faults.SET_BACK_OUT_OF_TABLE
    # Only now is it known that the start is not to blame.
    return faults.PAST_HORIZON if terms.certain_month > 12 * (HORIZON - 2) else faults.SOUND


FEATURE = Feature(columns=("sex",), resolve=resolve, roll=None, needs_a_life=True)
