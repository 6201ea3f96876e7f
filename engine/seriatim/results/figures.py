"""The figures that results add up. Each is kept as a whole number of small units, so that any order gives one total."""

from collections.abc import Iterable

BREAKDOWN = ("certain_reserve", "survivor_reserve", "annuitant_reserve")
PARTS = (*BREAKDOWN, "death_reserve", "lump_sum_reserve", "plan_reserve", "expense_reserve")
"""With the breakdown, those of these that a result has add up to its reserve."""
OF_PLANS = ("plan_reserve", "present_value", "normal_cost", "future_pay", "payroll")
FOR_FUNDING = ("present_value", "normal_cost", "future_pay", "payroll")
"""What contributions rest on, besides the reserve."""
BY_EXIT = ("present_value", "reserve", "normal_cost")
"""The figures of by_exit.parquet."""
FURTHER = ("lives", *PARTS, "ceded_reserve", *OF_PLANS[1:])
"""Totals have these after `records`, `benefit` and `reserve`, but each only with its feature."""
FLOW_PARTS = ("plan_payments", "lump_sums", "certain_payments", "survivor_payments", "annuitant_payments")
"""With the breakdown, those of these that cash flows have add up to their payments."""

RISEN = "risen_records"
"""A count that scenarios have after their further figures, if any takes only the reserves that rise."""


def further_figures(
    *, weight: bool, expenses: bool, ceded: bool, breakdown: bool, lump_sums: bool, plans: bool
) -> tuple[str, ...]:
    wanted = dict.fromkeys((*BREAKDOWN, "death_reserve"), breakdown) | {
        **dict.fromkeys(OF_PLANS, plans),
        "lives": weight,
        "lump_sum_reserve": breakdown and lump_sums,
        "expense_reserve": expenses,
        "ceded_reserve": ceded,
    }
    return tuple(name for name in FURTHER if wanted[name])


def figures_among(totals: Iterable[str]) -> tuple[str, ...]:
    """The further figures among the names of a manifest's totals."""
    names = set(totals)
    return tuple(name for name in FURTHER if name in names)


def worth_of_flows(totals: Iterable[str]) -> str:
    """The figure that a result's cash flows are worth. A member's are for all benefits, earned or not."""
    return "present_value" if "present_value" in totals else "reserve"


def units_in_one(figure: str) -> int:
    """Cents, millionths of a life, or records."""
    return {"lives": 1_000_000, RISEN: 1}.get(figure, 100)
