"""Factors that have been walked, kept for other records with the same `FactorTerms`."""

from typing import NamedTuple

import numpy as np

from seriatim.kernel.calendar import YEAR
from seriatim.kernel.jit.marks import inline
from seriatim.kernel.jit.primitives import mix, quotient, word
from seriatim.kernel.jit.rows import Floats, Integers
from seriatim.kernel.terms import FACTOR_WORDS, Terms

SLOT_BITS = 15


class Shared(NamedTuple):
    """Each slot holds the last factor whose terms hashed to it. With no slot, nothing is shared."""

    terms: Integers  # FACTOR_WORDS for each slot
    factors: Floats


def new_shared(slots: int) -> Shared:
    """`slots` is 0, or a power of two up to 2 ** SLOT_BITS."""
    return Shared(terms=np.zeros(FACTOR_WORDS * slots, np.int64), factors=np.zeros(slots))


@inline
def _hashed(terms: Terms) -> int:
    """63 bits."""
    hashed = 0
    for place in range(FACTOR_WORDS):
        hashed ^= mix(word(terms, place), place)
    return hashed


@inline
def slot_for(shared: Shared, terms: Terms) -> int:
    return _hashed(terms) >> (63 - SLOT_BITS) & shared.factors.size - 1


@inline
def sort_key(terms: Terms) -> int:
    """Equal for equal `FactorTerms`, and ordered by table and birth so that a sorted walk stays in the cache."""
    generation = (terms.table & 0x7F) << 8 | quotient(terms.table_birth, YEAR) & 0xFF
    return generation << 48 | _hashed(terms) >> 15


@inline
def claim_slot(shared: Shared, slot: int, terms: Terms) -> bool:
    """Make a slot these terms' own, and say whether it was already, so that its factor is theirs."""
    different = 0
    for place in range(FACTOR_WORDS):
        different |= word(terms, place) ^ shared.terms[slot * FACTOR_WORDS + place]
    if different:
        for place in range(FACTOR_WORDS):
            shared.terms[slot * FACTOR_WORDS + place] = word(terms, place)
    return different == 0
