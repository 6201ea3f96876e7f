"""`seriatim tables`: list, search and show mortality tables and improvement scales."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seriatim.errors import InputError, suggestion
from seriatim.remarks import Remarks

if TYPE_CHECKING:
    from seriatim.basis.catalogue import Entry
    from seriatim.basis.rates import Rates

_MOST_MATCHES = 60


def tables(
    name: Annotated[
        list[str] | None,
        typer.Argument(help="Words to search for; or a catalogue name, soa:ID or file to show.", show_default=False),
    ] = None,
    year: Annotated[
        list[int] | None, typer.Option(help="A calendar year to show, of rates by year. May be repeated.")
    ] = None,
    rates_per: Annotated[float, typer.Option(help="The unit of a file's rates: 1000 for per thousand.")] = 1,
) -> None:
    """List, search and show mortality tables and improvement scales."""
    from seriatim.basis import catalogue, sources

    query = " ".join(name or ()).strip()
    if not query:
        _list(catalogue.entries())
        print("\nShow one with `seriatim tables NAME`; search with `seriatim tables WORD`.")
    elif sources.is_reference(query, Path()):
        _show(query, year or [], rates_per)
    else:
        _search(query)


def _print(rows: Sequence[Sequence[str]], *, right: bool = False) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    align = str.rjust if right else str.ljust
    for row in rows:
        print("  ".join(map(align, row, widths)).rstrip())


def _list(entries: Sequence["Entry"]) -> None:
    rows = [("name", "kind", "SOA ids (M/F)", "base year", "source")]
    for entry in entries:
        ids = dict.fromkeys(each.partition("#")[0].removeprefix("soa:") for each in (entry.male, entry.female))
        source = entry.source + (f", with {entry.improvement}" if entry.improvement else "")
        rows.append((entry.name, entry.kind, "/".join(ids), str(entry.base_year or ""), source))
    _print(rows)


def _search(query: str) -> None:
    from seriatim.basis import catalogue, sources

    def matches(text: str) -> bool:
        # From the start of a word only, so that "male" does not find "female".
        return all(re.search(rf"(?<![a-z]){re.escape(word)}", text.lower()) for word in query.lower().split())

    entries = catalogue.entries()
    shipped = [each for each in entries if matches(f"{each.name} {each.kind} {each.male} {each.female} {each.source}")]
    others = [(reference, title) for reference, title in sources.soa_titles() if matches(f"{reference} {title}")]
    more = "" if sources.soa_folder() else " `pip install 'seriatim[soa]'` adds the SOA's other tables."
    if not shipped and not others:
        raise InputError(f"No table matches {query!r}. {suggestion(query, (each.name for each in entries))}{more}")
    if shipped:
        _list(shipped)
    if others:
        print("\n" * bool(shipped) + "In the SOA's files:")
        _print(others[:_MOST_MATCHES])
    if len(others) > _MOST_MATCHES:
        print(f"... and {len(others) - _MOST_MATCHES:,} more. Add a word to narrow the search.")
    if more:
        print(f"\n{more.strip()}")


def _load(reference: str, sex: str, per: float) -> tuple[str, "Rates"]:
    """The rates as whichever kind they are."""
    from seriatim.basis.readers.tables.parts import WrongKindError
    from seriatim.basis.sources import load

    faults = []
    for kind in ("table", "scale"):
        try:
            return kind, load(reference, sex, kind, Path(), per=per)
        except InputError as error:
            faults.append(error)
    raise faults[1] if isinstance(faults[0], WrongKindError) else faults[0]


def _show(reference: str, years: list[int], per: float) -> None:
    from seriatim.basis import catalogue

    (kind, male), (_, female) = (_load(reference, sex, per) for sex in "MF")
    sexes = {"rate": male} if male.source == female.source else {"male": male, "female": female}
    entry = catalogue.find(reference)
    facts = [("name", entry.name if entry else reference), ("kind", kind)]
    for label, rates in sexes.items():
        span = f"ages {rates.first_age} to {rates.last_age}"
        if rates.first_year is not None:
            span += f", years {rates.first_year} to {rates.first_year + rates.values.shape[1] - 1}"
        facts.append(("source" if len(sexes) == 1 else label, f"{rates.source}; {span}"))
    facts.append(("base year", str(male.base_year or "")))
    if entry:
        facts += [("improvement", entry.improvement or ""), ("young table", entry.young_table or "")]
    _print([fact for fact in facts if fact[1]])
    remarks = Remarks(dict.fromkeys((*male.remarks, *female.remarks)))
    # Only a basis gives rates to a sex.
    for warning in (each for each in remarks.warnings if each.code != "table_of_other_sex"):
        print(f"Warning ({warning.code}): {warning.text}")
    for passed in remarks.passed_over:
        print(f"Passed over in {passed.text}")
    print()
    columns: dict[str, dict[int, float]] = {}
    for label, rates in sexes.items():
        columns |= _columns(label, rates, years)
    ages = sorted({age for column in columns.values() for age in column})
    decimals = max(_decimals(rate) for column in columns.values() for rate in column.values())
    rows = [
        [str(age), *(f"{column[age]:.{decimals}f}" if age in column else "" for column in columns.values())]
        for age in ages
    ]
    _print([["age", *columns], *rows], right=True)


def _decimals(rate: float) -> int:
    return len(f"{rate:.12f}".rstrip("0").partition(".")[2])


def _columns(label: str, rates: "Rates", years: list[int]) -> dict[str, dict[int, float]]:
    """The rates by age: one column, or one for each year asked for, or else for a few years."""
    if rates.first_year is None:
        if years:
            raise InputError(f"{rates.name} has the same rates in every year. Leave out --year.")
        return {label: dict(enumerate(rates.values.tolist(), rates.first_age))}
    span = range(rates.first_year, rates.first_year + rates.values.shape[1])
    columns = {}
    for year in years or sorted({span[0], *span[::-10][:3]}):
        if year not in span:
            raise InputError(f"{rates.name} has no year {year}. Choose from {span[0]} to {span[-1]}.")
        columns[f"{label} {year}"] = dict(enumerate(rates.values[:, year - span[0]].tolist(), rates.first_age))
    return columns
