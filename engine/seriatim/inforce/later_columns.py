"""Columns that came after the first release. A file that ran before them must still run, and be read as it was.

So each is read only under its exact name, in any case. Another spelling, a likely synonym or a near match gives a
warning, and stops only a strict job.
"""

from difflib import get_close_matches

from seriatim.inforce.advice import says, words

_INCREASE = r"(cola|increases?|incr|inc|escalation|esc|indexation|cpi|rpi|lpi|inflation)"
_BEFORE_RETIREMENT = r"(pre ?ret(irement)?|death before retirement|death in deferment)"


def _together(first: str, second: str) -> str:
    return f"({first}) (pct |rate )?({second})|({second}) (of )?({first})"


# Each pattern is matched against whole words of a header. The first that a header says is taken.
LATER_COLUMNS = {
    "deferred_cola": "revaluation|reval|"
    + _together(_INCREASE, f"deferred|(in )?(deferment|deferral)|{_BEFORE_RETIREMENT}"),
    "cola_month": _together(_INCREASE, "month|mth|anniversary") + "|review month",
    "cola_floor": _together(_INCREASE, "floor|min|minimum|collar"),
    "cola_cap": _together(_INCREASE, "cap|max|maximum|ceiling|limit"),
    "inflation_share": _together("cpi|rpi|inflation|index", "share|fraction|proportion|participation|multiple"),
    "payment_timing": "timing|arrears?|in advance|adv arr",
    "preretirement_fraction": f"q?psa|qprsa|{_BEFORE_RETIREMENT} (survivor|spouse|fraction|share|pct|percent)",
    "extra_deaths": r"flat extra|(extra|additional|excess) deaths?|deaths per (thousand|1000|mille)",
}
_SPELLINGS = {name.replace("_", ""): name for name in LATER_COLUMNS}


def synonym_of(header: str) -> str | None:
    return next((name for name, pattern in LATER_COLUMNS.items() if says(header, pattern)), None)


def later_column(header: str) -> str | None:
    """The one that a header probably stands for."""
    close = get_close_matches(words(header).replace(" ", ""), _SPELLINGS, 1, 0.82)
    return synonym_of(header) or (_SPELLINGS[close[0]] if close else None)
