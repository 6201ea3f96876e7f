"""What a header says of its column's unit and kind, and so how to map it and get the right number."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from seriatim.inforce.columns import COLUMNS

Sample = Callable[[], Sequence[float]]
"""The numbers among a column's first cells. They are read only if the advice turns on them."""

_IN_YEARS = ("certain_years", "retirement_age", "age_rating")
_YEARLY = ("benefit", "step_benefit", "popup_benefit")
_MEANINGS = {
    "certificate": "the identifier",
    "benefit": "the yearly amount",
    "monthly_benefit": "the monthly amount",
    "step_benefit": "the yearly amount after the step",
    "popup_benefit": "the yearly amount after the joint annuitant's death",
    "start_date": "the date of the first payment",
    "end_date": "the date on which payments stop",
    "retirement_age": "the age at the first payment",
    "frequency": "the number of payments a year",
    "certain_years": "the length of the guarantee from the first payment",
    "cola": "the fixed yearly rate of increase in payment",
    "survivor_fraction": "the share of the benefit that continues to the survivor",
    "joint_sex": "the joint annuitant's sex",
    "joint_birth_date": "the joint annuitant's date of birth",
    "refund": "the amount of the refund that is left",
    "cola_month": "the number of the month in which increases fall",
    "deferred_cola": "the yearly rate of increase before the start",
    "inflation_share": "the share of inflation by which payments increase",
    "cola_floor": "the least yearly rate of an indexed increase",
    "cola_cap": "the greatest yearly rate of an indexed increase",
    "payment_timing": "the word advance or arrears",
    "preretirement_fraction": "the survivor's share after a death before the start",
    "extra_deaths": "the extra deaths a year per thousand",
}

# Each pattern is matched against whole words of a header.
_MONTHS = r"\w*months|month|mths?|mnths?|mos?"
_YEARS = r"\w*years|year|yrs?"
_ANNUAL = r"(?<!semi )(?<!half )(annual\w*|yearly\w*)|p ?a$|per (year|annum)|x 12|12 x"
_MONTHLY = r"\w*monthly\w*|mthly|mnthly|mth|mo|pcm|per month"
_PAYMENTS_A_YEAR = {  # the first that a header says is taken
    r"(semi|twice) ?monthly": 24,
    r"(bi|two|2) ?monthly": 6,
    r"(six|6) ?monthly": 2,
    _MONTHLY: 12,
    r"\w*quarterly\w*|qtrly|per quarter": 4,
    r"semi ?annual\w*|half ?yearly": 2,
    r"fortnightly|bi ?weekly": 26,
    r"(four|4) ?weekly": 13,
    r"weekly\w*|wkly|per week": 52,
}
_FLAG = r"flag|flg|ind|indicator|yn|y n|has|is|eligible|elected|applies"
_CODE = r"code|cd|type|option|basis|method"
_DATE = r"date|dt|dob|birth|born"
_AMOUNT = r"amount|amt|balance|value"
_SHARE = r"pct|pc|perc|percent|percentage|fraction|frac|share|proportion|prop|rate|ratio"
_LIMIT = r"cap|floor|max|maximum|min|minimum|first|last|next|prior|previous"
_PERIOD = f"{_MONTHS}|{_YEARS}|period|term|duration|days"
# Words by which a header says that it holds something other than our column, or other than a column of its kind.
_OTHER_THINGS = {
    "certain_years": f"{_DATE}|{_AMOUNT}|{_SHARE}|age|end|ends|expiry|remaining|rem|left|outstanding|payments|"
    "instal+ments|days|weeks|quarters|gmp",
    "cola": f"{_DATE}|{_AMOUNT}|{_LIMIT}|{_PERIOD}|{_MONTHLY}|age|start|freq|frequency|factor|salary|wage|"
    "deferment|revaluation",
    "survivor_fraction": f"{_DATE}|{_AMOUNT}|{_PERIOD}|age|sex|gender|name|id|number|num|count|married|marital",
    "frequency": f"{_DATE}|{_AMOUNT}|cola|increase|escalation|premium",
    "cola_month": f"{_DATE}|{_AMOUNT}|{_SHARE}",
    **dict.fromkeys(
        ("deferred_cola", "inflation_share", "cola_floor", "cola_cap", "preretirement_fraction"),
        f"{_DATE}|{_AMOUNT}|age|factor",
    ),
    "payment_timing": f"{_DATE}|{_AMOUNT}|paid|owed|premium",
    "extra_deaths": f"{_DATE}|{_AMOUNT}|{_PERIOD}|premium",
    "date": f"age|{_PERIOD}|{_AMOUNT}|{_FLAG}|salary",
    "money": f"{_DATE}|{_SHARE}|{_FLAG}|{_CODE}|age|period|term|id",
}


def words(header: str) -> str:
    """A header's words, in lower case with a space between them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]).replace("%", " pct ")
    spaced = re.sub(r"(?i)(?:[$£€] ?'?|['\u2019])000(?![0-9])|[$£€]k\b", " thousands ", spaced)
    return " ".join(re.findall(r"[a-z]+|[0-9]+", spaced.lower()))


def says(header: str, pattern: str) -> bool:
    return re.search(rf"\b({pattern})\b", words(header)) is not None


def quoted(header: str) -> str:
    """As a TOML file has to hold it."""
    return json.dumps(header.strip(), ensure_ascii=False)


def meaning(name: str) -> str:
    return _MEANINGS.get(name, f"the {name.replace('_', ' ')}")


@dataclass(frozen=True)
class Reading:
    """How a column is to be read: as our column `name`, with any further `setting` that its `unit` calls for."""

    name: str
    unit: str = ""
    setting: str = ""
    factor: float = 1  # what the setting multiplies by

    def settings(self, header: str) -> str:
        return f"[layout.columns] {self.name} = {quoted(header)}" + (self.setting and f" and {self.setting}")


def _scaled(name: str, unit: str, value: str) -> Reading:
    factor = {'"cents"': 0.01, '"percent"': 0.01, '"months"': 1 / 12, '"thousands"': 1000}.get(value) or float(value)
    return Reading(name, unit=unit, setting=f"[layout.units] {name} = {value}", factor=factor)


def states_period(header: str) -> bool:
    """Whether it says that an amount is yearly, or says that it is for some shorter period, but not both."""
    return any(says(header, pattern) for pattern in _PAYMENTS_A_YEAR) != says(header, _ANNUAL)


def _amount_reading(header: str, name: str) -> Reading:
    target, unit, times = name, "", 1
    counts = [count for pattern, count in _PAYMENTS_A_YEAR.items() if says(header, pattern)]
    annual = says(header, _ANNUAL)
    if name in (*_YEARLY, "monthly_benefit") and bool(counts) != annual:  # "annual, paid monthly" settles nothing
        count = counts[0] if counts else 1
        if name in ("benefit", "monthly_benefit"):
            target = "monthly_benefit" if count == 12 else "benefit"
        times = 1 if target == "monthly_benefit" else count
        unit = f"as one of {times} payments a year" if times > 1 else ""
    for pattern, word, size in (r"cents|pence", "cents", 0.01), (r"thousands|000 s", "thousands", 1000):
        if says(header, pattern):
            return _scaled(target, f"in {word} {unit}".strip(), f"{times * size:g}" if times > 1 else f'"{word}"')
    return _scaled(target, unit, str(times)) if times > 1 else Reading(target)


def stated_reading(header: str, name: str) -> Reading:
    """The reading that the header's own unit calls for. It is `Reading(name)` if the header states no other unit."""
    if COLUMNS[name].kind == "money":
        return _amount_reading(header, name)
    if name in _IN_YEARS and says(header, _MONTHS) and not says(header, _YEARS):
        return _scaled(name, "in months", '"months"')
    if name == "frequency" and says(header, r"months|mths") and not says(header, _YEARS):
        codes = "[layout.codes] frequency = { 1 = 12, 3 = 4, 6 = 2, 12 = 1 }"
        return Reading(name, unit="as the months between them", setting=codes)
    if COLUMNS[name].kind == "rate" and says(header, r"bps?|basis points"):
        return _scaled(name, "in basis points", "0.0001")
    return Reading(name)


def is_flag(header: str, name: str) -> bool:
    """Whether the header says yes or no, where our column wants to know how much."""
    return COLUMNS[name].kind in ("rate", "number") and says(header, _FLAG)


def _holds_other_thing(header: str, name: str) -> bool:
    if name == "survivor_fraction" and says(header, "benefit|pension|annuity|income") and not says(header, _SHARE):
        return True
    kind = COLUMNS[name].kind
    if kind == "date" and says(header, _DATE) and not says(header, _FLAG):
        return False
    own = set(name.split("_"))
    further = " ".join(word for word in words(header).split() if word not in own)
    return says(further, _OTHER_THINGS.get(name) or _OTHER_THINGS.get(kind) or "(?!)")


def _likely_reading(header: str, name: str, sample: Sample) -> Reading:
    """The header's own unit, or else the one that the column's first cells point to."""
    stated, column = stated_reading(header, name), COLUMNS[name]
    if stated != Reading(name):
        return stated
    if column.kind == "rate" and any(abs(number) > column.high for number in sample()):
        return _scaled(name, "as a percentage", '"percent"')
    if name == "certain_years" and not says(header, _YEARS):
        lengths = [number for number in sample() if number]
        if lengths and (max(lengths) > column.high or all(number % 12 == 0 for number in lengths)):
            return _scaled(name, "in months, as its cells suggest", '"months"')
    return Reading(name, unit="in years" if name in _IN_YEARS else "")


def mapping_advice(header: str, name: str, sample: Sample) -> str:
    """Sentences on how to get our column `name` from the column with this header."""
    if name == "start_date" and says(header, "age") and not says(header, _DATE):
        name = "retirement_age"
    if COLUMNS[name].kind in ("rate", "number") and says(header, f"{_FLAG}|{_CODE}") and not says(header, "points"):
        return (
            f"A flag or code does not give {meaning(name)}, so list what each of its codes stands for: "
            f"{Reading(name).settings(header)} and [layout.codes.{name}] CODE = VALUE."
        )
    if name == "payment_timing" and not says(header, "timing") and not _holds_other_thing(header, name):
        return (
            f"If it says when payments fall, map it and translate its codes: {Reading(name).settings(header)} "
            'and [layout.codes.payment_timing] CODE = "arrears" or "advance".'
        )
    if _holds_other_thing(header, name):
        return (
            f"By its header it does not hold {meaning(name)}, so do not map it. "
            f"If that can be worked out from it, compute {name} under [layout.formulas]."
        )
    reading = _likely_reading(header, name, sample)
    holds = f"{meaning(reading.name)} {reading.unit}".strip()
    return f"If it holds {holds}, map it in the job: {reading.settings(header)}."


def ignoring_advice(header: str) -> str:
    return f"If it does not bear on the payments, ignore it: [layout] ignore = [{quoted(header)}]."
