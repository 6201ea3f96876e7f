"""The order in which the `sorted` method takes a batch's records."""

import numpy as np

from seriatim.kernel.book import Book
from seriatim.kernel.feature import Resolve
from seriatim.kernel.features import prepared
from seriatim.kernel.jit.entry import entry
from seriatim.kernel.jit.primitives import blank
from seriatim.kernel.jit.rows import Integers
from seriatim.kernel.records import FaultCodes, Records
from seriatim.kernel.sharing import sort_key
from seriatim.kernel.work import Work, new_work

_SHORTEST_RUN = 256


def is_in_order(records: Records) -> bool:
    """Whether births rise or fall in long runs, as they do within each sex or large contract of a sorted file.

    Records with the same terms are then near enough to share a factor as they stand.
    """
    earlier, later = records.birth_date[:-1], records.birth_date[1:]
    turns = min(np.count_nonzero(later < earlier), np.count_nonzero(later > earlier))
    return bool(turns * _SHORTEST_RUN <= len(later))


@entry("the sort")
def _sort_keys(records: Records, book: Book, resolve: Resolve, found: FaultCodes, work: Work, keys: Integers) -> None:
    for index in range(found.size):
        terms = blank(work.terms)
        if not (found[index] or resolve(records, index, book, terms)):
            keys[index] = sort_key(terms)


def sort_keys(records: Records, book: Book, found: FaultCodes) -> Integers:
    """A key for each record that is equal where records can share a factor, or 0 for a record with a fault."""
    keys = np.zeros(len(found), np.int64)
    _sort_keys(records, *prepared(records, book), found, new_work(), keys)
    return keys


def sorted_order(records: Records, book: Book, found: FaultCodes) -> Integers:
    """Each key's low bits give way to the record's index, since a plain sort is far faster than an argsort.

    Keys that then collide only lose some sharing, because the kernel compares the terms in full.
    """
    index_bits = (1 << len(found).bit_length()) - 1
    order = sort_keys(records, book, found) & ~index_bits | np.arange(len(found))
    order.sort()
    order &= index_bits
    return order
