"""A result's expected cash flows as amounts at times from T, and how far they can stand for a full run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from seriatim.basis.interest import SEGMENT_ENDS, Interest
from seriatim.errors import InputError
from seriatim.kernel.calendar import MONTH, YEAR, tick
from seriatim.kernel.jit.rows import Floats
from seriatim.remarks import RunWarning
from seriatim.results.folder import Results
from seriatim.results.terms import proved_content

TIMING, MONTHLY = "timing.parquet", "cashflows.parquet"


@dataclass(frozen=True)
class Flows:
    """Each array of amounts has a row for each of `years`, which ascend, and a column for each of `bases`."""

    source: str
    bases: list[str]
    years: Floats
    gross: Floats
    expenses: Floats | None = None
    ceded: Floats | None = None
    earliest: Floats | None = None  # if the days are not known, the first and last times that each row could mean
    latest: Floats | None = None


def own_interest(basis: Mapping[str, Any]) -> Interest | None:
    """From a basis as the manifest describes it. Rates by record give None."""
    described = basis["interest"]
    if not isinstance(described, Mapping):
        return Interest("flat", (described,))
    if "segments" in described:
        return Interest("segments", tuple(described["segments"]), SEGMENT_ENDS)
    if "curve" in described:
        return Interest("curve", tuple(described["curve"]["rates"]), tuple(described["curve"]["terms"]))
    if "steps" in described:
        ends = np.cumsum([step["years"] for step in described["steps"][:-1]]).tolist()
        return Interest("steps", tuple(step["rate"] for step in described["steps"]), tuple(ends))
    return None


def read_flows(results: Results) -> Flows:
    files = results.manifest["files"]
    if TIMING not in files and MONTHLY not in files:
        raise InputError(
            f"{results.folder} has no cash flows to discount. Put cashflows = true at the top of its job, "
            "and run the job again."
        )
    name = TIMING if TIMING in files else MONTHLY
    frame = pl.read_parquet(proved_content(results, name))
    bases = list(results.manifest["job"]["bases"])
    columns = frame["basis"].cast(pl.String).cast(pl.Enum(bases)).to_physical().to_numpy().astype(np.int64)
    return _timed(frame, bases, columns) if name == TIMING else _monthly(frame, bases, columns, results.manifest["job"])


def _table(rows: Any, columns: Any, amounts: Any, shape: tuple[int, int]) -> Floats:
    table = np.zeros(shape)
    np.add.at(table, (rows, columns), amounts)
    return table


def _timed(frame: pl.DataFrame, bases: list[str], columns: Any) -> Flows:
    years, rows = np.unique(frame["years"].to_numpy(), return_inverse=True)
    amounts, kinds, by_kind = frame["amount"].to_numpy(), frame["kind"].cast(pl.String), {}
    for kind in "benefits", "expenses", "ceded":
        if (own := (kinds == kind).to_numpy()).any():
            by_kind[kind] = _table(rows[own], columns[own], amounts[own], (len(years), len(bases)))
    gross = np.zeros((len(years), len(bases))) + by_kind.get("benefits", 0.0) + by_kind.get("expenses", 0.0)
    return Flows(TIMING, bases, years, gross, by_kind.get("expenses"), by_kind.get("ceded"))


def _monthly(frame: pl.DataFrame, bases: list[str], columns: Any, job: Mapping[str, Any]) -> Flows:
    """An earlier version kept only calendar months. A basis's flows all take the day that gives its own value."""
    now = tick(date.fromisoformat(job["valuation_date"]) + timedelta(days=job["valued_at"] == "close"))
    firsts = YEAR * frame["month"].dt.year().cast(pl.Int64) + MONTH * (frame["month"].dt.month().cast(pl.Int64) - 1)
    starts, rows = np.unique(firsts.to_numpy() - now, return_inverse=True)
    shape = len(starts), len(bases)
    amounts = _table(rows, columns, (frame["payments"] + frame["death_benefits"]).to_numpy(), shape)
    worth = np.bincount(columns, frame["present_value"].to_numpy(), len(bases))
    times = np.maximum(starts[:, None] + np.arange(MONTH), 0) / YEAR
    days = np.full(len(bases), (MONTH - 1) / 2)
    for at, basis in enumerate(job["bases"].values()):
        if basis["fractional"] == "woolhouse":  # whose present values are not those of any day, and ages are whole
            days[at] = now % MONTH
        elif (interest := own_interest(basis)) and any(interest.rates):
            values = amounts[:, at] @ interest.discount(times.ravel()).reshape(times.shape)
            days[at] = np.interp(worth[at], np.sort(values), np.argsort(values))
    shares = np.maximum(1 - np.abs(np.arange(MONTH)[:, None] - days), 0)  # between the two nearest days
    used = np.flatnonzero(shares.any(axis=1))
    gross = amounts[:, None, :] * shares[used]
    return Flows(
        source=MONTHLY,
        bases=bases,
        years=times[:, used].ravel(),
        gross=gross.reshape(-1, len(bases)),
        earliest=np.repeat(times[:, 0], len(used)),
        latest=np.repeat(times[:, -1], len(used)),
    )


def greatest_error(flows: Flows, curves: list[Interest]) -> float:
    """As a share of the value: the most that any curve's would change if each payment moved to an end of its month."""
    if flows.earliest is None or flows.latest is None:
        return 0.0
    amounts, worst = flows.gross.sum(axis=1), 0.0
    for curve in curves:
        v = curve.discount(flows.years)
        apart = np.maximum(abs(curve.discount(flows.earliest) - v), abs(curve.discount(flows.latest) - v))
        worst = max(worst, float(amounts @ apart / (amounts @ v or 1)))
    return worst


def errors_at_bends(flows: Flows, curves: Mapping[str, Interest]) -> dict[str, float]:
    """For each curve that bends inside a month, about the most that any basis's value is out, as a share of it.

    A month's three amounts stand for its payments only where the discounts are smooth. Where the force of interest
    jumps, they are out by at most that jump over three days, or over the days to the nearer end of the month.
    """
    months = np.rint(flows.years * YEAR).astype(np.int64) // MONTH
    by_month = np.zeros((months.max(initial=0) + 1, len(flows.bases)))
    np.add.at(by_month, months, flows.gross)

    @cache
    def bends(terms: tuple[float, ...]) -> tuple[Floats, Floats]:
        month, day = np.divmod(np.array(terms) * YEAR, MONTH)
        days = np.minimum(np.minimum(day, MONTH - 1 - day), 3)
        inside = (days > 1e-6) & (month < len(by_month))
        return np.array(terms)[inside], by_month[month[inside].astype(np.int64)] * days[inside, None] / YEAR

    errors, step = {}, 1e-5
    for name, curve in curves.items():
        terms, exposed = bends(curve.years)
        if len(terms):
            before, at, after = (curve.discount(terms + each) for each in (-step, 0, step))
            values = curve.discount(flows.years) @ flows.gross
            errors[name] = float((abs(before - 2 * at + after) / step @ exposed / np.maximum(values, 0.01)).max())
    return errors


def own_values(flows: Flows, manifest: Mapping[str, Any]) -> dict[str, float]:
    """Each basis's cash flows on its own interest, unless that is by record."""
    interests = (own_interest(manifest["job"]["bases"][name]) for name in flows.bases)
    return {
        name: float(interest.discount(flows.years) @ flows.gross[:, at])
        for at, (name, interest) in enumerate(zip(flows.bases, interests, strict=True))
        if interest
    }


def _has_column(manifest: Mapping[str, Any], name: str) -> bool:
    layout = manifest["job"]["layout"]
    places = [
        layout.get("constants", ()),
        layout.get("formulas", ()),
        *(each["columns"] for each in manifest["inputs"]),
    ]
    return any(name in place for place in places)


def doubts(flows: Flows, results: Results, reserves: Mapping[str, float]) -> Iterator[RunWarning]:
    """Why the values may not be those of a full run on each curve. `reserves` are the run's, by basis."""
    manifest, own = results.manifest, own_values(flows, results.manifest)
    bases = manifest["job"]["bases"]
    if names := [name for name in reserves if bases[name]["fractional"] == "woolhouse"]:
        text = (
            f'The run has fractional = "woolhouse" on {", ".join(names[:5])}{" and more" * (len(names) > 5)}, '
            "which moves payments to the ends of their years. Here they keep their dates, so a run on each curve "
            "would differ."
        )
        if reserve := sum(reserves[name] for name in names if name in own):
            apart = sum(own[name] for name in names if name in own) / reserve - 1
            text += f" On the run's own interest, the value here is {abs(apart):.3%} {'less' if apart < 0 else 'more'}."
        yield RunWarning("discount_woolhouse", f'{text} For values that agree, run the job with "udd".')
    if _has_column(manifest, "widow_fraction"):
        yield RunWarning(
            "discount_widow",
            "The records have widow_fraction. The amount of a widow's benefit depends on interest, and here it stays "
            "as the run's own interest made it. If those benefits matter, value the curves as scenarios of the job.",
        )
    if results.totals["rejected"]:
        yield RunWarning(
            "discount_rejects",
            f"The run rejected {results.totals['rejected']:,} of its {results.totals['read']:,} records, and these "
            f"values leave them out. See {results.folder / 'rejects.csv'}.",
        )
