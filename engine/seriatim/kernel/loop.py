"""The one loop over the records. The methods differ only in where a factor comes from."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from seriatim.kernel import shapes as s
from seriatim.kernel.compiled import at, entry, inline, quotient, routine, scratch
from seriatim.kernel.death import claims_value, fill_claims, last_year_of_cover
from seriatim.kernel.flows import add_flows, discount_at, expected_lump_sum, roll, split_at
from seriatim.kernel.rare import resolve_further
from seriatim.kernel.resolve import resolve
from seriatim.kernel.shapes import Book, Extras, Records, Row, Values, Work
from seriatim.kernel.stored import NOT_STORED, look_up
from seriatim.kernel.survival import Start, given_survival, reaching_start
from seriatim.kernel.walk import annuity, last_year, lay_out, straight_walk
from seriatim.kernel.widow import add_widows_claims

STORED, SORTED, DIRECT, KEYS, PLAIN, FLOWS, SCHEDULE, ROLL, BUILD_THROUGH = range(9)
SLOT_BITS = 15
_LARGEST = 1e13
_NO_COLUMNS = (-1.0, 0.0, 0.0)


@inline
def _cents(amount: float) -> int:
    """Round half away from zero. The nudge makes 1.005, which is stored a hair lower, round as typed."""
    return int(amount * 100 * (1 + 4e-16) + 0.5)


@inline
def _cell_hash(work: Work) -> np.uint64:
    mixed = np.uint64(0)
    for word in range(s.CELL_WORDS):
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ work.words[word]) * np.uint64(0x9E3779B97F4A7C15)
    return mixed


@inline
def _cell_key(work: Work) -> np.uint64:
    """Equal for equal cells, and ordered by table and birth so that a sorted walk stays in the cache."""
    terms: Row = work.terms[0]
    place = np.uint64((terms.table & 0xFF) << 8 | quotient(terms.birth, s.YEAR) & 0xFF)
    return place << np.uint64(48) | _cell_hash(work) >> np.uint64(16)


@inline
def _recall(work: Work, slot: int) -> float:
    """The factor in a slot, if it is this cell's. If it is not, the slot becomes this cell's."""
    different = np.uint64(0)
    for word in range(s.CELL_WORDS):
        place = np.uint64(slot * s.CELL_WORDS + word)
        different |= work.words[word] ^ work.cells[place]
        work.cells[place] = work.words[word]
    return NOT_STORED if different else float(work.factors[slot])


@routine
def _walk(book: Book, work: Work, factor: float, start: Start, written: bool, extras: Any) -> tuple[float, float]:
    """The factor, unless it is already known, and the death reserve, for the terms in `work`.

    If `written`, every expected payment is left in `work`, even where the factor needed none of them.
    """
    terms: Row = work.terms[0]
    end, insured = last_year(book, terms), terms.death_benefit + terms.refund + terms.widow_fraction > 0
    paid = terms.paid_years = min(end, quotient(terms.end_month + 11, 12))
    if factor == NOT_STORED and start[0] >= 0 and at(book.bases, terms.basis).fractional == s.UDD:
        factor = straight_walk(book, terms, start, paid, None)
    terms.claim_years = 0
    written |= factor == NOT_STORED
    if not (written or insured):
        return factor, 0.0
    covered = last_year_of_cover(book, terms, end) if insured else terms.start_year
    terms.claim_years = covered + 1 if insured else 0
    laid = max(covered, paid) if written else covered
    lay_out(book, terms, work, laid)
    if extras is not None:  # noqa: SIM102 (Numba drops the branch only if it tests nothing else)
        if terms.given_until:
            given_survival(book, terms, work, laid)
    if written:
        walked = annuity(book, terms, work, paid)
        factor = walked if factor == NOT_STORED else factor
    if not insured:
        return factor, 0.0
    fill_claims(book, terms, work, covered)
    if extras is not None:  # noqa: SIM102
        if terms.widow_fraction:
            add_widows_claims(book, terms, work, covered)
    return factor, claims_value(book, terms, work)


@routine
def _errand(book: Book, work: Work, mode: int, start: Start, extras: Extras, index: int) -> None:
    """What the modes after PLAIN do with a record's terms, in place of valuing them."""
    terms: Row = work.terms[0]
    if mode == ROLL:
        roll(book, terms, extras, index)
        return
    factor, straight = NOT_STORED, mode == FLOWS and start[0] >= 0 and at(book.bases, terms.basis).fractional == s.UDD
    if straight:
        paid = min(last_year(book, terms), quotient(terms.end_month + 11, 12))
        factor = straight_walk(book, terms, start, paid, extras.flows[extras.groups[index]])
    factor, death = _walk(book, work, factor, _NO_COLUMNS, not straight, extras)
    if mode == BUILD_THROUGH:  # walk it again, for lives that are known to reach the later date
        row = extras.figures[index]
        row[0], row[1], expected = split_at(book, work, extras.until)
        terms.given_until = extras.until
        _walk(book, work, NOT_STORED, _NO_COLUMNS, True, extras)
        row[2] = split_at(book, work, extras.until)[2] - expected
        return
    if straight:
        terms.paid_years = 0
    lump = add_flows(book, work, extras.flows[extras.groups[index]], terms.benefit * factor + death)
    if lump:
        extras.lump_sums[index] = lump


def _each(records: Records, book: Book, mode: int, order: Any, work: Work, values: Values, extras: Any) -> None:
    terms = scratch(work.terms)
    for position in range(values.fault.size):
        index: Any = order[position] if mode == SORTED else np.uint64(position)
        if values.fault[index]:
            continue
        if extras is None:
            fault = resolve(records, index, book, terms, values, 0)
        else:
            fault = resolve_further(records, index, book, terms, values)
        if fault:
            values.fault[index] = fault
            continue
        start, death, lump = _NO_COLUMNS if terms.special else reaching_start(book, terms), 0.0, 0.0
        factor = look_up(book, terms, start) if mode == STORED and start[0] >= 0 else NOT_STORED
        walks = terms.death_benefit + terms.refund > 0
        if walks or factor == NOT_STORED or terms.lump_sum:
            work.terms[0] = terms
            if mode == KEYS:
                order[index] = _cell_key(work)
                continue
            if extras is not None:
                if mode >= FLOWS:
                    _errand(book, work, mode, start, extras, index)
                    continue
                if terms.lump_sum:
                    lump = expected_lump_sum(book, work.terms[0]) * discount_at(book, terms, terms.lump_date - book.now)
                    extras.lump_sums[index] = lump
            whole_ages = at(book.bases, terms.basis).age_rule != s.EXACT
            shared = factor == NOT_STORED and not terms.special and (mode == SORTED or (mode == STORED and whole_ages))
            slot = int(np.int64(_cell_hash(work) >> np.uint64(64 - SLOT_BITS))) if shared and mode == STORED else 0
            if shared:
                factor = _recall(work, slot)
            values.notes[s.FACTORS] += factor == NOT_STORED
            if walks or factor == NOT_STORED:
                factor, death = _walk(book, work, factor, start, False, extras)
            if shared:
                work.factors[slot] = factor
        reserve = terms.benefit * factor + death + lump
        if not reserve < _LARGEST:
            values.fault[index] = s.TOO_LARGE
            continue
        values.factor[index] = factor
        values.benefit[index] = _cents(terms.benefit)
        values.death_reserve[index] = _cents(death)
        values.reserve[index] = _cents(reserve)


def _without_options(_: Any, records: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        columns = args[0]
        for place in range(s.OPTIONS, len(records)):
            columns = builder.insert_value(columns, context.get_constant_null(records[place]), place)
        return columns

    return records(records), lower


_inlined = inline(_each)
without_options = cast(Callable[[Records], Records], intrinsic(_without_options))


@entry("the valuation kernel")
def usual(records: Records, book: Book, mode: int, order: NDArray[np.uint64], work: Work, values: Values) -> None:
    # Both branches run the same loop. In the first, the compiler sees that the options are absent, and drops them.
    if mode == PLAIN:
        _inlined(without_options(records), book, STORED, order, work, values, None)
    else:
        _inlined(records, book, mode, order, work, values, None)


full = entry("the kernel for cash flows and the further forms")(_each)
