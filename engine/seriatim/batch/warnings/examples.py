"""Records that have something in common: how many they are, and the first few as examples."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.batch.valuation import Valuation
from seriatim.inforce.columns import MEMBER_COLUMNS
from seriatim.inforce.parsing.common import as_text

EXAMPLES = 3
Example = dict[str, Any]


@dataclass
class Group:
    records: int = 0
    examples: list[Example] = field(default_factory=list)

    def add(self, other: "Group") -> None:
        self.records += other.records
        self.examples = sorted(self.examples + other.examples, key=lambda example: example["row"])[:EXAMPLES]


def add_groups(groups: dict[Any, Group], more: dict[Any, Group]) -> None:
    for key, group in more.items():
        groups.setdefault(key, Group()).add(group)


def examples(valuation: Valuation, indexes: Sequence[int], column: str) -> list[Example]:
    """Some records of a partition, with their cells in `column` as the file has them."""
    checked, chosen = valuation.checked, pl.Series(indexes, dtype=pl.UInt32)
    cells = checked.cells
    shown = cells.get(column, cells.get("monthly_benefit") if column == "benefit" else None)
    certificates = as_text(cells["certificate"].gather(chosen)).to_list()
    values = [None] * len(indexes) if shown is None else as_text(shown.gather(chosen)).to_list()
    if column in MEMBER_COLUMNS and (census := valuation.census):  # as they were read, after any unit or formula
        values = [f"{census.amounts[census.plans[index]][column][index]:.12g}" for index in indexes]
    return [
        {
            "row": valuation.partition.first_row + index,
            "certificate": certificate,
            "value": value,
            "file": checked.portions.holding(index).extract.source.name,
            "line": checked.portions.line(index),
        }
        for index, certificate, value in zip(indexes, certificates, values, strict=True)
    ]


def group_of(valuation: Valuation, chosen: NDArray[np.bool_], column: str) -> Group:
    indexes = np.flatnonzero(chosen)
    return Group(len(indexes), examples(valuation, indexes[:EXAMPLES].tolist(), column))
