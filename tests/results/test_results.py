"""What a run writes, and that no way of cutting up the work changes a cent of it."""

import hashlib
from decimal import Decimal

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import seriatim
from helpers.desk import BASIS, HEADER, block, snapshot

GAR = {"table": "GAR-1994", "interest": 0.045}


def cents(amounts):
    return sum(Decimal(repr(amount)) * 100 for amount in amounts)


@pytest.mark.parametrize("method", ["stored", "sorted", "direct"])
def test_order_partitions_workers_and_file_kind_change_no_cent(desk, method):
    keys = f'method = "{method}"\ncells = ["contract", "form", "age"]\n'
    first = desk.run(block(3000), keys)
    totals, cells, reserves = first.totals, first.cells, first.reserves.collect()
    for order, size, workers, name in ("sorted", 7919, 1, None), ("random", 97, 3, None), ("sorted", 500, 2, "r.csv"):
        other = desk.run(block(3000, order=order), f"{keys}partition_size = {size}\nworkers = {workers}", name=name)
        assert other.totals == totals
        assert_frame_equal(other.cells, cells, check_exact=True)
        assert_frame_equal(
            other.reserves.drop("row").sort("certificate").collect(), reserves.drop("row"), check_exact=True
        )


def test_records_add_up_to_cells_and_cells_to_the_total(desk):
    results = desk.run(block(2000), 'cells = ["contract", "status", "frequency", "joint_sex"]\npartition_size = 300')
    reserves = results.reserves.collect()
    for column in "benefit", "reserve":
        assert cents(reserves[column]) == cents(results.cells[column]) == cents([results.totals[column]])
    for cell in results.cells.head(40).iter_rows(named=True):
        same = reserves.filter(pl.col(key).eq_missing(cell[key]) for key in results.cells.columns[:4])
        assert (same.height, cents(same["reserve"])) == (cell["records"], cents([cell["reserve"]]))
    assert cents(results.by("form")["reserve"]) == cents(reserves["reserve"])


def test_any_reader_sees_plain_columns_in_input_order(desk):
    records = block(500)
    results = desk.run(records, "partition_size = 40")
    table = pl.concat(pl.from_arrow(pq.read_table(path)) for path in sorted((desk.out / "reserves").iterdir()))
    assert table["row"].to_list() == list(range(1, 501))
    assert table["certificate"].equals(records["certificate"])
    assert table.schema == {
        "row": pl.Int64,
        **dict.fromkeys(["certificate", "basis", "form", "sex"], pl.String),
        "age": pl.Int32,
        **dict.fromkeys(["benefit", "factor", "death_reserve", "reserve"], pl.Float64),
    }
    assert results.cells.columns == ["basis", "form", "sex", "age", "records", "benefit", "reserve"]


def test_rows_count_on_across_files_of_different_kinds(desk):
    records = block(30).with_columns(pl.col("certificate").cast(pl.Int64))
    desk.write("block/a.parquet", records[:10])
    desk.write("block/b.csv", records[10:20].with_columns(sex=pl.Series(["M"] * 9 + ["X"])))
    desk.write("block/c.parquet", records[20:])
    desk.write("block/_SUCCESS", "")
    results = desk.run(name="block")
    assert results.reserves.collect()["row"].to_list() == [*range(1, 20), *range(21, 31)]
    assert results.rejects.select("row", "line").row(0) == (20, 11)
    assert results.rejects["file"][0].endswith("b.csv")
    assert desk.run(name="block/*.parquet").reserves.collect()["certificate"].dtype == pl.Int64


def test_one_huge_row_group_is_streamed(desk, monkeypatch):
    records = block(1000)
    expected = desk.run(records).reserves.collect()
    monkeypatch.setattr("seriatim.inforce.readers.columnar._LARGEST_GROUP", 300)
    with pq.ParquetWriter(desk.folder / "groups.parquet", records.to_arrow().schema) as writer:
        for start, end in (0, 20), (20, 50), (50, 700), (700, 990), (990, 1000):
            writer.write_table(records[start:end].to_arrow())
    assert_frame_equal(desk.run(name="groups.parquet", keys="partition_size = 100").reserves.collect(), expected)


def test_money_rounds_half_away_from_zero(desk):
    rows = "".join(
        f"{n},M,1950-01-01,{amount},2027-01-01,2027-06-01,1\n" for n, amount in enumerate([0.125, 1.005, 2.675])
    )
    results = desk.run(f"{HEADER},start_date,end_date,frequency\n{rows}")
    assert results.reserves.collect()["reserve"].to_list() == [0.13, 1.01, 2.68]


@pytest.mark.parametrize("records", [f"{HEADER}\n", HEADER, block(0)], ids=["csv", "no line end", "parquet"])
def test_an_empty_file_gives_empty_results_and_a_warning(desk, records):
    results = desk.run(records)
    assert set(results.totals.values()) == {0}
    assert results.reserves.collect().shape == (0, 10)
    assert results.cells.shape == (0, 7)
    assert "has no records" in results.manifest["warnings"][0]


def test_every_record_rejected(desk):
    with pytest.raises(seriatim.RejectsError, match="2 of 2 records") as raised:
        seriatim.run(desk.job(f"{HEADER}\n1,X,1950-01-01,10.25\n2,M,2050-01-01,5\n"))
    totals = raised.value.results.totals
    assert totals == {"read": 2, "valued": 0, "rejected": 2, "benefit": 0, "rejected_benefit": 15.25, "reserve": 0}
    assert raised.value.rejects["column"].to_list() == ["sex", "birth_date"]
    assert seriatim.run(desk.job(keys="max_rejects = 2")).totals == totals


def test_the_manifest_says_what_was_run(desk):
    manifest = desk.run(f"{HEADER},name\n1,M,1950-01-01,10,Ann\n").manifest
    assert manifest["inputs"][0]["sha256"] == hashlib.sha256((desk.folder / "records.csv").read_bytes()).hexdigest()
    assert (manifest["format"], manifest["method"]) == (1, "stored")
    assert (manifest["ignored_columns"], manifest["default_starts"]) == (["name"], 1)
    assert manifest["job"]["bases"]["main"]["table"]["male"][0]["base_year"] == 1994
    assert len({table["sha256"] for table in manifest["tables"]}) == 4
    assert not any(b"Ann\n" in content for content in snapshot(desk.out).values())


def test_a_folder_of_other_files_is_never_emptied(desk):
    desk.write("out/manifest.json", '{"format": 1}')
    with pytest.raises(seriatim.InputError, match="not Seriatim's results"):
        desk.run(block(5))
    assert [path.name for path in desk.out.iterdir()] == ["manifest.json"]


@pytest.mark.parametrize("swaps", [True, False])
def test_a_new_run_replaces_the_old_and_keeps_notes_beside_it(desk, monkeypatch, swaps):
    if not swaps:
        monkeypatch.setattr("seriatim.results.publish._exchange", lambda *_: False)
    desk.run(block(50), "partition_size = 10")
    desk.write("out/sign-off.txt", "signed")
    assert desk.run(block(5)).totals["read"] == 5
    assert len(list((desk.out / "reserves").iterdir())) == 1
    assert (desk.out / "sign-off.txt").read_text() == "signed"
    assert sorted(path.name for path in desk.folder.iterdir()) == ["job.toml", "out", "records.parquet"]


def test_a_run_that_fails_midway_leaves_the_earlier_results(desk):
    desk.run(block(50))
    before = snapshot(desk.out)
    with pytest.raises(seriatim.InputError, match="line 5,002"):
        desk.run(HEADER + "\n1,M,1950-01-01,10" * 5000 + '\n2,"M,1950-01-01,10\n', "partition_size = 1000")
    assert snapshot(desk.out) == before


def test_frames_of_each_library_match_the_run(desk):
    records = block(200)
    expected = desk.run(records, bases=BASIS.replace("main", "default")).reserves.collect()
    for frame in records, records.lazy(), records.to_arrow(), records.to_pandas():
        assert_frame_equal(seriatim.value(frame, GAR, "2026-12-31"), expected, check_exact=True)
    assert seriatim.value(records.clear(), GAR, "2026-12-31").schema == expected.schema


def test_each_of_many_bases_gives_what_it_gives_alone():
    bases = {f"b{n}": {"table": "GAR-1994", "interest": 0.02 + n / 1000} for n in range(40)}
    records = block(2000, bases=list(bases))
    together = seriatim.value(records, bases, "2026-12-31")
    for name in "b0", "b39":
        alone = seriatim.value(records.filter(basis=name), {name: bases[name]}, "2026-12-31", method="direct")
        assert together.filter(basis=name)["factor"].to_list() == pytest.approx(alone["factor"].to_list(), rel=1e-12)


def test_totals_beyond_64_bits_of_cents_do_not_wrap(desk):
    record = {"certificate": 1, "sex": "F", "birth_date": "1970-01-01", "benefit": 1e11, "start_date": "2020-01-01"}
    one = desk.run(pl.DataFrame([record])).totals["reserve"]
    for keys in "", 'cells = ["certificate"]':
        results = desk.run(pl.DataFrame([record] * 2**16), keys)
        assert results.totals["reserve"] == results.cells["reserve"].item() == one * 2**16 > 2**63 / 100
