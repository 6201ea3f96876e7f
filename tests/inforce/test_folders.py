"""Folders of records: their names as columns, Delta tables, links, patterns, and what is left out."""

import json
import pickle
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import seriatim
from helpers.desk import BASIS, HEADER
from seriatim.inforce.extract import open_source
from seriatim.inforce.folders.finding import find_files
from seriatim.inforce.layout import Layout
from seriatim.remarks import PassedOver, RunWarning

ROW = "1,M,1950-01-01,1200"
TEXT = f"{HEADER}\n{ROW}\n"
FRAME = pl.read_csv(TEXT.encode())


def flat(desk, *colas):
    return desk.run(f"{HEADER},cola\n" + "".join(f"{ROW},{cola}\n" for cola in colas)).totals


def found(desk, *places):
    """The files, what was passed over, and the codes of the warnings."""
    result = find_files([desk.folder / place for place in places])
    places = [place for remark in result.remarks if isinstance(remark, PassedOver) for place in remark.parts]
    return (
        [file.path.relative_to(desk.folder).as_posix() for file in result.files],
        sorted(Path(place).name for place in places),
        [remark.code for remark in result.remarks if isinstance(remark, RunWarning)],
    )


@pytest.mark.parametrize("place", ["in", "in/*/*/*.*", "in/**/a.*", "in/cola=*"])
def test_folder_names_are_columns(desk, place):
    desk.write("in/cola=0.02/contract=A%2FB/a.parquet", FRAME)
    desk.write("in/cola=3%25/contract=007/a.csv", TEXT)
    desk.write("in/cola=__HIVE_DEFAULT_PARTITION__/contract=/a.csv", TEXT)
    wanted = flat(desk, 0.02, 0.03, "")
    results = desk.run(name=place, keys='cells = ["contract"]')
    assert (results.totals, results.manifest["warnings"]) == (wanted, [])
    assert results.reserves.collect()["contract"].to_list() == ["A/B", "007", None]


def test_a_folder_column_reaches_a_worker(desk):
    desk.write("in/cola=0.02/a.csv", TEXT)
    source = pickle.loads(pickle.dumps(open_source(find_files([desk.folder / "in"]).files[0], Layout())))
    (piece,) = source.pieces([4], 10)
    assert [column.to_list() for column in pickle.loads(pickle.dumps(piece)).read().columns] == [["0.02"]]


@pytest.mark.parametrize(("folder", "codes"), [("cola=0.020", []), ("cola=0.05", ["folder_disagrees"])])
def test_a_files_own_column_or_a_constant_comes_first(desk, folder, codes):
    wanted = flat(desk, 0.02)
    for text, keys in (f"{HEADER},escalation\n{ROW},0.02\n", ""), (TEXT, "layout.constants.cola = 0.02"):
        desk.write(f"in/{folder}/a.csv", text)
        results = desk.run(name="in", keys=keys)
        assert (results.totals, results.manifest["warning_codes"]) == (wanted, codes)


def test_a_folder_in_the_jobs_own_path_is_a_column_only_if_proved_or_mapped(desk):
    level, rising, name = flat(desk, ""), flat(desk, 0.02), "run=4/cola=0.02/a.csv"
    doubted = desk.run(TEXT, name=name)
    assert (doubted.totals, doubted.manifest["warning_codes"]) == (level, ["folder_not_read"])
    assert doubted.manifest["ignored_columns"] == []
    assert desk.run(name=name, keys='layout.columns.cola = "cola"').totals == rising
    assert desk.run(name=name, keys='layout.ignore = ["cola"]').manifest["warnings"] == []
    desk.write("run=4/cola=0.03/a.csv", TEXT)
    assert desk.run(name=name).totals == rising
    assert "run=4" in str(desk.run(name=name).manifest["passed_over"])
    job = desk.write("run=4/cola=0.02/job.toml", f'valuation_date = 2026-12-31\nrecords = "a.csv"\n{BASIS}')
    assert seriatim.run(job).totals == level


def test_a_folder_that_nearly_names_a_column_does_not_stop_the_run(desk):
    desk.write("in/guarantee=10/a.csv", TEXT)
    assert desk.run(name="in").manifest["ignored_columns"] == ["guarantee"]


def test_what_is_left_out_is_named_and_warned_of_if_it_holds_records(desk):
    for name in "a.csv", "~$a.xlsx", "._a.csv", "_SUCCESS", "_notes.txt":
        desk.write(f"in/{name}", TEXT if name == "a.csv" else "x")
    assert found(desk, "in") == (["in/a.csv"], ["._a.csv", "_SUCCESS", "_notes.txt", "~$a.xlsx"], [])
    desk.write("in/_late.csv", TEXT)
    desk.write("in/.hidden/b", TEXT)
    assert found(desk, "in")[2] == ["skipped_records"] * 2
    assert found(desk, "in", "in/_late.csv", "in/.hidden")[2] == []
    assert found(desk, "in/*.csv")[0] == ["in/_late.csv", "in/a.csv"]


@pytest.mark.parametrize("pattern", ["*.csv", "in [[]2]/../*.csv", "**/*.csv", "[ab].csv"])
def test_a_pattern_works_under_a_folder_with_brackets(desk, pattern):
    for name in "Q4 [final]/a.csv", "Q4 [final]/~$a.csv", "Q4 [final]/._a.csv", "Q4 [final]/in [2]/x", "Q4 f/a.csv":
        desk.write(name, TEXT)
    files, _, codes = found(desk, f"Q4 [final]/{pattern}")
    assert ([(desk.folder / file).resolve().relative_to(desk.folder) for file in files], codes) == (
        [Path("Q4 [final]/a.csv")],
        [],
    )


@pytest.mark.parametrize("place", ["in", "in/**/*.csv"])
def test_links_are_followed_and_no_file_counts_twice(desk, place):
    for name in "in/q4/a.csv", "elsewhere/b.csv", "stray.csv":
        desk.write(name, TEXT)
    for link, target in {"latest": "q4", "more": "../elsewhere", "q4/up": "..", "top": ".."}.items():
        (desk.folder / "in" / link).symlink_to(target)
    assert found(desk, place)[0] == ["in/more/b.csv", "in/q4/a.csv"]
    (desk.folder / "in/gone").symlink_to("nowhere")
    with pytest.raises(seriatim.InputError, match="gone is a link to nowhere"):
        found(desk, place)


@pytest.mark.parametrize("place", ["in", "in/*/*.csv"])
def test_an_unreadable_folder_stops_the_run(desk, monkeypatch, place):
    desk.write("in/open/a.csv", TEXT)
    desk.write("in/shut/a.csv", TEXT)
    listing = Path.iterdir

    def guarded(folder):
        if folder.name == "shut":
            raise PermissionError(13, "Permission denied")
        return listing(folder)

    monkeypatch.setattr(Path, "iterdir", guarded)
    with pytest.raises(seriatim.InputError, match="shut can't be read: Permission denied"):
        found(desk, place)


def added(path, cola, **more):
    return {"add": {"path": path, "partitionValues": {"cola": cola}, **more}}


def commit(desk, version, *actions):
    return desk.write(f"table/_delta_log/{version:020}.json", "\n".join(map(json.dumps, actions)))


@pytest.fixture
def table(desk):
    """A Delta table whose first file was replaced. Only its log has the partitions' values."""
    for name in "x/old", "x/new one", "y/kept":
        desk.write(f"table/{name}.parquet", FRAME)
    start = {"protocol": {"minReaderVersion": 1}}, {"metaData": {"partitionColumns": ["cola"], "configuration": {}}}
    commit(desk, 0, *start, added("x/old.parquet", "0.01"), added("y/kept.parquet", None))
    commit(desk, 1, added("x/new%20one.parquet", "0.02"), {"remove": {"path": "x/old.parquet"}})
    return desk.folder / "table"


def test_only_a_delta_tables_current_files_count(desk, table):
    both, one = flat(desk, 0.02, ""), flat(desk, 0.02)
    for place, wanted in {"table": both, "table/**/*.parquet": both, "table/x": one, "tab*/x/*": one}.items():
        results = desk.run(name=place)
        assert (results.totals, results.manifest["warnings"]) == (wanted, [])
        assert "old.parquet" in str(results.manifest["passed_over"])
    with pytest.raises(seriatim.InputError, match="not a current file"):
        found(desk, "table/x/old.parquet")
    (table / "y/kept.parquet").unlink()
    with pytest.raises(seriatim.InputError, match="lacks its file"):
        found(desk, "table")


def test_an_empty_commit_does_not_bring_back_the_version_before(desk, table):
    commit(desk, 1)
    with pytest.raises(seriatim.InputError, match=r"01\.json is empty"):
        found(desk, "table")


def test_a_checkpoint_stands_for_the_commits_before_it(desk, table):
    (table / f"_delta_log/{0:020}.json").unlink()
    with pytest.raises(seriatim.InputError, match="lacks version 0"):
        found(desk, "table")
    add = pa.struct({"path": pa.string(), "partitionValues": pa.map_(pa.string(), pa.string())})
    files = [{"path": name, "partitionValues": [("cola", "0.03")]} for name in ("x/old.parquet", "y/kept.parquet")]
    checkpoint = {
        "add": pa.array(files, add),
        "protocol": [{"minReaderVersion": 1}, None],
        "metaData": [None, {"partitionColumns": ["cola"]}],
    }
    pq.write_table(pa.table(checkpoint), table / f"_delta_log/{0:020}.checkpoint.parquet")
    wanted = flat(desk, 0.02, 0.03)
    assert desk.run(name="table").totals == wanted


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (added("y/kept.parquet", None, deletionVector={"cardinality": 1}), "deletion vectors"),
        ({"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}, "column mapping"),
        ({"protocol": {"minReaderVersion": 3, "readerFeatures": ["catalogManaged"]}}, "catalogManaged"),
        (added("s3://bucket/a.parquet", None), "outside its own folder"),
        ({"add": {"size": 1}}, "can't be read"),
    ],
)
def test_a_delta_table_that_cannot_be_honoured_is_refused(desk, table, action, cause):
    commit(desk, 2, action)
    for place in "table", "table/x/*.parquet":
        with pytest.raises(seriatim.InputError, match=cause):
            desk.run(name=place)


@pytest.mark.parametrize(("mark", "kind"), [("metadata/v2.metadata.json", "Iceberg"), (".hoodie/x", "Hudi")])
def test_other_tables_with_old_files_are_refused(desk, mark, kind):
    desk.write(f"lake/table/{mark}", "{}")
    desk.write("lake/table/data/a.parquet", FRAME)
    for place in "lake", "lake/table/data", "lake/**/*.parquet":
        with pytest.raises(seriatim.InputError, match=kind):
            found(desk, place)
