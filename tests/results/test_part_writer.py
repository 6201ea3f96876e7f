"""Our own Parquet writer, against three other libraries' readers."""

import random
from datetime import date, timedelta

import fastparquet
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

from seriatim.results import encoding, part_writer

INTEGERS = [pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64]
TEXTS = ["", "7", "é", "twelve bytes", "thirteen byte", "a label that is far too long to lie in its view, 名"]


def sample(count, empty_share):
    """A frame with every kind of column, and the same as Arrow arrays."""
    rng = random.Random(count)

    def column(choices, kind):
        return pl.Series(
            [None if rng.random() < empty_share else rng.choice(choices) for _ in range(count)], dtype=kind
        )

    frame = pl.DataFrame(
        {
            **{
                str(kind): column([pl.select(kind.min()).item(), 1, pl.select(kind.max()).item()], kind)
                for kind in INTEGERS
            },
            "text": column(TEXTS, pl.String),
            "short": column(TEXTS[:4], pl.String),
            "flag": column([True, False], pl.Boolean),
            "date": column([date(1900, 1, 1) + timedelta(days) for days in (0, 40_000)], pl.Date),
            "sparse": column([0.0, 0.0, 1234.56], pl.Float64),
            "zeros": column([0.0], pl.Float64),
        }
    )
    arrays = {each.name: encoding.from_series(each) for each in frame}
    for name, labels in ("one", ["main"]), ("few", TEXTS), ("many", [f"basis {n}" for n in range(300)]):
        codes = column(range(len(labels)), pl.Int32)
        narrow = codes.fill_null(-1).to_numpy().astype(np.int8 if len(labels) < 100 else np.int32)
        arrays[name] = encoding.from_codes(narrow, tuple(labels), narrow >= 0)
        frame = frame.with_columns(pl.Series(name, labels).gather(codes))
    return frame, encoding.table(arrays, () if empty_share else arrays)


@pytest.mark.parametrize("empty_share", [0, 0.3, 1])
@pytest.mark.parametrize("count", [0, 1, 8, 13, 1000])
def test_other_libraries_read_what_was_written(count, empty_share, tmp_path, monkeypatch):
    monkeypatch.setattr(part_writer, "_MOST_ROWS", 57)  # over fifteen row groups, each starting within a byte
    frame, table = sample(count, empty_share)
    (tmp_path / "scratch").mkdir()
    part_writer.write_part(tmp_path, "part", table, ["sparse", "zeros"])
    expected = frame.to_dict(as_series=False)
    assert pl.read_parquet(tmp_path / "part").equals(frame)
    assert pl.read_parquet_schema(tmp_path / "part") == frame.schema
    assert pq.read_table(tmp_path / "part").to_pydict() == expected
    with (tmp_path / "part").open("rb") as file:
        for name, column in fastparquet.ParquetFile(file).to_pandas().items():
            values = (column.dt.date if name == "date" else column).tolist()
            assert [None if empty else each for each, empty in zip(values, column.isna(), strict=True)] == expected[
                name
            ]
