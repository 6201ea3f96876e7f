"""Plans in a job: made ready for its files, and their members' figures put among those of the other records."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from seriatim.batch.job import Job
from seriatim.errors import InputError
from seriatim.files.formulas import Operand
from seriatim.inforce.check import Faults
from seriatim.inforce.computed import TODAY
from seriatim.inforce.extract import Extract
from seriatim.inforce.naming import SINCE_PURCHASE, has_column
from seriatim.inforce.source import Source
from seriatim.kernel import faults
from seriatim.kernel.jit.rows import Floats, Integers
from seriatim.kernel.money import LARGEST_RESERVE
from seriatim.kernel.records import ACTIVE, FORMS, Values
from seriatim.plans.books import ExitBooks
from seriatim.plans.census import Census, unfit
from seriatim.plans.costs import Cohort, Costs
from seriatim.plans.members import Troubles
from seriatim.plans.record_names import RecordNames
from seriatim.plans.rules import Rules
from seriatim.results.cells import each_in_cents, sum_of_cents
from seriatim.results.figures import BY_EXIT, OF_PLANS

ByExit = Counter[tuple[str, str, str]]
"""Cents, by plan, exit and figure."""


def ready_rules(job: Job, sources: Sequence[Source]) -> list[Rules]:
    names = RecordNames(sources, job.layout, [basis.name for basis in job.bases])
    every = [Rules(plan, names) for plan in job.plans]
    for rules, books in ((rules, books) for rules in every for books in job.exit_books):
        plan = rules.plan
        problems = [unfit(rules, books, at) for at in (job.bases_of_records if plan.basis is None else [plan.basis])]
        if all(problems):
            raise InputError(f"The basis {problems[0]}.")
        for benefit in plan.benefits:
            for key, at in ("basis", benefit.basis), ("lump_sum_basis", benefit.lump_sum_basis):
                if at is not None:
                    books.bases[at].refuse_rates_by_record(f"{benefit.key}.{key}")
            if rules.by_entry_age and benefit.basis is not None and books.bases[benefit.basis].interest.kind != "flat":
                raise InputError(
                    f"{benefit.key}.basis has no flat rate of interest, which entry_age needs. Change one."
                )
    return every


def operands_of(every: Sequence[Rules]) -> dict[Operand, str]:
    """The files' own columns that the plans read, and why."""
    columns = (each for rules in every for each in rules.columns.items() if each[0].name != TODAY)
    return {Operand(column.name, column.kind): f"which {key} names" for column, key in columns if not column.is_ours}


def check_columns(every: Sequence[Rules], extracts: Sequence[Extract]) -> None:
    """Stop if a plan names one of our columns that no file has."""
    for column, key in (each for rules in every for each in rules.columns.items() if each[0].is_ours):
        name = "purchase_date" if column.name in SINCE_PURCHASE else column.name
        if not any(has_column(extract, name) for extract in extracts):
            advice = f'Map one in the job: [layout.columns] {name} = "ITS HEADER".'
            if key.endswith(".serves") and name == "status":
                advice += " If every record is a member, give the plan serves = true."
            raise InputError(f"{key} names {column.name}, but the records have no {name} column. {advice}")


def _cents(amounts: Floats) -> Integers:
    """A reserve by entry age may be under 0."""
    cents = each_in_cents(np.abs(amounts))
    return np.negative(cents, out=cents, where=amounts < 0)


def _figures(cohort: Cohort, costs: Costs, census: Census) -> tuple[dict[str, Integers], dict[str, Integers]]:
    """Each member's figures, and some of them with a row for each exit. It is their running total that is rounded."""
    lives, records, indexes = cohort.lives, census.records, cohort.members.indexes
    weight = records.weight[indexes] if records.weight.size else np.ones(len(indexes))
    expenses = lives.books.bases[lives.basis].expenses
    loaded = weight * (1 + expenses.share_of_payments if expenses else 1.0)
    amounts: dict[str, Any] = {name: np.cumsum(getattr(costs, name), axis=0) * loaded for name in BY_EXIT}
    amounts |= {"plan_reserve": costs.reserve.sum(axis=0) * weight, "benefit": records.benefit[indexes] * weight}
    amounts |= {"future_pay": costs.future_pay * weight, "payroll": costs.payroll * weight}
    fits = np.logical_and.reduce([(np.abs(np.atleast_2d(each)) < LARGEST_RESERVE).all(0) for each in amounts.values()])
    cohort.troubles.add(
        indexes[~fits], indexes[~fits] * 0, cohort.rules.plan.key, faults.FAULTS[faults.TOO_LARGE].reason
    )
    cents = {name: _cents(np.where(fits, each, 0.0)) for name, each in amounts.items()}
    figures = cents | {name: cents[name][-1] for name in BY_EXIT}
    if not expenses:
        figures["plan_reserve"] = figures["reserve"]
    return figures, {name: np.diff(cents[name], axis=0, prepend=0) for name in BY_EXIT}


class ValuedMembers(NamedTuple):
    values: Values  # of every record
    by_exit: ByExit
    cohorts: Sequence[Cohort]


def _by_exit(cohort: Cohort, figures: Mapping[str, Integers], sound: Any) -> Iterator[tuple[tuple[str, str, str], int]]:
    plan = cohort.rules.plan
    for name, rows in figures.items():
        for exit_name, cents in zip(plan.exit_names, rows, strict=True):
            yield (plan.name, exit_name, name), sum_of_cents(cents[sound])


def value_members(census: Census, books: ExitBooks, values: Values, found: Faults | None = None) -> ValuedMembers:
    """`values` are the kernel's, which passed over the members. Their faults are given reasons in `found`."""
    count, status = len(values.fault), census.records.status
    values = values._replace(**{name: np.zeros(count, np.int64) for name in OF_PLANS})  # type: ignore[arg-type]
    values.present_value[:] = np.where(values.fault, 0, values.reserve)
    troubles, by_exit, cohorts = Troubles(count), ByExit(), []
    for cohort in census.cohorts(books, troubles):
        with np.errstate(all="ignore"):  # a member whose amounts overflow is rejected
            figures, exits = _figures(cohort, cohort.costs(), census)
        indexes = cohort.members.indexes
        sound = ~troubles.troubled[indexes]
        by_exit.update(dict(_by_exit(cohort, exits, sound)))
        for name, cents in figures.items():
            getattr(values, name)[indexes] = cents
        if values.expense_reserve.size:
            values.expense_reserve[indexes] = figures["reserve"] - figures["plan_reserve"]
        values.form[indexes], values.age[indexes] = FORMS.index("member"), cohort.members.age
        values.status[indexes] = np.where(status[indexes] < 0, ACTIVE, status[indexes]) if status.size else ACTIVE
        values.factor[indexes] = values.death_reserve[indexes] = values.fault[indexes[sound]] = 0
        cohorts.append(cohort)
    if found:
        named = Faults(count)
        named.reasons = found.reasons
        named.note(troubles.problems)
        values.fault[troubles.troubled] = named.codes[troubles.troubled]
    return ValuedMembers(values, by_exit, cohorts)
