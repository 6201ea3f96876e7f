"""A strict job fails on any warning that it does not accept by its code."""

from collections.abc import Iterable, Sequence
from typing import Any

from seriatim.errors import StrictError


def hold_to_strict(strict: bool, accept: Sequence[str], codes: Iterable[str], results: Any) -> None:
    """`codes` are those of the work's warnings, and `results` is what it would have returned."""
    unaccepted = [code for code in dict.fromkeys(codes) if code not in accept]
    if strict and unaccepted:
        listed = ", ".join(f'"{code}"' for code in (*accept, *unaccepted))
        raise StrictError(
            f"The job is strict, and has warnings that it does not accept: {', '.join(unaccepted)}. Mend their "
            f"causes or, if they are as meant, write accept = [{listed}] at the top of the job.",
            results,
            unaccepted,
        )
