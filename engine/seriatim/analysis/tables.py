"""List, search and inspect mortality tables and improvement scales."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from seriatim.basis import catalogue, sources
from seriatim.basis.rates import Rates
from seriatim.basis.readers.tables.parts import WrongKindError
from seriatim.errors import InputError
from seriatim.remarks import Remarks

_LISTED = pl.Schema(
    {"name": pl.String, "kind": pl.String, "soa_ids": pl.String, "base_year": pl.Int64, "source": pl.String}
)


@dataclass(frozen=True)
class Inspection:
    """One table or scale, as it was read."""

    facts: dict[str, str]  # its name, kind, source and so on, in words
    rates: pl.DataFrame
    remarks: Remarks


def _listed(entry: catalogue.Entry) -> dict[str, object]:
    return {
        "name": entry.name,
        "kind": entry.kind,
        "soa_ids": "/".join(entry.soa_ids),
        "base_year": entry.base_year,
        "source": entry.source + (f", with {entry.improvement}" if entry.improvement else ""),
    }


def search(query: str) -> pl.DataFrame:
    """The shipped tables that have all the query's words, and then any of the SOA's other files that do."""

    def matches(text: str) -> bool:
        # From the start of a word only, so that "male" does not find "female".
        return all(re.search(rf"(?<![a-z]){re.escape(word)}", text.lower()) for word in query.lower().split())

    if sources.names_mp_2021(query):
        raise InputError(sources.BRING_MP_2021)
    entries, titles = catalogue.entries(), sources.soa_titles() if query else ()
    rows = [_listed(e) for e in entries if matches(f"{e.name} {e.kind} {e.male} {e.female} {e.source}")]
    rows += [{"name": name, "source": title} for name, title in titles if matches(f"{name} {title}")]
    return pl.DataFrame(rows, _LISTED)


def _load(reference: str, sex: str, per: float) -> tuple[str, Rates]:
    """The rates as whichever kind they are."""
    faults = []
    for kind in ("table", "scale"):
        try:
            return kind, sources.load(reference, sex, kind, Path(), per=per)
        except InputError as error:
            faults.append(error)
    raise faults[1] if isinstance(faults[0], WrongKindError) else faults[0]


def _columns(label: str, rates: Rates, years: Sequence[int]) -> dict[str, dict[int, float]]:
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


def inspect(reference: str, years: Sequence[int], per: float) -> Inspection:
    (kind, male), (_, female) = (_load(reference, sex, per) for sex in "MF")
    sexes = {"rate": male} if male.source == female.source else {"male": male, "female": female}
    entry = catalogue.find(reference)
    facts = {"name": entry.name if entry else reference, "kind": kind}
    columns: dict[str, dict[int, float]] = {}
    for label, rates in sexes.items():
        span = f"ages {rates.first_age} to {rates.last_age}"
        if rates.first_year is not None:
            span += f", years {rates.first_year} to {rates.first_year + rates.values.shape[1] - 1}"
        facts["source" if len(sexes) == 1 else label] = f"{rates.source}; {span}"
        columns |= _columns(label, rates, years)
    facts["base year"] = str(male.base_year or "")
    if entry:
        facts |= {"improvement": entry.improvement or "", "young table": entry.young_table or ""}
    ages = sorted({age for column in columns.values() for age in column})
    frame = pl.DataFrame({"age": ages} | {name: [column.get(age) for age in ages] for name, column in columns.items()})
    remarks = Remarks(dict.fromkeys((*male.remarks, *female.remarks)))
    # Only a basis gives rates to a sex.
    warnings = (each for each in remarks.warnings if each.code != "table_of_other_sex")
    stated = {label: fact for label, fact in facts.items() if fact}
    return Inspection(stated, frame, Remarks([*warnings, *remarks.passed_over]))
