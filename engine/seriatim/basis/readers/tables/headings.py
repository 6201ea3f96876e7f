"""What the words on a sheet of rates mean: ages, years, and the function of a life table that a column holds."""

import re
from functools import lru_cache
from typing import Literal

from seriatim.basis.readers.tables.parts import FOREIGN_SEX_WORDS, YEARS, sex_named, words
from seriatim.files.sheets import Row, number

Measure = Literal["probabilities", "survivors", "central rates", "other"]

YEAR_HEADINGS = {"year", "years", "yr", "calendar year", "cal year", "projection year"}
SEX_HEADINGS = {"sex", "gender"}

_AGE_WORDS = {"age", "ages", "x"}
_AGE_QUALIFIERS = {"attained", "exact", "nearest", "last", "birthday", "anb", "alb", "in", "years", "year"}
_BAND = re.compile(r"\[?(\d{1,3}) ?(?:-|to|[,;](?= ?\d+\))) ?(\d{1,3})(?:\)| years)?", re.IGNORECASE)
# The SOA heads a scale's first row "≤ 20", which Windows-1252 saves as "= 20" or "? 20".
_AROUND_AGE = re.compile(
    r"^(≤|<=|≥|>=|=|\?) ?|( years?)?( ?(\+|plus|(and|&|or) (over|under|older|younger|above|more|up)))?$", re.IGNORECASE
)
# The other columns of a life table, and row numbers.
_NOT_RATES = re.compile(
    r"([ldpetm]|mu) ?x?|(number )?(living|lives|alive|dying|deaths|survivors)|exposures?|"
    r"(life )?expect\w+( of life)?|surviv(al|orship)( \w+)?|id|index|row|no|unnamed \d+"
)
_PROBABILITIES = re.compile(r"\b(n?q[xy]?|qx[mf])\b|\bprob\w* (of )?(dying|death)|\b(death|mortality) prob")
_SURVIVORS = re.compile(r"\bl ?[xy]\b|^l$|\bnumber (of )?(living|lives|alive|surviv)|^(living|lives|alive|survivors)$")
# The Human Mortality Database calls its central rates "Death rates (period 1x1)".
_CENTRAL = re.compile(r"\bn?m ?x\b|\bcentral (death|mortality|rates?)\b|\bdeath rates (period|cohort) \d+ x \d")
_OTHER = re.compile(
    r"(^| )([adept] ?x|mu ?x?)( years| no)?$|\bperson years\b|\bexpecta|\bforce of\b|\bnumber (dying|of deaths)"
)


@lru_cache(maxsize=1024)
def age_in(text: str) -> int | None:
    """A whole age, a range of one year such as "50-51" or "[50,51)", or an open end such as "110+"."""
    if band := _BAND.fullmatch(text):
        return int(band[1]) if int(band[2]) - int(band[1]) in (0, 1) else None
    if re.fullmatch(r"(<|under|less than) ?1( year)?", text, re.IGNORECASE):
        return 0
    value = number(_AROUND_AGE.sub("", text))
    return int(value) if value is not None and value.is_integer() and 0 <= value < YEARS[0] else None


def is_age_group(text: str) -> bool:
    """Whether a cell names several ages, as "60-64" does."""
    return bool(_BAND.fullmatch(text)) and age_in(text) is None


@lru_cache(maxsize=1024)
def year_in(text: str) -> int | None:
    found = re.fullmatch(r"[XxYy]?(\d{4})(?:[.,]0+)? ?(?:\+|\.|(?:and|&) (?:later|after))?", text)
    return int(found[1]) if found and int(found[1]) in YEARS else None


def is_age_heading(text: str) -> bool:
    named = set(words(text))
    return named == {"row", "column"} or bool(named & _AGE_WORDS and named <= _AGE_WORDS | _AGE_QUALIFIERS)


def is_age_range_heading(text: str) -> bool:
    return " ".join(words(text)) in ("age group", "age interval", "age range", "age band")


def is_total(row: Row) -> bool:
    return bool(re.match(r"(grand )?totals?\b|sum\b", " ".join(filter(None, row.cells)), re.IGNORECASE))


def _readings(heading: str) -> tuple[str, str]:
    """A heading without its sex. Beside a word for the sex, "m" is the central death rate; otherwise, the sex."""
    rest = " ".join(word for word in words(heading) if word in FOREIGN_SEX_WORDS or not sex_named(word, initials=False))
    return rest, re.sub(r"^[mf] | [mf]$", "", rest)


def is_sex_alone(text: str) -> bool:
    return len(words(text)) == 1 and sex_named(text) is not None


def names_no_rate(heading: str) -> bool:
    """Whether a heading is no more than the name of something else, such as `lx`, `deaths` or `id`."""
    return not is_sex_alone(heading) and any(map(_NOT_RATES.fullmatch, _readings(heading)))


def measure_of(heading: str) -> Measure | None:
    """What a heading says that its numbers are, if it says."""
    if is_sex_alone(heading):
        return None
    readings = _readings(heading)
    if _PROBABILITIES.search(readings[0]):
        return "probabilities"
    if _CENTRAL.search(readings[0]):
        return "central rates"
    if any(map(_OTHER.search, readings)):
        return "other"
    if any(map(_SURVIVORS.search, readings)):
        return "survivors"
    return "other" if names_no_rate(heading) else None


def measure_named(name: str) -> Measure | None:
    """What the value of a key says that its rows hold. MX, TX and "no" are more likely a place or an answer."""
    measure = None if len(name) < 2 or name.isupper() else measure_of(name)
    return None if measure == "other" and not _OTHER.search(_readings(name)[0]) else measure


def measures_in(title: str) -> set[Measure]:
    """Everything that a title or a sheet's name mentions."""
    text = " ".join(words(title))
    mentions: dict[Measure, object] = {
        "probabilities": _PROBABILITIES.search(text) or "probabilit" in text,
        "central rates": _CENTRAL.search(text),
        "survivors": _SURVIVORS.search(text) or "survivors" in text,
    }
    return {measure for measure, found in mentions.items() if found}


def hints_at_central_rates(text: str) -> bool:
    """Whether words suggest deaths over exposure, and do not also speak of probabilities."""
    mentioned = measures_in(text)
    other_name = re.search(r"\bhazard|\bdeaths? (per |over )?exposure|\bage specific death", " ".join(words(text)))
    return "probabilities" not in mentioned and ("central rates" in mentioned or bool(other_name))


def is_select_heading(heading: str) -> bool:
    """Whether a heading is in the notation of a select table: q[x], q[x]+1, the ultimate column qx+2, or Year 1."""
    if re.search(r"\b(year|yr) ?\d\d?$", heading, re.IGNORECASE):
        return True
    return bool(re.search(r"\b[ql]_? ?[({]?(\[x|x ?\+ ?\d)", heading))
