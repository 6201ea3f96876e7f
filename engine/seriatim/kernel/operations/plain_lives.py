"""A fast path for a batch of plain life annuities at whole ages: a table of factors, by sex, age and years to wait.

The table is made from the batch itself. The first record of each kind is its leader, and is valued as any record is.
The others then take its factor, without being resolved at all.
"""

from typing import NamedTuple

import numpy as np

from seriatim.kernel import faults
from seriatim.kernel.benefits.start import retirement
from seriatim.kernel.book import Book, tick_of
from seriatim.kernel.calendar import EXACT, NEVER, whole_age
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.rows import Integers, Row, Rows, new_rows
from seriatim.kernel.money import report_money
from seriatim.kernel.records import FaultCodes, Records, Values, stated

_AGES = 128
_SLOTS = 2 * _AGES * _AGES
_NO_LEADER = -1


class _Slot(Row):
    key: int
    leader: int


@inline
def _key(records: Records, index: int, book: Book) -> int:
    """All that LIFE_COLUMNS can say besides the benefit, as one number. It is 0 for a record that must stand alone."""
    basis, now = stated(records.basis, index, 0), book.now
    birth, start = tick_of(book, records.birth_date, index), tick_of(book, records.start_date, index)
    rule, dated = book.bases[basis].age_rule, start != NEVER
    if not dated:
        start = retirement(records, index, book, birth)
    if (rule == EXACT) | (birth > now) | (start < birth):
        return 0
    age, age_at_start = whole_age(now - birth, rule), whole_age(max(start, now) - birth, rule)
    kind = 8 * (16 * basis + stated(records.frequency, index, 12)) + stated(records.status, index, -1) + 1
    kind = 8 * kind + 4 * dated + 2 * (start > now) + (start < now)
    key = records.sex[index] + 2 * (age + _AGES * (age_at_start - age)) + _SLOTS * kind
    return int(key) if age_at_start < _AGES else 0


class Leaders(NamedTuple):
    of_record: Integers  # the index of each record's leader, if it is another record
    to_value: Integers  # the records that follow no other


@entry("the table of factors")
def _choose(records: Records, book: Book, found: FaultCodes, slots: Rows[_Slot], leaders: Leaders) -> int:
    count = 0
    for index in range(found.size):
        key = 0 if found[index] else _key(records, index, book)
        slot = slots[(key + (key >> 15) * 40_503) & _SLOTS - 1]
        if key and slot.key == key:
            leaders.of_record[index] = slot.leader
        else:
            slot.key, slot.leader = key, index
            leaders.of_record[index], leaders.to_value[count] = _NO_LEADER, index
            count += 1
    return count


def choose_leaders(records: Records, book: Book, found: FaultCodes) -> Leaders:
    leaders = Leaders(of_record=np.empty(len(found), np.int64), to_value=np.empty(len(found), np.int64))
    return leaders._replace(
        to_value=leaders.to_value[: _choose(records, book, found, new_rows(_Slot, _SLOTS), leaders)]
    )


@entry("the table of factors")
def follow_leaders(records: Records, leaders: Leaders, values: Values) -> None:
    """Once they are valued. A leader's fault is its followers' too, unless it is that of its own benefit."""
    default_starts = 0
    for index in range(values.fault.size):
        leader = leaders.of_record[index]
        if leader == _NO_LEADER:
            continue
        if values.fault[leader] and values.fault[leader] != faults.TOO_LARGE:
            values.fault[index] = values.fault[leader]
            continue
        values.form[index], values.status[index] = values.form[leader], values.status[leader]
        values.age[index] = values.age[leader]
        report_money(values, index, records.benefit[index], values.factor[leader], death_reserve=0.0, lump=0.0)
        default_starts += (stated(records.start_date, index, NEVER) == NEVER) & (not values.fault[index])
    values.counts[0].default_starts += default_starts
