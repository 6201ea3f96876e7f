"""The errors that Seriatim raises on purpose. Each says what is wrong, where, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class SeriatimError(Exception):
    """The work could not be finished. The command exits with status 2."""


class InputError(SeriatimError):
    """The job or one of its files can't be used. Nothing was written."""


class ClusterError(SeriatimError):
    """The cluster failed under a run, whose finished partitions are kept."""


class RejectsError(SeriatimError):
    """The work is done, with more rejected records than `max_rejects`. The command exits with status 3.

    `results` is what the call would have returned, and `rejects` is a Polars frame of the first rejects.
    """

    def __init__(self, message: str, results: Any = None, rejects: Any = None) -> None:
        super().__init__(message)
        self.results = results
        self.rejects = rejects


class StrictError(SeriatimError):
    """The work is done, with warnings that a strict job does not accept. The command exits with status 3.

    `results` is what the call would have returned, and `codes` are those of the warnings.
    """

    def __init__(self, message: str, results: Any = None, codes: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.results = results
        self.codes = list(codes)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists the known words if none is near."""
    spellings = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), spellings, n=1)
    if nearest:
        return f"Did you mean {spellings[nearest[0]]!r}?"
    names = list(spellings.values())
    return f"Use one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
