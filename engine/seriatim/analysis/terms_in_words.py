"""One record's defaults, assumptions and terms, in the words of an explanation."""

import calendar
from collections.abc import Iterable, Iterator
from datetime import date

from seriatim.basis.expenses import expenses_in_words
from seriatim.basis.interest_words import interest_in_words, percent
from seriatim.basis.spec import Basis, BySex
from seriatim.batch.job import Job
from seriatim.batch.valuation import Valuation
from seriatim.kernel.calendar import MONTH, YEAR
from seriatim.kernel.records import BENEFICIARY, DISABLED, NO_CAP, STATUSES
from seriatim.kernel.terms import Terms

Valued = dict[str, str]
"""A record's columns as they were valued, and as the user would write them. An empty one is "", or is absent."""


def day_of(tick: int) -> date:
    """A payment on the 31st of a shorter month is shown on its last day."""
    year, month = tick // YEAR, tick % YEAR // MONTH + 1
    return date(year, month, min(tick % MONTH + 1, calendar.monthrange(year, month)[1]))


def _increases(terms: Terms) -> bool:
    return bool(terms.cola or terms.simple_increase)


def _is_indexed(valued: Valued) -> bool:
    share = valued.get("inflation_share")
    return bool(share and (float(share) > 0 or float(valued.get("cola_floor") or 0) > 0))


def defaults_taken(valuation: Valuation, index: int, valued: Valued, terms: Terms, basis: Basis) -> Iterator[str]:
    job, status = valuation.setup.job, STATUSES[valuation.values.status[index]]

    def empty(name: str) -> bool:
        parsed = valuation.checked.parsed.get(name)
        return parsed is None or parsed[index] is None

    if empty("basis"):
        dated = not empty("purchase_date") and any(each.purchases for each in job.bases)
        yield f"basis: {basis.name}, " + ("which serves its purchase_date" if dated else "the job's only one")
    if empty("start_date"):
        age = valued.get("retirement_age") or f"{job.retirement_age:g}"
        if valued.get("start_date"):
            yield f"start_date: {valued['start_date']}, since it was payable at records_as_of"
        elif terms.deceased and terms.start_unknown:
            yield f"start_date: {day_of(terms.start)}, since the annuitant is taken to have died after payments began"
        elif valued.get("status") and terms.start == job.book.now and not terms.deceased:
            yield f"start_date: {day_of(terms.start)}, since its status makes it payable now"
        else:
            yield f"start_date: {day_of(terms.start)}, the birthday at retirement age {age}"
    if empty("status"):
        yield f"status: {status}, which follows from the start"
    if empty("frequency") and not valued.get("frequency"):
        yield "frequency: 12 payments a year"
    # These two are named only if the file has the column, since the records of most files never depart from them.
    if "payment_timing" in valuation.checked.cells and not valued.get("payment_timing"):
        yield "payment_timing: advance"
    if _increases(terms) and "cola_month" in valuation.checked.cells and not valued.get("cola_month"):
        yield "cola_month: none, so increases fall on the anniversaries of the start"
    if _increases(terms) and not valued.get("cola_type"):
        yield "cola_type: compound"
    if _is_indexed(valued) and empty("cola_floor"):
        yield "cola_floor: 0, so the benefit never falls"
    if _is_indexed(valued) and not valued.get("cola_cap"):
        yield "cola_cap: none"
    if (
        valued.get("refund")
        and empty("refund_interest")
        and (status == "deferred" or (terms.start > job.book.now and not terms.deceased))
    ):
        yield "refund_interest: 0"
    if valued.get("death_benefit") and not terms.deceased and not valued.get("death_benefit_end"):
        yield "death_benefit_end: none, so the cover is for life"
    if terms.two_lives and not valued.get("joint_birth_date") and (spouse := basis.assumed_spouse):
        yield (
            f"joint annuitant: an assumed spouse, with the husband {spouse.husband_older_by:g} years older "
            f"and a {spouse.married * 100:g}% chance of being married"
        )


def _lives(basis: Basis, terms: Terms) -> Iterator[tuple[str, BySex, int]]:
    """Each table that the record is valued on: whom it serves, and that life's sex."""
    widowed = basis.survivor_table or basis.joint_table
    if terms.deceased:
        if terms.two_lives:
            yield "survivor", widowed, terms.joint_sex
        return
    if terms.stated_status == BENEFICIARY:
        yield "beneficiary", widowed, terms.sex
    elif terms.stated_status == DISABLED and basis.disabled_table:
        yield "disabled annuitant", basis.disabled_table, terms.sex
    else:
        if terms.deferred_table != terms.table:
            yield "until the start", basis.deferred_table, terms.sex
        yield "annuitant", basis.table, terms.sex
    if terms.two_lives:
        yield "joint annuitant", basis.joint_table, terms.joint_sex
    if terms.has_survivor_table:
        yield "once widowed", widowed, terms.joint_sex


def assumptions(basis: Basis, terms: Terms) -> Iterator[tuple[str, str]]:
    yield "basis", basis.name
    yield "interest", interest_in_words(basis.interest.described())
    if terms.certain_only:
        return
    yield "ages", f"age_rule {basis.age_rule}, fractional {basis.fractional}"
    yield from tables_in_words(basis, _lives(basis, terms))


def tables_in_words(basis: Basis, lives: Iterable[tuple[str, BySex, int]]) -> Iterator[tuple[str, str]]:
    for label, tables, life in lives:
        for projection in tables[life].projections:
            roles = {"": projection.table, "young ages: ": projection.young_table, "scale: ": projection.improvement}
            for role, rates in roles.items():
                if rates is not None:
                    yield label, f"{role}{rates.name} ({rates.source})"
                    label = ""
            numbers = {key: value for key, value in projection.described().items() if not isinstance(value, str)}
            keys = [f"{key} {value:g}" for key, value in numbers.items() if value != 1]
            keys += [f"setback {basis.setback[life]:g}"] if basis.setback[life] else []
            keys += [f"birth_year_setback {basis.birth_year_setback.name}"] if basis.birth_year_setback else []
            if keys:
                yield "", ", ".join(keys)


def own_settings(valuation: Valuation, index: int, basis: Basis, terms: Terms) -> Iterator[tuple[str, str]]:
    """A record's rate, expenses, weight and share ceded, where the job has them."""
    job, checked = valuation.setup.job, valuation.checked
    if source := basis.interest.source:
        yield "its rate", f"{percent(checked.records.interest[index])}, {checked.named_values.why(source, index)}"
    if basis.expenses:
        yield "expenses", expenses_in_words(vars(basis.expenses)) or "none"
    if job.weight:
        yield "its weight", f"{terms.weight:,.12g}, from the column {job.weight}"
    if job.ceded:
        yield "its share ceded", f"{percent(terms.ceded)}, from the column {job.ceded}"


def _on_indexing(inflation: float, valued: Valued) -> str:
    share, floor = float(valued["inflation_share"]), float(valued.get("cola_floor") or 0)
    passed_on, cap = share * inflation, float(valued.get("cola_cap") or NO_CAP)
    rate = min(max(passed_on, floor), cap)
    held = ", raised to the floor" if rate > passed_on else ", held to the cap" if rate < passed_on else ""
    return f"Each increase is {percent(rate)}: {percent(share)} of the basis's inflation of {percent(inflation)}{held}."


def _on_payments(job: Job, basis: Basis, terms: Terms, valued: Valued) -> Iterator[str]:
    in_arrears = valued.get("payment_timing") == "arrears"
    if in_arrears:
        first = day_of(terms.origin + MONTH * (terms.first_month + -terms.first_month % terms.period))
        yield f"Payments are in arrears, at the end of each period. The next such date is {first}."
    if terms.deferred_cola and terms.start > job.book.now:
        yield (
            f"The benefit is today's amount. It grows by {percent(terms.deferred_cola)} a year to "
            f"{terms.benefit * terms.level_at_start:,.2f} at the start, and the factor includes that growth."
        )
    if _is_indexed(valued) and basis.inflation is not None:
        yield _on_indexing(basis.inflation, valued)
    if _increases(terms) and valued.get("cola_month"):
        day, which = day_of(terms.next_increase), "after" if in_arrears else "from"
        yield f"Increases fall each 1 {day:%B}. The first not yet in the benefit raises payments {which} {day}."


def _on_the_deceased(terms: Terms, valued: Valued) -> Iterator[str]:
    if terms.died_before_start:
        yield "The annuitant died before the start, so only a pre-retirement share can remain."
    else:
        yield "The annuitant died after the start, so only guaranteed payments and a survivor's share can remain."
    if terms.two_lives:
        yield "The survivor is taken to be alive today."
    if valued.get("death_benefit") or valued.get("refund"):
        yield "Any death benefit or cash refund is taken as paid already."


def _on_lives(basis: Basis, terms: Terms, valued: Valued) -> Iterator[str]:
    if terms.deceased:
        yield from _on_the_deceased(terms, valued)
        return
    if terms.stated_status == DISABLED and not basis.disabled_table:
        yield "The annuitant is disabled, but the basis has no disabled_table, so its usual tables are used."
    if terms.extra_deaths:
        yield f"The annuitant's rates include {valued['extra_deaths']} extra deaths per thousand."
    if terms.preretirement_fraction:
        yield (
            f"If the annuitant dies before the start, the joint annuitant has "
            f"{percent(float(valued['preretirement_fraction']))} of each payment. The factor includes this."
        )
    if terms.joint_survives_deferral:
        yield (
            "For the survivor's share, the joint annuitant is taken to be alive at the start. "
            "The joint survival shown is from today, before that is allowed for."
        )
    if terms.has_survivor_table:
        yield (
            "The joint annuitant moves to the survivor_table after the annuitant's death. "
            "The joint survival shown is on the joint_table, as if the annuitant lived."
        )


def notes(job: Job, basis: Basis, terms: Terms, valued: Valued) -> Iterator[str]:
    if job.records_as_of:
        yield f"The amounts as valued are rolled forward from {job.records_as_of}."
    if terms.has_weight and terms.weight != 1:
        yield f"The record's amounts are for one life. Those in the table are multiplied by {terms.weight:,.12g}."
    if basis.expenses and basis.expenses.per_record:
        yield f"The yearly expenses fall on {job.opening_date} and its anniversaries, and have their own discounts."
    yield from _on_payments(job, basis, terms, valued)
    if terms.certain_only:
        return
    yield from _on_lives(basis, terms, valued)
    if basis.age_rule != "exact":
        yield f"Under whole ages, birthdays are taken to fall on {job.opening_date}, and the benefit's dates on them."
    if basis.fractional == "woolhouse":
        yield (
            "Under woolhouse, a payment that depends on survival is valued at the two ends of its year, so its "
            "present value is not quite its expected amount times the discount at its own date."
        )
    if terms.widow_fraction:
        yield "Death benefits include the expected payments of the widow's benefit."
