"""The records that a layout's `exclude` set aside."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.check import Checked
from seriatim.inforce.parsing.common import as_text

EXCLUDED_SCHEMA = pl.Schema(
    {"row": pl.Int64(), "certificate": pl.String(), "benefit": pl.Float64(), "file": pl.String(), "line": pl.Int64()}
)


def list_excluded(checked: Checked, cents: NDArray[np.int64], first_row: int) -> pl.DataFrame:
    """`cents` are their yearly benefits."""
    indexes = checked.excluded
    certificates = as_text(checked.cells["certificate"].gather(indexes))
    columns = indexes + first_row, certificates, cents / 100, *checked.portions.files_and_lines(indexes)
    return pl.DataFrame(dict(zip(EXCLUDED_SCHEMA, columns, strict=True)), EXCLUDED_SCHEMA)
