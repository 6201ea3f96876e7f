"""The members of one plan on one basis, as columns that no year changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.computing import Problem
from seriatim.inforce.source import Indexes
from seriatim.kernel.jit.rows import Floats
from seriatim.plans.record_names import RecordColumn

RATINGS = ("age_rating", "mortality_multiplier", "extra_deaths")
"""A member's own, which every benefit on that life keeps unless it gives others."""
NO_SPOUSE = -1


@dataclass(frozen=True)
class Members:
    """Ages are whole, at T."""

    indexes: Indexes  # among the partition's records
    birth: Indexes  # the true tick
    age: Indexes
    sex: NDArray[np.int8]
    joint_age: Indexes  # or NO_SPOUSE
    joint_sex: NDArray[np.int8]
    service: Floats
    salary: Floats
    ratings: Mapping[str, Floats]  # those that the file has
    columns: Mapping[RecordColumn, pl.Series]
    subjects: Mapping[tuple[str, str], NDArray[Any]]  # by table and name, as its conditions take them
    fixed: dict[str, pl.Series] = field(default_factory=dict)  # the values that no year changes, once they are known

    def __len__(self) -> int:
        return len(self.indexes)

    def take(self, places: Indexes) -> "Members":
        def taken(column: Any) -> Any:
            return {key: each[places] for key, each in column.items()} if isinstance(column, dict) else column[places]

        return replace(self, **{each.name: taken(getattr(self, each.name)) for each in fields(self)})


class Troubles:
    """The members who can't be valued, each with the first reason that was found."""

    def __init__(self, records: int) -> None:
        self.problems: list[Problem] = []
        self.troubled = np.zeros(records, bool)

    def add(self, indexes: Indexes, ages: Indexes, key: str, reason: str) -> None:
        """`{age}` in the reason stands for each member's."""
        new = ~self.troubled[indexes]
        self.troubled[indexes] = True
        for age in np.unique(ages[new]).tolist():
            self.problems.append(Problem(indexes[new & (ages == age)], key, reason.replace("{age}", str(age))))
