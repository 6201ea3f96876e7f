"""A job's `records`: paths, and queries."""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.files.settings import Section
from seriatim.files.urls import url_scheme

if TYPE_CHECKING:
    from seriatim.inforce.readers.database.query import Query

_DATABASES = ("postgres", "sqlite", "mysql", "mssql", "sqlserver", "oracle", "snowflake", "duckdb", "jdbc")


def _place(section: Section, key: str, day: date) -> "Path | Query | None":
    """No message repeats a value that might hold a password."""
    value = section.values[key]
    if section.is_table(key):
        from seriatim.inforce.readers.database.query import read_query

        return read_query(section.section(key), day)
    if isinstance(value, list | tuple):
        raise section.refuse(key, "has a list inside its list. Give one list.")
    scheme = url_scheme(str(value)) or ""
    if scheme.lower().startswith(_DATABASES) or re.search(r"(?i)(^|[\s;])(password|pwd)\s*=", str(value)):
        raise section.refuse(
            key,
            'is the address of a database. In a job, write records = { database = "ADDRESS", query = "SELECT ..." }. '
            "To draft that job, give init --from ADDRESS with --query.",
        )
    path = section.path(key)
    return path and Path(str(path).replace("{date}", day.isoformat()))


def read_places(section: Section, day: date) -> "tuple[Path | Query, ...]":
    return section.each("records", lambda each, key: _place(each, key, day))


def described(place: "Path | Query") -> Any:
    """For the manifest."""
    return place.absolute() if isinstance(place, Path) else place.described()
