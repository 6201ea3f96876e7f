"""Real processes, stopped in real ways. The earlier results must stay whole, and the next run must be right."""

import os
import shutil
import signal
import struct
import subprocess
import sys
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest

import seriatim
from helpers.desk import BASIS, block, snapshot

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")
RECORDS = block(8000, mix="benchmark").with_columns(sex=pl.when(pl.row_index() % 999 > 0).then("sex"))
KEYS = "partition_size = 100\nworkers = 2\nmax_rejects = 99\nreport = false\n"


@pytest.fixture
def earlier(desk):
    desk.run(block(10, mix="single"))
    return snapshot(desk.out)


def left_over(desk):
    return [path.name for path in desk.folder.iterdir() if path.name.startswith(".out")]


def assert_as_a_clean_run(desk, results):
    clean = seriatim.run(desk.folder / "job.toml", out=desk.folder / "clean")
    assert (results.totals, results.manifest["files"]) == (clean.totals, clean.manifest["files"])
    assert not left_over(desk)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_is_resumed(desk, earlier, stop):
    job = desk.job(RECORDS, KEYS)
    process = desk.start_midway("run", job)
    process.send_signal(stop)
    message = process.communicate()[1]
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert "Traceback" not in message
    assert ("run it again" in message) == (stop == signal.SIGINT)
    assert snapshot(desk.out) == earlier
    damaged = next(desk.folder.glob(".out.seriatim/*/reserves/part-00000001.parquet"))
    damaged.write_bytes(damaged.read_bytes()[::-1])
    results = seriatim.run(job)
    assert 3 <= results.manifest["reused_partitions"] < results.manifest["partitions"]
    assert_as_a_clean_run(desk, results)


@pytest.mark.parametrize("changed", [False, True])
def test_a_joined_run_is_resumed_only_if_its_second_file_is_the_same(desk, changed):
    pay = RECORDS.select("certificate", "benefit")
    desk.write("pay.csv", pay)
    job = desk.job(RECORDS.drop("benefit"), f'{KEYS}exclude = "benefit > 20000"\nlayout.join.file = "pay.csv"')
    process = desk.start_midway("run", job)
    process.kill()
    process.communicate()
    desk.write("pay.csv", pay.with_columns(pl.col("benefit") + changed))
    results = seriatim.run(job)
    assert (results.manifest["reused_partitions"] == 0) == changed
    assert results.totals["excluded"] > 0
    assert_as_a_clean_run(desk, results)


@pytest.mark.parametrize("change", ["job", "records", "table", "version"])
def test_nothing_is_reused_after_a_change(desk, change, monkeypatch):
    table = desk.write("table.csv", "age,rate\n" + "".join(f"{age},{age / 120:.3f}\n" for age in range(121)))
    bases = '[bases.main]\ntable = "table.csv"\ninterest = 0.04\n'
    job = desk.job(RECORDS, KEYS, bases, "records.csv")
    process = desk.start_midway("run", job)
    process.kill()
    process.communicate()
    if change == "version":
        monkeypatch.setattr("seriatim.batch.journal.program", lambda: "another")
    else:
        path, old, new = {
            "job": (job, b"0.04", b"0.05"),
            "records": (desk.folder / "records.csv", b",F,", b",M,"),
            "table": (table, b"60,0.500", b"60,0.501"),
        }[change]
        before = path.stat()
        path.write_bytes(path.read_bytes().replace(old, new, 1))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    results = seriatim.run(job)
    assert results.manifest["reused_partitions"] == 0
    assert_as_a_clean_run(desk, results)


KILLER = """
import os, sys, seriatim.results.publish as publish
from seriatim.cli import main
if sys.argv.pop(1) == "rename":
    publish._exchange = lambda *_: False
count, last = 0, int(sys.argv.pop(1))
def hook(event, arguments):
    global count
    if event in ("os.rename", "os.remove", "os.rmdir", "shutil.rmtree"):
        if count or event == "os.rename" and str(arguments[0]).endswith("scratch"):
            count += 1
        if count == last:
            os.kill(os.getpid(), 9)
sys.addaudithook(hook)
main()
"""


@pytest.mark.parametrize(("way", "moments"), [("swap", (1, 2, 3, 7, 12)), ("rename", (2, 3, 4, 9))])
def test_a_kill_while_publishing_loses_nothing(desk, way, moments):
    for moment in moments:
        desk.run(block(10, mix="single"))
        desk.write("out/notes.txt", "signed")
        line = [sys.executable, "-c", KILLER, way, str(moment), "run", desk.job(block(20, mix="single"))]
        assert subprocess.run(line, capture_output=True).returncode == -9
        if way == "swap" or desk.out.exists():
            assert not seriatim.Results(desk.out).verify()
        assert desk.run(block(30, mix="single")).totals["read"] == 30
        assert (desk.out / "notes.txt").read_text() == "signed"
        assert not left_over(desk)


@pytest.mark.parametrize("name", ["records.parquet", "records.csv"])
@pytest.mark.parametrize("change", ["cut short", "rewritten"])
def test_an_input_that_changes_stops_the_run(desk, earlier, name, change):
    process = desk.start_midway("run", desk.job(RECORDS, KEYS, name=name))
    with (desk.folder / name).open("r+b") as file:
        file.truncate(1000) if change == "cut short" else file.write(b"PAR1" if "parquet" in name else b"C")
    message = process.communicate()[1]
    assert (process.returncode, "changed while it was being read" in message) == (2, True), message
    assert (snapshot(desk.out), left_over(desk)) == (earlier, [])


@pytest.mark.parametrize("damage", ["cut short", "scrambled"])
def test_a_damaged_input_is_named(desk, earlier, damage):
    job, path = desk.job(RECORDS), desk.folder / "records.parquet"
    whole = path.read_bytes()
    path.write_bytes(whole[:-100] if damage == "cut short" else whole[:4] + b"\xff" * 5000 + whole[5004:])
    done = desk.command("run", job)
    assert (done.returncode, "records.parquet is damaged" in done.stderr) == (2, True)
    assert (snapshot(desk.out), left_over(desk)) == (earlier, [])


def test_a_pages_checksum_is_proved(desk):
    path, job = (
        desk.folder / "records.parquet",
        desk.job(name="records.parquet", keys="max_rejects = 99\npartition_size = 700"),
    )
    options = {"compression": "none", "use_dictionary": False, "row_group_size": 1000}
    pq.write_table(RECORDS.to_arrow(), path, write_page_checksum=True, **options)
    assert seriatim.run(job).totals["read"] == RECORDS.height
    amount = struct.pack("<d", RECORDS["benefit"][5500])
    path.write_bytes(path.read_bytes().replace(amount, struct.pack("<d", 1.0)))
    with pytest.raises(seriatim.InputError, match="damaged"):
        seriatim.run(job)


def test_a_disk_that_takes_no_more(desk, earlier):
    import resource

    done = desk.command(
        "run", desk.job(RECORDS), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99_000,) * 2)
    )
    assert (done.returncode, "free space" in done.stderr) == (2, True)
    assert (snapshot(desk.out), left_over(desk)) == (earlier, [])


def test_a_second_run_is_turned_away(desk):
    job = desk.job(RECORDS, KEYS)
    first = desk.start_midway("run", job)
    first.send_signal(signal.SIGSTOP)
    second = desk.command("run", job)
    first.send_signal(signal.SIGCONT)
    first.communicate()
    assert (first.returncode, second.returncode, "Another run" in second.stderr) == (0, 2, True)
    assert not seriatim.Results(desk.out).verify()


def test_it_runs_where_nothing_can_be_cached(desk):
    """A file in the place of each cache folder stops even the superuser from writing there."""
    package = Path(seriatim.__file__).parent
    shutil.copytree(package, desk.folder / "site/engine/seriatim", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(package.parent.parent / "tables", desk.folder / "site/tables")
    home = desk.write("site/engine/seriatim/kernel/__pycache__", "")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    env = kept | {"PYTHONPATH": str(desk.folder / "site/engine"), "HOME": str(home)}
    done = desk.command("run", desk.job(block(10, mix="single")), env=env)
    assert (done.returncode, "NUMBA_CACHE_DIR" in done.stderr) == (0, True)


PART, FIRST = "reserves/part-00000000.parquet", pl.row_index() == 0


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (PART, pl.col("reserve") + 0.01 * FIRST, "manifest's reserve"),
        (PART, pl.col("factor") + 0.01 * FIRST, "times their factor"),
        (PART, pl.col("row") - FIRST, "do not run from 1"),
        ("cells.parquet", pl.col("reserve").reverse(), "cells.parquet"),
        ("profile.parquet", pl.col("age") + 1, "profile.parquet"),
        ("cashflows.parquet", pl.col("present_value") * 1.001, "cashflows.parquet"),
    ],
)
def test_verify_finds_figures_that_disagree(desk, name, change, message):
    assert not desk.run(RECORDS[:1500], 'cashflows = true\ncells = ["contract", "cola"]\npartition_size = 400').verify()
    desk.reseal(name, lambda frame: frame.with_columns(change))
    assert message in " ".join(seriatim.Results(desk.out).verify())


def test_verify_finds_altered_missing_and_stray_files(desk):
    desk.run(block(0), bases=BASIS)
    assert desk.command("verify", "out").returncode == 0
    shutil.copy(desk.out / PART, desk.out / "reserves/copy.parquet")
    (desk.out / "cells.parquet").unlink()
    desk.write("out/rejects.csv", (desk.out / "rejects.csv").read_text().upper())
    done = desk.command("verify", "out")
    assert done.returncode == 2
    assert all(name in done.stderr for name in ("copy.parquet", "cells.parquet is missing", "rejects.csv differs"))
