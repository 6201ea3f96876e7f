"""A user's working folder: write a job and its records, and run them from Python or the command line."""

import json
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import xxhash

import seriatim
from seriatim.inforce import synthetic
from seriatim.results.encoding import DIGEST

ROOT = Path(__file__).parents[2]
BASIS = '[bases.main]\ntable = "GAR-1994"\ninterest = 0.045\n'
HEADER = "certificate,sex,birth_date,benefit"


def block(count, **options):
    return pl.concat(synthetic.generate(count, **options))


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class Desk:
    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "out"

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pl.DataFrame):
            content.write_parquet(path) if name.endswith(".parquet") else content.write_csv(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def job(self, records=None, keys="", bases=BASIS, name=None, date="2026-12-31", out="out"):
        """`records` is a frame, or a file's content, or None if the file is already written."""
        name = name or ("records.parquet" if isinstance(records, pl.DataFrame) else "records.csv")
        if records is not None:
            self.write(name, records)
        return self.write("job.toml", f'valuation_date = {date}\nrecords = "{name}"\noutput = "{out}"\n{keys}\n{bases}')

    def run(self, *args, **options):
        """The results, whether or not there are rejects."""
        try:
            return seriatim.run(self.job(*args, **options))
        except seriatim.RejectsError as error:
            return error.results

    def reseal(self, name, change):
        """Alter a file of the results, and make the manifest vouch for it."""
        path, manifest = self.out / name, json.loads((self.out / "manifest.json").read_text())
        change(pl.read_parquet(path.read_bytes())).write_parquet(path)
        manifest["files"][name] = {"bytes": path.stat().st_size, DIGEST: xxhash.xxh3_128_hexdigest(path.read_bytes())}
        self.write("out/manifest.json", json.dumps(manifest))

    def command(self, *arguments, **options):
        line = [sys.executable, "-m", "seriatim", *map(str, arguments)]
        done = subprocess.run(line, cwd=self.folder, capture_output=True, text=True, **options)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def start_midway(self, *arguments):
        """A running command that has finished a few partitions, and knows the digests of its input."""
        line = [sys.executable, "-m", "seriatim", *map(str, arguments), "--quiet"]
        process = subprocess.Popen(line, cwd=self.folder, stderr=subprocess.PIPE, text=True)
        work = self.folder / ".out.seriatim"
        wait_for(
            lambda: process.poll() is not None or all(any(work.glob(f"*/scratch/{name}")) for name in ("key", "done-4"))
        )
        assert process.poll() is None, process.stderr.read()
        return process
