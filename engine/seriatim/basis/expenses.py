"""A basis's expenses."""

from collections.abc import Mapping
from dataclasses import dataclass

from seriatim.basis.interest_words import percent
from seriatim.files.settings import Section

_MOST_PER_RECORD = 1e9


@dataclass(frozen=True)
class Expenses:
    per_record: float = 0.0  # a year
    inflation: float = 0.0
    share_of_payments: float = 0.0


def expenses_in_words(described: Mapping[str, float]) -> str:
    """`described` has the fields of `Expenses`, as a manifest does. The answer is empty if there are none."""
    kinds = []
    if amount := described["per_record"]:
        rate = described["inflation"]
        growth = f", {'rising' if rate > 0 else 'falling'} by {percent(abs(rate))} a year" if rate else ""
        kinds.append(f"{amount:,.{2 if round(amount, 2) == amount else 6}f} a year per record{growth}")
    if share := described["share_of_payments"]:
        kinds.append(f"{percent(share)} of payments")
    return "; and ".join(kinds)


def read_expenses(basis: Section) -> Expenses:
    example = "as in expenses = { per_record = 50, inflation = 0.025, share_of_payments = 0.001 }"
    if not basis.is_table("expenses"):
        raise basis.refuse("expenses", f"must say which kind they are, {example}.")
    section = basis.section("expenses")
    section.allow(("per_record", "inflation", "share_of_payments"))
    if "per_record" not in section and "share_of_payments" not in section:
        raise basis.refuse("expenses", f"needs per_record or share_of_payments, {example}.")
    if "inflation" in section and "per_record" not in section:
        raise section.refuse("inflation", "raises only per_record, which is missing. Add that, or remove this.")
    share = section.rate("share_of_payments") or 0.0
    if share < 0:
        raise section.refuse("share_of_payments", "can't be negative.")
    return Expenses(section.number("per_record", 0, _MOST_PER_RECORD) or 0.0, section.rate("inflation") or 0.0, share)
