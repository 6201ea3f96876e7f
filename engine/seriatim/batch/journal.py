"""What a stopped run leaves behind, so that the next can reuse its finished partitions."""

import hashlib
import os
import pickle
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from seriatim.batch.job import Job
from seriatim.batch.manifest import as_json
from seriatim.batch.setup import Partition, Setup
from seriatim.batch.task import Outcome, run_task
from seriatim.inforce.folders.finding import RecordsFile
from seriatim.results.encoding import is_intact, write_whole
from seriatim.version import __version__

_KEY = "scratch/key"


@cache
def program() -> str:
    """The version, with a digest of the source, since a checkout can change without its version."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("[!.]*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:10]})"


def _key(job: Job, files: Sequence[RecordsFile], digests: Sequence[str]) -> bytes:
    tables = [rates.digest for rates in job.sources()]
    # Upgrading a library moves or rewrites it, and asking for its version would be far slower.
    specs = (find_spec(name) for name in ("numba", "numpy", "polars", "pyarrow"))
    libraries = [Path(spec.origin).stat().st_mtime_ns for spec in specs if spec and spec.origin]
    settled = job.described() | dict.fromkeys(("workers", "max_rejects", "strict", "accept", "report"))
    inputs = [[(file.path.absolute(), repr(file.folders)) for file in files], digests]
    return as_json({"program": program(), "libraries": libraries, "job": settled, "tables": tables, "inputs": inputs})


class Journal:
    def __init__(self, job: Job, files: Sequence[RecordsFile], digests: "Future[list[str]]") -> None:
        self._job, self._files, self._digests, self._keyed = job, files, digests, False

    def is_resumable(self, folder: Path) -> bool:
        """Only the user's own leavings count, since reading a journal can run code."""
        path = folder / _KEY
        if not path.is_file() or (hasattr(os, "getuid") and path.stat().st_uid != os.getuid()):
            return False
        return path.read_bytes() == _key(self._job, self._files, self._digests.result())

    def record(self, folder: Path, outcome: Outcome) -> None:
        if not outcome.reused:
            write_whole(folder, f"scratch/done-{outcome.number}", [pickle.dumps(outcome)])
        if self._digests.done():
            self.finish(folder)

    def finish(self, folder: Path) -> None:
        """The journal can be reused only once it holds the inputs' digests, which may come after the last outcome."""
        if not self._keyed:
            write_whole(folder, _KEY, [_key(self._job, self._files, self._digests.result())])
            self._keyed = True


def _finished(folder: Path, number: int) -> Outcome | None:
    """A partition that an earlier run finished, if its files are still whole."""
    try:
        outcome: Outcome = pickle.loads((folder / f"scratch/done-{number}").read_bytes())
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        return None
    whole = all(is_intact(folder / name, entry) for name, entry in outcome.files.items())
    return replace(outcome, reused=True, seconds={}) if whole else None


def run_or_reuse(setup: Setup, partition: Partition, folder: Path) -> Outcome:
    return _finished(folder, partition.number) or run_task(setup, partition, folder)
