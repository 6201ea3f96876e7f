"""From the records to a layout: each column is mapped, ignored, or asked about."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from seriatim.analysis.drafting import meanings
from seriatim.analysis.drafting.codes import add_codes, sql_name, unlisted
from seriatim.analysis.drafting.fixed_width import propose_cards
from seriatim.analysis.drafting.habits import habit_lines
from seriatim.analysis.drafting.leavers import death_columns, exclude_line, shows_no_death
from seriatim.analysis.drafting.lines import IGNORE, Line, Sheet, question, toml
from seriatim.analysis.drafting.survey import MOST_FILES, MOST_RECORDS, Seen, Survey, survey, without_time
from seriatim.analysis.drafting.units import amount_question, unit_line
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.files.unsettled import OPEN
from seriatim.inforce.advice import mapping_advice, meaning, says, stated_reading
from seriatim.inforce.ages import AGES
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.extract import open_source
from seriatim.inforce.folders.finding import RecordsFile, find_files
from seriatim.inforce.headers import OTHER_LIVES, REQUIRED, known
from seriatim.inforce.ignored import doubt_about, suggests_death
from seriatim.inforce.layout import read_layout

if TYPE_CHECKING:
    from seriatim.inforce.readers.database.query import Query

RETIREMENT_AGE = 65
_FIRST_LOOK = 1000
_PARTICULARS = r"\w*name|ssn|address|phone|email|id"
_TERMS = r"form|status|option|cola|frequency|benefit type"
_AS_OF = r"as ?(of|at)|(extract|census|data|valuation|val|snapshot) (date|dt)"
_INSTEAD = {"benefit": "monthly_benefit", "birth_date": "age"}


@dataclass(frozen=True)
class Draft:
    sheet: Sheet
    found: Survey
    files: int


def _look(files: Sequence[RecordsFile], sheet: Sheet, columns: Mapping[str, str], most: int, today: date) -> Survey:
    keys = {key: value for key, value in sheet.keys().items() if key in ("sheet", "cards")}
    layout = read_layout(Section({"layout": {**keys, "columns": columns}}, "The draft", Path()), today)
    try:
        return survey([open_source(file, layout) for file in files], most)
    except InputError as error:
        advice = re.sub(r"in the job: \[layout\] sheet = ", "with init's --sheet ", str(error))
        raise InputError(advice) from None


def _add_used(sheet: Sheet, found: Survey, used: Mapping[str, Seen]) -> None:
    for name, seen in list(used.items()):
        note, advice = f"{seen.filled:,} filled", []
        if name in AGES:
            note += "; taken as exact at the valuation date"
            formula = toml(f"{sql_name(seen.header)} + 0.5")
            advice = [f"For ages at the last birthday, put this in its place: [layout.formulas] {name} = {formula}"]
        elif name == "form" or COLUMNS[name].codes:
            add_codes(sheet, name, seen)
            note += unlisted(seen)
        elif unit := unit_line(name, seen, used, fixed="cards" in sheet.tables):
            sheet.add("units", unit)
        # A mapping binds every file, and a header that a run knows needs none.
        in_some = len(seen.files) < len(found.sources)
        note += "; not in every file" * in_some
        sheet.add("columns", Line(name, seen.header, note, advice, commented=in_some and bool(known(seen.header))))


def _ask_for(sheet: Sheet, name: str, unused: Sequence[Seen]) -> list[Seen]:
    """Ask which column is a required one, and return those that may be."""
    possible = meanings.candidates(name, unused)
    advice = [f"Perhaps {toml(seen.header)}: {seen.described()}" for seen in possible[:10]]
    advice = advice or ["None looks like it. Give its header, or add such a column to the records."]
    if name == "certificate":
        advice.append("Results show it, so it must not be a Social Security or national insurance number.")
    if name == "birth_date":
        ages = [seen.header for seen in unused if says(seen.header, "age") and not says(seen.header, OTHER_LIVES)]
        header = toml(ages[0] if len(ages) == 1 else "ITS HEADER")
        advice.append(f"For exact ages at the valuation date, write age = {header} in place of this line.")
    if name == "sex":
        advice.append('Translate any codes other than M and F, as in [layout.codes.sex] 1 = "M".')
    likely = possible[0].header if len(possible) == 1 else None
    what = "the pension" if name == "benefit" else meaning(name)
    sheet.add("columns", question(name, f"Which column holds {what}?", *advice, likely=likely))
    if name == "benefit":
        sheet.add("units", amount_question("the pension", implied_point="cards" in sheet.tables))
    return possible


def _is_day(cell: str, day: date) -> bool:
    numbers = tuple(map(int, re.findall("[0-9]+", without_time(cell))))
    year, month = day.year, day.month
    return numbers in ((year, month, day.day), (month, day.day, year), (day.day, month, year), (int(f"{day:%Y%m%d}"),))


def _doubts(seen: Seen, used: Mapping[str, Seen], today: date) -> list[str]:
    """Why an unused column may bear on the reserve, and what to do if it does."""
    header, term = seen.header, meanings.likely_term(seen, used)
    if says(header, _AS_OF) and seen.holds_dates:
        advice = "If the amounts were right at an earlier date, give that as records_as_of, at the top of the job."
        return [] if all(_is_day(cell, today) for cell in seen.values) else [advice]
    if term and seen.holds_flags and known(header):
        return [f"To use it, map it as {term}, and give the value of each code under [layout.codes.{term}]."]
    if term == "basis":
        return ["If it names each record's basis, give the job a basis for each of its codes."]
    if term == "joint_age" and "joint_birth_date" not in used:
        mapping = f"[layout.columns] joint_age = {toml(header)}"
        return [f"If it holds the joint annuitant's exact age at the valuation date, map it: {mapping}."]
    if term in (*AGES, "certificate") or (says(header, _PARTICULARS) and not says(header, _TERMS)):
        return []
    if suggests_death(header):
        return ["If it shows a death, leave those records out with exclude, or give them the status deceased."]
    if term in meanings.AMOUNTS or (term is None and meanings.may_be_amount(seen)):
        return ["If it is paid as well as the benefit, add them up under [layout.formulas]."]
    if term and term in used:
        read = f"It may bear on {term}, which is read from {toml(used[term].header)}."
        return [f"{read} If so, map it in place of that, or compute {term} from both under [layout.formulas]."]
    if term:
        return [mapping_advice(header, term, lambda: seen.numbers)]
    if doubt := doubt_about(header, None, used, lambda: seen.numbers):
        return [f"Its header {doubt}"]
    if meanings.may_matter(seen) or (seen.is_nameless and not seen.is_national):
        return ["If it holds a term of the benefit, map it under [layout.columns], or use it in [layout.formulas]."]
    return []


def _unused_line(seen: Seen, used: Mapping[str, Seen], today: date) -> Line:
    doubts = _doubts(seen, used, today)
    if not doubts:
        return Line(None, seen.header, seen.described())
    if not seen.filled or shows_no_death(seen):
        state = "shows no death" if seen.filled else "empty"
        return Line(None, seen.header, f"{state} in these records, but it may matter in later ones", doubts)
    ignoring = f'To ignore it, put {toml(seen.header)} in place of "{OPEN}". To use it, delete this line.'
    text = f"Does {toml(seen.header)} bear on the payments? {seen.described()}"
    return question(None, text, ignoring, *doubts, likely=seen.header)


def _add_unused(sheet: Sheet, unused: Sequence[Seen], used: Mapping[str, Seen], today: date) -> None:
    missing = [name for name in REQUIRED if name not in used and _INSTEAD.get(name) not in used]
    possible = [seen for name in missing for seen in _ask_for(sheet, name, unused)]
    deaths = death_columns(unused)
    if exclude := exclude_line(used, deaths):
        sheet.add("", exclude)
    for seen in unused:
        if seen in deaths:
            sheet.add(IGNORE, Line(None, seen.header, f"{seen.described()}: see exclude, above", commented=True))
        elif seen in possible and len(possible) <= len(missing):
            sheet.add(IGNORE, Line(None, seen.header, f"{seen.described()}; unless it is mapped below"))
        else:
            sheet.add(IGNORE, _unused_line(seen, used, today))


def _ask_who_is_paid(sheet: Sheet) -> None:
    advice = f'"in_pay" if all are. Delete this line if each is paid from retirement_age, which is {RETIREMENT_AGE}.'
    text = f"Is everyone being paid now? Some are under {RETIREMENT_AGE}, and no status or start date is mapped."
    sheet.add("constants", question("status", text, advice))


def draft_layout(places: Sequence["Path | Query"], today: date, worksheet: str | None = None) -> Draft:
    sheet, files = Sheet(), find_files(places).files
    if worksheet:
        sheet.add("", Line("sheet", worksheet))
    elif not files[0].spool and files[0].path.is_file():
        propose_cards(files[0].path, sheet)
    # A reader tells a row of totals from a record by the columns that it knows, so it is told of them first.
    first = meanings.sure_columns(_look(files[:MOST_FILES], sheet, {}, _FIRST_LOOK, today).columns)
    headers = {name: seen.header for name, seen in first.items()}
    found = _look(files[:MOST_FILES], sheet, headers, MOST_RECORDS, today)
    used = meanings.sure_columns(found.columns)
    if "benefit" in used and stated_reading(used["benefit"].header, "benefit").name == "monthly_benefit":
        used = {"monthly_benefit" if name == "benefit" else name: seen for name, seen in used.items()}
    unused = [seen for seen in found.columns if seen not in used.values()]
    lines, births = habit_lines(found, used, death_columns(unused), today)
    sheet.add("", *lines)
    _add_used(sheet, found, used)
    _add_unused(sheet, unused, used, today)
    young = (births.dt.offset_by(f"{RETIREMENT_AGE}y") > today).any()
    young = young or ("age" in used and min(used["age"].numbers, default=RETIREMENT_AGE) < RETIREMENT_AGE)
    if young and not {"status", "start_date", "retirement_age"} & set(used):
        _ask_who_is_paid(sheet)
    return Draft(sheet, found, len(files))
