"""TOML settings, read key by key, with errors that name the file and the key."""

import contextlib
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from seriatim.errors import InputError, suggestion
from seriatim.files.text import read_text
from seriatim.files.urls import not_a_path, url_scheme

T = TypeVar("T")
LARGEST_FILE = 4_000_000
LARGEST_BARE_RATE = 0.25
_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", 'Use straight quotes ("), not curly ones.'),
    (r"^\[[\w.]+\]\s*\S.*=", "Put the [heading] on a line of its own, with its keys on the lines below."),
    (r"\\", "Write a path with forward slashes, or put it in single quotes."),
    (r"=\s*-?[\d.]+\s*%", 'Put a percentage in quotes, as in "4.5%".'),
    (r"=\s*\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}", "Write a real date as year-month-day, as in 2026-12-31."),
    (r"=\s*-?(\.\d|\d+,\d)", "Write a number with a point and a digit before it, as in 0.045."),
    (r"=\s*(?i:true|false|yes|no)\s*$", "Write true or false, in lower case."),
    (r"=\s*[A-Za-z./]", 'Put text in quotes, as in table = "GAR-1994".'),
    (r"^\s*\w+\s*:", "Write key = value."),
)


@dataclass(frozen=True)
class Section:
    """One table of settings. Each reader returns None, or its default, for a key that is absent."""

    values: Mapping[str, Any]
    origin: str
    folder: Path
    prefix: str = ""

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) is not None

    def refuse(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.origin}: {self.prefix}{key} {problem}")

    def wrong(self, key: str, wanted: str) -> InputError:
        value = self.values[key]
        return self.refuse(key, f"is {repr(value) if isinstance(value, str) else value}. Give {wanted}.")

    def allow(self, keys: Sequence[str], above: Sequence[str] = ()) -> None:
        """Refuse other keys. Those in `above` belong to the top of the file."""
        for key in self.values:
            if key in above and key not in keys:
                raise self.refuse(key, "belongs at the top of the file. Move it above the first [heading].")
            if key not in keys:
                raise self.refuse(key, f"is not a known key. {suggestion(str(key), keys)}")

    def need(self, key: str, value: T | None, example: str) -> T:
        if value is None:
            raise self.refuse(key, f"is missing. Add it, as in {key} = {example}.")
        return value

    def section(self, key: str) -> "Section":
        values = self.values.get(key, {})
        if not isinstance(values, Mapping):
            raise self.wrong(key, f"a table of keys, as under a heading [{self.prefix}{key}]")
        return Section(values, self.origin, self.folder, f"{self.prefix}{key}.")

    def is_table(self, key: str) -> bool:
        return isinstance(self.values.get(key), Mapping)

    def each(self, key: str, read: Callable[["Section", str], T | None]) -> tuple[T, ...]:
        """A list, or one value that stands for a list of one."""
        value = self.values.get(key)
        items = value if isinstance(value, list | tuple) else [value]
        found = (read(Section({key: item}, self.origin, self.folder, self.prefix), key) for item in items)
        return tuple(item for item in found if item is not None)

    def text(self, key: str) -> str | None:
        value = self.values.get(key)
        if value is None:
            return None
        if not isinstance(value, str | Path) or not str(value).strip():
            raise self.wrong(key, "some text in quotes")
        if re.search(r"[\x00-\x1f]", str(value)):
            raise self.wrong(key, "a path with forward slashes, or in single quotes")
        return str(value).strip()

    def path(self, key: str) -> Path | None:
        text = self.text(key)
        if text is None:
            return None
        if scheme := url_scheme(text):
            raise self.refuse(key, not_a_path(scheme))
        path = self.folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises for a name like ~$book)
        if not os.path.exists(path):  # noqa: PTH110 (Path's raises for a long name)
            path = Path(str(path).replace("\\", "/"))
        tidy = Path(os.path.normpath(path))
        return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path

    def path_and_part(self, key: str, example: str) -> tuple[Path, str]:
        """A path that must be given, and what any # after it chooses in that file."""
        reference, path = self.need(key, self.text(key), example), self.need(key, self.path(key), example)
        if "#" not in reference or os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
            return path, ""
        name, _, part = reference.rpartition("#")
        return self.need(key, replace(self, values={key: name}).path(key), example), part.strip()

    def choice(self, key: str, choices: Iterable[str], default: str) -> str:
        text = self.text(key)
        if text is not None and text.lower() not in choices:
            raise self.refuse(key, f"is {text!r}, which is not known. {suggestion(text, choices)}")
        return default if text is None else text.lower()

    def flag(self, key: str, default: bool = False) -> bool:
        value = self.values.get(key, default)
        if not isinstance(value, bool):
            raise self.wrong(key, "true or false, without quotes")
        return value

    def number(self, key: str, low: float, high: float) -> float | None:
        """A number, or text such as "95%"."""
        value = self.values.get(key)
        if value is None:
            return None
        if isinstance(value, str) and (match := re.fullmatch(r"\s*([-+]?\d*\.?\d+)\s*(%?)\s*", value)):
            value = float(match[1] + ("e-2" if match[2] else ""))
        if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
            raise self.wrong(key, f"a number from {low:,.15g} to {high:,.15g}")
        return float(value)

    def whole(self, key: str, low: int, high: int) -> int | None:
        value = self.number(key, low, high)
        if value is not None and not value.is_integer():
            raise self.wrong(key, "a whole number")
        return None if value is None else int(value)

    def rate(self, key: str) -> float | None:
        """A yearly rate. A large one needs its percent sign, so that a bare 4.5 is never 450%."""
        marked = str(self.values.get(key)).strip().endswith("%")
        try:
            return self.number(key, -LARGEST_BARE_RATE, 1 if marked else LARGEST_BARE_RATE)
        except InputError:
            raise self.wrong(key, 'a yearly rate as a decimal, like 0.045, or a percentage, like "4.5%"') from None

    def day(self, key: str) -> date | None:
        value = self.values.get(key)
        if value is None:
            return None
        if isinstance(value, str):
            with contextlib.suppress(ValueError):
                value = datetime.fromisoformat(value.strip())
        if isinstance(value, datetime) and value.time() == time():
            value = value.date()
        if type(value) is not date or not 1850 <= value.year <= 2200:
            raise self.wrong(key, "a date as year-month-day, like 2026-12-31")
        return value

    def by_sex(self, key: str, read: Callable[["Section", str], T | None]) -> tuple[T | None, T | None]:
        """`{ male = ..., female = ... }`, or one value for both."""
        if not self.is_table(key):
            value = read(self, key)
            return value, value
        sexes = self.section(key)
        sexes.allow(("male", "female"))
        return read(sexes, "male"), read(sexes, "female")


def read_settings(path: Path) -> Section:
    text = read_text(path, LARGEST_FILE)
    # A word processor's no-break spaces are spaces, except inside quotes, where they may belong to a name.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda match: match[1] or " ", text)
    try:
        return Section(tomllib.loads(text), str(path), path.parent)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.rstrip("\n").split("\n")[int(place[1]) - 1 if place else -1].strip()[:200]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Mend that line.")
        raise InputError(f"{path} is not valid TOML: {error}.\n  {line}\n{hint}") from None
