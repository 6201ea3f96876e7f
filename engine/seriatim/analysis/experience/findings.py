"""What a study has to say of single records: those that it rejects, and those that it uses but doubts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.ages import real_days
from seriatim.inforce.parsing.common import as_text
from seriatim.inforce.rejects import SCHEMA
from seriatim.kernel.calendar import NEVER
from seriatim.remarks import RunWarning

MOST_LISTED = 100_000
ON_MEMBERS = RunWarning(
    "study_members",
    "A study does not apply the rules of plans. Active members are tested on deferred_table, and count by amounts "
    "only if their records have a benefit. The multiplier's effect leaves out every member: a scenario with a "
    "mortality_multiplier includes them.",
)
_NONE = SCHEMA.to_frame()


class Doubt(NamedTuple):
    """`reason` follows the column's name in a sentence, and `outcome` says what was done and what to do."""

    code: str
    column: str
    reason: str
    outcome: str


def listed(
    rows: pl.DataFrame, which: NDArray[np.bool_], column: str, reason: str, files: Sequence[str]
) -> pl.DataFrame:
    """Some of a study's rows, as `rejects.csv` lists them."""
    if not which.any():
        return _NONE
    rows, values = rows.filter(which), pl.Series([None], dtype=pl.String)
    if column.endswith("_date") and column in rows.columns:
        days = rows[column].fill_null(NEVER).to_numpy()
        values = pl.Series(real_days(days) if column == "birth_date" else days).replace(NEVER, None).cast(pl.Date)
    columns: dict[str, pl.Expr | pl.Series] = {
        "certificate": as_text(rows["certificate"]),
        "column": pl.lit(column),
        "value": pl.lit(values.cast(pl.String)).first() if len(values) == 1 else values.cast(pl.String),
        "reason": pl.lit(reason),
        "file": pl.Series(files).gather(rows["file"]),
    }
    return rows.with_columns(**columns).select(SCHEMA.names()).cast(SCHEMA)


class Listing:
    """Counts every record by its column and reason, and keeps the first MOST_LISTED."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()
        self.frame = _NONE

    def add(self, frame: pl.DataFrame) -> None:
        if len(frame):
            for column, reason, count in frame.group_by("column", "reason").len().rows():
                self.counts[column or "", reason] += count
            order = "file", "row", "reason", "certificate"
            self.frame = pl.concat([self.frame, frame]).sort(order, nulls_last=True).head(MOST_LISTED)

    def described(self) -> list[dict[str, Any]]:
        ordered = sorted(self.counts.items(), key=lambda item: (-item[1], item[0]))
        return [{"column": column, "reason": reason, "records": count} for (column, reason), count in ordered]


class Findings:
    """Those of one task, or of the whole study. `counts` has the control totals."""

    def __init__(self, files: Sequence[str] = ()) -> None:
        self.files = files
        self.rejects, self.doubts = Listing(), Listing()
        self.counts: Counter[str] = Counter()
        self._kinds: dict[tuple[str, str], Doubt] = {}

    def reject(self, rows: pl.DataFrame, which: NDArray[np.bool_], column: str, reason: str) -> None:
        self.rejects.add(listed(rows, which, column, reason, self.files))

    def doubt(self, rows: pl.DataFrame, which: NDArray[np.bool_], doubt: Doubt) -> None:
        self._kinds[doubt.column, doubt.reason] = doubt
        self.doubts.add(listed(rows, which, doubt.column, doubt.reason, self.files))

    def add(self, other: "Findings") -> None:
        for own, more in (self.rejects, other.rejects), (self.doubts, other.doubts):
            counts = own.counts + more.counts
            own.add(more.frame)
            own.counts = counts
        self.counts.update(other.counts)
        self._kinds |= other._kinds

    def warnings(self) -> Iterator[RunWarning]:
        for (column, reason), count in sorted(self.doubts.counts.items()):
            doubt = self._kinds[column, reason]
            first = self.doubts.frame.filter(column=column, reason=reason)["certificate"].first()
            example = "" if first is None else f", such as certificate {first!s}"
            records = f"{count:,} record{'s' * (count > 1)}"
            yield RunWarning(doubt.code, f"In {records}{example}, {column} {reason}. {doubt.outcome}")
