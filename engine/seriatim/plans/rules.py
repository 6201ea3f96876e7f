"""A plan's formulas and tables, with every name in them settled. A plan that is wrong stops here."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seriatim.errors import InputError, suggestion
from seriatim.files.formula_syntax import Node
from seriatim.files.formulas import DATE, NUMBER, TEXT, TRUTH, Bound, Formula, Operand, in_words
from seriatim.files.lookup import bound_in
from seriatim.inforce.columns import MEMBER_COLUMNS, YES_OR_NO, Column
from seriatim.inforce.computed import TODAY
from seriatim.inforce.headers import plain
from seriatim.inforce.lookups import CODE, COMPLETED, Matcher
from seriatim.plans.record_names import RecordColumn, RecordNames
from seriatim.plans.spec import OF_A_YEAR, RETIREMENT, TERMS, Benefit, PensionPlan
from seriatim.remarks import Remark, RunWarning

FURTHER_NAMES = ("joint_age", "years_from_now", "calendar_year", "inflation")
"""These give way to a plan's own names, and all but the first to a record's."""
_EARNED = ("salary", "average_salary", "credited_service")
CHANCE = Column("", "rate", high=1)
_GROWTH = Column("", "rate", low=-0.5, high=1)
_BALANCE = Column("", "money", low=-1e11)
Input = str | RecordColumn
"""One of the plan's names, or a column."""


@dataclass(frozen=True, eq=False)
class Rule:
    """A formula that is ready. `needs` has every name that it rests on, through values and tables too."""

    key: str
    kind: str
    bound: Bound
    inputs: Mapping[Operand, Input]
    needs: frozenset[Input]
    constant: float | None = None
    is_a_name: bool = False
    limits: Column | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Those of its subjects that are not in `needs` are the record's."""

    matcher: Matcher
    needs: frozenset[Input]


@dataclass(frozen=True, eq=False)
class AccountRules:
    opening: Rule
    interest: Rule
    credit: Rule


@dataclass(frozen=True, eq=False)
class BenefitRules:
    benefit: Benefit
    when: Rule
    share: Rule
    terms: Mapping[str, Rule]


def _key_of(formula: Formula) -> str:
    return formula.where.rpartition(": ")[2]


def within(numbers: Any, limits: Column) -> Any:
    """NaN never is."""
    if limits.codes:
        return np.isin(numbers, range(len(limits.codes)) if limits.kind == "code" else limits.codes)
    return (numbers >= limits.low) & (numbers <= limits.high)


def outside(limits: Column) -> str:
    if limits.codes:
        return f"is not one of {', '.join(map(str, limits.codes))}"
    return f"is outside the range {limits.low:,.15g} to {limits.high:,.15g}"


class Rules:
    def __init__(self, plan: PensionPlan, record: RecordNames) -> None:
        self.plan = plan
        self.values: dict[str, Rule] = {}
        self.tables: dict[str, Table] = {}
        self.columns: dict[RecordColumn, str] = {}  # and the first key that names each
        self.formula_columns: set[RecordColumn] = set()  # those that are not only in tables' conditions
        self._record, self._settling, self._needed = record, list[str](), set[Input]()
        self._further = [name for name in FURTHER_NAMES if name == "joint_age" or not record.in_file(name)]
        self._own = [*OF_A_YEAR, *self._further, *plan.tables, *plan.values, *plan.accounts]
        self.serves = self._rule(plan.serves, TRUTH, at_opening=True)
        self.salary_increase = self._rule(plan.salary_increase, NUMBER, _GROWTH)
        self.accounts = {
            name: AccountRules(
                self._rule(account.opening, NUMBER, _BALANCE, at_opening=True),
                self._rule(account.interest, NUMBER, _GROWTH),
                self._rule(account.credit, NUMBER, _BALANCE),
            )
            for name, account in plan.accounts.items()
        }
        self.exits = {name: self._rule(formula, NUMBER, CHANCE) for name, formula in plan.exits.items()}
        self.benefits = [self._benefit(benefit) for benefit in plan.benefits]
        self._unused = [name for name in (*plan.tables, *plan.values, *plan.accounts) if name not in self._needed]
        self.by_entry_age = plan.cost_method == "entry_age"
        self.looks_back = self.by_entry_age or "average_salary" in self._needed
        self.needs_salary = self.looks_back or "salary" in self._needed
        self.has_last_years_pay = plan.salary_is == "last_year"
        uses_service = bool({"service", "credited_service"} & self._needed)
        self.needs_service = self.looks_back or self.has_last_years_pay or uses_service
        for name in self._unused:
            self._needs(name)  # so that a mistake is found before it is used
        self.member_columns = {name: self._member_column(name) for name in MEMBER_COLUMNS}
        self._check_order()
        del self._record  # it holds open files, and the rules go to a cluster's workers

    def _member_column(self, name: str) -> Rule | str | None:
        """The layout's formula for `salary` or `service`, or else its header, if there is one."""
        layout, is_needed = self._record.layout, self.needs_salary if name == "salary" else self.needs_service
        if name in layout.formulas:
            return self._bound(layout.formulas[name], NUMBER, lambda each: self._column(layout.formulas[name], each))
        found = self._record.in_file(layout.columns.get(name, name))
        if found is None and (is_needed or name in layout.columns):
            raise InputError(
                f"{self.plan.key} needs each member's {name}, but the records have no column "
                f'{layout.columns.get(name, name)!r}. Map one in the job: [layout.columns] {name} = "ITS HEADER".'
            )
        if found is None or not (is_needed or name == "salary"):
            return None
        self.columns.setdefault(RecordColumn(found.name, NUMBER, False), self.plan.key)
        return found.name

    def _check_order(self) -> None:
        """Some formulas are needed before there are the figures that others may use."""
        plan, late = self.plan, {*_EARNED, *self.plan.accounts}
        needs_earlier_increases = self.looks_back or self.has_last_years_pay
        for name in sorted(late & self.salary_increase.needs) if needs_earlier_increases else ():
            raise InputError(f"{plan.salary_increase.where} rests on {name}, so past pay can't be found. Remove that.")
        for account, rules in self.accounts.items():
            for name in sorted(set(plan.accounts) & rules.opening.needs):
                raise InputError(f"{plan.accounts[account].opening.where} rests on the account {name}. Remove that.")
        of_members = {"average_salary", *FURTHER_NAMES[1:], *plan.accounts} - {*plan.values, *plan.tables}
        for name in sorted(of_members & self.serves.needs):
            raise InputError(f"{plan.serves.where} rests on {name}, which only members have. Use the record's columns.")

    def _benefit(self, benefit: Benefit) -> BenefitRules:
        terms = {
            name: self._rule(formula, DATE if TERMS[name].kind == "date" else NUMBER, TERMS[name])
            for name, formula in benefit.terms.items()
        }
        return BenefitRules(benefit, self._rule(benefit.when, TRUTH), self._rule(benefit.share, NUMBER, CHANCE), terms)

    def _column(self, formula: Formula, name: str) -> tuple[Input, str | None]:
        """As a layout's formula sees it."""
        if (found := self._record.in_file(name)) is None:
            near = suggestion(name, self._record.headers)
            raise InputError(f"{formula.where} names {name!r}, which is not a column of the records. {near}")
        return RecordColumn(found.name, "", False), found.kind

    def _input(self, formula: Formula, name: str, at_opening: bool) -> tuple[Input, str | None]:
        """What a name stands for, and its kind if that is known. At the opening, an account's name is a column's."""
        own, found = name.casefold(), self._record.find(name)
        if (own in self._own or own in self.values) and not (at_opening and found and own in self.plan.accounts):
            self._needs(own)
            return own, self.values[own].kind if own in self.values else NUMBER
        if found is None:
            raise InputError(
                f"{formula.where} names {name!r}, which is not a column of the records, nor one of the plan's names. "
                f"{suggestion(name, [*self._own, *self._record.headers])} Text goes in 'single quotes'."
            )
        return RecordColumn(found.name, "", found.is_ours), found.kind

    def _needs(self, name: Input) -> frozenset[Input]:
        """The name itself, and all that it rests on."""
        plan = self.plan
        if name in self._settling:
            circle = " > ".join([*self._settling[self._settling.index(str(name)) :], str(name)])
            where = plan.values[str(name)].where if name in plan.values else f"{plan.key}.tables.{name}"
            raise InputError(f"{where} rests on itself: {circle}. Break the circle, or give it a name of its own.")
        if isinstance(name, str) and name not in (*self.values, *self.tables) and name in (*plan.values, *plan.tables):
            self._settling.append(name)
            if name in plan.values:
                self.values[name] = self._settled(plan.values[name], None, at_opening=False)
            else:
                self.tables[name] = self._table(name)
            self._settling.pop()
        found = self.values.get(name) or self.tables.get(name) if isinstance(name, str) else None
        return (found.needs if found else frozenset()) | {name}

    def _table(self, name: str) -> Table:
        lookup = self.plan.tables[name]
        subjects = {plain(each) for header in lookup.cells for each in (header, bound_in(header)[0])}
        own = [each for each in self._own if plain(each) in subjects]
        needs = frozenset[Input]().union(*map(self._needs, own))
        kinds = {each: self.values[each].kind if each in self.values else NUMBER for each in own}
        kinds |= {each: COMPLETED for each in own if each in ("age", "service", "credited_service", "joint_age")}
        found = self._record.subjects(lookup, kinds)
        for subject in (each for each in found if each.name not in own):
            column = RecordColumn(subject.name, subject.kind, subject.column is not None)
            self.columns.setdefault(column, f"{self.plan.key}.tables.{name}")
        codes = {code: at for at, code in enumerate(YES_OR_NO)}
        found = [replace(each, kind=CODE, codes=codes) if each.kind == TRUTH else each for each in found]
        return Table(Matcher(lookup, found), needs)

    def varies(self, needs: frozenset[Input]) -> bool:
        """Whether what rests on these names can differ from year to year."""
        return any(isinstance(name, str) and name not in (*self.values, *self.tables) for name in needs)

    def _check_codes(self, formula: Formula, node: Node, at_opening: bool) -> None:
        for name in (part.value for part in node.parts if part.what == "name" and node.what in ("=", "<>", "IN")):
            found, source = self._record.find(name), self._input(formula, name, at_opening)[0]
            codes = [code.lower() for code in found.codes] if found and isinstance(source, RecordColumn) else []
            for text in (part.value for part in node.parts if codes and part.what == TEXT):
                if found and text.strip().lower() not in codes:
                    raise InputError(
                        f"{formula.where} compares {name} with {text!r}, which it never is, since a plan sees it as "
                        f"one of {', '.join(found.codes)}. Use one of those."
                    )

    def _rewritten(self, formula: Formula, node: Node, at_opening: bool) -> Node:
        """A test that no year changes becomes a value, to be worked out once. And no CASE hides a missing row."""
        self._check_codes(formula, node, at_opening)

        def needs(part: Node) -> frozenset[Input]:
            each = (self._needs(self._input(formula, name, at_opening)[0]) for name in part.names())
            return frozenset[Input]().union(*each)

        parts = [self._rewritten(formula, part, at_opening) for part in node.parts]
        if node.what == "CASE":
            cases = [part for at in range(0, len(parts) - 1, 2) for part in self._guarded(parts, at, needs(parts[at]))]
            parts = [*cases, parts[-1]]
        node = replace(node, parts=tuple(parts))
        if node.what not in ("=", "<>", "IN", "LIKE") or not node.names() or self.varies(needs(node)):
            return node
        test = self._bound(replace(formula, tree=node), TRUTH, lambda each: self._input(formula, each, at_opening))
        self.values[name := f" {len(self.values)}"] = test
        return Node("name", value=name)

    def _guarded(self, parts: list[Node], at: int, needs: frozenset[Input]) -> list[Node]:
        guard = [Node("IS NULL", (parts[at],)), Node("null", value="missing")] if needs & {*self.tables} else []
        return [*guard, *parts[at : at + 2]]

    def _bound(self, formula: Formula, kind: str | None, find: Callable[[str], tuple[Input, str | None]]) -> Rule:
        kind = kind or formula.kind(lambda name: find(name)[1]) or NUMBER
        bound, inputs = formula.bind(kind, lambda name: find(name)[1]), dict[Operand, Input]()
        for operand in bound.operands:
            source, known = find(operand.name)
            if (isinstance(source, str) or source.is_ours or source.name == TODAY) and operand.kind != known:
                raise InputError(
                    f"{formula.where} uses {operand.name}, which is {in_words(known or NUMBER)}, where "
                    f"{in_words(operand.kind)} is needed. Mend that part; IF(a condition, 1, 0) gives a number."
                )
            inputs[operand] = source if isinstance(source, str) else source._replace(kind=operand.kind)
            if not isinstance(source, str):
                self.columns.setdefault(source._replace(kind=operand.kind), _key_of(formula))
                self.formula_columns.add(source._replace(kind=operand.kind))
        needs = frozenset[Input]().union(*map(self._needs, inputs.values()))
        constant = bound.evaluate({}, 1).to_physical().item() if not inputs and kind != TEXT else None
        return Rule(_key_of(formula), kind, bound, inputs, needs, constant, formula.tree.what == "name")

    def _settled(self, formula: Formula, kind: str | None, at_opening: bool) -> Rule:
        tree = self._rewritten(formula, formula.tree, at_opening)
        return self._bound(replace(formula, tree=tree), kind, lambda name: self._input(formula, name, at_opening))

    def _rule(self, formula: Formula, kind: str, limits: Column | None = None, at_opening: bool = False) -> Rule:
        rule = replace(self._settled(formula, kind, at_opening), limits=limits if kind == NUMBER else None)
        self._needed |= rule.needs
        if rule.limits and rule.constant is not None and not within(rule.constant, rule.limits):
            advice = "Write 3% as 0.03." if rule.limits.kind == "rate" else "Mend it."
            raise InputError(f"{formula.where} {outside(rule.limits)}. {advice}")
        return rule

    def remarks(self) -> Iterator[Remark]:
        plan = self.plan
        if all(benefit.exit != RETIREMENT for benefit in plan.benefits):
            yield RunWarning("plan_unused", f"{plan.key} has no benefit on retirement, so who retires gets nothing.")
        for table in self.tables.values():
            yield from (*table.matcher.lookup.remarks, *table.matcher.warnings())
        if self._unused:
            text = f"{plan.key} never uses {', '.join(self._unused)}. Use each in a formula, or remove it."
            yield RunWarning("plan_unused", text)
        for key, is_used, taken in (
            ("salary_increase", self.needs_salary, "pay is taken never to rise"),
            ("average_years", "average_salary" in self._needed, f"average_salary is over {plan.average_years} years"),
        ):
            if is_used and key not in plan.written:
                yield RunWarning("plan_default", f"{plan.key} has no {key}, so {taken}. State it.")
        benefits = frozenset[Input]().union(*(rule.needs for each in self.benefits for rule in each.terms.values()))
        earns = benefits & {"credited_service", *plan.accounts}
        if plan.cost_method.endswith("unit_credit") and "service" in benefits and not earns:
            yield RunWarning(
                "plan_service",
                f"The benefits of {plan.key} use service and never credited_service, so all that a member will ever "
                "earn is in the reserve, and none in the normal cost. Use credited_service for what accrues.",
            )
