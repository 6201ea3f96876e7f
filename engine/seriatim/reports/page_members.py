"""The members of a run's plans, added up for its page. Every amount is in whole cents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from seriatim.reports.columns import Columns, columns_among
from seriatim.results.cells import in_small_units, sums_in
from seriatim.results.exhibit import Sums, added
from seriatim.results.figures import BY_EXIT
from seriatim.results.folder import Results

MOST_EXITS = 60
"""Beyond this, each plan has only its total."""
_FIGURES = ("records", "lives", "present_value", "reserve", "normal_cost", "payroll", "share_of_payroll", "future_pay")


class PlanExits(NamedTuple):
    name: str
    exits: Sequence[tuple[str, Sums]]
    total: Sums


@dataclass(frozen=True)
class Members:
    """`groups` are the members alone, or else they, the other records and both together."""

    columns: Columns
    groups: Mapping[str, Sums]
    exit_columns: Columns
    plans: list[PlanExits]
    scenario_columns: Columns


def members(results: Results, decimals_of_lives: int) -> Members | None:
    if (by_exit := results.by_exit) is None:
        return None
    by_form = in_small_units(results.by("form"))
    summed, is_member = sums_in(by_form), by_form["form"] == "member"
    groups = {"Members": added(by_form.filter(is_member).to_dicts(), summed)}
    if others := by_form.filter(~is_member).to_dicts():
        groups |= {"Other records": added(others, summed), "Total": added(by_form.to_dicts(), summed)}
    plans = []
    for exits in in_small_units(by_exit, BY_EXIT).partition_by("plan", maintain_order=True):
        rows = exits.to_dicts()
        listed = [(row["exit"], added([row], BY_EXIT)) for row in rows if by_exit.height <= MOST_EXITS]
        plans.append(PlanExits(rows[0]["plan"], listed, added(rows, BY_EXIT)))
    present = {*summed} - (set() if groups["Members"]["future_pay"] else {"payroll", "future_pay"})
    return Members(
        columns=columns_among(present, *_FIGURES, decimals_of_lives=decimals_of_lives),
        groups=groups,
        exit_columns=columns_among(BY_EXIT, *BY_EXIT),
        plans=plans,
        scenario_columns=columns_among(present, "present_value", "normal_cost", "share_of_payroll"),
    )
