"""The commands, as real processes."""

import contextlib
import json
import os
import subprocess
import sys

import polars as pl
import pytest

import seriatim
from helpers.desk import HEADER, ROOT

QUICK = ["--table", "GAR-1994", "--interest", "4.5%", "--date", "2026-12-31"]


def test_init_then_run_with_and_without_the_job_file(desk):
    assert desk.command("init", "demo").returncode == 0
    done = desk.command("run", "demo/job.toml")
    totals = seriatim.Results(desk.folder / "demo/out").totals
    assert (done.returncode, totals["valued"]) == (0, 1000)
    assert f"{totals['reserve']:,.2f}" in done.stdout
    assert desk.command("run", "--records", "demo/records.csv", *QUICK, "--out", "out").returncode == 0
    assert seriatim.Results(desk.out).totals == totals
    assert desk.command("init", "demo").returncode == 2


def test_exit_statuses(desk):
    job = desk.job(f"{HEADER}\n1,M,1950-01-01,100\n2,X,1950-01-01,100\n")
    bad_date = desk.command("run", job, "--date", "31/12/2026")
    assert (bad_date.returncode, bad_date.stdout, desk.out.exists()) == (2, "", False)
    rejects = desk.command("run", job)
    assert (rejects.returncode, seriatim.Results(desk.out).totals["valued"]) == (3, 1)
    assert "rejects.csv" in rejects.stderr


def test_help_and_version_import_no_heavy_library(desk):
    for flag in "--help", "--version":
        done = desk.command(flag, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
        assert "typer" in imported
        assert not imported & {"numpy", "numba", "polars", "pyarrow"}
    assert done.stdout == f"seriatim {seriatim.__version__}\n"


def test_a_run_imports_no_other_commands_work(desk):
    job = desk.job(f"{HEADER}\n1,M,1950-01-01,100\n")
    done = desk.command("run", job, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "seriatim.reports.page" in imported) == (0, True)
    assert not imported & {"seriatim.analysis", "seriatim.papers", "seriatim.reports.workbook_writer", "xlsxwriter"}


def test_tables_words_a_warning_as_the_other_commands_do(desk):
    desk.write("flat.csv", "age,q\n" + "".join(f"{age},{0.05 if age < 110 else 1}\n" for age in range(20, 111)))
    shown = desk.command("tables", "flat.csv").stdout.splitlines()
    options = "--table", "flat.csv", "--interest", "4%", "--date", "2026-12-31", "--ages", 30
    logged = desk.command("factors", *options).stderr.splitlines()
    warnings = [line for line in shown if line.startswith("Warning")]
    assert warnings and set(warnings) <= set(logged)


def test_factors_reproduce_trapnells_annuities_due(desk):
    """The first projected figure in Table 5 of Trapnell's paper."""
    basis = '[bases.ga]\ntable = "GAM-1951"\nimprovement = "Scale-C"\ninterest = 0.03\n'
    printed = pl.read_csv(ROOT / "tests/data/trapnell.csv")
    row = printed.filter(table=5).row(0, named=True)
    job = desk.job(bases=basis, date=f"{row['year'] - 1}-12-31")
    assert desk.command("factors", job, "--frequency", 1, "--ages", row["age"], "--out", "book.csv").returncode == 0
    assert pl.read_csv(desk.folder / "book.csv")["male"].item() == pytest.approx(row["projected"], abs=0.00015)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(desk):
    import pty

    screen, terminal = pty.openpty()
    line = [sys.executable, "-m", "seriatim", "run", ROOT / "jobs/sample.toml", "--out", desk.out]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):  # how Linux says that the terminal has closed
        while more := os.read(screen, 4096):
            shown += more
    assert (process.wait(), b"2,000 records" in shown) == (0, True)
    os.close(screen)


def test_bench_times_a_users_job_and_checks_the_answers(desk):
    done = desk.command("bench", ROOT / "jobs/sample.toml", "--count", 500, "--format", "json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["agree"]) == (0, True)
    assert len({(trial["ages"], trial["order"], trial["method"]) for trial in report["trials"]}) == 12
    whole, exact = report["trials"][0], report["trials"][-1]
    assert whole["cells"] < exact["cells"] <= exact["records"] == 500
    first = seriatim.run(ROOT / "jobs/sample.toml", out=desk.out).reserves.head(500).collect()
    assert exact["reserve"] == pytest.approx(first["reserve"].sum(), abs=0.001)
