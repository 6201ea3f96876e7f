"""Choosing among the parts of a file by what follows the #, and saying what else there was."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from seriatim.basis.readers.tables.parts import (
    BOTH_SEXES,
    SEX_NAMES,
    SEX_WORDS,
    Part,
    RatesByAge,
    WrongKindError,
    sex_named,
    words,
)
from seriatim.basis.readers.tables.sense import is_like_mortality
from seriatim.errors import InputError
from seriatim.remarks import MOST_NAMED, PassedOver, RunWarning

_MOST_LISTED = 12


@dataclass(frozen=True)
class Offer:
    """The parts of one file, which is one of the SOA's if it is named `by_id`.

    `kind` is the kind wanted, and `prove` raises for a part that can't serve as it.
    """

    parts: Sequence[Part]
    where: str
    kind: str
    by_id: bool = False
    prove: Callable[[Part], object] | None = None

    @cached_property
    def names(self) -> list[set[str]]:
        """The words by which each part may be chosen."""
        return [{*words(part.label), *(w for w, sex in SEX_WORDS.items() if sex == part.sex)} for part in self.parts]

    @cached_property
    def has_both_sexes(self) -> bool:
        return {"M", "F"} <= {part.sex for part in self.parts if not part.spare}


@dataclass(frozen=True)
class Chosen:
    """`year` is the one calendar year to which the selector cut the part."""

    part: Part
    year: int | None = None
    warnings: tuple[RunWarning, ...] = ()


def choose(offer: Offer, selector: str, sex: str) -> Chosen:
    """The part that `selector` names, by its number or by words of its label, for this sex."""
    found, year = _matching(offer, selector)
    if not found:
        if all(part.fault for part in offer.parts):
            return Chosen(offer.parts[0])
        raise _refusal(offer, f"has no part {selector!r}", offer.parts)
    best, rivals = _narrowed(offer, found, selector, sex)
    if not best:
        raise _refusal(
            offer, f"has no part {selector!r} for {SEX_NAMES[sex_named(selector) or sex]} lives", offer.parts
        )
    part = best[0]
    if (len(best) > 1 and not all(each.fault for each in best)) or any(_bars(each, part, offer) for each in rivals):
        problem = (
            f"has more than one part that matches {selector!r}" if selector else "holds more than one set of rates"
        )
        raise _refusal(offer, problem, found)
    warnings = (*_on_rivals(offer, part, rivals, selector), *_on_other_sex(offer, part, selector, sex))
    if year:
        rates: RatesByAge = {(age, None): rate for (age, at), rate in part.rates.items() if at == year}
        part = replace(part, rates=rates)
    return Chosen(part, year, warnings)


def _on_rivals(offer: Offer, part: Part, rivals: list[Part], selector: str) -> Iterator[RunWarning]:
    if elsewhere := [rival for rival in rivals if rival.grid != part.grid]:
        male, female = (f"{selector} {name}".strip() for name in SEX_NAMES.values())
        text = (
            f"{offer.where} was read where it has rates for each sex, but {_shown(elsewhere[0].label)!r} also holds "
            f'ages and numbers. If that is right, say so with {{ male = "FILE#{male}", female = "FILE#{female}" }}.'
        )
        yield RunWarning("table_part_not_named", text)


def _on_other_sex(offer: Offer, part: Part, selector: str, sex: str) -> Iterator[RunWarning]:
    unasked = _numbered(offer, selector) or not sex_named(selector)
    if part.sex and part.sex != sex and unasked and (offer.has_both_sexes or not offer.by_id):
        own = SEX_NAMES[part.sex]
        meant = f"{_name(part)} {own}".strip() if selector else own
        text = (
            f"{offer.where}{'#' * bool(selector)}{selector} holds {own} rates, and would serve {SEX_NAMES[sex]} lives "
            f'too. Give each sex its own, as in {{ male = "...", female = "..." }}; or, if this is meant, use #{meant}.'
        )
        yield RunWarning("table_of_other_sex", text)


def _numbered(offer: Offer, selector: str) -> Part | None:
    """The part that a number names. The label may follow it, as it does in a list of parts."""
    found = re.fullmatch(r"([1-9]\d{0,5})(?: (.+)|[.;]?)", selector, re.ASCII)
    if not found or int(found[1]) > len(offer.parts):
        return None
    part = offer.parts[int(found[1]) - 1]
    return part if not found[2] or words(found[2]) == words(_shown(part.label)) else None


def _matching(offer: Offer, selector: str) -> tuple[list[Part], int | None]:
    """The parts of either sex that a selector fits, and the calendar year that it picks from them, if any."""
    if part := _numbered(offer, selector):
        return [part], None
    wanted = set(words(selector))
    years = [int(word) for word in wanted if len(word) == 4 and word.isascii() and word.isdigit()]
    for year in (None, *sorted(years)):
        named = wanted - {str(year)} if year else wanted
        found = [part for part, names in zip(offer.parts, offer.names, strict=True) if named <= names]
        found = [part for part in found if not year or any(at == year for _, at in part.rates)]
        if found:
            return [part for part in found if not part.spare] or found, year
    return [], None


def _narrowed(offer: Offer, found: list[Part], selector: str, sex: str) -> tuple[list[Part], list[Part]]:
    """The best matches for a sex, and the matches that lost only because they name no sex."""
    if _numbered(offer, selector):
        return found, []
    rivals: list[Part] = []
    if offer.has_both_sexes:
        own = [part for part in found if part.sex == (sex_named(selector) or sex)]
        sexless = [part for part in found if not part.sex]
        found, rivals = (own, sexless) if own else (sexless, [])
    wanted = _without_sex(words(selector))
    if selector and (exact := [part for part in found if _without_sex(words(part.label)) == wanted]):
        return exact, []
    return found, [rival for rival in rivals if not _is_blend_of(rival, found[0])]


def _is_blend_of(rival: Part, part: Part) -> bool:
    named = set(words(rival.label))
    return bool(named & BOTH_SEXES) and named <= {*BOTH_SEXES, "sexes", *words(part.label)}


def _bars(rival: Part, part: Part, offer: Offer) -> bool:
    """Whether a rival that names no sex may be the part meant, so that the user must choose."""
    table = offer.kind == "table"
    if table and is_like_mortality(rival) and not is_like_mortality(part):
        return True
    if rival.grid == part.grid or (part.sheet and not _without_sex(words(part.sheet))):
        return False
    return bool(rival.fault) or is_like_mortality(rival) == table or is_like_mortality(part) != table


def _without_sex(names: Iterable[str]) -> frozenset[str]:
    return frozenset(names) - set(SEX_WORDS)


def _picks(offer: Offer, selector: str, sex: str) -> Part | None:
    """The one part that a selector gives, if it gives one."""
    found, _ = _matching(offer, selector)
    best, rivals = _narrowed(offer, found, selector, sex) if found else ([], [])
    return best[0] if len(best) == 1 and not any(_bars(rival, best[0], offer) for rival in rivals) else None


def _shown(label: str) -> str:
    """A label without the marks that would end a selector, in a list or in a job file."""
    return " ".join(re.sub(r'[#;"\\]', " ", label).split())[:100].strip()


def _fault(offer: Offer, part: Part) -> InputError | None:
    try:
        if offer.prove:
            offer.prove(part)
    except InputError as error:
        return error
    return InputError(part.fault) if part.fault else None


def _refusal(offer: Offer, problem: str, found: Sequence[Part]) -> InputError:
    """An error that lists these parts, each by a selector that has been tried."""
    found = [part for part in found if not part.spare] or found
    if len(found) == len([part for part in offer.parts if not part.spare]) == 1:
        return InputError(f"{offer.where} {problem}. Leave out the # and what follows it.")
    families: dict[tuple[str, frozenset[str]], list[Part]] = defaultdict(list)
    for part in found:
        families[_name(part).casefold(), _without_sex(words(part.label))].append(part)
    listed: list[str] = []
    unusable: list[tuple[Part, InputError]] = []
    left = 0
    for family in families.values():
        if len(listed) >= _MOST_LISTED:
            left += 1
            continue
        faults = [(part, _fault(offer, part)) for part in family]
        unusable += [(part, fault) for part, fault in faults if fault]
        listed += _selectors(offer, [part for part, fault in faults if not fault])
    text = f"{offer.where} {problem}."
    if keys := dict.fromkeys(key for part in found for key in part.keys):
        text += f" Its rows differ by {' and '.join(f'`{key}`' for key in keys)}."
    if listed:
        text += f" After its name, put # and the number or name of a part: {'; '.join(listed)}"
        text += f"; and {left:,} more." if left else "."
    # In the notation of continental Europe, qy and ly are for women.
    if any(
        re.match(r"#\d+ ", each) and (sex_named(each, initials=False) or {"qy", "ly"} & set(words(each)))
        for each in listed
    ):
        text += ' A part of one sex needs the other beside it, as in { male = "...", female = "..." }.'
    if unusable:
        labels = list(dict.fromkeys(repr(_name(part) or _shown(part.label)) for part, _ in unusable))
        more = f" and {len(labels) - 6:,} more" if len(labels) > 6 else ""
        text += f" Not usable as a {offer.kind}: {', '.join(labels[:6])}{more}. {unusable[0][1]}"
    wrong_kind = not listed and all(isinstance(fault, WrongKindError) for _, fault in unusable)
    return WrongKindError(text) if wrong_kind else InputError(text)


def _name(part: Part) -> str:
    """A label without its sex, and without the words that it repeats."""
    pieces = re.split(r"[\s_]+", _shown(part.label))
    kept = (piece.strip(",:") for piece in pieces if not words(piece) or _without_sex(words(piece)))
    return " ".join(dict.fromkeys(filter(words, kept)))


def _selectors(offer: Offer, family: list[Part]) -> list[str]:
    """One name for the parts that differ only by sex, where that gives each sex its own; otherwise their numbers."""
    if {part.sex for part in family} == {"M", "F"} and (name := _name(family[0])):
        sexed = [part for part in family if part.sex]
        if all(_picks(offer, name, part.sex or "") is part for part in sexed):
            return [f"#{name}"]
    numbers = {id(part): number for number, part in enumerate(offer.parts, 1)}
    return [f"#{numbers[id(part)]} {_shown(part.label)}".strip() for part in family[:_MOST_LISTED]]


def passed_over(offer: Offer, selector: str, name: str) -> list[PassedOver]:
    """What a reference uses for neither sex. A sheet of which it uses nothing is named once, as a whole."""
    used = [part for sex in SEX_NAMES if (part := _picks(offer, selector, sex))]
    sheets = {part.sheet for part in used}
    others = [part for part in offer.parts if not any(part is each for each in used)]
    near = [part for part in others if part.sheet in sheets]
    unchosen = [repr(_shown(part.label)) for part in near if not part.spare]
    unchosen += [f"sheet {part.sheet!r}" for part in others if part.sheet not in sheets]
    if year := _matching(offer, selector)[1]:
        unchosen.insert(0, f"the years other than {year}")
    spare = [repr(_shown(part.label.removeprefix(part.sheet))) for part in near if part.spare]
    return named(offer.where, f"not chosen by {name}", unchosen) + named(offer.where, "not needed for the rates", spare)


def named(source: str, reason: str, places: Iterable[str]) -> list[PassedOver]:
    """One remark on these places, if there are any, which names the first of them and counts the rest."""
    distinct = tuple(dict.fromkeys(places))
    return [PassedOver(source, reason, distinct[:MOST_NAMED], len(distinct[MOST_NAMED:]))] if distinct else []
