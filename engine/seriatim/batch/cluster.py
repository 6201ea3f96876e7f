"""Partitions on Dask. Workers read and write the shared storage themselves, and send back only totals."""

import logging
import pickle
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from seriatim.batch.encoding import write_whole
from seriatim.batch.journal import program, run_or_reuse
from seriatim.batch.part import Part
from seriatim.batch.plan import Partition, Plan
from seriatim.batch.pool import in_order
from seriatim.errors import ClusterError, InputError

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 60
"""How long to wait for a cluster that has no workers."""
_PLAN = "scratch/plan"


def _check_program(found: str, wanted: str, worker: str) -> None:
    if found != wanted:
        raise InputError(f"{worker} has Seriatim {found}, and this is {wanted}. Install the same on every machine.")


@lru_cache(1)
def _plan(folder: Path) -> Plan:
    try:
        plan: Plan = pickle.loads((folder / _PLAN).read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"A worker can't see {folder}. Put the output on storage that all share, at one path."
        ) from None
    return plan


def _task(folder: Path, wanted: str, partition: bytes) -> Part:
    """The partition stays packed until here, since another version might not know how to unpack it."""
    _check_program(program(), wanted, "A worker")  # it may have joined since the run began
    return run_or_reuse(_plan(folder), pickle.loads(partition), folder)


def _threads(client: Any) -> int:
    """Wait for there to be a worker."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise ClusterError(f"The cluster has had no workers for {PATIENCE_SECONDS} s. Start some, and run again.")
        time.sleep(0.2)
    return int(threads)


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask. Install it with: pip install 'seriatim[cluster]'") from None
    for name in "distributed", "distributed.client":  # their failures come back as exceptions
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"}):
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        advice = "Start one with `dask scheduler`, and give its address, such as tcp://HOST:8786."
        raise InputError(f"No Dask scheduler answers at {address}. {advice}") from None
    try:
        _threads(client)
        for worker, found in client.run(program, on_error="return").items():
            _check_program(found if isinstance(found, str) else "missing or broken", program(), f"Worker {worker}")
        yield client
    finally:
        client.close(timeout=CONNECT_SECONDS)


class _Watched:
    """A task's future that gives up when the cluster does."""

    def __init__(self, client: Any, future: Any) -> None:
        self._client, self._future, self.done, self.cancel = client, future, future.done, future.release

    def result(self) -> Part:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        while True:
            try:
                try:
                    part: Part = self._future.result(timeout=2)
                    return part
                except TimeoutError:
                    _threads(self._client)
            except (KilledWorker, CancelledError, CommClosedError) as error:
                raise ClusterError(
                    f"The cluster failed ({type(error).__name__}). Any earlier results are unchanged. "
                    "Mend it and run again: finished partitions will be reused."
                ) from None


def on_cluster(client: Any, plan: Plan, partitions: Iterable[Partition], folder: Path) -> Generator[Part]:
    write_whole(folder, _PLAN, [pickle.dumps(plan)])

    def submit(partition: Partition) -> Any:
        return _Watched(client, client.submit(_task, folder, program(), pickle.dumps(partition), pure=False))

    yield from in_order(submit, partitions, 3 * _threads(client) + 2)
