"""A benefit at one exit, as ordinary records for the kernel.

Members whose records differ only in their amounts share one, for an amount of 1.
Source: docs/reference/plans.md, "Benefits".
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from seriatim.inforce.ages import days_at
from seriatim.inforce.columns import as_records
from seriatim.inforce.source import Indexes
from seriatim.kernel.book import Book
from seriatim.kernel.calendar import FIRST_DAY, MONTH, NEVER, YEAR, whole_age
from seriatim.kernel.faults import FAULTS, JOINT_TOO_OLD, NO_JOINT_BIRTH, NO_JOINT_SEX
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.operations.value import value
from seriatim.kernel.records import BENEFICIARY, DISABLED, Records
from seriatim.plans.lives import Lives, kinds_of
from seriatim.plans.members import NO_SPOUSE, RATINGS
from seriatim.plans.rules import BenefitRules
from seriatim.plans.scope import Numbers, Scope
from seriatim.plans.spec import AGES_FOR_DATES, DEATH, TERMS

IN_PROPORTION = ("benefit", "lump_sum", "death_benefit")
"""A value is the sum of each of these times a factor, unless the benefit has one of the amounts below."""
_OTHER_AMOUNTS = ("refund", "instalment_refund", "step_benefit", "popup_benefit")
_BEFORE_THE_START = ("widow_fraction", "preretirement_fraction")
_ON_TWO_LIVES = ("survivor_fraction", "either_death", "popup_benefit", *_BEFORE_THE_START)
_OF_ANY_RECORD = ("retirement_age", "frequency", "status", *RATINGS)
_COVER = ("death_benefit", "death_benefit_end_age")
Terms = dict[str, Any]
"""Each is Numbers. Dates are given as the member's ages."""


@dataclass(frozen=True)
class Part:
    """Some of those who take a benefit: `rows` are their places among them, or None for all.

    Each has `times` the record at its place, and `amount` times that again if it names a term.
    """

    rows: Indexes | None
    times: Numbers
    amount: str | None
    records: Records
    places: Indexes
    values: Floats  # of the records

    def scale(self, terms: Terms) -> Numbers:
        return self.times * pick(terms[self.amount], self.rows) if self.amount else self.times


def pick(numbers: Any, rows: Any) -> Any:
    return numbers[rows] if rows is not None and np.ndim(numbers) else numbers


def terms_of(rules: BenefitRules, scope: Scope, rows: Indexes, book: Book) -> Terms:
    terms: Terms = {}
    for name, rule in rules.terms.items():
        is_needed = name in ("benefit", "monthly_benefit", "lump_sum")
        numbers = scope.numbers(rule, rows, None if is_needed else TERMS[name].empty)
        if name in AGES_FOR_DATES:
            ticks = book.ticks.take(np.asarray(numbers, np.int64) - FIRST_DAY, mode="clip")
            ages = np.maximum(ticks - scope.members.birth[rows], 0) // MONTH / 12  # so that no birthday is gained
            name, numbers = AGES_FOR_DATES[name], np.where(ticks == NEVER, -1.0, ages)
        terms |= {"benefit": numbers * 12} if name == "monthly_benefit" else {name: numbers}
    return terms


def same_factors(rules: BenefitRules, scope: Scope) -> bool:
    """Whether a scope's parts are its parent's."""
    changed = {name for name, rule in rules.terms.items() if scope.changes(rule)}
    return not changed or (changed <= {*IN_PROPORTION, "monthly_benefit"} and not rules.terms.keys() & _OTHER_AMOUNTS)


class Pricing:
    """For the members at `rows`. `book` has the basis at `basis`, and stands at the exit."""

    def __init__(self, rules: BenefitRules, scope: Scope, lives: Lives, rows: Indexes, basis: int, book: Book) -> None:
        self._key, self._after_death = rules.benefit.key, rules.benefit.exit == DEATH
        self._scope, self._lives, self._members, self._rows, self._book = scope, lives, lives.members, rows, book
        self._basis, self._months = lives.books.bases[basis], (book.now - book.today) // MONTH
        # At an exit long before T, a spouse may not have been born.
        self._youngest = math.ceil(max(*self._basis.setback, 0) - min(self._months, 0) / 12)

    def parts(self, terms: Terms) -> Iterator[Part]:
        terms = {
            name: each
            for name, each in terms.items()
            if np.ndim(each) or each != TERMS[name].empty or name in IN_PROPORTION
        }
        if "lump_sum" in terms:
            yield lump_sums(self._book, len(self._rows), 1.0, "lump_sum")
        terms.pop("lump_sum", None)
        if terms.keys() & _OTHER_AMOUNTS:
            yield from self._on_lives({"benefit": 0.0} | terms, None)
            return
        if "benefit" in terms:
            yield from self._on_lives({k: v for k, v in terms.items() if k not in _COVER} | {"benefit": 1.0}, "benefit")
        if "death_benefit" in terms:
            cover = {name: each for name, each in terms.items() if name in (*_COVER, *_OF_ANY_RECORD)}
            yield from self._on_lives(cover | {"benefit": 0.0, "death_benefit": 1.0}, "death_benefit")

    def _on_lives(self, terms: Terms, amount: str | None) -> Iterator[Part]:
        if not (self._after_death or terms.keys() & _ON_TWO_LIVES):
            yield self._part(terms, amount, None, 1.0)
            return
        on_a_life, alive = terms.get("certain_only", 0) < 1, self._lives.spouses_alive(self._months, self._rows)
        has_share = self._after_death or sum(terms.get(name, 0.0) > 0 for name in _ON_TWO_LIVES) > 0
        alive = np.where(on_a_life & has_share, alive, 1.0)
        self._refuse(np.flatnonzero(np.isnan(alive)), JOINT_TOO_OLD, "gives an age that the joint table lacks")
        if self._after_death:
            alive = alive * np.where(on_a_life, self._married(on_a_life), 1.0)
        for chance, own in (alive, terms), *([] if self._after_death else [(1 - alive, self._widowed(terms))]):
            if (chosen := np.flatnonzero(chance > 0)).size == len(chance):
                yield self._part(own, amount, None, chance)
            elif chosen.size:
                yield self._part(
                    {name: pick(each, chosen) for name, each in own.items()}, amount, chosen, chance[chosen]
                )

    def _widowed(self, terms: Terms) -> Terms:
        """The record of a member whose spouse on file has died since T."""
        if self._basis.joint_survives_deferral:
            return {name: each for name, each in terms.items() if name not in _BEFORE_THE_START}
        share = np.where(terms.get("either_death", 0) > 0, terms.get("survivor_fraction", 1.0), 1.0)
        if "popup_benefit" in terms:
            popup = terms["popup_benefit"]
            share = np.where(popup > 0, popup / np.maximum(terms["benefit"], 1e-300), share)
        alone = {name: each for name, each in terms.items() if name not in _ON_TWO_LIVES}
        return alone | {name: alone[name] * share[()] for name in ("benefit", "step_benefit") if name in alone}

    def _married(self, on_a_life: Any) -> Numbers:
        """The chance that a member who has died leaves a spouse, on file or assumed."""
        members, assumed = self._members, self._basis.assumed_spouse
        absent = members.joint_age[self._rows] == NO_SPOUSE
        unsexed = ~absent & (members.joint_sex[self._rows] < 0)
        self._refuse(np.flatnonzero(unsexed & on_a_life), NO_JOINT_SEX, "is needed for a spouse's pension")
        if assumed is None:
            advice = "is needed for a spouse's pension; give the basis an assumed_spouse, or the benefit a `when`"
            self._refuse(np.flatnonzero(absent & on_a_life), NO_JOINT_BIRTH, advice)
        return np.where(unsexed, 0.0, np.where(absent, assumed.married if assumed else 0.0, 1.0))

    def _refuse(self, among: Indexes, fault: int, reason: str = "") -> None:
        words = f"{FAULTS[fault].column} {reason or FAULTS[fault].reason}"
        self._scope.refuse(self._rows[among], self._key, f"can't be valued at age {{age}}: {words}")

    def _life(self, members: Indexes, terms: Terms) -> Terms:
        """The columns that say whose life it is."""
        own, days = self._members, self._lives.days
        sex, age, joint_sex, joint_age = (each[members] for each in (own.sex, own.age, own.joint_sex, own.joint_age))
        absent, joint_age = joint_age == NO_SPOUSE, np.maximum(joint_age, self._youngest)
        if not self._after_death:
            life = {"sex": sex, "birth_date": days(age)} | {name: each[members] for name, each in own.ratings.items()}
            spouse = {"joint_sex": joint_sex, "joint_birth_date": np.where(absent, NEVER, days(joint_age))}
            return life | (spouse if terms.keys() & _ON_TWO_LIVES else {})
        older_by = round(YEAR * self._basis.assumed_spouse.husband_older_by) if self._basis.assumed_spouse else 0
        gaps, rule = [-older_by, older_by], int(np.asarray(self._book.bases)["age_rule"][0])
        if not self._months % 12:  # a spouse between birthdays would move the benefit's dates
            gaps = [YEAR * (whole_age(ticks + 99 * YEAR, rule) - 99) for ticks in gaps]
        assumed = np.maximum(YEAR * age + np.array(gaps)[sex], YEAR * self._youngest)
        births = np.where(absent, days_at(self._book.today - assumed), days(joint_age))
        return {"sex": np.where(joint_sex < 0, 1 - sex, joint_sex), "birth_date": births, "status": BENEFICIARY}

    def _dates(self, members: Indexes, terms: Terms) -> Terms:
        """The columns that follow from the member's ages."""
        birth, now = self._book.today - YEAR * self._members.age[members], self._book.now
        ages = {date: terms[age] + 0 * birth for date, age in AGES_FOR_DATES.items() if age in terms}
        ticks = {
            name: np.maximum(birth + MONTH * np.floor(12 * age + 0.5).astype(int), now) for name, age in ages.items()
        }
        start = ticks.setdefault("start_date", now + 0 * birth)
        dates = {name: np.where(ages[name] < 0, NEVER, days_at(each)) for name, each in ticks.items() if name in ages}
        dates["start_date"] = days_at(start)
        if "end_date" in dates:  # an annuity that would end before it began is nothing
            ended = (ticks["end_date"] <= start) & (ages["end_date"] >= 0)
            dates["end_date"] = np.where(ended, days_at(start + YEAR), dates["end_date"])
            of_annuity = ("benefit", "step_benefit", "popup_benefit", "instalment_refund")
            dates |= {name: terms[name] * ~ended for name in of_annuity if name in terms}
        return dates

    def _part(self, terms: Terms, amount: str | None, chosen: Indexes | None, times: Numbers) -> Part:
        rows, lives = pick(self._rows, chosen), self._lives
        if amount is None:
            places = examples = np.arange(len(rows))
        else:
            kinds = lives.couples if self._after_death or terms.keys() & _ON_TWO_LIVES else lives.alone
            places, examples = kinds_of(kinds.places[rows], len(kinds.examples), terms.values())
        own = {name: pick(each, examples) for name, each in terms.items()}
        columns = {name: each for name, each in own.items() if name not in (*AGES_FOR_DATES.values(), "status")}
        if "status" in own:  # the others follow from the start
            columns["status"] = np.where(own["status"] >= BENEFICIARY, np.minimum(own["status"], DISABLED), -1)
        columns = self._life(rows[examples], own) | columns | self._dates(rows[examples], own)
        records = as_records({name: np.broadcast_to(each, len(examples)) for name, each in columns.items()})
        values = value(records, self._book, "stored", np.zeros(len(examples), np.int16), unrounded=True).values
        for fault in np.unique(values.fault[values.fault > 0]).tolist():
            among = np.flatnonzero(values.fault[places] == fault)
            self._refuse(among if chosen is None else chosen[among], fault)
        worth = np.where(values.fault, 0.0, records.benefit * values.factor + values.unrounded_death_reserve)
        return Part(chosen, times, amount, records, places, worth)


def lump_sums(book: Book, count: int, times: Numbers, amount: str | None = None) -> Part:
    """Paid at the exit, to whoever is there to take it."""
    day = days_at(np.array([book.now]))
    certain = {"sex": [0], "birth_date": [NEVER], "benefit": [0], "certain_only": [1], "certain_years": [1]}
    records = as_records(certain | {"start_date": day, "lump_sum": [1], "lump_sum_date": day})
    values = value(records, book, "stored", np.zeros(1, np.int16)).values
    return Part(None, times, amount, records, np.zeros(count, np.int64), values.lump_sum_reserve)


def worth(parts: list[Part], terms: Mapping[str, Any], count: int) -> Floats:
    """What the benefit is worth to each who takes it."""
    total = np.zeros(count)
    for part in parts:
        total[slice(None) if part.rows is None else part.rows] += part.values[part.places] * part.scale(dict(terms))
    return total
