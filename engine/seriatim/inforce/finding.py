"""The files that a job's `records` stand for."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seriatim.errors import InputError
from seriatim.remarks import Remark


@dataclass(frozen=True)
class RecordsFile:
    path: Path


@dataclass(frozen=True)
class Found:
    files: Sequence[RecordsFile]
    remarks: Sequence[Remark] = ()


def find_files(places: Sequence[Path]) -> Found:
    """The files that some paths, folders and patterns stand for, each group in name order."""
    files: dict[Path, Path] = {}
    for place in places:
        if place.is_dir():
            found = [path for path in place.rglob("*") if path.is_file() and not _is_aside(path.relative_to(place))]
        elif place.exists():
            found = [place]
        else:
            found = [Path(path) for path in glob.glob(str(place), recursive=True)]  # noqa: PTH207
        if not found:
            raise InputError(f"There are no records at {place}. Check the path, which is relative to the job file.")
        for path in sorted(found):
            if path.resolve() in files:
                raise InputError(f"{path} is named twice, so its records would count twice. Name it once.")
            files[path.resolve()] = path
    return Found([RecordsFile(path) for path in files.values()])


def _is_aside(path: Path) -> bool:
    """Hidden files, and the markers and lock files that other programs leave in a folder."""
    marked = any(part.startswith((".", "_", "~$")) for part in path.parts)
    return marked or path.name.lower() in ("thumbs.db", "desktop.ini")
