"""`discount`, which is exported as the functions of `api` are."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seriatim.calls import arguments

if TYPE_CHECKING:
    from seriatim.calls.answers import Discounted
    from seriatim.results.folder import Results


def discount(
    results: Results | str | os.PathLike[str],
    curves: str | os.PathLike[str] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    percent: bool | None = None,
    compounding: str | None = None,
) -> Discounted:
    """Value a run's stored cash flows on each of many curves. They are written to the folder `out`, if that is given.

    `curves` is a file of spot rates with a column for each curve, or a TOML file or dictionary that gives each name
    an `interest`. `percent` and `compounding` say of a file of spot rates what a job's keys of those names do.
    """
    from seriatim.analysis.discounting.valuation import discount_results
    from seriatim.basis.readers.curves.many import named_curves, read_curves
    from seriatim.basis.readers.curves.meaning import COMPOUNDINGS
    from seriatim.basis.readers.curves.stated import OPTIONS, Stated
    from seriatim.calls import answers
    from seriatim.files.settings import Section
    from seriatim.reports.discount_page import render

    given = arguments.keywords("discount", percent=percent, compounding=compounding)
    unit = given.flag("percent") if "percent" in given else None
    stated = Stated(unit, given.choice("compounding", COMPOUNDINGS, "") or None, OPTIONS)
    opened, folder = arguments.results("results", results), arguments.optional_path("out", out)
    if isinstance(curves, Mapping):
        found = named_curves(Section(curves, "curves", Path()), stated)
    else:
        found = read_curves(arguments.path("curves", curves, "a file, or a dictionary of interest by name"), stated)
    return answers.discounted(discount_results(opened, found, folder, render), folder)
