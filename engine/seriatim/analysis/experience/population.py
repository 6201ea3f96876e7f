"""What a study asks of its input, whether that is a job's records or a series of results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, Protocol

import polars as pl

from seriatim.analysis.experience.findings import Findings
from seriatim.analysis.experience.lives import Grouping
from seriatim.analysis.experience.period import Period
from seriatim.analysis.experience.piles import Piles
from seriatim.basis.spec import Basis
from seriatim.kernel.records import FaultCodes, Records
from seriatim.remarks import Remark


@dataclass(frozen=True)
class Setting:
    """The first of the `tested` is the one that the multiplier is for. The reserve is as at `opening_date`."""

    period: Period
    tested: Mapping[str, tuple[Basis, ...]]
    cells: tuple[str, ...]
    files: Sequence[str]
    valuation_date: date
    opening_date: date
    retirement_age: float
    workers: int


class Batch(NamedTuple):
    """Some of the input, still to be read. `share` is of the whole."""

    records: int
    share: float
    read: Callable[[Findings], tuple[pl.DataFrame, Sequence[Remark]]]


class Settled(NamedTuple):
    """Rows whose dates are final, in the groups that count as one life. `people` numbers them, if not as the groups."""

    rows: pl.DataFrame
    lives: Grouping
    people: pl.Series | None = None


class Population(Protocol):
    setting: Setting

    def batches(self) -> Iterator[Batch]:
        """Each gives the rows that `rows.py` describes."""

    def settle(self, rows: pl.DataFrame, piles: Piles, pile: int, findings: Findings) -> Settled | None:
        """Settle what takes all the rows of a life to know. None if there are none."""

    def in_force(self) -> Iterator[Callable[[], tuple[Records, FaultCodes]]]:
        """The records at the valuation date. One with a fault is left out of the reserve."""

    def remarks(self, findings: Findings) -> Iterator[Remark]:
        """On the input as a whole, once it has been read."""

    def described(self) -> dict[str, Any]:
        """For the manifest."""
