"""Results appear whole or not at all: they are built beside their folder, and then change places with it."""

import contextlib
import ctypes
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from seriatim.errors import ClusterError, InputError, SeriatimError
from seriatim.results.folder import MANIFEST, is_litter, read_manifest
from seriatim.results.locking import locked

_DRAFT = "scratch/.seriatim-draft"
_PAUSES = (0.05, 0.1, 0.25, 0.6, 1.0, 1.0)
"""Seconds between tries at a rename."""


def beside(folder: Path, suffix: str) -> Path:
    """The default place for what is made from a folder."""
    named = folder if folder.name not in ("", "..") else folder.resolve()
    return named.parent / f"{named.name}-{suffix}"


def _rename(path: Path, target: Path) -> None:
    """Windows won't rename a folder while a file in it is open, and a virus scanner opens each new file briefly."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            path.rename(target)
            return
        time.sleep(pause)
    path.rename(target)


def _foreign(folder: Path) -> list[Path]:
    """What is in a folder, or its own subfolders, that Seriatim did not put there."""
    manifest = read_manifest(folder)
    ours = {Path(name) for name in (MANIFEST, *manifest["files"])} if manifest else set()
    folders = {name.parent for name in ours} | {Path()}
    inside = (path for sub in sorted(folders) if (folder / sub).is_dir() for path in (folder / sub).iterdir())
    return [path for path in inside if path.relative_to(folder) not in ours | folders and not is_litter(path)]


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
            _rename(path, target)
    shutil.rmtree(folder, ignore_errors=True)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform == "win32":
        return False
    library, names = ctypes.CDLL(None), (os.fsencode(one), os.fsencode(other))
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(-100, names[0], -100, names[1], 2) == 0)  # AT_FDCWD, RENAME_EXCHANGE
    return hasattr(library, "renamex_np") and library.renamex_np(*names, 2) == 0  # RENAME_SWAP


def _swap_in(new: Path, output: Path, old: Path) -> None:
    """If this fails, `new` is a draft again, with all that a later run needs to reuse it."""
    scratch, aside = new / "scratch", new.with_name(f"scratch-of-{new.name}")
    _check_replaceable(output)
    _rename(scratch, aside)  # in one step, so none of it is ever published
    try:
        if not output.exists():
            _rename(new, output)
        elif not _exchange(new, output):
            _rename(output, old)
            try:
                _rename(new, output)
            except BaseException:
                _rename(old, output)
                raise
    except OSError:
        _rename(aside, scratch)
        raise


def _not_replaced(output: Path, error: OSError, kept: bool) -> SeriatimError:
    again = "The finished work is kept, so the same run will publish it without valuing the records again."
    return SeriatimError(
        f"The results could not be moved into {output}: {error.strerror or error}. Close any program that has a "
        f"file open there, such as Excel, check your permissions, and run again. {again if kept else ''}".rstrip()
    )


def _reopen(earlier: Path, new: Path) -> None:
    """Take over a draft for its partitions. Its summaries go, since this run may not write the same ones."""
    _rename(earlier, new)
    for path in new.iterdir():
        if path.is_file():
            path.unlink(missing_ok=True)


@contextlib.contextmanager
def publishing(output: Path, resumable: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """Give a folder to build results in, and put it in place of `output` if the block finishes.

    With `resumable`, the folder is kept if the block is interrupted or `output` can't be replaced, and a kept folder
    that it accepts is given in place of a new one.
    """
    output = output.resolve()
    _check_replaceable(output)
    work = output.with_name(f".{output.name}.seriatim")
    # A name of its own, so that a cluster's straggler from an earlier run has nowhere to write.
    new, old = work / f"new-{uuid.uuid4().hex[:12]}", work / "old"
    created = [folder for folder in output.parents if not folder.exists()]

    def clear(kept: Path | None = None) -> None:
        if old.exists() and not output.exists():  # a swap stopped between its two renames
            _rename(old, output)
        for path in work.iterdir():
            if path.is_dir() and path != kept:
                _retire(path, output)
            elif is_litter(path):
                path.unlink(missing_ok=True)

    try:
        with locked(work, output):
            if earlier := resumable and next(filter(resumable, work.glob("new-*")), None):
                _reopen(earlier, new)
            clear(kept=new)
            worth_keeping = False

            def is_kept() -> bool:
                return worth_keeping and resumable is not None and (new / _DRAFT).exists()

            try:
                (new / "scratch").mkdir(parents=True, exist_ok=True)
                (new / _DRAFT).touch()
                yield new
                worth_keeping = True
                try:
                    _swap_in(new, output, old)
                except OSError as error:
                    raise _not_replaced(output, error, kept=is_kept()) from None
            except (KeyboardInterrupt, ClusterError):
                worth_keeping = True
                raise
            finally:
                clear(kept=new if is_kept() else None)
    finally:
        for folder in created:
            with contextlib.suppress(OSError):
                folder.rmdir()
