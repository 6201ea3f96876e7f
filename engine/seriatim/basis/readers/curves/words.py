"""What the words of a curve file say: its terms, the kind of its rates, and how they are compounded."""

import re
from functools import lru_cache

from seriatim.basis.readers.tables.parts import words
from seriatim.files.sheets import number

LONGEST_TERM = 150
PLAIN_TERM_WORDS = {"term", "terms", "maturity", "maturities", "tenor", "tenors", "duration"}
MONTH_WORDS = {"month", "months", "mo", "mos", "mth", "mths"}
YEAR_WORDS = {"year", "years", "yr", "yrs"}
TERM_WORDS = PLAIN_TERM_WORDS | {"time", "t", "year", "years", "month", "months"}
SPOT_WORDS = {"spot", "spots", "zero", "zeros"}
RATE_WORDS = SPOT_WORDS | {"rate", "rates", "yield", "interest"}

_TERM = re.compile(r"(?:(year|month) )?([\d.,e+-]+?)(?:[ -]?(y|yrs?|years?|m|mos?|mths?|months?))?")
_OTHER_KINDS = {
    "forward rates": r"(forward|fwd)(rate|curve)?s?",
    "par yields": r"par|par(yield|rate|curve)s?|svenpy|constant maturity|constant maturities|cmt",
    "discount factors": r"(discount|disc|pv|present value) factors?|discount function|(bond|coupon) prices?",
}
# These words name a kind of figure over a column, but are too common in a sentence.
_FACTOR_HEADINGS = {"factor", "factors", "df", "price", "prices"}
_NOT_A_KIND = re.compile(
    r"\b(ultimate|long term|going|carried|brought|rolled|roll|looking) forwards?\b|\bforward looking\b"
    r"|\bpar (an|annee|année|values?|amounts?|maturité|échéance|fund|business)\b|\b(at|non) par\b"
    r"|\b((derived|bootstrapped|stripped|calculated|computed|built|constructed|converted|implied|extrapolated)"
    r" (from|using|with|by|at)( \w+){0,4}?|fitted to( \w+){0,4}?|(not|than)( an?| the)?) (par|forwards?|cmt|constant)\b"
    r"( (or|and|nor) (par|forwards?))?"
)
_AS_SOURCE = re.compile(r"\b(from|using|based on)( \w+){0,4}? (par|forwards?|cmt|constant)\b")
# Over a column these may name the compounding, or something else.
_HINTS = {
    "quarterly": r"quarterly|i 4",
    "monthly": r"monthly(?! av)|i 12",
    "continuous": r"cont|cts|cc|log|sveny",
    "semiannual": r"s ?a|semi(?! annual)|i 2|bond basis|bi ?annual(?:ly)?",
}
_SEMIANNUAL = (
    r"semi ?annual(?:ly)?|half yearly|twice (?:a year|per year|per annum|yearly)|(?:bond|coupon) equiv(?:alent)?|bey"
)
_CONTINUOUS = r"continuous(?:ly)?|cont comp\w*|force of interest"
_COMPOUNDED = r"(?:compound\w*|comp|convertible)"
_COMPOUNDINGS = {
    "semiannual": rf"{_SEMIANNUAL}|{_COMPOUNDED} (?:frequency |freq )?(?:2|semi|s a|bi ?annually)"
    rf"|bi ?annual(?:ly)? {_COMPOUNDED}",
    "continuous": _CONTINUOUS,
    **{
        name: rf"(?:{often}) {_COMPOUNDED}|{_COMPOUNDED} (?:(?:is|frequency|freq|basis|convention) )?(?:{often}){more}"
        for name, often, more in (
            (
                "annual",
                "annual|annually|yearly",
                "|(?:annual|yearly) effective|effective (?:annual|yearly)|compounding (?:frequency )?1",
            ),
            ("quarterly", "quarterly", "|nominal quarterly|compounding (?:frequency )?4"),
            ("monthly", "monthly", "|compounding (?:frequency )?12"),
            ("daily", "daily", ""),
        )
    },
}
_NOT_A_COMPOUNDING = re.compile(
    rf"\b(?:{_SEMIANNUAL}|{_CONTINUOUS}) (?:reports?|reviews?|updates?|updated|valuations?|coupons?|payments?|steps?"
    r"|intervals?|maturities|terms|data|mortality|function|monitor\w*)\b"
    rf"|\b(?:from|not|than|paid|payable|published|updated|reviewed|revised)(?: (?:an?|the|{_COMPOUNDED}))*"
    rf" (?:{_SEMIANNUAL}|{_CONTINUOUS}|annual effective|annual|annually|quarterly|monthly)\b(?: {_COMPOUNDED})?"
)
# Their files do not say how the rates are compounded; their notes on method do.
_PUBLISHERS = (
    (r"bank of england|uk (nominal|implied real|ois) spot curve", "The Bank of England", "continuous"),
    (r"ecb|european central bank", "The European Central Bank", "continuous"),
    (r"hqm|hqmeom|tnc|high quality market", "The US Treasury", "semiannual"),
)


@lru_cache(maxsize=4096)
def term_in_years(text: str, *, months: bool = False) -> float | None:
    """A term such as 6M or 10 yr, or a bare number, which is in years unless `months`."""
    found = _TERM.fullmatch(text.casefold())
    value = number(found[2]) if found else None
    if found is None or value is None:
        return None
    unit = found[3] or found[1]
    return value / 12 if (unit.startswith("m") if unit else months) else value


def heads_terms(heading: str) -> bool:
    names = set(words(heading))
    return bool(names & TERM_WORDS) and not names & RATE_WORDS


def in_months(heading: str, notes: list[str]) -> bool:
    """Whether bare terms are months: their heading says so, or a note does and the heading gives no unit."""
    names = set(words(heading))
    if names & (MONTH_WORDS | YEAR_WORDS):
        return bool(names & MONTH_WORDS)
    said = rf"\b({'|'.join(PLAIN_TERM_WORDS)}) (is |are )?(in )?months\b"
    return any(re.search(said, _plain(note)) for note in notes)


@lru_cache(maxsize=4096)
def says_spot(text: str) -> bool:
    return bool(SPOT_WORDS & set(words(text)))


@lru_cache(maxsize=4096)
def other_kind(text: str, *, heading: bool = False) -> str | None:
    """What the text says that the figures are, if that is something other than spot rates."""
    plain = _NOT_A_KIND.sub(" ", _plain(text))
    if heading and _FACTOR_HEADINGS & set(plain.split()):
        return "discount factors"
    return next((kind for kind, said in _OTHER_KINDS.items() if re.search(rf"\b(?:{said})\b", plain)), None)


def names_a_source(text: str) -> bool:
    """Whether the other kind of rate may be only what the curve was made from, as in "based on par yields"."""
    return bool(_AS_SOURCE.search(_plain(text)))


def compounding_hinted(heading: str) -> str | None:
    return next((name for name, said in _HINTS.items() if re.search(rf"\b(?:{said})\b", _plain(heading))), None)


@lru_cache(maxsize=4096)
def compoundings_named(text: str) -> frozenset[str]:
    """The ways of compounding that the text names. "Monthly average" and "semiannual report" name none."""
    plain = re.sub(r"\bsemi annual", "semiannual", _NOT_A_COMPOUNDING.sub(" ", _plain(text)))
    plain = plain.replace("half yearly", "semiannual").replace("twice yearly", "semiannual")
    return frozenset(name for name, said in _COMPOUNDINGS.items() if re.search(rf"\b(?:{said})\b", plain))


@lru_cache(maxsize=4096)
def publisher_named(text: str) -> tuple[str, str] | None:
    """A publisher that the text names, whose rates are not yearly effective, and its compounding."""
    plain = _plain(text)
    return next(((name, way) for said, name, way in _PUBLISHERS if re.search(rf"\b(?:{said})\b", plain)), None)


def sentences(texts: list[str]) -> list[str]:
    return [sentence for text in texts for sentence in re.split(r"(?<=\w{5})[.;] |\n\n", text)]


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    return " ".join(words(text))
