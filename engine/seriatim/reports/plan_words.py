"""A job's plans as it states them, from the manifest."""

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

_GROUPS = ("tables", "values", "accounts", "exits")
_SETTINGS = ("serves", "basis", "cost_method", "last_age", "salary_increase", "average_years")


class Rule(NamedTuple):
    """`part` is empty for a plan's own keys. `stated` is the user's text, or number."""

    plan: str
    part: str
    key: str
    stated: str


def _stated(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def _keys(plan: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    own = (key for key in dict.fromkeys((*_SETTINGS, *plan)) if key not in (*_GROUPS, "benefits"))
    yield from (("", key, plan.get(key)) for key in own)
    for name, table in plan["tables"].items():
        yield "tables", name, PureWindowsPath(table["lookup"]).name  # whichever system wrote the path
    yield from (("values", key, value) for key, value in plan.get("values", {}).items())
    for name, account in plan.get("accounts", {}).items():
        yield from ((f"account {name}", key, value) for key, value in account.items())
    yield from (("exits", key, value) for key, value in plan.get("exits", {}).items())
    for number, benefit in enumerate(plan["benefits"], 1):
        yield from ((f"benefit {number}", key, value) for key, value in benefit.items())


def rules(job: Mapping[str, Any]) -> list[Rule]:
    return [
        Rule(name, part, key, _stated(value))
        for name, plan in job.get("plans", {}).items()
        for part, key, value in _keys(plan)
        if value is not None
    ]


def bases_of_benefits(job: Mapping[str, Any], *keys: str) -> list[str]:
    """Those that any benefit names by these keys."""
    benefits = (benefit for plan in job.get("plans", {}).values() for benefit in plan["benefits"])
    return list(dict.fromkeys(benefit[key].strip() for benefit in benefits for key in keys if benefit.get(key)))
