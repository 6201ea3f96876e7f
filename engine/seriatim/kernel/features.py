"""Every feature, in the order in which they resolve a record, and the sets of columns that have fast paths.

A record's first fault is the one reported, so this order is part of what users see.
"""

import pkgutil
import sys
from collections.abc import Callable, Iterable
from typing import Any

from seriatim.kernel import benefits
from seriatim.kernel.benefits import (
    age_rating,
    annuitant,
    arrears,
    cash_refund,
    certain_only,
    dated_increases,
    death_benefit,
    deceased,
    deferred_increases,
    either_death,
    extra_deaths,
    guarantee,
    increases,
    indexed_increases,
    instalment_refund,
    lump_sum,
    mortality_multiplier,
    own_interest,
    popup,
    preretirement,
    shares,
    simple_increases,
    spouse_at_start,
    start,
    step,
    survivor,
    survivor_table,
    temporary,
    widow,
)
from seriatim.kernel.book import Book
from seriatim.kernel.feature import Feature, Resolve
from seriatim.kernel.jit.marks import Marked, in_turn, inline
from seriatim.kernel.records import Records
from seriatim.kernel.terms import Terms

FEATURES = (
    certain_only.FEATURE,
    start.FEATURE,
    guarantee.FEATURE,
    temporary.FEATURE,
    death_benefit.FEATURE,
    deceased.FEATURE,
    age_rating.FEATURE,
    annuitant.FEATURE,
    increases.FEATURE,
    indexed_increases.FEATURE,
    deferred_increases.FEATURE,
    dated_increases.FEATURE,
    arrears.FEATURE,
    cash_refund.FEATURE,
    survivor.FEATURE,
    mortality_multiplier.FEATURE,
    either_death.FEATURE,
    popup.FEATURE,
    widow.FEATURE,
    preretirement.FEATURE,
    spouse_at_start.FEATURE,
    survivor_table.FEATURE,
    extra_deaths.FEATURE,
    simple_increases.FEATURE,
    step.FEATURE,
    lump_sum.FEATURE,
    instalment_refund.FEATURE,  # late, since it adds up the payments that the others have set
    shares.FEATURE,
    own_interest.FEATURE,  # last, since it lays out discounts for as long as the others pay
)

LIFE_COLUMNS = frozenset(
    ("basis", "sex", "birth_date", "benefit", "start_date", "retirement_age", "status", "frequency")
)
"""A batch with no other column is of plain life annuities, and gets a kernel that knows nothing else."""
COMMON_COLUMNS = LIFE_COLUMNS | {
    "certain_years",
    "end_date",
    "cola",
    "survivor_fraction",
    "joint_sex",
    "joint_birth_date",
    "refund",
    "refund_interest",
    "death_benefit",
    "death_benefit_end",
    "age_rating",
}
"""Nor does a batch with only these spend time on any other."""
FAST_COLUMNS = COMMON_COLUMNS | {
    "cola_month",
    "deferred_cola",
    "inflation_share",
    "cola_floor",
    "cola_cap",
    "payment_timing",
    "interest",
    "weight",
    "ceded",
}
"""The columns that the fast paths can value. Any other sets optional terms, and takes the general walk."""


def _names_used(function: Any) -> set[str]:
    """Every attribute that is named by a marked function which a function's file defines or imports."""
    marked = (each for each in vars(sys.modules[function.__module__]).values() if isinstance(each, Marked))
    return {name for each in marked for name in each.function.__code__.co_names}


def check_features(features: Iterable[Feature], columns: Iterable[str]) -> None:
    """Fail unless each file in `benefits/` is listed, and each column is read by the one feature that claims it."""
    features = list(features)
    files = {module.name for module in pkgutil.iter_modules(benefits.__path__) if not module.name.startswith(".")}
    for name in files - {feature.resolve.__module__.rpartition(".")[2] for feature in features}:
        raise ImportError(f"kernel/benefits/{name}.py is not in FEATURES.")
    claimed = [name for feature in features for name in feature.columns]
    for name in {*columns, *claimed}:
        if name not in columns:
            raise ImportError(f"A feature claims the column {name}, which is not in Records.")
        if claimed.count(name) != 1:
            raise ImportError(f"The column {name} must be valued by exactly one feature in FEATURES.")
    for feature in features:
        for name in set(feature.columns) - _names_used(feature.resolve):
            raise ImportError(f"{feature.resolve.__module__} claims the column {name}, but never reads it.")
        if not (feature.columns or feature.is_used):
            raise ImportError(f"{feature.resolve.__module__} has no column, so it needs `is_used`.")
        if bool(feature.roll) != bool(feature.rolled_columns):
            raise ImportError(f"{feature.resolve.__module__} needs both `roll` and `rolled_columns`, or neither.")


check_features(FEATURES, Records._fields)


def _resolver(name: str, chosen: Callable[[Feature], bool]) -> Resolve:
    return in_turn(f"{__name__}.{name}", (feature.resolve for feature in FEATURES if chosen(feature)))


def _within(columns: frozenset[str]) -> Callable[[Feature], bool]:
    return lambda feature: bool(feature.columns) and columns.issuperset(feature.columns)


resolve_life = _resolver("resolve_life", _within(LIFE_COLUMNS))
resolve_common = _resolver("resolve_common", _within(COMMON_COLUMNS))
resolve_fast = _resolver("resolve_fast", _within(FAST_COLUMNS))
_resolve_on_a_life = _resolver("on_a_life", lambda feature: feature is not certain_only.FEATURE)
_resolve_certain = _resolver("certain", lambda feature: not feature.needs_a_life)


@inline
def resolve_any(records: Records, index: int, book: Book, terms: Terms) -> int:
    if certain_only.is_chosen(records, index):
        return _resolve_certain(records, index, book, terms)
    return _resolve_on_a_life(records, index, book, terms)


# Features that change the benefit roll first, since other amounts may follow it.
_ROLLING = sorted(FEATURES, key=lambda feature: "benefit" not in feature.rolled_columns)
roll_features = in_turn(f"{__name__}.roll_features", (feature.roll for feature in _ROLLING if feature.roll))
ROLLED_COLUMNS = frozenset(name for feature in FEATURES for name in feature.rolled_columns)


def _resolver_for(records: Records, book: Book) -> Resolve:
    """The one that knows the fewest features, and yet every one that the batch has."""
    columns = {name for name, column in records._asdict().items() if column.size}
    if columns - FAST_COLUMNS or any(feature.is_used(records, book) for feature in FEATURES if feature.is_used):
        return resolve_any
    return resolve_life if columns <= LIFE_COLUMNS else resolve_common if columns <= COMMON_COLUMNS else resolve_fast


def prepared(records: Records, book: Book) -> tuple[Book, Resolve]:
    """The book that one thread may use for a batch, and the way to resolve its records."""
    return own_interest.writable(book), _resolver_for(records, book)
