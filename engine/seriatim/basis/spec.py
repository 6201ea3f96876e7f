"""A basis, from its keys in a job file."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from itertools import combinations
from typing import Any

from seriatim.basis import catalogue, sources
from seriatim.basis.expenses import Expenses, read_expenses
from seriatim.basis.generation import Mortality, Projection
from seriatim.basis.interest import Interest, read_interest
from seriatim.basis.rates import Rates
from seriatim.basis.setback import SetbackRule, read_rule
from seriatim.errors import InputError
from seriatim.files.settings import Section
from seriatim.kernel.book import FRACTIONALS
from seriatim.kernel.calendar import AGE_RULES
from seriatim.kernel.records import SEXES
from seriatim.remarks import Remark, RunWarning

ROLES = ("table", "deferred_table", "joint_table", "survivor_table", "disabled_table")
"""The first three follow `table` if the basis does not name them. The other two are then absent."""
KEYS = (
    *ROLES,
    "young_table",
    "close_table",
    "rates_per",
    "improvement",
    "improvement_multiplier",
    "base_year",
    "projected_to",
    "multiplier",
    "male_share",
    "setback",
    "birth_year_setback",
    "assumed_spouse",
    "joint_survives_deferral",
    "inflation",
    "interest",
    "expenses",
    "age_rule",
    "fractional",
    "purchased_from",
    "purchased_before",
)
_DESCRIBED = (
    *ROLES,
    "interest",
    "setback",
    "close_table",
    "age_rule",
    "fractional",
    "purchased_from",
    "purchased_before",
    "assumed_spouse",
    "birth_year_setback",
    "inflation",
    "expenses",
)
BySex = tuple[Mortality, Mortality]
_Load = Callable[..., Rates]
# The tables whose authors meant them to be projected, by the names that the SOA, its files and its users give them.
_BASE_TABLE = re.compile(
    r"(?<![a-z])(?:(?:pri|rph?|pub[a-z]{0,2}(?:\.h)?)[-_ ]?20\d\d|iam[-_ ]?2012|2012[-_ ]?iam"
    r"|irs-2012(?=-(?:annuitant|nonannuitant|combined|base)))",  # not the IRS's static tables for 2012
    re.IGNORECASE,
)


def _label(rates: Rates) -> str:
    """All that a table is called: its names in the catalogue, its own name, and its source without any folders."""
    listed = (entry.name for entry in catalogue.entries() if rates.name in (entry.male, entry.female))
    return " ".join([*listed, rates.name, re.sub(r"^[^,]*[/\\]", "", rates.source)])


def _is_for_disabled(lives: BySex) -> bool:
    labels = (_label(projection.table) for life in lives for projection in life.projections)
    return any(re.search(r"(?<!non)(?<!non[-_ ])(?<!not )disab", label, re.IGNORECASE) for label in labels)


def _sources(tables: Iterable[BySex]) -> list[Rates]:
    projections = (each for lives in tables for life in lives for each in life.projections)
    return list(dict.fromkeys(rates for projection in projections for rates in projection.sources()))


@dataclass(frozen=True)
class AssumedSpouse:
    married: float = 1.0
    husband_older_by: float = 3.0


@dataclass(frozen=True)
class Basis:
    name: str
    table: BySex
    deferred_table: BySex
    joint_table: BySex
    interest: Interest
    setback: tuple[float, float] = (0.0, 0.0)
    close_table: bool = False
    age_rule: str = "exact"
    fractional: str = "udd"
    purchased_from: date | None = None
    purchased_before: date | None = None
    assumed_spouse: AssumedSpouse | None = None
    birth_year_setback: SetbackRule | None = None
    survivor_table: BySex | None = None
    disabled_table: BySex | None = None
    joint_survives_deferral: bool = False
    inflation: float | None = None
    expenses: Expenses | None = None
    remarks: tuple[Remark, ...] = field(default=(), compare=False)  # on its keys; its rates and interest have their own

    @property
    def purchases(self) -> tuple[date, date] | None:
        """The purchase dates that it serves: from the first, and before the second."""
        if self.purchased_from is None and self.purchased_before is None:
            return None
        return self.purchased_from or date.min, self.purchased_before or date.max

    @property
    def tables(self) -> dict[str, BySex]:
        """Those that it has, by role."""
        return {role: lives for role in ROLES if (lives := getattr(self, role))}

    @cached_property
    def spouses_are_disabled(self) -> bool:
        """Whether `joint_table` is one for disabled lives, as when it is left to follow such a `table`."""
        return _is_for_disabled(self.joint_table)

    @cached_property
    def survivors_are_disabled(self) -> bool:
        """The same, for the table of those who have outlived the annuitant."""
        return _is_for_disabled(self.survivor_table or self.joint_table)

    @cached_property
    def serves_disabled_lives(self) -> bool:
        return self.disabled_table is not None or _is_for_disabled(self.table)

    def refuse_rates_by_record(self, purpose: str) -> None:
        if self.interest.kind == "by_record":
            raise InputError(
                f"Basis {self.name} takes a rate of interest for each record, and {purpose} needs one for all. "
                "Use a basis with a rate of its own, such as interest = 0.045."
            )

    def sources(self) -> list[Rates]:
        return _sources(self.tables.values())

    def all_remarks(self) -> list[Remark]:
        """Those on its keys, and on the files of its rates."""
        # A table that is left at the start of payments, as one of employees is, need not reach the oldest ages.
        for_life = _sources(lives for role, lives in self.tables.items() if role != "deferred_table")
        on_rates = (
            remark
            for rates in self.sources()
            for remark in rates.remarks
            if rates in for_life or not (isinstance(remark, RunWarning) and remark.code == "table_ends_early")
        )
        return [*self.remarks, *self.interest.remarks, *on_rates]

    def described(self) -> dict[str, Any]:
        """The basis with every default filled in, for the manifest."""
        keys = {key: getattr(self, key) for key in _DESCRIBED if getattr(self, key) is not None}
        if self.joint_survives_deferral:
            keys["joint_survives_deferral"] = True
        for role in self.tables:
            lives = ([projection.described() for projection in life.projections] for life in keys[role])
            keys[role] = dict(zip(("male", "female"), lives, strict=True))
        keys["setback"] = dict(zip(("male", "female"), self.setback, strict=True))
        keys |= {key: vars(keys[key]) for key in ("assumed_spouse", "birth_year_setback", "expenses") if key in keys}
        return keys | {"interest": self.interest.described()}


def _reference(section: Section, key: str, sex: int) -> str | None:
    pair = section.by_sex(key, Section.text)
    if key in section and None in pair:
        raise section.refuse(key, 'needs both sexes, as in { male = "...", female = "..." }, or one name for both.')
    return pair[sex]


def _projection(section: Section, role: str, sex: int, load: _Load) -> Projection:
    def rates(key: str, reference: str, kind: str) -> Rates:
        per = section.number("rates_per", 1, 1e6) if kind == "table" else None
        try:
            return load(reference, SEXES[sex], kind, section.folder, per=per or 1)
        except InputError as error:
            raise InputError(f"{section.origin}: {section.prefix}{key}: {error}") from None

    main = section.need("table", _reference(section, "table", sex), '"GAR-1994"')
    reference = _reference(section, role, sex) or main
    table, entry, main_entry = (
        rates(role, reference, "table"),
        catalogue.find(reference),
        catalogue.find(main),
    )

    young = None
    stated = _reference(section, "young_table", sex)
    if name := stated or (entry and entry.young_table) or (main_entry and main_entry.young_table):
        young = rates("young_table", name, "table")
        if stated and young.last_age < table.first_age - 1:
            gap = f"ends at age {young.last_age}, but {reference} starts at {table.first_age}"
            raise section.refuse("young_table", f"{gap}. Give a table that fills the ages between.")
        young = young if young.first_age < table.first_age <= young.last_age + 1 else None

    scale = _reference(section, "improvement", sex)
    if scale is None:
        scale = main_entry.improvement if main_entry else None
        if entry and entry.improvement not in (None, scale):
            problem = f"brings {entry.improvement}, but a basis has one scale and `table` brings {scale or 'none'}"
            raise section.refuse(role, f"{problem}. Set `improvement` to the one that you mean.")
    improvement = None if scale is None or scale.lower() == "none" else rates("improvement", scale, "scale")
    base_year = section.whole("base_year", 1800, 2300) or (entry and entry.base_year) or table.base_year
    projected_to = section.whole("projected_to", 1800, 2300)
    if improvement and table.first_year is not None:
        raise section.refuse("improvement", f'would project {reference} twice: it has rates by year. Use "none".')
    if improvement and not base_year:
        raise section.refuse("base_year", f"is needed to project {reference}. Give the year of its rates.")
    if projected_to and not improvement and table.first_year is None:
        raise section.refuse("projected_to", "needs a scale to project with. Set `improvement`.")

    multiplier = section.by_sex("multiplier", lambda each, key: each.number(key, 0, 20))[sex]
    faster = section.number("improvement_multiplier", 0, 4)
    return Projection(
        table,
        young,
        improvement,
        base_year if improvement else None,
        projected_to,
        entry.decimals if entry else None,
        1.0 if multiplier is None else multiplier,
        1.0 if faster is None else faster,
    )


def _lives(section: Section, role: str, load: _Load) -> BySex:
    male, female = (_projection(section, role, sex, load) for sex in range(2))
    for key in role, "young_table", "improvement":
        try:
            sources.check_order(*(_reference(section, key, sex) or "" for sex in range(2)))
        except InputError as error:
            raise section.refuse(key, f"has its sexes the wrong way round: {error}") from None
    share = section.number("male_share", 0, 1)
    if share is None:
        return Mortality((male,)), Mortality((female,))
    projections = replace(male, share=share), replace(female, share=1 - share)
    blend = Mortality(tuple(projection for projection in projections if projection.share))
    return blend, blend


def _assumed_spouse(section: Section) -> AssumedSpouse:
    section.allow(("married", "husband_older_by"))
    given = {
        "married": section.number("married", 0, 1),
        "husband_older_by": section.number("husband_older_by", -20, 20),
    }
    return AssumedSpouse(**{key: value for key, value in given.items() if value is not None})


def _unprojected(section: Section, basis: Basis) -> Iterator[RunWarning]:
    """Warn of rates that were made to be projected, if the basis has no word on improvement."""
    lives = (*basis.table, *(basis.survivor_table or ()), *(basis.disabled_table or ()))
    projections = [projection for life in lives for projection in life.projections]
    if "improvement" in section or basis.birth_year_setback:
        return
    static = [
        projection.table
        for projection in projections
        if not projection.improvement and projection.table.first_year is None
    ]
    base_table = next((found[0] for rates in static if (found := _BASE_TABLE.search(_label(rates)))), None)
    if base_table or (static and "base_year" in section):
        name = section.prefix.rstrip(".") or "The basis"
        prescribed = base_table and base_table.upper().startswith("IRS")
        scale = "rates/mp-2021.xlsx" if prescribed else "MP-2020"
        yield RunWarning(
            "no_improvement",
            f"{name} has {f'the base table {base_table}' if base_table else 'a base_year'} but no improvement, "
            "so its rates stay those of the base year and the reserve may be several percent low. "
            f'Give it a scale, as in improvement = "{scale}", or set improvement = "none" if static rates are meant.',
        )


def read_basis(name: str, section: Section, job: Section, load: _Load = sources.load) -> Basis:
    """`job` supplies the age and fractional rules for a basis that has none of its own."""
    table, deferred_table, joint_table = (_lives(section, role, load) for role in ROLES[:3])
    male, female = section.by_sex("setback", lambda each, key: each.number(key, -30, 30))
    basis = Basis(
        name,
        table,
        deferred_table,
        joint_table,
        read_interest(section),
        (male or 0.0, female or 0.0),
        section.flag("close_table"),
        section.choice("age_rule", AGE_RULES, job.choice("age_rule", AGE_RULES, "exact")),
        section.choice("fractional", FRACTIONALS, job.choice("fractional", FRACTIONALS, "udd")),
        section.day("purchased_from"),
        section.day("purchased_before"),
        _assumed_spouse(section.section("assumed_spouse")) if "assumed_spouse" in section else None,
        read_rule(section, "birth_year_setback") if "birth_year_setback" in section else None,
        survivor_table=_lives(section, "survivor_table", load) if "survivor_table" in section else None,
        disabled_table=_lives(section, "disabled_table", load) if "disabled_table" in section else None,
        joint_survives_deferral=section.flag("joint_survives_deferral"),
        inflation=section.rate("inflation"),
        expenses=read_expenses(section) if "expenses" in section else None,
    )
    if basis.fractional == "woolhouse" and basis.age_rule == "exact":
        raise section.refuse("fractional", '"woolhouse" needs whole ages. Set age_rule to "nearest" or "last".')
    if basis.birth_year_setback and any(projection.improvement for life in table for projection in life.projections):
        raise section.refuse(
            "birth_year_setback", 'and a scale would improve the rates twice. Set improvement = "none".'
        )
    if basis.purchases and basis.purchases[0] >= basis.purchases[1]:
        raise section.refuse("purchased_from", "must be earlier than purchased_before.")
    for role, lives in basis.tables.items():
        for life in lives:
            if role != "deferred_table" and life.stops_short and not basis.close_table:
                raise section.refuse(
                    role,
                    f"stops at age {life.last_age} with most lives still alive, so it can't value a life annuity. "
                    "Use it as deferred_table, or set close_table = true to end every life at that age.",
                )
    return replace(basis, remarks=tuple(_unprojected(section, basis)))


def read_bases(job: Section, job_keys: tuple[str, ...]) -> tuple[Basis, ...]:
    sections, load = job.section("bases"), cache(sources.load)
    if not sections.values:
        raise job.refuse("bases", "is missing. Add a heading such as [bases.main], with its table and interest.")
    bases = []
    for name in sections.values:
        sections.section(name).allow(KEYS, above=job_keys)
        bases.append(read_basis(name, sections.section(name), job, load))
    for one, other in combinations(bases, 2):
        if one.name.strip().lower() == other.name.strip().lower():
            raise sections.refuse(one.name, f"and {other.name} are too alike for records to tell apart. Rename one.")
        a, b = one.purchases, other.purchases
        if a and b and a[0] < b[1] and b[0] < a[1]:
            raise sections.refuse(one.name, f"and {other.name} serve some of the same purchase dates. Separate them.")
    return tuple(bases)
