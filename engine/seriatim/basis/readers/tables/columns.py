"""From a grid to its parts: one for each column or run of years, for each sex and further key."""

import re
from collections import defaultdict

from seriatim.basis.readers.tables.choice import named
from seriatim.basis.readers.tables.headings import (
    YEAR_HEADINGS,
    Measure,
    age_in,
    hints_at_central_rates,
    is_age_heading,
    is_select_heading,
    measure_named,
    measure_of,
    measures_in,
    names_no_rate,
    year_in,
)
from seriatim.basis.readers.tables.keys import Keys, find_keys, places
from seriatim.basis.readers.tables.measures import Places, read_survivors, run_like_survivors, start_at_radix
from seriatim.basis.readers.tables.parts import SEX_NAMES, SEX_WORDS, Part, sex_named, words
from seriatim.basis.readers.tables.sense import is_like_mortality
from seriatim.basis.readers.tables.sheet_grid import Grid
from seriatim.errors import InputError
from seriatim.files.sheets import is_empty, is_rate, read_rates, unit_named
from seriatim.remarks import PassedOver, Remark, RunWarning

_NOT_AGES = {"duration", "term", "year", "years", "month", "months", "service", "issue", "entry", "id", "row"}
_RATE_WORDS = {"rate", "rates", "mortality", "death", "probability", *SEX_WORDS}
_BY_BIRTH = (
    r"birth year|year of birth|year born|\bborn in\b|\byob\b|\bcohort\b"
    r"|\b(par|by) g[eé]n[eé]rations?\b|de naissance|geburtsjahr|jahrgang|geboortejaar"
)
_SELECT = "as a select table has. Give the ultimate rates by attained age alone, in columns headed `age` and `qx`."


def read_grid(grid: Grid) -> list[Part]:
    """The parts of a grid, each with remarks on the rows and columns that belong to none."""
    _check_axes(grid)
    has_working = _check_unheaded(grid)
    keys = find_keys(grid)
    taken = {*grid.age_columns, keys.sex, keys.year, *keys.further}
    numeric = [at for at, heading in enumerate(grid.headings) if at not in taken and heading and _is_numeric(grid, at)]
    years = {at: year for at, heading in enumerate(grid.headings) if at not in taken and (year := year_in(heading))}
    if len(years) > 1:
        parts, used = _year_parts(grid, keys, years, numeric), set(years)
    else:
        used = {at for at in numeric if not names_no_rate(grid.headings[at]) or _can_convert(grid, at)}
        parts = _column_parts(grid, keys, sorted(used))
    remarks: list[Remark] = [*_unused(grid, taken | used, numeric)]
    if any(map(is_select_heading, grid.headings)):
        text = (
            f"{grid.sheet.where} is a select table. If its rows run by age at selection, its ultimate rates belong to "
            "later ages. Give them by attained age alone, in columns headed `age` and `qx`."
        )
        remarks.append(RunWarning("table_beside_select", text))
    for position, part in enumerate(parts):
        part.remarks += remarks
        part.numbered_last |= has_working and position > 0
    return parts


def _check_axes(grid: Grid) -> None:
    where, first = grid.sheet.where, grid.age_columns[0]
    numbered = [heading for heading in grid.headings if re.fullmatch(r"\d{1,3}\+?", heading)]
    if len(numbered) > 1 or any(
        re.match(r"dur(ation)?\b|select", " ".join(words(h))) for h in grid.headings[first + 1 :]
    ):
        raise InputError(f"{where} has columns by duration, {_SELECT}")
    if any(re.match(r"dur(ation)?\b|select", " ".join(words(h))) for h in grid.headings[:first]):
        raise InputError(f"{where} has rows by duration, {_SELECT}")
    corner = grid.headings[first]
    if not is_age_heading(corner) and set(words(corner)) & _NOT_AGES:
        select = ", as a select table does" if set(words(corner)) & {"issue", "entry"} else ""
        raise InputError(f"{where} runs by {corner!r}{select}. Give rates by attained age, in a column headed `age`.")
    if not is_age_heading(corner):
        _check_not_row_numbers(grid)
    by_year = grid.column(YEAR_HEADINGS) is not None or sum(map(bool, map(year_in, grid.headings))) > 1
    described = " ".join(words(" ".join([grid.title if by_year else "", *grid.headings])))
    if re.search(_BY_BIRTH, described):
        raise InputError(f"{where} seems to run by year of birth. Give its rates by age and calendar year.")


def _check_not_row_numbers(grid: Grid) -> None:
    """With no heading to go by, the first column is taken for the ages. Refuse it if another is likelier."""
    first = grid.age_columns[0]
    rows = [(row, age) for row in grid.rows if (age := age_in(row.cell(first))) is not None]
    if len(rows) < 3:
        return
    heading = grid.headings[first]
    counts_rows = rows[0][1] <= 1 and not set(words(heading)) & {"age", "ages", "x"}
    for at in range(first + 1, len(grid.headings)):
        leads = {None if (other := age_in(row.cell(at))) is None else other - age for row, age in rows}
        lead = leads.pop()
        if leads or not lead or at in grid.age_columns:
            continue
        # Two columns a year apart are the ends of each year of age, and the lower is the age.
        if lead == -1 or (counts_rows and (lead > 1 or not heading)):
            raise InputError(
                f"{grid.sheet.where} has two columns that could be its ages: column {first + 1} starts at "
                f"{rows[0][1]}, and column {at + 1} at {rows[0][1] + lead}. "
                "Head the one that has each rate's age `age`, and remove the other."
            )


def _check_unheaded(grid: Grid) -> bool:
    """Refuse numbers with no heading that may be rates, and say whether there are others.

    In a workbook, a few cells or those beyond an empty column are someone's working.
    """
    stray = {
        at: [row for row in grid.rows if is_rate(row.cell(at))]
        for at in range(grid.age_columns[0] + 1, max(len(row.cells) for row in grid.rows))
        if at not in grid.age_columns and not any(grid.headings[at : at + 1])
    }
    has_headings = any(row.line < grid.rows[0].line and row not in grid.above for row in grid.sheet.rows)
    for at, rows in stray.items():
        apart = any(not any(row.cell(before) for row in grid.rows) for before in stray if before < at)
        if rows and not (grid.sheet.name and has_headings and (apart or 4 * len(rows) < len(grid.rows))):
            raise InputError(
                f"{grid.sheet.at(rows[0])} has {rows[0].cell(at)!r} in a column with no heading. Head each column, as "
                "in age, male, female; with decimal commas, separate the columns by semicolons."
            )
    return any(stray.values())


def _is_numeric(grid: Grid, column: int) -> bool:
    """A sex's column counts even if it is empty: otherwise the other sex's rates would serve both."""
    heading = grid.headings[column]
    if sex_named(heading) and len(words(heading)) == 1:
        return True
    return any(is_rate(row.cell(column)) or re.fullmatch(r"[\d,.]{9,}", row.cell(column)) for row in grid.rows)


def _can_convert(grid: Grid, column: int) -> bool:
    return measure_of(grid.headings[column]) in ("survivors", "central rates") and not _is_person_years(grid, column)


def _is_person_years(grid: Grid, column: int) -> bool:
    """Beside lx or Tx, a capital Lx is the years lived at an age."""
    beside = any(re.search(r"(?<![A-Za-z])[lT][_( ]?x", heading) for heading in grid.headings)
    return beside and bool(re.search(r"(?<![A-Za-z])L[_( ]?x", grid.headings[column]))


def _year_parts(grid: Grid, keys: Keys, years: dict[int, int], numeric: list[int]) -> list[Part]:
    runs: dict[tuple[int, str], dict[int, int | None]] = defaultdict(dict)
    for at, year in years.items():
        runs[(grid.ages_for(at), grid.groups[at]) if grid.groups else (0, "")][at] = year
    if keys.year is not None or any(len(set(run.values())) < len(run) for run in runs.values()):
        raise InputError(f"{grid.sheet.where} gives a year twice. Put a name over each run of years, such as its sex.")
    for at in numeric:
        if at not in years and not names_no_rate(grid.headings[at]):
            raise InputError(
                f"{grid.sheet.where} has a column {grid.headings[at][:40]!r} among its years. "
                "Head it with a calendar year, or remove it."
            )
    parts = [part for run in runs.values() for part in _parts(grid, keys, "", run)]
    for part in parts[1:] if len(runs) > 1 else ():
        part.numbered_last = True
    return parts


def _column_parts(grid: Grid, keys: Keys, columns: list[int]) -> list[Part]:
    """Probabilities are used before survivors, and survivors before central rates."""
    if not columns:
        raise InputError(
            f"{grid.sheet.where} has ages but no column of rates. Give probabilities of death headed `qx` "
            "(each is 1 minus `px`), survivors headed `lx`, or central death rates headed `mx`."
        )
    parts = {at: _parts(grid, keys, grid.headings[at], {at: None}) for at in columns}
    ranks = {at: _rank(grid, at, parts[at]) for at in columns}
    sexes = {at: sex_named(grid.headings[at]) or sex_named(grid.group(at)) for at in columns}
    for at in columns:
        alike = [other for other in columns if None in (sexes[at], sexes[other]) or sexes[other] == sexes[at]]
        beside = [ranks[other] for other in alike if grid.ages_for(other) == grid.ages_for(at)]
        spare = any(rank is not None and rank < (ranks[at] or 0) for rank in beside)
        for part in parts[at]:
            part.spare = spare
            part.numbered_last |= names_no_rate(grid.headings[at])
    every = [part for at in columns for part in parts[at]]
    every[0].numbered_last &= not all(part.numbered_last for part in every)
    return every


def _rank(grid: Grid, column: int, parts: list[Part]) -> int | None:
    """How directly a column gives probabilities, 0 being best. None is for a column that may be anything."""
    heading = grid.headings[column]
    measure = "other" if _is_person_years(grid, column) else measure_of(heading)
    if measure is None and any(part.counted for part in parts):
        measure = "survivors"
    if measure is None:
        return 0 if set(words(heading)) <= _RATE_WORDS or any(map(is_like_mortality, parts)) else None
    return ("probabilities", "survivors", "central rates", "other").index(measure)


def _parts(grid: Grid, keys: Keys, heading: str, columns: dict[int, int | None]) -> list[Part]:
    """The parts in these columns: one for each value of the further keys, and two where a column gives the sex."""
    sheet = grid.sheet
    group = grid.group(min(columns))
    stem = [sheet.name, grid.caption, group, "" if grid.ages_across else heading]
    sex = sex_named(heading) or sex_named(group) or sex_named(grid.caption, initials=False) or sex_named(sheet.name)
    sex = sex or (None if grid.caption else sex_named(grid.title, initials=False))
    try:
        groups = places(grid, keys, columns)
    except InputError as error:
        return [Part(_label(*stem), sex=sex, fault=str(error))]
    key_names = tuple(grid.headings[at] or f"column {at + 1}" for at in keys.further)
    parts: list[Part] = []
    for values, by_sex in (groups or {(): defaultdict(dict)}).items():
        # A bare code would be taken for the number of a part.
        told = [f"{key} {value}" if is_rate(value) else value for key, value in zip(key_names, values, strict=False)]
        own_sex = sex_named(" ".join(values), initials=grid.ages_across) or sex
        for code in [""] if keys.sex is None else [*SEX_NAMES, *([""] if "" in by_sex else [])]:
            name = SEX_NAMES.get(code, "" if keys.sex is None else "both sexes")
            part = Part(_label(*stem, *told, name), sex=own_sex if keys.sex is None else code or None, keys=key_names)
            part.numbered_last = bool(parts) and (bool(keys.further) or "" in by_sex)
            if code and not by_sex[code]:
                part.fault = f"{sheet.where} has no {name} rates. Add them, or name the other sex's after a #."
            else:
                _fill(part, grid, heading, (group, *values), by_sex[code])
            parts.append(part)
    return parts


def _label(*pieces: str) -> str:
    return " ".join(filter(None, pieces))


def _fill(part: Part, grid: Grid, heading: str, names: tuple[str, ...], cells: Places) -> None:
    """Read a part's cells. `names` are the name over its heading, and the values of its further keys."""
    where = grid.sheet.where
    filled = {key: (row, at) for key, (row, at) in cells.items() if not is_empty(row.cell(at))}
    # A plan's survivors are its widows, so a name says what the numbers are only if they bear it out.
    said = [each for each in map(measure_named, names) if each]
    if "survivors" in said and not run_like_survivors(grid.sheet, filled):
        said = []
    measure = measure_of(heading) or next(iter(said), None) or _titled_measure(part, grid, filled)
    if measure is None and start_at_radix(filled) and run_like_survivors(grid.sheet, filled):
        measure = "survivors"
        text = (
            f"{where} has numbers under {heading[:40]!r} that fall with age from a round start, so they were read as "
            "survivors. If that is right, put `lx` in their heading or in a title."
        )
        part.remarks.append(RunWarning("table_taken_as_survivors", text))
    try:
        if is_select_heading(heading):
            raise InputError(f"{where} has the column {heading[:40]!r} by age at selection, {_SELECT}")
        if measure == "other" and "force" in words(heading) and not {"improvement", "scale"} & set(words(heading)):
            raise InputError(f"{where} holds forces of mortality. Give 1 - exp(-force) for each year of age, as `qx`.")
        if measure == "other" and said and not measure_of(heading):
            raise InputError(f"{where} ({part.label}) holds no rates of death. Choose the part that has `qx`.")
        if measure == "survivors" and (names_no_rate(heading) or run_like_survivors(grid.sheet, filled)):
            part.rates, part.kind, part.counted = read_survivors(grid.sheet, filled), "table", True
            return
        values, percent = read_rates(grid.sheet, list(filled.values()))
    except InputError as error:
        part.fault = str(error)
        return
    part.rates = dict(zip(filled, values, strict=True))
    units = (unit_named(heading), unit_named(grid.caption, title=True), unit_named(grid.title, title=True))
    part.per = 100 if percent else next(filter(None, units), None)
    part.marked = percent
    part.blank_ages = {age for age, _ in cells} - {age for age, _ in filled}
    says = set(words(heading))
    says_scale, says_table = says & {"improvement", "scale"}, says & {"q", "qx"}
    if bool(says_scale) != bool(says_table):
        part.kind = "scale" if says_scale else "table"
    part.central, part.says_measure = measure == "central rates", measure is not None
    part.central_hint = "its heading" if hints_at_central_rates(heading) else ""
    # A year whose column is empty must not pass for the end of the grid: the year before would repeat.
    lacking = {year for _, year in cells} - {year for _, year in filled}
    if filled and lacking:
        part.fault = f"{where} has no rates for {min(map(str, lacking))}. Fill them in."


def _titled_measure(part: Part, grid: Grid, filled: Places) -> Measure | None:
    """What the nearest title says that the numbers are, where their heading does not say."""
    for title in (grid.caption, grid.sheet.name, grid.title):
        mentioned = measures_in(title)
        if "survivors" in mentioned and run_like_survivors(grid.sheet, filled):
            return "survivors"
        if mentioned >= {"central rates", "probabilities"}:
            text = (
                f"{grid.sheet.where} speaks of both central death rates and probabilities, and was read as "
                "probabilities. Put `qx` or `mx` in the heading of the rates, or leave only one in the title."
            )
            part.remarks.append(RunWarning("table_measure_unclear", text))
        if "probabilities" in mentioned:
            return "probabilities"
        if "central rates" in mentioned:
            return "central rates"
    return None


def _unused(grid: Grid, used: set[int | None], numeric: list[int]) -> list[PassedOver]:
    """The rows and columns that hold something and are in no part."""
    where, noun = grid.sheet.where, "row" if grid.sheet.name else "line"
    ageless = [row for row in grid.rows if all(age_in(row.cell(at)) is None for at in grid.age_columns)]
    lines = sorted({row.line for row in (*grid.above, *ageless)})
    filled = {at for row in grid.rows for at, cell in enumerate(row.cells) if cell}
    left = sorted((filled | {at for at, heading in enumerate(grid.headings) if heading}) - used)
    shown = {at: f"column {grid.headings[at][:40]!r}" for at in left if any(grid.headings[at : at + 1])}
    return [
        *named(where, "a title, note or total, with no single age", (f"{noun} {line}" for line in lines)),
        *named(where, "not rates of death", (shown[at] for at in shown if at in numeric)),
        *named(where, "holds no numbers", (shown[at] for at in shown if at not in numeric)),
        *named(where, "has no heading", (f"column {at + 1}" for at in left if at not in shown)),
    ]
