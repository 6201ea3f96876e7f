"""Value a result's cash flows on many curves, and publish the values."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from seriatim.analysis.discounting.flows import Flows, doubts, errors_at_bends, greatest_error, read_flows
from seriatim.analysis.discounting.measures import KEY_TERMS, Figures, measure
from seriatim.basis.readers.curves.many import Curves
from seriatim.batch.manifest import as_json
from seriatim.errors import InputError, SeriatimError
from seriatim.remarks import Remarks, RunWarning, log_warnings
from seriatim.results.encoding import Entries, write_parquet, write_whole
from seriatim.results.figures import worth_of_flows
from seriatim.results.folder import FORMAT, MANIFEST, Results, refuse_other_kind
from seriatim.results.publish import publishing
from seriatim.results.terms import proved_content
from seriatim.version import __version__

KIND = "discount"
PAGE = "report.html"
MOST_VALUES = 1_000_000
_TOLERANCE = 1e-5
_MOST_ALIKE = 5


@dataclass(frozen=True)
class Discounting:
    """The frames that are written, their manifest, and what they were made from."""

    values: pl.DataFrame
    totals: pl.DataFrame
    spot_rates: pl.DataFrame
    manifest: dict[str, Any]
    flows: Flows
    curves: Curves


def _frames(figures: Figures, names: pl.Series, bases: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """By curve and basis, and by curve."""
    curve, basis = np.divmod(np.arange(len(names) * len(bases)), len(bases))
    labels = {"curve": names[curve], "basis": pl.Series(bases)[basis]}
    by_basis = {name: pl.Series(table[:, :-1].ravel(), nan_to_null=True) for name, table in figures.items()}
    totals = {name: pl.Series(table[:, -1].copy(), nan_to_null=True) for name, table in figures.items()}
    return pl.DataFrame(labels | by_basis), pl.DataFrame({"curve": names} | totals)


def _spot_rates(curves: Curves, names: pl.Series, flows: Flows) -> pl.DataFrame:
    terms = np.arange(1.0, math.ceil(flows.years.max(initial=1)) + 1)
    rates = np.concatenate([curve.spot(terms) for curve in curves.by_name.values()])
    curve, term = np.divmod(np.arange(len(rates)), len(terms))
    return pl.DataFrame({"curve": names[curve], "term": terms[term], "rate": rates})


def _reserves(results: Results) -> dict[str, float]:
    """What the cash flows were worth in the run, for the bases that have any."""
    figure = worth_of_flows(results.totals)
    profile = pl.read_parquet(proved_content(results, "profile.parquet"), columns=["basis", figure])
    cents = profile.group_by("basis").agg((pl.col(figure) * 100).round().cast(pl.Int128).sum())
    return {name: amount / 100 for name, amount in cents.sort("basis").rows() if amount}


def _unknown_days(results: Results, flows: Flows, curves: Curves) -> Iterator[RunWarning]:
    if bound := greatest_error(flows, list(curves.by_name.values())):
        yield RunWarning(
            "discount_monthly",
            f"{results.folder} is from an earlier version, which kept the month of each payment but not its day. "
            f"So a value may be out by up to {math.ceil(1e4 * bound) / 100:.2f}%. To be exact, run its job again.",
        )
        return
    errors = errors_at_bends(flows, curves.by_name)
    if rough := [name for name, error in errors.items() if error > _TOLERANCE]:
        worst, others = max(rough, key=errors.__getitem__), f" (like {len(rough) - 1:,} more)" * (len(rough) > 1)
        yield RunWarning(
            "discount_sharp_bend",
            f"Curve {worst!r}{others} bends sharply inside a month in which much is paid, so a value may be out by up "
            f"to {math.ceil(1e5 * errors[worst]) / 1000:.3f}%. Give terms in whole months, or run the job on it.",
        )


def _discounted(results: Results, curves: Curves) -> Discounting:
    flows, job = read_flows(results), results.manifest["job"]
    if (count := len(curves.by_name) * len(flows.bases)) > MOST_VALUES:
        raise InputError(
            f"{len(curves.by_name):,} curves on {len(flows.bases):,} bases make {count:,} values, over the limit of "
            f"{MOST_VALUES:,}. Give fewer curves at a time."
        )
    names = pl.Series(list(curves.by_name), dtype=pl.String)
    values, totals = _frames(measure(flows, list(curves.by_name.values())), names, flows.bases)
    reserves = _reserves(results)
    remarks = Remarks([*_unknown_days(results, flows, curves), *doubts(flows, results, reserves), *curves.remarks])
    manifest = {
        "format": FORMAT,
        "kind": KIND,
        "versions": {"seriatim": __version__},
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "results": {
            "folder": str(results.folder.absolute()),
            **{key: job[key] for key in ("valuation_date", "valued_at")},
            "finished": results.manifest["finished"],
            **results.totals,
            "warning_count": len(results.manifest["warnings"]),
            "cash_flows": {"file": flows.source, **results.manifest["files"][flows.source]},
        },
        "curves": {"path": curves.path and str(curves.path.absolute()), "count": len(names), **curves.read_with},
        "key_terms": list(KEY_TERMS),
        **remarks.described(),
    }
    log_warnings(_first_few(remarks.warnings))
    return Discounting(values, totals, _spot_rates(curves, names, flows), manifest, flows, curves)


def _first_few(warnings: list[RunWarning]) -> Iterator[RunWarning]:
    """A thousand curves may each have the same thing wrong."""
    seen: Counter[str] = Counter()
    for warning in warnings:
        seen[warning.code] += 1
        if seen[warning.code] <= _MOST_ALIKE:
            yield warning
    for code, count in seen.items():
        if count > _MOST_ALIKE:
            yield RunWarning(code, f"The manifest has {count - _MOST_ALIKE:,} more warnings of this kind.")


def _check_output(out: Path, results: Results) -> None:
    refuse_other_kind(out, KIND, "these values")
    inner = {results.folder.resolve() / Path(name).parts[0] for name in results.manifest["files"]}
    if any(out.resolve().is_relative_to(each) for each in inner):
        raise InputError(f"{out} is among the files of the run's results. Give --out another folder.")


def _write(discounting: Discounting, folder: Path, page: str) -> None:
    files: Entries = write_whole(folder, PAGE, [page.encode()])
    for name in "values", "totals", "spot_rates":
        files |= write_parquet(folder, f"{name}.parquet", getattr(discounting, name))
    write_whole(folder, MANIFEST, [as_json(discounting.manifest | {"files": dict(sorted(files.items()))})])


def discount_results(
    results: Results, curves: Curves, out: Path | None, render: Callable[[Discounting], str]
) -> Discounting:
    """The values are also written to `out`, if it is given, with the page that `render` makes."""
    if out is None:
        return _discounted(results, curves)
    _check_output(out, results)
    discounting = _discounted(results, curves)
    try:
        with publishing(out) as folder:
            _write(discounting, folder, render(discounting))
            _check_output(out, results)  # a run may have finished there just before this took the folder
    except OSError as error:
        raise SeriatimError(
            f"The values could not be written to {out}: {error.strerror or error}. "
            "Check the disk's free space and your permissions, and try again."
        ) from None
    return discounting
