"""The kernel's arrays, back as a clean frame of records."""

from collections.abc import Sequence

import polars as pl

from seriatim.inforce.ages import real_days
from seriatim.inforce.columns import EVERY_COLUMN
from seriatim.kernel.records import Records


def as_frame(records: Records, bases: Sequence[str]) -> pl.DataFrame:
    """The columns that the records have, with nulls for the kernel's stand-ins."""
    columns = []
    for name, array in records._asdict().items():
        column = EVERY_COLUMN[name]
        values = pl.Series(name, real_days(array) if column.kind == "date" else array)
        if len(array) < len(records.sex):
            continue
        if column.kind == "code":
            values = pl.Series(name, [*(column.codes or bases), None]).gather(array)
        elif not column.low <= column.empty <= column.high or column.kind == "date":
            values = values.replace(column.empty, None)
        columns.append(values.cast(pl.Date) if column.kind == "date" else values)
    return pl.DataFrame(columns)
