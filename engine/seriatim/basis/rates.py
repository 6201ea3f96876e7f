"""A mortality table or an improvement scale for one sex, with where it came from."""

import hashlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seriatim.remarks import Remark


@dataclass(frozen=True, eq=False)
class Rates:
    """Yearly rates at consecutive whole ages, from `first_age`.

    `values` has shape (ages,), or (ages, years) with `first_year` the calendar year of column 0.
    It is shared between loads, so it is read-only: copy it to change it.
    """

    name: str
    source: str
    first_age: int
    values: NDArray[np.float64]
    first_year: int | None = None
    base_year: int | None = None
    remarks: tuple[Remark, ...] = ()  # from reading its file

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.values) - 1

    @property
    def digest(self) -> str:
        """SHA-256 of the ages, years and values: the same rates agree whatever file held them."""
        axes = f"{self.first_age} {self.first_year} {self.values.shape}"
        # Adding zero turns -0.0 into 0.0.
        values = (self.values + 0.0).astype("<f8")
        return hashlib.sha256(axes.encode() + values.tobytes()).hexdigest()
