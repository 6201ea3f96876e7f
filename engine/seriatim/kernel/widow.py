"""The widow's benefit: a joint and survivor option, as if elected just before a death in the deferral."""

from seriatim.kernel.compiled import at, routine
from seriatim.kernel.shapes import MARGIN, Book, Row, Work
from seriatim.kernel.survival import annuitant_survival
from seriatim.kernel.walk import discounts


@routine
def add_widows_claims(book: Book, terms: Row, work: Work, end: int) -> None:
    """Going back, price the option at each point. Going forward, pay each widow who has been left by then."""
    discount, _ = discounts(book, terms, book.now)
    p, r, step, share = work.annuitant, work.joint, terms.step, terms.widow_fraction
    covered_below = annuitant_survival(book, terms, terms.widow_from)
    deferred = annuitant = widow = both = 0.0
    for month in range(12 * end, -1, -step):
        here, v = MARGIN + month, at(book.discount, discount + month)
        deferred += work.amounts[here] * p[here] * v if month >= terms.first_month else 0.0
        annuitant += p[here] * v
        widow += r[here] * v
        both += p[here] * r[here] * v
        deaths = min(p[here - step], covered_below) - min(p[here], covered_below)
        work.committed[here] = 0.0
        if month <= terms.first_month and deaths > 0 and p[here] * r[here] > 0:
            option = annuitant + share * (widow * p[here] - both) / r[here]
            work.committed[here] = deaths * share * terms.benefit * terms.married * deferred / option
    payment = 0.0
    for here in range(MARGIN, MARGIN + 12 * end + 1, step):
        payment += work.committed[here]
        work.claims[here] += payment * r[here]
