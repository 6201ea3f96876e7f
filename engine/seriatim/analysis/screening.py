"""Screen a job's records: how they were read, which would be rejected, and which look wrong. Nothing is written."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.basis.interest_words import interest_in_words
from seriatim.batch.job import Job
from seriatim.batch.pool import on_threads
from seriatim.batch.setup import Partition, Setup, set_up_job
from seriatim.batch.tally import excluded_totals
from seriatim.batch.valuation import Stopwatch, Valuation, value_partition
from seriatim.batch.warnings.examples import EXAMPLES, Group, add_groups
from seriatim.batch.warnings.scrutiny import Scrutiny, conclude, scrutinise
from seriatim.inforce.columns import COLUMNS, WITH_MEMBERS
from seriatim.inforce.parsing.common import as_text
from seriatim.inforce.portions import Portion
from seriatim.results.cells import total_cents

_MOST_CODES = 200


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
    """Of one partition, or of all so far."""

    counts: Counter[str] = field(default_factory=Counter)
    columns: dict[tuple[int, str], _Seen] = field(default_factory=dict)
    named: dict[tuple[str, str], _Seen] = field(default_factory=dict)  # by the job's key, and any basis or plan
    rejects: dict[tuple[str, str], Group] = field(default_factory=dict)
    scrutiny: Scrutiny = field(default_factory=Scrutiny)
    share: float = 0

    def add(self, other: "_Findings") -> None:
        self.counts.update(other.counts)
        for key, seen in other.columns.items():
            self.columns.setdefault(key, _Seen()).add(seen)
        for name, seen in other.named.items():
            self.named.setdefault(name, _Seen()).add(seen)
        add_groups(self.rejects, other.rejects)
        self.scrutiny.add(other.scrutiny)
        self.share += other.share


def _seen(valuation: Valuation, portion: Portion, name: str) -> _Seen:
    checked, column = valuation.checked, (COLUMNS | WITH_MEMBERS).get(name)
    if column is None and name in portion.extract.computed.columns:
        ages = portion.of(checked.cells[name]).drop_nulls()
        ages = ages.filter(ages.is_finite())
        return _Seen(len(ages), [ages.min(), ages.max()] if len(ages) else [])
    if column is None or name not in checked.parsed:
        values = as_text(portion.of(checked.cells[name])).str.slice(0, 200).replace("", None).drop_nulls()
        if name == "form":
            counts = values.alias("code").value_counts().sort("count", "code", descending=True).head(_MOST_CODES)
            return _Seen(len(values), codes=Counter(dict(counts.rows())))
        return _Seen(len(values), [values.min(), values.max()] if len(values) else [])
    values = portion.of(checked.parsed[name]).drop_nulls()
    if column.kind == "code" or column.codes:
        if column.kind != "code":
            values = values.filter(values.cast(pl.Float64).is_in([float(code) for code in column.codes])).cast(pl.Int8)
        elif values.dtype.is_integer():
            values = pl.Series(list(column.codes or valuation.setup.wanted.bases)).gather(values.filter(values >= 0))
        return _Seen(len(values), codes=Counter(dict(values.cast(pl.String).value_counts().rows())))
    numbers = values.to_physical().to_numpy()
    numbers = numbers[np.isfinite(numbers)]
    return _Seen(len(numbers), [numbers.min().item(), numbers.max().item()] if len(numbers) else [])


def _seen_named(valuation: Valuation, sound: NDArray[np.bool_]) -> dict[tuple[str, str], _Seen]:
    """The weights, ceded shares, rates, pay and service of the records that can be valued."""
    records, setup = valuation.checked.records, valuation.setup
    found = {(key, ""): getattr(records, key)[sound] for key in setup.wanted.named.shares}
    for at, basis in enumerate(setup.job.bases):
        if basis.interest.source:
            own = sound & (records.basis == at) if records.basis.size else sound
            found["interest", basis.name] = records.interest[own]
    if census := valuation.census:
        for at, rules in enumerate(setup.rules):
            own = sound & (census.plans == at)
            found |= {(name, rules.plan.key): amounts[own] for name, amounts in census.amounts[at].items()}
    return {key: _Seen(len(v), [v.min().item(), v.max().item()] if len(v) else []) for key, v in found.items()}


def _named(setup: Setup, found: _Findings) -> dict[str, list[dict[str, Any]]]:
    """Under a key that is there only if the job names any."""
    sources = {(key, ""): f"From the column {name}" for key, name in setup.wanted.named.shares.items()}
    own_rates = (basis for basis in setup.job.bases if basis.interest.source)
    sources |= {("interest", basis.name): interest_in_words(basis.interest.described()) for basis in own_rates}
    for rules in setup.rules:
        for name, column in (each for each in rules.member_columns.items() if each[1] is not None):
            origin = f"From the column {column}" if isinstance(column, str) else "By the layout's formula"
            sources[name, rules.plan.key] = f"{origin}, for {rules.plan.key}"
    named = []
    for (key, whose), source in sources.items():
        seen, basis = found.named.get((key, whose), _Seen()), whose if key == "interest" else ""
        ends = dict(zip(("least", "greatest"), seen.ends or [None, None], strict=True))
        named.append({"key": key, "basis": basis or None, "source": source, "records": seen.filled, **ends})
    return {"named": named} if named else {}


def _screen_partition(setup: Setup, partition: Partition) -> _Findings:
    valuation = value_partition(setup, partition, Stopwatch())
    sound = valuation.values.fault == 0
    found = _Findings(scrutiny=scrutinise(valuation, repeats_among=math.inf), share=sum(partition.shares.values()))
    found.counts.update(
        benefit=total_cents(valuation.benefits_read[sound]),
        **valuation.left_out(valuation.benefits_read),
        default_starts=valuation.counts.default_starts,
    )
    for portion in valuation.checked.portions:
        for name in (*portion.extract.positions, *portion.extract.computed.columns):
            found.columns[portion.file, name] = _seen(valuation, portion, name)
    found.named = _seen_named(valuation, sound)
    if not sound.all():
        for (column, reason), rejects in valuation.rejects.group_by("column", "reason"):
            examples = rejects.drop("column", "reason").head(EXAMPLES).to_dicts()
            found.rejects[column or "", reason] = Group(rejects.height, examples)
    return found


def _described(setup: Setup, file: int, found: _Findings) -> dict[str, Any]:
    extract, columns = setup.extracts[file], []
    headers = {name: extract.source.headers[at] for name, at in sorted(extract.positions.items(), key=itemgetter(1))}
    for name, header in (headers | dict.fromkeys(extract.computed.columns, "(see below)")).items():
        seen = found.columns.get((file, name), _Seen())
        kind = COLUMNS[name].kind if name in COLUMNS else "number" if name in extract.computed.columns else "text"
        ends = [str(np.datetime64(end, "D")) if kind == "date" else end for end in seen.ends] or [None, None]
        columns.append(
            {
                "header": header,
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
        "records": found.scrutiny.records[file],
        "constants": dict(extract.layout.constants),
        "columns": columns,
        "ignored_columns": extract.ignored,
    } | extract.described_formulas()


def _listed(groups: Mapping[tuple[str, str], Group]) -> list[dict[str, Any]]:
    ranked = sorted(groups.items(), key=lambda item: (-item[1].records, item[0]))
    return [{"column": column, "reason": reason, **vars(group)} for (column, reason), group in ranked]


def screen(job: Job, progress: Callable[[int, float], None] | None = None) -> dict[str, Any]:
    """The findings, as plain values that JSON can hold."""
    setup, found = set_up_job(job), _Findings()
    screened = on_threads(lambda partition: _screen_partition(setup, partition), setup.partitions(), job.workers)
    with closing(screened):
        for findings in screened:
            found.add(findings)
            if progress:
                progress(found.scrutiny.records.total(), min(found.share / len(setup.extracts), 1))
    verdict = conclude(setup, found.scrutiny)
    on_inputs = (
        {"code": warning.code, "column": "", "reason": warning.text, **vars(Group())}
        for warning in verdict.on_inputs.warnings
    )
    rejected = sum(group.records for group in found.rejects.values())
    return {
        "valuation_date": job.valuation_date.isoformat(),
        "files": [_described(setup, file, found) for file in range(len(setup.extracts))],
        **_named(setup, found),
        "totals": {
            "read": found.scrutiny.records.total(),
            "accepted": found.scrutiny.records.total() - rejected - found.counts["excluded"],
            "rejected": rejected,
            "benefit": found.counts["benefit"] / 100,
            "rejected_benefit": found.counts["rejected_benefit"] / 100,
        }
        | (excluded_totals(found.counts) if job.layout.exclude else {}),
        "default_starts": found.counts["default_starts"],
        "rejects": _listed(found.rejects),
        "warnings": [*on_inputs, *(doubt._asdict() | vars(group) for doubt, group in verdict.on_records)],
        "passed_over": verdict.on_inputs.described()["passed_over"],
    }
