"""A basis's interest, in words."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any


def percent(rate: float) -> str:
    return f"{round(100 * rate, 8):.8g}%"


def is_by_record(described: Any) -> bool:
    return isinstance(described, Mapping) and ("column" in described or "lookup" in described)


def interest_in_words(described: Any) -> str:
    """`described` is what `Interest.described` gives, and so what a manifest holds."""
    if not isinstance(described, Mapping):
        return percent(described)
    if is_by_record(described):
        return _by_record(described)
    if "segments" in described:
        return "{} under 5 years, {} under 20, then {}".format(*map(percent, described["segments"]))
    if "steps" in described:
        *steps, last = described["steps"]
        earlier = (f"{percent(step['rate'])} for {_years(step['years'])}" for step in steps)
        return ", then ".join([*earlier, percent(last["rate"])])
    terms, rates = described["curve"]["terms"], described["curve"]["rates"]
    ends = dict.fromkeys(f"{percent(rates[at])} at {_years(terms[at])}" for at in (0, -1))
    return f"Spot curve of {len(terms):,} point{'' if len(terms) == 1 else 's'}: {' to '.join(ends)}"


def _by_record(described: Mapping[str, Any]) -> str:
    if "column" in described:
        source = f"the column {described['column']}"
    else:
        name, rows = PureWindowsPath(described["lookup"]).name, described["rows"]  # whichever system wrote the path
        sheet = f"#{described['sheet']}" if "sheet" in described else ""
        source = f"{name}{sheet} ({rows:,} row{'' if rows == 1 else 's'})"
    shift = described.get("shift", 0)
    return f"By record, from {source}" + (f", {'plus' if shift > 0 else 'less'} {percent(abs(shift))}" if shift else "")


def _years(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"
