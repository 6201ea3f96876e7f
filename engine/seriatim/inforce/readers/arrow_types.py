"""Columns of any Arrow type, as Polars can hold them. Polars refuses some types, and panics at others."""

import uuid
from typing import Any

import polars as pl
import pyarrow as pa

_SIMPLE = (
    pa.types.is_null,
    pa.types.is_boolean,
    pa.types.is_integer,
    pa.types.is_floating,
    pa.types.is_decimal128,
    pa.types.is_date,
    pa.types.is_time,
    pa.types.is_duration,
    pa.types.is_string,
    pa.types.is_large_string,
    pa.types.is_string_view,
    pa.types.is_binary,
    pa.types.is_large_binary,
    pa.types.is_binary_view,
    pa.types.is_fixed_size_binary,
)


def _is_zone(name: str) -> bool:
    try:
        pl.Series([0]).cast(pl.Datetime("ms", "UTC")).dt.convert_time_zone(name)
    except pl.exceptions.PolarsError:
        return False
    return True


def is_simple(kind: Any) -> bool:
    """Whether Polars takes a type as it is."""
    if pa.types.is_timestamp(kind):
        return kind.tz is None or _is_zone(kind.tz)
    if pa.types.is_dictionary(kind):
        return is_simple(kind.value_type)
    return any(test(kind) for test in _SIMPLE)


def _is_wrapper(kind: Any) -> bool:
    """An extension type that means what its storage does."""
    return isinstance(kind, pa.BaseExtensionType) and not isinstance(kind, pa.UuidType | pa.Bool8Type)


def polars_type(kind: Any) -> pl.DataType:
    """The type that `as_series` gives."""
    if _is_wrapper(kind):
        return polars_type(kind.storage_type)
    return pl.Series(pa.nulls(0, kind)).dtype if is_simple(kind) else pl.String()


def as_series(name: str, column: Any) -> pl.Series:
    """An array or a chunked array. A type that Polars lacks becomes text, which is then read as a file's is."""
    kind = column.type
    if is_simple(kind):
        return pl.Series(name, column).rechunk()
    if _is_wrapper(kind):
        return as_series(name, column.cast(kind.storage_type))
    if pa.types.is_decimal(kind):
        values = [None if value is None else f"{value:f}" for value in column.to_pylist()]
        return pl.Series(name, values, pl.String).str.replace(r"\.0*$", "")
    if isinstance(kind, pa.UuidType):
        stored = column.cast(kind.storage_type).to_pylist()
        return pl.Series(name, [value and str(uuid.UUID(bytes=value)) for value in stored], pl.String)
    return pl.Series(name, [None if value is None else str(value) for value in column.to_pylist()], pl.String)
