"""A layout: what a job says about how to read its in-force files."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from seriatim.errors import InputError, suggestion
from seriatim.files.formulas import Formula, read_formula
from seriatim.files.settings import Section, read_settings
from seriatim.inforce.ages import AGES, BIRTHS
from seriatim.inforce.columns import COLUMNS, JOB_COLUMNS, MEMBER_COLUMNS
from seriatim.inforce.readers.cards.format import CardFormat, read_card_format
from seriatim.inforce.readers.stream import archive_of
from seriatim.inforce.study_dates import STUDY_DATES

_UNITS = {"percent": 0.01, "cents": 0.01, "months": 1 / 12, "thousands": 1000.0}
EXCEL, DIGITS = "excel", "digits"
_DATE_SYSTEMS: dict[str, int | str] = {EXCEL: EXCEL, DIGITS: DIGITS, "sas": 1960, "stata": 1960, "unix": 1970}
_NUMBERS = [name for name, column in COLUMNS.items() if column.kind in ("money", "rate", "number")]
_SET_BY_FORMS = [name for name in _NUMBERS if COLUMNS[name].kind != "money"] + ["death_benefit"]


@dataclass(frozen=True)
class Form:
    """The values that a form code gives to columns, and the columns that it can't do without."""

    values: Mapping[str, float]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Join:
    """A second file, whose columns each record takes from the row with its certificate."""

    file: Path
    certificate: str | None = None
    optional: bool = False
    prefix: str = ""
    leading_zeros: str | None = None
    sheet: str | None = None
    cards: CardFormat | None = None

    def read_digest(self) -> str:
        try:
            if self.file.exists() and not self.file.is_file():
                raise InputError(f"{self.file} is not an ordinary file. A layout joins one file: name that.")
            with (archive_of(self.file) or self.file).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(
                f"{self.file}, which the layout joins, can't be read: {error.strerror}. Check its path."
            ) from None

    @cached_property
    def digest(self) -> str:
        """The file's SHA-256 when it was first needed."""
        return self.read_digest()


@dataclass(frozen=True)
class SharedRefund:
    """`given` is once or repeated."""

    given: str
    across_contracts: bool | None = None


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    constants: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    units: Mapping[str, float] = field(default_factory=dict)
    forms: Mapping[str, Form] = field(default_factory=dict)
    empty_dates: tuple[str, ...] = ()
    date_order: str | None = None
    date_system: int | str | None = None  # a year from which days count, EXCEL or DIGITS
    time_zone: str | None = None
    earliest_birth_year: int | None = None
    decimal: str | None = None
    sheet: str | None = None
    cards: CardFormat | None = None
    exclude: Formula | None = None
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    join: Join | None = None
    shared_refund: SharedRefund | None = None

    def described(self) -> dict[str, Any]:
        """The keys that are set, for the manifest. With the joined file's digest, they tell a changed job."""
        keys: dict[str, Any] = asdict(replace(self, exclude=None, formulas={})) | {
            "exclude": self.exclude and self.exclude.text,
            "formulas": {name: formula.text for name, formula in self.formulas.items()},
        }
        if self.join:
            keys["join"]["sha256"] = self.join.digest
        return {key: value for key, value in keys.items() if value}


class StudyLayout(Layout):
    """The same keys, in an experience study, which also reads the STUDY_DATES."""


def code_key(code: str) -> str:
    """Codes match whatever their case, and 1, 01 and 1.0 are one code."""
    whole = re.fullmatch(r"0*([0-9]+)(\.0*)?", code.strip())
    return whole[1] if whole else code.strip().casefold()


def _cell(section: Section, key: str) -> str:
    """A value as the text of a cell that would hold it."""
    value = section.values.get(key)
    if not isinstance(value, str | int | float | date):
        raise section.wrong(key, "one value, as a cell would hold it")
    return str(value)


def _by_column(layout: Section, key: str, names: list[str]) -> tuple[Section, list[str]]:
    section = layout.section(key)
    section.allow(names)
    return section, list(section.values)


def _by_code(section: Section) -> list[str]:
    keys = [code_key(str(code)) for code in section.values]
    for code, key in zip(section.values, keys, strict=True):
        if keys.count(key) > 1:
            raise section.refuse(code, "is given twice: case and leading zeros do not tell codes apart. Remove one.")
    return list(section.values)


def _unit(section: Section, key: str) -> float:
    if isinstance(section.values[key], str):
        return _UNITS[section.choice(key, _UNITS, "")]
    return section.number(key, 1e-9, 1e9) or 1.0


def _form(section: Section) -> Form:
    section.allow([*_SET_BY_FORMS, "certain_only", "either_death", "needs"])
    values = {name: section.number(name, COLUMNS[name].low, COLUMNS[name].high) for name in _SET_BY_FORMS}
    for name, value in values.items():
        if value is not None and COLUMNS[name].codes and value not in COLUMNS[name].codes:
            raise section.wrong(name, f"one of {COLUMNS[name].codes}")
    values |= {name: float(section.flag(name)) for name in ("certain_only", "either_death") if name in section}
    needs = section.each("needs", Section.text)
    for name in needs:
        if name not in COLUMNS or COLUMNS[name].kind == "text":
            raise section.refuse("needs", f"names {name!r}, which is not a term. {suggestion(name, COLUMNS)}")
    return Form({name: value for name, value in values.items() if value is not None}, needs)


def _date_system(layout: Section) -> int | str | None:
    if "date_system" not in layout:
        return None
    word = code_key(str(layout.values["date_system"]))
    if word in ("1900", "1904", "1960", "1970"):
        return int(word)
    if word not in _DATE_SYSTEMS:
        raise layout.wrong("date_system", '"excel", "sas", "unix" or "digits", or the year 1900, 1904, 1960 or 1970')
    if word == DIGITS:
        layout.need("date_order", layout.text("date_order"), '"mdy"')
    return _DATE_SYSTEMS[word]


def _time_zone(layout: Section) -> str | None:
    if (name := layout.text("time_zone")) is None:
        return None
    if name not in (zones := available_timezones()):
        near = get_close_matches(name, sorted(zones), 1, 0.6)
        example = near[0] if near else "America/New_York"
        raise layout.wrong("time_zone", f'the IANA name of a time zone, such as "{example}" or "UTC"')
    return name


def _exclude(job: Section, layout: Section) -> Formula | None:
    """It may stand at the top of the job, so that jobs which share a layout can exclude different records."""
    if "exclude" in job and "exclude" in layout:
        raise job.refuse("exclude", "is in the layout too. Keep one, and join the two conditions with OR.")
    section = job if "exclude" in job else layout
    return read_formula(section, "exclude") if "exclude" in section else None


def _join(section: Section, day: date) -> Join:
    section.allow([each.name for each in fields(Join)])
    path = section.need("file", section.path("file"), '"spouses.csv"')
    return Join(
        file=Path(str(path).replace("{date}", day.isoformat())).absolute(),  # a cluster's workers stand elsewhere
        certificate=section.text("certificate"),
        optional=section.flag("optional"),
        prefix=section.text("prefix") or "",
        leading_zeros=section.choice("leading_zeros", ("ignore", "matter"), "") or None,
        sheet=section.text("sheet"),
        cards=read_card_format(section.section("cards")) if "cards" in section else None,
    )


def _shared_refund(section: Section) -> SharedRefund:
    section.allow([each.name for each in fields(SharedRefund)])
    given = section.choice("given", ("once", "repeated"), "") or None
    return SharedRefund(
        given=section.need("given", given, '"once" if one row has the refund, or "repeated" if each has all of it'),
        across_contracts=section.flag("across_contracts") if "across_contracts" in section else None,
    )


def read_layout(job: Section, day: date) -> Layout:
    """The job's `layout`: the path of a TOML file, or the same keys in the job itself."""
    path = None if job.is_table("layout") else job.path("layout")
    layout = read_settings(path) if path else job.section("layout")
    layout.allow(list(vars(Layout())))
    columns, mapped = _by_column(layout, "columns", [*COLUMNS, *MEMBER_COLUMNS, *AGES, *STUDY_DATES])
    constants, fixed = _by_column(layout, "constants", [name for name in COLUMNS if name != "certificate"])
    codes, coded = _by_column(layout, "codes", [name for name, column in COLUMNS.items() if column.kind != "text"])
    units, scaled = _by_column(layout, "units", [*_NUMBERS, *JOB_COLUMNS, *MEMBER_COLUMNS])
    for name in set(fixed) & {*mapped, *coded, *scaled}:
        raise constants.refuse(name, "is a constant, so it can't also have a column, codes or a unit. Remove one.")
    formulas, computed = _by_column(layout, "formulas", [*COLUMNS, *MEMBER_COLUMNS, *AGES, *JOB_COLUMNS, *STUDY_DATES])
    for name in set(computed) & {*mapped, *fixed, *scaled}:
        raise formulas.refuse(name, "is computed, so it can't also have a column, a constant or a unit. Remove one.")
    for age, birth in BIRTHS.items():
        if {age, birth} <= {*mapped, *fixed, *computed}:
            raise (formulas if age in computed else columns).refuse(age, f"and {birth} are both given. Remove one.")
    if "certificate" in computed and "join" in layout:
        raise formulas.refuse("certificate", "can't be computed, since the join needs a column of them. Remove one.")
    forms = layout.section("forms")
    return Layout(
        columns={name: _cell(columns, name) for name in mapped},
        ignore=layout.each("ignore", Section.text),
        constants={name: _cell(constants, name) for name in fixed},
        codes={
            name: {code_key(str(code)): _cell(codes.section(name), code) for code in _by_code(codes.section(name))}
            for name in coded
        },
        units={name: _unit(units, name) for name in scaled},
        forms={code_key(str(code)): _form(forms.section(code)) for code in _by_code(forms)},
        empty_dates=layout.each("empty_dates", _cell) if "empty_dates" in layout else (),
        date_order=layout.choice("date_order", ("mdy", "dmy", "ymd"), "") or None,
        date_system=_date_system(layout),
        time_zone=_time_zone(layout),
        earliest_birth_year=layout.whole("earliest_birth_year", 1800, 2200),
        decimal=layout.choice("decimal", (".", ","), "") or None,
        sheet=layout.text("sheet"),
        cards=read_card_format(layout.section("cards")) if "cards" in layout else None,
        exclude=_exclude(job, layout),
        formulas={name: read_formula(formulas, name) for name in computed},
        join=_join(layout.section("join"), day) if "join" in layout else None,
        shared_refund=_shared_refund(layout.section("shared_refund")) if "shared_refund" in layout else None,
    )
