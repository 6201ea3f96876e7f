"""Seriatim: a batch valuation engine for group annuities and pensions.

The names in `__all__` are the public interface. So are those of `seriatim.papers`; the rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seriatim.errors import InputError, RejectsError, SeriatimError, StrictError
from seriatim.version import __version__

if TYPE_CHECKING:
    from seriatim.api import (
        bench,
        check,
        compare,
        discount,
        experience,
        explain,
        factors,
        generate,
        init,
        report,
        run,
        table,
        tables,
        value,
    )
    from seriatim.calls.answers import Discounted, Experience, Explanation, Movement, Nights, Screening, Table, Timings
    from seriatim.results.folder import Results

__all__ = [
    "Discounted",
    "Experience",
    "Explanation",
    "InputError",
    "Movement",
    "Nights",
    "RejectsError",
    "Results",
    "Screening",
    "SeriatimError",
    "StrictError",
    "Table",
    "Timings",
    "__version__",
    "bench",
    "check",
    "compare",
    "discount",
    "experience",
    "explain",
    "factors",
    "generate",
    "init",
    "report",
    "run",
    "table",
    "tables",
    "value",
]


def __getattr__(name: str) -> Any:
    """Names are imported on first use, so that `seriatim --help` loads none of Numba, Polars and Arrow."""
    if name not in __all__:
        raise AttributeError(f"module 'seriatim' has no attribute {name!r}")
    home = "results.folder" if name == "Results" else "calls.answers" if name[0].isupper() else "api"
    return getattr(import_module(f"seriatim.{home}"), name)


def __dir__() -> list[str]:
    """What a notebook offers to complete."""
    return sorted({*globals(), *__all__})
