"""The warnings that the member of a plan can earn. Only a job with plans imports this."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from seriatim.batch.valuation import Valuation
from seriatim.batch.warnings.doubts import Doubt
from seriatim.batch.warnings.examples import Group, group_of
from seriatim.inforce.columns import COLUMNS, NOT_VALUED
from seriatim.inforce.headers import plain
from seriatim.kernel.calendar import YEAR
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.records import BENEFICIARY, DECEASED, DECEASED_BEFORE_START, IN_PAY
from seriatim.plans.costs import Cohort
from seriatim.plans.members import RATINGS
from seriatim.plans.record_names import RecordColumn
from seriatim.plans.rules import Rules

_YOUNGEST_ENTRY = 14
_KEPT = ("sex", "birth_date", "joint_sex", "joint_birth_date", "basis", "status", *RATINGS)
"""What a member's benefits take from the record, though no formula names it."""


def cohorts_in(valuation: Valuation) -> Sequence[Cohort]:
    return valuation.members.cohorts if valuation.members else ()


def _named(rules: Rules) -> list[RecordColumn]:
    """The columns that bear on a value. One that only chooses the members does not."""
    formulas = [rules.salary_increase, *rules.exits.values()]
    formulas += [rule for each in rules.accounts.values() for rule in (each.opening, each.interest, each.credit)]
    formulas += [rule for each in rules.benefits for rule in (each.when, each.share, *each.terms.values())]
    only_choosing = rules.serves.needs.difference(*(rule.needs for rule in formulas))
    return [column for column in rules.columns if column not in only_choosing]


def unvalued_terms(rules: Rules, valuation: Valuation) -> list[str]:
    """Our columns that the plan names neither by our name nor by their header."""
    named, checked = _named(rules), valuation.checked
    ours, headers = {each.name for each in named if each.is_ours}, {plain(each.name) for each in named}
    for extract in (portion.extract for portion in checked.portions):
        ours |= {name for name, at in extract.positions.items() if plain(extract.source.headers[at]) in headers}
    if ours & {"benefit", "monthly_benefit"}:
        ours |= {"benefit", "monthly_benefit"}
    if "form" in ours:  # it stands for the terms that its codes give
        ours |= COLUMNS.keys() - checked.cells.keys()
    return [name for name in COLUMNS if name not in (*ours, *_KEPT, *NOT_VALUED)]


def valued_amounts(valuation: Valuation, name: str) -> Floats:
    """Each record's `salary`, or one of our amounts, with 0 where it is not valued."""
    count = len(valuation.values.fault)
    amounts: Floats = np.zeros(count) if name == "salary" else getattr(valuation.checked.records, name).copy()
    for cohort in cohorts_in(valuation) if amounts.size else ():
        if name == "salary":
            amounts[cohort.members.indexes] = cohort.members.salary * cohort.rules.needs_salary
        elif name in unvalued_terms(cohort.rules, valuation):
            amounts[cohort.members.indexes] = 0
    return amounts


def _tests(cohort: Cohort, valuation: Valuation) -> Iterator[tuple[Doubt, NDArray[np.bool_]]]:
    members, rules, records = cohort.members, cohort.rules, valuation.checked.records
    key, last_age, years = rules.plan.key, rules.plan.last_age, (cohort.lives.books.now - members.birth) / YEAR
    if rules.needs_salary:
        yield Doubt("pay", "salary", "is 0, so nothing that rests on pay has any value"), members.salary == 0
    yield Doubt("age", "birth_date", f"gives a member an age under {_YOUNGEST_ENTRY}"), years < _YOUNGEST_ENTRY
    yield (
        Doubt("service", "service", f"gives an age at entry under {_YOUNGEST_ENTRY}; check that it is in years"),
        (years >= _YOUNGEST_ENTRY) & (years - members.service < _YOUNGEST_ENTRY),
    )
    yield (
        Doubt("past_last_age", "birth_date", f"gives an age over {last_age}, the last_age of {key}, so it retires now"),
        members.age > last_age,
    )
    if records.status.size:
        yield (
            Doubt("member_status", "status", f"is in pay or deceased, but {key} values it as a member; see its serves"),
            np.isin(records.status[members.indexes], (IN_PAY, BENEFICIARY, DECEASED, DECEASED_BEFORE_START)),
        )
    for name in unvalued_terms(rules, valuation):
        if (terms := getattr(records, name)).size:
            yield (
                Doubt("member_term", name, f"is given for a member, but is not valued, since {key} never names it"),
                terms[members.indexes] != COLUMNS[name].empty,
            )


def doubt_members(valuation: Valuation) -> dict[Doubt, Group]:
    """The valued members who earn each warning."""
    faults, chosen = valuation.values.fault, dict[Doubt, NDArray[np.bool_]]()
    for cohort in cohorts_in(valuation):
        for doubt, earned in _tests(cohort, valuation):
            indexes = cohort.members.indexes[earned]
            if (indexes := indexes[faults[indexes] == 0]).size:
                chosen.setdefault(doubt, np.zeros(len(faults), np.bool_))[indexes] = True
    return {doubt: group_of(valuation, each, doubt.column) for doubt, each in chosen.items()}


def member_hashes(valuation: Valuation) -> NDArray[np.uint64]:
    """Of each member's plan, pay and service, and whatever else the plan reads. Any other record has 0."""
    hashes = np.zeros(len(valuation.values.fault), np.uint64)
    for cohort in cohorts_in(valuation):
        members = cohort.members
        columns = [members.salary, members.service, *(members.columns[each] for each in sorted(members.columns))]
        columns += [members.subjects[each] for each in sorted(members.subjects)]
        rows = pl.DataFrame({str(at): column for at, column in enumerate(columns)})
        rows = rows.with_columns(cs.numeric().cast(pl.Float64).round(6), plan=pl.lit(cohort.rules.plan.name))
        hashes[members.indexes] = rows.hash_rows().to_numpy()
    return hashes
