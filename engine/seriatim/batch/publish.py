"""Results appear whole or not at all: they are built beside their folder, and then change places with it."""

import contextlib
import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from seriatim.batch.results import MANIFEST, read_manifest
from seriatim.errors import ClusterError, InputError

_DRAFT = "scratch/.seriatim-draft"
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def _foreign(folder: Path) -> list[Path]:
    """What is in a folder, or its own subfolders, that Seriatim did not put there."""
    manifest = read_manifest(folder)
    ours = {Path(name) for name in (MANIFEST, *manifest["files"])} if manifest else set()
    folders = {name.parent for name in ours} | {Path()}
    inside = (path for sub in sorted(folders) if (folder / sub).is_dir() for path in (folder / sub).iterdir())
    return [path for path in inside if path.relative_to(folder) not in ours | folders and path.name not in _LITTER]


def _check_replaceable(output: Path) -> None:
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Give a folder for the results.")
    foreign = _foreign(output)
    if foreign and not read_manifest(output):
        raise InputError(
            f"{output} holds files that are not Seriatim's results, such as {foreign[0].name}. "
            "Give a new or empty folder."
        )
    for path in foreign:
        if path.parent != output:
            raise InputError(f"{path} is not part of the results in {output}. Move it out, and run again.")
    if Path.cwd().is_relative_to(output) or os.path.ismount(output):
        raise InputError(f"{output} is the working folder or a mount point, so can't be replaced. Give a subfolder.")


def _retire(folder: Path, output: Path) -> None:
    """Delete a draft or superseded results. Anything that the user kept beside those moves in with the new ones."""
    if read_manifest(folder) and not (folder / _DRAFT).exists():
        for path in _foreign(folder):
            target = output / path.name
            while target.exists():
                target = target.with_name(f"earlier-{target.name}")
            output.mkdir(exist_ok=True)
            path.rename(target)
    shutil.rmtree(folder, ignore_errors=True)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    library, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(-100, names[0], -100, names[1], 2) == 0)  # AT_FDCWD, RENAME_EXCHANGE
    return hasattr(library, "renamex_np") and library.renamex_np(*names, 2) == 0  # RENAME_SWAP


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


@contextlib.contextmanager
def _locked(work: Path, output: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so a killed run never blocks the next."""
    path = work / "lock"
    while True:
        with contextlib.ExitStack() as held:
            work.mkdir(parents=True, exist_ok=True)
            try:
                file = held.enter_context(path.open("ab"))
                if not _try_lock(file.fileno()):
                    raise InputError(f"Another run is writing to {output}. Wait for it, or give another folder.")
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
            except FileNotFoundError:  # the last holder was just clearing up
                continue
            try:
                yield
            finally:
                if sys.platform == "win32":
                    file.close()
                with contextlib.suppress(OSError):
                    path.unlink()
                    work.rmdir()
            return


def _swap_in(new: Path, output: Path, old: Path) -> None:
    (new / "scratch").rename(new.with_name(f"{new.name}-scratch"))  # in one step, so none of it is ever published
    _check_replaceable(output)
    if not output.exists():
        new.rename(output)
    elif not _exchange(new, output):
        output.rename(old)
        try:
            new.rename(output)
        except BaseException:
            old.rename(output)
            raise


@contextlib.contextmanager
def publishing(output: Path, resumable: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """Give a folder to build results in, and put it in place of `output` if the block finishes.

    With `resumable`, an interruption keeps the folder, and one that it accepts is given in place of a new one.
    """
    output = output.resolve()
    _check_replaceable(output)
    work = output.with_name(f".{output.name}.seriatim")
    # A name of its own, so that a cluster's straggler from an earlier run has nowhere to write.
    new, old = work / f"new-{uuid.uuid4().hex[:12]}", work / "old"
    created = [folder for folder in output.parents if not folder.exists()]

    def clear(kept: Path | None = None) -> None:
        for folder in work.iterdir():
            if folder.is_dir() and folder != kept:
                _retire(folder, output)

    try:
        with _locked(work, output):
            if old.exists() and not output.exists():  # a run was killed between its two renames
                old.rename(output)
            if earlier := resumable and next(filter(resumable, work.glob("new-*")), None):
                earlier.rename(new)
            clear(kept=new)
            kept = None
            try:
                (new / "scratch").mkdir(parents=True, exist_ok=True)
                (new / _DRAFT).touch()
                yield new
                _swap_in(new, output, old)
            except (KeyboardInterrupt, ClusterError):
                kept = new if resumable and (new / _DRAFT).exists() else None
                raise
            finally:
                clear(kept)
    finally:
        for folder in created:
            with contextlib.suppress(OSError):
                folder.rmdir()
