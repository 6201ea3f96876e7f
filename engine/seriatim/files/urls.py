"""A URL that is given where a path is wanted."""

import re

_URL = re.compile(r"\s*((?:jdbc:)?[A-Za-z][A-Za-z0-9+.-]+):[/\\]")  # as a Path, it has lost its second slash


def url_scheme(text: str) -> str | None:
    return url[1] if (url := _URL.match(text)) else None


def not_a_path(scheme: str) -> str:
    """What to say of a URL. The rest of it may hold a password."""
    return f"is a URL ({scheme}://...), and Seriatim fetches nothing and sends nothing. Give a path on this machine."
