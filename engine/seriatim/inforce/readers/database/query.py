"""A job's `records = { database = ..., query = ... }`."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from seriatim.files.settings import Section
from seriatim.inforce.readers.database import address

KEYS = ("database", "query", "driver", "options")
PARAMETER = ":valuation_date"
LONGEST_QUERY = 1_000_000
LONGEST_ADDRESS = 10_000
# Quotes and comments are matched so that what they hold is not.
_TOKENS = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)|\b[Ee]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|`[^`]*`|(?P<tag>\$\w*\$).*?(?P=tag)"""
    rf"|(?<!:){PARAMETER}\b|;",
    re.DOTALL | re.IGNORECASE,
)


@dataclass(frozen=True)
class Query:
    """`database` and `options` are as typed, and may hold a password. `folder` is the job file's."""

    database: str = field(repr=False)
    sql: str = field(repr=False)
    driver: str | None
    options: Mapping[str, str] = field(repr=False)
    folder: Path
    valuation_date: date

    @property
    def name(self) -> str:
        return address.shown(self.database)

    def described(self) -> dict[str, Any]:
        """For the manifest."""
        more = {"driver": self.driver, "options": dict.fromkeys(self.options, address.HIDDEN)}
        return {"database": self.name, "query": address.shown_sql(self.sql)} | {k: v for k, v in more.items() if v}

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's plan is written to disk, and its workers never connect."""
        return Query, tuple(vars(replace(self, database=self.name, sql="", options={})).values())

    def statement(self, marker: str) -> tuple[str, int]:
        """The query with no final semicolon and with `marker` for the valuation date, and how many of those it has."""
        count = 0

        def rewritten(token: re.Match[str]) -> str:
            nonlocal count
            if token[0].lower() == PARAMETER:
                count += 1
                return marker
            return "" if token[0] == ";" else token[0]

        return _TOKENS.sub(rewritten, self.sql), count

    def secrets(self) -> list[str]:
        """All that must not be repeated from a driver's message."""
        variables = address.VARIABLE.findall(" ".join([self.database, *self.options.values()]))
        values = [os.environ.get(name, "") for name in variables]
        whole = address.VARIABLE.fullmatch(self.database)  # only some of a whole address is secret
        return [
            *(value for name, value in zip(variables, values, strict=True) if not (whole and name == whole[1])),
            *address.secrets_in(address.expanded(self.database)),
            *self.options.values(),
            *address.secrets_in_sql(self.sql),
        ]


def _text(section: Section, key: str, example: str, longest: int) -> str:
    """Unlike a section's own readers, this never repeats the value."""
    value = section.need(key, section.values.get(key), example)
    if not isinstance(value, str) or not value.strip() or "\0" in value or len(value) > longest:
        raise section.refuse(key, f"must be text in quotes, of up to {longest:,} characters, as in {key} = {example}.")
    return value


def _check_sql(section: Section, sql: str) -> None:
    if "{date}" in sql or f"'{PARAMETER}'" in sql:
        raise section.refuse("query", f"must have the valuation date as {PARAMETER}, with no quotes around it.")
    if address.VARIABLE.search(sql):
        raise section.refuse("query", "can't take a value from the environment. Write the value in the query.")
    bare = _TOKENS.sub(lambda token: " " if token["comment"] else ";" if token[0] == ";" else "x", sql)
    if ";" in bare.rstrip("; \t\r\n"):
        raise section.refuse("query", "has more than one statement. Give one SELECT.")


def read_query(section: Section, valuation_date: date) -> Query:
    section.allow(KEYS, above=("valuation_date", "output", "layout", "max_rejects", "cells", "strict"))
    database = _text(section, "database", '"postgresql://USER:${PASSWORD}@HOST/NAME"', LONGEST_ADDRESS).strip()
    sql = _text(section, "query", '"SELECT * FROM inforce"', LONGEST_QUERY).strip()
    _check_sql(section, sql)
    driver = _text(section, "driver", '"postgresql"', 100) if "driver" in section else None
    if driver and not re.fullmatch(r"\w+", driver):
        raise section.refuse("driver", 'must be the name of an installed ADBC driver, as in driver = "snowflake".')
    if "options" in section and not section.is_table("options"):
        raise section.refuse("options", 'must be a table, as in options = { password = "${PASSWORD}" }.')
    given = section.section("options")
    options = {key: _text(given, key, '"VALUE"', LONGEST_ADDRESS) for key in given.values}
    return Query(database, sql, driver, options, section.folder, valuation_date)
