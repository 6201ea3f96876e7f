"""A member's plan, assumptions and cost method, in the words of an explanation."""

from collections.abc import Iterator

from seriatim.analysis.member_years import MemberYears
from seriatim.analysis.terms_in_words import tables_in_words
from seriatim.basis.expenses import expenses_in_words
from seriatim.basis.interest_words import interest_in_words
from seriatim.basis.spec import Basis, BySex
from seriatim.batch.valuation import Valuation
from seriatim.plans.costs import Cohort
from seriatim.plans.members import NO_SPOUSE
from seriatim.plans.spec import DEATH

_FOR_A_SPOUSE = {"survivor_fraction", "widow_fraction", "preretirement_fraction"}


def _serves_a_spouse(cohort: Cohort) -> bool:
    return any(
        each.terms.keys() & ({"benefit", "monthly_benefit"} if each.exit == DEATH else _FOR_A_SPOUSE)
        for each in cohort.rules.plan.benefits
    )


def _lives(cohort: Cohort, basis: Basis, is_own: bool) -> Iterator[tuple[str, BySex, int]]:
    plan, sex, joint_sex = cohort.rules.plan, int(cohort.members.sex[0]), int(cohort.members.joint_sex[0])
    in_service = is_own and DEATH not in plan.exits
    yield "in service, and until a start" if in_service else "until a start", basis.deferred_table, sex
    yield "annuitant", basis.table, sex
    if basis.disabled_table and any("status" in each.terms for each in plan.benefits):
        yield "disabled annuitant", basis.disabled_table, sex
    if _serves_a_spouse(cohort):
        joint_sex = 1 - sex if joint_sex < 0 else joint_sex
        yield "spouse", basis.joint_table, joint_sex
        if basis.survivor_table:
            yield "once widowed", basis.survivor_table, joint_sex


def assumptions(cohort: Cohort, valuation: Valuation) -> Iterator[tuple[str, str]]:
    plan, own, job = cohort.rules.plan, cohort.lives.basis, valuation.setup.job
    yield "plan", f"{plan.name}, by {plan.cost_method}"
    yield "exits", f"exit_timing {plan.exit_timing}, rates_are {plan.rates_are}, last_age {plan.last_age}"
    for name, table in plan.tables.items():
        yield f"table {name}", table.name
    others = (at for each in plan.benefits for at in (each.basis, each.lump_sum_basis) if at is not None)
    for at in dict.fromkeys((own, *others)):
        basis = job.bases[at]
        numbers = (str(n) for n, each in enumerate(plan.benefits, 1) if at in (each.basis, each.lump_sum_basis))
        yield "basis", basis.name + ("" if at == own else f", for benefit {', '.join(numbers)}")
        yield "interest", interest_in_words(basis.interest.described())
        yield "ages", f"age_rule {basis.age_rule.replace('exact', 'nearest')}, fractional {basis.fractional}"
        yield from tables_in_words(basis, _lives(cohort, basis, at == own))
    if expenses := job.bases[own].expenses:
        yield "expenses", expenses_in_words(vars(expenses)) or "none"
    if job.weight:
        weight = valuation.checked.records.weight[cohort.members.indexes[0]]
        yield "its weight", f"{weight:,.12g}, from the column {job.weight}"


def defaults_taken(cohort: Cohort, valuation: Valuation) -> Iterator[str]:
    basis, stated = valuation.setup.job.bases[cohort.lives.basis], valuation.checked.parsed.get("basis")
    if stated is None or stated[int(cohort.members.indexes[0])] is None:
        yield f"basis: {basis.name}, " + ("the job's" if cohort.rules.plan.basis is None else "the plan's")
    if cohort.members.joint_age[0] == NO_SPOUSE and (spouse := basis.assumed_spouse) and _serves_a_spouse(cohort):
        yield (
            f"spouse: an assumed one, with the husband {spouse.husband_older_by:g} years older "
            f"and a {spouse.married * 100:g}% chance of being married"
        )


def notes(member: MemberYears) -> Iterator[str]:
    """How to read the two tables, and how the cost method gives its figures."""
    plan, members = member.cohort.rules.plan, member.cohort.members
    yield "Chances count from the valuation date. " + (
        "Exits and deaths are at the middle of their year, except for retirement at the last age."
        if plan.exit_timing == "middle"
        else "Exits are at the start of their year. A death is shown at the start of the year after it."
    )
    yield (
        "A benefit's present value is its chance, times the share who take it, times its value at the exit, times the "
        "discount, and then any weight and expenses. Its number is its place among the plan's benefits."
    )
    if plan.cost_method == "entry_age":
        age = int(members.age[0]) - int(members.service[0])
        yield (
            f"Entry age: the rate is the level share of pay that would meet all benefits from entry at age {age}. "
            "The reserve is the present value, less that share of future pay."
        )
    elif plan.cost_method == "present_value":
        yield "The reserve is the whole present value, so there is no normal cost."
    else:
        held = "on today's pay" if plan.cost_method == "unit_credit" else "on pay at the exit"
        yield (
            f"{plan.cost_method.replace('_', ' ').capitalize()}: the reserve values the same benefits for the service "
            f"and credits earned so far, {held}. The normal cost is what one more year adds."
        )


def figures(member: MemberYears) -> Iterator[tuple[str, float]]:
    """These add up to the reserve."""
    totals = member.totals
    yield "present value of all benefits", totals["present_value"]
    to_come = round(totals["reserve"] - totals["present_value"], 2) + 0.0
    if member.rate is not None:
        yield f"less {member.rate:.6%} of future pay of {totals['future_pay']:,.2f}", to_come
    elif to_come:
        yield "less what is still to be earned", to_come


def costs(member: MemberYears) -> Iterator[tuple[str, float]]:
    totals = member.totals
    how = "" if member.rate is None else f": {member.rate:.6%} of the payroll"
    yield f"normal cost{how}", totals["normal_cost"]
    yield "payroll, expected in year 0", totals["payroll"]
    yield "value of future pay", totals["future_pay"]
