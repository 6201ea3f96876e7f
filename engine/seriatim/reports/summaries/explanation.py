"""The summary of `explain`."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import polars as pl

from seriatim.analysis.explanation import Benefit, Workings
from seriatim.analysis.payments import EXPECTED, by_year
from seriatim.results.summary import Grid, Heading, Item

if TYPE_CHECKING:
    from seriatim.analysis.member_years import MemberYears

_Styles = Mapping[str, tuple[str, str]]
# Each column of the table by year: its heading, and how its numbers are written.
_YEARLY = {
    "year": ("year", "d"),
    "age": ("age", ".2f"),
    "mortality_rate": ("rate", ".6f"),
    "survival": ("survival", ".6f"),
    "joint_survival": ("joint", ".6f"),
    "amount": ("amount", ",.2f"),
    "payments": ("expected", ",.2f"),
    "death_benefits": ("on death", ",.2f"),
    "expenses": ("expenses", ",.2f"),
    "discount": ("discount", ".6f"),
    "present_value": ("present value", ",.2f"),
}
_MEMBER_BENEFITS = {
    "year": ("year", "d"),
    "age": ("age", "g"),
    "exit": ("exit", "s"),
    "number": ("no.", "d"),
    "chance": ("chance", ".6f"),
    "share": ("share", ".4g"),
    "benefit": ("a year", ",.2f"),
    "lump_sum": ("lump sum", ",.2f"),
    "value_at_exit": ("value at exit", ",.2f"),
    "discount": ("discount", ".6f"),
    "present_value": ("present value", ",.2f"),
    "reserve": ("reserve", ",.2f"),
    "normal_cost": ("normal cost", ",.2f"),
}
_SUMMED = (*EXPECTED, "reserve", "normal_cost", "future_pay")


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  ")


def _grid(lines: pl.DataFrame, styles: _Styles) -> Grid:
    """The columns that have anything in them, and a line of totals."""
    headings, columns = [], []
    for name, (heading, style) in styles.items():
        if name == "year" or (name in lines.columns and any(lines[name])):
            total = format(lines[name].sum(), style) if name in _SUMMED else "total" if name == "year" else ""
            headings.append(heading)
            columns.append([*("" if figure is None else format(figure, style) for figure in lines[name]), total])
    return Grid(headings, list(zip(*columns, strict=True)), right=True)


def _member(member: "MemberYears") -> Iterator[Item]:
    from seriatim.analysis.member_years import BALANCE_OF, CHANCE_OF

    plan = member.cohort.rules.plan
    styles = {
        "year": ("year", "d"),
        "age": ("age", "g"),
        "service": ("service", ".2f"),
        "salary": ("salary", ",.2f"),
        "average_salary": ("average", ",.2f"),
        **{BALANCE_OF + name: (name, ",.2f") for name in plan.accounts},
        "in_service": ("in service", ".6f"),
        **{CHANCE_OF + name: (name, ".6f") for name in plan.exit_names},
        "future_pay": ("value of pay", ",.2f"),
        "present_value": _YEARLY["present_value"],
    }
    yield from ("", Heading("Service by year, and the chance of each exit"), _grid(member.years, styles), "")
    if member.benefits.is_empty():
        yield from ("No exit gives this member a benefit.", "")
    else:
        yield from (Heading("Benefits on each exit"), _grid(member.benefits, _MEMBER_BENEFITS), "")


def _benefit(benefit: Benefit) -> Iterator[Item]:
    yield from ("", Heading(f"Row {benefit.row:,}: {benefit.place}"), "")
    yield Grid(("column", "as read", "" if benefit.reject else "as valued"), benefit.columns)
    if benefit.reject:
        yield from ("", f"  {'The record' if benefit.excluded else 'Rejected, so it has no reserve:'} {benefit.reject}")
        return
    yield from ("", Heading("Defaults taken") if benefit.defaults else "No defaults taken.")
    yield from map(_wrapped, benefit.defaults)
    yield from ("", Heading("Assumptions"), Grid(("", ""), benefit.basis))
    if benefit.member:
        yield from _member(benefit.member)
    elif benefit.payments is not None and benefit.payments.height:
        yield from ("", Heading("Payments by year"), _grid(by_year(benefit.payments), _YEARLY), "")
        yield _wrapped("Amounts are each year's sums. The other figures are at its first date on the payment calendar.")
    else:
        yield from ("", "No payments are left.")
    yield from map(_wrapped, benefit.notes)
    yield from ("", Grid(("", ""), [*benefit.figures, ("reserve", benefit.reserve)]))
    if splits := [*benefit.splits, *benefit.costs]:
        yield from ("", Grid(("", ""), splits))


def explanation_summary(workings: Workings) -> Iterator[Item]:
    yield Heading(f"Certificate {workings.certificate} at {workings.valuation_date}")
    for benefit in workings.benefits:
        yield from _benefit(benefit)
    kinds = Counter("excluded" if each.excluded else "rejected" for each in workings.benefits if each.reject)
    counts = " and ".join(f"{count} {kind}" for kind, count in kinds.items())
    left_out = f", leaving out {counts} of its {len(workings.benefits)} row(s)" if counts else ""
    yield from ("", Heading(f"Reserve for certificate {workings.certificate}: {workings.reserve:,.2f}{left_out}"))
    if workings.reinsurance:
        yield "; ".join(f"{words} {amount:,.2f}" for words, amount in workings.reinsurance).capitalize() + "."
    yield workings.verdict
