"""Arrow IPC files and streams give what the same records give as Parquet."""

import gzip

import polars as pl
import pyarrow as pa
import pytest

import seriatim
from helpers.desk import block
from seriatim.inforce.readers.ipc import ArrowFile

WRITERS = [pa.ipc.new_file, pa.ipc.new_stream]


def written(table, new, batch_rows, compression=None):
    sink = pa.BufferOutputStream()
    with new(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, batch_rows)
    return sink.getvalue().to_pybytes()


def read_all(path):
    return list(ArrowFile(path).pieces([0], 100))


@pytest.mark.parametrize("new", WRITERS)
@pytest.mark.parametrize("compression", [None, "lz4", "zstd", "gzip"])
def test_the_total_is_that_of_parquet(desk, new, compression):
    records = block(500)
    table = records.with_columns(pl.col("sex").cast(pl.Categorical)).to_arrow()
    table = table.add_column(0, "unused", pa.nulls(500, pa.month_day_nano_interval()))
    data = gzip.compress(written(table, new, 70)) if compression == "gzip" else written(table, new, 70, compression)
    assert desk.run(data, name="records.arrow").totals == desk.run(records).totals


@pytest.mark.parametrize("write", [pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream])
def test_what_polars_writes(desk, write):
    records = block(500)
    write(records, desk.folder / "records.feather")
    assert desk.run(name="records.feather").totals == desk.run(records).totals


@pytest.mark.parametrize("new", WRITERS)
@pytest.mark.parametrize("batch_rows", [3, 130, 1000])
def test_pieces_are_of_the_size_asked_whatever_the_batches(desk, new, batch_rows):
    table = pa.table({"a": range(250), "b": ["x"] * 250, "c": range(1000, 1250)})
    pieces = list(ArrowFile(desk.write("r", written(table, new, batch_rows))).pieces([0, 2], 100))
    assert [(piece.rows, piece.read().lines) for piece in pieces] == [(100, 1), (100, 101), (50, 201)]
    assert [cell for piece in pieces for cell in piece.read().columns[1]] == list(range(1000, 1250))
    assert sum(piece.share for piece in pieces) == pytest.approx(1)


@pytest.mark.parametrize("new", WRITERS)
def test_a_file_cut_anywhere_is_refused_even_between_batches(desk, new):
    data = written(pa.table({"a": range(30)}), new, 10)
    for size in range(4, len(data), 4):
        with pytest.raises(seriatim.InputError, match="damaged or incomplete"):
            read_all(desk.write("r", data[:size]))


def test_streams_joined_end_to_end_do_not_lose_the_second(desk):
    with pytest.raises(seriatim.InputError, match="more follows"):
        read_all(desk.write("r", written(pa.table({"a": range(30)}), pa.ipc.new_stream, 10) * 2))
