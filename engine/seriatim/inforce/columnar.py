"""Records that already have columns and types: Parquet files, and frames in memory."""

import re
import sys
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow.parquet as pq

from seriatim.errors import InputError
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


def _scan(path: Path) -> pl.LazyFrame:
    # Given a plain path Polars maps the file, and the process dies if the file is then cut short. Windows forbids that.
    source = path if sys.platform == "win32" else path.resolve().as_uri()
    return pl.scan_parquet(source, glob=False, hive_partitioning=False, credential_provider=None)


def _streamed(path: Path) -> Any:
    return pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)


def _has_checksums(path: Path) -> bool:
    """Whether the first page's header has a fourth whole number, which is its checksum."""
    with path.open("rb") as file:
        return re.match(rb"PAR1(\x15[\x80-\xff]*[\x00-\x7f]){4}", file.read(40)) is not None


@dataclass(frozen=True)
class _Slice:
    path: Path
    columns: Sequence[str]
    start: int
    rows: int
    share: float
    checked_groups: Sequence[int]  # Polars passes over checksums, so Arrow proves those of the groups that start here

    def read(self) -> Raw:
        with _reading(self.path):
            if self.checked_groups:
                with _streamed(self.path) as file:
                    deque(file.iter_batches(row_groups=self.checked_groups, columns=self.columns, use_threads=False), 0)
            frame = _scan(self.path).select(pl.selectors.by_name(self.columns)).slice(self.start, self.rows).collect()
            if frame.height != self.rows:
                raise ValueError("it has fewer rows than its footer says")
        return Raw([frame[name] for name in self.columns], self.start + 1)


def _cuts(groups: list[int], rows: int) -> Iterator[int]:
    """Whole row groups where they are small enough, and equal parts of one where it is not."""
    waiting, limit = 0, rows + rows // 10
    for size, following in zip(groups, [*groups[1:], limit], strict=True):
        waiting += size
        if waiting + following > limit:
            for parts in range(-(-waiting // limit), 0, -1):
                count = waiting // parts
                yield count
                waiting -= count


class Parquet:
    description = "Parquet"
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        with _reading(path):
            schema = _scan(path).collect_schema()
            self.rows: int = _scan(path).select(pl.len()).collect().item()
        self.headers, self.types = schema.names(), schema.dtypes()

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        columns = [self.headers[position] for position in positions]
        with _reading(self.path), _streamed(self.path) as file:
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
            starts, checked = list(accumulate(sizes, initial=0)), _has_checksums(self.path)
            for huge, run in groupby(range(len(sizes)), lambda group: sizes[group] > _LARGEST_GROUP):
                groups = list(run)
                start = starts[groups[0]]
                if huge:
                    yield from self._batches(file.iter_batches(rows, groups, columns), columns, start)
                    continue
                for count in _cuts([sizes[group] for group in groups], rows):
                    begun = range(bisect_left(starts, start), bisect_left(starts, start + count)) if checked else ()
                    yield _Slice(self.path, columns, start, count, count / self.rows, list(begun))
                    start += count

    def _batches(self, batches: Iterator[Any], columns: list[str], start: int) -> Iterator[Piece]:
        for batch in batches:
            yield Loaded(Raw([pl.Series(batch[name]) for name in columns], start + 1), len(batch) / self.rows)
            start += len(batch)


class Frame:
    """A Polars, Arrow or pandas frame."""

    name = description = "the frame"
    date_system = 1900
    remarks: Sequence[Remark] = ()

    def __init__(self, frame: Any) -> None:
        try:
            self.frame = frame.collect() if isinstance(frame, pl.LazyFrame) else pl.DataFrame(frame)
        except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
            advice = "Give a Polars, Arrow or pandas frame, with one type in each column."
            raise InputError(f"The records can't be read as a frame ({error}). {advice}") from None
        self.headers, self.types = self.frame.columns, self.frame.dtypes

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        for start in range(0, self.frame.height, rows):
            part = self.frame.slice(start, rows)
            yield Loaded(Raw([part.to_series(at) for at in positions], start + 1), part.height / self.frame.height)
