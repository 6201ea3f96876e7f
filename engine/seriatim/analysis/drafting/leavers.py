"""Active members and the dead. Whether to value them is the user's choice, so a draft asks."""

from collections.abc import Mapping, Sequence

from seriatim.analysis.drafting.codes import is_among, sql_name
from seriatim.analysis.drafting.lines import Line, question, toml
from seriatim.analysis.drafting.meanings import code_meanings
from seriatim.analysis.drafting.survey import Seen, is_no_date
from seriatim.files.plurals import counted
from seriatim.inforce.advice import says
from seriatim.inforce.ignored import suggests_death
from seriatim.inforce.parsing.codes import is_active

# What may still be owed after a death. With none of these, the dead are worth nothing either way.
_OUTLIVING = ("form", "certain_years", "survivor_fraction", "preretirement_fraction", "instalment_refund")


def holds_death_dates(seen: Seen) -> bool:
    return seen.holds_dates or says(seen.header, "date|dt|dod")


def _deaths(seen: Seen) -> tuple[int, str]:
    """How many cells show a death, and a formula for them."""
    codes = [code for code, _ in seen.codes]
    flags = code_meanings("certain_only", codes)
    if holds_death_dates(seen):  # a life that has died since the valuation date was alive on it
        placeholders = sum(count for cell, count in seen.values.items() if is_no_date(cell))
        return seen.filled - placeholders, f"{sql_name(seen.header)} <= valuation_date"
    if codes and None not in flags:
        dead = "no" if says(seen.header, "alive") else "yes"
        chosen = [code for code, flag in zip(codes, flags, strict=True) if flag == dead]
        return sum(seen.values[code] for code in chosen), is_among(seen, chosen)
    return seen.filled, f"{sql_name(seen.header)} IS NOT NULL"


def death_columns(unused: Sequence[Seen]) -> list[Seen]:
    """Those that show the annuitant's death, in some record."""
    named = [seen for seen in unused if suggests_death(seen.header) and not says(seen.header, "spouse|joint|benef\\w*")]
    return [seen for seen in named if _deaths(seen)[0] and not _in_words(seen)]


def _in_words(seen: Seen) -> bool:
    """Whether it holds words such as Alive and Dead, where being filled shows nothing."""
    codes = [code for code, _ in seen.codes]
    return (
        bool(codes)
        and None in code_meanings("certain_only", codes)
        and all(code.replace(" ", "").isalpha() for code in codes)
    )


def shows_no_death(seen: Seen) -> bool:
    return suggests_death(seen.header) and not _deaths(seen)[0]


def exclude_line(used: Mapping[str, Seen], deaths: Sequence[Seen]) -> Line | None:
    groups, formulas, advice = [], [], []
    if status := used.get("status"):
        codes = [code for code, _ in status.codes]
        if active := [code for code in codes if is_active(code)]:
            groups.append(counted(sum(status.values[code] for code in active), "active member"))
            formulas.append(is_among(status, active))
            advice.append(
                "To value active members, leave them out of the formula. Then give the job a plan, as in "
                "docs/guides/plans.md, or value their accrued benefit as deferred by taking the # off their code "
                "under [layout.codes.status]."
            )
        dead = [code for code, ours in zip(codes, code_meanings("status", codes), strict=True) if ours == "deceased"]
        if dead and any(name in used for name in _OUTLIVING):
            groups.append(f"{sum(status.values[code] for code in dead):,} deceased")
            formulas.append(is_among(status, dead))
            advice.append(
                "If the deceased are kept, what is left of a guarantee and any survivor's share are valued. That "
                "counts twice any survivor who has a record of their own."
            )
    for seen in deaths:
        count, formula = _deaths(seen)
        groups.append(f"{count:,} dead by {toml(seen.header)}")
        formulas.append(formula)
        advice.append(
            f"Any that {toml(seen.header)} shows to be dead, and that are kept, are valued as alive unless their "
            "status is deceased. To keep them, take the # off that column under ignore."
        )
    if not groups:
        return None
    formula = " OR ".join(formulas)
    written = f"'''{formula}'''" if formula.isprintable() and "'''" not in formula else toml(formula)
    first = (f"To leave them all out: exclude = {written}", "To leave none out, delete this line.")
    return question("exclude", f"Which are to be left out: {', '.join(groups)}?", *first, *advice)
