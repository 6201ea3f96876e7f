"""The reserve as a statement shows it: life-contingent apart from certain, and gross, ceded and net."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeVar

import polars as pl

from seriatim.results.cells import sums_in
from seriatim.results.figures import figures_among, units_in_one

_Amount = TypeVar("_Amount", int, pl.Expr)
_LIFE_CONTINGENT = {
    "annuitant_reserve": "Annuitants",
    "survivor_reserve": "Survivors",
    "death_reserve": "Death benefits",
    "lump_sum_reserve": "Lump sums",
}


class ReserveLine(NamedTuple):
    """A `detail` is part of the next line that is not one. A `total` comes of the other lines above it."""

    name: str
    cents: int
    kind: Literal["detail", "part", "total"] = "part"


def derived(sums: Mapping[str, _Amount]) -> dict[str, _Amount]:
    """The figures that results don't store, since they follow from those that they do."""
    figures, reserve = {}, sums["reserve"]
    if "certain_reserve" in sums:
        apart = sums["certain_reserve"] + sums.get("plan_reserve", 0) + sums.get("expense_reserve", 0)
        figures["life_contingent_reserve"] = reserve - apart
    if "ceded_reserve" in sums:
        figures["net_reserve"] = reserve - sums["ceded_reserve"]
    return figures


def with_derived(frame: pl.DataFrame, stored: Iterable[str] | None = None) -> pl.DataFrame:
    """For published totals, or for records with the names of their `stored` figures. A user's labels may be any."""
    names = ("reserve", *figures_among(sums_in(frame) if stored is None else stored))
    figures = derived({name: (pl.col(name) * 100).round() for name in names})
    figures = {f"{name} (as valued)" if name in frame else name: cents for name, cents in figures.items()}
    # NumPy divides exactly, as in `cells.in_units`.
    return frame.with_columns(pl.Series(cents.name, cents.to_numpy() / 100) for cents in frame.select(**figures))


def whole_totals(totals: Mapping[str, Any]) -> dict[str, int]:
    """A manifest's sums of the valued records, in small units, with those derived from them."""
    sums = {name: round(totals[name] * units_in_one(name)) for name in ("benefit", "reserve", *figures_among(totals))}
    return sums | derived(sums)


def reserve_lines(totals: Mapping[str, Any]) -> list[ReserveLine]:
    """From a manifest's totals. There are none without expenses, reinsurance or the breakdown."""
    sums, lines = whole_totals(totals), []
    if "certain_reserve" in sums:
        lines += [ReserveLine(name, sums[part], "detail") for part, name in _LIFE_CONTINGENT.items() if part in sums]
        lines.append(ReserveLine("Life-contingent", sums["life_contingent_reserve"]))
        lines.append(ReserveLine("Certain", sums["certain_reserve"]))
        if "plan_reserve" in sums:
            lines.append(ReserveLine("Members of plans", sums["plan_reserve"]))
    elif "expense_reserve" in sums:
        lines.append(ReserveLine("Benefits", sums["reserve"] - sums["expense_reserve"]))
    if "expense_reserve" in sums:
        lines.append(ReserveLine("Expenses", sums["expense_reserve"]))
    if "ceded_reserve" not in sums:
        return [*lines, ReserveLine("Reserve", sums["reserve"], "total")] if lines else []
    return [
        *lines,
        ReserveLine("Gross reserve", sums["reserve"], "total"),
        ReserveLine("Less ceded", sums["ceded_reserve"]),
        ReserveLine("Net reserve", sums["net_reserve"], "total"),
    ]


def decimals_of_lives(millionths: Iterable[int]) -> int:
    """The fewest that show each count of lives exactly, so that what is shown adds up."""
    fractions = {count % units_in_one("lives") for count in millionths}
    return max((len(f"{fraction:06d}".rstrip("0")) for fraction in fractions), default=0)


def lives_in_words(millionths: int, decimals: int) -> str:
    whole, fraction = divmod(millionths, units_in_one("lives"))
    return f"{whole:,}.{fraction:06d}"[: decimals - 6 or None].rstrip(".")
