"""A search of one folder or pattern, which follows links and accounts for everything that it leaves out."""

import os
import re
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from seriatim.errors import InputError

LEFT_BY_PROGRAMS = re.compile(
    r"~\$.*|\.~lock\..*|\._.*|\.DS_Store|__MACOSX|(?i:thumbs\.db|desktop\.ini)|\..*\.(crc|seriatim)|"
    r"_SUCCESS|_(common_)?metadata|_(started|committed)_(vacuum)?[0-9]+|_delta_log|_change_data"
)


@dataclass(frozen=True)
class Skipped:
    """`by_name` is for what only its name kept out. It may hold records, in files whose names match `wanted`."""

    path: Path
    reason: str
    by_name: bool = False
    wanted: str = "*"


def split_pattern(place: Path) -> tuple[Path, tuple[str, ...]]:
    """The folder where a search starts, and the rest. A name that exists is itself, even with brackets in it."""
    for at, segment in enumerate(place.parts):
        if _is_wild(Path(*place.parts[:at]), segment):
            return Path(*place.parts[:at]), place.parts[at:]
    return place, ()


def _is_wild(folder: Path, segment: str) -> bool:
    return bool(re.search(r"[*?\[]", segment)) and not os.path.lexists(folder / segment)


def _matches(name: str, segment: str) -> bool:
    """Brackets are a set of characters, or else themselves, as in `Q4 [final]*.csv`."""
    return fnmatch(name, segment) or fnmatch(name, segment.replace("[", "[[]"))


def mode_of(path: Path) -> int:
    """The kind of thing that a path leads to, or 0 if there is nothing there."""
    try:
        return path.stat().st_mode
    except PermissionError as error:
        raise _unreadable(path, error) from None
    except (OSError, ValueError):
        if os.path.islink(path):  # noqa: PTH114 (Path's raises for a long name)
            raise InputError(
                f"{path} is a link to {path.readlink()}, which can't be found, so records may be missing. "
                "Mend the link or remove it."
            ) from None
        return 0


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} can't be read: {error.strerror}. It may hold records, so mend its permissions or move it away."
    )


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise _unreadable(folder, error) from None


@dataclass
class Search:
    """`whole_folders` are those that were taken with all that they hold."""

    files: list[Path] = field(default_factory=list)
    whole_folders: list[Path] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)

    def take(self, path: Path, above: Sequence[Path] = ()) -> None:
        """A file, or all that a folder holds. `above` are the real folders that led here."""
        mode = mode_of(path)
        if stat.S_ISREG(mode):
            self.files.append(path)
        elif not stat.S_ISDIR(mode):
            self.skipped += [Skipped(path, "not an ordinary file")] if mode else []
        elif not self._loops(path, above):
            self.whole_folders.append(path)
            above = [*above, path.resolve()]
            for entry in _entries(path):
                if not self._set_aside(entry, marks=(".", "_"), wanted="*"):
                    self.take(entry, above)

    def match(self, folder: Path, segments: Sequence[str], above: Sequence[Path] = ()) -> None:
        """Whatever matches the rest of a pattern in a folder. As in a shell, a wildcard does not match a first dot."""
        segment, rest = segments[0], segments[1:]
        if segment == "**" and not rest:
            self.take(folder, above)
            return
        if not _is_wild(folder, segment):
            self._go_on(folder / segment, rest, ())
            return
        if self._loops(folder, above):
            return
        if segment == "**":
            self.match(folder, rest, above)
        above = [*above, folder.resolve()]
        for entry in _entries(folder):
            if not _matches(entry.name, segment) or (rest and os.path.isfile(entry)):  # noqa: PTH113 (Path's may raise)
                continue
            if not self._set_aside(entry, marks=() if segment.startswith(".") else (".",), wanted=segments[-1]):
                self._go_on(entry, segments if segment == "**" else rest, above)

    def _go_on(self, path: Path, rest: Sequence[str], above: Sequence[Path]) -> None:
        if not rest:
            self.take(path, above)
        elif stat.S_ISDIR(mode_of(path)):
            self.match(path, rest, above)

    def _loops(self, folder: Path, above: Sequence[Path]) -> bool:
        real = folder.resolve()
        if loops := any(earlier.is_relative_to(real) for earlier in above):
            self.skipped.append(Skipped(folder, "a link back to a folder above it"))
        return loops

    def _set_aside(self, path: Path, marks: tuple[str, ...], wanted: str) -> bool:
        if LEFT_BY_PROGRAMS.fullmatch(path.name):
            self.skipped.append(Skipped(path, "another program's marker, lock or log"))
        elif path.name.startswith(marks):
            self.skipped.append(Skipped(path, f"the name starts with {path.name[0]!r}", by_name=True, wanted=wanted))
        else:
            return False
        return True
