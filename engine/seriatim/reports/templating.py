"""Fills the templates of every page. Whatever a template prints is escaped, and a name that it lacks is an error."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from seriatim.files.plurals import counted
from seriatim.files.printable import printable
from seriatim.reports import words
from seriatim.reports.template_cache import TemplateCache

TEMPLATES = Path(__file__).with_name("templates")
_LONGEST_TEXT = 600
_FILTERS: dict[str, Callable[..., Any]] = {
    "cents": words.cents,
    "money": words.money,
    "commas": "{:,}".format,
    "counted": counted,
    "long_date": words.long_date,
    "formatted": format,
}


def _shown(value: Any) -> Any:
    """Applied to all that a template prints, before it is escaped. `Markup` is what a macro has already made."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value if len(value) <= _LONGEST_TEXT else f"{value[:_LONGEST_TEXT]}…")
    return "" if value is None else value


def _strict(function: Callable[..., Any]) -> Callable[..., Any]:
    """Given a name that the template lacks, a filter must fail with that name and not with a TypeError."""

    def checked(value: Any, *args: Any, **keywords: Any) -> Any:
        if isinstance(value, jinja2.Undefined):
            value._fail_with_undefined_error()  # Jinja documents this, despite the underscore
        return function(value, *args, **keywords)

    return checked


@cache
def environment() -> jinja2.Environment:
    # Compiled templates have the settings below built in, so an edit to this file must outdate them.
    settings = jinja2.__version__.encode() + Path(__file__).read_bytes()
    made = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        bytecode_cache=TemplateCache(TEMPLATES / "__pycache__", settings),
    )
    made.filters.update({name: _strict(function) for name, function in _FILTERS.items()})
    return made


def fill(template: str, **values: Any) -> str:
    """`template` is a file in the templates folder."""
    return environment().get_template(template).render(values)
