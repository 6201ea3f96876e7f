"""Partitions on Dask. Workers read and write the shared storage themselves, and send back only totals."""

import logging
import pickle
import platform
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seriatim.batch.journal import program, run_or_reuse
from seriatim.batch.pool import in_order
from seriatim.batch.setup import Partition, Setup
from seriatim.batch.task import Outcome
from seriatim.errors import ClusterError, InputError
from seriatim.results.encoding import write_whole
from seriatim.version import __version__

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 60
"""How long to wait for a cluster that has no workers."""
_SETUP = "scratch/setup"
_Answer = tuple[Outcome, str, dict[str, str]]
"""An outcome, with its worker's address and versions."""


@dataclass(frozen=True)
class Cluster:
    """A Dask client, and the versions on each worker that has sent back a partition, by its address."""

    client: Any
    versions: dict[str, dict[str, str]] = field(default_factory=dict)

    def worker_versions(self) -> list[dict[str, str]]:
        """As the manifest lists them. Workers that have since left are among them."""
        return [{"address": address, **versions} for address, versions in sorted(self.versions.items())]


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numba", "numpy", "polars", "pyarrow", "distributed")}
    return {"seriatim": __version__, "python": platform.python_version(), **libraries}


def _check_python(found: str, wanted: str, machine: str) -> None:
    """Dask sends Python's own objects, which may differ from one minor version to the next."""
    theirs, ours = (".".join(each.split(".")[:2]) for each in (found, wanted))
    if theirs != ours:
        raise InputError(
            f"{machine} runs Python {theirs}, and this is Python {ours}. "
            f"Start it again on Python {ours}, with the same Seriatim installed."
        )


def _check_program(found: str, wanted: str, worker: str) -> None:
    if found != wanted:
        raise InputError(f"{worker} has Seriatim {found}, and this is {wanted}. Install the same on every machine.")


def _no_seriatim(machine: str, error: BaseException) -> InputError:
    return InputError(
        f"{machine} can't load Seriatim ({type(error).__name__}: {error}). The scheduler and every worker need it. "
        f"Install Seriatim {__version__} there, with the extra [cluster], and start it again."
    )


def _check_machines(client: Any) -> None:
    """Python comes first, since Dask can tell its version without being sent any code."""
    scheduler, found = f"The scheduler at {client.scheduler.address}", client.get_versions()
    machines = {scheduler: found["scheduler"]} | {f"Worker {at}": each for at, each in found["workers"].items()}
    for machine, versions in machines.items():
        _check_python(versions["host"]["python"], platform.python_version(), machine)
    try:
        client.run_on_scheduler(program)  # it unpacks each task but runs none, so any version will do
    except OSError:
        raise
    except Exception as error:
        raise _no_seriatim(scheduler, error) from None
    for worker, answer in client.run(program, on_error="return").items():
        if isinstance(answer, str):
            _check_program(answer, program(), f"Worker {worker}")
        elif not isinstance(answer, OSError):  # a worker that has just left does no harm
            raise _no_seriatim(f"Worker {worker}", answer)


def _failed(error: BaseException) -> ClusterError:
    return ClusterError(
        f"The cluster failed ({type(error).__name__}). Any earlier results are unchanged. "
        "Mend it and run again: finished partitions will be reused."
    )


@lru_cache(1)
def _setup(folder: Path) -> Setup:
    try:
        setup: Setup = pickle.loads((folder / _SETUP).read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"A worker can't see {folder}. Put the output on storage that all share, at one path."
        ) from None
    return setup


def _task(folder: str, seriatim: str, python: str, partition: bytes) -> _Answer:
    """The partition stays packed until here, since another version might not know how to unpack it."""
    from distributed import get_worker

    address = get_worker().address
    # The worker may have joined since the run began.
    _check_python(platform.python_version(), python, f"Worker {address}")
    _check_program(program(), seriatim, f"Worker {address}")
    return run_or_reuse(_setup(Path(folder)), pickle.loads(partition), Path(folder)), address, _versions()


def _threads(client: Any) -> int:
    """Wait for there to be a worker."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise ClusterError(f"The cluster has had no workers for {PATIENCE_SECONDS} s. Start some, and run again.")
        time.sleep(0.2)
    return int(threads)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import dask
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError("--cluster needs Dask. Install it with: pip install 'seriatim[cluster]'") from None
    for name in "distributed", "distributed.client":  # their failures come back as exceptions
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"}), warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # those that matter are refused below
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        advice = "Start one with `dask scheduler`, and give its address, such as tcp://HOST:8786."
        raise InputError(f"No Dask scheduler answers at {address}. {advice}") from None
    try:
        try:
            _check_machines(client)
            if not client.nthreads():
                _threads(client)
                _check_machines(client)
        except OSError as error:
            raise _failed(error) from None
        yield Cluster(client)
    finally:
        client.close(timeout=CONNECT_SECONDS)


class _Watched:
    """A task's future that gives up when the cluster does."""

    def __init__(self, cluster: Cluster, future: Any) -> None:
        self._cluster, self._future, self.done, self.cancel = cluster, future, future.done, future.release

    def result(self) -> Outcome:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        while True:
            try:
                try:
                    answer: _Answer = self._future.result(timeout=2)
                    outcome, address, versions = answer
                    self._cluster.versions[address] = versions
                    return outcome
                except TimeoutError:
                    _threads(self._cluster.client)
            except (KilledWorker, CancelledError, CommClosedError) as error:
                raise _failed(error) from None


def on_cluster(cluster: Cluster, setup: Setup, partitions: Iterable[Partition], folder: Path) -> Generator[Outcome]:
    write_whole(folder, _SETUP, [pickle.dumps(setup)])

    def submit(partition: Partition) -> Any:
        arguments = str(folder), program(), platform.python_version(), pickle.dumps(partition)
        return _Watched(cluster, cluster.client.submit(_task, *arguments, pure=False))

    yield from in_order(submit, partitions, 3 * _threads(cluster.client) + 2)
