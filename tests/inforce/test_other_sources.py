"""Zip archives, SAS data sets, and Delta tables that need the library."""

import gzip
import hashlib
import io
import json
import sys
import zipfile
from datetime import date

import polars as pl
import pyreadstat
import pytest
from deltalake import DeltaTable, write_deltalake

import seriatim
from helpers.desk import HEADER, block
from seriatim.inforce.readers.sas import SasFile

LIVES = pl.DataFrame({"certificate": ["Zoë", "b"], "sex": ["F", "M"], "benefit": [1.234, 1000.0]})
BIRTHS = [date(1950, 1, 31), date(1961, 3, 1)]
SAS_DAYS = [-3622.0, 425.0]


def text(*certificates):
    return "\n".join([HEADER, *(f"{each},M,1950-01-31,100" for each in certificates)])


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def certificates(results):
    return results.reserves.collect()["certificate"].to_list()


@pytest.mark.parametrize("kind", ["csv", "utf-16", "gzip", "arrow", "xlsx"])
def test_a_member_gives_what_the_file_does(desk, kind):
    frame, buffer = block(300), io.BytesIO()
    {"arrow": frame.write_ipc, "xlsx": frame.write_excel}.get(kind, frame.write_csv)(buffer)
    content = buffer.getvalue()
    content = content.decode().encode("utf-16") if kind == "utf-16" else content
    data = zipped({"records": gzip.compress(content) if kind == "gzip" else content})
    wanted, results = desk.run(frame).totals, desk.run(data, name="extract.dat", keys="partition_size = 70")
    assert results.totals == wanted
    assert results.manifest["inputs"][0]["sha256"] == hashlib.sha256(data).hexdigest()


def test_every_member_is_read_or_named(desk):
    members = {"in/": "", "in/cola=0.02/b.csv": text("b"), "in\\a.csv": text("a"), "in/_old.csv": text("old")}
    results = desk.run(zipped(members | {"__MACOSX/in/._a.csv": "\0", ".DS_Store": "\0"}), name="a.zip")
    assert certificates(results) == ["a", "b"]
    assert "cola" in results.manifest["inputs"][1]["columns"]
    assert results.manifest["warning_codes"] == ["skipped_records"]
    assert all(name in str(results.manifest["passed_over"]) for name in ("_old.csv", "._a.csv", ".DS_Store"))


def test_a_pattern_chooses_among_members(desk):
    desk.write("a.zip", zipped({"x/a.csv": text("a"), "x/_b.csv": text("b"), "README.txt": "Sent, with thanks"}))
    with pytest.raises(seriatim.InputError, match=r"README\.txt"):
        desk.run(name="a.zip")
    for place, wanted in {"a.zip/**/a*.csv": ["a"], "a.zip/x": ["a"], "a.zip/x/_b.csv": ["b"]}.items():
        results = desk.run(name=place)
        assert certificates(results) == wanted and "README.txt" in str(results.manifest["passed_over"])
    with pytest.raises(seriatim.InputError, match=r"The archive holds README\.txt"):
        desk.run(name="a.zip/b.csv")
    with pytest.raises(seriatim.InputError, match="named twice"):
        seriatim.run(desk.job(), records=[desk.folder / "a.zip/x", desk.folder / "a.zip/x/a.csv"])


def test_a_joined_file_may_be_in_an_archive(desk):
    lives, pay = "certificate,sex,birth_date\na,M,1950-01-31", "certificate,benefit\na,100"
    desk.write("both.zip", zipped({"lives.csv": lives, "pay.csv": pay}))
    desk.write("pay.zip", zipped({"pay.csv": pay, "__MACOSX/._pay.csv": "\0"}))
    for file in "both.zip/pay.csv", "pay.zip":
        assert desk.run(name="both.zip/lives.csv", keys=f'[layout.join]\nfile = "{file}"').totals["benefit"] == 100
    with pytest.raises(seriatim.InputError, match="holds 2 files"):
        desk.run(name="both.zip/lives.csv", keys='[layout.join]\nfile = "both.zip"')


def test_a_name_in_utf8_need_not_say_so(desk):
    desk.write("a.zip", zipped({"Zo??.csv": text("a")}).replace(b"Zo??", "Zoë".encode()))
    assert certificates(desk.run(name="a.zip/Zoë.csv")) == ["a"]


def encrypted():
    data = bytearray(zipped({"a.csv": text("a")}))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({}), "holds nothing"),
        (zipped({"a.csv": text("a")})[:-30], "damaged"),
        (zipped({"a.csv": text("a")}, zipfile.ZIP_STORED).replace(b",100", b",900"), "damaged"),
        (zipped({"a.csv": text("a")}, zipfile.ZIP_BZIP2).replace(b"1AY&SY", b"1AY&SX"), "damaged"),
        (zipped({"../a.csv": text("a")}), "outside"),
        (zipped({"x/a.csv": text("a"), "x\\a.csv": text("b")}), "two files"),
        (zipped({"a.parquet": "PAR1"}), "zipped Parquet"),
        (zipped({"b.zip": zipped({"a.csv": text("a")})}), "archive inside"),
        (zipped({f"{n}.csv": "" for n in range(1001)}), "more than 1,000"),
        (encrypted(), "encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_that_cannot_be_read_says_why(desk, data, message):
    with pytest.raises(seriatim.InputError, match=message):
        desk.run(data, name="a.zip")


def sas(desk, births, format, keys="", **options):
    frame = LIVES.with_columns(birth_date=pl.Series(births, dtype=pl.Float64))
    formats = {"birth_date": format} if format else None
    pyreadstat.write_sas7bdat(frame, desk.folder / "records", variable_format=formats, **options)
    return desk.run(name="records", keys=f"partition_size = 1\n{keys}")


@pytest.mark.parametrize(
    ("format", "scale", "keys"),
    [
        ("DATE9.", 1, ""),
        ("E8601DA10.", 1, ""),
        ("MONYY7.", 1, ""),
        ("DATETIME20.", 86_400, ""),
        ("DTDATE9.", 86_400, ""),
        (None, 1, '[layout]\ndate_system = "sas"'),
    ],
)
def test_sas_dates_count_from_1960(desk, format, scale, keys):
    wanted = desk.run(LIVES.with_columns(birth_date=pl.Series(BIRTHS))).reserves.collect()
    assert sas(desk, [day * scale for day in SAS_DAYS], format, keys).reserves.collect().equals(wanted)


def test_sas_numbers_with_no_date_format_are_not_guessed_at(desk):
    with pytest.raises(seriatim.InputError, match='date_system = "sas"'):
        sas(desk, [9000.0, 14000.0], None)
    assert sas(desk, [19500131.0, 19610301.0], None).totals["valued"] == 2


def test_the_last_day_of_sas_is_the_last_of_9999(desk):
    frame = LIVES.with_columns(birth_date=pl.Series(SAS_DAYS), end_date=2_936_547.0)
    formats = dict.fromkeys(("birth_date", "end_date"), "DATE9.")
    pyreadstat.write_sas7bdat(frame, desk.folder / "a.sas7bdat", variable_format=formats)
    (piece,) = SasFile(desk.folder / "a.sas7bdat").pieces([4], 10)
    assert piece.read().columns[0].to_list() == [date(9999, 12, 31)] * 2


def test_sas_missing_values_and_far_dates_are_rejects(desk):
    assert sas(desk, [None, 1e12], "DATE9.").totals["rejected"] == 2
    assert "no SAS date" in (desk.out / "rejects.csv").read_text()


def test_a_special_missing_value_is_empty_only_if_the_layout_says(desk, monkeypatch):
    read = pyreadstat.read_sas7bdat

    def with_special(*arguments, **options):
        """pyreadstat reads these, and can't write them."""
        columns, facts = read(*arguments, **options)
        if columns.get("end_date") == [None]:
            columns["end_date"] = ["N"]
        return columns, facts

    monkeypatch.setattr(pyreadstat, "read_sas7bdat", with_special)
    frame = LIVES.with_columns(birth_date=pl.Series(SAS_DAYS), end_date=pl.Series([None, 30000.0]))
    formats = dict.fromkeys(("birth_date", "end_date"), "DATE9.")
    pyreadstat.write_sas7bdat(frame, desk.folder / "a.sas7bdat", variable_format=formats)
    assert certificates(desk.run(name="a.sas7bdat", keys="partition_size = 1")) == ["b"]
    assert desk.run(name="a.sas7bdat", keys='partition_size = 1\n[layout]\nempty_dates = [".N"]').totals["valued"] == 2


def test_a_sas_file_that_cannot_be_read_says_why(desk, monkeypatch):
    sas(desk, SAS_DAYS, "DATE9.")
    with pytest.raises(seriatim.InputError, match="again"):
        desk.run((desk.folder / "records").read_bytes()[:-100], name="short")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(seriatim.InputError, match=r"seriatim\[sas\]"):
        desk.run(name="records")


@pytest.fixture
def renamed(desk):
    """A Delta table with column mapping: its files call `benefit` by another name."""
    frame = block(400).select("certificate", pl.col("sex").cast(pl.String), "birth_date", "benefit")
    table = desk.folder / "lake/table"
    write_deltalake(table, frame.rename({"benefit": "col-4"})[:200])
    write_deltalake(table, frame.rename({"benefit": "col-4"})[200:], mode="append")
    log = (table / f"_delta_log/{0:020}.json").read_text().splitlines()
    metadata = next(action["metaData"] for action in map(json.loads, log) if "metaData" in action)
    schema = json.loads(metadata["schemaString"])
    for number, (field, name) in enumerate(zip(schema["fields"], frame.columns, strict=True), 1):
        field["metadata"] = {"delta.columnMapping.id": number, "delta.columnMapping.physicalName": field["name"]}
        field["name"] = name
    mapping = {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": "4"}
    metadata |= {"schemaString": json.dumps(schema), "configuration": mapping}
    actions = {"protocol": {"minReaderVersion": 2, "minWriterVersion": 5}}, {"metaData": metadata}
    desk.write(f"lake/table/_delta_log/{2:020}.json", "\n".join(map(json.dumps, actions)))
    return frame


def test_the_library_reads_a_delta_table_with_column_mapping(desk, renamed):
    wanted, digests = desk.run(renamed).totals, set()
    for place in "lake/table", "lake", "lake/*":
        results = desk.run(name=place)
        assert (results.totals, results.manifest["inputs"][0]["version"]) == (wanted, 2)
        digests.add(results.manifest["inputs"][0]["sha256"])
    assert len(digests) == 1
    with pytest.raises(seriatim.InputError, match="only whole"):
        desk.run(name="lake/table/*.parquet")


def test_a_job_is_drafted_from_such_a_table(desk, renamed):
    job = seriatim.init(desk.folder / "draft", records=desk.folder / "lake/table")
    assert "Drafted from 400 records" in job.read_text()


def test_an_emptied_delta_table_says_so(desk):
    write_deltalake(desk.folder / "table", LIVES)
    DeltaTable(desk.folder / "table").delete()
    with pytest.raises(seriatim.InputError, match="no records in its latest version"):
        desk.run(name="table")


def test_only_such_a_table_needs_the_extra(desk, renamed, monkeypatch):
    write_deltalake(desk.folder / "plain", renamed, partition_by=["sex"])
    DeltaTable(desk.folder / "plain").delete("benefit > 10000")
    wanted = desk.run(renamed.filter(pl.col("benefit") <= 10000)).totals
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert desk.run(name="plain").totals == wanted
    with pytest.raises(seriatim.InputError, match=r"column mapping.*seriatim\[delta\]"):
        desk.run(name="lake/table")
