"""`seriatim explain`."""

import logging
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seriatim.cli import options
from seriatim.cli.display import print_table, progress_bar

if TYPE_CHECKING:
    from seriatim.analysis.explanation import Benefit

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
    "discount": ("discount", ".6f"),
    "present_value": ("present value", ",.2f"),
}


def _say(text: str) -> None:
    print(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  "))


def _print_years(payments: Any) -> None:
    from seriatim.analysis.explanation import SUMS, by_year

    years, columns = by_year(payments), []
    for name, (heading, style) in _YEARLY.items():
        if any(years[name]):
            total = format(years[name].sum(), style) if name in SUMS[1:] else "total" if name == "year" else ""
            cells = [heading, *("" if cell is None else format(cell, style) for cell in years[name]), total]
            columns.append([cell.rjust(max(map(len, cells))) for cell in cells])
    for line in zip(*columns, strict=True):
        print("  " + "  ".join(line))
    print()
    _say("Amounts are each year's sums. The other figures are at its first date on the payment calendar.")


def _print_benefit(benefit: "Benefit") -> None:
    print(f"\nRow {benefit.row:,}: {benefit.place}\n")
    print_table(("column", "as read", "" if benefit.reject else "as valued"), benefit.cells)
    if benefit.payments is None:
        print(f"\n  Rejected, so it has no reserve: {benefit.reject}")
        return
    print("\nDefaults taken" if benefit.defaults else "\nNo defaults taken.")
    for default in benefit.defaults:
        _say(default)
    print("\nAssumptions")
    print_table(("", ""), benefit.basis)
    if benefit.payments.height:
        print("\nPayments by year")
        _print_years(benefit.payments)
    else:
        print("\nNo payments are left.")
    for note in benefit.notes:
        _say(note)
    print()
    print_table(("", ""), [*benefit.figures, ("reserve", benefit.reserve)])


def explain(
    job: options.JobFile,
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="As the records have it.")],
    records: options.Records = None,
    date: options.Date = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every payment to a .csv or .xlsx file.")
    ] = None,
) -> None:
    """Show how one certificate's reserve is made up, and compare it with the stored one."""
    from seriatim.analysis import explanation
    from seriatim.batch.job import load_job
    from seriatim.reports import explanation_files

    if out:
        explanation_files.writer_for(out)  # a bad name is refused before the search
    loaded = load_job(job, records=records, valuation_date=date)
    with progress_bar("Searching") as progress:
        found = explanation.explain(loaded, certificate, progress)
    if out:
        explanation_files.write(found, out)
    print(f"Certificate {found.certificate} at {found.valuation_date}")
    for benefit in found.benefits:
        _print_benefit(benefit)
    rejected = sum(benefit.reject is not None for benefit in found.benefits)
    left_out = f", leaving out {rejected} rejected of its {len(found.benefits)} row(s)" if rejected else ""
    print(f"\nReserve for certificate {found.certificate}: {found.reserve:,.2f}{left_out}\n{found.verdict}")
    if out:
        print(f"Wrote every payment to {out}")
    if found.differs:
        logging.getLogger("seriatim").warning(f"Certificate {found.certificate} differs from the stored results.")
