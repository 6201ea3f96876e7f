"""A basis's mortality in words, from the manifest's description of it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from seriatim.basis import catalogue
from seriatim.basis.interest_words import percent

Described = Mapping[str, Any]
"""A job or a basis, or some of its keys, as the manifest has it."""


@cache
def table_name(reference: str, sex: str = "", decimals: int | None = None) -> str:
    """The catalogue's name for a table's reference. It says whose rates they are, unless they are those of `sex`."""
    for entry in catalogue.entries():
        sexes = [each for each in ("male", "female") if getattr(entry, each) == reference]
        if sexes and entry.decimals == decimals:
            return entry.name if sex in sexes or len(sexes) == 2 else f"{entry.name} {sexes[0]}"
    return reference


def _projection(projection: Described, sex: str) -> str:
    words = table_name(projection["table"], sex, projection.get("decimals"))
    if projection["multiplier"] != 1:
        words = f"{percent(projection['multiplier'])} of {words}"
    if "young_table" in projection:
        words += f" ({table_name(projection['young_table'], sex)} at younger ages)"
    if "improvement" in projection:
        pace = (
            "" if projection["improvement_multiplier"] == 1 else f"{percent(projection['improvement_multiplier'])} of "
        )
        words += f" with {pace}{table_name(projection['improvement'], sex)} from {projection['base_year']}"
    if shift := projection.get("improvement_shift"):
        way = "more" if shift > 0 else "less"
        words += f", improving {percent(abs(shift))} a year {way} after {projection['shifted_after']}"
    if "projected_to" in projection:
        return f"{words}, static at {projection['projected_to']}"
    return f"{words}, generational" if "improvement" in projection else words


def _lives(lives: Described) -> str:
    male, female = lives["male"], lives["female"]
    if len(male) > 1:
        tables = " and ".join(dict.fromkeys(map(_projection, male, ("male", "female"))))
        return f"{tables}, unisex {percent(male[0]['share'])} male"
    men, women = _projection(male[0], "male"), _projection(female[0], "female")
    return men if men == women else f"Men: {men}; women: {women}"


def mortality_in_words(basis: Described) -> list[str]:
    """The annuitants' table, and then a line for anything else that bears on survival."""
    lines = [_lives(basis["table"])]
    for role, whose in ("deferred_table", "Before payments start"), ("joint_table", "Joint annuitants"):
        if basis[role] != basis["table"]:
            lines.append(f"{whose}: {_lives(basis[role])}")
    for role, whose in ("survivor_table", "Survivors, once widowed"), ("disabled_table", "Disabled annuitants"):
        if role in basis:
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
    if basis.get("joint_survives_deferral"):
        lines.append("Joint annuitants are taken to be alive when payments start")
    return lines
