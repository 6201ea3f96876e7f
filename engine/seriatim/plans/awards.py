"""The benefits of those who leave by one exit at one date: who takes each, and what it is worth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from seriatim.inforce.source import Indexes
from seriatim.kernel.jit.rows import Floats
from seriatim.plans.career import PROJECTED, View
from seriatim.plans.lives import Lives
from seriatim.plans.pricing import Part, Pricing, Terms, lump_sums, pick, same_factors, terms_of, worth
from seriatim.plans.projection import Exit
from seriatim.plans.rules import BenefitRules
from seriatim.plans.scope import Numbers, Scope


@dataclass(frozen=True)
class Award:
    """One benefit, for the members at `rows`. `share` of those who leave take it, and to each it is worth `value` at T.

    `parts` are what is paid, on `basis`.
    """

    rules: BenefitRules
    rows: Indexes
    share: Numbers
    terms: Terms
    value: Floats
    basis: int
    parts: list[Part]
    priced: list[Part]  # the same, unless it is paid as its value on a lump_sum_basis


def _award(
    rules: BenefitRules, scope: Scope, lives: Lives, months: int, rows: Indexes, share: Numbers, like: Award | None
) -> Award:
    """`like` is the same benefit in the parent scope."""
    benefit, books, count = rules.benefit, lives.books, len(rows)
    basis = lives.basis if benefit.basis is None else benefit.basis
    book = books.valuing_today(basis, months, lives.basis)
    terms = terms_of(rules, scope, rows, book)
    if like and same_factors(rules, scope):
        priced = like.priced
    elif (cashed := benefit.lump_sum_basis) is None:
        priced = list(Pricing(rules, scope, lives, rows, basis, book).parts(terms))
    else:
        priced = list(Pricing(rules, scope, lives, rows, cashed, books.valuing_at_exit(cashed, months)).parts(terms))
    parts = priced if benefit.lump_sum_basis is None else [lump_sums(book, count, worth(priced, terms, count))]
    return Award(rules, rows, share, terms, worth(parts, terms, count), basis, parts, priced)


def _most_valuable(awards: list[Award], count: int) -> list[Award]:
    """Of those with one `either` label, each member keeps a share in only one: the first, if several are as good."""
    for label in dict.fromkeys(award.rules.benefit.either for award in awards if award.rules.benefit.either):
        rivals = [at for at, award in enumerate(awards) if award.rules.benefit.either == label]
        best, chosen = np.full(count, -1.0), np.zeros(count, np.int8)
        for at in rivals:
            award = awards[at]
            expected = award.value * award.share
            better = expected > best[award.rows]
            best[award.rows[better]], chosen[award.rows[better]] = expected[better], at
        awards = [
            replace(each, share=each.share * (chosen[each.rows] == at)) if at in rivals else each
            for at, each in enumerate(awards)
        ]
    return awards


def awards_at(leaving: Exit, lives: Lives) -> Mapping[View, list[Award]]:
    awards: dict[View, list[Award]] = {view: [] for view in leaving.scopes}
    start, leavers = leaving.start, np.flatnonzero(leaving.chance > 0)
    for rules in (each for each in start.rules.benefits if each.benefit.exit == leaving.name and leavers.size):
        met = start.numbers(rules.when, leavers)
        rows = leavers if np.all(met) else leavers[np.broadcast_to(met > 0, len(leavers))]
        share = start.numbers(rules.share, rows)
        if not np.all(share):
            taking = np.broadcast_to(share > 0, len(rows))
            rows, share = rows[taking], pick(share, taking)
        projected = None
        for view, scope in leaving.scopes.items() if rows.size else ():
            if projected and not any(map(scope.changes, rules.terms.values())):
                awards[view].append(projected)
            else:
                awards[view].append(_award(rules, scope, lives, leaving.months, rows, share, projected))
            projected = awards[PROJECTED][-1]
    return {view: _most_valuable(each, start.count) for view, each in awards.items()}
