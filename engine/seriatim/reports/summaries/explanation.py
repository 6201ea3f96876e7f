"""The summary of `explain`."""

import textwrap
from collections import Counter
from collections.abc import Iterator

import polars as pl

from seriatim.analysis.explanation import Benefit, Workings
from seriatim.analysis.payments import EXPECTED, by_year
from seriatim.results.summary import Grid, Heading, Item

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


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  ")


def _years(payments: pl.DataFrame) -> Grid:
    years, columns = by_year(payments), {}
    for name, (heading, style) in _YEARLY.items():
        if name in years.columns and any(years[name]):
            total = format(years[name].sum(), style) if name in EXPECTED else "total" if name == "year" else ""
            columns[heading] = [*("" if figure is None else format(figure, style) for figure in years[name]), total]
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), right=True)


def _benefit(benefit: Benefit) -> Iterator[Item]:
    yield from ("", Heading(f"Row {benefit.row:,}: {benefit.place}"), "")
    yield Grid(("column", "as read", "" if benefit.reject else "as valued"), benefit.columns)
    if benefit.payments is None:
        yield from ("", f"  {'The record' if benefit.excluded else 'Rejected, so it has no reserve:'} {benefit.reject}")
        return
    yield from ("", Heading("Defaults taken") if benefit.defaults else "No defaults taken.")
    yield from map(_wrapped, benefit.defaults)
    yield from ("", Heading("Assumptions"), Grid(("", ""), benefit.basis))
    if benefit.payments.height:
        yield from ("", Heading("Payments by year"), _years(benefit.payments), "")
        yield _wrapped("Amounts are each year's sums. The other figures are at its first date on the payment calendar.")
    else:
        yield from ("", "No payments are left.")
    yield from map(_wrapped, benefit.notes)
    yield from ("", Grid(("", ""), [*benefit.figures, ("reserve", benefit.reserve)]))
    if splits := list(benefit.splits):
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
