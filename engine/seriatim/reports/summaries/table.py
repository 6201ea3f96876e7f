"""The summary of one table or scale."""

from collections.abc import Iterator

from seriatim.analysis.tables import Inspection
from seriatim.results.summary import Grid, Item


def _decimals(rate: float) -> int:
    return len(f"{rate:.12f}".rstrip("0").partition(".")[2])


def table_summary(inspection: Inspection) -> Iterator[Item]:
    yield Grid(("", ""), list(inspection.facts.items()), indent="")
    for warning in inspection.remarks.warnings:
        yield f"Warning: {warning.text} [{warning.code}]"
    for passed in inspection.remarks.passed_over:
        yield f"Passed over in {passed.text}"
    rates = inspection.rates
    decimals = max(_decimals(rate) for column in rates.drop("age") for rate in column.drop_nulls())
    yield from ("", Grid(rates.columns, rates.rows(), decimals, right=True, indent=""))
