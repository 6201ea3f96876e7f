"""A job's `records`: paths, and queries."""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.files.settings import Section

if TYPE_CHECKING:
    from seriatim.inforce.readers.database.query import Query

_URL = re.compile(r"\s*((?:jdbc:)?[A-Za-z][A-Za-z0-9+.-]+)://")
_DATABASES = ("postgres", "sqlite", "mysql", "mssql", "sqlserver", "oracle", "snowflake", "duckdb", "jdbc")


def _place(section: Section, key: str, day: date) -> "Path | Query | None":
    """No message repeats a value that might hold a password."""
    value = section.values[key]
    if section.is_table(key):
        from seriatim.inforce.readers.database.query import read_query

        return read_query(section.section(key), day)
    if isinstance(value, list | tuple):
        raise section.refuse(key, "has a list inside its list. Give one list.")
    url = _URL.match(value) if isinstance(value, str) else None
    if (url and url[1].lower().startswith(_DATABASES)) or re.search(r"(?i)(^|[\s;])(password|pwd)\s*=", str(value)):
        raise section.refuse(
            key, 'is the address of a database. Write records = { database = "ADDRESS", query = "SELECT ..." }.'
        )
    if url:
        raise section.refuse(
            key,
            f"is a URL ({url[1]}://...), and Seriatim fetches nothing. Copy the records to a file, and give its path.",
        )
    path = section.path(key)
    return path and Path(str(path).replace("{date}", day.isoformat()))


def read_places(section: Section, day: date) -> "tuple[Path | Query, ...]":
    return section.each("records", lambda each, key: _place(each, key, day))


def described(place: "Path | Query") -> Any:
    """For the manifest."""
    return place.absolute() if isinstance(place, Path) else place.described()
