"""Typed columns mean what their text would, and a column that is not used does no harm."""

import uuid
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import seriatim
from seriatim.inforce.parsing.common import trimmed

GAR = {"table": "GAR-1994", "interest": 0.045}
LIFE = {"certificate": ["A1"], "sex": ["M"], "birth_date": [date(1950, 3, 14)], "benefit": [1200.0]}
ID = uuid.UUID("12345678-9abc-4def-8123-456789abcdef")
KINDS = ["parquet", "arrow", "frame"]


def valued(desk, kind, table, cells=()):
    if kind == "frame":
        return seriatim.value(table, GAR, "2026-12-31", cells=list(cells))
    if kind == "parquet":
        pq.write_table(table, desk.folder / "records")
    else:
        with pa.ipc.new_file(desk.folder / "records", table.schema) as writer:
            writer.write_table(table)
    return desk.run(name="records", keys=f"cells = {list(cells)}").reserves.collect()


LABELS = {
    "padded": (pa.array([" A1\t "]), "A1"),
    "padded dictionary": (pa.array(["A1  "]).dictionary_encode(), "A1"),
    "bytes": (pa.array(["Müller 0123456  ".encode()[:16]], pa.binary(16)), "Müller 0123456"),
    "UUID as bytes": (pa.array([ID.bytes], pa.binary(16)), str(ID)),
    "UUID": (pa.array([b"0123456789abcdef"], pa.uuid()), "30313233-3435-3637-3839-616263646566"),
    "other bytes": (pa.array([b"\xff\x01"]), "0xff01"),
    "decimal": (pa.array([Decimal("12345678901234567890100.00")]), "12345678901234567890100"),
    "long decimal": (pa.array([Decimal(10**45 + 10)], pa.decimal256(50, 2)), str(10**45 + 10)),
    "float": (pa.array([9007199254740990.0]), "9007199254740990"),
    "extension": (pa.array(["7"], pa.json_()), "7"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("way", LABELS)
def test_labels_keep_their_meaning(desk, kind, way):
    column, text = LABELS[way]
    table = pa.table(LIFE | {"certificate": column, "contract": column, "office": column})
    found = valued(desk, kind, table, ["contract", "office"])
    assert found["certificate", "contract", "office"].rows() == [(text, text, text)]


@pytest.mark.parametrize("odd", ["A1 ", "\tA1", "A1\xa0", "A1" + " " * 20, "", " "])
def test_one_padded_label_among_bare_ones_is_trimmed(odd):
    cells = pl.Series(["B", "C2", odd, "123456789012"])
    assert trimmed(cells.slice(1)).to_list() == ["C2", odd.strip() or None, "123456789012"]


def test_identifiers_too_long_for_a_float_get_a_warning(desk):
    results = desk.run(pl.DataFrame(LIFE | {"certificate": [1.2e17]}))
    assert results.manifest["warning_codes"] == ["identifiers_rounded"]
    assert results.reserves.collect()["certificate"].to_list() == ["120000000000000000"]


@pytest.mark.parametrize("kind", KINDS)
def test_unused_columns_of_any_type_do_no_harm(desk, kind, capfd):
    types = [pa.decimal256(50, 2), pa.timestamp("us", "+05:30"), pa.timestamp("us", "Mars/Olympus"), pa.uuid()]
    types += [pa.list_view(pa.int8()), pa.map_(pa.string(), pa.int8()), pa.struct({"a": pa.decimal256(50)}), pa.bool8()]
    columns = [pa.nulls(1, each) for each in types]
    if kind != "parquet":  # which has none of these
        union = pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1]), pa.array(["a"])])
        runs = pa.RunEndEncodedArray.from_arrays([1], ["a"])
        columns += [union, runs, pa.nulls(1, pa.month_day_nano_interval())]
    clean = pa.table(LIFE)
    expected = valued(desk, kind, clean).rows()
    for column in columns:
        assert valued(desk, kind, clean.add_column(0, "note", column)).rows() == expected
    twice = clean.add_column(0, "note", [[1]]).append_column("note", [["a"]])
    assert valued(desk, kind, twice).rows() == expected
    assert "panicked" not in capfd.readouterr().err


@pytest.mark.parametrize("kind", KINDS)
def test_used_columns_of_types_that_polars_lacks(desk, kind):
    born = pa.array([datetime(1950, 3, 13, 18, 30, tzinfo=UTC)], pa.timestamp("us", "+05:30"))
    table = pa.table(LIFE | {"birth_date": born, "benefit": pa.array([Decimal(1200)], pa.decimal256(50, 3))})
    assert valued(desk, kind, table).rows() == valued(desk, kind, pa.table(LIFE)).rows()


def test_a_pandas_frame_may_hold_anything_in_its_other_columns():
    frame = pd.concat([pd.DataFrame(LIFE)] * 2).assign(certificate=[ID, ID])
    others = {"a": [1, "x"], "b": pd.period_range("2020", periods=2), "c": pd.interval_range(0, 2), "d": [1j, object()]}
    frame = pd.concat([frame.reset_index(drop=True), pd.DataFrame(others), pd.DataFrame(others)], axis=1)
    reserve = seriatim.value(pl.DataFrame(LIFE), GAR, "2026-12-31")["reserve"].item()
    assert seriatim.value(frame, GAR, "2026-12-31")["certificate", "reserve"].rows() == [(str(ID), reserve)] * 2
