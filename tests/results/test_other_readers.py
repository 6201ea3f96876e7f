"""Every Parquet file that Seriatim writes means the same to fastparquet as to Arrow and Polars."""

import fastparquet
import polars as pl
import pyarrow.parquet as pq
import pytest

from helpers.desk import BASIS, block
from seriatim.analysis.movement.comparison import compare_results
from seriatim.files import frames

KEYS = 'cashflows = true\ncells = ["contract"]\nmax_rejects = 99\npartition_size = 300\nreport = false'
BASES = f"{BASIS}[scenarios.up]\ninterest_shift = 0.01\n"


def assert_read_alike(path):
    expected = pl.read_parquet(path)
    assert pq.read_table(path).to_pydict() == expected.to_dict(as_series=False)
    with path.open("rb") as file:
        found = fastparquet.ParquetFile(file).to_pandas()
    assert list(found) == expected.columns
    for name, column in found.items():
        cells = column.dt.date if expected[name].dtype == pl.Date else column
        cells = [None if empty else cell for cell, empty in zip(cells.tolist(), column.isna(), strict=True)]
        assert cells == expected[name].to_list(), f"{name} in {path}"


@pytest.mark.parametrize("largest", [10**10, 2**63 - 25])
def test_results_and_comparisons_with_integer_certificates(desk, largest):
    numbers = [pow(7, power, largest) for power in range(40, 740)]  # far apart, and in no order
    records = block(700, mix="benchmark").with_columns(certificate=pl.Series(numbers))
    old = desk.run(records, KEYS, BASES, out="old")
    new = desk.run(records[50:], KEYS, BASES, out="new", date="2027-12-31")
    compare_results(old.folder, new.folder, desk.folder / "movement")
    assert old.reserves.collect()["certificate"].to_list() == numbers
    files = list(desk.folder.glob("*/**/*.parquet"))
    assert {"cashflows.parquet", "scenarios.parquet", "by_certificate.parquet"} <= {path.name for path in files}
    for path in files:
        assert_read_alike(path)


def test_a_generated_block(tmp_path):
    frames.write([block(300, mix="benchmark")], tmp_path / "block.parquet")
    assert_read_alike(tmp_path / "block.parquet")
