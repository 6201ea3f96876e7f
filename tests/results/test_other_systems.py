"""Windows, macOS and network file systems, as far as mocks of their refusals and copies of their litter can show."""

import errno
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import seriatim
from helpers.desk import block, snapshot
from seriatim import cli
from seriatim.analysis.movement.comparison import compare_results
from seriatim.batch.inputs import Inputs
from seriatim.reports.page import render
from seriatim.results import locking, publish

RECORDS = block(300, mix="single")
KEYS = "partition_size = 100\n"
APPLE_DOUBLE = b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X        "


def hidden(desk):
    return list(desk.folder.glob(".*.seriatim"))


def test_windows_leaves_a_pattern_to_the_records_option(desk, monkeypatch, capsys):
    desk.write("a.csv", RECORDS[:100])
    desk.write("b.csv", RECORDS[100:])
    job = desk.job(name="a.csv")
    monkeypatch.chdir(desk.folder)
    monkeypatch.setenv("QUARTER", "q4")
    line = ["seriatim", "run", str(job), "--records", "*.csv", "--out", "$QUARTER", "--format", "json"]
    monkeypatch.setattr(sys, "argv", line)
    monkeypatch.setattr("seriatim.cli.process.sys", SimpleNamespace(platform="win32", argv=line))
    monkeypatch.setattr("seriatim.cli.process.quick_exit", lambda: sys.exit)  # it would give pytest's own exit status
    monkeypatch.setattr("seriatim.cli.process.tune", lambda: None)
    monkeypatch.setattr("seriatim.cli.logging.getLogger", lambda *_: cli.logging.Logger("aside"))
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(SystemExit) as stop:
        cli.main()
    assert stop.value.code == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["totals"]["read"], Path(summary["folder"]).name) == (300, "q4")


@pytest.fixture
def refusals(monkeypatch):
    """How many more times Windows will refuse to rename a folder, by the start of its name."""
    left, rename = {}, Path.rename

    def refusing(path, target):
        for start in left:
            if path.name.startswith(start) and left[start]:
                left[start] -= 1
                raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refusing)
    monkeypatch.setattr(publish, "_exchange", lambda *_: False)
    monkeypatch.setattr(publish, "_PAUSES", (0, 0, 0))
    return left


def test_a_file_that_is_open_for_a_moment_is_waited_for(desk, refusals):
    desk.run(RECORDS[:10])
    refusals.update({"out": 3, "new": 2, "scratch": 1})
    assert desk.run(RECORDS).totals["read"] == 300
    assert (sum(refusals.values()), hidden(desk)) == (0, [])


@pytest.mark.parametrize("held", ["out", "new", "scratch"])
def test_finished_work_is_kept_while_a_file_stays_open(desk, refusals, monkeypatch, held):
    desk.run(RECORDS[:10])
    desk.write("out/notes.txt", "signed")
    earlier, job = snapshot(desk.out), desk.job(RECORDS, KEYS)
    clean = seriatim.run(job, out=desk.folder / "clean")
    digests = Inputs._digests

    def after_the_last_part(inputs):
        time.sleep(0.3)
        return digests(inputs)

    monkeypatch.setattr(Inputs, "_digests", after_the_last_part)
    refusals[held] = 99
    with pytest.raises(seriatim.SeriatimError, match=r"Close any program .* The finished work is kept"):
        seriatim.run(job)
    assert snapshot(desk.out) == earlier
    refusals.clear()
    monkeypatch.setattr("seriatim.batch.journal.run_task", lambda *_: pytest.fail("valued again"))
    results = seriatim.run(desk.job(name="records.parquet", keys=KEYS + "report = false"))
    assert (results.totals, results.manifest["reused_partitions"], results.verify()) == (clean.totals, 3, [])
    assert set(map(Path.as_posix, snapshot(desk.out))) == {*results.manifest["files"], "manifest.json", "notes.txt"}
    assert not hidden(desk)


def test_earlier_results_that_cannot_be_put_back_are_not_deleted(desk, refusals):
    desk.run(RECORDS[:10])
    earlier = snapshot(desk.out)
    refusals.update({"new": 99, "old": 99})
    with pytest.raises(seriatim.SeriatimError):
        desk.run(RECORDS)
    assert snapshot(desk.folder / ".out.seriatim/old") == earlier
    refusals.clear()
    assert (desk.run(RECORDS).totals["read"], hidden(desk)) == (300, [])


def without_locks(monkeypatch, code=errno.ENOLCK):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(desk, monkeypatch, code):
    without_locks(monkeypatch, code)
    desk.run(RECORDS[:10])
    results = desk.run(RECORDS)
    assert (results.totals["read"], results.verify(), hidden(desk)) == (300, [], [])


@pytest.mark.parametrize("lockless", ["first", "second", "both"])
def test_a_second_run_is_turned_away_without_locks(desk, monkeypatch, lockless):
    if lockless != "second":
        without_locks(monkeypatch)
    with publish.publishing(desk.out) as folder, pytest.MonkeyPatch.context() as second:
        monkeypatch.undo()
        if lockless != "first":
            without_locks(second)
        (folder / "first.txt").touch()
        with pytest.raises(seriatim.InputError, match="Another run"):
            desk.run(RECORDS)
    assert ((desk.out / "first.txt").exists(), hidden(desk)) == (True, [])


def test_a_killed_runs_claim_is_cleared_only_on_its_own_machine(desk, monkeypatch):
    without_locks(monkeypatch)
    ended = subprocess.Popen([sys.executable, "-S", "-c", ""])
    ended.wait()
    desk.write(f".out.seriatim/claim-unlocked-{locking._machine()}-{ended.pid}-0", "")
    assert (desk.run(RECORDS).totals["read"], hidden(desk)) == (300, [])
    claim = desk.write(f".out.seriatim/claim-unlocked-elsewhere-{ended.pid}-0", "")
    with pytest.raises(seriatim.InputError, match=f"If no run is going, delete .*{claim.name}"):
        desk.run(RECORDS)
    claim.unlink()
    assert (desk.run(RECORDS).totals["read"], hidden(desk)) == (300, [])


def as_a_mac_leaves(folder):
    for path in [*folder.rglob("*")]:
        path.with_name(f"._{path.name}").write_bytes(APPLE_DOUBLE)
    for each in [folder, *filter(Path.is_dir, folder.iterdir())]:
        (each / ".DS_Store").write_bytes(b"\x00\x00\x00\x01Bud1")
        (each / "._.DS_Store").write_bytes(APPLE_DOUBLE)


def test_results_that_a_mac_has_copied(desk):
    old, new = desk.run(RECORDS, KEYS, out="old"), desk.run(RECORDS[20:], KEYS, date="2027-12-31")
    movement = desk.folder / "movement"
    page, lines = render(new), compare_results(old.folder, new.folder, movement).lines
    for folder in old.folder, new.folder, movement:
        as_a_mac_leaves(folder)
    desk.write(".out.seriatim/._lock", APPLE_DOUBLE)
    copied = seriatim.Results(new.folder)
    assert (copied.verify(), copied.reserves.collect().height, render(copied)) == ([], 280, page)
    assert compare_results(old.folder, new.folder, movement).lines.equals(lines)
    assert desk.run(RECORDS).totals["read"] == 300
    assert (list(desk.out.rglob(".*")), hidden(desk)) == ([], [])
