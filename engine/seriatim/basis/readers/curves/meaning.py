"""Whether a chosen curve's figures are spot rates, and how they are compounded, from all that its file says."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from seriatim.basis.readers.curves.stated import Stated
from seriatim.basis.readers.curves.words import (
    compounding_hinted,
    compoundings_named,
    names_a_source,
    other_kind,
    publisher_named,
    says_spot,
    sentences,
)
from seriatim.errors import InputError
from seriatim.remarks import RunWarning

TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
COMPOUNDINGS = (*TIMES_A_YEAR, "continuous")
_PAR_HEADINGS = {"5 yr", "7 yr", "10 yr", "20 yr"}


@dataclass(frozen=True)
class Wording:
    """The text around a curve, from the nearest to the farthest. `neighbours` head the sheet's other curves."""

    where: str
    heading: str
    titles: list[str]
    notes: list[str]
    workbook_notes: list[str]  # which may be about another sheet's curve
    file_name: str
    neighbours: list[str]
    terms: list[str]


@lru_cache(maxsize=16)
def _with_every_month(terms: tuple[float, ...]) -> NDArray[np.float64]:
    months = np.arange(math.ceil(12 * terms[0]), math.floor(12 * terms[-1]) + 1) / 12
    return np.union1d(terms, months[~np.isin(months.round(6), np.round(terms, 6))])


def as_yearly_effective(terms: list[float], rates: list[float], compounding: str) -> tuple[list[float], list[float]]:
    """The same curve in yearly effective rates, with a point at each month between its own.

    The straight line between two points belongs to the rates as quoted, and bends when they are converted.
    """
    if compounding == "annual":
        return terms, rates
    every = _with_every_month(tuple(terms))
    quoted = np.interp(every, terms, rates)
    times = TIMES_A_YEAR.get(compounding)
    force = times * np.log1p(quoted / times) if times else quoted
    return every.tolist(), np.expm1(force).tolist()


def check_kind(wording: Wording) -> list[RunWarning]:
    """Refuse figures that the file says are not spot rates. Where it says both things, warn."""
    where = wording.where
    if kind := other_kind(wording.heading, heading=True):
        raise InputError(f"{where} has {wording.heading[:80]!r}: these are {kind}. Give spot rates (zero-coupon).")
    beside = {other_kind(heading, heading=True) for heading in wording.neighbours}
    spot = says_spot(wording.heading)
    for texts in wording.titles, wording.notes:
        for text in sentences(texts):
            kind = other_kind(text)
            if kind and not (spot or says_spot(text) or kind in beside or names_a_source(text)):
                raise InputError(
                    f"{where} says {text[:80]!r}, so it holds {kind}. Give spot rates (zero-coupon). "
                    "If these are spot rates, say `spot` in their heading."
                )
            explained = kind in beside or says_spot(text) or names_a_source(text)
            if kind and not (spot and explained) and not (says_spot(text) and names_a_source(text)):
                return [_doubtful_kind(f"{where} says {text[:80]!r}, so it may hold {kind}")]
        spot = spot or any(map(says_spot, texts))
    if spot:
        return []
    for text in (*sentences(wording.workbook_notes), wording.file_name):
        if kind := other_kind(text):
            return [_doubtful_kind(f"{where} may hold {kind}, for its file says {text[:80]!r}")]
    if found := re.search(r"(?i)(?<![a-z])(swap|ytm|yields? to maturity)", wording.heading):
        return [_doubtful_kind(f"{where} is headed {found[0]!r}, which usually means par yields")]
    if {term.casefold() for term in wording.terms} >= _PAR_HEADINGS:
        return [_doubtful_kind(f"{where} has the headings of the US Treasury's daily par yields")]
    return []


def _doubtful_kind(cause: str) -> RunWarning:
    return RunWarning("curve_kind_doubtful", f"{cause}. Its figures were used as spot rates: check that they are.")


def find_compounding(wording: Wording, stated: Stated) -> tuple[str, list[RunWarning]]:
    """The compounding to use. The user's word wins, and a heading wins over the text around it."""
    key, advice = stated.compounding, stated.advice
    said, sure = compoundings_named(wording.heading), True
    if not said:
        said = _named_in([*wording.titles, *wording.notes])
        sure = not any(said & compoundings_named(heading) for heading in wording.neighbours)
    if not said:
        said, sure = _named_in(wording.workbook_notes), False
    ways = " and ".join(sorted(said))
    if key:
        text = (
            f"{wording.where} speaks of {ways} compounding, but {advice.source} has {advice.compounding.format(key)}, "
            f"which was used. Remove the {advice.name} if the file is right."
        )
        return key, [RunWarning("curve_compounding_overridden", text)] if sure and said and key not in said else []
    if len(said) == 1 and said <= set(COMPOUNDINGS) and (sure or said == {"annual"}):
        return min(said), []
    if said:
        raise InputError(
            f"{wording.where}: the file speaks of {ways} compounding, which does not settle how to read this curve. "
            f"{advice.set_compounding} {advice.set_one_of} to one of: {', '.join(COMPOUNDINGS)}."
        )
    everything = (wording.heading, *wording.titles, *wording.notes, *wording.workbook_notes, wording.file_name)
    if named := compoundings_named(wording.file_name) & set(COMPOUNDINGS) - {"annual"}:
        cause, way = "The file's name suggests", min(named)
    elif hinted := compounding_hinted(wording.heading):
        cause, way = "Their heading may mean", hinted
    elif publisher := next(filter(None, map(publisher_named, everything)), None):
        cause, way = f"{publisher[0]} publishes its rates with", publisher[1]
    else:
        return "annual", []
    text = (
        f"{wording.where} does not say how its rates are compounded, so they were taken as yearly effective. "
        f"{cause} {way} compounding. {advice.set_compounding} {advice.compounding.format(way)}, "
        'or "annual" to use them as they are.'
    )
    return "annual", [RunWarning("curve_compounding_assumed", text)]


def _named_in(texts: list[str]) -> frozenset[str]:
    """A sentence about forward rates or par yields alone says nothing of the spot rates."""
    about_spots = (text for text in sentences(texts) if says_spot(text) or names_a_source(text) or not other_kind(text))
    return frozenset(name for text in about_spots for name in compoundings_named(text))
