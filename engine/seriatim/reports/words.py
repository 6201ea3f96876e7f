"""Figures and assumptions in words, for the page, the workbook and the listing."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from itertools import zip_longest
from typing import Any

from seriatim.basis import catalogue
from seriatim.basis.interest_words import percent
from seriatim.remarks import PassedOver

Described = Mapping[str, Any]
"""A basis, or part of one, as the manifest has it."""

_STATUSES = {"in_pay": "In pay"}
_FORMS = {"joint_survivor": "Joint and survivor"}
_AGES = {"exact": "exact ages", "nearest": "age nearest birthday", "last": "age last birthday"}
_FRACTIONS = {"udd": "uniform deaths", "constant_force": "constant force", "woolhouse": "Woolhouse's rule"}


def cents(amount: float) -> int:
    return round(100 * amount)


def money(amount: int, signed: bool = False) -> str:
    """Whole cents, without passing through a float."""
    sign = "-" if amount < 0 else "+" if signed and amount else ""
    return f"{sign}{abs(amount) // 100:,}.{abs(amount) % 100:02d}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def label(code: str) -> str:
    """A form or a status."""
    return _FORMS.get(code) or _STATUSES.get(code) or code.replace("_", " ").capitalize()


def long_date(text: str) -> str:
    day = date.fromisoformat(text)
    return f"{day.day} {day:%B %Y}"


def warnings(manifest: Described) -> list[str]:
    """Each with its code, and whether the job accepts it. Results of the first release have no codes."""
    accepted, codes = manifest["job"].get("accept", ()), manifest.get("warning_codes")
    marks = [f" [{code}{', accepted' if code in accepted else ''}]" for code in codes or ()]
    return [text + mark for text, mark in zip_longest(manifest["warnings"], marks, fillvalue="")]


def passed_over(manifest: Described) -> list[str]:
    return [PassedOver(**each).text for each in manifest.get("passed_over", ())]


def life_expectancy(manifest: Described, basis: str) -> list[str]:
    years = manifest.get("life_expectancy", {}).get(basis, {})
    return [f"{whose}\xa0{years[sex]:.1f}" for sex, whose in (("male", "Men"), ("female", "Women")) if years.get(sex)]


@cache
def table_name(reference: str, sex: str = "", decimals: int | None = None) -> str:
    """The catalogue's name for an SOA id. It says whose rates they are, unless they are those of `sex`."""
    for entry in catalogue.entries():
        sexes = [each for each in ("male", "female") if getattr(entry, each) == reference]
        if sexes and entry.decimals == decimals:
            return entry.name if sex in sexes or len(sexes) == 2 else f"{entry.name} {sexes[0]}"
    return reference


def _projection(part: Described, sex: str) -> str:
    words = table_name(part["table"], sex, part.get("decimals"))
    if part["multiplier"] != 1:
        words = f"{percent(part['multiplier'])} of {words}"
    if "young_table" in part:
        words += f" ({table_name(part['young_table'], sex)} at younger ages)"
    if "improvement" in part:
        pace = "" if part["improvement_multiplier"] == 1 else f"{percent(part['improvement_multiplier'])} of "
        words += f" with {pace}{table_name(part['improvement'], sex)} from {part['base_year']}"
    if "projected_to" in part:
        return f"{words}, static at {part['projected_to']}"
    return f"{words}, generational" if "improvement" in part else words


def _lives(lives: Described) -> str:
    male, female = lives["male"], lives["female"]
    if len(male) > 1:
        tables = " and ".join(dict.fromkeys(map(_projection, male, ("male", "female"))))
        return f"{tables}, unisex {percent(male[0]['share'])} male"
    men, women = _projection(male[0], "male"), _projection(female[0], "female")
    return men if men == women else f"Men: {men}; women: {women}"


def mortality(basis: Described) -> list[str]:
    lines = [_lives(basis["table"])]
    for role, whose in ("deferred_table", "Before payments start"), ("joint_table", "Joint annuitants"):
        if basis[role] != basis["table"]:
            lines.append(f"{whose}: {_lives(basis[role])}")
    for whose, years in zip(("Men", "Women"), basis["setback"].values(), strict=True):
        if years:
            lines.append(f"{whose} set {'back' if years > 0 else 'forward'} {abs(years):g} years")
    if rule := basis.get("birth_year_setback"):
        lines.append(f"Set back by year of birth, on the {rule['name'].capitalize()} rule".replace("Fitted", "fitted"))
    if basis["close_table"]:
        lines.append("Every life ends at the table's last age")
    if spouse := basis.get("assumed_spouse"):
        married, older = percent(spouse["married"]), spouse["husband_older_by"]
        lines.append(f"With no spouse on file: {married} married, husbands older by {older:g} years")
    return lines


def conventions(basis: Described) -> str:
    return f"{_AGES[basis['age_rule']]}, {_FRACTIONS[basis['fractional']]}".capitalize().replace("wool", "Wool")


def purchases(basis: Described) -> str:
    limits = [f"{word} {basis[key]}" for word in ("from", "before") if (key := f"purchased_{word}") in basis]
    return f"Purchased {', '.join(limits)}" if limits else ""
