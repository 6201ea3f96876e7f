"""Seriatim: a batch valuation engine for group annuities and pensions.

The names in `__all__` are the public interface. So are those of `seriatim.papers`; the rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seriatim.errors import InputError, RejectsError, SeriatimError, StrictError
from seriatim.version import __version__

if TYPE_CHECKING:
    from seriatim.batch.in_memory import value
    from seriatim.reports.running import run
    from seriatim.results.folder import Results

__all__ = ["InputError", "RejectsError", "Results", "SeriatimError", "StrictError", "__version__", "run", "value"]

# Imported on first use, so that `seriatim --help` loads none of numba, Polars and Arrow.
_HOMES = {"run": "reports.running", "value": "batch.in_memory", "Results": "results.folder"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'seriatim' has no attribute {name!r}")
    return getattr(import_module(f"seriatim.{_HOMES[name]}"), name)
