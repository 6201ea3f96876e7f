"""Header and trailer cards: set aside, and proved against the records between them."""

from decimal import Decimal

import numpy as np

from seriatim.errors import InputError
from seriatim.inforce.readers.cards.charset import decode, encode
from seriatim.inforce.readers.cards.digits import Flags, fault, integers, shown
from seriatim.inforce.readers.cards.format import CardFormat, Field, Mark, Trailer
from seriatim.inforce.readers.cards.framing import Cards
from seriatim.inforce.source import Indexes

_ADVICE = "Get the file again, or check its layout."


def exact_sum(values: Indexes) -> int:
    """Summed by halves, since ten values of eighteen digits overflow 64 bits."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def as_punched(total: int, field: Field) -> int:
    """What a counter of the field's width shows: it loses the high digits, and the sign if it has none."""
    kept: int = abs(total) % 10**field.digits
    return -kept if total < 0 and (field.packed or field.sign != "none") else kept


class Controls:
    """Give `records` every card in order, and then call `prove`."""

    def __init__(self, name: str, format: CardFormat) -> None:
        self._name, self._format = name, format
        self._headers_due = format.header.cards if format.header else 0
        self._trailer: Cards | None = None
        self._count = 0
        summed = {total.name for total in format.trailer.totals} if format.trailer else set()
        self._summed = [field for field in format.fields if field.name in summed]
        self._totals = dict.fromkeys(summed, 0)
        self._first_unread: dict[str, str] = {}

    def _marked(self, cards: Cards, mark: Mark) -> Flags:
        marked = np.ones(len(cards), bool)
        for place, byte in enumerate(encode(mark.text, self._format.encoding), mark.column - 1):
            marked &= cards.matrix[:, place] == byte
        return marked

    def _refuse(self, cards: Cards, at: int, problem: str) -> InputError:
        return InputError(f"{self._name}, card {cards.lines[at]:,}, {problem}")

    def _check_lengths(self, controls: Cards) -> None:
        """A control card that lost its line end would take the next record with it."""
        if (long := controls.lengths > self._format.length).any():
            at = int(long.argmax())
            problem = (
                f"is a header or trailer that {length_fault(self._format, short=False)}: it has "
                f"{controls.lengths[at]:,}. Check cards.length in the layout, and look for added blanks, "
                "a lost line end, or characters that were saved as UTF-8."
            )
            raise self._refuse(controls, at, problem)

    def _after_headers(self, cards: Cards) -> Cards:
        mark = self._format.header.mark if self._format.header else None
        headers, cards = cards[: self._headers_due], cards[self._headers_due :]
        self._headers_due -= len(headers)
        self._check_lengths(headers)
        if mark is None:
            return cards
        if not (marked := self._marked(headers, mark)).all():
            at = int(marked.argmin())
            found = decode(headers.matrix[at, mark.column - 1 :][: len(mark.text)].tobytes(), self._format.encoding)
            problem = f"is not a header: it has {found!r} in column {mark.column}, not {mark.text!r}. {_ADVICE}"
            raise self._refuse(headers, at, problem)
        if (marked := self._marked(cards, mark)).any():
            advice = "Keep each deck in a file of its own, or check cards.header in the layout."
            raise self._refuse(cards, int(marked.argmax()), f"is another header ({mark.text!r}). {advice}")
        return cards

    def _before_trailer(self, cards: Cards, mark: Mark) -> Cards:
        following = cards
        if self._trailer is None:
            at = int(np.append(self._marked(cards, mark), True).argmax())
            if at == len(cards):
                return cards
            cards, self._trailer, following = cards[:at], cards[at : at + 1], cards[at + 1 :]
            self._check_lengths(self._trailer)
        if len(following):
            advice = "Keep each deck in a file of its own, or give cards.trailer a mark that no record has."
            raise self._refuse(following, 0, f"follows the trailer on card {self._trailer.lines[0]:,}. {advice}")
        return cards

    def records(self, cards: Cards) -> Cards:
        """The cards that are records, now counted and totalled."""
        cards = self._after_headers(cards)
        if self._format.trailer:
            cards = self._before_trailer(cards, self._format.trailer.mark)
        self._count += len(cards)
        for field in self._summed:
            values, _, bad = integers(cards.matrix, field, self._format.encoding)
            self._totals[field.name] += exact_sum(values[cards.sound])
            if (unread := bad | ~cards.sound).any():
                self._first_unread.setdefault(field.name, self._why_unread(cards, int(unread.argmax()), field))
        return cards

    def _why_unread(self, cards: Cards, at: int, field: Field) -> str:
        format = self._format
        if cards.sound[at]:
            content = shown(cards.matrix[at, field.span].tobytes(), field, format.encoding)
            why = f"has {content!r} there"
        else:
            why = f"{length_fault(format, cards.lengths[at] < format.length)}: it has {cards.lengths[at]:,}"
        return f" Some cards could not be added in. The first, card {cards.lines[at]:,}, {why}."

    def _stated(self, card: Cards, field: Field, what: str) -> int:
        values, blank, bad = integers(card.matrix, field, self._format.encoding)
        if blank[0] or bad[0]:
            content = shown(card.matrix[0, field.span].tobytes(), field, self._format.encoding)
            where = f"{content!r} in columns {field.first}-{field.last}"
            problem = f"is a trailer whose {what}, {where}, {fault(field, self._format.encoding)}. {_ADVICE}"
            raise self._refuse(card, 0, problem)
        return int(values[0])

    def _prove_count(self, card: Cards, trailer: Trailer, field: Field) -> None:
        controls = 1 + (self._format.header.cards if self._format.header else 0)
        stated, read = self._stated(card, field, "count"), self._count + controls * (trailer.counts == "cards")
        if stated != read:
            hint = ' If it counts the header and itself, set counts = "cards" under [cards.trailer].'
            problem = f"is a trailer that counts {stated:,} {trailer.counts}, but {read:,} were read. {_ADVICE}"
            raise self._refuse(card, 0, problem + hint * (trailer.counts == "records" and stated == read + controls))

    def prove(self) -> None:
        trailer, card = self._format.trailer, self._trailer
        if self._headers_due:
            raise InputError(f"{self._name} ends before its header does. {_ADVICE}")
        if trailer is None:
            return
        if card is None:
            raise InputError(
                f"{self._name} ends after {self._count:,} records with no trailer ({trailer.mark.text!r} in column "
                f"{trailer.mark.column}), so it may have been cut short. {_ADVICE}"
            )
        if trailer.count:
            self._prove_count(card, trailer, trailer.count)
        for total in trailer.totals:
            stated = self._stated(card, total, f"total of {total.name}")
            read = as_punched(self._totals[total.name], total)
            if stated != read:
                given, found = (f"{Decimal(value).scaleb(-total.decimals):,f}" for value in (stated, read))
                lost = f" in their last {total.digits} digits" if read != self._totals[total.name] else ""
                problem = f"is a trailer whose total of {total.name} is {given}, but the records add up to {found}"
                raise self._refuse(card, 0, f"{problem}{lost}.{self._first_unread.get(total.name, '')} {_ADVICE}")


def length_fault(format: CardFormat, short: bool) -> str:
    """Why a card of the wrong length can't be read."""
    curable = short and not format.trimmed and not format.packed
    cure = " (if trailing blanks were trimmed, set trimmed = true under [cards])" * bool(curable)
    return f"is {'shorter' if short else 'longer'} than {format.length:,} bytes{cure}"
