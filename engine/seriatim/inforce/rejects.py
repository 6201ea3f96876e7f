"""The records that were not valued, each with its reason."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.inforce.check import Checked
from seriatim.inforce.parsing.common import as_text

SCHEMA = pl.Schema(
    {
        "row": pl.Int64(),
        "certificate": pl.String(),
        "column": pl.String(),
        "value": pl.String(),
        "reason": pl.String(),
        "file": pl.String(),
        "line": pl.Int64(),
    }
)
_LONGEST_VALUE = 200


def list_rejects(checked: Checked, faults: NDArray[np.int16], first_row: int) -> pl.DataFrame:
    """One row for each rejected record. `faults` has the kernel's as well as the reader's."""
    frames, portions = [SCHEMA.to_frame()], checked.portions
    rejected = np.setdiff1d(np.flatnonzero(faults), checked.excluded, assume_unique=True)
    for code in np.unique(faults[rejected]):
        indexes = rejected[faults[rejected] == code]
        column, reason = checked.faults.reasons[code]
        values = pl.Series([None], dtype=pl.String).new_from_index(0, len(indexes))
        if (cells := checked.faults.cells.get((column, reason), checked.cells.get(column))) is not None:
            values = as_text(cells.gather(indexes))
        if malformed := [rows for name, rows in portions.malformed() if (name, rows.reason) == (column, reason)]:
            held = pl.Series([value for rows in malformed for value in rows.values], dtype=pl.String)
            places = np.concatenate([rows.indexes for rows in malformed])
            _, _, among = np.intersect1d(indexes, places, return_indices=True)
            values = held.gather(among) if len(among) == len(indexes) else values
        files, lines = portions.files_and_lines(indexes)
        frames.append(
            pl.select(
                row=pl.Series(indexes + first_row),
                certificate=as_text(checked.cells["certificate"].gather(indexes)),
                column=pl.lit(column or None, pl.String),
                value=values.str.slice(0, _LONGEST_VALUE),
                reason=pl.lit(reason),
                file=files,
                line=lines,
            )
        )
    return pl.concat(frames).sort("row")


def as_spreadsheet_text(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before any text that a spreadsheet would run as a formula. Numbers stay as they are."""
    text = pl.col(pl.String)
    formula = text.str.contains(r"^(\s*[=+\-@]|[\t\r])") & ~text.str.contains(r"^[-+]?[\d.]+$")
    return frame.with_columns(pl.when(formula).then(pl.lit("'") + text).otherwise(text).name.keep())
