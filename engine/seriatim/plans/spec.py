"""A plan, from its keys in a job file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from seriatim.errors import suggestion
from seriatim.files.formula_syntax import Node, parse
from seriatim.files.formulas import DATE, NUMBER, TRUTH, Formula, read_formula
from seriatim.files.lookup import Lookup, read_lookup
from seriatim.files.settings import Section
from seriatim.inforce.columns import COLUMNS, LARGEST_AMOUNT, Column
from seriatim.inforce.forms import form_of
from seriatim.inforce.layout import Layout
from seriatim.kernel.calendar import OLDEST

COST_METHODS = ("projected_unit_credit", "unit_credit", "entry_age", "present_value")
RETIREMENT, DEATH = "retirement", "death"
"""The exits that every plan has."""
OF_A_YEAR = ("age", "service", "credited_service", "salary", "average_salary")
"""The names that a plan can't give another meaning."""
KEYS = (
    "serves",
    "basis",
    "cost_method",
    "last_age",
    "salary_is",
    "salary_increase",
    "average_years",
    "exit_timing",
    "rates_are",
    "tables",
    "values",
    "accounts",
    "exits",
    "benefits",
)
AGES_FOR_DATES = {
    "start_date": "retirement_age",
    "end_date": "end_age",
    "step_date": "step_age",
    "death_benefit_end": "death_benefit_end_age",
}
"""A benefit may give each of its dates as one of the member's ages."""
_OF_THE_MEMBER = (
    *("certificate", "contract", "sex", "birth_date", "joint_sex", "joint_birth_date", "purchase_date"),
    *("basis", "form", "lump_sum_date"),
)
TERMS: Mapping[str, Column] = {name: column for name, column in COLUMNS.items() if name not in _OF_THE_MEMBER} | {
    "status": replace(COLUMNS["status"], codes=("deferred", "in_pay", "beneficiary", "disabled")),
    **{name: Column(name, "number", high=OLDEST, empty=-1) for name in list(AGES_FOR_DATES.values())[1:]},
}
"""The record columns that a benefit may have."""
BENEFIT_KEYS = ("exit", "when", "share", "either", "basis", "lump_sum_basis", "form", *TERMS)
_PAYS = ("benefit", "monthly_benefit", "lump_sum", "death_benefit", "refund")
_MOST = {"plans": 50, "tables": 200, "values": 200, "accounts": 20, "exits": 20, "benefits": 100}


@dataclass(frozen=True)
class Account:
    opening: Formula
    interest: Formula
    credit: Formula


@dataclass(frozen=True)
class Benefit:
    """`key` is its place in the job. The bases are places among the job's. Each code in `terms` gives a number."""

    key: str
    exit: str
    when: Formula
    share: Formula
    terms: Mapping[str, Formula]
    either: str | None = None
    basis: int | None = None
    lump_sum_basis: int | None = None


@dataclass(frozen=True)
class PensionPlan:
    """The names of its tables, values and accounts are in lower case. `written` has its keys as the job gives them."""

    name: str
    serves: Formula
    basis: int | None
    cost_method: str
    last_age: int
    salary_is: str
    salary_increase: Formula
    average_years: int
    exit_timing: str
    rates_are: str
    tables: Mapping[str, Lookup]
    values: Mapping[str, Formula]
    accounts: Mapping[str, Account]
    exits: Mapping[str, Formula]
    benefits: Sequence[Benefit]
    written: Mapping[str, Any]

    @property
    def key(self) -> str:
        return f"plans.{self.name}"

    def on_one_basis(self) -> "PensionPlan":
        """For a job that has only one."""
        benefits = [replace(each, basis=None, lump_sum_basis=None) for each in self.benefits]
        return replace(self, basis=None, benefits=benefits)

    @property
    def exit_names(self) -> list[str]:
        return list(dict.fromkeys((*self.exits, RETIREMENT, DEATH)))

    def described(self) -> dict[str, Any]:
        """With every default filled in, for the manifest."""
        settled = ("cost_method", "last_age", "salary_is", "average_years", "exit_timing", "rates_are")
        formulas = {"serves": self.serves.text, "salary_increase": self.salary_increase.text}
        tables = {name: {"lookup": each.name, "sha256": each.digest} for name, each in self.tables.items()}
        return {**self.written, **formulas, **{key: getattr(self, key) for key in settled}, "tables": tables}


def _constant(section: Section, key: str, kind: str, value: str) -> Formula:
    return Formula(value, f"{section.origin}: {section.prefix}{key}", Node(kind, value=value))


def _formula(section: Section, key: str, default: str | None = None) -> Formula:
    """A number, a percentage, a date, true or false stands for the formula that gives it."""
    value = section.values.get(key)
    if value is None:
        text = section.need(key, default, '"a formula"')
        return Formula(text, f"{section.origin}: {section.prefix}{key}", parse(text))
    if isinstance(value, bool):
        return _constant(section, key, TRUTH, str(value).upper())
    if isinstance(value, date):
        return _constant(section, key, DATE, str(section.day(key)))
    if isinstance(value, int | float) or re.fullmatch(r"\s*[-+]?\d*\.?\d+\s*%?\s*", str(value)):
        return _constant(section, key, NUMBER, repr(section.number(key, -LARGEST_AMOUNT, LARGEST_AMOUNT)))
    return read_formula(section, key)


def _code(section: Section, key: str) -> Formula:
    """A code, or a formula that gives one, as a formula that gives its place among the column's codes."""
    codes, word = TERMS[key].codes, str(section.values[key]).strip().strip("'").lower()
    if (word := {"true": "yes", "false": "no"}.get(word, word)) in codes:
        return _constant(section, key, NUMBER, str(codes.index(word)))
    formula = _formula(section, key)
    if formula.kind(lambda _: None) == TRUTH and "yes" in codes:
        tests = [Node("NOT", (formula.tree,)), formula.tree]
    else:
        tests = [Node("=", (formula.tree, Node("text", value=code))) for code in codes]
    cases = [each for at, test in enumerate(tests) for each in (test, Node(NUMBER, value=str(at)))]
    unknown = Node("IS NULL", (formula.tree,)), Node("null"), Node(NUMBER, value=str(len(codes)))
    return replace(formula, tree=Node("CASE", (*cases, *unknown)))


def _basis(section: Section, key: str, bases: Sequence[str]) -> int | None:
    name = section.text(key)
    if name is not None and name not in bases:
        raise section.refuse(key, f"is {name!r}, which is not one of the job's bases. {suggestion(name, bases)}")
    return None if name is None else bases.index(name)


def _terms(section: Section, layout: Layout) -> dict[str, Formula]:
    terms = {key: (_code if TERMS[key].kind == "code" else _formula)(section, key) for key in TERMS if key in section}
    if code := section.text("form"):
        if (form := form_of(code, layout.forms)) is None:
            raise section.refuse("form", f"is {code!r}, which is not a known form code. Define it in the layout.")
        for key in (key for key, value in form.values.items() if value and key in terms):
            raise section.refuse(key, f"is given by the form {code} too. Remove one.")
        for key in (key for key in form.needs if key not in terms and AGES_FOR_DATES.get(key) not in terms):
            raise section.refuse("form", f"is {code}, which needs a {key}. Add one.")
        terms |= {key: _constant(section, "form", NUMBER, repr(value)) for key, value in form.values.items() if value}
    for one, other in ("benefit", "monthly_benefit"), *AGES_FOR_DATES.items():
        if one in terms and other in terms:
            raise section.refuse(one, f"and {other} are both given. Remove one.")
    if not terms.keys() & _PAYS:
        raise section.refuse("benefit", "is missing, so nothing would be paid. Give it a benefit or a lump_sum.")
    return terms


def _benefit(section: Section, exits: Sequence[str], bases: Sequence[str], layout: Layout) -> Benefit:
    section.allow(BENEFIT_KEYS)
    name = section.need("exit", section.text("exit"), f'"{RETIREMENT}"')
    if name not in exits:
        raise section.refuse("exit", f"is {name!r}, which is not one of the plan's exits. {suggestion(name, exits)}")
    if "basis" in section and "lump_sum_basis" in section:
        raise section.refuse("basis", "does nothing beside lump_sum_basis, since the sum is paid at once. Remove it.")
    return Benefit(
        key=section.prefix.rstrip("."),
        exit=name,
        when=_formula(section, "when", "TRUE"),
        share=_formula(section, "share", "1"),
        terms=_terms(section, layout),
        either=section.text("either"),
        basis=_basis(section, "basis", bases),
        lump_sum_basis=_basis(section, "lump_sum_basis", bases),
    )


def _benefits(plan: Section, exits: Sequence[str], bases: Sequence[str], layout: Layout) -> list[Benefit]:
    """They are numbered from 1."""
    listed = plan.values.get("benefits")
    if not listed or not isinstance(listed, list | tuple):
        raise plan.refuse("benefits", f"needs a heading [[{plan.prefix}benefits]], in double brackets, for each one.")
    if len(listed) > _MOST["benefits"]:
        raise plan.refuse("benefits", f"is over the limit of {_MOST['benefits']}. Join some with CASE.")
    numbered = replace(plan, values={f"benefits[{at}]": each for at, each in enumerate(listed, 1)})
    return [_benefit(numbered.section(key), exits, bases, layout) for key in numbered.values]


def _table(section: Section, key: str) -> Lookup:
    path, part = section.path_and_part(key, '"rates.csv"')
    return read_lookup(path, part, least=-LARGEST_AMOUNT, most_bare=LARGEST_AMOUNT, by_column=True)


def _account(accounts: Section, key: str) -> Account:
    section = accounts.section(key)
    section.allow(("opening", "interest", "credit"))
    return Account(_formula(section, "opening"), _formula(section, "interest", "0"), _formula(section, "credit", "0"))


def _listed(parent: Section, key: str) -> Section:
    section = parent.section(key)
    if len(section.values) > _MOST[key]:
        raise parent.refuse(key, f"is over the limit of {_MOST[key]}. Remove some.")
    return section


def _read_plan(name: str, plan: Section, bases: Sequence[str], layout: Layout) -> PensionPlan:
    taken = dict.fromkeys(OF_A_YEAR, "a name that every plan has")

    def named(key: str, read: Callable[[Section, str], Any]) -> dict[str, Any]:
        section = _listed(plan, key)
        for own in section.values:
            if own.casefold() in taken:
                raise section.refuse(own, f"is {taken[own.casefold()]} already. Give it another name.")
            taken[own.casefold()] = f"one of the plan's {key}"
        return {own.casefold(): read(section, own) for own in section.values}

    exits = _listed(plan, "exits")
    for own in (own for own in exits.values if own.lower() in (RETIREMENT, DEATH) and not own.islower()):
        raise exits.refuse(own, f"must be written {own.lower()}, since every plan has that exit.")
    return PensionPlan(
        name=name,
        serves=_formula(plan, "serves", "status = 'active'"),
        basis=_basis(plan, "basis", bases),
        cost_method=plan.choice("cost_method", COST_METHODS, COST_METHODS[0]),
        last_age=plan.need("last_age", plan.whole("last_age", 0, 120), "70"),
        salary_is=plan.choice("salary_is", ("coming_year", "last_year"), "coming_year"),
        salary_increase=_formula(plan, "salary_increase", "0"),
        average_years=plan.whole("average_years", 1, 50) or 5,
        exit_timing=plan.choice("exit_timing", ("start", "middle"), "start"),
        rates_are=plan.choice("rates_are", ("probabilities", "absolute"), "probabilities"),
        tables=named("tables", _table),
        values=named("values", _formula),
        accounts=named("accounts", _account),
        exits={own: _formula(exits, own) for own in exits.values},
        benefits=_benefits(plan, list(dict.fromkeys((*exits.values, RETIREMENT, DEATH))), bases, layout),
        written=plan.values,
    )


def read_plans(job: Section, job_keys: Sequence[str], bases: Sequence[str], layout: Layout) -> tuple[PensionPlan, ...]:
    sections = _listed(job, "plans")
    for name in sections.values:
        sections.section(name).allow(KEYS, above=job_keys)
    return tuple(_read_plan(name, sections.section(name), bases, layout) for name in sections.values)
