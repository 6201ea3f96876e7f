"""A layout's formulas, fitted to one file's headers. An age that a file gives is the simplest of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from seriatim.errors import InputError, suggestion
from seriatim.files.formula_syntax import Node
from seriatim.files.formulas import DATE, NUMBER, TEXT, TRUTH, Bound, Formula, Hint, Operand
from seriatim.inforce.advice import says
from seriatim.inforce.ages import AGES, BIRTHS
from seriatim.inforce.columns import COLUMNS, EVERY_COLUMN
from seriatim.inforce.headers import known, plain
from seriatim.inforce.layout import Layout, StudyLayout
from seriatim.inforce.source import Source
from seriatim.inforce.study_dates import STUDY_DATES

TODAY = "valuation_date"
"""A name that every formula knows, unless the file has such a column."""
KINDS = {"date": DATE, "money": NUMBER, "rate": NUMBER, "number": NUMBER}
_BENEFITS = {"benefit", "monthly_benefit"}


@dataclass(frozen=True)
class Computed:
    """`exclude` has the alternatives of that formula. `positions` places each operand that is a column of the file."""

    exclude: Sequence[Bound] = ()
    columns: Mapping[str, Bound] = field(default_factory=dict)
    positions: Mapping[Operand, int] = field(default_factory=dict)

    def gives(self, name: str) -> bool:
        """An age gives a birth date."""
        return any(name in (own, BIRTHS.get(own)) for own in self.columns)

    def reads(self) -> dict[str, list[int]]:
        """The positions that each formula reads."""
        formulas = {"exclude": self.exclude} | {name: [bound] for name, bound in self.columns.items()}
        return {
            name: sorted({at for each, at in self.positions.items() if any(each in b.operands for b in bounds)})
            for name, bounds in formulas.items()
            if bounds
        }


def find_header(file: str, headers: Sequence[str], name: str, where: str) -> int:
    """`where` is the setting that names it."""
    for same in str.strip, plain:
        matches = [at for at, header in enumerate(headers) if same(header) == same(name) != ""]
        if len(matches) > 1:
            raise InputError(f"{where} names {name!r}, and {file} has more than one such column. Rename all but one.")
        if matches:
            return matches[0]
    raise InputError(
        f"{where} names {name!r}, which is not a column of {file}. {suggestion(name, headers)} "
        "A formula sees the file's own headers, and its text goes in 'single quotes'."
    )


def _ages(headers: Sequence[str], layout: Layout) -> dict[str, Formula]:
    """A column of ages counts by its own name only where the file has no birth dates, since many have both."""
    passed = {plain(header) for header in (*layout.ignore, *layout.columns.values())}
    free = [header for header in headers if plain(header) not in passed]
    dated = {*map(known, free), *layout.columns, *layout.constants, *layout.formulas}
    ages = {}
    for name, birth in BIRTHS.items():
        header = layout.columns.get(name)
        if not header and not dated & {"birth_date", birth}:
            header = next((header for header in free if plain(header) == plain(name)), None)
        if header and name not in layout.formulas:
            ages[name] = Formula(header, f"The layout's {name}", Node("cast", (Node("name", value=header),), NUMBER))
    return ages


def _study_dates(headers: Sequence[str], layout: Layout) -> dict[str, Formula]:
    """Each is computed, or mapped, or else found by its own name."""
    passed = {plain(header) for header in (*layout.ignore, *layout.columns.values())}
    dates = {}
    for name in STUDY_DATES:
        own = (header for header in headers if plain(header) == plain(name) and plain(header) not in passed)
        if name in layout.formulas:
            dates[name] = layout.formulas[name]
        elif header := layout.columns.get(name) or next(own, None):
            dates[name] = Formula(header, f"The layout's {name}", Node("cast", (Node("name", value=header),), DATE))
    return dates


def _without_study_dates(layout: Layout) -> Layout:
    return replace(
        layout,
        columns={name: header for name, header in layout.columns.items() if name not in STUDY_DATES},
        formulas={name: formula for name, formula in layout.formulas.items() if name not in STUDY_DATES},
    )


def _for_matching(layout: Layout, headers: Sequence[str], computed: set[str], read: set[int]) -> Layout:
    """To the matching of headers, what is computed is like a constant, to which the file's own column gives way."""
    computed = {BIRTHS.get(name, name) for name in computed}
    replaced = computed | (_BENEFITS if computed & _BENEFITS else set())
    passed = (h for at, h in enumerate(headers) if (known(h) in replaced if known(h) else at in read))
    return replace(
        layout,
        columns={name: header for name, header in layout.columns.items() if name not in AGES},
        constants={**layout.constants, **dict.fromkeys(computed, "")},
        ignore=(*layout.ignore, *passed),
    )


def known_kind(header: str, dtype: pl.DataType, ours: str | None) -> str | None:
    if ours in COLUMNS and COLUMNS[ours].kind in KINDS:
        return KINDS[COLUMNS[ours].kind]
    if dtype in (pl.Date, pl.Datetime) or says(header, "date|dt|dob|dod"):
        return DATE
    return NUMBER if dtype.is_numeric() else TEXT if ours in COLUMNS else None


def _bind(name: str, formula: Formula, hint: Hint) -> Bound:
    """A label or a code may be given as a number, and yes or no as a condition."""
    kind = KINDS.get((EVERY_COLUMN | AGES | STUDY_DATES)[name].kind)
    if kind is None and (kind := formula.kind(lambda _: None)) not in (NUMBER, TRUTH):
        kind = TEXT
    return formula.bind(kind, hint)


def fit_layout(
    source: Source, headers: Sequence[str], layout: Layout, match: Callable[[Layout], dict[str, int]]
) -> tuple[dict[str, int], Computed]:
    """The positions of our columns, as `match` finds them, and the formulas that give the rest."""
    dates = _study_dates(headers, layout) if isinstance(layout, StudyLayout) else {}
    layout = _without_study_dates(layout)
    formulas = {**layout.formulas, **_ages(headers, layout), **dates}
    if not formulas and not layout.exclude:
        return match(layout), Computed()
    places = {
        name: find_header(source.name, headers, name, formula.where)
        for formula in filter(None, (layout.exclude, *formulas.values()))
        for name in formula.names
        if plain(name) != plain(TODAY) or plain(TODAY) in map(plain, headers)
    }
    positions = match(_for_matching(layout, headers, set(formulas), set(places.values())))
    ours = {at: name for name, at in positions.items() if name not in layout.codes}

    def hint(name: str) -> str | None:
        at = places.get(name)
        return DATE if at is None else known_kind(headers[at], source.types[at], ours.get(at))

    exclude = [each.bind(TRUTH, hint) for each in layout.exclude.alternatives()] if layout.exclude else []
    columns = {name: _bind(name, formula, hint) for name, formula in formulas.items()}
    operands = [operand for bound in (*exclude, *columns.values()) for operand in bound.operands]
    if any(each.name not in places and each.kind != DATE for each in operands):
        raise InputError(f"A formula uses {TODAY} as what is not a date. Compare it with a date, or take its YEAR.")
    return positions, Computed(exclude, columns, {each: places[each.name] for each in operands if each.name in places})
