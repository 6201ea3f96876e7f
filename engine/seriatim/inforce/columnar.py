"""Records that already have columns and types: Parquet files, and frames in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from seriatim.errors import InputError
from seriatim.inforce.source import Loaded, Piece, Raw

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
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


@dataclass(frozen=True)
class _Slice:
    path: Path
    columns: Sequence[str]
    start: int
    rows: int
    share: float

    def read(self) -> Raw:
        with _reading(self.path):
            frame = _scan(self.path).select(pl.selectors.by_name(self.columns)).slice(self.start, self.rows).collect()
            if frame.height != self.rows:
                raise ValueError("it has fewer rows than its footer says")
        return Raw([frame[name] for name in self.columns], self.start + 1)


class Parquet:
    description = "Parquet"
    date_system = 1900

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        with _reading(path):
            schema = _scan(path).collect_schema()
            self.rows: int = _scan(path).select(pl.len()).collect().item()
        self.headers, self.types = schema.names(), schema.dtypes()

    def pieces(self, positions: Sequence[int], rows: int) -> Iterator[Piece]:
        columns = [self.headers[position] for position in positions]
        if self.rows <= _LARGEST_GROUP:
            yield from self._slices(columns, 0, [self.rows], rows)
            return
        import pyarrow.parquet as pq

        with _reading(self.path), pq.ParquetFile(self.path, buffer_size=1 << 20, pre_buffer=False) as file:
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
            start = 0
            for huge, run in groupby(range(len(sizes)), lambda group: sizes[group] > _LARGEST_GROUP):
                groups = list(run)
                if huge:
                    yield from self._batches(file.iter_batches(rows, groups, columns), columns, start)
                else:
                    yield from self._slices(columns, start, [sizes[group] for group in groups], rows)
                start += sum(sizes[group] for group in groups)

    def _slices(self, columns: list[str], start: int, groups: list[int], rows: int) -> Iterator[Piece]:
        """Whole row groups where they are small enough, and equal parts of one where it is not."""
        waiting, limit = 0, rows + rows // 10
        for size, following in zip(groups, [*groups[1:], limit], strict=True):
            waiting += size
            if waiting + following > limit:
                for parts in range(-(-waiting // limit), 0, -1):
                    count = waiting // parts
                    yield _Slice(self.path, columns, start, count, count / self.rows)
                    start, waiting = start + count, waiting - count

    def _batches(self, batches: Iterator[Any], columns: list[str], start: int) -> Iterator[Piece]:
        for batch in batches:
            yield Loaded(Raw([pl.Series(batch[name]) for name in columns], start + 1), len(batch) / self.rows)
            start += len(batch)


class Frame:
    """A Polars, Arrow or pandas frame."""

    name = description = "the frame"
    date_system = 1900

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
