"""Records that have something in common: how many they are, and the first few as examples."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seriatim.batch.valuation import Valuation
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


def example(valuation: Valuation, index: int, column: str) -> Example:
    """One record of a partition, with its cell in `column` as the file has it."""
    checked, partition = valuation.checked, valuation.partition
    cells = checked.cells
    shown = cells.get(column, cells.get("monthly_benefit") if column == "benefit" else None)
    return {
        "row": partition.first_row + index,
        "certificate": as_text(cells["certificate"].slice(index, 1)).item(),
        "value": None if shown is None else as_text(shown.slice(index, 1)).item(),
        "file": checked.portions.holding(index).extract.source.name,
        "line": checked.portions.line(index),
    }


def group_of(valuation: Valuation, chosen: NDArray[np.bool_], column: str) -> Group:
    indexes = np.flatnonzero(chosen)
    return Group(len(indexes), [example(valuation, index, column) for index in indexes[:EXAMPLES].tolist()])
