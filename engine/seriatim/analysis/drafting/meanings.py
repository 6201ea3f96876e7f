"""Which of the records' columns are surely ours, and which only may be."""

from collections.abc import Callable, Collection, Mapping, Sequence

import polars as pl

from seriatim.analysis.drafting.survey import Seen
from seriatim.inforce.advice import says, states_period, words
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.forms import apply_forms
from seriatim.inforce.headers import OTHER_LIVES, REQUIRED, known, near, plain
from seriatim.inforce.identifiers import is_usual_id
from seriatim.inforce.ignored import suggested_term
from seriatim.inforce.later_columns import LATER_COLUMNS
from seriatim.inforce.parsing.codes import is_active, parse_code

AMOUNTS = ("benefit", "monthly_benefit")
_OWN_LIFE = ("member", "members", "participant", "annuitant", "employee", "pensioner", "primary", "policyholder")
_SPELT_OUT = {"dt": "date", "amt": "amount", "ben": "benefit", "mthly": "monthly", "cd": "code", "yrs": "years"}
# Headers that a run does not take for ours, since that would change how old files are read.
_SURE = {
    plain(header): name
    for name, headers in {
        "sex": "sex mf, gender mf",
        "birth_date": "date born, date birth",
        "start_date": "date of retirement, date retired, pension start date, payment start date",
        "status": "benefit status, pension status, membership status",
        "frequency": "payment freq, pay freq",
        "certain_years": "certain months, months certain, guarantee months, guaranteed months, guar years",
        "survivor_fraction": "spouse pct, spouse percent, spouse fraction, surv pct, dependant pct, dependent pct",
        "joint_birth_date": "dependant dob, survivor dob, survivor birth date, contingent dob",
        "joint_sex": "dependant sex, survivor sex, contingent sex",
        "payment_timing": "timing",
        "age": "age, attained age, current age",
        "joint_age": "joint age, spouse age, secondary age, dependant age, dependent age, survivor age",
    }.items()
    for header in headers.split(",")
} | {plain(name): name for name in LATER_COLUMNS}
_PENSION = r"benefit|ben|pension|pen|annuity|income"
_PLAIN_AMOUNT = (
    f"{_PENSION}|amount|amt|payment|gross|current|total|peryear|perannum|permonth|annual|yearly|monthly|mthly|mo|quarterly|"
    "weekly|of|p|a|pa|pcm|in|cents|pence|usd|gbp|eur|cad"
)
_NOT_A_PENSION = r"salary|wage\w*|earnings|compensation|comp|premium|prem|tax|contributions?|service|date|dt|id|name"
_NOT_AN_AMOUNT = r"death|age|code|type|(?<!per )year"
_ANY_AMOUNT = f"{_PENSION}|amount|amt|payment|pmt|supplement\\w*|supp|bridg\\w*|gmp|avc|allowance|offset|accrued"
# Words by which a column that is none of ours may still change what is paid, or to whom.
_TELLING = (
    r"retire\w*|ret|nrd|defer\w*|exit|end|expiry|stop|suspen\w*|rating|rated|impair\w*|multiplier|loading|trigger|"
    r"pct|percent|fraction|share|status|form|option|pop ?up|step|disab\w*|active|vested|weight|currency|ccy|"
    r"type|opt|election|j (and )?s|mode|relation(ship)?|(head ?)?count|(number|no) of|thru|through|until"
)
_NOT_TELLING = r"name|tax|employment|employee type|address|phone|account|id"


def code_meanings(name: str, codes: Sequence[str]) -> list[str | None]:
    """What a run would read each code as, with no layout."""
    ours = COLUMNS[name].codes
    return [ours[at] if at >= 0 else None for at in parse_code(pl.Series(name, codes, pl.String), ours).values]


def unknown_forms(codes: Sequence[str]) -> list[str]:
    problems = apply_forms(pl.Series("form", codes, pl.String), {}, {}, {}) if codes else []
    return [codes[at] for indexes, reason in problems if "not a known form" in reason for at in indexes]


def _sure_name(seen: Seen) -> str | None:
    if name := known(seen.header):
        return name
    said = [_SPELT_OUT.get(word, word) for word in words(seen.header).split() if word not in _OWN_LIFE]
    bare = "".join(said)
    if name := _SURE.get(bare) or known(bare):
        return name
    joined = " ".join(said).replace("per ", "per").split()
    only_an_amount = all(says(word, _PLAIN_AMOUNT) for word in joined) and says(seen.header, f"{_PENSION}|amount|amt")
    return "benefit" if only_an_amount and seen.numbers and not seen.holds_dates else None


def _is_in_doubt(name: str, seen: Seen) -> bool:
    """Whether a column that a run would take for ours may hold something else."""
    if name == "certificate":
        return seen.is_national
    if name in COLUMNS and COLUMNS[name].kind in ("money", "rate") and seen.holds_flags:
        return True
    return name == "basis" or (name == "refund" and says(seen.header, "contributions"))


def sure_columns(columns: Sequence[Seen]) -> dict[str, Seen]:
    """Each of our columns that exactly one of theirs fits. A header that a run knows comes before any other."""
    fits: dict[str, list[Seen]] = {}
    for seen in columns:
        if (name := _sure_name(seen)) and not _is_in_doubt(name, seen):
            fits.setdefault(name, []).append(seen)
    if "certificate" not in fits:
        fits["certificate"] = [seen for seen in columns if is_usual_id(seen.header) and not seen.is_national]
    fits = {name: [seen for seen in each if known(seen.header)] or each for name, each in fits.items()}
    if "monthly_benefit" in fits:
        fits["benefit"] = [seen for seen in fits.get("benefit", ()) if known(seen.header)]
    if any(says(seen.header, r"dob|birth ?(date|dt)|of birth") for seen in columns) or "birth_date" in fits:
        fits.pop("age", None)
    if "joint_birth_date" in fits or "age" not in fits:  # beside dates, or an age at issue, it may be of another day
        fits.pop("joint_age", None)
    sure = {name: each[0] for name, each in fits.items() if len(each) == 1}
    return dict(sorted(sure.items(), key=lambda item: columns.index(item[1])))


def _mostly(seen: Seen, fitting: Collection[str]) -> bool:
    return 2 * sum(seen.values[code] for code in fitting) > seen.filled


def by_cells(seen: Seen) -> str | None:
    """The column of ours whose codes fill most of this one."""
    codes = [code for code, _ in seen.codes]
    for name in "sex", "status":
        pairs = zip(codes, code_meanings(name, codes), strict=True)
        if _mostly(seen, [code for code, ours in pairs if ours or (name == "status" and is_active(code))]):
            return name
    return "form" if codes and _mostly(seen, set(codes) - set(unknown_forms(codes))) else None


def may_be_amount(seen: Seen) -> bool:
    named = says(seen.header, _ANY_AMOUNT) or states_period(seen.header)
    other = seen.holds_dates or says(seen.header, f"{_NOT_A_PENSION}|{_NOT_AN_AMOUNT}")
    return bool(seen.numbers) and named and not other


def candidates(name: str, unused: Sequence[Seen]) -> list[Seen]:
    """The columns that may be a required one, by their headers or else by their cells."""
    own = [seen for seen in unused if seen.filled and not says(seen.header, OTHER_LIVES) and not seen.is_national]
    if name == "benefit":
        numbers = [seen for seen in own if 2 * len(seen.numbers) > len(seen.values) and not seen.holds_dates]
        return [seen for seen in own if may_be_amount(seen)] or [seen for seen in numbers if max(seen.numbers) > 120]
    looks: dict[str, Callable[[Seen], bool]] = {
        "certificate": lambda seen: max(seen.values.values()) == 1 and all(map(_is_like_an_id, seen.values)),
        "sex": lambda seen: by_cells(seen) == "sex" or set(seen.values) == {"1", "2"},
        "birth_date": lambda seen: seen.holds_dates,
    }
    named = [seen for seen in own if known(seen.header) == name or says(seen.header, REQUIRED[name])]
    ids = [seen for seen in own if name == "certificate" and is_usual_id(seen.header)]
    return ids or named or [seen for seen in own if looks[name](seen) and (name == "birth_date") == seen.holds_dates]


def _is_like_an_id(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and cell.replace("-", "").isalnum()


def likely_term(seen: Seen, used: Mapping[str, Seen]) -> str | None:
    """The column of ours that an unused one may hold."""
    name = _sure_name(seen) or suggested_term(seen.header) or near(seen.header, list(used)) or by_cells(seen)
    if name is None and says(seen.header, r"retire\w*|ret|nrd") and (seen.holds_dates or says(seen.header, "age")):
        return "start_date"
    return "joint_sex" if name == "sex" and "sex" in used else name


def may_matter(seen: Seen) -> bool:
    return may_be_amount(seen) or (says(seen.header, _TELLING) and not says(seen.header, _NOT_TELLING))
