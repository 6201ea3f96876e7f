"""Screen a job's records: how they were read, which would be rejected, and which look wrong. Nothing is written."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.cells import total_cents
from seriatim.batch.job import Job
from seriatim.batch.plan import Partition, Plan, plan_job
from seriatim.batch.pool import on_threads
from seriatim.batch.valuation import Stopwatch, Valuation, value_partition
from seriatim.inforce.check import stated_benefit
from seriatim.inforce.columns import COLUMNS
from seriatim.inforce.parse import as_text
from seriatim.kernel.shapes import BENEFICIARY, DEFAULT_START, DEFERRED, NEVER, ROUNDED_AWAY

EXAMPLES = 3

Example = dict[str, Any]
Array = NDArray[Any]

_AMOUNTS = ("benefit", "death_benefit")
# Amounts are counted between round numbers, which finds the median and its outliers in one reading.
_EDGES = np.array([digit * 10.0**power for power in range(-4, 15) for digit in (1, 2, 5)])
_FEWEST_FOR_MEDIAN = 20
_REPEATS_TRACED = 1000
_MOST_CODES = 200


@dataclass
class _Group:
    """Records that have something in common, and the first few."""

    records: int = 0
    examples: list[Example] = field(default_factory=list)

    def add(self, other: "_Group") -> None:
        self.records += other.records
        self.examples = sorted(self.examples + other.examples, key=lambda example: example["row"])[:EXAMPLES]


@dataclass
class _Seen:
    """What one column held."""

    filled: int = 0
    ends: list[Any] = field(default_factory=list)
    codes: Counter[str] = field(default_factory=Counter)

    def add(self, other: "_Seen") -> None:
        self.filled += other.filled
        self.ends = [min(both), max(both)] if (both := self.ends + other.ends) else []
        self.codes.update(other.codes)


@dataclass
class _Findings:
    """Of one partition, or of all so far. Only `hashes` grows with the records."""

    counts: Counter[str] = field(default_factory=Counter)
    read: Counter[int] = field(default_factory=Counter)
    cents: Counter[int] = field(default_factory=Counter)
    stated: dict[int, float] = field(default_factory=dict)  # by file, as are the two above
    columns: dict[tuple[int, str], _Seen] = field(default_factory=dict)
    rejects: dict[tuple[str, str], _Group] = field(default_factory=dict)
    warnings: dict[tuple[str, str], _Group] = field(default_factory=dict)
    bands: dict[tuple[str, int], _Group] = field(default_factory=dict)
    hashes: bytearray = field(default_factory=bytearray)
    share: float = 0

    def add(self, other: "_Findings") -> None:
        self.counts.update(other.counts)
        self.read.update(other.read)
        self.cents.update(other.cents)
        self.stated.update(other.stated)
        for name in "columns", "rejects", "warnings", "bands":
            for key, found in getattr(other, name).items():
                getattr(self, name).setdefault(key, type(found)()).add(found)
        self.hashes += other.hashes
        self.share += other.share


def _examples(valuation: Valuation, indexes: Array, column: str) -> list[Example]:
    checked, partition = valuation.checked, valuation.partition
    cells = checked.cells
    shown = cells.get(column, cells.get("monthly_benefit") if column == "benefit" else None)
    return [
        {
            "row": partition.first_row + index,
            "certificate": as_text(cells["certificate"].slice(index, 1)).item(),
            "value": None if shown is None else as_text(shown.slice(index, 1)).item(),
            "file": valuation.plan.extracts[partition.file].source.name,
            "line": checked.raw.line(index),
        }
        for index in indexes.tolist()
    ]


def _group(valuation: Valuation, chosen: Array, column: str) -> _Group:
    indexes = np.flatnonzero(chosen)
    return _Group(len(indexes), _examples(valuation, indexes[:EXAMPLES], column))


def _seen(valuation: Valuation, name: str) -> _Seen:
    checked, column = valuation.checked, COLUMNS.get(name)
    if column is None or name not in checked.parsed:
        values = as_text(checked.cells[name]).str.slice(0, 200).replace("", None).drop_nulls()
        if name == "form":
            counts = values.alias("code").value_counts().sort("count", "code", descending=True).head(_MOST_CODES)
            return _Seen(len(values), codes=Counter(dict(counts.rows())))
        return _Seen(len(values), [values.min(), values.max()] if len(values) else [])
    values = checked.parsed[name].drop_nulls()
    if column.kind == "code" or column.codes:
        if column.kind != "code":
            values = values.filter(values.cast(pl.Float64).is_in([float(code) for code in column.codes])).cast(pl.Int8)
        elif values.dtype.is_integer():
            values = pl.Series(list(column.codes or valuation.plan.wanted.bases)).gather(values.filter(values >= 0))
        return _Seen(len(values), codes=Counter(dict(values.cast(pl.String).value_counts().rows())))
    numbers = values.to_physical().to_numpy()
    numbers = numbers[np.isfinite(numbers)]
    return _Seen(len(numbers), [numbers.min().item(), numbers.max().item()] if len(numbers) else [])


def _terms(valuation: Valuation) -> dict[str, Array]:
    """The kernel's columns, with those that the file lacks filled in as empty."""
    count = len(valuation.values.fault)
    return {
        name: array if array.size else np.broadcast_to(np.array(COLUMNS[name].empty, array.dtype), count)
        for name, array in valuation.checked.records._asdict().items()
    }


def _doubts(valuation: Valuation) -> Iterator[tuple[str, str, Array]]:
    """Each warning that one record can earn alone: its column, its words, and which records earn it."""
    job, terms = valuation.plan.job, _terms(valuation)
    today = np.datetime64(job.opening_date, "D").astype(np.int64)
    birth, start, joint_birth = terms["birth_date"], terms["start_date"], terms["joint_birth_date"]
    age, dated, start_age = (today - birth) / 365.25, start != NEVER, (start - birth) / 365.25
    benefit, refund, share = terms["benefit"], terms["refund"], terms["survivor_fraction"]
    survivor, joint = terms["status"] == BENEFICIARY, share > 0

    age, start_age = (np.where(birth == NEVER, np.nan, years) for years in (age, start_age))  # certain only

    yield "birth_date", "gives an age over 110", age > 110
    yield "birth_date", "gives an age under 18", (age < 18) & ~survivor
    yield "start_date", "is before age 40", dated & (start_age < 40) & ~survivor
    yield "start_date", "is still to come, and after age 80", dated & (start > today) & (start_age > 80)
    usual = np.where(terms["retirement_age"] < 0, job.retirement_age, terms["retirement_age"])
    yield "retirement_age", "is under 40 or over 80", ~dated & (terms["retirement_age"] >= 0) & (abs(usual - 60) > 20)
    late = ~dated & (age > usual + 1)
    yield "status", "is deferred past retirement age, so payments start at once", late & (terms["status"] == DEFERRED)
    guessed = late & (terms["status"] < 0) & (terms["certain_years"] > 0)
    yield "certain_years", "has no start_date, so it is counted from retirement age", guessed

    named = (joint_birth != NEVER) | (terms["joint_sex"] >= 0)
    yield (
        "joint_birth_date",
        "or joint_sex shows a spouse, with no survivor share",
        named & ~joint & ~survivor & (terms["widow_fraction"] == 0),
    )
    yield "joint_birth_date", "gives an age over 110", joint & (today - joint_birth > 110 * 365.25)
    yield (
        "joint_birth_date",
        "is over 40 years from birth_date",
        joint & (joint_birth != NEVER) & (abs(joint_birth - birth) > 40 * 365.25),
    )
    yield "survivor_fraction", "is under 10%", joint & (share < 0.1)
    yield "survivor_fraction", "is given for a beneficiary, who is already the survivor", joint & survivor

    yield "end_date", "has passed, so no payment is left", terms["end_date"] <= today
    lapsed = (terms["death_benefit"] > 0) & (terms["death_benefit_end"] <= today)
    yield "death_benefit_end", "has passed, so the death benefit is worth nothing", lapsed
    yield (
        "benefit",
        "is 0, with no refund or death benefit",
        benefit + refund + terms["death_benefit"] + terms["lump_sum"] == 0,
    )
    yield "refund", "is over 40 years of benefit", (benefit > 0) & (refund > 40 * benefit)
    yield "refund_interest", "is given with no refund", (terms["refund_interest"] != 0) & (refund == 0)
    yield "cola", "is negative, or over 8%", (terms["cola"] < 0) | (terms["cola"] > 0.08)
    yield "cola", "is under 0.1%", (terms["cola"] > 0) & (terms["cola"] < 0.001)
    yield "certain_years", "is over 30", terms["certain_years"] > 30
    if (purchases := valuation.checked.parsed.get("purchase_date")) is not None:
        bought = purchases.to_physical().cast(pl.Float64).to_numpy()
        yield "purchase_date", "is after the valuation date or before birth", (bought > today) | (bought < birth)


def _mixed(bits: Array) -> Array:
    """The mixing step of SplitMix64."""
    for shift, multiplier in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    bits ^= bits >> np.uint64(31)
    return bits


def _hashes(valuation: Valuation) -> Array:
    """Of each record as parsed, so that a repeat is found even in a file of another kind or with other columns."""
    checked = valuation.checked
    hashes: Array = as_text(checked.kept["certificate"]).hash().to_numpy()
    if "contract" in checked.cells:
        contract = as_text(checked.cells["contract"])
        hashes = np.where(contract.is_null().to_numpy(), hashes, _mixed(hashes) ^ contract.hash().to_numpy())
    for number, (name, array) in enumerate(checked.records._asdict().items()):
        if array.size:
            # Twelve times a monthly benefit may differ from the yearly one in its last bit.
            bits = array.astype(np.float64).round(6).view(np.uint64)
            hashes = np.where(array == COLUMNS[name].empty, hashes, _mixed(_mixed(hashes + np.uint64(number)) ^ bits))
    return hashes


def _screen_partition(plan: Plan, partition: Partition) -> _Findings:
    valuation = value_partition(plan, partition, Stopwatch())
    values, sound = valuation.values, valuation.values.fault == 0
    found = _Findings(read=Counter({partition.file: len(sound)}), share=partition.piece.share)
    found.counts.update(
        benefit=total_cents(valuation.benefits_read[sound]),
        rejected_benefit=total_cents(valuation.benefits_read[~sound]),
        default_starts=int(values.notes[DEFAULT_START]),
        rounded_away=int(values.notes[ROUNDED_AWAY]),
    )
    extract = plan.extracts[partition.file]
    found.cents[partition.file] = found.counts["benefit"] + found.counts["rejected_benefit"]
    if (stated := stated_benefit(valuation.checked.raw, extract)) is not None:
        found.stated[partition.file] = stated
    for name in extract.positions:
        found.columns[partition.file, name] = _seen(valuation, name)
    if not sound.all():
        for (column, reason), rejects in valuation.rejects.group_by("column", "reason"):
            examples = rejects.drop("column", "reason").head(EXAMPLES).to_dicts()
            found.rejects[column or "", reason] = _Group(rejects.height, examples)
    for column, words, doubtful in _doubts(valuation):
        if (chosen := doubtful & sound).any():
            found.warnings[column, words] = _group(valuation, chosen, column)
    for name in _AMOUNTS:
        amounts = _terms(valuation)[name]
        bands = np.where(sound & (amounts > 0), np.searchsorted(_EDGES, amounts), -1)
        for band in np.flatnonzero(np.bincount(bands + 1)[1:]).tolist():
            found.bands[name, band] = _group(valuation, bands == band, name)
    found.hashes += _hashes(valuation)[sound].tobytes()
    return found


def _outliers(bands: Mapping[tuple[str, int], _Group], name: str) -> Iterator[tuple[tuple[str, str], _Group]]:
    """Amounts some 50 times the median or more, and those under a hundredth of it. Band b ends at edge b."""
    groups = {band: bands[column, band] for column, band in sorted(bands) if column == name}
    running = np.cumsum([group.records for group in groups.values()])
    if not groups or running[-1] < _FEWEST_FOR_MEDIAN:
        return
    median = list(groups)[int(np.searchsorted(running, running[-1] / 2))]
    low, high = max(median - 7, 0), median + 5
    unit = " a year" if name == "benefit" else ""
    typical = f"the median is between {_EDGES[median - 1] if median else 0:,.15g} and {_EDGES[median]:,.15g}"
    for words, chosen in (
        (f"is over {_EDGES[high]:,.15g}{unit}, and {typical}", [band for band in groups if band > high][::-1]),
        (f"is {_EDGES[low]:,.15g} or less{unit}, and {typical}", [band for band in groups if band <= low]),
    ):
        if chosen:
            examples = [example for band in chosen for example in groups[band].examples]
            yield (name, words), _Group(sum(groups[band].records for band in chosen), examples[:EXAMPLES])


def _repeats(plan: Plan, hashes: bytearray) -> _Group:
    """Only hashes were kept, so the records are read again as far as the first few repeats."""
    ordered = np.frombuffer(hashes, np.uint64)
    ordered.sort()
    same = ordered[1:] == ordered[:-1]
    repeats = _Group(int(np.count_nonzero(same)))
    if not repeats.records:
        return repeats
    traced = ordered[1:][same][:_REPEATS_TRACED]

    def trace(partition: Partition) -> tuple[Valuation, Array, Array]:
        valuation = value_partition(plan, partition, Stopwatch())
        each = _hashes(valuation)
        indexes = np.flatnonzero(np.isin(each, traced) & (valuation.values.fault == 0))
        return valuation, indexes, each[indexes]

    first: dict[int, tuple[int, int]] = {}
    with closing(on_threads(trace, plan.partitions(), plan.job.workers)) as traces:
        for valuation, indexes, keys in traces:
            file = valuation.partition.file
            for index, key in zip(indexes.tolist(), keys.tolist(), strict=True):
                if key not in first:
                    first[key] = file, valuation.checked.raw.line(index)
                    continue
                other, line = first[key]
                place = f"line {line}" + ("" if other == file else f" of {plan.extracts[other].source.name}")
                repeats.examples.append(_examples(valuation, np.array([index]), "")[0] | {"value": f"same as {place}"})
                if len(repeats.examples) == min(EXAMPLES, repeats.records):
                    return repeats
    return repeats


def _described(plan: Plan, file: int, found: _Findings) -> dict[str, Any]:
    extract, columns = plan.extracts[file], []
    for name, position in sorted(extract.positions.items(), key=lambda item: item[1]):
        seen, kind = found.columns.get((file, name), _Seen()), COLUMNS[name].kind if name in COLUMNS else "text"
        ends = [str(np.datetime64(end, "D")) if kind == "date" else end for end in seen.ends] or [None, None]
        columns.append(
            {
                "header": extract.source.headers[position],
                "name": name,
                "kind": kind,
                "filled": seen.filled,
                "least": ends[0],
                "greatest": ends[1],
                "commonest": dict(sorted(seen.codes.items(), key=lambda item: (-item[1], item[0]))[:5]),
            }
        )
    return {
        "file": extract.source.name,
        "description": extract.source.description,
        "habits": list(extract.habits.described()),
        "records": found.read[file],
        "constants": dict(extract.layout.constants),
        "columns": columns,
        "ignored_columns": extract.ignored,
    }


def _listed(groups: Mapping[tuple[str, str], _Group]) -> list[dict[str, Any]]:
    ranked = sorted(groups.items(), key=lambda item: (-item[1].records, item[0]))
    return [{"column": column, "reason": reason, **vars(group)} for (column, reason), group in ranked]


def screen(job: Job, progress: Callable[[int, float], None] | None = None) -> dict[str, Any]:
    """The report, as plain values that JSON can hold."""
    plan, found = plan_job(job), _Findings()
    with closing(on_threads(lambda part: _screen_partition(plan, part), plan.partitions(), job.workers)) as parts:
        for part in parts:
            found.add(part)
            if progress:
                progress(found.read.total(), min(found.share / len(plan.extracts), 1))
    warnings = found.warnings
    for name in _AMOUNTS:
        warnings.update(_outliers(found.bands, name))
    if (repeats := _repeats(plan, found.hashes)).records:
        warnings["", "repeats an earlier record, and is valued again"] = repeats
    if rounded := found.counts["rounded_away"]:
        warnings["", "loses its last payments to the rounding of whole ages"] = _Group(rounded)
    for file, stated in found.stated.items():
        if not abs(stated - (read := found.cents[file] / 100)) < 0.5:  # totals are often shown in whole units
            words = f"adds up to {read:,.2f} a year, but the row of totals in {plan.extracts[file].source.name} gives"
            warnings["benefit", f"{words} {stated:,.2f}"] = _Group(found.read[file])
    rejected = sum(group.records for group in found.rejects.values())
    return {
        "valuation_date": job.valuation_date.isoformat(),
        "files": [_described(plan, file, found) for file in range(len(plan.extracts))],
        "totals": {
            "read": found.read.total(),
            "accepted": found.read.total() - rejected,
            "rejected": rejected,
            "benefit": found.counts["benefit"] / 100,
            "rejected_benefit": found.counts["rejected_benefit"] / 100,
        },
        "default_starts": found.counts["default_starts"],
        "rejects": _listed(found.rejects),
        "warnings": _listed(warnings),
    }
