"""Records that already have columns and types: Parquet files, and frames in memory."""

import re
import sys
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from seriatim.errors import InputError
from seriatim.inforce.readers.arrow_types import as_series, is_simple, polars_type
from seriatim.inforce.source import Loaded, Piece, Raw
from seriatim.remarks import Remark

# Polars finds a slice by decoding its row group from the top, so a group much larger than a partition
# is streamed once through Arrow instead.
_LARGEST_GROUP = 1_100_000


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        OSError,
        ValueError,
        NotImplementedError,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    ) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{path} is damaged or incomplete ({cause}). Copy or export it again.") from None


def _scan(path: Path, schema: pl.Schema | None = None) -> pl.LazyFrame:
    # Given a plain path Polars maps the file, and the process dies if the file is then cut short. Windows forbids that.
    source = path if sys.platform == "win32" else path.resolve().as_uri()
    return pl.scan_parquet(source, schema=schema, glob=False, hive_partitioning=False, credential_provider=None)


def _streamed(path: Path) -> Any:
    return pq.ParquetFile(
        path, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True, coerce_int96_timestamp_unit="us"
    )


def _suits_polars(fields: Sequence[Any]) -> bool:
    """Polars may refuse a whole file for one column that is not even used."""

    def suits(field: Any) -> bool:
        kind = field.type
        if b"ARROW:extension:name" in (field.metadata or ()):
            return False
        if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_struct(kind):
            return _suits_polars([kind.field(at) for at in range(kind.num_fields)])
        return is_simple(kind)

    return all(map(suits, fields)) and len({field.name for field in fields}) == len(fields)


def _in_microseconds(schema: pl.Schema, names: Sequence[str]) -> pl.Schema:
    """Spark's INT96 timestamps are read in nanoseconds unless asked, and those end in 2262, short of 9999-12-31."""
    return pl.Schema(schema | {name: pl.Datetime("us", getattr(schema[name], "time_zone", None)) for name in names})


def _has_checksums(path: Path) -> bool:
    """Whether the first page's header has a fourth whole number, which is its checksum."""
    with path.open("rb") as file:
        return re.match(rb"PAR1(\x15[\x80-\xff]*[\x00-\x7f]){4}", file.read(40)) is not None


@dataclass(frozen=True)
class _Slice:
    path: Path
    schema: pl.Schema | None  # if it is not to be as Polars finds it
    columns: Sequence[str]
    start: int
    rows: int
    share: float
    checked_groups: Sequence[int]  # Polars passes over checksums, so Arrow proves those of the groups that start here
    unread: str | None = None  # a column that is given as empty

    def read(self) -> Raw:
        with _reading(self.path):
            if self.checked_groups:
                with _streamed(self.path) as file:
                    deque(file.iter_batches(row_groups=self.checked_groups, columns=self.columns, use_threads=False), 0)
            scan = _scan(self.path, self.schema).select(pl.selectors.by_name(set(self.columns) - {self.unread}))
            frame = scan.slice(self.start, self.rows).collect()
            if frame.height != self.rows:
                raise ValueError("it has fewer rows than its footer says")
        empty = pl.Series(dtype=pl.Null).clear(self.rows)
        return Raw([empty if name == self.unread else frame[name] for name in self.columns], self.start + 1)


def without_column(piece: Piece, place: int) -> Piece:
    """The piece with one of its columns left unread, where that saves any work."""
    return replace(piece, unread=piece.columns[place]) if isinstance(piece, _Slice) else piece


def _cuts(groups: list[int], rows: int) -> Iterator[int]:
    """Whole row groups where they are small enough, and equal slices of one where it is not."""
    waiting, limit = 0, rows + rows // 10
    for size, following in zip(groups, [*groups[1:], limit], strict=True):
        waiting += size
        if waiting + following > limit:
            for slices in range(-(-waiting // limit), 0, -1):
                count = waiting // slices
                yield count
                waiting -= count


class Parquet:
    description = "Parquet"
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        self._schema: pl.Schema | None = None
        with _reading(path), _streamed(path) as file:
            self.rows: int = file.metadata.num_rows
            self._by_polars = _suits_polars(file.schema_arrow)
            self.headers: list[str] = file.schema_arrow.names
            if not self._by_polars:
                self.types = [polars_type(field.type) for field in file.schema_arrow]
                return
            schema = _scan(path).collect_schema()
            if int96 := [each.path for each in file.schema if each.physical_type == "INT96" and each.path in schema]:
                schema = self._schema = _in_microseconds(schema, int96)
            self.types = schema.dtypes()

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        columns = [self.headers[position] for position in positions]
        with _reading(self.path), _streamed(self.path) as file:
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
            starts, checked = list(accumulate(sizes, initial=0)), _has_checksums(self.path)
            by_arrow = [size > _LARGEST_GROUP or not self._by_polars for size in sizes]
            for streamed, run in groupby(range(len(sizes)), by_arrow.__getitem__):
                groups = list(run)
                start = starts[groups[0]]
                if streamed:
                    yield from self._batches(file.iter_batches(rows, groups, columns), columns, start)
                    continue
                for count in _cuts([sizes[group] for group in groups], rows):
                    begun = range(bisect_left(starts, start), bisect_left(starts, start + count)) if checked else ()
                    yield _Slice(self.path, self._schema, columns, start, count, count / self.rows, list(begun))
                    start += count

    def _batches(self, batches: Iterator[Any], columns: list[str], start: int) -> Iterator[Piece]:
        for batch in batches:
            yield Loaded(Raw([as_series(name, batch[name]) for name in columns], start + 1), len(batch) / self.rows)
            start += len(batch)


def _from_pandas(name: str, values: Any) -> pl.Series:
    try:
        return as_series(name, pa.array(values, from_pandas=True))
    except (pa.ArrowException, TypeError, ValueError, OverflowError):  # objects of several kinds, or of an unknown one
        missing = values.isna().tolist()
        return pl.Series(
            name, [None if no else str(value) for value, no in zip(values, missing, strict=True)], pl.String
        )


def _columns(frame: Any) -> list[pl.Series | tuple[str, Any]]:
    """Each column by itself, since names may repeat. One of Arrow's stays so, beside its name, until it is used."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pa.RecordBatchReader):
        frame = frame.read_all()
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return list(zip(frame.schema.names, frame.columns, strict=True))
    if (pandas := sys.modules.get("pandas")) and isinstance(frame, pandas.DataFrame):
        return [_from_pandas(str(name), values) for name, values in frame.items()]
    return list((frame if isinstance(frame, pl.DataFrame) else pl.DataFrame(frame)).get_columns())


class Frame:
    """A Polars, Arrow or pandas frame."""

    name = description = "the frame"
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, frame: Any) -> None:
        try:
            self._columns = _columns(frame)
        except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
            advice = "Give a Polars, Arrow or pandas frame, with one type in each column."
            raise InputError(f"The records can't be read as a frame ({error}). {advice}") from None
        self.headers = [each.name if isinstance(each, pl.Series) else each[0] for each in self._columns]
        self.types = [
            each.dtype if isinstance(each, pl.Series) else polars_type(each[1].type) for each in self._columns
        ]

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        used = (self._columns[at] for at in positions)
        columns = [each if isinstance(each, pl.Series) else as_series(*each) for each in used]
        height = len(columns[0])
        for start in range(0, height, rows):
            sliced = [column.slice(start, rows) for column in columns]
            yield Loaded(Raw(sliced, start + 1), len(sliced[0]) / height)
