"""A database's address: values from the environment go into it, and its passwords stay out of all that is shown."""

import os
import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

from seriatim.errors import InputError

HIDDEN = "***"
SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
EMBEDDED = re.compile(r"(?i)((?:sqlite|duckdb):///)(.+)")
VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
_KEY = re.compile(r"([^\s=&;?]*)\s*=")
# Drivers have many names for a secret, so it is the harmless keys that are listed.
_HARMLESS = ("host", "hostaddr", "server", "port", "dbname", "database", "user", "uid", "sslmode", "connect_timeout")
_PASSWORD_IN_SQL = re.compile(r"(?i)(?:(?:password|pwd)\s*=\s*'*|://[^\s:/@]*:(?=\S*@))([^\s']+)")


def _secret_spans(address: str) -> list[tuple[int, int]]:
    """Where a password may lie. One that is not escaped can hold any separator, so each span is as wide as can be."""
    if EMBEDDED.match(address) and "?" not in address:  # a file's path, which may have any character
        return []
    scheme, spans = SCHEME.match(address), []
    if (end := address.rfind("@")) >= 0:
        start = address.find(":", scheme.end(), end) + 1 if scheme else 0
        spans += [(start, end)] if start or not scheme else []
    if key := next((key for key in _KEY.finditer(address) if key[1].lower() not in _HARMLESS), None):
        spans.append((key.end(), len(address)))
    return spans


def shown(address: str) -> str:
    """The address with no password in it."""
    kept, reached = "", 0
    for start, end in sorted(_secret_spans(address)):
        if start >= reached:
            kept += address[reached:start] + HIDDEN
        reached = max(reached, end)
    return kept + address[reached:]


def secrets_in(address: str) -> list[str]:
    return [address[start:end] for start, end in _secret_spans(address)]


def has_password(address: str) -> bool:
    """Whether one may be written out in it, and not taken from the environment."""
    return not all(VARIABLE.fullmatch(secret) for secret in secrets_in(address))


def secrets_in_sql(sql: str) -> list[str]:
    """A query that reaches on to another database may have a password of its own."""
    return _PASSWORD_IN_SQL.findall(sql)


def shown_sql(sql: str) -> str:
    return _PASSWORD_IN_SQL.sub(lambda match: match[0].removesuffix(match[1]) + HIDDEN, sql)


def scrubbed(text: str, secrets: Iterable[str]) -> str:
    """A driver's words without the secrets. It may quote only a piece of one, having split it at a separator."""
    forms = {form for secret in secrets for form in (secret, unquote(secret), quote(secret, safe=""))}
    pieces = forms | {piece for form in forms for piece in re.findall(r"[^\W_]+", form)}
    patterns = [
        re.escape(piece) if len(piece) > 5 else rf"(?<![^\W_]){re.escape(piece)}(?![^\W_])"
        for piece in sorted(pieces, key=len, reverse=True)
        if piece.strip()
    ]
    return re.sub("|".join(patterns), HIDDEN, text, flags=re.IGNORECASE) if patterns else text


def from_environment(name: str) -> str:
    if not os.environ.get(name):
        state = "empty" if name in os.environ else "not set"
        raise InputError(
            f"The job's records need the environment variable {name}, which is {state}. "
            "Set it for the command, and for any scheduler that runs the job."
        )
    return os.environ[name]


def _escaped(value: str, before: str, after: str) -> str:
    """A value as it must be written between these two parts of an address."""
    if before.lower().startswith(("sqlite:", "duckdb:")):
        return value
    if SCHEME.match(before):
        return quote(value, safe="", errors="surrogateescape") if "@" in after or "?" in before else value
    if "=" not in before:
        return value
    if ";" in before + after:  # as ODBC has it
        return "{" + value.replace("}", "}}") + "}" if re.search(r"[;{} ]", value) else value
    return re.sub(r"([\\'\s])", r"\\\1", value)


def expanded(address: str) -> str:
    """The address with each `${NAME}` filled in, and escaped as its place needs."""
    return VARIABLE.sub(
        lambda match: _escaped(from_environment(match[1]), address[: match.start()], address[match.end() :]), address
    )
