"""The benchmarks' files, and timing whole processes side by side."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

BASIS = '[bases.main]\ntable = "GAR-1994"\ninterest = 0.045\n'
PENSION_BASIS = """[bases.main]
table = "Pri-2012-retiree"
deferred_table = "Pri-2012-employee"
joint_table = "Pri-2012-survivor"
improvement = "MP-2020"
interest = { segments = [0.0475, 0.05, 0.057] }
"""
WHOLE_AGES = 'age_rule = "nearest"\nfractional = "woolhouse"'
SERIATIM = [sys.executable, "-m", "seriatim"]


@dataclass
class Timing:
    seconds: float  # the median
    fastest: float
    slowest: float
    megabytes: float
    processor: float  # seconds


class Workshop:
    def __init__(self, folder, rounds):
        self.folder, self.rounds = folder.resolve(), rounds
        self.folder.mkdir(parents=True, exist_ok=True)

    def records(self, count, mix, *flags, suffix="parquet", name=""):
        path = self.folder / f"{mix}-{count}{name}.{suffix}"
        if not path.exists():
            command = [*SERIATIM, "generate", str(count), "--mix", mix, *flags, "--out", path]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return path

    def seriatim(self, records, keys="", bases=BASIS):
        """A program is a function from its output folder to its command line."""

        def command(out):
            job = self.folder / "job.toml"
            job.write_text(f"valuation_date = 2026-12-31\n{keys}\n{bases}")
            return [*SERIATIM, "run", job, "--records", records, "--out", out]

        return command

    def peer(self, name, records):
        return lambda out: [sys.executable, Path(__file__).with_name("peers.py"), name, records, out]

    def once(self, command, env=None):
        """Seconds, peak megabytes and processor seconds."""
        with (self.folder / "log").open("w+") as log:
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | (env or {}))
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            if status:
                log.seek(0)
                raise SystemExit(f"{command} failed:\n{log.read()}")
        return (
            seconds,
            usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
            usage.ru_utime + usage.ru_stime,
        )

    def race(self, programs, rounds=None, inspect=None):
        """Run each program in turn, round after round. `inspect` sees each one's first results."""
        runs, out = {name: [] for name in programs}, self.folder / "out"
        for turn in range(rounds or self.rounds):
            for name, program in programs.items():
                shutil.rmtree(out, ignore_errors=True)
                os.sync()  # so that no program waits on the disk for what another wrote
                runs[name].append(self.once(program(out)))
                if inspect and not turn:
                    inspect(name, out)
        shutil.rmtree(out, ignore_errors=True)
        return {name: _timing(*zip(*results, strict=True)) for name, results in runs.items()}

    def ask(self, script, *arguments):
        """A script's JSON answer. This process stays small, since a child's peak memory starts from its parent's."""
        command = [sys.executable, Path(__file__).with_name(script), *map(str, arguments)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def _timing(seconds, megabytes, processor):
    return Timing(statistics.median(seconds), min(seconds), max(seconds), max(megabytes), statistics.median(processor))
