"""What a study keeps of each record, as a frame that can wait on the disk.

Besides the columns of records that decide a rate, it has `certificate`, the `key` by which certificates are matched,
`row`, `file` and `line`, the STUDY_DATES as numbers of days, and a column for each of the job's cells.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seriatim.errors import InputError
from seriatim.inforce.columns import EVERY_COLUMN, as_records
from seriatim.inforce.parsing.buffers import numbers_of
from seriatim.kernel.operations.expose import Sums
from seriatim.kernel.records import FORMS, Codes, Records

FOR_RATES = (
    "basis",
    "sex",
    "birth_date",
    "benefit",
    "start_date",
    "retirement_age",
    "status",
    "age_rating",
    "mortality_multiplier",
    "extra_deaths",
)
FIGURES = tuple(Sums.__annotations__)
OWN_LABELS = ("basis", "form", "sex", "status", "age")


def cell_column(name: str) -> str:
    """The rows' name for one of the file's own columns, which may have any name."""
    return f"cell {name}"


def study_cells(cells: Sequence[str], of_valuation: Sequence[str]) -> tuple[str, ...]:
    """The job's cells, but for those that every study has, and those that only a valuation gives."""
    for name in set(cells) & {"year", "against", "size", "all", *FIGURES}:
        raise InputError(f"The job's cells have {name}, which a study uses for its own column. Rename or remove it.")
    return tuple(name for name in cells if name not in ("sex", "age", *of_valuation))


def _has(records: Records, name: str) -> NDArray[np.bool_]:
    column = getattr(records, name)
    return np.asarray(column != EVERY_COLUMN[name].empty) if column.size else np.zeros(len(records.sex), np.bool_)


def has_second_life(records: Records) -> NDArray[np.bool_]:
    shares = ("survivor_fraction", "widow_fraction", "preretirement_fraction")
    return np.asarray(np.logical_or.reduce([_has(records, name) for name in shares]))


def forms_of(records: Records) -> Codes:
    """As a valuation reports them, which can't be asked, since a life that has died may be in no table today."""
    has, no_annuity = partial(_has, records), records.benefit == 0
    fits = {
        "certain_and_life": has("certain_years"),
        "cash_refund": has("refund"),
        "temporary": has("end_date"),
        "instalment_refund": has("instalment_refund"),
        "joint_survivor": has("survivor_fraction"),
        "death_benefit": no_annuity & (has("death_benefit") | has("refund")),
        "lump_sum": no_annuity & has("lump_sum"),
    }
    forms = np.zeros(len(no_annuity), np.int8)
    for name, found in fits.items():
        np.maximum(forms, found * np.int8(FORMS.index(name)), out=forms)
    return forms


def is_on_a_life(records: Records) -> NDArray[np.bool_]:
    return records.certain_only < 1 if records.certain_only.size else np.ones(len(records.sex), np.bool_)


def rows_of(records: Records, cells: Sequence[str], kept: Mapping[str, pl.Series], **more: Any) -> pl.DataFrame:
    """`kept` has the certificate, and the file's own columns among the cells."""
    columns = {name: array for name in FOR_RATES if (array := getattr(records, name)).size}
    columns |= {"form": forms_of(records)} if "form" in cells else {}
    columns |= {cell_column(name): kept[name] for name in cells if name not in OWN_LABELS}
    return pl.DataFrame({"certificate": kept["certificate"], **columns, **more})


def keys_of(rows: pl.DataFrame) -> pl.Series:
    """A certificate is its own key, unless the rows have another."""
    return rows["key" if "key" in rows.columns else "certificate"]


def records_of(rows: pl.DataFrame) -> Records:
    """A column has gaps where some file lacks it."""
    given = (column for column in rows if column.name in FOR_RATES)
    return as_records({column.name: numbers_of(column, EVERY_COLUMN[column.name].empty) for column in given})
