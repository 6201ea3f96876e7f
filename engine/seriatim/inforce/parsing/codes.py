"""Columns of codes: sex, status and basis, and any that the layout translates."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.files import spellings
from seriatim.inforce.layout import code_key
from seriatim.inforce.parsing.buffers import views_of
from seriatim.inforce.parsing.common import Parsed, as_text, unpadded, where
from seriatim.inforce.source import Indexes
from seriatim.kernel.column_loops import places_among

_SYNONYMS = {
    "M": "male, man",
    "F": "female, woman",
    "deferred": "deferred vested, vested deferred, terminated vested, vested terminated, term vested, vested term, "
    "term vest, tv, vt, vested termination, separated vested, inactive vested, vested inactive, deferred member, "
    "deferred pensioner, deferred annuitant, preserved",
    "in_pay": "in payment, paying, in pay status, retired, retiree, retirees, pensioner, annuitant, retired member, "
    "retired participant, service retiree, service retirement, normal retirement, early retiree, early retirement",
    "beneficiary": "survivor, surviving spouse, surviving beneficiary, beneficiary in pay, beneficiaries, bene, "
    "widow, widower, widow(er)",
    "disabled": "disability, disabled retiree, disability retiree, disability retirement, retired disabled, "
    "disabled pensioner, ill health, ill health retirement",
    "deceased": "dead, died, death, decd",
    "deceased_before_start": "died before start, died before retirement, deceased before retirement",
    "active": "actives, act, active member, active participant, active employee, active vested, active non-vested, "
    "employed, in service",
    "advance": "in advance, due",
    "arrears": "in arrears, arrear",
    "no": "n, false, 0",
    "yes": "y, true, 1",
    "compound": "compounded",
    "simple": "simple",
}
ACTIVE_REASON = (
    "is active, and no plan serves it (give the job a plan, leave such records out with the layout's exclude, or give "
    "their accrued benefit and translate this code to deferred in the layout's codes; if it means being paid, to "
    "in_pay)"
)


def _bare(word: str) -> str:
    return re.sub(r"[-_./, ]", "", code_key(word))


def is_active(status: str) -> bool:
    return _bare(status) in map(_bare, ("active", *_SYNONYMS["active"].split(",")))


def _unknown(
    name: str, distinct: Sequence[str], places: NDArray[np.uint32], unknown: Indexes, reason: str
) -> list[tuple[Indexes, str]]:
    """The records whose code is not known, with those of active members apart."""
    if name != "status" or not unknown.size:
        return [(unknown, reason)]
    active = np.array([is_active(cell) for cell in distinct])[places[unknown]]
    return [(unknown[active], ACTIVE_REASON), (unknown[~active], reason)]


def distinct_cells(cells: pl.Series, own: Collection[str]) -> tuple[list[str], NDArray[np.uint32]]:
    """Each different cell, tidied (empty as ""), and every cell's place among them.

    `own` are the keys of the job's own codes. The job's word for NA or a point comes before its being empty.
    """
    text = as_text(cells).fill_null("")
    distinct = text.unique()
    tidied = ["" if cell in spellings.EMPTY and code_key(cell) not in own else cell for cell in unpadded(distinct)]
    return tidied, text.cast(pl.Enum(distinct)).to_physical().cast(pl.UInt32).to_numpy()


def translate(cells: pl.Series, codes: Mapping[str, str]) -> Parsed:
    """Cells as the layout translates them. One that it does not list is a fault, lest it be taken for itself."""
    distinct, places = distinct_cells(cells, codes)
    meanings = [codes.get(code_key(cell), None if cell else "") for cell in distinct]
    values = pl.Series(cells.name, meanings, pl.String).gather(places)
    reason = "is not among the layout's codes for it"
    return Parsed(values.replace("", None), _unknown(cells.name, distinct, places, where(values.is_null()), reason))


def parse_code(cells: pl.Series, codes: Sequence[str]) -> Parsed:
    """Each cell's position among `codes`, or -1."""
    text = as_text(cells)
    if (exactly := places_among(views_of(text), len(text), codes)) is not None:
        return Parsed(pl.Series(exactly))
    exact = text.cast(pl.Enum(codes), strict=False)
    if exact.null_count() == text.null_count():
        return Parsed(exact.to_physical().cast(pl.Int32).fill_null(-1))

    def key(word: str) -> str:
        return code_key(word) if cells.name == "basis" else _bare(word)

    known = {key(code): at for at, code in enumerate(codes)}
    if cells.name != "basis":
        known |= {key(word): at for at, code in enumerate(codes) for word in _SYNONYMS[code].split(",")}
    distinct, places = distinct_cells(text, known if cells.name == "basis" else ())
    found = [codes.index(cell) if cell in codes else known.get(key(cell), -2) if cell else -1 for cell in distinct]
    values = np.array(found, np.int32)[places]
    reason = f"is not one of {', '.join(codes[:12])} (the layout's codes can translate others)"
    problems = _unknown(cells.name, distinct, places, np.flatnonzero(values == -2), reason)
    return Parsed(pl.Series(np.maximum(values, -1)), problems)
