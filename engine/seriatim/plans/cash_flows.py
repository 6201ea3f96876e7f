"""Members' expected payments: those of the whole projected benefits, which are worth `present_value`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seriatim.kernel.flows import Flows
from seriatim.kernel.jit.rows import Floats
from seriatim.kernel.operations.cash_flows import add_cash_flows
from seriatim.kernel.records import Records
from seriatim.plans.awards import Award, awards_at
from seriatim.plans.career import PROJECTED
from seriatim.plans.costs import Cohort
from seriatim.plans.lives import kinds_of
from seriatim.plans.pricing import Part, pick
from seriatim.plans.spec import DEATH


class MemberFlows(NamedTuple):
    """The `payments` of the second are lump sums on death in service."""

    pensions: Flows
    on_death: Flows


def _weighted(part: Part, award: Award, taking: Floats, groups: NDArray[np.int32]) -> tuple[Records, NDArray[np.int32]]:
    """A record for each of a part's own and each group, with the weight of all who share it, and its group."""
    weights, groups = pick(taking, part.rows) * part.scale(award.terms), pick(groups, part.rows)
    places, examples = kinds_of(part.places, len(part.values), [groups])
    weight = np.bincount(places, weights, len(examples)).astype(np.float64)
    paid = examples[weight > 0]
    records = Records._make(column[part.places[paid]] if column.size else column for column in part.records)
    return records._replace(weight=weight[weight > 0]), groups[paid]


def add_members(cohort: Cohort, weights: Floats, groups: NDArray[np.int32], flows: MemberFlows) -> None:
    """`weights` and `groups` are by record. A member who is rejected has no weight."""
    lives, indexes = cohort.lives, cohort.members.indexes
    weights, groups, expenses = weights[indexes], groups[indexes], lives.books.bases[lives.basis].expenses
    for leaving in (each for year in cohort.projection().years() for each in year.exits):
        for award in awards_at(leaving, lives)[PROJECTED]:
            taking, basis = leaving.chance[award.rows] * award.share * weights[award.rows], award.basis
            share = expenses.share_of_payments if expenses else 0.0
            book = lives.books.valuing_today(basis, leaving.months, lives.basis, share)
            for part in award.parts:
                into: Any = flows.on_death if leaving.name == DEATH and part.records.lump_sum.size else flows.pensions
                into = into._replace(
                    benefits=into.benefits[basis : basis + 1], expenses=into.expenses[basis : basis + 1]
                )
                records, own_groups = _weighted(part, award, taking, groups[award.rows])
                if own_groups.size:
                    add_cash_flows(records, book, own_groups, into)
