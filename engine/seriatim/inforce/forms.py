"""Form codes, such as LIFE, 10CL and JS50: shorthand for some of a record's columns."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.layout import Form, code_key
from seriatim.inforce.parsing.codes import distinct_cells
from seriatim.inforce.source import Indexes

_ALONE = {"certain_years": 0.0, "survivor_fraction": 0.0}
_WORDS = {
    word: form
    for words, form in {
        "life lifeonly sla singlelife straightlife lifeannuity": Form(_ALONE),
        "cr cashrefund mcr": Form({}, ("refund",)),
        "temp temporary": Form({}, ("end_date",)),
        "cl certainlife": Form({"survivor_fraction": 0.0}, ("certain_years",)),
        "js jointsurvivor": Form({}, ("survivor_fraction",)),
        "ir instalmentrefund installmentrefund": Form({}, ("instalment_refund",)),
        "li levelincome": Form({}, ("step_date",)),
        "co certainonly": Form({"certain_only": 1}),
        "lumpsum": Form({}, ("lump_sum",)),
        "deathbenefit": Form({}),
    }.items()
    for word in words.split()
}
_THIRDS = {33: 1 / 3, 66: 2 / 3, 67: 2 / 3}
_CLOSE = {"survivor_fraction": 0.007}  # 0.66 and 0.67 are both two thirds


def _built_in(code: str) -> Form | None:
    plain = re.sub(r"and|[-_ &%/]", "", code.lower())
    match = re.fullmatch(r"([0-9]{1,3})([a-z]+)", plain) or re.fullmatch(r"([a-z]+)([0-9]{1,3})", plain)
    if match:
        digits, letters = sorted(match.groups())
        number = int(digits)
        share = {"survivor_fraction": _THIRDS.get(number, number / 100)}
        if letters in ("cl", "cc", "co") and number <= COLUMNS["certain_years"].high:
            return Form(_ALONE | {"certain_years": number} | ({"certain_only": 1} if letters == "co" else {}))
        if letters in ("js", "je", "jp") and 10 <= number <= 100:
            return Form(
                share | ({"either_death": 1} if letters == "je" else {}), ("popup_benefit",) * (letters == "jp")
            )
    return _WORDS.get(plain)


def form_of(code: str, own: Mapping[str, Form]) -> Form | None:
    """The layout's own come first."""
    return own.get(code_key(code)) or _built_in(code)


def apply_forms(
    cells: pl.Series, own: Mapping[str, Form], parsed: Mapping[str, pl.Series], arrays: dict[str, Any]
) -> list[tuple[Indexes, str]]:
    """Put each code's values in `arrays`. Returns the records whose code is unknown, or at odds with a column."""
    distinct, places = distinct_cells(cells, own)
    forms = [form_of(code, own) for code in distinct]
    unknown = np.array([form is None for form in forms])[places]
    empty = np.array([not code for code in distinct])[places]
    problems = [(np.flatnonzero(unknown & empty), "is empty")]
    problems.append((np.flatnonzero(unknown), "is not a known form code; define it in the layout's forms"))
    for name in sorted({name for form in forms if form for name in form.values}):
        column = COLUMNS[name]
        implied = np.array([form.values.get(name, np.nan) if form else np.nan for form in forms])[places]
        stated = arrays.get(name, np.full(len(places), column.empty, column.dtype))
        # Extracts fill the columns that they leave to the code with zeros as often as with blanks.
        given = (parsed[name].is_not_null().to_numpy() & (stated != 0)) if name in parsed else np.zeros_like(unknown)
        at_odds = given & (np.abs(stated - implied) > _CLOSE.get(name, 1e-9))
        problems.append((np.flatnonzero(at_odds), f"contradicts {name}"))
        arrays[name] = np.where(given | np.isnan(implied), stated, implied).astype(column.dtype)
    for name in sorted({name for form in forms if form for name in form.needs}):
        lacking = parsed[name].is_null().to_numpy() if name in parsed else np.ones_like(unknown)
        if name in parsed and COLUMNS[name].kind != "money":  # a refund may have run down to nothing
            lacking = lacking | (arrays[name] == COLUMNS[name].empty)
        needing = np.array([bool(form and name in form.needs) for form in forms])[places]
        problems.append((np.flatnonzero(needing & lacking), f"needs a {name}"))
    return problems
