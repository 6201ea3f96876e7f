"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import platform
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import polars as pl
import pytest
from distributed import Client
from polars.testing import assert_frame_equal

import seriatim
from helpers.desk import BASIS, ROOT, block, wait_for

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
RECORDS = block(6000, mix="benchmark").with_columns(sex=pl.when(pl.row_index() % 999 > 0).then("sex"))
KEYS = 'partition_size = 120\nmax_rejects = 9\ncashflows = true\ncells = ["contract"]\nreport = false'
BASES = f"{BASIS}[scenarios.up]\ninterest_shift = 0.01\n[scenarios.long]\nmortality_multiplier = 0.8\n"
BASES += "only_rises = true\nby_cells = true\n"


class Cluster:
    def __init__(self, folder, **env):
        self.folder, file = folder, folder / "scheduler.json"
        line = [sys.executable, "-m", "dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", file]
        self.processes = [subprocess.Popen(line, env=os.environ | env, **QUIET)]
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def add_worker(self, **env):
        count = len(self.client.nthreads())
        line = [sys.executable, "-m", "dask", "worker", self.address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
        self.processes.append(subprocess.Popen(line, cwd=self.folder, env=os.environ | env, **QUIET))
        wait_for(lambda: len(self.client.nthreads()) > count)
        return self.processes[-1]

    def kill(self, worker):
        count = len(self.client.nthreads())
        worker.kill()
        wait_for(lambda: len(self.client.nthreads()) < count)

    def close(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.add_worker()
        cluster.add_worker()
        yield cluster
    finally:
        cluster.close()


def assert_as_a_local_run(desk):
    there, here = seriatim.Results(desk.out), seriatim.run(desk.folder / "job.toml", out=desk.folder / "local")
    assert there.totals == here.totals
    for name in "cells", "cashflows", "scenarios":
        assert_frame_equal(getattr(there, name), getattr(here, name), check_exact=True)
    assert_frame_equal(there.scenario_cells.collect(), here.scenario_cells.collect(), check_exact=True)
    assert_frame_equal(there.reserves.collect(), here.reserves.collect(), check_exact=True)
    assert_frame_equal(there.rejects.drop("file"), here.rejects.drop("file"))
    assert not there.verify()
    assert "workers" not in here.manifest
    assert there.manifest["workers"]
    for worker in there.manifest["workers"]:
        assert worker["address"].startswith("tcp://127.0.0.1:")
        assert worker.items() >= here.manifest["versions"].items()


@pytest.mark.parametrize("name", ["records.parquet", "records.csv"])
def test_the_same_cents_as_a_local_run(desk, cluster, name):
    text = ("Title\n" + RECORDS.write_csv(date_format="%m/%d/%Y").replace("\n", "\r\n\r\n", 90)).encode("utf-8-sig")
    desk.job(RECORDS if "parquet" in name else text, KEYS, BASES, name)
    done = desk.command("run", "job.toml", "--cluster", cluster.address)
    assert done.returncode == 0, done.stderr
    assert_as_a_local_run(desk)


def test_a_lookup(desk, cluster):
    desk.write("rates.csv", "sex,tier,rate\nM,,3%\nF,0,4%\nF,1,5%\n")
    records = RECORDS[:600, ["certificate", "contract", "sex", "birth_date", "benefit"]]
    desk.job(records.with_columns(tier=pl.row_index() % 2), KEYS, BASES.replace("0.045", '{ lookup = "rates.csv" }'))
    done = desk.command("run", "job.toml", "--cluster", cluster.address)
    assert done.returncode == 0, done.stderr
    assert set(seriatim.Results(desk.out).reserves.collect()["interest"]) == {0.03, 0.04, 0.05}
    assert_as_a_local_run(desk)


def test_a_join_formulas_and_shared_refunds(desk, cluster):
    desk.write("pay.csv", RECORDS.select("certificate", pay="benefit").reverse())
    first = RECORDS.drop("benefit").head(600)
    layout = """
        exclude = "pay > 20000"
        [layout]
        join.file = "pay.csv"
        formulas.benefit = "pay / 2"
        shared_refund.given = "repeated"
    """
    desk.job(pl.concat([first, first]), KEYS + layout, BASES)
    done = desk.command("run", "job.toml", "--cluster", cluster.address)
    assert done.returncode == 0, done.stderr
    assert seriatim.Results(desk.out).totals["excluded"] > 0
    assert_as_a_local_run(desk)


def test_a_worker_is_killed_midway(desk, cluster):
    doomed = cluster.processes[-1]
    run = desk.start_midway("run", desk.job(RECORDS, KEYS, BASES), "--cluster", cluster.address)
    cluster.kill(doomed)
    assert run.poll() is None
    assert (run.communicate()[1], run.returncode) == ("", 0)
    assert_as_a_local_run(desk)
    cluster.add_worker()


def test_a_worker_with_another_version(desk, cluster):
    copy = shutil.copytree(Path(seriatim.__file__).parent, desk.folder / "other/seriatim")
    (copy / "version.py").write_text((copy / "version.py").read_text().replace(seriatim.__version__, "0.0.1"))
    stranger = cluster.add_worker(PYTHONPATH=str(copy.parent))
    done = desk.command("run", desk.job(RECORDS), "--cluster", cluster.address)
    cluster.kill(stranger)
    assert (done.returncode, "has Seriatim 0.0.1" in done.stderr, desk.out.exists()) == (2, True, False)


@pytest.fixture
def no_seriatim(desk):
    """The environment of a process in which Seriatim can't be imported."""
    desk.write("bare/seriatim.py", "raise ModuleNotFoundError(\"No module named 'seriatim'\")")
    return {"PYTHONPATH": str(desk.folder / "bare")}


def test_a_worker_without_seriatim(desk, cluster, no_seriatim):
    stranger = cluster.add_worker(**no_seriatim)
    try:
        with pytest.raises(seriatim.InputError, match=r"Worker tcp://\S+ can't load Seriatim .*No module named"):
            seriatim.run(desk.job(RECORDS), cluster=cluster.address)
    finally:
        cluster.kill(stranger)


def test_a_scheduler_without_seriatim(desk, no_seriatim):
    bare = Cluster(desk.folder, **no_seriatim)
    try:
        with pytest.raises(seriatim.InputError, match=r"The scheduler at \S+ can't load Seriatim"):
            seriatim.run(desk.job(RECORDS), cluster=bare.address)
    finally:
        bare.close()
    assert not desk.out.exists()


def test_a_scheduler_on_another_python(desk, cluster, monkeypatch):
    monkeypatch.setattr(platform, "python_version", lambda: "3.99.0")
    with pytest.raises(seriatim.InputError, match=r"scheduler at \S+ runs Python 3\.\d+, and this is Python 3\.99"):
        seriatim.run(desk.job(RECORDS), cluster=cluster.address)


def test_a_scheduler_that_is_not_there(desk, monkeypatch):
    monkeypatch.setattr("seriatim.batch.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound and never listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(seriatim.InputError, match="No Dask scheduler answers"):
            seriatim.run(desk.job(RECORDS), cluster=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert not desk.out.exists()


def test_a_plan_with_its_tables_and_funding(desk, cluster):
    job, options = ROOT / "jobs/final-pay.toml", {"report": False}
    keys = tomllib.loads(job.read_text().replace('"../', f'"{ROOT.as_posix()}/')) | {"partition_size": 130}
    there = seriatim.run(keys, out=desk.out, cluster=cluster.address, **options)
    here = seriatim.run(job, out=desk.folder / "local", **options)
    assert (there.totals, there.verify()) == (here.totals, [])
    assert there.manifest["partitions"] > 1 and there.manifest["workers"]
    for name in "by_exit", "funding", "cells":
        assert_frame_equal(getattr(there, name), getattr(here, name), check_exact=True)
