"""One run at a time in a work folder.

The system's lock is the guard, since it goes when its process dies. Some network file systems have no locks, so each
run also leaves a claim: an empty file whose name says which process on which machine is at work.
"""

import contextlib
import errno
import hashlib
import os
import platform
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

from seriatim.errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


def _lock(descriptor: int, output: Path) -> bool:
    """Take the system's lock, or return False if the file system has none."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"Another run is writing to {output}. Wait for it, or give another folder.") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


def _machine() -> str:
    """A name for the place where a process number means one process. Containers may share a host name."""
    place = platform.node()
    with contextlib.suppress(OSError):
        place += str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(os.fsencode(place)).hexdigest()[:12]


def _has_ended(claim: Path, have_lock: bool) -> bool:
    """Whether the run that left a claim is known to be over."""
    match claim.name.split("-"):
        case [_, "locked", *_] if have_lock:
            return True
        # On Windows, signal 0 is Ctrl-C and not a question.
        case [_, _, machine, process, _] if machine == _machine() and process.isdecimal() and sys.platform != "win32":
            try:
                os.kill(int(process), 0)
            except OSError as error:
                return isinstance(error, ProcessLookupError)
    return False


@contextlib.contextmanager
def _claimed(work: Path, output: Path, have_lock: bool) -> Iterator[None]:
    """Each run makes its claim before it looks for others, so two that start together can't both go on."""
    ours = work / f"claim-{'locked' if have_lock else 'unlocked'}-{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    ours.touch()
    try:
        for claim in set(work.glob("claim-*")) - {ours}:
            if not _has_ended(claim, have_lock):
                raise InputError(
                    f"Another run is writing to {output}, or was killed while it did. The file system has no locks "
                    f"to tell which. Wait for it, or give another folder. If no run is going, delete {claim}."
                )
            claim.unlink(missing_ok=True)
        yield
    finally:
        with contextlib.suppress(OSError):
            ours.unlink()


@contextlib.contextmanager
def locked(work: Path, output: Path) -> Iterator[None]:
    """Make the folder `work` and keep other runs out of it. It is removed afterwards, if it is empty."""
    path = work / "lock"
    while True:
        with contextlib.ExitStack() as held:
            work.mkdir(parents=True, exist_ok=True)
            try:
                file = held.enter_context(path.open("ab"))
                have_lock = _lock(file.fileno(), output)
                if have_lock and not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
                claim = held.enter_context(contextlib.ExitStack())
                claim.enter_context(_claimed(work, output, have_lock))
            except FileNotFoundError:  # the last holder was just clearing up
                continue
            try:
                yield
            finally:
                claim.close()
                if sys.platform == "win32" or not have_lock:  # Windows and NFS can't remove an open file
                    file.close()
                with contextlib.suppress(OSError):
                    path.unlink()
                    work.rmdir()
            return
