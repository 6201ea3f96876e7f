"""From a piece's raw cells to the kernel's arrays, with a fault noted for each record that can't be used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.columns import COLUMNS, Column
from seriatim.inforce.extract import Extract
from seriatim.inforce.parse import Parsed, as_text, parse_code, parse_date, parse_number, trimmed, where
from seriatim.inforce.source import Indexes, Raw
from seriatim.kernel.shapes import FAULTS, YEARS, Records

_EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class Wanted:
    """What the job needs from every file. `kept` gives the type of each column that reaches the results."""

    valuation_date: date
    bases: Mapping[str, tuple[date, date] | None]  # the purchase dates that each serves
    kept: Mapping[str, pl.DataType]


class Faults:
    """Each record's first fault, as an index in `reasons`, which are (column, reason)."""

    def __init__(self, count: int) -> None:
        self.codes = np.zeros(count, np.int16)
        self.reasons: list[tuple[str, str]] = list(FAULTS)

    def add(self, indexes: Indexes, column: str, reason: str) -> None:
        if indexes.size:
            self.codes[indexes[self.codes[indexes] == 0]] = len(self.reasons)
            self.reasons.append((column, reason))


@dataclass(frozen=True)
class Checked:
    records: Records
    faults: Faults
    kept: Mapping[str, pl.Series]
    parsed: Mapping[str, pl.Series]
    cells: Mapping[str, pl.Series]
    raw: Raw


def _days(day: date) -> int:
    return (day - _EPOCH).days


def _parse(cells: pl.Series, column: Column, wanted: Wanted) -> Parsed:
    if column.kind == "date":
        return parse_date(cells)
    if column.kind == "code":
        return parse_code(cells, column.codes or list(wanted.bases))
    return parse_number(cells)


def _limits(column: Column) -> tuple[float, float, str]:
    if column.kind == "date":
        first, last = YEARS[0], YEARS[-1]
        return _days(date(first, 1, 1)), _days(date(last, 12, 31)), f"is outside the years {first} to {last}"
    advice = " (write 3% as 0.03, or with its % sign)" if column.kind == "rate" else ""
    return column.low, column.high, f"is outside the range {column.low:,.15g} to {column.high:,.15g}{advice}"


def _in_range(values: pl.Series, column: Column, faults: Faults) -> pl.Series:
    """The values, with any that are out of range noted and emptied."""
    numbers = values.to_physical()
    if column.codes:
        wrong = ~pl.select(pl.any_horizontal(numbers == code for code in column.codes)).to_series()
        reason = f"is not one of {', '.join(map(str, column.codes))}"
    else:
        low, high, reason = _limits(column)
        least: Any = numbers.min()
        most: Any = numbers.nan_max()
        if least is None or low <= least <= most <= high:
            return values
        wrong = ~numbers.is_between(low, high)
    if not wrong.any():
        return values
    faults.add(where(wrong), column.name, reason)
    return values.clone().scatter(where(wrong), None)


def _array(values: pl.Series | None, column: Column, required: bool = False) -> NDArray[Any]:
    if values is None or (values.null_count() == len(values) and not required):
        return np.zeros(0, column.dtype)
    numbers = values.to_physical()
    if numbers.has_nulls():
        numbers = numbers.fill_null(column.empty)
    return np.ascontiguousarray(numbers.to_numpy(), column.dtype)


def _yearly_benefit(parsed: Mapping[str, pl.Series], faults: Faults) -> pl.Series:
    if "monthly_benefit" not in parsed:
        return parsed["benefit"]
    yearly = parsed["monthly_benefit"] * 12
    if "benefit" not in parsed:
        return yearly
    # Either may have been rounded to the cent from the other.
    faults.add(where((parsed["benefit"] - yearly).abs() > 0.0601), "benefit", "is not 12 times monthly_benefit")
    return parsed["benefit"].fill_null(yearly)


def _bases(parsed: Mapping[str, pl.Series], wanted: Wanted, faults: Faults) -> NDArray[np.int32]:
    """The basis that each record names, or else the one for its purchase date, or else the only one."""
    count, named, lone = len(faults.codes), parsed.get("basis"), len(wanted.bases) == 1
    if named is not None and not named.has_nulls():
        return _array(named, COLUMNS["basis"])
    if lone and not any(wanted.bases.values()):
        return np.zeros(0, np.int32)
    bases = np.full(count, -1, np.int32) if named is None else _array(named, COLUMNS["basis"], True).copy()
    if "purchase_date" in parsed and any(wanted.bases.values()):
        days = _array(parsed["purchase_date"], COLUMNS["purchase_date"], True)
        spans = sorted((_days(s[0]), _days(s[1]), at) for at, s in enumerate(wanted.bases.values()) if s)
        starts, ends, serving = np.array(spans).T
        span = np.searchsorted(starts, days, side="right") - 1
        dated = (bases < 0) & parsed["purchase_date"].is_not_null().to_numpy()
        faults.add(
            np.flatnonzero(dated & ((span < 0) | (days >= ends[span]))),
            "purchase_date",
            "is not between any basis's purchased_from and purchased_before",
        )
        bases = np.where(dated, serving[span], bases).astype(np.int32)
    if not lone:
        faults.add(np.flatnonzero(bases < 0), "basis", "is empty, and no purchase_date chooses among the bases")
    return np.maximum(bases, 0)


def _kept(cells: pl.Series, dtype: pl.DataType) -> pl.Series:
    if cells.name in COLUMNS and COLUMNS[cells.name].kind == "code":
        return pl.Series(cells.name, COLUMNS[cells.name].codes).gather(cells)
    return as_text(cells) if dtype == pl.String else cells.cast(dtype)


def _blanks(cells: pl.Series) -> Indexes:
    least = cells.min()
    if isinstance(least, str) and not least[:1].strip():
        cells = trimmed(cells)
    return where(cells.is_null())


def check(raw: Raw, extract: Extract, wanted: Wanted) -> Checked:
    cells = extract.named(raw.columns)
    faults = Faults(len(raw.columns[0]))
    for rows in raw.malformed:
        faults.add(rows.indexes, "", rows.reason)
    parsed: dict[str, pl.Series] = {}
    for name, column in COLUMNS.items():
        if name in cells and column.kind != "text":
            values, problems = _parse(cells[name], column, wanted)
            for indexes, reason in problems:
                faults.add(indexes, name, reason)
            parsed[name] = values if column.kind == "code" else _in_range(values, column, faults)
    kept = {name: _kept(parsed.get(name, cells[name]), dtype) for name, dtype in wanted.kept.items() if name in cells}
    parsed["benefit"] = _yearly_benefit(parsed, faults)

    faults.add(_blanks(kept["certificate"]), "certificate", "is empty")
    required: Sequence[str] = ("sex", "birth_date", "benefit")
    for name in required:
        if parsed[name].has_nulls():
            faults.add(where(parsed[name].is_null()), name if name in cells else "monthly_benefit", "is empty")
    arrays = {name: _array(parsed.get(name), COLUMNS[name], name in required) for name in Records._fields[1:]}
    records = Records(_bases(parsed, wanted, faults), **arrays)
    for array in records:
        array.flags.writeable = False  # as Polars' own are: a mixture would compile the kernel again
    return Checked(records, faults, kept, parsed, cells, raw)
