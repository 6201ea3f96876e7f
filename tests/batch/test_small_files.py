"""Small files share a partition, and each is still read, and spoken of, as if it were alone."""

import json
import pickle

import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER, block
from seriatim.analysis.explanation import explain
from seriatim.analysis.screening import screen
from seriatim.batch import setup
from seriatim.batch.job import load_job

FILES = {
    "a.csv": f"{HEADER}\n1,M,01/31/1950,1000.50\n2,F,02/03/1950,1.234\n3,X,02/03/1950,10\n",
    "b.csv": 'Retired lives\n\nbenefit;dob;sex;certificate\n"1000,50";31/01/1950;M;4\n1.234;02/03/1950;F;5\n6;short\n',
    "c.csv": f"{HEADER}\n",
    "d.csv": f"{HEADER}\n7,M,18264,500\n\n8,F,1914-01-01,700\n9,M\nTotal,,,9999\n",
    "e.csv": f"{HEADER}\r\n10,M,1950-01-01T23:00:00Z,500\r\n11,F,soon,1\r\n(5 rows)\r\n",
    "f.csv": f"{HEADER}\n12,F,1950-01-01,800\n13,F,1950-01-01,1,2\nTotal,,,800",
    "g.csv": f"{HEADER},cola\n14,M,1950-01-01,100,0.02\n",
}


@pytest.fixture
def folder(desk):
    for name, text in FILES.items():
        desk.write(f"in/{name}", text)
    return desk


def told(desk, name):
    results = desk.run(name=name)
    manifest, screened = results.manifest, screen(load_job(desk.folder / "job.toml"))
    return {
        "reserves": results.reserves.drop("row").collect().rows(),
        "rejects": pl.read_csv(desk.out / "rejects.csv", infer_schema=False).drop("row").rows(),
        "inputs": manifest["inputs"],
        "passed over": sorted(map(str, manifest["passed_over"])),
        "warnings": sorted(manifest["warnings"]),
        "screened": screened["files"],
    }


def test_files_together_give_what_each_gives_alone(folder):
    alone = [told(folder, f"in/{name}") for name in FILES]
    together = told(folder, "in")
    for key, found in together.items():
        wanted = [each for file in alone for each in file[key]]
        assert found == (sorted(wanted) if key in ("warnings", "passed over") else wanted), key
    manifest = json.loads((folder.out / "manifest.json").read_text())
    assert manifest["partitions"] == 2
    assert {"no_records", "totals_row", "row_count", "time_zone_unknown", "age"} <= set(manifest["warning_codes"])
    reserves = pl.read_parquet(folder.out / "reserves").filter(pl.col("certificate").is_in(["2", "5"]))
    assert reserves["benefit"].to_list() == [1.23, 1234]
    assert reserves["factor"][0] < reserves["factor"][1] / 1.001  # born on 3 February, and on 2 March


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (f"{HEADER}\n1,M,02/03/1950,1\n", "date_order"),
        (f"{HEADER}\n1,M,1950-01-01,1.234\n".replace(",", ";"), "decimal"),
    ],
)
def test_one_file_never_settles_a_question_for_another(desk, text, key):
    desk.write("in/a.csv", FILES["a.csv"])
    desk.write("in/b.csv", text)
    with pytest.raises(seriatim.InputError, match=rf"b\.csv has .* two ways.* set {key}"):
        desk.run(name="in")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_file_for_each_contract_gives_what_one_file_does(desk, suffix):
    frame = block(3000, contracts=40, mix="benchmark").sort("contract", maintain_order=True)
    keys = 'cells = ["contract"]\npartition_size = 2000'
    one = desk.run(frame, keys, name=f"one.{suffix}", out="one")
    for (contract,), records in frame.group_by("contract"):
        desk.write(f"in/contract={contract}/records.{suffix}", records.drop("contract"))
    many = desk.run(keys=keys, name="in")
    assert many.reserves.collect().equals(one.reserves.collect())
    assert many.cells.equals(one.cells)
    assert many.manifest["partitions"] == 2
    counts = frame["contract"].unique_counts().to_list()
    assert [file["records"] for file in many.manifest["inputs"]] == counts


def test_a_repeat_and_an_explanation_name_their_own_files(folder):
    folder.write("in/ff.csv", f"{HEADER}\n15,M,1950-01-01,5\n\n12,F,1950-01-01,800\n")
    job = load_job(folder.job(name="in"))
    first, second = (folder.folder / "in" / name for name in ("f.csv", "ff.csv"))
    (repeat,) = (each["examples"][0] for each in screen(job)["warnings"] if each["code"] == "repeat")
    assert (repeat["file"], repeat["line"], repeat["value"]) == (str(second), 4, f"same as line 2 of {first}")
    assert [each.place for each in explain(job, "12").benefits] == [f"{first}, line 2", f"{second}, line 4"]


def test_a_shared_partition_reaches_a_worker(folder):
    planned = setup.set_up_job(load_job(folder.job(name="in")))
    partition = next(planned.partitions())
    sent_plan, sent = (pickle.loads(pickle.dumps(each)) for each in (planned, partition))
    assert len(sent.pieces) == 5
    assert pl.DataFrame(sent_plan.read(sent).cells).equals(pl.DataFrame(planned.read(partition).cells))


@pytest.mark.parametrize(("limit", "value"), [("MOST_FILES", 3), ("MOST_TEXT", 3500)])
def test_a_partition_holds_only_so_many_files_and_so_much_text(desk, monkeypatch, limit, value):
    monkeypatch.setattr(setup, limit, value)
    for number in range(7):
        desk.write(f"in/k={number}/a.csv", f"{HEADER},note\n{number},M,1950-01-01,1,{'x' * 1000}\n")
    partitions = setup.set_up_job(load_job(desk.job(name="in"))).partitions()
    assert [(each.first_row, list(each.pieces)) for each in partitions] == [(1, [0, 1, 2]), (4, [3, 4, 5]), (7, [6])]
