"""The bases that a result was valued on, with their rates, so that no table file is needed to value it again.

A name that is absent takes its default, so later versions can add names and still read earlier results.
docs/reference/results.md gives the format.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import date
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from seriatim.basis.expenses import Expenses
from seriatim.basis.generation import Mortality, Projection
from seriatim.basis.interest import Interest
from seriatim.basis.rates import Rates
from seriatim.basis.setback import SetbackRule
from seriatim.basis.spec import AssumedSpouse, Basis
from seriatim.files.lookup import RateSource
from seriatim.results.encoding import Entries, write_whole
from seriatim.results.folder import Results
from seriatim.results.terms import proved_content, too_new

BASES = "terms/bases.json"


_ADDED = ("survivor_table", "disabled_table", "joint_survives_deferral", "inflation", "expenses")
"""These are left out when they are not used, so that an earlier version can still value such a basis."""
_SHIFTED = ("improvement_shift", "shifted_after")  # and so are these, of a projection


def _alike(*names: str) -> dict[str, str]:
    return {name: name for name in names}


STORED: dict[type, dict[str, str]] = {
    Basis: _alike(
        "name",
        "table",
        "deferred_table",
        "joint_table",
        "interest",
        "setback",
        "close_table",
        "age_rule",
        "fractional",
        "purchased_from",
        "purchased_before",
        "assumed_spouse",
        "birth_year_setback",
        *_ADDED,
    ),
    Mortality: {"parts": "projections"},
    Projection: _alike(
        "table",
        "young_table",
        "improvement",
        "base_year",
        "projected_to",
        "decimals",
        "multiplier",
        "improvement_multiplier",
        "share",
        *_SHIFTED,
    ),
    Rates: _alike("name", "source", "first_age", "values", "first_year", "base_year"),
    Interest: _alike("kind", "rates") | {"terms": "years", "rates_from": "source"},
    RateSource: _alike("column", "path", "sheet", "sha256", "rows", "date_order"),
    AssumedSpouse: _alike("married", "husband_older_by"),
    Expenses: _alike("per_record", "inflation", "share_of_payments"),
    SetbackRule: _alike("name", "from_year", "ages", "rates"),
}
"""For each class, each name on the disk and the field that it holds. A name on the disk never changes."""

for _kind, _names in STORED.items():
    if _unlisted := {each.name for each in fields(_kind)} - {"remarks", "lookup"} ^ set(_names.values()):
        raise ImportError(f"STORED and {_kind.__name__} disagree about {', '.join(sorted(_unlisted))}.")


def _plain(value: Any, shared: dict[Rates, int]) -> Any:
    """A value as JSON holds it. Rates are numbered in `shared`, since many bases may use one table."""
    if isinstance(value, Rates):
        return shared.setdefault(value, len(shared))
    if type(value) in STORED:
        return _plain_fields(value, shared)
    if isinstance(value, tuple):
        return [_plain(each, shared) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value.isoformat() if isinstance(value, date) else value


def _plain_fields(value: Any, shared: dict[Rates, int]) -> dict[str, Any]:
    plain = {name: _plain(getattr(value, field), shared) for name, field in STORED[type(value)].items()}
    return {
        name: each
        for name, each in plain.items()
        if not (name in (*_ADDED, *_SHIFTED, "rates_from") and (each is None or each is False))
    }


def write_bases(folder: Path, bases: Sequence[Basis]) -> Entries:
    shared: dict[Rates, int] = {}
    content = {"bases": [_plain(basis, shared) for basis in bases]}
    content["rates"] = [_plain_fields(rates, shared) for rates in shared]
    return write_whole(folder, BASES, [json.dumps(content, separators=(",", ":")).encode()])


def stored_bases(results: Results) -> tuple[Basis, ...]:
    content, hints = json.loads(proved_content(results, BASES)), cache(get_type_hints)

    def built(kind: Any, stored: Mapping[str, Any]) -> Any:
        for name in stored.keys() - STORED[kind].keys():
            raise too_new(results, name)
        values = {STORED[kind][name]: value for name, value in stored.items()}
        return kind(**{field: restored(hints(kind)[field], value) for field, value in values.items()})

    def restored(kind: Any, value: Any) -> Any:
        if value is None:
            return None
        if isinstance(kind, UnionType):
            kind = next(option for option in get_args(kind) if option is not NoneType)
        if kind is Rates:
            return shared[value]
        if kind in STORED:
            return built(kind, value)
        if get_origin(kind) is tuple:
            kinds = get_args(kind)
            return tuple(restored(kinds[0 if ... in kinds else at], each) for at, each in enumerate(value))
        if isinstance(value, list):
            array = np.array(value, np.float64)
            array.flags.writeable = False
            return array
        return date.fromisoformat(value) if kind is date else value

    shared = [built(Rates, stored) for stored in content["rates"]]
    return tuple(built(Basis, stored) for stored in content["bases"])
